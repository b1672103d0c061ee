"""`joint_test`: a contrast in one dataset, with variances from several."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from mvrfast._errors import InputError, counted, listed, warn_all
from mvrfast._types import Floats, Texts
from mvrfast._validate import as_flag, as_share, check_choice
from mvrfast.inference._adjust import ADJUSTMENTS
from mvrfast.inference._adjust import adjust as adjusted
from mvrfast.inference._statistics import Statistic
from mvrfast.model._prior import Prior
from mvrfast.variance_models._choice import Choice, choose
from mvrfast.variance_models._collection import Collection, as_datasets, position_of
from mvrfast.variance_models._contrast import Contrast
from mvrfast.variance_models._criteria import CRITERIA, CriterionName
from mvrfast.variance_models._dataset import Dataset, blaming
from mvrfast.variance_models._joint_result import JointResult
from mvrfast.variance_models._linear import Estimate
from mvrfast.variance_models._partitions import Block, as_lists, block_of


def joint_test(
    datasets: Dataset | Iterable[Dataset],
    *,
    dataset: int | str = 0,
    contrast: Any = None,
    variance: Any = "auto",
    moderate: bool = True,
    trend: bool = False,
    fdr: float = 0.05,
    adjust: Literal["bh", "by", "storey"] = "bh",
    criterion: CriterionName = "aic",
    per_feature: bool = False,
) -> JointResult:
    """Test a contrast in one dataset, with error variances from those that share them.

    The other datasets lend only their residuals, so they may have other designs and treatments.
    With one dataset, this is a linear model with limma's moderated t or F.

    Parameters
    ----------
    dataset
        The position or name of the dataset to test in.
    contrast
        ``("b", "a")`` is level b minus level a, and ``("factor", "b", "a")`` also names the factor.
        A name is a factor, a term or a coefficient. Weights go in a dict by coefficient, or in a
        list of one per coefficient. A list of such contrasts, or a matrix with one in each row,
        gives an F test. None compares the groups: the first minus the second of two in sorted
        order, or all by F.
    variance
        "auto" pools the datasets whose variances are so close to the tested one's that p-values
        stay near their nominal level. Those that differ mainly by a common factor only help to rank
        the features, as in the hybrid. It gives its `reason`. Otherwise: "pooled"; "separate";
        "hybrid", where the separate analysis sets how many features are called and the pooled one
        picks which; "selected", the best model by `criterion`; the result of
        :func:`select_variance_model`; or a partition such as ``[[0, 1], [2]]``.
    moderate
        Shrink the variances toward a prior fitted to all features (Smyth 2004).
    trend
        Let that prior follow the features' means in the tested dataset.
    fdr, adjust
        The false discovery rate at which features are `significant`, and how it is estimated.
    per_feature
        With a selected model, use each feature's own. This does not control false discoveries.
    """
    given = as_datasets(datasets)
    target = position_of(dataset, given)
    moderate, fdr = as_flag("moderate", moderate), as_share("fdr", fdr)
    if as_flag("trend", trend) and not moderate:
        raise InputError("trend shapes the prior of the moderation, so it needs moderate=True")
    check_choice("adjust", adjust, ADJUSTMENTS)
    check_choice("criterion", criterion, CRITERIA)
    data = Collection.of(given, lead=target)
    model = data.models[target]
    asked = (
        "no contrast was given"
        if contrast is None
        else f"the contrast {listed([contrast])} cannot be estimated"
    )
    with blaming(f"{data.title([target])}: {asked}"):
        tested = Contrast.of(contrast, given[target]._design)
    choice = choose(variance, given, data, target, criterion, as_flag("per_feature", per_feature))

    estimate = model.estimate(tested.weights)
    noise = _Noise(data.squares, data.df, data.flat_df, model.means(), moderate, trend)
    error = noise.under(choice, target)
    note = _feature_notes(estimate, error)
    statistic, pvalue = _test(estimate, error, note)
    qvalue, notes = adjusted(pvalue, adjust)
    if choice.ranking:
        pooled = noise.of(tuple(choice.ranking), np.array(list(choice.ranking.values()))[:, None])
        qvalue = _in_order_of(_test(estimate, pooled, note)[1], qvalue)

    for cause in sorted(set(note[note != ""])):
        notes.append(f"no result for {counted(int((note == cause).sum()), 'feature')}: {cause}")
    result = JointResult(
        effect=estimate.effect[0] if len(estimate.effect) == 1 else estimate.effect,
        statistic=statistic,
        pvalue=pvalue,
        qvalue=qvalue,
        significant=qvalue <= fdr,
        variance=np.where(note == "", error.variance, np.nan),
        df=np.where(note == "", error.df, np.nan),
        note=note,
        variance_model=as_lists(choice.model),
        reason=choice.reason,
        hybrid=bool(choice.ranking),
        dataset=target,
        contrast=tested.description,
        contrast_df=len(estimate.scores),
        prior_df=error.prior_df,
        fdr=fdr,
        features=data.features,
        n_unmatched=data.n_unmatched,
        notes=(*data.notes, *tested.notes, *choice.notes, *notes),
    )
    warn_all(result.notes)
    return result


@dataclass(frozen=True, eq=False)
class _Error:
    variance: Floats
    df: Floats
    prior_df: float | None


@dataclass(frozen=True, eq=False)
class _Noise:
    """Residual sums of squares and degrees of freedom, datasets by features."""

    squares: Floats
    df: Floats
    flat_df: Floats
    mean: Floats
    moderate: bool
    trend: bool

    def under(self, choice: Choice, target: int) -> _Error:
        error = self.of(block_of(target, choice.model))
        for block, at in choice.exceptions.items():
            own = self.of(block)
            error.variance[at], error.df[at] = own.variance[at], own.df[at]
        return error

    def of(self, block: Block, divisors: Floats | float = 1) -> _Error:
        squares = (self.squares[list(block)] / divisors).sum(axis=0)
        df = self.df[list(block)].sum(axis=0)
        variance = squares / np.where(df > 0, df, np.nan)
        if not self.moderate:
            return _Error(variance, df, None)
        # The prior is told of the features that every dataset fits exactly.
        flat_df = self.flat_df[list(block)].sum(axis=0)
        flat = (df == 0) & (flat_df > 0)
        variance[flat], df[flat] = 0, flat_df[flat]
        if self.trend:
            variance[np.isnan(self.mean)] = np.nan
        prior = Prior.fit(variance, df, self.mean, self.mean if self.trend else None)
        return _Error(*prior.moderate(variance, df), prior.df)


def _feature_notes(estimate: Estimate, error: _Error) -> Texts:
    note = np.full(len(error.variance), "", dtype=object)
    note[np.isnan(error.variance)] = "no residual variance"
    note[np.isnan(estimate.scores[0])] = "too many missing values to estimate the contrast"
    return note


def _test(estimate: Estimate, error: _Error, note: Texts) -> tuple[Floats, Floats]:
    scaled = estimate.scores / np.sqrt(np.where(note == "", error.variance, np.nan))
    value = scaled[0] if len(scaled) == 1 else (scaled**2).mean(axis=0)
    return value, Statistic(
        value, len(scaled) if len(scaled) > 1 else None, error.df
    ).nominal_pvalue()


def _in_order_of(pvalue: Floats, qvalue: Floats) -> Floats:
    """Hand out the q-values again, the lowest to the feature with the lowest p-value."""
    tested = np.flatnonzero(~np.isnan(qvalue))
    reordered = qvalue.copy()
    reordered[tested[np.argsort(pvalue[tested], kind="stable")]] = np.sort(qvalue[tested])
    return reordered
