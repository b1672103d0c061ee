"""`pseudobulk`: from single cells to samples."""

import os
from collections.abc import Iterable
from typing import Any, Literal

from mvrfast._support.errors import InputError, listed
from mvrfast._support.matrices import is_anndata
from mvrfast._support.notes import warn_all
from mvrfast._support.progress import tracking
from mvrfast._support.types import Reporter
from mvrfast._support.validate import as_count, check_choice
from mvrfast.io._anndata import Annotated, guarded
from mvrfast.io._levels import with_enough_cells
from mvrfast.io._source import ReadSettings, Summing
from mvrfast.io._table import PathLike, Table, check_texts, read, sum_cells


def pseudobulk(
    data: Any,
    by: str | Iterable[str],
    *,
    layer: str | None = None,
    samples: PathLike | None = None,
    group_column: str | None = None,
    id_column: str | None = None,
    min_cells: int | None = None,
    scale: Literal["auto", "counts"] = "auto",
    progress: bool | Reporter = False,
) -> Table:
    """Sum the counts of single cells into samples, which :func:`compare` can test.

    The matrix is read in parts, and never made dense. Cells without a label are left out, with a
    warning. The table's `annotations` have the columns of ``obs`` that are constant within each
    sum, and the number of cells as "n_cells".

    Parameters
    ----------
    data
        An AnnData, in memory or backed, or the path of an h5ad file of any size.
    by
        One or more columns of ``obs``. Each combination that occurs is a sample, named as in
        "donor1_treated".
    layer
        The layer that has the counts, or "raw". None means ``X``.
    samples, group_column, id_column
        As in :func:`read_table`. A sheet lists the sums by name.
    min_cells
        Leave out the sums of fewer cells. None keeps all, and warns of those under 10.
    scale
        "auto" refuses values that are mostly not whole numbers, as logged or normalized ones are.
        "counts" takes them for estimated or corrected counts.
    progress
        True for a bar on standard error, or a function that takes the share of work done.
    """
    columns = tuple(by) if isinstance(by, Iterable) and not isinstance(by, str) else (by,)
    if not columns or not all(isinstance(name, str) for name in columns):
        raise InputError(f"by must name one or more columns of obs, not {listed([by])}")
    check_texts({"layer": layer, "group_column": group_column, "id_column": id_column})
    check_choice("scale", scale, ("auto", "counts"))
    min_cells = None if min_cells is None else as_count("min_cells", min_cells)
    options = ReadSettings(
        columns=layer,
        id_column=id_column,
        group_column=group_column,
        summing=Summing(columns, fractions=scale == "counts", checksum=False),
    )
    with tracking(progress, "pseudobulk") as report:
        if isinstance(data, str | os.PathLike):
            table = read(data, samples, options, False, report)
        elif is_anndata(data) and hasattr(data, "obs"):
            with guarded(None):
                parts = Annotated.of(data)
            table = sum_cells(parts, samples, options, False, report)[0]
        else:
            raise InputError(
                "data must be an AnnData or the path of an h5ad file, not a "
                f"{type(data).__name__}" + "; for its raw, set layer to 'raw'" * is_anndata(data)
            )
    table = with_enough_cells(table, min_cells)
    warn_all(table.notes)
    return table
