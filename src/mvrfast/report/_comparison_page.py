"""The report of `compare`. Its script draws the figures, so that nothing is drawn here."""

from collections import Counter
from collections.abc import Sequence

from mvrfast._support.errors import counted
from mvrfast._support.notes import Note, about, needs_attention
from mvrfast.comparison import Comparison
from mvrfast.report._findings import diagnostics, finding, screen_finding
from mvrfast.report._large_data import packed_large
from mvrfast.report._methods import describe_comparison, references
from mvrfast.report._report_data import packed
from mvrfast.report._sizes import MOST_LISTED, is_large
from mvrfast.report._templates import filled, script_of

FORMAT_VERSION = 4
_SCRIPTS = ("data", "excerpts", "plot", "samples", "table", "features", "contrast", "overview")
# Of the many notes of one code, a large report shows a few, and folds some more away.
_MOST_OPEN, _MOST_FOLDED = 3, 100


def comparison_page(
    result: Comparison, notes: Sequence[Note], facts: dict[str, str], results: str
) -> bytes:
    """`facts` say what was read, and `results` names the files that have all results."""
    contrasts, n_features = result.contrasts, result.normalized.shape[1]
    is_screen = len(contrasts) > MOST_LISTED
    data, n_kept = (packed_large(result), n_features) if is_large(result) else packed(result)
    methods = describe_comparison(result)
    listed = () if is_screen else contrasts
    return filled(
        "interactive/report.html",
        format_version=FORMAT_VERSION,
        title=contrasts[0].name if len(contrasts) == 1 else counted(len(contrasts), "contrast"),
        screen=is_screen and screen_finding(result),
        contrasts=[(x.name, finding(x, result.one_sided), diagnostics(x)) for x in listed],
        warnings=_entries([x for x in notes if needs_attention(x, "compare")], result),
        done=_entries([x for x in notes if not needs_attention(x, "compare")], result),
        facts=facts,
        results=results,
        n_kept=n_kept,
        n_features=n_features,
        methods=methods,
        references=references(methods),
        data=data,
        **script_of(*(f"interactive/{name}.js" for name in (*_SCRIPTS, "main"))),
    )


def _entries(notes: list[Note], result: Comparison) -> list[tuple[str, list[str], int]]:
    """Each is a sentence, those like it that are folded under it, and how many there are."""
    # Among several contrasts, a note starts with its contrast's name, in the user's case.
    named = {note for x in result.contrasts for note in about(x.name, x.notes)}
    totals, seen = Counter(note.code for note in notes), Counter[str]()
    folds: dict[str, list[str]] = {}
    entries: list[tuple[str, list[str], int]] = []
    for note in notes:
        sentence = f"{note}." if note in named else f"{note[0].upper()}{note[1:]}."
        seen[note.code] += 1
        n_more = totals[note.code] - _MOST_OPEN
        if seen[note.code] < _MOST_OPEN or n_more < _MOST_OPEN or not is_large(result):
            entries.append((sentence, [], 0))
        elif seen[note.code] == _MOST_OPEN:
            entries.append((sentence, folds.setdefault(note.code, []), n_more))
        elif len(folds[note.code]) < _MOST_FOLDED:
            folds[note.code].append(sentence)
    return entries
