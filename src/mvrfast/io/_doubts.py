"""Points out ids and values that may not be what the user thinks. Nothing is changed."""

import re
from collections import Counter

import numpy as np

from mvrfast._support.errors import counted, listed
from mvrfast._support.notes import Note
from mvrfast._support.types import Floats
from mvrfast.io._layout import look_like_values

_MONTH = r"(?:jan|feb|mar|m[aä]r|mrz|apr|may|mai|jun|jul|aug|sep|oct|okt|nov|dec|dez)"
# Spreadsheets make dates of genes such as SEPT2 and MARCH1.
_DATE = re.compile(
    rf"(?i)\d{{1,2}}[-./] ?{_MONTH}\.?(?:[- ]\d{{2,4}})?|{_MONTH}-\d\d"
    r"|\d{4}-\d\d-\d\d(?: 00:00:00)?|\d{1,2}([/.])\d{1,2}\1\d{4}"
)
_SUMMARY = re.compile(r"(?i)(grand )?total|sum|mean|average|median|sd|stdev|__[a-z_]+")
_LABEL = re.compile(r"(?i)group|class|condition|treatment|batch|replicate|time|dose|age|sex")


def id_notes(features: list[str]) -> list[Note]:
    notes, distinct = [], set(features)
    blanks = distinct & {"", " "}
    if blanks:
        notes.append(
            Note(
                "blank_ids",
                f"there is no id in {counted(sum(name in blanks for name in features), 'row')}",
            )
        )
    if look_like_values(features[:1000]):
        notes.append(
            Note("id_column", "the first column is read as ids, although it holds numbers")
        )
    joined = "".join(features)
    if "\n" in joined or "\r" in joined:
        broken = listed((name for name in features if "\n" in name or "\r" in name), 2)
        notes.append(
            Note(
                "ids_span_lines",
                f"ids span lines, so a stray quotation mark may hide rows: {broken}",
            )
        )
    if len(distinct) < len(features) and (
        twice := [name for name in repeated(features) if name not in blanks]
    ):
        notes.append(
            Note(
                "repeated_ids",
                f"ids that occur more than once keep all their rows: {listed(twice)}",
            )
        )
    possible = (name for name in features if name < ":" or name[3:4] == "-")
    if dates := list(filter(_DATE.fullmatch, possible)):
        notes.append(
            Note(
                "ids_like_dates",
                f"ids look like dates, which spreadsheets make of some genes: {listed(dates)}",
            )
        )
    if summaries := [name for name in features[-6:] if _SUMMARY.fullmatch(name.strip())]:
        notes.append(
            Note(
                "doubtful_rows",
                f"the last rows {listed(summaries)} are read as features; remove any that is not",
            )
        )
    if labels := [name for name in features[:5] if _LABEL.fullmatch(name.strip())]:
        notes.append(
            Note(
                "doubtful_rows",
                f"the first rows {listed(labels)} are read as features; remove any that is not",
            )
        )
    return notes


def repeated(names: list[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]


def scale_of(X: Floats) -> str:
    """Guess "counts", "raw" or "log" from the size and skew of the values; "" if too few tell."""
    values = X[:, :: max(1, X.size // 200_000)]
    values = values[~np.isnan(values)]
    if len(values) < 50:
        return ""
    low, top, highest = np.quantile(values, [0.05, 0.99, 1])
    whole = bool((values == np.rint(values)).all())
    if whole and values.min() >= 0 and low <= 10 and highest > 50:
        return "counts"
    positive = values[values > 0]
    skewed = values.min() >= 0 and len(positive) and top > 5 * np.median(positive) and highest > 30
    # No instrument's log2 reaches 64.
    if top > 64 or skewed:
        return "raw"
    ratios = values.min() >= 0 and len(positive) and top > 2.5 * np.median(positive)
    return "" if ratios else "log"


def scale_notes(scale: str, log2: bool, X: Floats) -> list[Note]:
    if scale == "counts":
        return [
            Note(
                "counts",
                "the values look like sequencing counts, which these methods do not model; use a "
                "count model, or normalize them and take logarithms first",
            )
        ]
    if scale == "raw" and not log2:
        advice = "" if (X < 0).any() else "; consider --log2"
        return [
            Note(
                "unlogged",
                f"the values look unlogged, so effects are differences, not ratios{advice}",
            )
        ]
    if scale == "log" and log2:
        return [
            Note(
                "logged_twice", "the values look logged already, and --log2 takes logarithms again"
            )
        ]
    return []
