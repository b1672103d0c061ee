"""Packs a comparison for the script of its report: JSON, then 16-bit arrays, deflated."""

import base64
import json
import zlib
from typing import Any

import numpy as np

from mvrfast._support.types import Floats, Indices
from mvrfast.comparison import Comparison, ContrastResult
from mvrfast.report._comparison_plots import units
from mvrfast.report._top_features import HeatMap, by_group, feature_ids

# A report of more features keeps the best-ranked ones.
_MOST_BYTES, _MOST_NUMBERS = 7_700_000, 6_000_000
_HEAT_MAP_ROWS, _LONGEST_TEXT, _LONGEST_NAME = 40, 100, 60
_NUMBERS = ("effect", "low", "high", "pvalue", "qvalue", "shrunk_effect", "local_fdr")
_MISSING, _INFINITE = -32768, 32767


def packed(result: Comparison) -> tuple[str, int]:
    """The data in base 64, and the number of features that they hold."""
    n_samples, n_features = result.normalized.shape
    orders = [np.argsort(-contrast.score, kind="stable") for contrast in result.contrasts]
    best_rank = np.min([np.argsort(order) for order in orders], axis=0)
    ranked = np.argsort(best_rank, kind="stable")
    n_kept = min(n_features, max(_MOST_NUMBERS // (n_samples + 11 * len(orders) + 10), 1))
    while True:
        text = base64.b64encode(zlib.compress(_content(result, ranked[:n_kept]), 1)).decode()
        if len(text) <= _MOST_BYTES or n_kept < 100:
            return text, n_kept
        n_kept = int(0.95 * n_kept * _MOST_BYTES / len(text))


def _content(result: Comparison, kept: Indices) -> bytes:
    values, ids = result.normalized.take(kept, axis=1), feature_ids(result)
    known = values[~np.isnan(values)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 1.0)
    step = (high - low) / 32000 or 1.0
    arrays = [np.nan_to_num((values - low) / step + 0.5, nan=_MISSING).ravel()]
    contrasts = []
    for contrast in result.contrasts:
        notes = list(dict.fromkeys(contrast.note[kept]))
        codes = np.fromiter(map({x: k for k, x in enumerate(notes)}.get, contrast.note[kept]), int)
        flags = 4 * codes + 2 * contrast.one_group_only[kept] + contrast.significant[kept]
        arrays += [x for name in _NUMBERS for x in _three_digits(getattr(contrast, name)[kept])]
        # The score only sorts, and matters most near 0.
        score = np.nan_to_num(
            np.clip(np.arcsinh(contrast.score[kept]) * 4000, -32000, 32000), nan=_MISSING
        )
        arrays += [score, flags]
        contrasts.append(_of_contrast(result, contrast, kept) | {"notes": notes})

    def texts(cells: Any) -> list[str] | None:
        return cells and [str(cells[at])[:_LONGEST_TEXT] for at in kept.tolist()]

    described = (
        x
        for x in result.annotations
        if any(w in str(x).lower() for w in ("descr", "name", "title"))
    )
    about = {
        "ids": texts(ids),
        "genes": texts(result.annotations.get("label")),
        "descriptions": texts(result.annotations.get(next(described, ""))),
        "low": low,
        "step": step,
        "units": units(result),
        "contrasts": contrasts,
        "samples": _of_samples(result),
    }
    head = json.dumps(about, separators=(",", ":"), allow_nan=False).encode()
    # All low bytes and then all high bytes of an array deflate far better than in turn.
    planes = (np.asarray(x).astype("<i2").view(np.uint8).reshape(-1, 2).T.tobytes() for x in arrays)
    return b"".join([len(head).to_bytes(4, "little"), head, *planes])


def _three_digits(values: Floats) -> tuple[Floats, Floats]:
    """The digits as a whole number, and the power of ten."""
    sizes = np.abs(values)
    finite = (sizes > 1e-300) & (sizes < np.inf)
    power = np.floor(np.log10(np.where(finite, sizes, 100))) - 2
    digits = np.where(sizes <= 1e-300, 0, np.rint(values / 10**power))
    return np.nan_to_num(digits, nan=_MISSING, posinf=_INFINITE, neginf=-_INFINITE), power


def _of_contrast(result: Comparison, contrast: ContrastResult, kept: Indices) -> dict[str, Any]:
    heat_map, known = HeatMap.of(result, contrast, _HEAT_MAP_ROWS), ~np.isnan(contrast.statistic)
    return {
        "name": contrast.name[:200],
        "signed": contrast.contrast_df == 1,
        "histogram": np.histogram(contrast.pvalue[known], 20, (0, 1))[0].tolist(),
        "heatMap": [int(i) for at in heat_map.features for i in np.flatnonzero(kept == at)],
    }


def _of_samples(result: Comparison) -> dict[str, Any]:
    checks, levels = result.sample_checks, list(result.group_means)
    doubtful = {*checks.outliers, *checks.swaps, *(x for pair in checks.duplicates for x in pair)}
    # A larger matrix has cells that are too small to see.
    shown = by_group(result)[:: -(-len(checks.samples) // 300)]
    numbers = {
        "components": np.pad(checks.components, [(0, 0), (0, 1)])[:, :2],
        "explained": np.append(checks.explained, 0)[:2],
        "correlation": checks.correlation[np.ix_(shown, shown)],
        "missing": checks.missing,
        "noise": checks.noise,
        "weight": checks.weight,
        "quantiles": result.quantiles,
    }
    return {
        "names": [str(name)[:_LONGEST_NAME] for name in checks.samples],
        "levels": [str(level)[:_LONGEST_NAME] for level in levels] or ["all"],
        "groups": [levels.index(x) for x in checks.groups or ()] or [0] * len(checks.samples),
        "order": by_group(result).tolist(),
        "correlated": shown.tolist(),
        "doubtful": [name in doubtful for name in checks.samples],
    } | {name: _rounded(values) for name, values in numbers.items()}


def _rounded(values: Floats) -> Any:
    shorten = np.vectorize(lambda x: float(f"{x:.5g}") if np.isfinite(x) else None, [object])
    return shorten(values).tolist()
