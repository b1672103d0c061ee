"""Describes each sample, and names outliers, likely swaps and duplicates."""

import itertools
from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mvrfast._support.deferred import Deferring, deferring
from mvrfast._support.display import Tabular
from mvrfast._support.errors import counted, listed
from mvrfast._support.grouping import group_rows
from mvrfast._support.notes import Note, warn_all
from mvrfast._support.types import Floats
from mvrfast.model._internal import (
    Experiment,
    LinearFit,
    gather_ready,
    sample_variances,
)
from mvrfast.preparation._labels import moved_design, relabelled
from mvrfast.preparation._likeness import LaterCorrelations, correlations, principal_components
from mvrfast.preparation._sheet import unused_columns

if TYPE_CHECKING:
    import pandas as pd

_FEWEST_FEATURES, _N_COMPONENTS = 50, 5
# An outlier's sd is this many times the median sample's, and that of its group.
_NOISY, _NOISY_IN_GROUP = 2.0, 1.7
_MANY_GAPS = 0.3


@dataclass(frozen=True, eq=False, repr=False)
class SampleChecks(Tabular, Deferring):
    """How each sample compares with the others, after normalization.

    Attributes
    ----------
    samples, groups
        The samples' names, or their positions from 0, and their groups or None.
    shift
        What normalization subtracted from each sample, in the units of the effects.
    missing
        The share of features without a value.
    noise
        The sd of each sample's errors, over that of the median sample.
    weight
        Each sample's weight in the tests.
    components, explained
        The first principal components, samples by components, and their shares of the variance.
    correlation
        Pearson's, samples by samples, over the features that both have. With over 64 samples,
        it is worked out when it is first read.
    outliers
        The samples that are far noisier than the rest, or lack far more values.
    swaps
        The samples that clearly resemble another group than their own, each with that group.
    duplicates
        The pairs of samples that are far more alike than replicates.
    notes
        These findings as warnings, and any column of the sheet that the design should perhaps have.
    """

    samples: list[Hashable]
    groups: list[Hashable] | None
    shift: Floats
    missing: Floats
    noise: Floats
    weight: Floats
    components: Floats
    explained: Floats
    correlation: Floats
    outliers: list[Hashable]
    swaps: dict[Hashable, Hashable]
    duplicates: list[tuple[Hashable, Hashable]]
    notes: tuple[Note, ...]

    def to_frame(self) -> "pd.DataFrame":
        """One row per sample."""
        import pandas as pd

        return pd.DataFrame(self._columns(), index=self.samples)

    def __repr__(self) -> str:
        found = f"outliers={self.outliers}, swaps={self.swaps}, duplicates={self.duplicates}"
        return f"SampleChecks({counted(len(self.samples), 'sample')}, {found})"

    def _columns(self) -> dict[str, Any]:
        columns: dict[str, Any] = {"group": self.groups} if self.groups else {}
        columns |= {name: getattr(self, name) for name in ("shift", "missing", "noise", "weight")}
        return columns | {f"pc{k}": axis for k, axis in enumerate(self.components.T, start=1)}


def check_samples(
    data: Any,
    design: Any = None,
    samples: Any = None,
    *,
    block: Any = None,
    workers: int | None = None,
) -> SampleChecks:
    """Describe each sample, and warn of outliers, likely swaps and duplicates. None is removed.

    Parameters
    ----------
    data
        The result of :func:`normalize`, which has its design; or logarithms that are ready to be
        compared, in any form that :func:`compare` takes.
    design, samples, block, workers
        As in :func:`compare`.
    """
    checks = _checked(gather_ready(data, design, samples, block=block, workers=workers))
    warn_all(checks.notes)
    return checks


def _checked(data: Experiment) -> SampleChecks:
    fit, design, factor, groups = data.unweighted_fit, data.design, data.factor, data.groups
    some, samples, variances = data.informative_fit, data.sample_names, data.sample_variances
    likeness, copies = data.likeness, data.copies
    missing, enough = np.isnan(fit.values).mean(axis=1), likeness.n_features >= _FEWEST_FEATURES
    moves = relabelled(likeness, design, factor) if factor and enough else {}
    # Samples in the wrong group make it look noisy.
    corrected = variances
    if factor and moves:
        moved = moved_design(design, factor, moves)
        corrected = sample_variances(LinearFit(some.values, moved, some.errors, some.workers))
    noisy = _noisy(np.sqrt(corrected), groups, copies) if enough else []
    gappy = np.flatnonzero(missing > _typical(missing, groups) + _MANY_GAPS).tolist()

    swaps = {samples[i]: level for i, level in moves.items()}
    pairs = [(samples[i], samples[j]) for i, j in copies]
    notes = [
        *data.notes,
        *_outlier_notes(samples, noisy, np.sqrt(corrected), gappy, missing),
        *_label_notes(swaps, pairs),
        *unused_columns(data.sheet, design, factor, data.blocks, likeness),
    ]
    components, explained = principal_components(some, _N_COMPONENTS)
    checks = SampleChecks(
        samples=samples,
        groups=groups,
        shift=np.zeros(len(samples)) if data.shifts is None else data.shifts,
        missing=missing,
        noise=np.sqrt(variances),
        weight=data.sample_weights,
        components=components,
        explained=explained,
        correlation=np.empty((0, 0)) if fit.large else correlations(some.values),
        outliers=[samples[i] for i in sorted({*noisy, *gappy})],
        swaps=swaps,
        duplicates=pairs,
        notes=tuple(notes),
    )
    return deferring(checks, correlation=LaterCorrelations(some.values)) if fit.large else checks


def _typical(values: Floats, groups: list[Hashable] | None) -> Floats:
    """For each sample, the median of the others in its group, or of all if it has none."""
    found = np.full(len(values), np.median(values))
    for rows in group_rows(groups or [0] * len(values)).values():
        if (n := len(rows) - 1) > 0:
            rising, places = rows[np.argsort(values[rows])], np.arange(n + 1)
            low, high = (values[rising[k + (k >= places)]] for k in ((n - 1) // 2, n // 2))
            found[rising] = (low + high) / 2
    return found


def _noisy(sd: Floats, groups: list[Hashable] | None, copies: list[tuple[int, int]]) -> list[int]:
    # Copies agree too well, and make their group's other samples look noisy.
    copied = {i for pair in copies for i in pair}
    spared = {groups[i] for i in copied} if groups else set()
    typical = np.median([x for i, x in enumerate(sd) if i not in copied] or [np.inf])
    found = np.flatnonzero((sd > _NOISY * typical) & (sd > _NOISY_IN_GROUP * _typical(sd, groups)))
    sizes = Counter(groups)
    return [int(i) for i in found if not (groups and groups[i] in spared and sizes[groups[i]] < 5)]


def _outlier_notes(
    samples: list[Hashable], noisy: list[int], sd: Floats, gappy: list[int], missing: Floats
) -> list[Note]:
    advice = "check it, and leave it out if it is faulty"
    return [
        *(
            Note(
                "noisy_sample",
                f"sample {samples[i]!r} is {sd[i]:.1f} times as noisy as the typical one; {advice}",
            )
            for i in noisy
        ),
        *(
            Note(
                "gappy_sample",
                f"sample {samples[i]!r} lacks {missing[i]:.0%} of the values, far more than the "
                f"rest of its group; {advice}",
            )
            for i in gappy
        ),
    ]


def _label_notes(
    swaps: Mapping[Hashable, Hashable], pairs: list[tuple[Hashable, Hashable]]
) -> list[Note]:
    notes = []
    if swaps:
        found = "; ".join(
            f"{sample!r} resembles {level!r}"
            for sample, level in itertools.islice(swaps.items(), 8)
        )
        text = (
            f"samples may be swapped or mislabelled, as they sit with another group: {found}; "
            "check the sheet"
        )
        notes.append(Note("swapped_samples", text))
    if pairs:
        text = (
            "samples seem to be duplicates, being far more alike than replicates: "
            f"{listed(pairs, 4)}; keep one of each, or give technical replicates one block"
        )
        notes.append(Note("duplicate_samples", text))
    return notes
