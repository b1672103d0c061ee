"""Takes values and labels out of the arrays, DataFrames and AnnData that users pass."""

from typing import Any

import numpy as np

from mvrfast._core import require_memory
from mvrfast._support.errors import InputError, counted, listed
from mvrfast._support.notes import Note
from mvrfast._support.types import Floats
from mvrfast._support.validate import as_matrix

# Sums of squares must stay far inside the range of a double.
_LARGEST = 1e100


def as_values(X: Any, log2: bool) -> tuple[Floats, tuple[Note, ...]]:
    """Check a matrix of samples by features and, if asked, take its logarithm."""
    values = as_matrix(
        "X", _dense(X) if is_anndata(X) else X, ("sample", "feature"), allow_nan=True
    )
    if not log2:
        return values, ()
    require_memory("log2", 2.2 * values.nbytes)
    if n_negative := int((values < 0).sum()):
        raise InputError(
            f"cannot take log2 of {counted(n_negative, 'negative value')} (the lowest is "
            f"{np.nanmin(values):g}); if the data are logged already, leave log2 off; if they are "
            "background-subtracted, use compare without it, which takes values up to 0 as missing"
        )
    zero = values == 0
    note = Note("zeros_missing", f"log2: {counted(int(zero.sum()), 'zero')} treated as missing")
    return np.log2(np.where(zero, np.nan, values)), (note,) if zero.any() else ()


def check_range(values: Floats) -> None:
    largest = max(np.nanmax(values, initial=0.0), -np.nanmin(values, initial=0.0))
    if largest > _LARGEST or 0 < largest < 1 / _LARGEST:
        raise InputError(
            f"the largest magnitude in the data is {largest:.3g}; rescale them so that it "
            f"lies between {1 / _LARGEST:g} and {_LARGEST:g}"
        )


def sample_index(X: Any) -> Any:
    """The row labels of a DataFrame or AnnData, or None."""
    if is_anndata(X):
        return X.obs_names
    return X.index if hasattr(X, "columns") and hasattr(X, "loc") else None


def feature_index(X: Any) -> Any:
    if is_anndata(X):
        return X.var_names
    # In a pyarrow table, `columns` are the values.
    return X.column_names if hasattr(X, "column_names") else getattr(X, "columns", None)


def annotations_of(data: Any) -> Any:
    """An AnnData's obs. Its `raw` has none."""
    return data.obs if hasattr(data, "obs") else data.var.iloc[:0, :0]


def is_anndata(X: Any) -> bool:
    return hasattr(X, "obs_names") and hasattr(X, "var_names")


def _dense(data: Any) -> Any:
    if data.X is None:
        layers = listed(getattr(data, "layers", ()))
        raise InputError(f"the AnnData has no X; set it to one of the layers {layers}")
    values = data.X[:] if getattr(data, "isbacked", False) else data.X
    if not hasattr(values, "toarray"):
        return values
    task = "the AnnData as a dense matrix, which pseudobulk would sum without,"
    require_memory(task, 8 * values.shape[0] * values.shape[1])
    return values.toarray()
