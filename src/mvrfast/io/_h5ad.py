"""An h5ad file whose rows are the samples."""

import io
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np

from mvrfast._support.errors import InputError
from mvrfast.io import _limits
from mvrfast.io._anndata import Annotated, guarded, texts
from mvrfast.io._bytes import HDF5, checksum_beside, read_content
from mvrfast.io._source import Loaded, ReadSettings, Source

_SUM_THEM = (
    "; if its rows are single cells, sum them for each donor with compare --pseudobulk COLUMN or "
    "mvrfast.pseudobulk, which read it in parts"
)


def is_hdf5(path: Path) -> bool:
    """False for a pipe, which can be read only once."""
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(len(HDF5)) == HDF5
    return False


def check_h5ad(path: Path, options: ReadSettings) -> None:
    """Refuse one that is too large, before any time goes into reading it."""
    if path.stat().st_size > _limits.BYTES:
        raise InputError(f"{_limits.too_large(path, _limits.BYTES, 'bytes')}{_SUM_THEM}")
    with path.open("rb") as stream, guarded(path), Annotated.in_file(path, stream) as data:
        _check_shape(path, data.matrix(data.key_of(options.columns)).shape)


@contextmanager
def open_cells(path: Path, hashed: bool) -> Iterator[tuple[Annotated, Callable[[], str]]]:
    """A file of any size, and a function that gives its checksum if it is to be `hashed`."""
    with ExitStack() as stack:
        stream: IO[bytes]
        if is_hdf5(path):
            stream = stack.enter_context(path.open("rb"))
            checksum = stack.enter_context(checksum_beside(path)) if hashed else lambda: ""
        else:
            # One that is packed as a whole, or piped in, has no parts to read.
            content, known = read_content(path)
            if not content.startswith(HDF5):
                raise InputError(
                    f"only the cells of an h5ad file can be summed, and {path} is none; save "
                    "them with AnnData's write_h5ad"
                )
            stream, checksum = io.BytesIO(content), lambda: known
        with guarded(path):
            data = stack.enter_context(Annotated.in_file(path, stream))
        yield data, checksum


def read_h5ad(path: Path, content: bytes, options: ReadSettings) -> Source:
    """Read X, or the layer that `columns` names, with obs and var. The rest is left unread."""
    with guarded(path), Annotated.in_file(path, io.BytesIO(content)) as data:
        key = data.key_of(options.columns)
        matrix = data.matrix(key)
        _check_shape(path, matrix.shape)
        _limits.check(path, matrix.data.size, _limits.CELLS, "cells")
        obs, features = data.whole_obs(), data.features(key, options.id_column)

    def load(chosen: list[int]) -> Loaded:
        labels = np.full(len(obs), len(chosen))
        labels[chosen] = np.arange(len(chosen))
        with guarded(path), Annotated.in_file(path, io.BytesIO(content)) as again:
            values = again.matrix(key).sums(labels, len(chosen))[0]
        if np.isinf(values).any():
            raise InputError(f"{path} has infinite values; make them NaN if they are missing")
        return replace(features, X=values)

    names = texts(obs.index)
    source = Source(f"h5ad, {key}", names, dict(enumerate(names)), load)
    source.annotations = {str(name): dict(enumerate(texts(column))) for name, column in obs.items()}
    return source


def _check_shape(path: Path, shape: tuple[int, ...]) -> None:
    if shape[0] * shape[1] > _limits.CELLS:
        raise InputError(
            f"{path} is too large: it has {shape[0]:,} rows of {shape[1]:,} features, and the "
            f"limit is {_limits.CELLS:,} values{_SUM_THEM}"
        )
