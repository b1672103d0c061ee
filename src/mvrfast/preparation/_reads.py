"""Counts on their way to the model: their libraries' sizes, offsets, and logarithms."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mvrfast._support.errors import InputError, listed
from mvrfast._support.types import Floats, Indices
from mvrfast._support.validate import aligned, as_floats
from mvrfast.model._internal import LOG_OFFSET, Experiment

# A count shows its sample's shift where this many reads are expected, or else in its top features.
_WELL_COUNTED, _FEWEST_FEATURES = 5, 50
# In natural logarithms. No lengths of one gene's transcripts, or depths of libraries, span more.
_WIDEST_OFFSETS = 20


@dataclass(frozen=True, eq=False)
class Reads:
    """`offsets` are in log2, with a mean of 0 for each feature. `sizes` are the libraries' log2."""

    counts: Floats
    offsets: Floats | None
    sizes: Floats

    @classmethod
    def of(cls, counts: Floats, offsets: Floats | None) -> "Reads":
        adjusted = counts if offsets is None else counts / np.exp2(offsets)
        sizes = np.log2(np.nansum(adjusted, axis=1))
        return cls(counts, offsets, sizes - sizes.mean())

    def logs(self, shifts: Floats | float = 0.0) -> Floats:
        """The normalized values, which are those of the typical library."""
        found = self.counts / np.exp2(self._log_exposures(shifts))
        found += LOG_OFFSET
        return np.log2(found, out=found)

    def take(self, features: Indices) -> "Reads":
        offsets = None if self.offsets is None else self.offsets.take(features, axis=1)
        return Reads(self.counts.take(features, axis=1), offsets, self.sizes)

    def well_counted(self) -> Floats:
        """Logarithms without a bias from depth, and NaN where too few reads are expected for that.

        Which those are follows from the features' totals, so that no count selects itself.
        """
        log_exposures = self._log_exposures(0.0)
        exposures = np.exp2(log_exposures)
        expected = exposures * (np.nansum(self.counts, axis=0) / exposures.sum(axis=0))
        rank = max(expected.shape[1] - _FEWEST_FEATURES, 0)
        least = np.minimum(np.partition(expected, rank, axis=1)[:, [rank]], _WELL_COUNTED)
        logs = np.log2(self.counts + LOG_OFFSET) - log_exposures
        logs[(expected < least) | (expected == 0)] = np.nan
        return np.asarray(logs)

    def _log_exposures(self, shifts: Floats | float) -> Floats:
        return (self.sizes + shifts)[:, None] + (0.0 if self.offsets is None else self.offsets)


def as_offsets(given: Any, data: Experiment, counts: Floats) -> Floats:
    """From natural logarithms, samples by features."""
    if hasattr(given, "columns") and hasattr(given, "loc"):
        given = aligned("offsets", given, data.samples)
        given = aligned("offsets", given.T, data.features).T
    offsets = as_floats("offsets", given)
    if offsets.shape != counts.shape:
        raise InputError(
            f"offsets must be samples by features, like the counts: {counts.shape}, not "
            f"{offsets.shape}"
        )
    known = np.isfinite(offsets)
    # Programs give a transcript without reads a length of 0, or none.
    if len(lacking := np.flatnonzero((~known & (counts > 0)).any(axis=0))):
        names = lacking.tolist() if data.features is None else [data.features[g] for g in lacking]
        raise InputError(
            f"the features {listed(names)} have reads where their offset is not a finite number; "
            "a length must be above 0"
        )
    offsets = np.where(known, offsets, 0)
    offsets = (offsets - offsets.sum(axis=0) / np.maximum(known.sum(axis=0), 1)) * known
    if (span := np.ptp(offsets, axis=0).max()) > _WIDEST_OFFSETS:
        raise InputError(
            f"offsets are natural logarithms, but those of one feature span {span:.3g}; for "
            "transcript lengths, give numpy.log(lengths)"
        )
    return np.asarray(offsets / np.log(2))
