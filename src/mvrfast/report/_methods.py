"""The methods paragraph of a report, and its references."""

from collections.abc import Iterator

import numpy as np

from mvrfast._support.errors import counted, listed
from mvrfast._support.version import __version__
from mvrfast.comparison import Comparison, ContrastResult
from mvrfast.dependence import FalseDiscoveries
from mvrfast.effects import NullDistribution
from mvrfast.inference import DifferentialResult
from mvrfast.regularization import Regularization
from mvrfast.regularization._internal import records_of
from mvrfast.variance_models import JointResult

_REFERENCES = {
    "Benjamini and Hochberg 1995": "Benjamini Y, Hochberg Y (1995). Controlling the false "
    "discovery rate: a practical and powerful approach to multiple testing. "
    "Journal of the Royal Statistical Society Series B 57, 289-300. "
    "doi:10.1111/j.2517-6161.1995.tb02031.x",
    "Benjamini and Yekutieli 2001": "Benjamini Y, Yekutieli D (2001). The control of the false "
    "discovery rate in multiple testing under dependency. "
    "Annals of Statistics 29, 1165-1188. "
    "doi:10.1214/aos/1013699998",
    "Dazard and Rao 2012": "Dazard J-E, Rao JS (2012). Joint adaptive mean-variance regularization "
    "and variance stabilization of high dimensional data. "
    "Computational Statistics and Data Analysis 56(7), 2317-2333. "
    "doi:10.1016/j.csda.2012.01.012",
    "Deller et al. 2012": "Deller JR, Radha H, McCormick JJ, Wang H (2012). Nonlinear dependence "
    "in the discovery of differentially expressed genes.",
    "Efron 2004": "Efron B (2004). Large-scale simultaneous hypothesis testing: the choice of a "
    "null hypothesis. "
    "Journal of the American Statistical Association 99, 96-104. "
    "doi:10.1198/016214504000000089",
    "McCarthy and Smyth 2009": "McCarthy DJ, Smyth GK (2009). Testing significance relative to a "
    "fold-change threshold is a TREAT. "
    "Bioinformatics 25, 765-771. "
    "doi:10.1093/bioinformatics/btp053",
    "Qu et al. 2010": "Qu L, Nettleton D, Dekkers JCM, Bacciu N (2010). Variance model selection "
    "with application to joint analysis of multiple microarray datasets under false discovery rate "
    "control.",
    "Ritchie et al. 2006": "Ritchie ME, Diyagama D, Neilson J, van Laar R, Dobrovic A, Holloway A, "
    "Smyth GK (2006). Empirical array quality weights in the analysis of microarray data. "
    "BMC Bioinformatics 7, 261.",
    "Smyth 2004": "Smyth GK (2004). Linear models and empirical Bayes methods for assessing "
    "differential expression in microarray experiments. "
    "Statistical Applications in Genetics and Molecular Biology 3(1), Article 3. "
    "doi:10.2202/1544-6115.1027",
    "Stephens 2017": "Stephens M (2017). False discovery rates: a new deal. "
    "Biostatistics 18(2), 275-294. "
    "doi:10.1093/biostatistics/kxw041",
    "Storey and Tibshirani 2003": "Storey JD, Tibshirani R (2003). Statistical significance for "
    "genomewide studies. "
    "Proceedings of the National Academy of Sciences 100(16), 9440-9445. "
    "doi:10.1073/pnas.1530509100",
}
_MOST_NAMED = 6
_STATISTICS = {
    "shrunk": "mvrfast's shrunk statistic, which draws each feature's difference and variance "
    "toward those of its cluster and of an empirical Bayes prior (Smyth 2004)",
    "unclustered": "a statistic whose variances were moderated toward an empirical Bayes prior "
    "that follows the mean (Smyth 2004)",
    "mvr": "the regularized statistic of Dazard and Rao 2012",
    "welch": "Welch's test",
    "moderated": "the moderated statistic (Smyth 2004)",
}
_ADJUSTMENTS = {
    "bh": "Benjamini and Hochberg 1995",
    "by": "Benjamini and Yekutieli 2001",
    "storey": "Storey and Tibshirani 2003",
}


def references(sentences: list[str]) -> list[str]:
    return [entry for key, entry in _REFERENCES.items() if key in " ".join(sentences)]


def describe_values(log2: bool) -> str:
    scale = "log2-transformed, with zeros as missing, and analysed" if log2 else "analysed as given"
    return f"Values were {scale} with mvrfast {__version__}. Missing values were not imputed."


def describe_regularization(fit: Regularization) -> str:
    chosen = ", ".join(
        f"{profile.n_clusters} in {group}" for group, profile in fit.profiles.items()
    )
    search = next(iter(records_of(fit).values())).search
    logged = [str(group) for group, profile in fit.profiles.items() if profile.space == "log"]
    space = f" (on an inverse hyperbolic sine scale in {', '.join(logged)})" * bool(logged)
    scale = "their cluster's moments"
    if search.scale == "shrunk":
        scale = "their cluster's mean and their own moderated standard deviation, after Smyth 2004"
    how = "without shortcuts" if fit.full_budget else "with mvrfast's shortcuts"
    return (
        f"Features were clustered by mean and standard deviation within each group{space}, and "
        f"standardized by {scale} (Dazard and Rao 2012; clusters: {chosen}; seed {fit.seed}). The "
        f"search had a budget of {counted(search.n_starts, 'k-means start')} and "
        f"{counted(search.n_references, 'reference draw')}, {how}."
    )


def describe_test(result: DifferentialResult, pooled_null: bool) -> str:
    source = f"the {result.null} distribution"
    if result.n_resamples:
        source = counted(result.n_resamples, f"{result.null} resample")
        source += ", pooled over features" * pooled_null
    unclustered = result.method == "shrunk" and not result.clustered
    statistic = _STATISTICS["unclustered" if unclustered else result.method]
    sentences = [f"Groups were compared with {statistic}; p-values came from {source}."]
    if result.method == "shrunk" and result.clustered and pooled_null:
        sentences.append(
            "They were computed without the clusters, and assigned in the order of the shrunk "
            "statistic."
        )
    if result.extrapolated_below:
        n_beyond = int((result.pvalue < result.extrapolated_below).sum())
        sentences.append(
            f"p-values below {result.extrapolated_below:.2g} ({counted(n_beyond, 'feature')}) were "
            "extrapolated from an exponential tail fitted to the resamples."
        )
    if len(result.groups) > 2:
        sentences.append("Each feature was tested over the groups in which it had values.")
    return " ".join(sentences)


def describe_joint(result: JointResult, design: str, model: str | None, trend: bool) -> str:
    kind = "an F test" if result.contrast_df > 1 else "a t-test"
    sentences = [
        f"A linear model ({design}) was fitted to each feature, with {kind} of {result.contrast}."
    ]
    if model is not None:
        sentences.append(f"Error variances were shared within the blocks {model} (Qu et al. 2010).")
    if result.prior_df is not None:
        around = " that follows the mean" * trend
        sentences.append(f"Variances were moderated toward a prior{around} (Smyth 2004).")
    if result.hybrid:
        sentences.append(
            "That analysis set how many features are called, and one that pooled more datasets "
            "picked which."
        )
    return " ".join(sentences)


def describe_adjustment(method: str, fdr: float) -> str:
    return f"Features were called at a false discovery rate of {fdr:g} ({_ADJUSTMENTS[method]})."


def describe_dependence(estimate: FalseDiscoveries, subject: str) -> str:
    return (
        f"The number of false discoveries among features ({subject}) was estimated from the "
        f"count with |z| <= {estimate.center:g} and the features' correlations, by a "
        f"maximum-entropy law of order {estimate.order} (Deller et al. 2012; alpha "
        f"{estimate.alpha:.3g}, "
        f"truncation {estimate.truncation:g})."
    )


def describe_comparison(result: Comparison) -> list[str]:
    """Each step has described itself, and each contrast holds the null that it was tested under."""
    if not result.methods:
        return [f"The data were analysed with the {result.method} test of mvrfast 0.2.0."]
    sentences = [f"The data were analysed with mvrfast {__version__}.", *result.methods]
    t_tests = [x.name for x in result.contrasts if x.contrast_df == 1]
    f_tests = [x.name for x in result.contrasts if x.contrast_df > 1]
    if t_tests:
        threshold = f" against a threshold of {result.min_effect:g} (McCarthy and Smyth 2009)"
        threshold *= bool(result.min_effect)
        sided = "one-sided" if result.one_sided else "two-sided"
        moderated = "moderated " * any(x.prior_df != 0 for x in result.contrasts)
        sentences.append(f"{_named(t_tests)} tested by the {sided} {moderated}t{threshold}.")
    if f_tests:
        sentences.append(f"{_named(f_tests)} tested by the moderated F.")
    if any(note.code == "min_values" for note in result.notes):
        least = counted(result.min_values or 2, "value")
        sentences.append(f"A feature was called only if it had {least} in one of the groups.")
    if result.method == "moderated":
        return [*sentences, describe_adjustment("bh", result.fdr)]
    if any(map(_has_censored, result.contrasts)):
        sentences.append(
            "Features that a group lacked were taken as censored, under a curve of dropout that "
            "was fitted to the table."
        )
    costly = [x for x in result.contrasts if any(note.code == "wide_null" for note in x.notes)]
    return [
        *sentences,
        "False discovery rates and shrunken effects came from mvrfast's own empirical Bayes model, "
        "which estimates the distribution of effects from all features (after Stephens 2017).",
        *_describe_nulls([x.null for x in result.contrasts if x.null]),
        *(
            f"In {x.name!r}, that null left {int(x.significant.sum()):,} of the "
            f"{x.n_without_caution:,} calls that the theoretical one gives."
            for x in costly[:_MOST_NAMED]
        ),
        "Features were ranked by their local false discovery rate, and "
        f"called at a false discovery rate of {result.fdr:g}"
        f"{', for each contrast' * (len(result.contrasts) > 1)}.",
    ]


def _has_censored(contrast: ContrastResult) -> bool:
    # In a t-test these lack an effect, which spares working out a screen's p-values.
    if (
        contrast.contrast_df == 1
        and not (np.isnan(contrast.effect) > np.isnan(contrast.qvalue)).any()
    ):
        return False
    return bool((np.isnan(contrast.statistic) & ~np.isnan(contrast.pvalue)).any())


def _named(contrasts: list[str]) -> str:
    if len(contrasts) == 1:
        return f"The contrast {contrasts[0]!r} was"
    return f"The contrasts {listed(contrasts, _MOST_NAMED)} were"


def _describe_nulls(nulls: list[NullDistribution]) -> Iterator[str]:
    up_to = "up to " * (len(nulls) > 1)
    width, test_width, bias = np.max([(x.width, x.test_width, x.bias) for x in nulls], axis=0)
    if width > 1:
        yield (
            "To allow for correlated features, the variance of the null distribution was "
            f"multiplied by {up_to}{width:.3g} in that estimate, and by {up_to}{test_width:.3g} in "
            "judging each feature (compare Efron 2004)."
        )
    if bias:
        yield f"Unchanged features were allowed a bias with an sd of {up_to}{bias:.2g} in log2."
    if width == 1 and not bias:
        yield "The null distribution was the theoretical one."
