"""The sizes past which a file is refused. docs/input.md lists them."""

from pathlib import Path

from mvrfast._support.errors import InputError

BYTES = 2 * 1024**3
LINE_BYTES = 32 * 1024**2
ROWS = 10_000_000
COLUMNS = 2_000_000
CELLS = 250_000_000
# A long table is read in parts, and only its matrix is kept.
LONG_BYTES, LONG_ROWS = 256 * 1024**3, 2_000_000_000
# A workbook's XML takes far longer to read than text does.
WORKBOOK_BYTES = 1024**3


def check(path: Path, size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise too_large(path, limit, unit)


def too_large(path: Path, limit: int, unit: str) -> InputError:
    return InputError(f"{path} is too large: the limit is {limit:,} {unit}")
