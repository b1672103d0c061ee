"""Warns where values are not ready for a test, or where normalizing may have removed biology."""

import shlex

import numpy as np

from mvrfast._support.errors import counted
from mvrfast._support.notes import Note
from mvrfast._support.recognition import recognize, stray_zeros
from mvrfast._support.sampling import spread_out
from mvrfast._support.types import Floats
from mvrfast.model._internal import Design, Experiment, LinearFit
from mvrfast.preparation._shifts import (
    directions,
    effects_and_errors,
    mode_shifts,
    peaks,
    variance_with_trend,
)

_FEWEST_FEATURES, _N_DIRECTIONS = 50, 20
# In standard errors of an effect: a common shift that changes the list.
_HARMFUL_SHIFT = 0.75
# In log2 units: a shift of a whole group that is worth a look.
_LARGE_SHIFT = 0.5
_RIVAL_PEAK, _FEWEST_UNCHANGED, _UNEVEN_GAPS = 0.75, 0.45, 0.25
_WAY_OUT = "normalize by control features, or not at all"


def scale_notes(values: Floats, log2: bool) -> list[Note]:
    """For the methods that take values as they are. `log2` says that they will be logged."""
    if (~np.isnan(values[:, :1000])).sum() < _FEWEST_FEATURES:
        return []
    scale = recognize(values)
    if scale == "counts":
        text = (
            "the values look like sequencing counts, which this method does not model; use compare"
        )
        return [Note("counts", text)]
    if scale == "linear" and not log2:
        advice = "use compare" + ", or the option log2" * (not (values < 0).any())
        text = f"the values look unlogged, so effects are differences, not ratios; {advice}"
        return [Note("unlogged", text)]
    if scale == "log2" and log2:
        text = "the values look logged already, and the option log2 takes logarithms again"
        return [Note("logged_twice", text)]
    if scale == "log2" and (n_zero := stray_zeros(values)):
        text = (
            f"{counted(n_zero, 'zero')} lie far below all other values, but count as measurements; "
            "if they stand for missing, make them so, or use compare"
        )
        return [Note("zeros_among_logs", text)]
    return []


def shift_notes(data: Experiment) -> list[Note]:
    """For the methods that do not normalize."""
    rows = np.concatenate(list(data.rows.values()))
    values = data.values[:, spread_out(data.n_features, 2000)][rows]
    if not data.log2 and recognize(values) in ("linear", "counts"):
        values = np.log2(np.where(values > 0, values, np.nan))
    elif not data.log2 and stray_zeros(values):
        values[values == 0] = np.nan
    some = Experiment.of_blocks(
        np.split(values, np.cumsum([len(at) for at in data.rows.values()])[:-1])
    )
    return _unnormalized(some.fit(), some.design, "use compare, which normalizes")


def normalization_doubts(
    fit: LinearFit, design: Design, method: str, shifts: Floats, gaps_count: bool
) -> list[Note]:
    """`fit` has the values after `shifts` were removed. Among counts, its gaps are small values."""
    if method == "none":
        return _unnormalized(fit, design, "normalize them, unless that is biology")
    if method in ("controls", "background") or (fit.residuals.df > 0).sum() < _FEWEST_FEATURES:
        return []
    gaps = np.isnan(fit.values).mean(axis=1) * gaps_count
    if hint := _pull_down_hint(gaps, design):
        return hint
    rows, causes = _some_directions(fit, design, shifts), []
    # Slopes have other units, and a covariate's outliers would decide.
    rows = rows[np.abs(fit.influence(rows)).sum(axis=1) > 1]
    influence = fit.influence(rows)
    effects, errors = effects_and_errors(fit, rows) if len(rows) else (rows, rows)
    scatter = np.linalg.norm(fit.unexplained(shifts)) / np.sqrt(fit.full_df)
    for weights, effect, se in zip(influence, effects, errors, strict=True):
        if (known := np.isfinite(effect) & (se > 0)).sum() < _FEWEST_FEATURES:
            continue
        first, *others = peaks(effect[None], se[None])[0]
        typical, moved = np.median(se[known]), abs(weights @ shifts)
        if method != "auto" and abs(first.place) > _least_shift(known.sum()) * typical:
            text = (
                f"after {method} normalization, the most common difference between groups is "
                f"{abs(first.place):.2f}, not 0; many features may change one way, so use 'auto'"
            )
            return [Note("skewed_normalization", text)]
        if (
            others
            and others[0].height > _RIVAL_PEAK * first.height
            and abs(others[0].place - first.place) > 3 * typical
        ):
            causes.append(
                "two large sets of features differ, and either could be the unchanged one"
            )
        elif (np.abs(effect[known] - first.place) < 2 * se[known] + 0.1).mean() < _FEWEST_UNCHANGED:
            causes.append("most features differ between groups")
        elif moved > max(_LARGE_SHIFT, 4 * scatter * np.linalg.norm(weights)):
            causes.append(
                f"a whole group was shifted by {moved:.2f}, far more than replicates were"
            )
    text = (
        f"normalization may have removed biology: {'; '.join(causes[:1])}; if most features may "
        f"have changed, {_WAY_OUT}; for a pull-down, use pull_down or --pull-down"
    )
    return [Note("normalization_doubtful", text)] if causes else []


def _some_directions(fit: LinearFit, design: Design, shifts: Floats) -> Floats:
    """Of very many: those that were shifted most, and as many from all over."""
    rows = directions(design)
    if len(rows) <= 2 * _N_DIRECTIONS:
        return rows
    moved = np.abs(fit.in_basis(rows) @ (fit.basis.T @ shifts))
    return rows[
        np.union1d(np.argsort(-moved)[:_N_DIRECTIONS], spread_out(len(rows), _N_DIRECTIONS))
    ]


def _pull_down_hint(gaps: Floats, design: Design) -> list[Note]:
    """`gaps` has each sample's share of missing values."""
    for groups in design.rows.values():
        rows = {level: at for level, at in groups.items() if len(at) > 1}
        shares = {level: gaps[at].mean() for level, at in rows.items()}
        if shares and max(shares.values()) - min(shares.values()) > _UNEVEN_GAPS:
            emptiest = max(shares, key=lambda level: shares[level])
            text = (
                f"normalization may have removed biology: {emptiest!r} has far more missing values "
                "than another group, as the control of a pull-down has; if it is one, use "
                f"pull_down={emptiest!r} or --pull-down {shlex.quote(str(emptiest))}; else, if "
                f"most features may have changed, {_WAY_OUT}"
            )
            return [Note("normalization_doubtful", text)]
    return []


def _least_shift(n_features: int) -> float:
    return float(max(_HARMFUL_SHIFT, 7 / np.sqrt(n_features)))


def _unnormalized(fit: LinearFit, design: Design, way_out: str) -> list[Note]:
    if (n_features := int((fit.residuals.df > 0).sum())) < _FEWEST_FEATURES:
        return []
    shifts = mode_shifts(fit, design)
    after = fit.refit(fit.values - shifts[:, None])
    if not after.residuals.df.any():
        return []
    sd = np.sqrt(np.nanmedian(variance_with_trend(after).variance))
    influence = fit.influence(_some_directions(fit, design, shifts))
    between = np.abs(influence @ shifts) / np.linalg.norm(influence, axis=1)
    within = np.linalg.norm(fit.unexplained(shifts)) / np.sqrt(fit.full_df)
    if max(within, between.max(initial=0)) <= _least_shift(n_features) * sd:
        return []
    text = (
        f"the samples are shifted against each other by up to {np.ptp(shifts):.2g} on a log scale, "
        f"where the typical sd is {sd:.2g}; that hides changes or makes false ones, so {way_out}"
    )
    return [Note("shifted_samples", text)]
