"""Matches a sheet's sample names to a matrix's, forgiving what leaves no doubt."""

import difflib
import re
from collections import Counter
from collections.abc import Callable, Iterator
from unicodedata import normalize

from mvrfast._support.errors import listed

_EXTENSION = re.compile(
    r"(\.(raw|d|mzml|mzxml|wiff2?|htrms|cdf|dia|cel|bam|sam|fastq|fq|txt|csv|tsv|sf|counts?|gz|sorted))+$"
)


def _folded(name: str) -> str:
    """Without case, invisible characters or stray spaces."""
    return " ".join(re.sub("[\u200b-\u200d\ufeff]", "", normalize("NFKC", name)).casefold().split())


def _as_number(name: str) -> str:
    """Spreadsheets turn 01 into 1, and 1 into 1.0."""
    found = re.fullmatch(r"0*(\d+?)(\.0*)?", name.strip())
    return found[1] if found else re.sub("[ _]", "_", _folded(name))


def _stem(name: str) -> str:
    return _EXTENSION.sub("", re.split(r"[/\\]", _folded(name))[-1])


def _r_name(name: str) -> str:
    """What R's make.names does to a heading."""
    dotted = re.sub(r"[^\w.]", ".", _folded(name))
    return dotted if name.strip()[:1].isalpha() else "x" + dotted


def match(names: list[str], columns: dict[int, str]) -> dict[str, int]:
    """The column of each name that has exactly one, by the strictest rule that gives it any."""
    rules: list[tuple[Callable[[str], str], Callable[[str], str]]] = [
        *((rule, rule) for rule in (str, _folded, _as_number, _stem)),
        (_r_name, _folded),
        (_folded, _r_name),
    ]
    found: dict[str, int] = {}
    for of_name, of_column in rules:
        taken = set(found.values())
        keys = {name: of_name(name) for name in names if name not in found}
        places = {at: of_column(heading) for at, heading in columns.items() if at not in taken}
        n_names, n_columns = Counter(keys.values()), Counter(places.values())
        place = {key: at for at, key in places.items() if n_columns[key] == 1}
        found |= {
            name: place[key] for name, key in keys.items() if key in place and n_names[key] == 1
        }
        if len(found) == len(names):
            return found
    complete = list(by_affixes(names, columns).values())
    if len(complete) == 1:
        return complete[0]
    return found or ({} if complete else _by_containing(names, columns))


def by_affixes(names: list[str], columns: dict[int, str]) -> dict[str, dict[str, int]]:
    """The matches in which every name has the same text around it, on one side or the other."""
    matches = {}
    for plain in (_folded, _stem):
        keys, places = (
            [plain(name) for name in names],
            {at: plain(heading) for at, heading in columns.items()},
        )
        counts = Counter(places.values())
        place = {key: at for at, key in places.items() if counts[key] == 1}
        for column in place:
            for before, after in _around(keys[0], column):
                if all(before + key + after in place for key in keys):
                    matches[f"{before}*{after}"] = [place[before + key + after] for key in keys]
            for before, after in _around(column, keys[0]):
                cores = [key.removeprefix(before).removesuffix(after) for key in keys]
                if all(
                    c in place and before + c + after == k for c, k in zip(cores, keys, strict=True)
                ):
                    matches[f"{before}*{after}"] = [place[core] for core in cores]
        if matches:
            break
    distinct = {key: places for key, places in matches.items() if len(set(places)) == len(names)}
    return {key: dict(zip(names, places, strict=True)) for key, places in distinct.items()}


def _by_containing(names: list[str], columns: dict[int, str]) -> dict[str, int]:
    """For headings with dates or well numbers around the names: all match once, or none does."""
    keys = {name: _stem(name) for name in names}
    holders: dict[str, list[int]] = {key: [] for key in keys.values()}
    lengths = set(map(len, holders)) - {0}
    for at, heading in columns.items():
        for part in _parts(_stem(heading), lengths):
            if part in holders:
                holders[part].append(at)
    # A bare number could be any part of a heading.
    if any(len(places) != 1 or key.isdecimal() for key, places in holders.items()):
        return {}
    found = {name: holders[key][0] for name, key in keys.items()}
    return found if len(set(found.values())) == len(found) else {}


def _parts(heading: str, lengths: set[int]) -> set[str]:
    """Those of these lengths that punctuation sets off."""
    marks = [at for at, character in enumerate(heading) if not character.isalnum()]
    starts, ends = [0, *(at + 1 for at in marks)], {*marks, len(heading)}
    return {heading[at : at + n] for at in starts for n in lengths if at + n in ends} - {heading}


def _around(inner: str, outer: str) -> Iterator[tuple[str, str]]:
    """What stands before and after `inner`, where punctuation sets it off."""
    at = outer.find(inner) if inner and inner != outer else -1
    while at >= 0:
        before, after = outer[:at], outer[at + len(inner) :]
        if not before[-1:].isalnum() and not after[:1].isalnum():
            yield before, after
        at = outer.find(inner, at + 1)


def near_misses(names: list[str], columns: list[str]) -> str:
    free = {_folded(column): column for column in columns}
    guesses = []
    for name in names[:3]:
        holders = [heading for heading in free if any(_around(_folded(name), heading))]
        if near := holders or difflib.get_close_matches(_folded(name), free, n=2):
            guesses.append(
                f"; is {name!r} meant to be {listed((free[holder] for holder in near), 4)}?"
            )
    return "".join(guesses).replace("?;", ";")
