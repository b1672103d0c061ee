"""Describes each sample, and names outliers, likely swaps and duplicates."""

import itertools
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mvrfast._support.display import Tabular
from mvrfast._support.errors import counted, listed
from mvrfast._support.notes import Note
from mvrfast._support.sampling import some_of
from mvrfast._support.types import Floats, Labels
from mvrfast.model._internal import Design, LinearFit, sample_variances
from mvrfast.preparation._labels import moved_design, relabelled

if TYPE_CHECKING:
    import pandas as pd

_MOST_VALUES, _FEWEST_USED, _FEWEST_FEATURES, _N_COMPONENTS = 240_000, 4000, 50, 5
# An outlier's sd is this many times the median sample's, and that of its group.
_NOISY, _NOISY_IN_GROUP = 2.0, 1.7
# A duplicate's squared distance is below these shares of a replicate's and its next neighbour's.
_COPY, _COPY_OF_NEXT = 0.15, 0.3
_MANY_GAPS = 0.3


@dataclass(frozen=True, eq=False, repr=False)
class SampleChecks(Tabular):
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
        Pearson's, samples by samples, over the features that both have.
    outliers
        The samples that are far noisier than the rest, or lack far more values.
    swaps
        The samples that clearly resemble another group than their own, each with that group.
    duplicates
        The pairs of samples that are far more alike than replicates.
    notes
        These findings as warnings.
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


@dataclass(frozen=True, eq=False)
class Likeness:
    """The samples' inner products over `n_features` centered features, on comparable scales."""

    gram: Floats
    n_features: int

    @classmethod
    def of(cls, fit: LinearFit) -> "Likeness":
        centered = _centered(fit.values)
        spread = np.nanmean(centered**2, axis=0)
        # Halfway to its own spread, a noisy feature does not decide, and a changed one still shows.
        scaled = centered / np.sqrt(np.sqrt(spread * np.median(spread)))
        return cls(_inner_products(scaled), fit.values.shape[1])


def informative(fit: LinearFit) -> LinearFit:
    """Some of the features that vary, the most complete first."""
    varying, share = fit.residuals.df > 0, (~np.isnan(fit.values)).mean(axis=0)
    chosen = next(
        (
            at
            for least in (1, 0.7)
            if (at := varying & (share >= least)).sum() > 0.25 * varying.sum()
        ),
        varying,
    )
    return fit.take(some_of(chosen, max(_FEWEST_USED, _MOST_VALUES // len(fit.values))))


def check_samples(
    fit: LinearFit,
    some: LinearFit,
    likeness: Likeness,
    design: Design,
    factor: str | None,
    samples: list[Hashable],
    shift: Floats,
) -> SampleChecks:
    """`some` has the informative features of `fit`. `factor` is the one that holds the groups."""
    groups = design.labels[factor] if factor else None
    variances = _within_pairs(sample_variances(fit), some, groups)
    missing, enough = np.isnan(fit.values).mean(axis=1), likeness.n_features >= _FEWEST_FEATURES
    moves = (
        relabelled(likeness.gram, likeness.n_features, design, factor) if factor and enough else {}
    )
    # Samples in the wrong group make it look noisy.
    corrected, matrix = variances, design.matrix
    if factor and moves:
        matrix = moved_design(design, factor, moves)
        corrected = sample_variances(
            LinearFit(some.values, replace(design, matrix=matrix), some.errors, some.workers)
        )
    copies = _duplicates(likeness.gram, matrix, corrected, fit.errors.blocks) if enough else []
    noisy = _noisy(np.sqrt(corrected), groups, copies) if enough else []
    gappy = np.flatnonzero(missing > _typical(missing, groups) + _MANY_GAPS).tolist()

    swaps = {samples[i]: level for i, level in moves.items()}
    pairs = [(samples[i], samples[j]) for i, j in copies]
    notes = [
        *_outlier_notes(samples, noisy, np.sqrt(corrected), gappy, missing),
        *_label_notes(swaps, pairs),
    ]
    components, explained = _components(some.values, _N_COMPONENTS)
    return SampleChecks(
        samples=samples,
        groups=groups,
        shift=shift,
        missing=missing,
        noise=np.sqrt(variances),
        weight=np.ones(len(samples)),
        components=components,
        explained=explained,
        correlation=_correlation(some.values),
        outliers=[samples[i] for i in sorted({*noisy, *gappy})],
        swaps=swaps,
        duplicates=pairs,
        notes=tuple(notes),
    )


def _within_pairs(variances: Floats, fit: LinearFit, groups: list[Hashable] | None) -> Floats:
    """Pairs show only the sum of two samples' noise. The groups alone tell whose it is."""
    if not groups or variances.max() < _NOISY_IN_GROUP**2:
        return variances
    maker = fit.residual_maker()
    tied = np.triu(maker**2 > 0.999 * np.outer(np.diag(maker), np.diag(maker)) + 1e-9, 1)
    pairs = [x for x in np.argwhere(tied) if groups[x[0]] != groups[x[1]]]
    if not pairs or len(set(groups)) == len(groups):
        return variances
    unpaired = sample_variances(
        LinearFit(fit.values, Design.of_labels(groups), fit.errors, fit.workers)
    )
    found = variances.copy()
    for pair in pairs:
        quiet, loud = pair[np.argsort(unpaired[pair])]
        if variances[pair].min() > _NOISY_IN_GROUP**2 and unpaired[loud] > 1.5 * unpaired[quiet]:
            found[quiet], found[loud] = 1, variances[pair].sum() - 1
    return found


def _centered(values: Floats) -> Floats:
    return np.asarray(values - np.nanmean(values, axis=0))


def _inner_products(centered: Floats) -> Floats:
    """Means over the features that both samples have."""
    seen, filled = (~np.isnan(centered)).astype(float), np.nan_to_num(centered)
    return np.asarray(filled @ filled.T / np.maximum(seen @ seen.T, 1))


def _components(values: Floats, most: int) -> tuple[Floats, Floats]:
    sizes, axes = np.linalg.eigh(_inner_products(_centered(values)))
    sizes, axes = np.maximum(sizes[::-1], 0), axes[:, ::-1]
    kept = min(most, len(values) - 1)
    signs = np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(len(axes))])
    return (axes * signs * np.sqrt(sizes * values.shape[1]))[:, :kept], sizes[:kept] / sizes.sum()


def _correlation(values: Floats) -> Floats:
    seen, filled = (~np.isnan(values)).astype(float), np.nan_to_num(values - np.nanmean(values))
    with np.errstate(invalid="ignore", divide="ignore"):
        counts = seen @ seen.T
        means = filled @ seen.T / counts
        variances = filled**2 @ seen.T / counts - means**2
        covariance = filled @ filled.T / counts - means * means.T
        return np.asarray(np.clip(covariance / np.sqrt(variances * variances.T), -1, 1))


def _typical(values: Floats, groups: list[Hashable] | None) -> Floats:
    """For each sample, the median of the others in its group, or of all if it has none."""
    labels = np.zeros(len(values)) if groups is None else np.array(list(map(groups.index, groups)))
    mates = (labels[:, None] == labels) & ~np.eye(len(values), dtype=bool)
    return np.array([np.median(values[row] if row.any() else values) for row in mates])


def _noisy(sd: Floats, groups: list[Hashable] | None, copies: list[tuple[int, int]]) -> list[int]:
    # Copies agree too well, and make their group's other samples look noisy.
    copied = {i for pair in copies for i in pair}
    spared = {groups[i] for i in copied} if groups else set()
    typical = np.median([x for i, x in enumerate(sd) if i not in copied] or [np.inf])
    found = np.flatnonzero((sd > _NOISY * typical) & (sd > _NOISY_IN_GROUP * _typical(sd, groups)))
    return [
        int(i)
        for i in found
        if not (groups and groups[i] in spared and groups.count(groups[i]) < 5)
    ]


def _duplicates(
    gram: Floats, matrix: Floats, variances: Floats, blocks: Labels | None
) -> list[tuple[int, int]]:
    maker = np.eye(len(gram)) - matrix @ np.linalg.pinv(matrix)
    typical = 2 * np.trace(maker @ gram) / (np.diag(maker) @ np.maximum(variances, 1))
    distances = np.diag(gram)[:, None] + np.diag(gram) - 2 * gram
    np.fill_diagonal(distances, np.inf)
    following = np.sort(distances, axis=1)[:, min(1, len(gram) - 1)]
    limit = np.minimum(_COPY * typical, _COPY_OF_NEXT * np.minimum.outer(following, following))
    alike = distances < np.maximum(limit, 1e-4 * typical)
    if blocks is not None:
        alike &= blocks[:, None] != blocks
    return [(int(i), int(j)) for i, j in np.argwhere(np.triu(alike))]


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
