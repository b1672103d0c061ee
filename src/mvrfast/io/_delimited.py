"""Splits a delimited text file, plain or gzipped, into rows of cells."""

import codecs
import csv
import gzip
import hashlib
import io
import zlib
from dataclasses import dataclass
from pathlib import Path

from mvrfast._errors import InputError

MISSING = frozenset(["", "na", "nan", "n/a", "#n/a", "null"])
_DELIMITERS = "\t;,"


@dataclass(frozen=True)
class Cells:
    """The rows that are not blank, the line on which each ends, and the file's checksum."""

    path: Path
    rows: list[list[str]]
    lines: list[int]
    sha256: str

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {problem}")


def read_cells(path: Path) -> Cells:
    try:
        stored = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    text = _decode(path, _decompress(path, stored))
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=_delimiter(text), strict=True)
    rows, lines, line = [], [], 0
    try:
        for row in reader:
            line = reader.line_num
            if any(cell.strip() for cell in row):
                rows.append(row)
                lines.append(line)
    except csv.Error as error:
        raise InputError(f"{path}, line {line + 1}: {error}; check its quotation marks") from None
    if not rows:
        raise InputError(f"{path} is empty")
    return Cells(path, rows, lines, hashlib.sha256(stored).hexdigest())


def _decompress(path: Path, stored: bytes) -> bytes:
    if not stored.startswith(b"\x1f\x8b"):
        return stored
    try:
        return gzip.decompress(stored)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} is a damaged gzip file: {error}") from None


def _decode(path: Path, content: bytes) -> str:
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    not_text = InputError(f"{path} is not a text table; save it as TSV or CSV in UTF-8")
    if not wide and b"\0" in content:
        raise not_text
    try:
        text = content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: the text is not UTF-8; save it as UTF-8") from None
    if "\0" in text:
        raise not_text
    return text


def _delimiter(text: str) -> str:
    """The delimiter that splits the most opening lines, since names may hold the others."""
    # Every second piece lies between quotation marks.
    lines = "".join(text[:1_000_000].split('"')[::2]).splitlines()[:50]
    return max(_DELIMITERS, key=lambda mark: sum(mark in line for line in lines))
