"""Reading tables and sample sheets."""

from mvrfast.io._table import Table, read_table

__all__ = ["Table", "read_table"]
