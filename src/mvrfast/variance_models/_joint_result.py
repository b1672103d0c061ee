"""The result of a test within one of several datasets."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mvrfast._support.display import Tabular
from mvrfast._support.errors import counted
from mvrfast._support.notes import Note
from mvrfast._support.types import Floats, Mask, Texts

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class JointResult(Tabular):
    """One test for each feature of the tested dataset, in its order. NaN comes with a `note`.

    Attributes
    ----------
    effect
        The contrast's least-squares estimate. For a contrast of several rows, rows by features.
    statistic
        t, or F.
    pvalue
        Two-sided. This, `statistic`, `variance` and `df` always come from `variance_model`.
    qvalue
        The lowest false discovery rate at which the feature is called. In a `hybrid`, the q-values
        of `pvalue` are handed out again in the order of a pooled analysis, so rank by these.
    significant
        Whether `qvalue` is at most `fdr`.
    variance, df
        The error variance that was used, and its degrees of freedom, the prior's included.
    note
        For each feature, why it has no result, or "".
    variance_model
        The partition of the datasets' positions that the p-values assume. With `per_feature`,
        the best one overall.
    reason
        Why that model was used.
    hybrid
        Whether `variance_model` set only how many features are called, and more datasets which.
    dataset
        The position of the tested dataset.
    contrast
        What was tested, in words.
    contrast_df
        1 for t; the numerator's degrees of freedom for F.
    prior_df
        The degrees of freedom that moderation added under `variance_model`, or None without it.
    fdr
        The level that was asked for.
    features
        The ids, or None.
    n_unmatched
        For each dataset, the number of its features that some other dataset lacks.
    notes
        The warnings that the test gave.
    """

    effect: Floats
    statistic: Floats
    pvalue: Floats
    qvalue: Floats
    significant: Mask
    variance: Floats
    df: Floats
    note: Texts
    variance_model: list[list[int]]
    reason: str
    hybrid: bool
    dataset: int
    contrast: str
    contrast_df: int
    prior_df: float | None
    fdr: float
    features: Any
    n_unmatched: tuple[int, ...]
    notes: tuple[Note, ...]

    def to_frame(self) -> "pd.DataFrame":
        """One row per feature. Several effects become `effect_1`, `effect_2` and so on."""
        import pandas as pd

        return pd.DataFrame(self._columns(), index=self.features)

    def _columns(self) -> dict[str, Any]:
        numbered = {f"effect_{i}": row for i, row in enumerate(np.atleast_2d(self.effect), start=1)}
        names = ("statistic", "pvalue", "qvalue", "significant", "variance", "df", "note")
        effects = {"effect": self.effect} if self.effect.ndim == 1 else numbered
        return effects | {name: getattr(self, name) for name in names}

    def __repr__(self) -> str:
        tested = counted(int((~np.isnan(self.pvalue)).sum()), "tested feature")
        return (
            f"JointResult({self.contrast!r}, variance_model={self.variance_model}"
            f"{', hybrid' * self.hybrid}, {int(self.significant.sum()):,} of {tested} at "
            f"q <= {self.fdr:g})"
        )
