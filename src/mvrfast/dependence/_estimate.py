"""`false_discoveries`: how many of the z-values in a tail are null, given their dependence."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from mvrfast._support import validate
from mvrfast._support.errors import AssumptionError, InputError, counted
from mvrfast._support.notes import Note, warn_all
from mvrfast._support.progress import tracking
from mvrfast._support.types import Floats, Reporter, Texts
from mvrfast.dependence._alpha import ROUTES, Alpha, SomePairs, estimate_alpha
from mvrfast.dependence._checks import check_changed, median_z_notes, unexplained_notes
from mvrfast.dependence._law import Domain, Law, fit_law, fit_on
from mvrfast.dependence._moments import as_alpha, moments_of
from mvrfast.dependence._regions import Regions, Tail
from mvrfast.dependence._result import FalseDiscoveries
from mvrfast.dependence._scores import Scores, check_enough_features
from mvrfast.model._internal import Experiment, two_groups


def false_discoveries(
    X: ArrayLike,
    groups: ArrayLike | None,
    *,
    contrast: tuple[Hashable, Hashable] | None = None,
    threshold: float = 2.5,
    tail: Tail = "both",
    center: float = 1.0,
    order: int = 3,
    truncation: float = 8,
    alpha: float | None = None,
    route: Literal["auto", "pairs", "gram"] = "auto",
    standardize: bool = True,
    log2: bool = False,
    workers: int | None = None,
    progress: bool | Reporter = False,
) -> FalseDiscoveries:
    """Estimate how many features in a tail of the ordinary t's z-values are false discoveries.

    Correlated features make the null z-values wider or narrower together. The residuals tell how
    correlated they are, and the count of z-values near 0 tells which way this experiment went.

    Parameters
    ----------
    X
        Samples by features, on a log scale. NaN is missing.
    groups
        One name per sample.
    contrast
        The two groups; z is positive where the first is higher. By default, two in sorted order.
    threshold, tail
        The discoveries have z <= -threshold ("left"), z >= threshold ("right"), or either ("both").
    center
        Features with |z| <= center are taken to be null.
    order
        The highest moment that the law of the counts matches: 2 or 3.
    truncation
        The law spans this many standard deviations of each count, or more if the moments need it.
    alpha
        The exponent of the correlations' density (1 - rho^2)^alpha, in place of an estimate.
    route
        "pairs" estimates alpha from the Fisher transforms of all correlations, and "gram" from
        their mean square, in time linear in the features. "auto" takes pairs up to 30,000.
    standardize
        First give each sample mean 0 and variance 1, as the method assumes.
    log2
        Take logarithms first. Zeros become missing.

    Raises
    ------
    AssumptionError
        If the method does not apply to these data, or its fit does not converge.
    """
    request = Request.of(threshold, tail, center, order, truncation)
    validate.check_choice("route", route, ROUTES)
    given = None if alpha is None else Alpha(as_alpha(alpha), "given")
    standardize, workers = (
        validate.as_flag("standardize", standardize),
        validate.as_workers(workers),
    )
    data = Experiment.of(X, groups, log2)
    pair = two_groups(data.design, contrast)
    data = data.only(pair)
    data.require_room("the estimate", 3, 14)
    scores = Scores.of(data, pair, standardize, workers)
    with tracking(progress, "correlations") as report:
        found = given or estimate_alpha(scores.residuals, scores.df, route, workers, report)
    shifted = median_z_notes(scores.z) if standardize else []
    try:
        result = request.estimate(scores.z, scores.note, found)
    except AssumptionError as error:
        raise AssumptionError(error.assumption, "; ".join([str(error), *shifted])) from None
    notes = (*data.notes, *scores.notes, *shifted, *result.notes)
    if not any(note.code == "many_changed" for note in notes):
        notes += (*unexplained_notes(scores.t, scores.residuals, scores.df),)
    warn_all(notes)
    pairs = SomePairs.of(scores.residuals, scores.df)
    return replace(result, groups=pair, features=data.features, notes=notes, _pairs=pairs)


def false_discoveries_from_z(
    z: ArrayLike,
    alpha: float,
    *,
    threshold: float = 2.5,
    tail: Tail = "both",
    center: float = 1.0,
    order: int = 3,
    truncation: float = 8,
) -> FalseDiscoveries:
    """Do as :func:`false_discoveries`, from z-values that are standard normal under the null.

    Parameters
    ----------
    z
        One value per feature. NaN is left out and counted.
    alpha
        The exponent of their correlations' density (1 - rho^2)^alpha, whose variance is
        1 / (2 alpha + 3). Infinity means independence.
    """
    request = Request.of(threshold, tail, center, order, truncation)
    values = validate.as_floats("z", z).copy()
    if values.ndim != 1:
        raise InputError(f"z must have one value per feature, but its shape is {values.shape}")
    missing = np.isnan(values)
    note = np.where(missing, "no z-value", "").astype(object)
    result = request.estimate(values, note, Alpha(as_alpha(alpha), "given"))
    gaps = (
        [Note("untested", f"left out {counted(int(missing.sum()), 'missing z-value')}")]
        if missing.any()
        else []
    )
    warn_all(notes := (*gaps, *result.notes))
    return replace(
        result, features=getattr(z, "index", None) if hasattr(z, "loc") else None, notes=notes
    )


@dataclass(frozen=True)
class Request:
    regions: Regions
    order: int
    truncation: float

    @classmethod
    def of(cls, threshold: Any, tail: str, center: Any, order: Any, truncation: Any) -> "Request":
        return cls(
            Regions.of(threshold, tail, center),
            validate.as_count("order", order, 2, 3),
            validate.as_number("truncation", truncation, 3, 1000),
        )

    def estimate(self, z: Floats, note: Texts, alpha: Alpha) -> FalseDiscoveries:
        regions, n_features = self.regions, int((~np.isnan(z)).sum())
        check_enough_features(n_features)
        n_center = int((np.abs(z) <= regions.center).sum())
        moments = moments_of(n_features, alpha.value, regions)
        notes = [*alpha.notes, *check_changed(z, n_features, n_center, moments, regions.center)]
        law = fit_law(moments, n_features, n_center, self.order, self.truncation)

        discoveries = regions.depth(z) >= regions.threshold
        support, pmf = law.given(n_center)
        mean, n_discoveries = law.mean_given(n_center), int(discoveries.sum())
        sensitivity = _sensitivity(law, n_center, self.order)
        low, high = np.nanmin([*sensitivity.values()]), np.nanmax([*sensitivity.values()])
        if law.is_cut_off(n_center):
            notes.append(
                Note(
                    "truncated",
                    f"the law of F piles up at {support[-1]:,}, where the truncation ends it; the "
                    "estimate may be too low, and its interval is too narrow",
                )
            )
        elif high > 1.5 * low + 1:
            notes.append(
                Note(
                    "truncation_matters",
                    f"the estimate moves from {low:.1f} to {high:.1f} with the truncation",
                )
            )
        return FalseDiscoveries(
            mean=mean,
            capped_mean=min(mean, float(n_discoveries)),
            expected=float(moments.mean[0]),
            support=support,
            pmf=pmf,
            n_discoveries=n_discoveries,
            n_center=n_center,
            n_features=n_features,
            z=z,
            discoveries=discoveries,
            note=note,
            alpha=alpha.value,
            route=alpha.route,
            moments=moments,
            threshold=regions.threshold,
            tail=regions.tail,
            center=regions.center,
            order=self.order,
            truncation=law.domain.truncation,
            sensitivity=sensitivity,
            converged=law.fit.converged,
            moment_error=law.fit.error,
            mesh_shape=law.mesh_shape,
            groups=None,
            features=None,
            notes=tuple(notes),
            _asked_truncation=self.truncation,
            _law=law,
        )


def _sensitivity(law: Law, n_center: int, order: int) -> dict[float, float]:
    means = {}
    for factor in (0.75, 1, 1.25):
        domain = Domain.of(law.moments, law.domain.n_features, factor * law.domain.truncation)
        other = (
            law
            if factor == 1
            else domain.holds(n_center) and fit_on(law.moments, domain, n_center, order)
        )
        means[domain.truncation] = other.mean_given(n_center) if isinstance(other, Law) else np.nan
    return means
