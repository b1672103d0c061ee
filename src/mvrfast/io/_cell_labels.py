"""Which sum each cell belongs to, and what obs says about each sum."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mvrfast._support.errors import InputError, listed
from mvrfast._support.types import Indices, Mask
from mvrfast._support.validate import NO_VALUE

_SEPARATORS = ("_", " / ", " | ")
_HEAD = 10_000


@dataclass(frozen=True, eq=False)
class Coded:
    """A column of obs, as each cell's place among `levels`. -1 is a gap."""

    codes: Indices
    levels: Any

    @classmethod
    def of(cls, column: Any) -> "Coded":
        import pandas as pd

        if isinstance(column, np.ndarray):
            # pandas takes only this machine's byte order.
            column = column.astype(column.dtype.newbyteorder("="), copy=False)
        try:
            return cls(*pd.factorize(column))
        except TypeError:  # Lists, say.
            return cls(*pd.factorize(np.array([*map(str, column)], object)))

    @classmethod
    def as_labels(cls, column: Any) -> "Coded":
        """With text in sorted order as the levels. What a sheet takes for no value is a gap."""
        found = cls.of(column)
        texts = [*map(str, found.levels), ""]
        levels = sorted({text for text in texts if text.strip().casefold() not in NO_VALUE})
        places = {text: k for k, text in enumerate(levels)}
        return cls(np.array([places.get(text, -1) for text in texts])[found.codes], levels)

    def texts(self, cells: Indices) -> list[str]:
        return ["" if code < 0 else str(self.levels[code]) for code in self.codes[cells].tolist()]


@dataclass(frozen=True, eq=False)
class Membership:
    """`labels` has each cell's sum, or the number of sums if it is in none. `firsts` has the first
    cell of each sum.
    """

    labels: Indices
    firsts: Indices

    @classmethod
    def of(cls, columns: Sequence[Coded], kept: Mask) -> "Membership":
        """A sum for each combination that occurs among the cells that are kept."""
        import pandas as pd

        cells = np.flatnonzero(kept)
        found = np.zeros(len(cells), np.intp)
        for column in columns:
            # Numbering them anew each time keeps the products small.
            found = pd.factorize(found * len(column.levels) + column.codes[cells], sort=True)[0]
        firsts = np.full(found.max() + 1, len(kept))
        np.minimum.at(firsts, found, cells)
        labels = np.full(len(kept), len(firsts))
        labels[cells] = found
        return cls(labels, firsts)

    @cached_property
    def sizes(self) -> Indices:
        return np.bincount(self.labels)[: len(self.firsts)]

    def judge(self, column: Any) -> tuple[Coded, int | None]:
        """The column, coded as far as needed, and any cell that differs from its sum's first."""
        if not isinstance(column, Coded):
            # Barcodes and measurements are slow to number, and differ at once.
            if (cell := self._dissenter(head := Coded.of(column[:_HEAD]))) is not None:
                return head, cell
            column = Coded.of(column)
        return column, self._dissenter(column)

    def _dissenter(self, column: Coded) -> int | None:
        labels = self.labels[: len(column.codes)]
        # A sum's first cell comes before its others, so none that counts is clipped.
        expected = column.codes.take(np.append(self.firsts, 0), mode="clip")[labels]
        differs = (column.codes != expected) & (labels < len(self.firsts))
        return int(differs.argmax()) if differs.any() else None

    def names(self, columns: Sequence[Coded]) -> list[str]:
        parts = list(zip(*(column.texts(self.firsts) for column in columns), strict=True))
        for separator in _SEPARATORS:
            if len(set(names := [*map(separator.join, parts)])) == len(names):
                return names
        raise InputError(
            f"the sums cannot be given distinct names, as the labels hold {listed(_SEPARATORS)}; "
            "rename the labels"
        )
