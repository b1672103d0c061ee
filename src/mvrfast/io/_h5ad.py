"""AnnData's h5ad files."""

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from mvrfast._support.errors import InputError, listed, missing_extra
from mvrfast._support.process import own_settings
from mvrfast._support.types import Floats
from mvrfast.io import _limits
from mvrfast.io._source import Loaded, ReadSettings, Source


def read_h5ad(path: Path, content: bytes, options: ReadSettings) -> Source:
    """Read X, or the layer that `columns` names, with obs and var. The rest is left unread."""
    try:
        import anndata.io
        import h5py
    except ImportError:
        raise missing_extra(f"reading {path}", "anndata") from None
    try:
        with h5py.File(io.BytesIO(content), "r") as file, own_settings():
            warnings.simplefilter("ignore")
            if "obs" not in file or "var" not in file:
                raise InputError(f"{path} is an HDF5 file, but no h5ad")
            layers = list(file.get("layers", ()))
            key = f"layers/{options.columns}" if options.columns else "X"
            if key not in file:
                raise InputError(
                    f"{path} has no {key}; choose a layer as the columns: {listed(layers)}"
                )
            for name in (key, "obs", "var"):
                _check_size(path, file[name])
            if hasattr(file["obs"], "keys"):
                obs, var, stored = (anndata.io.read_elem(file[x]) for x in ("obs", "var", key))
            else:
                _check_size(path, file)
                obs, var, stored = _old_layout(content, options.columns)
        if stored.shape != (len(obs), len(var)) or 0 in stored.shape:
            raise InputError(f"{path} has {len(obs)} x {len(var)} names, and {stored.shape} values")
        if hasattr(stored, "check_format"):
            stored.check_format()
        X: Floats = np.asarray(stored.toarray() if hasattr(stored, "toarray") else stored, float)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Damage surfaces as almost any type.
        raise InputError(f"{path} is a damaged or very old h5ad file: {error}") from None
    if options.id_column is not None and options.id_column not in var:
        raise InputError(f"{path} has no var column {options.id_column!r}, only {listed(var)}")
    features = _texts(var.index if options.id_column is None else var[options.id_column])
    symbols = [
        name for name in ("gene_symbols", "gene_symbol", "gene_name", "feature_name") if name in var
    ]

    def load(chosen: list[int]) -> Loaded:
        if np.isinf(values := X[chosen]).any():
            raise InputError(f"{path} has infinite values; make them NaN if they are missing")
        described = {str(name): _texts(var[name]) for name in var if name not in symbols[:1]}
        return Loaded(values, features, _texts(var[symbols[0]]) if symbols else None, (), described)

    names = _texts(obs.index)
    source = Source(f"h5ad, {key}", names, dict(enumerate(names)), load)
    source.annotations = {
        str(name): dict(enumerate(_texts(column))) for name, column in obs.items()
    }
    return source


def _old_layout(content: bytes, layer: str | None) -> tuple[Any, Any, Any]:
    """Before anndata 0.7, only its reader of whole files knows where things are."""
    import anndata

    whole = anndata.read_h5ad(io.BytesIO(content))
    return whole.obs, whole.var, whole.layers[layer] if layer else whole.X


def _check_size(path: Path, element: Any) -> None:
    """Compressed or sparse data can declare any size."""
    if hasattr(element, "nbytes"):
        _limits.check(path, element.size, _limits.CELLS, "cells")
        _limits.check(path, element.nbytes, _limits.BYTES, "bytes, once unpacked")
        return
    n_cells = np.prod(np.array(element.attrs.get("shape", 0), float))
    _limits.check(path, int(n_cells), _limits.CELLS, "cells")
    for child in element.values():
        _check_size(path, child)


def _texts(column: Any) -> list[str]:
    return ["" if gap else str(cell) for cell, gap in zip(column, column.isna(), strict=True)]
