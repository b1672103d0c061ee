"""From a file to its content, and from that to UTF-8."""

import bz2
import codecs
import gzip
import hashlib
import io
import lzma
import zlib
from pathlib import Path
from typing import IO, Any

from mvrfast._support.errors import InputError, listed
from mvrfast._support.notes import Note
from mvrfast.io import _limits

_CHUNK = 1 << 22
_PACKED: dict[bytes, tuple[str, Any]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    **{b"BZh%d1AY&SY" % level: ("bzip2", bz2.open) for level in range(1, 10)},
    b"\xfd7zXZ\0": ("xz", lzma.open),
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
WORKBOOK, HDF5 = b"PK\x03\x04", b"\x89HDF\r\n\x1a\n"
_OTHERS = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as xlsx, without a password",
    b"%PDF": "a PDF, not a table",
    b"PAR1\x15": "a Parquet file; save it as TSV",
    **dict.fromkeys(
        [b"RDX2\n", b"RDX3\n", b"X\n\0\0"], "saved R data; write it out with write.table"
    ),
}


def read_content(path: Path) -> tuple[bytes, str]:
    """The file's content, decompressed, and the SHA-256 of the bytes that are stored."""
    try:
        _limits.check(path, path.stat().st_size, _limits.BYTES, "bytes")
        with path.open("rb") as file:
            stored = _read_within_limits(path, file)
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    checksum = hashlib.sha256(stored).hexdigest()
    for mark, (name, opener) in _PACKED.items():
        if stored.startswith(mark):
            try:
                declared = int.from_bytes(stored[-4:], "little") if name == "gzip" else 0
                return _read_within_limits(path, opener(io.BytesIO(stored)), declared), checksum
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise InputError(f"{path} is a damaged {name} file: {error}") from None
    return stored, checksum


def _read_within_limits(path: Path, file: IO[bytes], declared: int = 0) -> bytes:
    """Count as the content arrives, so that a file that unpacks without end is soon refused."""
    chunks: list[bytes] = []
    size = n_lines = unbroken = 0
    while chunk := file.read(_CHUNK):
        chunks.append(chunk)
        size += len(chunk)
        # A file that was cut short declares nonsense, so only a large one is taken at its word.
        expected = max(size, declared) if size > _limits.BYTES // 16 else size
        _limits.check(path, expected, _limits.BYTES, "bytes, once unpacked")
        if not chunks[0].startswith((WORKBOOK, HDF5, *_PACKED)):
            n_breaks = chunk.count(b"\n") or chunk.count(b"\r")
            n_lines, unbroken = n_lines + n_breaks, 0 if n_breaks else unbroken + len(chunk)
            _limits.check(path, n_lines, _limits.ROWS, "lines")
            _limits.check(path, unbroken, _limits.LINE_BYTES, "bytes in a line")
    return b"".join(chunks)


def as_utf8(path: Path, content: bytes, encoding: str | None) -> tuple[bytes, list[Note]]:
    for mark, what in _OTHERS.items():
        if content.startswith(mark):
            raise InputError(f"{path} is {what}")
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if content.startswith(codecs.BOM_UTF8):
        content, marked = content[len(codecs.BOM_UTF8) :], "utf-8"
    notes: list[Note] = []
    encoding = marked or _unmarked_utf16(content) or encoding
    if not content.isascii() or encoding:
        try:
            text = content.decode(encoding or "utf-8")
        except LookupError:
            raise InputError(f"there is no text encoding {encoding!r}") from None
        except UnicodeError as error:
            text, notes = _as_western(path, content, encoding, getattr(error, "start", 0))
        content = text.encode(errors="replace")
    if b"\0" in content:
        raise InputError(f"{path} is not a text table; save it as TSV, CSV or xlsx")
    # DOS programs end a file with this character.
    return content.removesuffix(b"\x1a"), notes


def _unmarked_utf16(content: bytes) -> str | None:
    even, odd = (content[first:2000:2] for first in (0, 1))
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return name
    return None


def _as_western(
    path: Path, content: bytes, encoding: str | None, at: int
) -> tuple[str, list[Note]]:
    """Western code pages are what Excel writes unasked. Numbers read the same in all of them."""
    line = content.count(b"\n", 0, at) + 1
    if encoding:
        raise InputError(f"{path}, line {line}: the text is not {encoding}")
    repaired = content.decode(errors="replace")
    n_broken = repaired.count("\N{REPLACEMENT CHARACTER}")
    if len(content) - len(repaired) > 2 * n_broken:
        return repaired, [
            Note("encoding", f"{path.name}, line {line}: bytes that are not UTF-8 are replaced")
        ]
    text = content.decode("cp1252", errors="replace")
    example = listed([text[max(0, at - 8) : at + 8]])
    return text, [
        Note(
            "encoding",
            f"{path.name} is not UTF-8, and is read as Windows-1252; if {example} on line {line} "
            "looks wrong, name the encoding",
        )
    ]
