"""Guesses groups from sample names that end in the number of a replicate."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence

from mvrfast._support.notes import Note

_MARKS = " ._-"
_EXTENSION = re.compile(r"(?i)(\.(raw|d|mzml|mzxml|wiff2?|htrms|cel|bam|sorted|gz))+$")
_REPLICATE = re.compile(
    r"(?i)(.*?)(?:[ ._-]?(?:bio)?rep(?:licate)?[ ._-]?|[ ._-]b?r|[ ._-]|(?<=[a-z]))(\d{1,2})"
)


def groups_from_names(samples: Sequence[Hashable]) -> tuple[list[str], Note] | None:
    """None unless there are several groups, and each numbers its replicates from the start."""
    names = [_EXTENSION.sub("", re.split(r"[/\\]", str(sample))[-1]) for sample in samples]
    found = [parts for name in names if (parts := _REPLICATE.fullmatch(name))]
    if not names or len(found) < len(names):
        return None
    groups = [parts[1].strip(_MARKS) for parts in found]
    sizes = Counter(groups)
    numbers = [(group, int(parts[2])) for group, parts in zip(groups, found, strict=True)]
    # Doses and times are numbered too, but not 1, 2, 3.
    counting = all(number <= sizes[group] + 2 for group, number in numbers)
    running = sorted(number for _, number in numbers) == list(range(1, len(names) + 1))
    replicated = len(sizes) > 1 and min(sizes.values()) > 1 and len(set(numbers)) == len(numbers)
    if not (replicated and (counting or running) and all(groups)):
        return None
    # Words that all names start with say nothing.
    while (word := re.match(r"[^ ._-]*[ ._-]+", groups[0])) and all(
        group.startswith(word[0]) for group in groups
    ):
        groups = [group[word.end() :] for group in groups]
    each = ", ".join(f"{n} {group!r}" for group, n in Counter(groups).most_common(12))
    text = f"the groups are guessed from the samples' names ({each}); if wrong, give a sample sheet"
    return groups, Note("groups_guessed", text)
