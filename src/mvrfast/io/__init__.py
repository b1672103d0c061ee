"""Reading and writing files."""

from mvrfast.io._fits import load_fit, save_fit
from mvrfast.io._pseudobulk import pseudobulk
from mvrfast.io._table import Table, read_table

__all__ = ["Table", "load_fit", "pseudobulk", "read_table", "save_fit"]
