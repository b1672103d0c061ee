"""Parquet files: a long one in batches, and a wide one as text for the other readers."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from mvrfast._support.errors import InputError, missing_extra
from mvrfast._support.notes import Note
from mvrfast._support.progress import Progress
from mvrfast._support.types import Floats, Indices
from mvrfast.io import _limits
from mvrfast.io._grid import Grid

_BATCH_ROWS = 65_536


class Parquet:
    def __init__(self, path: Path, file: IO[bytes]) -> None:
        try:
            import pyarrow.parquet
        except ImportError:
            raise missing_extra(f"reading {path}", "parquet") from None
        self.path = path
        with _reading(path):
            self._file = pyarrow.parquet.ParquetFile(file, buffer_size=1 << 20)
            self.headings: list[str] = self._file.schema_arrow.names

    def batches(self, progress: Progress) -> Iterator["ArrowBatch"]:
        with _reading(self.path):
            _limits.check(self.path, self._file.metadata.num_rows, _limits.LONG_ROWS, "rows")
            n_before = 0
            for batch in self._file.iter_batches(_BATCH_ROWS, use_threads=False):
                yield ArrowBatch(self.path, batch, n_before)
                n_before += len(batch)
                progress(n_before / max(self._file.metadata.num_rows, 1))

    def grid(self) -> Grid:
        import pyarrow as pa
        import pyarrow.csv

        with _reading(self.path):
            about, schema = self._file.metadata, self._file.schema_arrow
            _limits.check(self.path, about.num_rows, _limits.ROWS, "lines")
            _limits.check(self.path, about.num_rows * about.num_columns, _limits.CELLS, "cells")
            size = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
            _limits.check(self.path, size, _limits.BYTES, "bytes, once unpacked")
            # pandas stores its index last.
            index = (schema.pandas_metadata or {}).get("index_columns", [])
            order = sorted(range(len(schema)), key=lambda at: self.headings[at] not in index)
            names = [
                "" if x.startswith("__index_level_") else x
                for x in (self.headings[at] for at in order)
            ]
            text, first = io.BytesIO(), True
            for batch in self._file.iter_batches(max(1, _BATCH_ROWS * 16 // len(order))):
                # Widened first, a short float keeps all its bits as text.
                columns = [
                    x.cast(pa.float64()) if pa.types.is_floating(x.type) else x
                    for x in batch.columns
                ]
                options = pyarrow.csv.WriteOptions(include_header=first, delimiter="\t")
                pyarrow.csv.write_csv(pa.table([columns[at] for at in order], names), text, options)
                _limits.check(self.path, text.tell(), _limits.BYTES, "bytes, once unpacked")
                first = False
        return Grid(self.path, text.getvalue().decode(errors="replace").encode(), "\t")


class ArrowBatch:
    def __init__(self, path: Path, batch: Any, n_before: int) -> None:
        self._path, self._batch, self._n_before = path, batch, n_before
        self.notes: list[Note] = []

    def __len__(self) -> int:
        return len(self._batch)

    def texts(self, column: str, rows: Indices) -> list[str]:
        with _reading(self._path):
            coded = self._batch[column].take(rows).cast("string").fill_null("").dictionary_encode()
            distinct = np.array(coded.dictionary.to_pylist(), object)
            return list(distinct[coded.indices.to_numpy()])

    def values(self, column: str, rows: Indices) -> Floats:
        values = self.scores(column)[rows]
        if np.isinf(values).any():
            problem = f"{column!r} is infinite; make it null if it is missing"
            raise self.error(int(rows[np.isinf(values).argmax()]), problem)
        return values

    def scores(self, column: str) -> Floats:
        with _reading(self._path, f"has something other than numbers in {column!r}"):
            numbers = self._batch[column].cast("float64", safe=False)
            return np.array(numbers.to_numpy(zero_copy_only=False), float)

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self._path}, row {self._n_before + row + 1}: {problem}")


@contextmanager
def _reading(
    path: Path, problem: str = "is a damaged Parquet file, or no flat table"
) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # Damage surfaces as almost any type, MemoryError among them.
        raise InputError(f"{path} {problem}: {error}") from None
