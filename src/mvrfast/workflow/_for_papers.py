"""The workbook and the figures of a comparison, limited to what can be made and opened."""

from dataclasses import replace

import numpy as np

from mvrfast._support.errors import counted
from mvrfast._support.notes import Note
from mvrfast._support.types import Columns
from mvrfast.comparison import Comparison
from mvrfast.io._internal import as_xlsx
from mvrfast.report._internal import MOST_LISTED, figure_files, most_called
from mvrfast.workflow._outputs import WORKBOOK
from mvrfast.workflow._result_rows import result_rows
from mvrfast.workflow._run import Run

_MOST_DRAWN, _MOST_WORKSHEETS = 50, 100
# A million cells take about ten seconds. Up to `MOST_LISTED` contrasts may have more.
_MOST_CELLS = 5_000_000


def workbook(run: Run, result: Comparison, ids: list[str]) -> bytes:
    """A worksheet for each contrast, with the best features first."""
    rows, limits = result_rows(result, ids), []
    n_groups, n_contrasts = len(result.group_means), len(result.contrasts)
    if n_groups > MOST_LISTED and len(rows.names) * len(ids) * n_contrasts > _MOST_CELLS:
        rows = result_rows(replace(result, group_means={}, group_counts={}), ids)
        limits.append(f"leaves out the means and counts of the {n_groups:,} groups")
    most = min(max(_MOST_CELLS // (len(rows.names) * len(ids)), MOST_LISTED), _MOST_WORKSHEETS)
    if n_contrasts > most:
        limits.append(f"has only the {most} of {n_contrasts:,} contrasts with the most calls")
    if limits:
        text = f"the workbook {', and '.join(limits)}; the other results have all"
        run.warn([Note("workbook_limited", text)])
    run.say(f"Making {WORKBOOK}.")

    def worksheet(k: int) -> tuple[str, Columns]:
        contrast, (before, after) = result.contrasts[k], rows.own(k)
        order = np.argsort(-contrast.score, kind="stable")
        cells = (
            x[order] if isinstance(x, np.ndarray) else [x[at] for at in order]
            for x in (*before, *rows.repeated, *after)
        )
        columns = zip(rows.names, cells, strict=True)
        return contrast.name, sorted(columns, key=lambda column: column[0] not in ("id", "label"))

    return as_xlsx(map(worksheet, sorted(most_called(result, most))))


def figures(run: Run, result: Comparison, kind: str) -> dict[str, bytes]:
    if (n_contrasts := len(result.contrasts)) > _MOST_DRAWN:
        text = (
            f"figures were drawn for the {_MOST_DRAWN} of {counted(n_contrasts, 'contrast')} with "
            "the most calls; mvrfast.plots draws any other"
        )
        run.warn([Note("figures_limited", text)])
    run.say("Drawing the figures.")
    return figure_files(result, kind, sorted(most_called(result, _MOST_DRAWN)))
