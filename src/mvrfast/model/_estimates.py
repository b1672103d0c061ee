"""`Estimates`: one contrast of a fitted model, with its moderated test."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from mvrfast._support.display import Tabular
from mvrfast._support.errors import counted
from mvrfast._support.notes import Note
from mvrfast._support.types import Floats, Indices, Mask, Texts
from mvrfast.model._absences import Absences

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Estimates(Tabular):
    """The result of :meth:`ModelFit.estimate`. Arrays have an entry for each feature.

    Attributes
    ----------
    name
        "A minus B", whose effects are positive where A is higher, or what an F test is about.
    effect
        The log2 fold change, or with ``scale="as-is"`` the difference. In an F test of groups, the
        highest group's minus the lowest's; in another F test, the size of the largest effect.
    se, df
        The moderated standard error, which an F test lacks, and its degrees of freedom.
    low, high
        The 95% confidence interval. A feature in `absences` has a bound, and one infinite end.
    statistic, pvalue
        The moderated t or F, and its p-value.
    note
        For each feature, why it has no result or a special one, or "".
    n_values
        The number of samples in which the feature has a value.
    one_group_only
        Whether the feature has values in just one of the groups compared.
    absences
        The tests of the features that some group lacks, as :class:`Absences`, or None.
    contrast_df
        1 for t; the numerator's degrees of freedom for F.
    prior_df, residual_df
        The degrees of freedom that each variance borrowed, and those that the design leaves.
    min_effect
        The size that `statistic` and `pvalue` test the effect against.
    correlation
        The mean squared correlation between the features' errors.
    covariates
        By name, what may tell how large effects are: each feature's "mean", and any "support".
    presence_difference
        The share of the first group's samples that have the feature, less the second group's.
    log2
        Whether the effects are log2 ratios of intensities, which can have small biases.
    features
        The ids, or None.
    notes
        What there is to say about this contrast.
    one_sided
        Whether only positive effects were tested for.
    standardized
        Whether the values were z-scores, whose standard errors follow their effects.
    too_few_values
        Whether the feature has a test, but fewer than `min_values` values, and so cannot be called.
    loadings
        Of nearly complete features: the correlation of their residuals with the first principal
        component of all. NaN for the others, and None with too few features or residuals.
    own_df
        For a few groups out of many: the residual degrees of freedom of two equal groups that would
        give the contrast as precisely. Else None.
    """

    name: str
    effect: Floats
    se: Floats
    df: Floats
    low: Floats
    high: Floats
    statistic: Floats
    pvalue: Floats
    note: Texts
    n_values: Indices
    one_group_only: Mask
    absences: Absences | None
    contrast_df: int
    prior_df: float | None
    residual_df: int
    min_effect: float
    correlation: float
    covariates: Mapping[str, Floats]
    presence_difference: Floats
    log2: bool
    features: Any
    notes: tuple[Note, ...]
    one_sided: bool = False
    standardized: bool = False
    too_few_values: Mask | None = None
    loadings: Floats | None = None
    own_df: float | None = None

    def to_frame(self) -> "pd.DataFrame":
        """One row per feature."""
        import pandas as pd

        names = "effect", "se", "df", "low", "high", "statistic", "pvalue", "note"
        return pd.DataFrame({name: getattr(self, name) for name in names}, index=self.features)

    def __repr__(self) -> str:
        return f"Estimates({self.name!r}, {counted(len(self.effect), 'feature')})"
