"""From a matrix to z-values, and to the residuals whose correlations give alpha."""

import re
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from mvrfast._errors import AssumptionError, counted
from mvrfast._experiment import Experiment
from mvrfast._types import Floats, Mask, Texts

FEWEST_FEATURES = 100
_FEWEST_COMPLETE, _FEWEST_DF = 50, 3


@dataclass(frozen=True, eq=False)
class Scores:
    """`t` and `residuals`, which has `df` degrees of freedom, are for the complete features."""

    z: Floats
    note: Texts
    t: Floats
    residuals: Floats
    df: int
    notes: tuple[str, ...]

    @classmethod
    def of(cls, data: Experiment, groups: tuple[Hashable, Hashable], standardize: bool) -> "Scores":
        blocks = [data.block(group) for group in groups]
        note = data.gaps()
        # Standardizing would give such features a variance that is not their own.
        note[(note == "") & _is_flat(blocks[0]) & _is_flat(blocks[1])] = "no variance within groups"
        usable = note == ""
        complete = usable & ~np.any([np.isnan(block).any(axis=0) for block in blocks], axis=0)
        df = sum(map(len, blocks)) - 2
        for group, block in zip(groups, blocks, strict=True):
            if np.isnan(block).all(axis=1).any():
                raise AssumptionError(
                    "samples", f"a sample of {group!r} has no values; leave it out"
                )
        _check_enough(df, int(usable.sum()), int(complete.sum()))

        means, counts, squares = [], [], 0.0
        for block in blocks:
            for sample in block if standardize else ():
                reference = sample[complete]
                if np.ptp(reference) == 0:
                    raise AssumptionError("samples", "a sample has one value in all features")
                sample[:] = (sample - reference.mean()) / reference.std()
            absent = np.isnan(block)
            block[absent] = 0
            counts.append(np.maximum(len(block) - absent.sum(axis=0), 2))
            means.append(block.sum(axis=0) / counts[-1])
            block -= means[-1]
            block[absent] = 0
            squares = squares + np.einsum("ij,ij->j", block, block)

        note[usable & (squares == 0)] = "no variance within groups"
        usable, own_df = note == "", counts[0] + counts[1] - 2
        variance = np.where(usable, squares, np.nan) / own_df * (1 / counts[0] + 1 / counts[1])
        t = (means[0] - means[1]) / np.sqrt(variance)
        complete &= usable
        _check_enough(df, int(usable.sum()), int(complete.sum()))
        residuals = np.empty((df + 2, int(complete.sum())))
        for row, sample in zip(residuals, (s for block in blocks for s in block), strict=True):
            row[:] = sample[complete]
        return cls(
            t_to_z(t, own_df),
            note,
            t[complete],
            residuals,
            df,
            _count_notes(note, usable & ~complete),
        )


def t_to_z(t: Floats, df: Floats) -> Floats:
    """The normal deviate with the same tail probability, also where that would underflow."""
    from scipy import special

    tail = special.stdtr(df, -np.abs(t))
    z = -special.ndtri(tail)
    if (far := tail < 1e-290).any():
        # The incomplete beta function in its hypergeometric form, in logarithms.
        half, ratio = df[far] / 2, np.sqrt(df[far]) / np.abs(t[far])
        log_rest = -np.log1p(ratio**2)
        log_x = 2 * np.log(ratio) + log_rest
        series = special.hyp2f1(0.5, 1, half + 1, -(ratio**2))
        log_tail = (
            half * log_x - log_rest / 2 + np.log(series / df[far]) - special.betaln(half, 0.5)
        )
        z[far] = -special.ndtri_exp(log_tail)
    return np.asarray(np.sign(t) * z + 0.0)


def check_enough_features(n_features: int) -> None:
    if n_features < FEWEST_FEATURES:
        raise AssumptionError(
            "features",
            f"too few features: {n_features} can be used, and the estimate needs {FEWEST_FEATURES}",
        )


def _check_enough(df: int, n_usable: int, n_complete: int) -> None:
    if df < _FEWEST_DF:
        raise AssumptionError(
            "samples",
            f"too few samples: {df + 2} say nothing of the correlations between features; "
            f"the two groups need {_FEWEST_DF + 2} together",
        )
    check_enough_features(n_usable)
    if n_complete < _FEWEST_COMPLETE:
        raise AssumptionError(
            "features",
            f"too few features without missing values: {n_complete}, and it takes "
            f"{_FEWEST_COMPLETE} to estimate their correlations",
        )


def _is_flat(block: Floats) -> Mask:
    return np.asarray(np.fmax.reduce(block) == np.fmin.reduce(block))


def _count_notes(note: Texts, gappy: Mask) -> tuple[str, ...]:
    causes = np.array(
        [re.sub("values in .*", "values in a group", own) for own in note[note != ""]]
    )
    notes = [
        f"no z-value for {counted(int((causes == cause).sum()), 'feature')} with {cause}"
        for cause in sorted(set(causes))
    ]
    if gappy.any():
        some = counted(int(gappy.sum()), "feature")
        notes.append(f"alpha leaves out {some} with missing values, whose z-values are counted")
    return tuple(notes)
