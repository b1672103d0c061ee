"""The layout "matrices": each statistic as features by contrasts, and a row for each contrast."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from mvrfast._support.display import columns_of
from mvrfast._support.progress import Progress
from mvrfast._support.types import Columns
from mvrfast.comparison import Comparison, ContrastResult
from mvrfast.io._internal import (
    ByLibrary,
    Content,
    InParts,
    distinct,
    matrix_parts,
    table_parts,
    write_h5ad,
    write_parquet,
)
from mvrfast.report._internal import n_up
from mvrfast.workflow._outputs import BY_CONTRAST, CONTRASTS, NOTE_CODES, matrix_file

FORMAT_VERSION = 1
_DIGITS = 6
# These fall below the range of single precision.
_PROBABILITIES = ("pvalue", "qvalue", "local_fdr")


def matrix_files(result: Comparison, ids: list[str], kind: str, workers: int) -> dict[str, Content]:
    """They must be written in their order. Each matrix is in memory only while it is written."""
    matrices, samples = _Matrices(result, ids, kind), list(map(str, result.sample_checks.samples))
    files: dict[str, Content] = {CONTRASTS: matrices.summary}
    size = len(ids) * len(result.contrasts)
    if kind == "h5ad":
        files["results.h5ad"] = ByLibrary(matrices.write_results, size * len(BY_CONTRAST))
        files["normalized.h5ad"] = ByLibrary(matrices.write_normalized, result.normalized.size)
        return files

    def file(names: list[str], make: Callable[[], Any], digits: int | None = None) -> Content:
        if kind == "tsv":
            return InParts(
                lambda progress: matrix_parts(ids, names, make(), digits, workers, progress),
                len(names) * len(ids),
            )
        return ByLibrary(
            lambda path, _: parquet(path, [("id", ids), *zip(names, make(), strict=True)]),
            len(names) * len(ids),
        )

    parquet = partial(write_parquet, format_version=FORMAT_VERSION)
    for name in BY_CONTRAST:
        digits = None if name in ("significant", "note") else _DIGITS
        make = partial(matrices.by_contrast, name)
        files[matrix_file(name, kind)] = file(matrices.names, make, digits)
    files[NOTE_CODES] = InParts(matrices.note_table, 0)
    for name in ("group_means", "group_counts") if result.group_means else ():
        digits = _DIGITS if name == "group_means" else None
        make = partial(matrices.by_group, name)
        files[matrix_file(name, kind)] = file(matrices.groups, make, digits)
    files[matrix_file("features", kind)] = (
        matrices.features
        if kind == "tsv"
        else ByLibrary(lambda path, _: parquet(path, matrices.features), len(ids))
    )
    files[f"normalized.{kind}"] = file(samples, lambda: result.normalized)
    return files


@dataclass(frozen=True, eq=False)
class _Matrices:
    """`codes` numbers the notes on features, as they are met."""

    result: Comparison
    ids: list[str]
    kind: str
    codes: dict[str, int] = field(default_factory=lambda: {"": 0})

    @cached_property
    def names(self) -> list[str]:
        return distinct((x.name for x in self.result.contrasts), ["id"])

    @cached_property
    def groups(self) -> list[str]:
        return distinct(map(str, self.result.group_means), ["id"])

    @cached_property
    def features(self) -> Columns:
        annotations = self.result.annotations
        names = distinct(map(str, annotations), ["id"])
        return [("id", self.ids), *zip(names, map(list, annotations.values()), strict=True)]

    @cached_property
    def summary(self) -> Columns:
        rows = list(map(_summary_row, self.result.contrasts))
        columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        notes = ["; ".join(x.notes) for x in self.result.contrasts]
        return [("contrast", self.names), *columns.items(), ("notes", notes)]

    def by_contrast(self, name: str) -> Any:
        """Contrasts by features."""
        special = {"significant": np.int8, "note": np.int32}
        dtype = special.get(name, float if name in _PROBABILITIES else self._floats)
        read = self._note_codes if name == "note" else lambda x: getattr(x, name)
        return self._filled(self.result.contrasts, read, dtype)

    def by_group(self, name: str) -> Any:
        """Groups by features."""
        values: Mapping[Any, Any] = getattr(self.result, name)
        dtype = self._floats if name == "group_means" else np.int32
        return self._filled(list(self.result.group_means), values.__getitem__, dtype)

    def note_table(self, progress: Progress) -> Iterator[bytes]:
        return table_parts(
            [("code", np.arange(len(self.codes))), ("note", [*self.codes])], progress
        )

    def write_results(self, path: Path, progress: Progress) -> None:
        arrays: dict[str, Callable[[], Any]] = {
            "X" if name == "effect" else f"layers/{name}": partial(self.by_contrast, name)
            for name in BY_CONTRAST
        }
        for name in ("group_means", "group_counts") if self.groups else ():
            arrays[f"varm/{name}"] = partial(lambda name: self.by_group(name).T, name)

        def uns() -> dict[str, Any]:
            groups = list(self.result.group_means)
            return {"format_version": FORMAT_VERSION, "groups": groups, "notes": [*self.codes]}

        write_h5ad(path, self.summary, self.features, arrays, uns, progress)

    def write_normalized(self, path: Path, progress: Progress) -> None:
        checks, arrays = self.result.sample_checks, {"X": lambda: self.result.normalized}
        obs = [("sample", checks.samples), *columns_of(checks).items()]
        uns = {"format_version": FORMAT_VERSION}
        write_h5ad(path, obs, self.features, arrays, uns.copy, progress)

    @cached_property
    def _floats(self) -> type:
        """Single precision, unless the values' units would take effects out of its range."""
        size = np.fmax.reduce(np.abs(self.result.quantiles), axis=None)
        return np.float32 if self.kind != "tsv" and 1e-15 < size < 1e15 else float

    def _filled(self, rows: Sequence[Any], read: Callable[[Any], Any], dtype: Any) -> Any:
        matrix = np.empty((len(rows), len(self.ids)), dtype)
        with np.errstate(over="ignore"):
            for k, row in enumerate(rows):
                matrix[k] = read(row)
        return matrix

    def _note_codes(self, contrast: ContrastResult) -> Any:
        texts, codes = contrast.note, np.zeros(len(self.ids), np.int32)
        some = np.flatnonzero(texts.astype(bool))
        for text in dict.fromkeys(found := texts[some].tolist()):
            self.codes.setdefault(text, len(self.codes))
        codes[some] = np.fromiter(map(self.codes.__getitem__, found), np.int32, len(some))
        return codes


def _summary_row(contrast: ContrastResult) -> dict[str, Any]:
    n_called, false = int(contrast.significant.sum()), contrast.false_discoveries
    up = n_up(contrast) if contrast.contrast_df == 1 else None
    low, high = false.interval(0.9) if false else (np.nan, np.nan)
    optional = {
        "false_discoveries": false and false.mean,
        "false_low": low,
        "false_high": high,
        "changed_share": contrast.changed_share,
        "prior_df": contrast.prior_df,
        "null_width": contrast.null and contrast.null.width,
    }
    return {
        "statistic": "F" if up is None else "t",
        "n_tested": int((~np.isnan(contrast.qvalue)).sum()),
        "n_significant": n_called,
        "n_up": up or 0,
        "n_down": 0 if up is None else n_called - up,
        "n_one_group_only": int(contrast.one_group_only.sum()),
    } | {name: np.nan if value is None else value for name, value in optional.items()}
