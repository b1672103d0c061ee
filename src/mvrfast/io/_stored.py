"""An AnnData's matrix, on disk or in memory, whose rows are summed a part at a time."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvrfast._core import require_memory
from mvrfast._support.progress import SILENT, Progress
from mvrfast._support.sampling import spread_over
from mvrfast._support.types import Floats, Indices

# Values that are read at once; the same where rows are sorted; and those that stay in the cache.
_READ, _SORTED, _ADDED = 1 << 21, 1 << 24, 1 << 17
_N_GLIMPSES, _GLIMPSE = 16, 4096


@dataclass(frozen=True, eq=False)
class StoredMatrix:
    """Dense, unless it has `indices` and `indptr`. The arrays may be datasets of an HDF5 file.

    Nothing in it is trusted: SciPy's loops check no index, and would crash. Damage raises a
    ValueError.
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
        add = self._add_rows if self.by_rows else self._add_columns
        add = self._add_dense if self.indptr is None else add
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

    def _add_rows(self, sums: Floats, labels: Indices) -> Iterator[tuple[Any, float]]:
        """A part's rows are added sum by sum, so that each sum comes into the cache once."""
        from scipy import sparse

        for first, bounds, indices, values, share in self._parts(self.shape[0], _SORTED):
            own = labels[first : first + len(bounds) - 1]
            # SciPy only copies these rows, and follows none of their indices.
            arrays = (
                values,
                indices,
                bounds.astype(indices.dtype if len(values) < 2**31 else np.int64),
            )
            part = sparse.csr_array(arrays, (len(own), self.shape[1]))
            order = np.argsort(own, kind="stable")
            for rows in np.array_split(order, min(len(values) // _ADDED + 1, len(order))):
                if (some := part[rows]).nnz:
                    _add_sorted(sums, own[rows], some)
                    yield some.data, share

    def _add_columns(self, sums: Floats, labels: Indices) -> Iterator[tuple[Any, float]]:
        # Those of a million cells then fit the cache.
        small = labels.astype(np.min_scalar_type(len(sums)))
        for first, bounds, indices, values, share in self._parts(self.shape[1], _READ):
            for k, (start, end) in enumerate(itertools.pairwise(bounds.tolist())):
                if end > start:
                    own = small.take(_within(indices[start:end], self.shape[0], "rows"))
                    np.add.at(sums[:, first + k], own, values[start:end].astype(float))
            yield values, share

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

    def _parts(self, n_lines: int, size: int) -> Iterator[tuple[int, Indices, Any, Any, float]]:
        """Each part's first line, its own indptr, indices and values, and the share that is done.

        A line is a row or a column, and may go on in the next part, which overwrites this one.
        """
        bounds, n_values = self._bounds(n_lines), len(self.data)
        step = _in_whole(max([*_chunks(self.data), *_chunks(self.indices), 1]), size)
        require_memory("a part of the matrix", 16.0 * min(step, n_values))
        narrow = np.can_cast(self.indices.dtype, np.int32)
        indices = np.empty(min(step, n_values), np.int32 if narrow else np.int64)
        values = np.empty(len(indices), np.promote_types(self.data.dtype, np.float32))
        for start in range(0, n_values, step):
            end = min(start + step, n_values)
            first, last = int(bounds.searchsorted(start, "right")) - 1, bounds.searchsorted(end)
            yield (
                first,
                bounds[first : last + 1].clip(start, end) - start,
                _read(self.indices, start, indices[: end - start]),
                _read(self.data, start, values[: end - start]),
                end / n_values,
            )


def _add_sorted(sums: Floats, labels: Indices, rows: Any) -> None:
    """Add the rows of a CSR matrix, whose labels rise."""
    from scipy import sparse

    n_features, values = sums.shape[1], rows.data.astype(float)
    indices = _within(rows.indices, n_features, "features")
    starts = np.flatnonzero(np.diff(labels, prepend=-1))
    if len(starts) * n_features > 2 * len(values):
        places = np.repeat(labels * n_features, np.diff(rows.indptr))
        np.add.at(sums.reshape(-1), places + indices, values)
        return
    # Where the values fill most of a sum, this is quicker. toarray adds those of one place.
    bounds = rows.indptr[np.append(starts, len(labels))]
    joined = sparse.csr_array((values, indices, bounds), (len(starts), n_features)).toarray()
    for label, row in zip(labels[starts].tolist(), joined, strict=True):
        sums[label] += row


def _read(array: Any, start: int, room: Any) -> Any:
    """Memory that is used again is far quicker to fill than new memory."""
    wanted = slice(start, start + len(room))
    if hasattr(array, "read_direct") and array.dtype == room.dtype:
        array.read_direct(room, wanted)
    else:
        room[:] = array[wanted]
    return room


def _within(indices: Any, n: int, kind: str) -> Any:
    # Without their sign, negative ones are the largest.
    if indices.view(f"u{indices.itemsize}").max() >= n:
        raise ValueError(f"its matrix has indices outside its {n:,} {kind}")
    return indices


def _chunks(array: Any) -> tuple[int, ...]:
    return tuple(getattr(array, "chunksize", None) or getattr(array, "chunks", None) or ())


def _in_whole(chunk: int, wanted: int) -> int:
    """A compressed chunk that two parts shared would be unpacked twice."""
    return chunk * max(1, wanted // chunk)
