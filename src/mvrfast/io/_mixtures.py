"""Finds the groups of summed cells, and refuses a column that varies within a sum."""

from mvrfast._support.errors import InputError, listed
from mvrfast._support.notes import Note
from mvrfast.io._annotations import Annotations, group_heading
from mvrfast.io._grid import NUMBER
from mvrfast.io._join import Joined
from mvrfast.io._source import Mixture, ReadSettings


def heading_for_sums(
    choices: Annotations, joined: Joined, options: ReadSettings, needed: bool, notes: list[Note]
) -> str | None:
    """As `group_heading`, but no other column takes the place of one that the sums have lost."""
    assert options.summing
    asked = options.group_column
    mixed = {x: found for x, found in joined.source.mixed.items() if x not in joined.described}
    for name in options.summing.needed:
        if name in mixed:
            raise InputError(_problem(name, mixed[name]))
    if joined.described and asked is None:
        return group_heading(choices, None, from_sheet=True)
    # Without their cells, columns can be chosen only for their headings.
    heading = group_heading({x: [] for x in (*choices, *mixed)}, asked, from_sheet=False)
    if heading in mixed:
        if needed or asked is not None:
            raise InputError(_problem(heading, mixed[heading]))
        notes.append(Note("mixed_groups", _problem(heading, mixed[heading])))
        return None
    measures = all(NUMBER.fullmatch(x or "0") for found in mixed.values() for x in found.values)
    return heading or (group_heading(choices, None, from_sheet=False) if measures else None)


def _problem(heading: str, found: Mixture) -> str:
    return (
        f"the cells of {found.sample!r} differ in {heading!r} ({listed(found.values)}), so their "
        f"sum has no one value of it; sum by it too: add --pseudobulk {heading}, or in Python put "
        "it in by"
    )
