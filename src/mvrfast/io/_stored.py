"""An AnnData's matrix, on disk or in memory, whose rows are summed a part at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvrfast._core import require_memory
from mvrfast._support.progress import SILENT, Progress
from mvrfast._support.sampling import spread_over
from mvrfast._support.types import Floats, Indices

# Values that are read at once, and that are added at once. The second stay in the cache.
_READ, _ADDED = 1 << 21, 1 << 16
_N_GLIMPSES, _GLIMPSE = 16, 4096


@dataclass(frozen=True, eq=False)
class StoredMatrix:
    """Dense, unless it has `indices` and `indptr`. The arrays may be datasets of an HDF5 file.

    Nothing in it is trusted, and SciPy's loops check no index, so they never see it. Damage
    raises a ValueError.
    """

    shape: tuple[int, ...]
    data: Any
    indices: Any = None
    indptr: Any = None
    by_rows: bool = True

    @classmethod
    def of(cls, X: Any) -> "StoredMatrix":
        # That of a backed AnnData.
        X = getattr(X, "group", X)
        if hasattr(X, "keys") and hasattr(X, "attrs"):
            kind = X.attrs.get("encoding-type", X.attrs.get("h5sparse_format"))
            kind = kind.decode() if isinstance(kind, bytes) else str(kind)
            if not kind.startswith(("csr", "csc")):
                raise ValueError(f"its matrix is stored as {kind!r}, not as CSR or CSC")
            shape = tuple(map(int, X.attrs.get("shape", X.attrs.get("h5sparse_shape"))))
            return cls(shape, X["data"], X["indices"], X["indptr"], kind.startswith("csr"))
        if hasattr(X, "tocsr"):
            X = X if X.format in ("csr", "csc") else X.tocsr()
            return cls(X.shape, X.data, X.indices, X.indptr, X.format == "csr")
        return cls(X.shape, X)

    def __post_init__(self) -> None:
        if self.data.dtype.kind not in "biuf":
            raise ValueError(f"its values are of the type {self.data.dtype}, not real numbers")

    def glimpse(self) -> Floats:
        """Some values other than 0, from all over it."""
        if self.indptr is None:
            step = max(1, _GLIMPSE // self.shape[1])
            parts = [self.data[at : at + step] for at in spread_over(self.shape[0], _N_GLIMPSES)]
        else:
            starts = spread_over(max(len(self.data) - _GLIMPSE, 1), _N_GLIMPSES)
            parts = [self.data[at : at + _GLIMPSE] for at in starts]
        values = np.concatenate([np.asarray(part, float).ravel() for part in parts])
        return np.asarray(values[values != 0])

    def sums(
        self, labels: Indices, n_sums: int, progress: Progress = SILENT
    ) -> tuple[Floats, bool]:
        """Add row i to sum `labels[i]`, unless that is `n_sums`. Also says if any value is below 0.

        The sums are doubles, which hold whole numbers far beyond the stored types.
        """
        require_memory(f"{n_sums:,} samples", 8.0 * (n_sums + 1) * self.shape[1])
        sums, negative = np.zeros((n_sums + 1, self.shape[1])), False
        add = self._add_dense if self.indptr is None else self._add_sparse
        with np.errstate(invalid="ignore", over="ignore"):
            for values, share in add(sums, labels):
                negative |= bool(values.min() < 0)
                progress(share)
        return sums[:-1], negative

    def _add_dense(self, sums: Floats, labels: Indices) -> Iterator[tuple[Any, float]]:
        """Gives each part's values, and the share that is done."""
        from scipy import sparse

        n_rows, n_columns = self.shape
        tall, wide = _chunks(self.data) or (1, n_columns)
        width = min(_in_whole(wide, _READ // tall), n_columns)
        height = _in_whole(tall, _READ // width)
        for top in range(0, n_rows, height):
            present, places = np.unique(labels[top : top + height], return_inverse=True)
            members = sparse.csr_array((np.ones(len(places)), (places, np.arange(len(places)))))
            for left in range(0, n_columns, width):
                values = np.asarray(self.data[top : top + height, left : left + width], float)
                sums[present, left : left + width] += members @ values
                yield values, top / n_rows

    def _add_sparse(self, sums: Floats, labels: Indices) -> Iterator[tuple[Any, float]]:
        n_lines, n_across = self.shape if self.by_rows else self.shape[::-1]
        bounds, flat = self._bounds(n_lines), sums.reshape(-1)
        row_starts = labels * self.shape[1]
        line_starts = row_starts if self.by_rows else np.arange(n_lines)
        for start, indices, values in self._parts(int(bounds[-1])):
            if indices.min() < 0 or indices.max() >= n_across:
                kind = "features" if self.by_rows else "rows"
                raise ValueError(f"its matrix has indices outside its {n_across:,} {kind}")
            end = start + len(values)
            first, last = bounds.searchsorted(start, "right") - 1, bounds.searchsorted(end)
            lengths = np.diff(bounds[first : last + 1].clip(start, end))
            places = np.repeat(line_starts[first:last], lengths)
            places += indices.astype(np.intp) if self.by_rows else row_starts.take(indices)
            np.add.at(flat, places, values.astype(float))
            yield values, end / bounds[-1]

    def _bounds(self, n_lines: int) -> Indices:
        """Where each row, or column, starts among the values."""
        if any(x.ndim != 1 or x.dtype.kind not in "iu" for x in (self.indices, self.indptr)):
            raise ValueError("the indices of its matrix are not whole numbers")
        if len(self.indptr) == n_lines + 1 and self.data.shape == self.indices.shape:
            bounds = np.asarray(self.indptr[:]).astype(np.intp)
            ordered = (bounds[1:] >= bounds[:-1]).all()
            if ordered and bounds[0] == 0 and bounds[-1] == len(self.data):
                return bounds
        raise ValueError("the indptr, indices and data of its matrix do not fit together")

    def _parts(self, n_values: int) -> Iterator[tuple[int, Any, Any]]:
        step = _in_whole(max(*_chunks(self.data), *_chunks(self.indices), 1), _READ)
        for start in range(0, n_values, step):
            indices, values = (x[start : start + step] for x in (self.indices, self.data))
            for at in range(0, len(values), _ADDED):
                yield start + at, indices[at : at + _ADDED], values[at : at + _ADDED]


def _chunks(array: Any) -> tuple[int, ...]:
    return tuple(getattr(array, "chunksize", None) or getattr(array, "chunks", None) or ())


def _in_whole(chunk: int, wanted: int) -> int:
    """A compressed chunk that two parts shared would be unpacked twice."""
    return chunk * max(1, wanted // chunk)
