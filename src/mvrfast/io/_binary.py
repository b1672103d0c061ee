"""Writes matrices as Parquet or AnnData files, each from an array that is made when it is due."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from mvrfast._support.errors import missing_extra
from mvrfast._support.progress import Progress
from mvrfast._support.types import Columns

_EXTRAS = {"parquet": ("pyarrow", "parquet"), "h5ad": ("anndata", "anndata")}
_NOT_IN_HDF5 = re.compile("[\0\ud800-\udfff]")


def check_can_write(kind: str) -> None:
    if kind in _EXTRAS and not find_spec(_EXTRAS[kind][0]):
        raise missing_extra(f"writing {kind} files", _EXTRAS[kind][1])


def distinct(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """A name that has been used gets a number, since columns are found by their names."""
    used, found = set(taken), []
    for name in names:
        free, n = name, 1
        while free in used:
            free = f"{name} ({(n := n + 1)})"
        used.add(free)
        found.append(free)
    return found


def write_parquet(path: Path, columns: Columns, format_version: int) -> None:
    """NaN becomes null. Arrays are not copied, and are written a column at a time."""
    import pyarrow
    import pyarrow.parquet

    arrays = [
        pyarrow.array(x, from_pandas=True)
        if isinstance(x, np.ndarray) and x.dtype != object
        else pyarrow.array(list(map(str, x)), pyarrow.string())
        for _, x in columns
    ]
    names = distinct(name for name, _ in columns)
    table = pyarrow.table(arrays, names, metadata={"mvrfast_format_version": str(format_version)})
    floats = any(pyarrow.types.is_floating(x.type) for x in arrays)
    pyarrow.parquet.write_table(table, path, use_dictionary=not floats, write_statistics=False)


def write_h5ad(
    path: Path,
    obs: Columns,
    var: Columns,
    arrays: Mapping[str, Callable[[], Any]],
    uns: Callable[[], Mapping[str, Any]],
    progress: Progress,
) -> None:
    """The first columns of `obs` and `var` are their names. `arrays` are by key, as "layers/se"."""
    import h5py
    from anndata.io import write_elem

    # Through a Python file, a full disk is an OSError like any other.
    with path.open("w+b") as raw, h5py.File(raw, "w") as file:
        file.attrs.update({"encoding-type": "anndata", "encoding-version": "0.1.0"})
        write_elem(file, "obs", _frame(obs))
        write_elem(file, "var", _frame(var))
        for name in ("layers", "obsm", "varm", "obsp", "varp"):
            write_elem(file, name, {})
        for k, (key, make) in enumerate(arrays.items(), start=1):
            write_elem(file, key, make())
            progress(k / len(arrays))
        write_elem(
            file, "uns", {key: _texts(x) if isinstance(x, list) else x for key, x in uns().items()}
        )


def _frame(columns: Columns) -> Any:
    import pandas as pd

    (_, index), *rest = columns
    # In HDF5, a slash would make a folder, and a dot stands for the folder itself.
    plain = (name.replace("/", "_") for name in _texts([name for name, _ in rest]))
    names = distinct(plain, ["_index", ".", ""])
    rows = pd.Index(_texts(index), dtype=object)
    cells = (x if isinstance(x, np.ndarray) and x.dtype != object else _texts(x) for _, x in rest)
    series = (pd.Series(x, rows, x.dtype) for x in cells)
    return pd.DataFrame(dict(zip(names, series, strict=True)), rows)


def _texts(cells: Sequence[Any]) -> Any:
    return np.array([_NOT_IN_HDF5.sub("\N{REPLACEMENT CHARACTER}", str(x)) for x in cells], object)
