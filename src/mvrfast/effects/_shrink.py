"""`shrink_effects`: from estimates to shrunken effects and local error rates."""

from dataclasses import replace
from typing import Any

import numpy as np

from mvrfast._support.errors import InputError, counted
from mvrfast._support.notes import Note, warn_all
from mvrfast._support.types import Floats
from mvrfast._support.validate import as_flag, as_number, as_share, as_workers
from mvrfast.effects._evidence import Evidence
from mvrfast.effects._false_calls import count_false_calls
from mvrfast.effects._null import NullDistribution, fit_null, theoretical_null, with_factor
from mvrfast.effects._prior import EffectPrior, fit_prior, posterior, prior_chances
from mvrfast.effects._result import ShrunkEffects
from mvrfast.model import Absences

# Many sure calls would else carry features along that are probably unchanged.
_MOST_LOCAL_OVER_Q = 8.0
# A warning tells of a null that costs this many calls, and this share of them.
_MANY_LOST, _MANY_LOST_SHARE = 20, 1 / 3


def shrink_effects(
    effect: Any,
    se: Any = None,
    df: Any = None,
    *,
    covariates: Any = None,
    correlation: float | None = None,
    residual_df: float | None = None,
    prior: EffectPrior | None = None,
    null: NullDistribution | None = None,
    empirical_null: bool = True,
    fdr: float = 0.05,
    workers: int | None = None,
) -> ShrunkEffects:
    """Shrink the effects of many features, and give each its chance to be a false discovery.

    The spread of unchanged features is estimated first, and then the distribution of true effects.
    Together they give each feature's posterior. The manual's page on the adaptive test has the
    equations.

    Parameters
    ----------
    effect
        :class:`Estimates`, which bring all that is needed; or a vector of effects from any program.
    se, df
        With a vector: the standard errors, best moderated ones, and their degrees of freedom, by
        default infinite. NaN leaves a feature out. If `effect` is a Series, other Series are
        matched to it by their index.
    covariates
        A dict or a DataFrame of numbers by feature, such as the mean, that may tell how large
        effects are. They must be independent of the statistics of unchanged features.
    correlation
        The mean squared correlation between the features' errors. For a vector of effects, the
        default is 0.03, as in many real tables.
    residual_df
        The degrees of freedom that the design leaves, without the prior's. Few of them call for
        more caution. For a vector of effects, the default is the median `df`.
    prior, null
        Those of an earlier result, to use in place of fitting them.
    empirical_null
        Whether a slight difference in most features may be chance. Switch it off where most
        features are known to change.
    fdr
        The false discovery rate at which features are `significant`.
    workers
        Threads to use; the result does not depend on it. None means all that are available.
    """
    fdr, workers = as_share("fdr", fdr), as_workers(workers)
    for name, given, kind in (("prior", prior, EffectPrior), ("null", null, NullDistribution)):
        if not (given is None or isinstance(given, kind)):
            raise InputError(f"{name} must be the {kind.__name__} of an earlier result, or None")
    evidence = Evidence.of(effect, se, df, covariates)
    if correlation is not None:
        evidence = replace(evidence, correlation=as_number("correlation", correlation, 0, 1))
    if residual_df is not None:
        residual_df = as_number("residual_df", residual_df, 1, np.inf)
        evidence = replace(evidence, residual_df=residual_df, own_df=None)
    plain = theoretical_null(evidence.correlation, evidence.hidden_df)
    if not (as_flag("empirical_null", empirical_null) and null is None and len(evidence.tested)):
        return _shrunk(evidence, prior, null or plain, fdr, workers)

    sample = evidence.for_null().sample
    null = fit_null(
        sample, evidence.correlation, evidence.residual_df, evidence.hidden_df, evidence.log2
    )
    if evidence.loadings is not None:
        null = with_factor(null, evidence.statistics.z, evidence.loadings, evidence.residual_df)
    result = _shrunk(evidence, prior, null, fdr, workers)
    without = (
        _shrunk(evidence, prior, plain, fdr, workers) if null.width > 1 or null.bias else result
    )
    n_without = int(without.significant.sum())
    result = replace(result, n_without_caution=n_without, notes=_cost_of_caution(result, n_without))
    warn_all(result.notes)
    return result


def _shrunk(
    evidence: Evidence, prior: EffectPrior | None, null: NullDistribution, fdr: float, workers: int
) -> ShrunkEffects:
    at, statistics = evidence.tested, evidence.of_tested.with_bias(null.bias)
    prior = prior or fit_prior(statistics.sample, null)
    found = posterior(prior, statistics, null, evidence.min_effect, workers)
    shrunk_effect, log_rates = (np.full(len(evidence.statistics.z), np.nan) for _ in range(2))
    if evidence.effect is not None:
        estimate = evidence.effect[at]
        bounds = np.minimum(estimate, 0), np.maximum(estimate, 0)
        shrunk_effect[at] = np.clip(found.mean * statistics.se * evidence.units[at], *bounds) + 0.0
    log_rates[at] = found.log_local_fdr
    if absent := evidence.absences:
        rates, sizes = _of_absences(prior, evidence, absent)
        log_rates[absent.features] = np.log(rates)
        if evidence.effect is not None:
            shrunk_effect[absent.features] = absent.sign * sizes + 0.0
    if evidence.barred is not None:
        log_rates[evidence.barred & ~np.isnan(log_rates)] = 0

    score = 0.0 - log_rates / np.log(10)
    local_fdr = np.exp(score * -np.log(10))
    qvalue = _qvalues(score, local_fdr)
    called, known = qvalue <= fdr, ~np.isnan(qvalue)
    return ShrunkEffects(
        shrunk_effect=shrunk_effect,
        local_fdr=local_fdr,
        qvalue=qvalue,
        significant=called,
        score=score,
        prior=prior,
        null=null,
        false_discoveries=count_false_calls(local_fdr[called], evidence.correlation, fdr),
        changed_share=float(1 - local_fdr[known].mean()) if known.any() else None,
        n_without_caution=None,
        fdr=fdr,
        features=evidence.features,
        notes=(),
    )


def _of_absences(prior: EffectPrior, evidence: Evidence, absent: Absences) -> tuple[Floats, Floats]:
    """Their local rates and the expected sizes of their effects, as in docs/missing-values.md."""
    theirs, falls = evidence.statistics.take(absent.features), absent.sign < 0
    none, rise, fall, rise_size, fall_size = prior_chances(prior, theirs)
    toward, against = np.where(falls, [fall, rise], [rise, fall])
    size, other_size = np.where(falls, [fall_size, rise_size], [rise_size, fall_size])
    # The prior's changes explain some absences, and the odds of all may well include those.
    usual = absent.ratio_if_usual if absent.sign.any() else 1.0
    off = np.maximum(absent.odds_of_off - toward * (usual - 1), 0)
    total = none + against + toward * usual + off
    short = toward * usual + off * absent.short_if_off if evidence.min_effect else 0
    rates = (none + 2 * (against + short)) / total
    sizes = np.maximum(size * usual + off * absent.size_if_off - other_size, 0) / total
    return np.minimum(rates, 1), sizes


def _qvalues(score: Floats, local_fdr: Floats) -> Floats:
    """Equation 9. Features with one score share a q-value."""
    falling = np.argsort(-score)
    means = np.cumsum(local_fdr[falling]) / np.arange(1, len(score) + 1)
    qvalue = np.empty(len(score))
    last = np.flatnonzero(np.diff(score[falling], append=np.nan))
    qvalue[falling] = means[last].repeat(np.diff(last, prepend=-1))
    return np.maximum(qvalue, local_fdr / _MOST_LOCAL_OVER_Q)


def _cost_of_caution(result: ShrunkEffects, n_without: int) -> tuple[Note, ...]:
    n_lost = n_without - int(result.significant.sum())
    if n_lost < max(_MANY_LOST, _MANY_LOST_SHARE * n_without):
        return ()
    text = (
        f"caution cost {n_lost:,} of {counted(n_without, 'call')}: most features differ "
        "more than replicates suggest, which correlated features or small biases can do without "
        "any real change; more replicates would tell, and so would a "
        "term in the design for pairs, a batch or whatever else the samples share; if most "
        "features are known to change, use empirical_null=False or --theoretical-null"
    )
    return (Note("wide_null", text),)
