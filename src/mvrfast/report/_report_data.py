"""Packs a comparison for the script of its report: JSON, then 16-bit arrays, deflated."""

import base64
import json
import math
import zlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mvrfast._support.types import Floats, Indices
from mvrfast.comparison import Comparison, ContrastResult
from mvrfast.report._comparison_plots import units
from mvrfast.report._top_features import HeatMap, by_group, correlated, feature_ids, group_codes

# A report of more features keeps the best-ranked ones.
MOST_BYTES, _MOST_NUMBERS = 7_700_000, 6_000_000
NUMBERS = ("effect", "low", "high", "pvalue", "qvalue", "shrunk_effect", "local_fdr")
_HEAT_MAP_ROWS, _LONGEST_TEXT, _LONGEST_NAME = 40, 100, 60
_MISSING, _INFINITE = -32768, 32767


def packed(result: Comparison) -> tuple[str, int]:
    """The data in base 64, and the number of features that they hold."""
    n_samples, n_features = result.normalized.shape
    orders = [np.argsort(-contrast.score, kind="stable") for contrast in result.contrasts]
    best_rank = np.min([np.argsort(order) for order in orders], axis=0)
    ranked = np.argsort(best_rank, kind="stable")
    n_kept = min(n_features, max(_MOST_NUMBERS // (n_samples + 11 * len(orders) + 10), 1))
    while True:
        text = _packed(result, ranked[:n_kept])
        if len(text) <= MOST_BYTES or n_kept < 100:
            return text, n_kept
        n_kept = int(0.95 * n_kept * MOST_BYTES / len(text))


def _packed(result: Comparison, kept: Indices) -> str:
    values = result.normalized.take(kept, axis=1)
    low, step = value_scale(values)
    arrays, contrasts = [in_steps(values, low, step).ravel()], []
    for contrast in result.contrasts:
        read = {name: getattr(contrast, name) for name in NUMBERS}
        numbers, notes = statistics(contrast, read, kept)
        arrays += numbers
        heat_map = HeatMap.of(result, contrast, _HEAT_MAP_ROWS)
        about = {
            "name": contrast.name[:200],
            "signed": contrast.contrast_df == 1,
            "histogram": histogram(contrast, read["pvalue"]),
            "heatMap": [int(i) for at in heat_map.features for i in np.flatnonzero(kept == at)],
        }
        contrasts.append(about | {"notes": notes})
    more = {"low": low, "step": step, "contrasts": contrasts, "samples": of_samples(result)}
    return deflated(of_features(result, kept) | more, arrays)


def deflated(about: Mapping[str, Any], arrays: Iterable[Any]) -> str:
    head = json.dumps(about, separators=(",", ":"), allow_nan=False).encode()
    # All low bytes and then all high bytes of an array deflate far better than in turn.
    planes = (np.asarray(x).astype("<i2").view(np.uint8).reshape(-1, 2).T.tobytes() for x in arrays)
    content = b"".join([len(head).to_bytes(4, "little"), head, *planes])
    return base64.b64encode(zlib.compress(content, 1)).decode()


def value_scale(values: Floats) -> tuple[float, float]:
    """The lowest value, and the step that takes the highest to nearly the end of 16 bits."""
    low, high = (float(extreme.reduce(values, axis=None)) for extreme in (np.fmin, np.fmax))
    return (0.0, 1.0) if np.isnan(low) else (low, (high - low) / 32000 or 1.0)


def in_steps(values: Floats, low: float, step: float) -> Floats:
    return np.nan_to_num((values - low) / step + 0.5, nan=_MISSING)


def statistics(
    contrast: ContrastResult, read: Mapping[str, Floats], kept: Indices
) -> tuple[list[Any], list[str]]:
    """The arrays of a contrast whose `NUMBERS` were `read`, and the notes that its flags number."""
    texts = contrast.note[kept]
    notes = list(dict.fromkeys(texts))
    codes = np.fromiter(map({x: k for k, x in enumerate(notes)}.get, texts), int)
    flags = 4 * codes + 2 * contrast.one_group_only[kept] + contrast.significant[kept]
    digits, powers = _three_digits(np.array([read[name][kept] for name in NUMBERS]))
    # The score only sorts, and matters most near 0.
    score = np.nan_to_num(
        np.clip(np.arcsinh(contrast.score[kept]) * 4000, -32000, 32000), nan=_MISSING
    )
    return [*(x for pair in zip(digits, powers, strict=True) for x in pair), score, flags], notes


def histogram(contrast: ContrastResult, pvalue: Floats) -> Any:
    return np.histogram(pvalue[~np.isnan(contrast.statistic)], 20, (0, 1))[0].tolist()


def of_features(result: Comparison, kept: Indices) -> dict[str, Any]:
    def texts(cells: Any) -> list[str] | None:
        return cells and [str(cells[at])[:_LONGEST_TEXT] for at in kept.tolist()]

    described = (
        x
        for x in result.annotations
        if any(w in str(x).lower() for w in ("descr", "name", "title"))
    )
    return {
        "ids": texts(feature_ids(result)),
        "genes": texts(result.annotations.get("label")),
        "descriptions": texts(result.annotations.get(next(described, ""))),
        "units": units(result),
    }


def _three_digits(values: Floats) -> tuple[Floats, Floats]:
    """The digits as a whole number, and the power of ten."""
    sizes = np.abs(values)
    finite = (sizes > 1e-300) & (sizes < np.inf)
    power = np.floor(np.log10(np.where(finite, sizes, 100))) - 2
    digits = np.where(sizes <= 1e-300, 0, np.rint(values / 10**power))
    return np.nan_to_num(digits, nan=_MISSING, posinf=_INFINITE, neginf=-_INFINITE), power


def of_samples(result: Comparison) -> dict[str, Any]:
    checks, levels = result.sample_checks, list(result.group_means)
    doubtful = {*checks.outliers, *checks.swaps, *(x for pair in checks.duplicates for x in pair)}
    shown, correlation = correlated(result)
    numbers = {
        "components": np.pad(checks.components, [(0, 0), (0, 1)])[:, :2],
        "explained": np.append(checks.explained, 0)[:2],
        "correlation": correlation,
        "missing": checks.missing,
        "noise": checks.noise,
        "weight": checks.weight,
        "quantiles": result.quantiles,
    }
    return {
        "names": [str(name)[:_LONGEST_NAME] for name in checks.samples],
        "levels": [str(level)[:_LONGEST_NAME] for level in levels] or ["all"],
        "groups": group_codes(result).tolist(),
        "order": by_group(result).tolist(),
        "correlated": shown.tolist(),
        "doubtful": [name in doubtful for name in checks.samples],
    } | {name: rounded(values) for name, values in numbers.items()}


def rounded(values: Floats) -> Any:
    shorten = np.vectorize(lambda x: float(f"{x:.5g}") if math.isfinite(x) else None, [object])
    return shorten(values).tolist()
