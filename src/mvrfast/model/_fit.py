"""`fit_model`: a linear model for each feature, with variances that borrow from all features."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import compress
from typing import Any, Literal, NamedTuple

import numpy as np

from mvrfast._support.errors import InputError, counted
from mvrfast._support.notes import Note, warn_all
from mvrfast._support.types import Floats, Indices, Mask
from mvrfast._support.validate import as_count, as_flag, as_number, check_choice, choices_of
from mvrfast.model._absences import Others, find_absences
from mvrfast.model._blocks import shares_between
from mvrfast.model._contrast import Contrast
from mvrfast.model._contrast_list import contrasts_of, name_of
from mvrfast.model._correlation import Correlation
from mvrfast.model._counts import CountFit
from mvrfast.model._description import contrast_notes, model_steps, variance_steps
from mvrfast.model._estimates import Estimates
from mvrfast.model._experiment import Experiment
from mvrfast.model._gather import gather_ready
from mvrfast.model._linear import Estimate, Residuals
from mvrfast.model._presence import Presence
from mvrfast.model._robust_prior import robust_variance, variance_terms
from mvrfast.model._sides import Presences, Sides, feature_notes, range_of_groups
from mvrfast.model._statistic import ErrorVariance, Statistic
from mvrfast.model._t_test import interval_reach, t_test
from mvrfast.model._variances import Variances

ModelMethod = Literal["adaptive", "moderated"]
# One value in a group may be a wrong identification.
_MIN_VALUES = 2
_RESULTS_AT_ONCE = 2**21


class _FittedContrast(NamedTuple):
    """What the fit gives for a contrast. `between` is the share of its variance between blocks."""

    contrast: Contrast
    estimate: Estimate
    without_blocks: Estimate
    between: Floats | None


def fit_model(
    data: Any,
    design: Any = None,
    samples: Any = None,
    *,
    support: Any = None,
    block: Any = None,
    method: ModelMethod = "adaptive",
    workers: int | None = None,
) -> "ModelFit":
    """Fit a linear model to each feature, and moderate the variances.

    Parameters
    ----------
    data
        The result of :func:`normalize`, which has its design; or logarithms that are ready to be
        compared, in any form that :func:`compare` takes.
    design, samples, support, block, workers
        As in :func:`compare`.
    method
        "adaptive" weights noisy samples and small counts down, fits a robust prior to the
        variances, and tests features that one group lacks. "moderated" is limma's fit with a trend.
    """
    check_choice("method", method, choices_of(ModelMethod))
    fit = ModelFit(gather_ready(data, design, samples, support, block, workers), method)
    warn_all(fit.notes)
    return fit


class ModelFit:
    """The result of :func:`fit_model`. Its :meth:`estimate` gives any contrast."""

    # Pickles of 0.3.0 lack these.
    _with_copies: Experiment | None = None
    _quiet: tuple[Hashable, ...] = ()

    def __init__(self, _data: Experiment, _method: str, _pooled: Residuals | None = None) -> None:
        self._adaptive, self._pooled = _method == "adaptive", _pooled
        self._data = data = _data.distinct if self._adaptive else _data
        self._with_copies = None if data is _data else _data
        self._fit = data.model(self._adaptive, filtered=not self._adaptive and _pooled is None)
        self._presences = Presences(data.unweighted_fit, data.design)
        self._mean, self._n_values = self._fit.means, data.unweighted_fit.totals.counts
        if data.ratios or data.standardized:
            # Such a mean tells nothing of abundance, and follows the effect.
            self._mean = self._mean * 0
        if self._fit.usable is not None:
            self._mean = np.where(self._fit.usable, self._mean, np.nan)
        self._variances = self._moderate()

    @property
    def coefficients(self) -> list[Hashable]:
        """The names of the design's columns, in the order that a contrast's weights take."""
        return list(self._data.design.columns)

    @property
    def weights(self) -> Floats:
        """Each sample's weight. The copies of a sample share one."""
        if self._with_copies:
            return self._with_copies.sample_weights
        weights = self._fit.errors.sample_weights
        return np.ones(len(self._data.values)) if weights is None else weights.copy()

    @property
    def group_means(self) -> dict[Hashable, Floats]:
        """By group: each feature's mean."""
        return {name: group.mean.copy() for name, group in self._groups.items()}

    @property
    def group_counts(self) -> dict[Hashable, Indices]:
        """By group: each feature's number of values."""
        return {name: group.count.copy() for name, group in self._groups.items()}

    @property
    def notes(self) -> tuple[Note, ...]:
        """What was done, and the warnings."""
        return (*self._data.notes, *(note for note, _ in self._steps() if note))

    @property
    def methods(self) -> tuple[str, ...]:
        """What was done, as sentences for a paper."""
        return tuple(sentence for _, sentence in self._steps())

    def estimate(
        self,
        contrast: Any = None,
        *,
        min_effect: float = 0.0,
        one_sided: bool = False,
        min_values: int | None = None,
    ) -> Estimates:
        """Estimate and test one contrast, given as to :func:`compare`.

        ``("drug", "control")`` is drug minus control. None compares two groups in sorted order, or
        more by an F test. With `min_effect`, a t-test is for effects that are larger than that.
        With `one_sided`, it is for positive ones alone. `min_values` is as in :func:`compare`.
        """
        if not isinstance(contrast, Contrast):
            first, *others = contrasts_of(self._data, contrast, None)
            if others and contrast is not None:
                raise InputError("estimate takes one contrast; for several, call estimates")
            contrast = first
        found = next(pending_estimates(self, [contrast], min_effect, one_sided, min_values))()
        warn_all(found.notes)
        return found

    def estimates(
        self,
        contrasts: Any = None,
        *,
        reference: Hashable = None,
        min_effect: float = 0.0,
        one_sided: bool = False,
        min_values: int | None = None,
    ) -> Iterator[Estimates]:
        """The same for each of many `contrasts` in turn, which share the work of the fit.

        They and `reference` are given as to :func:`compare`.
        """
        asked = contrasts_of(self._data, contrasts, reference)
        for estimate in pending_estimates(self, asked, min_effect, one_sided, min_values):
            found = estimate()
            warn_all(found.notes)
            yield found

    def __repr__(self) -> str:
        n_samples, n_features = self._data.values.shape
        sizes = f"{counted(n_samples, 'sample')}, {counted(n_features, 'feature')}"
        return f"ModelFit({sizes}, {counted(len(self.coefficients), 'coefficient')})"

    @property
    def _groups(self) -> dict[Hashable, Presence]:
        return self._presences.by_level(self._data.factor) if self._data.factor else {}

    @cached_property
    def _dependence(self) -> Correlation:
        return Correlation.of(self._fit)

    @cached_property
    def _noise(self) -> float:
        """The typical sd of a value."""
        return float(np.sqrt(np.nanmedian(self._data.unweighted_fit.residuals.variance)))

    def _moderate(self) -> Variances:
        fit, data, mean = self._fit, self._data, self._mean
        moderate = partial(ErrorVariance.moderated, mean=mean, covariate=mean)
        if data.standardized:
            moderate = partial(ErrorVariance.unmoderated)
        elif self._adaptive or data.counts:
            terms = variance_terms(fit, mean, data.support if self._adaptive else None)
            factors = fit.prior_df_factors
            moderate = partial(robust_variance, mean=mean, terms=terms, factors=factors)
        if self._adaptive and data.groups:
            fit = data.weighting.showing_noise(fit)
            self._quiet = tuple(dict.fromkeys(compress(data.groups, data.weighting.quiet)))
        variances = Variances(fit, self._pooled or fit.residuals, moderate)
        if self._adaptive and data.groups and not self._pooled:
            variances.allow_for(data.groups)
        return variances

    def _solved(self, contrasts: Sequence[Contrast]) -> list[_FittedContrast]:
        fit, weights = self._fit, [contrast.weights for contrast in contrasts]
        found = fit.estimates(weights)
        plain = fit.without_blocks(weights, found) if isinstance(fit, CountFit) else found
        shares: Sequence[Floats | None] = [None] * len(found)
        if fit.errors.blocks is not None:
            shares = shares_between(fit, weights, found)
        return list(map(_FittedContrast, contrasts, found, plain, shares))

    def _estimate(
        self, solved: _FittedContrast, min_effect: float, one_sided: bool, min_values: int | None
    ) -> Estimates:
        data, usable, (contrast, fitted) = self._data, ~np.isnan(self._mean), solved[:2]
        sides = self._presences.sides(contrast)
        if isinstance(self._fit, CountFit):
            ratio = self._fit.likelihood_ratio(contrast.weights, solved.without_blocks, sides)
            fitted = replace(
                fitted, unscaled=fitted.unscaled / ratio, squares=fitted.squares * ratio
            )
        error, signed = self._variances.of(contrast, solved.between), fitted.full_df == 1
        if one_sided and not signed:
            raise InputError(
                f"an F test ({name_of(contrast)}) has no direction, so it cannot be one-sided; "
                "compare two groups"
            )
        enough, min_values = self._enough_values(sides, min_values)
        variance, n_features = np.where(usable, error.variance, np.nan), len(usable)
        if signed:
            row = np.argmax((fitted.unscaled > 0).any(axis=1))
            effect, se = fitted.effect[row], np.sqrt(fitted.unscaled[row] * variance)
            if self._adaptive:
                se = se + sides.bias_toward(effect, np.sqrt(variance))
            statistic, pvalue = t_test(effect, se, error.df, min_effect, one_sided)
            reach = interval_reach(se, error.df)
        else:
            f = Statistic.of(fitted, ErrorVariance(variance, error.df))
            effect, se = np.fmax.reduce(np.abs(fitted.effect)), np.full(n_features, np.nan)
            statistic, pvalue, reach = f.value, f.nominal_pvalue(), se
        low, high = effect - reach, effect + reach

        absences, threshold = None, min_effect * signed
        if self._adaptive and sides.groups and (wanted := usable & (fitted.df == 0)).any():
            absences = find_absences(sides, usable, wanted, Others(effect, self._noise), threshold)
        if absences:
            at, rises, least = absences.features, absences.sign > 0, absences.least_effect
            pvalue[at] = np.where(rises | (not one_sided), absences.pvalue, 1)
            if signed:
                low[at], high[at] = np.where(rises, least, -np.inf), np.where(rises, np.inf, -least)

        alone, blank = sides.in_one_group(n_features), np.isnan(self._fit.means)
        note = feature_notes(sides, fitted, pvalue, self._fit.means)
        short = ~enough & ~np.isnan(pvalue)
        note[short & ~alone] = f"under {min_values} values in every group"
        note[~usable & ~blank] = "too few reads"
        notes = contrast_notes(sides, alone, np.isnan(pvalue) & (usable | blank), short, min_values)
        if min_effect and not signed:
            text = "an F test cannot use min_effect, and is for any difference"
            notes.append(Note("no_threshold", text))
        support = (
            {} if data.support is None else {"support": np.where(usable, data.support, np.nan)}
        )
        return Estimates(
            name=name_of(contrast),
            effect=range_of_groups(fitted, sides) if len(contrast.levels) > 2 else effect,
            se=se,
            df=np.where(np.isnan(statistic), np.nan, error.df),
            low=low,
            high=high,
            statistic=statistic,
            pvalue=pvalue,
            note=note,
            n_values=self._n_values.copy(),
            one_group_only=alone,
            absences=absences,
            contrast_df=fitted.full_df,
            prior_df=error.prior_df,
            residual_df=self._fit.full_df,
            min_effect=threshold,
            correlation=self._dependence.mean_square,
            covariates={"mean": self._mean.copy(), **support},
            presence_difference=sides.presence_difference(n_features),
            log2=data.scale in ("log2", "linear"),
            features=data.features,
            notes=(*contrast.notes, *notes),
            one_sided=one_sided,
            too_few_values=short,
            loadings=None if (loadings := self._dependence.loadings) is None else loadings.copy(),
            standardized=data.standardized,
            own_df=sides.own_df if sides.among_many(len(data.values)) else None,
        )

    def _enough_values(self, sides: Sides, least: int | None) -> tuple[Mask, int]:
        """The features that may be called, and the number of values that this takes."""
        most = max((x.n_samples for x in sides.groups.values()), default=len(self._data.values))
        if least is None:
            least = min(_MIN_VALUES, most) if self._adaptive else 1
        if least > most:
            raise InputError(
                f"min_values is {least}, but no group of this contrast has over "
                f"{counted(most, 'sample')}; lower it"
            )
        return (sides.most_values() if sides.groups else self._n_values) >= least, least

    def _steps(self) -> Iterator[tuple[Note | None, str]]:
        yield from model_steps(self._data, self._with_copies, self._mean, self._fit)
        yield from variance_steps(self._variances, self._quiet, self._pooled is not None)


def handed_over(fit: ModelFit) -> tuple[dict[Hashable, Floats], dict[Hashable, Indices]]:
    """Its `group_means` and `group_counts` without copies, once it is no longer needed."""
    groups = fit._groups.items()
    return {name: x.mean for name, x in groups}, {name: x.count for name, x in groups}


def pending_estimates(
    fit: ModelFit,
    contrasts: Sequence[Contrast],
    min_effect: float,
    one_sided: bool,
    min_values: int | None,
) -> Iterator[Callable[[], Estimates]]:
    """For each contrast, a function that does what is left of it after the fit, on any thread."""
    one_sided = as_flag("one_sided", one_sided)
    min_values = None if min_values is None else as_count("min_values", min_values, 1)
    min_effect = as_number("min_effect", min_effect, 0, 1e100)
    # One pass over the values serves many contrasts, as long as those take less room than they do.
    step = max(len(fit._data.values) // 10, _RESULTS_AT_ONCE // fit._data.n_features, 1)
    for first in range(0, len(contrasts), step):
        for solved in fit._solved(contrasts[first : first + step]):
            yield partial(fit._estimate, solved, min_effect, one_sided, min_values)
