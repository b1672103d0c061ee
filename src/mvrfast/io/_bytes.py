"""From a file to its content, and from that to UTF-8."""

import bz2
import codecs
import gzip
import hashlib
import io
import lzma
import threading
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from mvrfast._support.errors import InputError, listed
from mvrfast._support.notes import Note
from mvrfast._support.progress import Progress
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
OLD_WORKBOOK, PARQUET = b"\xd0\xcf\x11\xe0", b"PAR1\x15"
_BINARY = (WORKBOOK, OLD_WORKBOOK, HDF5, PARQUET)
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError)
_OTHERS = {
    b"%PDF": "a PDF, not a table",
    **dict.fromkeys(
        [b"RDX2\n", b"RDX3\n", b"X\n\0\0"], "saved R data; write it out with write.table"
    ),
}


def is_workbook(content: bytes) -> bool:
    return content.startswith((WORKBOOK, OLD_WORKBOOK))


class Stream:
    """A large file's `opening`, and then its other parts. All end where a line does."""

    PART = 1 << 23
    _OPENING = 1 << 20

    def __init__(self, path: Path, progress: Progress) -> None:
        self._path, self._size, self._progress = path, path.stat().st_size, progress
        self._stored = path.open("rb")
        start = self._stored.peek(16)
        packers = [opener for mark, (_, opener) in _PACKED.items() if start.startswith(mark)]
        self._file = packers[0](self._stored) if packers else self._stored
        self.packed, self.opening, self._rest = bool(packers), b"", b""

    @classmethod
    def of(cls, path: Path, progress: Progress) -> "Stream | None":
        """None for a file that is small, or cannot be read twice or in parts."""
        stream = None
        with suppress(*_DAMAGE, ValueError):
            if path.is_file():
                stream = cls(path, progress)
                start = stream._file.read(cls._OPENING)
                parquet = start.startswith(PARQUET) and not stream.packed
                text = not (start.startswith(_BINARY) or b"\0" in start)
                stream.opening = start if parquet else stream._cut(start)
                if len(start) == cls._OPENING and (parquet or (text and stream.opening)):
                    return stream
        if stream:
            stream.close()
        return None

    def __iter__(self) -> Iterator[tuple[int, bytes]]:
        """Each part, after the number of lines before it."""
        part, n_lines, size = self.opening, 0, 0
        while True:
            n_lines += part.count(b"\n") or part.count(b"\r")
            try:
                chunk = self._file.read(self.PART)
            except _DAMAGE as error:
                raise InputError(f"{self._path} is damaged: {error}") from None
            _limits.check(
                self._path, size := size + len(chunk), _limits.LONG_BYTES, "bytes, once unpacked"
            )
            _limits.check(self._path, n_lines, _limits.LONG_ROWS, "lines")
            _limits.check(self._path, len(self._rest), _limits.LINE_BYTES, "bytes in a line")
            part = self._cut(self._rest + chunk) if chunk else self._rest
            yield n_lines, part
            self._progress(self._stored.tell() / self._size)
            if not chunk:
                return

    def _cut(self, content: bytes) -> bytes:
        mark = b"\n" if b"\n" in content else b"\r"
        end = content.rfind(mark) + 1
        # A quoted cell may span lines. A stray quotation mark has no partner nearby.
        if (
            content.count(b'"', 0, end) % 2
            and (quote := content.rfind(b'"', max(end - 10_000, 0), end)) > 0
        ):
            earlier = content.rfind(mark, 0, quote) + 1
            end = earlier if earlier and content.count(b'"', earlier, end) % 2 else end
        self._rest = content[end:]
        return content[:end]

    def checksum(self) -> str:
        self._stored.seek(0)
        return hashlib.file_digest(self._stored, "sha256").hexdigest()

    def close(self) -> None:
        self._file.close()
        self._stored.close()


@contextmanager
def checksum_beside(path: Path) -> Iterator[Callable[[], str]]:
    """Takes the SHA-256 on a thread of its own. Gives a function that waits for it."""
    unwanted = threading.Event()

    def checksum() -> str:
        digest, part = hashlib.sha256(), memoryview(bytearray(_CHUNK))
        with path.open("rb", buffering=0) as file:
            while not unwanted.is_set() and (size := file.readinto(part)):
                digest.update(part[:size])
        return digest.hexdigest()

    with ThreadPoolExecutor(1) as beside:
        try:
            yield beside.submit(checksum).result
        finally:
            unwanted.set()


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
            except _DAMAGE as error:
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
        if not chunks[0].startswith((*_BINARY, *_PACKED)):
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
