"""Lays out a report as one HTML file that needs nothing else."""

import base64
import io
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from mvrfast._support.notes import Note
from mvrfast._support.types import Indices
from mvrfast.report._forks import side_by_side
from mvrfast.report._style import house_style
from mvrfast.report._templates import cut, filled, script_of

FORMAT_VERSION = 1
_MOST_ROWS, _LONGEST_CELL = 1000, 120
_PANEL_HEIGHT, _ABOVE = 2.4, 0.35
Panel = Callable[..., object]


@dataclass(frozen=True)
class Picture:
    """Rows of panels. Each is called with `ax`, and has `below` inches for its labels."""

    title: str
    caption: str
    rows: Sequence[Sequence[Panel]]
    below: float = 0.55


@dataclass
class Page:
    """`facts` are sections of named values. `columns` is the table, and `order` ranks its rows.

    `aside` holds sections of lesser findings, which follow the table.
    """

    title: str
    findings: list[str]
    facts: dict[str, dict[str, str]]
    notes: Sequence[Note]
    columns: Mapping[str, Any]
    order: Indices
    ranked_by: str
    aside: dict[str, list[str]] = field(default_factory=dict)
    pictures: list[Picture] = field(default_factory=list)
    methods: list[str] = field(default_factory=list)
    references: list[str] = field(default_factory=list)
    rows_are: str = "features"

    def render(self, workers: int) -> bytes:
        shown = self.order[:_MOST_ROWS]
        numeric = [
            isinstance(column, np.ndarray) and column.dtype.kind in "fiub"
            for column in self.columns.values()
        ]
        return filled(
            "page.html",
            page=self,
            format_version=FORMAT_VERSION,
            **script_of("search.js"),
            numeric=numeric,
            rows=[[_cell(values[at]) for values in self.columns.values()] for at in shown],
            pictures=list(zip(self.pictures, _draw(self.pictures, workers), strict=True)),
        )


def _cell(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else ""
    if isinstance(value, float):
        return (
            ""
            if math.isnan(value)
            else f"{value:,.0f}"
            if 999.5 <= abs(value) < 1e12
            else f"{value:.3g}"
        )
    return cut(value, _LONGEST_CELL)


def _draw(pictures: list[Picture], workers: int) -> list[str]:
    # Loaded before any fork, so that it is done once.
    import matplotlib.backends.backend_agg
    import matplotlib.figure  # noqa: F401

    with house_style():
        n_panels = [sum(map(len, picture.rows)) for picture in pictures]
        return side_by_side([partial(_png, picture) for picture in pictures], n_panels, workers)


def _png(picture: Picture) -> str:
    from matplotlib.figure import Figure

    n_rows, n_columns, buffer = len(picture.rows), len(picture.rows[0]), io.BytesIO()
    # Fixed margins and titles take half the time of measuring every label.
    height = n_rows * (_PANEL_HEIGHT + picture.below + _ABOVE)
    margins = {"left": 0.085, "right": 0.6 if n_columns == 1 else 0.955, "wspace": 0.14 * n_columns}
    margins |= {"top": 1 - _ABOVE / height, "bottom": picture.below / height}
    margins["hspace"] = (picture.below + _ABOVE) / _PANEL_HEIGHT
    figure = Figure((10.5, height))
    grid = figure.subplots(n_rows, n_columns, squeeze=False, gridspec_kw=margins)
    for panels, row in zip(picture.rows, grid, strict=True):
        for panel, ax in zip(panels, row, strict=True):
            panel(ax=ax)
    figure.savefig(buffer, format="png", dpi=110, metadata={"Software": None})
    return base64.b64encode(buffer.getvalue()).decode()
