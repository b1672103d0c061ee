"""Makes the names of folders from the levels of a column, which may be any text."""

import itertools
import os
import re
import unicodedata
from collections.abc import Iterable

from mvrfast.batch._summary import INDEX
from mvrfast.io._internal import RECORD
from mvrfast.workflow._internal import SUMMARY

# Results get copied between systems, so every system must take the name.
_UNSAFE = re.compile(r"[^\w+,=()\[\] .-]|^[. -]|[. ]$")
_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d) *(\.|$)")
# A character takes up to 4 of the 255 bytes that a name may have.
_LONGEST = 60


def folder_names(levels: Iterable[str]) -> dict[str, str]:
    """A level that is fit to be a folder's name keeps it. The others give way to it."""
    safe = {level: _safe(level) for level in levels}
    names, taken = dict(safe), {SUMMARY, INDEX, RECORD}
    for level in sorted(safe, key=lambda level: safe[level] != level):
        numbered = (f"{safe[level]}_{n}" for n in itertools.count(2))
        choices = itertools.chain([safe[level]], numbered)
        names[level] = next(name for name in choices if _plain(name) not in taken)
        taken.add(_plain(names[level]))
    return names


def _safe(level: str) -> str:
    name = _UNSAFE.sub("_", level[:_LONGEST])
    try:
        os.fsencode(name)
    except UnicodeError:
        name = re.sub(r"[^ -~]", "_", name)
    return "_" * bool(_DEVICE.match(name)) + name


def _plain(name: str) -> str:
    """Some file systems take names that differ only in these ways for one."""
    return unicodedata.normalize("NFD", name).casefold()
