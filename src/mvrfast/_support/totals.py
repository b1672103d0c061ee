"""Each feature's sum over some samples, without the gaps."""

from typing import NamedTuple

import numpy as np

from mvrfast import _core
from mvrfast._support.types import Floats, Indices


class Totals(NamedTuple):
    """`counts` are the features' numbers of values, and `sizes` those of the samples in turn."""

    sums: Floats
    counts: Indices
    sizes: Indices

    @classmethod
    def of(cls, values: Floats, rows: Indices | None = None) -> "Totals":
        """Over these rows, in this order, or over all."""
        return cls(*_core.sum_rows(values, np.arange(len(values)) if rows is None else rows))

    @property
    def means(self) -> Floats:
        return self.sums / np.where(self.counts > 0, self.counts, np.nan)
