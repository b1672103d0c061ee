"""Packs a screen or a cohort for its report: of each contrast, its own best features and groups."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvrfast._support.sampling import spread_out
from mvrfast._support.types import Floats, Indices
from mvrfast.comparison import Comparison, ContrastResult
from mvrfast.report import _report_data
from mvrfast.report._findings import diagnostics, finding
from mvrfast.report._overview import overview
from mvrfast.report._report_data import (
    NUMBERS,
    deflated,
    histogram,
    in_steps,
    of_features,
    of_samples,
    rounded,
    statistics,
    value_scale,
)
from mvrfast.report._sizes import MOST_LISTED
from mvrfast.report._top_features import feature_means, rows_by_group, shown_groups

# The features of all contrasts together, in a screen and otherwise.
_MOST_IN_SCREEN, _MOST_OTHERWISE, _FEWEST = 100_000, 400_000, 5
# A contrast's share of those grows by 1 with every so many calls, up to a limit.
_CALLS_PER_SHARE, _MOST_SHARES = 20, 50
# The samples that are drawn of a group, among up to `_FEW_GROUPS` and among more.
_MOST_AMONG_FEW, _MOST_AMONG_MANY, _FEW_GROUPS = 60, 24, 4
_COLUMNS, _ROWS = 64, 40
_MOST_IN_TREND, _VALUES_IN_TREND = 3000, 3_000_000


def packed_large(result: Comparison) -> str:
    """The data in base 64."""
    is_screen = len(result.contrasts) > MOST_LISTED
    calls = np.array([np.count_nonzero(contrast.significant) for contrast in result.contrasts])
    shares = np.minimum(1 + calls / _CALLS_PER_SHARE, _MOST_SHARES)
    means, rows = feature_means(result), rows_by_group(result)
    quotas = _quotas(shares, _MOST_IN_SCREEN if is_screen else _MOST_OTHERWISE, len(means))
    excerpts = [
        _Excerpt.of(result, contrast, quota, means)
        for contrast, quota in zip(result.contrasts, quotas, strict=True)
    ]
    about = {
        "samples": of_samples(result),
        "trend": _trend(result, means, rows),
        "overview": overview(result) if is_screen else None,
        "nFeatures": len(means),
        "grid": [_COLUMNS, _ROWS],
    }
    while True:
        text, most = _packed(result, about, excerpts, quotas, means, rows), _report_data.MOST_BYTES
        if len(text) <= most or quotas.max() <= _FEWEST:
            return text
        fewer = _quotas(shares, 0.9 * quotas.sum() * most / len(text), len(means))
        quotas = np.minimum(fewer, np.maximum(quotas - 1, _FEWEST))


def _quotas(shares: Floats, total: float, n_features: int) -> Indices:
    """Numbers of features in proportion to the shares. What one cannot use goes to the others."""
    low, high = 0.0, float(n_features)
    for _ in range(40):
        middle = (low + high) / 2
        fits = np.clip(middle * shares, _FEWEST, n_features).sum() <= total
        low, high = (middle, high) if fits else (low, middle)
    return np.clip(np.rint(low * shares), _FEWEST, n_features).astype(np.intp)


@dataclass(frozen=True, eq=False)
class _Excerpt:
    """`numbers` has a column for each of the `features`, the best first."""

    about: dict[str, Any]
    groups: list[Hashable]
    features: Indices
    numbers: Any
    clouds: Any

    @classmethod
    def of(cls, result: Comparison, contrast: ContrastResult, n: int, means: Floats) -> "_Excerpt":
        ranked = np.argsort(-contrast.score, kind="stable")[:n].copy()
        read = {name: getattr(contrast, name) for name in NUMBERS}
        numbers, notes = statistics(contrast, read, ranked)
        groups, n_compared = shown_groups(result, contrast, ranked)
        placed = np.where(np.isnan(read["effect"]), read["shrunk_effect"], read["effect"])
        heights = -np.log10(np.maximum(read["pvalue"], 1e-300))
        frames, clouds = zip(_cloud(placed, heights), _cloud(means, placed), strict=True)
        about = {
            "name": contrast.name[:200],
            "signed": contrast.contrast_df == 1,
            "histogram": histogram(contrast, read["pvalue"]),
            "notes": notes,
            "finding": finding(contrast, result.one_sided)[:1000],
            "said": [note[:1000] for note in contrast.notes],
            "model": diagnostics(contrast),
            "calls": int(np.count_nonzero(contrast.significant)),
            "nCompared": n_compared,
            "frames": frames,
        }
        return cls(about, groups, ranked, np.array(numbers).astype(np.int16), np.hstack(clouds))


def _cloud(x: Floats, y: Floats) -> tuple[list[float], Any]:
    """The range of some points, and a bit for each cell of a grid over it that has any."""
    known, cells = np.isfinite(x + y), np.zeros((_ROWS, _COLUMNS), bool)
    frame: list[float] = []
    places = []
    for values, n in ((x[known], _COLUMNS), (y[known], _ROWS)):
        low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
        frame += [float(f"{low:.5g}"), float(f"{high:.5g}")]
        places.append(np.minimum((values - low) / (high - low or 1) * n, n - 1).astype(np.intp))
    cells[places[1], places[0]] = True
    return frame, np.packbits(cells, bitorder="little").view("<i2")


def _packed(
    result: Comparison,
    about: dict[str, Any],
    excerpts: list[_Excerpt],
    quotas: Indices,
    means: Floats,
    rows: dict[Hashable, Indices],
) -> str:
    """A group's values are kept once, for the features of all the contrasts that show it."""
    features = [x.features[:n] for x, n in zip(excerpts, quotas, strict=True)]
    kept, places = np.unique(np.concatenate(features), return_inverse=True)
    wanted = defaultdict[Hashable, list[Indices]](list)
    for excerpt, some in zip(excerpts, features, strict=True):
        for group in excerpt.groups:
            wanted[group].append(some)
    most = _MOST_AMONG_FEW if len(rows) <= _FEW_GROUPS else _MOST_AMONG_MANY
    low, step = value_scale(result.normalized)
    levels, drawn, blocks = {group: k for k, group in enumerate(rows)}, [], []
    for group, parts in wanted.items():
        samples = rows[group][spread_out(len(rows[group]), most)]
        some = np.unique(np.concatenate(parts))
        block = result.normalized[np.ix_(samples, some)]
        if len(samples) < len(rows[group]):
            block = np.vstack([block, result.group_means.get(group, means)[some]])
        blocks.append(in_steps(block, low, step).astype(np.int16).ravel())
        sizes = {"size": len(rows[group]), "nFeatures": len(some)}
        drawn.append({"level": levels[group], "samples": samples.tolist(), **sizes})
    position = {group: k for k, group in enumerate(wanted)}
    contrasts = [
        x.about | {"size": len(some), "groups": [position[group] for group in x.groups]}
        for x, some in zip(excerpts, features, strict=True)
    ]
    more = {"low": low, "step": step, "contrasts": contrasts, "drawn": drawn}
    arrays = [
        in_steps(means[kept], low, step),
        *np.divmod(places, 2**15),
        *np.hstack([x.numbers[:, :n] for x, n in zip(excerpts, quotas, strict=True)]),
        np.concatenate([x.clouds for x in excerpts]),
        np.concatenate(blocks),
    ]
    return deflated(of_features(result, kept) | about | more, arrays)


def _trend(result: Comparison, means: Floats, rows: dict[Hashable, Indices]) -> Any:
    """Some features' means, and their standard deviations within groups."""
    some = spread_out(len(means), min(_MOST_IN_TREND, _VALUES_IN_TREND // len(result.normalized)))
    squares, df = np.zeros((2, len(some)))
    for group, at in rows.items():
        errors = result.normalized[np.ix_(at, some)] - result.group_means.get(group, means)[some]
        squares += np.nansum(errors**2, axis=0)
        df += np.maximum((~np.isnan(errors)).sum(axis=0) - 1, 0)
    return rounded(np.array([means[some], np.sqrt(squares / np.where(df > 0, df, np.nan))]))
