"""Points out ids that may not be what the user thinks. Nothing is changed."""

import re
from collections import Counter

from mvrfast._support.errors import counted, listed
from mvrfast._support.notes import Note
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
