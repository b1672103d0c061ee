"""The parts of an AnnData that are used, from an h5ad file or an object."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from mvrfast._support.errors import InputError, listed, missing_extra
from mvrfast._support.process import own_settings
from mvrfast._support.types import Floats
from mvrfast.io import _limits
from mvrfast.io._source import Loaded
from mvrfast.io._stored import StoredMatrix

_SYMBOLS = ("gene_symbols", "gene_symbol", "gene_name", "feature_name")
_RAW = "raw/X"


@dataclass(frozen=True, eq=False)
class Annotated:
    """`path` is None for an object. `matrices` go by their place in a file, as in "layers/a".

    `obs`, `var` and `raw_var` are DataFrames, or their groups in the file.
    """

    path: Path | None
    matrices: dict[str, Any]
    obs: Any
    var: Any
    raw_var: Any

    @classmethod
    def of(cls, data: Any, path: Path | None = None) -> "Annotated":
        matrices = {f"layers/{name}": X for name, X in data.layers.items() if name is not None}
        if not data.isbacked or "X" in data.file:
            matrices["X"] = data.X
        if data.raw is not None:
            matrices[_RAW] = data.raw.X
        present = {key: X for key, X in matrices.items() if X is not None}
        return cls(path, present, data.obs, data.var, getattr(data.raw, "var", None))

    @classmethod
    @contextmanager
    def in_file(cls, path: Path, stream: IO[bytes]) -> Iterator["Annotated"]:
        """HDF5 would crash the interpreter as it ends, if the file were still open then."""
        try:
            import anndata.io  # noqa: F401
            import h5py
        except ImportError:
            raise missing_extra(f"reading {path}", "anndata") from None
        # Whole chunks are read, each once, so a cache of them would only add a copy.
        with h5py.File(stream, "r", rdcc_nbytes=0) as file:
            yield cls._of_file(path, file, stream)

    @classmethod
    def _of_file(cls, path: Path, file: Any, stream: IO[bytes]) -> "Annotated":
        import anndata

        if "obs" not in file or "var" not in file:
            raise InputError(f"{path} is an HDF5 file, but no h5ad")
        if not hasattr(file["obs"], "keys"):
            # Before anndata 0.7, only its reader of whole files knows where things are.
            _check_size(path, file)
            _limits.check(path, stream.seek(0, io.SEEK_END), _limits.BYTES, "bytes")
            stream.seek(0)
            with _quietly():
                return cls.of(anndata.read_h5ad(io.BytesIO(stream.read())), path)
        keys = ["X", *(f"layers/{name}" for name in file.get("layers", ())), _RAW]
        matrices = {key: file[key] for key in keys if _holds(file, key)}
        raw_var = file["raw/var"] if _RAW in matrices else None
        return cls(path, matrices, file["obs"], file["var"], raw_var)

    @property
    def name(self) -> str:
        return str(self.path or "the AnnData")

    @property
    def layers(self) -> dict[str, str]:
        """The key of each matrix, by the name that chooses it. A layer may be called "raw"."""
        names = {key.removeprefix("layers/"): key for key in self.matrices if key != _RAW}
        return names | {_RAW if "raw" in names else "raw": _RAW} if _RAW in self.matrices else names

    def key_of(self, layer: str | None) -> str:
        if (key := self.layers.get(layer or "X", layer)) in self.matrices:
            return str(key)
        raise InputError(
            f"{self.name} has no {f'layer {layer!r}' if layer else 'X'}; choose a layer as the "
            f"columns: {listed(self.layers, 12) or 'it has none'}"
        )

    def matrix(self, key: str) -> StoredMatrix:
        matrix = StoredMatrix.of(self.matrices[key])
        shape = _n_rows(self.obs), _n_rows(self.raw_var if key == _RAW else self.var)
        if matrix.shape != shape or 0 in shape:
            raise InputError(
                f"{self.name} has {shape[0]} x {shape[1]} names, and {matrix.shape} values"
            )
        return matrix

    def whole_obs(self) -> Any:
        return self._read(self.obs)

    def obs_columns(self) -> dict[str, Any]:
        """For `column`. A million cells' columns are large, so they are read one at a time."""
        if _is_group(self.obs) and self.obs.attrs.get("encoding-version") == "0.2.0":
            return {str(name): self.obs[name] for name in self.obs.attrs["column-order"]}
        return {str(name): column.values for name, column in self.whole_obs().items()}

    def column(self, stored: Any) -> Any:
        if len(column := self._read(stored)) != _n_rows(self.obs):
            raise ValueError("the columns of obs differ in length")
        return column

    def features(self, key: str, id_column: str | None) -> Loaded:
        """All but the values."""
        var = self._read(self.raw_var if key == _RAW else self.var)
        if id_column is not None and id_column not in var:
            raise InputError(f"{self.name} has no var column {id_column!r}, only {listed(var)}")
        ids = texts(var.index if id_column is None else var[id_column])
        symbols = next((name for name in _SYMBOLS if name in var), None)
        described = {str(name): texts(var[name]) for name in var if name != symbols}
        no_values: Floats = np.empty((0, len(ids)))
        return Loaded(no_values, ids, texts(var[symbols]) if symbols else None, (), described)

    def _read(self, element: Any) -> Any:
        if self.path is None or not hasattr(element, "file") or hasattr(element, "iloc"):
            return element
        import anndata.io

        _check_size(self.path, element)
        with _quietly():
            return anndata.io.read_elem(element)


@contextmanager
def guarded(path: Path | None) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Damage surfaces as almost any type.
        what = f"{path} is a damaged or very old h5ad file" if path else "the AnnData is unusable"
        raise InputError(f"{what}: {error}") from None


def texts(column: Any) -> list[str]:
    return ["" if gap else str(cell) for cell, gap in zip(column, column.isna(), strict=True)]


@contextmanager
def _quietly() -> Iterator[None]:
    with own_settings():
        warnings.simplefilter("ignore")
        yield


def _holds(file: Any, key: str) -> bool:
    """What an AnnData lacks may be stored as a dataset without a shape."""
    for name in key.split("/"):
        if not hasattr(file, "keys") or name not in file:
            return False
        file = file[name]
    return getattr(file, "shape", ()) is not None


def _is_group(frame: Any) -> bool:
    return not hasattr(frame, "iloc")


def _n_rows(frame: Any) -> int:
    if not _is_group(frame):
        return len(frame)
    index = frame[frame.attrs["_index"]]
    if hasattr(index, "keys"):
        index = index["codes" if "codes" in index else "values"]
    return len(index)


def _check_size(path: Path, element: Any) -> None:
    """Compressed or sparse data can declare any size."""
    if hasattr(element, "nbytes"):
        _limits.check(path, element.size or 0, _limits.CELLS, "cells")
        _limits.check(path, element.nbytes, _limits.BYTES, "bytes, once unpacked")
        return
    n_cells = np.prod(np.array(element.attrs.get("shape", 0), float))
    _limits.check(path, int(n_cells), _limits.CELLS, "cells")
    for child in element.values():
        _check_size(path, child)
