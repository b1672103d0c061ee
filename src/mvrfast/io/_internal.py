"""What the other packages may use, beside the public names. Programs may not rely on it."""

from mvrfast.io._binary import check_can_write, distinct, write_h5ad, write_parquet
from mvrfast.io._ids import read_ids
from mvrfast.io._leftovers import remove_leftovers
from mvrfast.io._levels import rows_by_level, some_samples, with_enough_cells
from mvrfast.io._manifest import read_manifest
from mvrfast.io._source import ReadSettings, Summing
from mvrfast.io._sums import N_CELLS
from mvrfast.io._table import read_with_source
from mvrfast.io._tsv import Stacked, as_tsv, matrix_parts, table_parts
from mvrfast.io._write import (
    RECORD,
    REPORT,
    ByLibrary,
    Content,
    InParts,
    is_recorded,
    prepare_folder,
    write_folder,
    write_whole,
)
from mvrfast.io._xlsx import as_xlsx, check_fits_worksheet

__all__ = [
    "N_CELLS",
    "RECORD",
    "REPORT",
    "ByLibrary",
    "Content",
    "InParts",
    "ReadSettings",
    "Stacked",
    "Summing",
    "as_tsv",
    "as_xlsx",
    "check_can_write",
    "check_fits_worksheet",
    "distinct",
    "is_recorded",
    "matrix_parts",
    "prepare_folder",
    "read_ids",
    "read_manifest",
    "read_with_source",
    "remove_leftovers",
    "rows_by_level",
    "some_samples",
    "table_parts",
    "with_enough_cells",
    "write_folder",
    "write_h5ad",
    "write_parquet",
    "write_whole",
]
