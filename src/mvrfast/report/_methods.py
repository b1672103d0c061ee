"""The methods paragraph of a report, and its references."""

from collections.abc import Iterator

import numpy as np

from mvrfast._support.errors import counted, listed
from mvrfast._support.version import __version__
from mvrfast.comparison import Comparison
from mvrfast.dependence import FalseDiscoveries
from mvrfast.inference import DifferentialResult
from mvrfast.regularization import Regularization
from mvrfast.variance_models import JointResult

_REFERENCES = {
    "Benjamini and Hochberg 1995": "Benjamini Y, Hochberg Y (1995). Controlling the false "
    "discovery rate: a practical and powerful approach to multiple testing.",
    "Benjamini and Yekutieli 2001": "Benjamini Y, Yekutieli D (2001). The control of the false "
    "discovery rate in multiple testing under dependency.",
    "Dazard and Rao 2012": "Dazard J-E, Rao JS (2012). Joint adaptive mean-variance regularization "
    "and variance stabilization of high dimensional data.",
    "Deller et al. 2012": "Deller JR, Radha H, McCormick JJ, Wang H (2012). Nonlinear dependence "
    "in the discovery of differentially expressed genes.",
    "Efron 2004": "Efron B (2004). Large-scale simultaneous hypothesis testing: the choice of a "
    "null hypothesis.",
    "McCarthy and Smyth 2009": "McCarthy DJ, Smyth GK (2009). Testing significance relative to a "
    "fold-change threshold is a TREAT.",
    "Qu et al. 2010": "Qu L, Nettleton D, Dekkers JCM, Bacciu N (2010). Variance model selection "
    "with application to joint analysis of multiple microarray datasets under false discovery rate "
    "control.",
    "Ritchie et al. 2006": "Ritchie ME, Diyagama D, Neilson J, van Laar R, Dobrovic A, Holloway A, "
    "Smyth GK (2006). Empirical array quality weights in the analysis of microarray data.",
    "Smyth 2004": "Smyth GK (2004). Linear models and empirical Bayes methods for assessing "
    "differential expression in microarray experiments.",
    "Stephens 2017": "Stephens M (2017). False discovery rates: a new deal.",
    "Storey and Tibshirani 2003": "Storey JD, Tibshirani R (2003). Statistical significance for "
    "genomewide studies.",
}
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
    search = next(iter(fit._records.values())).search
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
    facts = result._model
    values = {
        "log2": "Log2 values",
        "linear": "Values were log2-transformed, with those up to 0 as missing, and",
        "counts": "Counts were scaled by library size, log2-transformed after adding 0.5, and",
        "as-is": "Values",
    }[result.scale]
    normalization = {
        "auto": (
            "Replicates were aligned by their median differences, and conditions by the mode of "
            "their precision-weighted differences."
        ),
        "median": "Samples were aligned by their median differences from the features' means.",
        "quantile": "Samples were quantile-normalized.",
        "controls": "Samples were aligned by control features.",
        "none": "No other normalization was applied.",
    }[result.normalization]
    verb = "analysed" if values.endswith("and") else "were analysed"
    sentences = [
        f"{values} {verb} with mvrfast {__version__}. Missing values were not imputed.",
        normalization,
        f"A linear model ({facts.formula or '~ group'}) was fitted to each feature.",
    ]
    if facts.blocked:
        sentences.append(
            "Samples of one block shared a random effect, with separate variances within and "
            "between blocks."
        )
    if facts.borrowed:
        sentences.append(
            "Other datasets lent their residuals where their variances agreed (Qu et al. 2010)."
        )
    adaptive = result.method == "adaptive"
    trend = ["Variances were moderated toward a prior that follows the mean (Smyth 2004)."]
    sentences += _describe_variances(result) if adaptive else trend
    if result.min_effect:
        sentences.append(
            f"Effects were tested against a threshold of {result.min_effect:g} (McCarthy and "
            "Smyth 2009)."
        )
    if adaptive:
        return [*sentences, *_describe_effects(result)]
    return [*sentences, describe_adjustment("bh", result.fdr)]


def _describe_variances(result: Comparison) -> Iterator[str]:
    codes = {note.code for note in result.notes}
    if result.scale == "counts":
        yield "Features with almost no reads were left out, and counts were weighted by precision."
    if "weights" in codes:
        yield "Noisier samples were weighted down (Ritchie et al. 2006)."
    known = ["the mean", *["the share of missing values"] * bool(np.isnan(result.normalized).any())]
    known += ["the number of peptides"] * result._model.with_support
    follows = " and ".join(filter(None, [", ".join(known[:-1]), known[-1]]))
    yield f"Variances were moderated toward a robust prior that follows {follows} (Smyth 2004)."
    if "unequal_groups" in codes:
        yield "Groups were allowed unequal variances."


def _describe_effects(result: Comparison) -> Iterator[str]:
    learned = [x for x in result.contrasts if x.changed_share is not None]
    if result._model.empirical_null and learned:
        yield (
            "The null distribution was corrected for correlated features and small biases, from "
            "the residuals and the central statistics (Efron 2004)."
        )
    if any((x.one_group_only & ~np.isnan(x.pvalue)).any() for x in result.contrasts):
        yield "Features seen in one group only were judged by the table's own rate of dropout."
    if learned:
        yield (
            "The distribution of effects was estimated from all features (Stephens 2017), which "
            "were ranked by their local false discovery rate, and called at a false discovery rate "
            f"of {result.fdr:g}."
        )
    if len(learned) < len(result.contrasts):
        others = listed(x.name for x in result.contrasts if x.changed_share is None)
        yield f"For {others}, no distribution of effects could be estimated."
        yield describe_adjustment("bh", result.fdr)
