"""The result of a differential test."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mvrfast._support.display import Tabular
from mvrfast._support.errors import counted
from mvrfast._support.notes import Note
from mvrfast._support.types import Floats, Texts
from mvrfast.regularization import Regularization

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class DifferentialResult(Tabular):
    """One test per feature. A feature that cannot be tested has NaN, and a `note` that says why.

    Attributes
    ----------
    effect
        The feature's own mean in the first group minus that in the second, unshrunk. In an F test,
        its highest group mean minus its lowest.
    statistic
        t, or F.
    pvalue
        Two-sided. All NaN for "shrunk" and "mvr" with ``null=None``.
    note
        For each feature, why it has no result, or "".
    groups
        The groups compared; in a t-test, the first and the second.
    method
        The statistic's name.
    null
        Where the p-values come from: "permutation", "bootstrap", "t", "F" or None.
    n_resamples
        The resamples used, not counting the observed split.
    exact
        Whether these were all the other splits.
    prior_df
        The degrees of freedom that "moderated" and "shrunk" borrowed for each variance, else None.
    fit
        For "shrunk" and "mvr", the regularization of the groups compared. Else None, as in an F
        test without a feature that has two values in every group.
    features
        The columns of X if it was a DataFrame or AnnData, else None.
    seed
        The seed that repeats this test.
    notes
        The warnings that the test gave.
    clustered
        Whether the statistic used the fit's clusters. "shrunk" does for two groups with up to 10
        samples in all, unless the features are centered.
    extrapolated_below
        p-values under this come from a curve fitted to the tail of the resamples. 0 if none do.
    """

    effect: Floats
    statistic: Floats
    pvalue: Floats
    note: Texts
    groups: tuple[Hashable, ...]
    method: str
    null: str | None
    n_resamples: int
    exact: bool
    prior_df: float | None
    fit: Regularization | None
    features: Any
    seed: int
    notes: tuple[Note, ...]
    clustered: bool = False
    extrapolated_below: float = 0.0

    def to_frame(self) -> "pd.DataFrame":
        """One row per feature: effect, statistic, pvalue and note."""
        import pandas as pd

        columns = {name: getattr(self, name) for name in ("effect", "statistic", "pvalue", "note")}
        return pd.DataFrame(columns, index=self.features)

    def __repr__(self) -> str:
        comparison = (" minus " if len(self.groups) == 2 else ", ").join(map(repr, self.groups))
        tested = int((~np.isnan(self.statistic)).sum())
        return (
            f"DifferentialResult({comparison}, method={self.method!r}, null={self.null!r}, "
            f"{tested:,} of {counted(len(self.statistic), 'feature')} tested)"
        )
