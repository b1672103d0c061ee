"""`Prepared`: normalized values with their design, as one step hands them to the next."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from mvrfast._support.display import Tabular
from mvrfast._support.errors import counted
from mvrfast._support.notes import Note
from mvrfast._support.types import Floats
from mvrfast.model._experiment import Experiment

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Prepared(Tabular):
    """The result of :func:`normalize`, for :func:`check_samples` and :func:`fit_model`.

    Attributes
    ----------
    values
        The normalized values, samples by features, in log2 unless `scale` is "as-is". They are
        read-only; ``dataclasses.replace`` puts others in their place.
    shifts
        What was subtracted from each sample; with "quantile", on average. For counts, this is the
        log2 of each library's relative size.
    scale
        What the values were taken as: "log2", "linear", "counts" or "as-is".
    method
        "auto", "none", "median", "quantile", "controls" or "background".
    quantiles
        Before normalization and after it: each sample's 5%, 25%, 50%, 75% and 95% points.
    features, samples
        The ids and the names, or None.
    methods
        What was done, as sentences for a paper.
    notes
        What was done, and the warnings.
    """

    values: Floats
    shifts: Floats
    scale: str
    method: str
    quantiles: Floats
    features: Any
    samples: Any
    methods: tuple[str, ...]
    notes: tuple[Note, ...]
    _data: Experiment

    def to_frame(self) -> "pd.DataFrame":
        """One row per feature, as in normalized.tsv."""
        import pandas as pd

        return pd.DataFrame(self.values.T, index=self.features, columns=self.samples)

    def __repr__(self) -> str:
        n_samples, n_features = self.values.shape
        sizes = f"{counted(n_samples, 'sample')}, {counted(n_features, 'feature')}"
        return f"Prepared({sizes}, scale={self.scale!r}, method={self.method!r})"
