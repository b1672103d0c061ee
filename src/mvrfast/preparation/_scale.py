"""Puts values on the scale on which they are compared."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mvrfast._core import require_memory
from mvrfast._support.errors import InputError, counted
from mvrfast._support.notes import Note
from mvrfast._support.read_sizes import read_sizes, zeros_are_gaps
from mvrfast._support.recognition import mostly_whole, recognize, sample_to_recognize, stray_zeros
from mvrfast._support.types import Floats
from mvrfast.preparation._fills import without_codes, without_fills
from mvrfast.preparation._oddities import (
    STANDARDIZED,
    constant_samples,
    is_standardized,
    mixed_scales,
    percentage_notes,
)

ValueScale = Literal["auto", "log2", "linear", "counts", "as-is"]


@dataclass(frozen=True, eq=False)
class Scaled:
    """A copy of the values, and the scale that they were taken to have. Counts are in reads.

    The last three are as in `Experiment`.
    """

    values: Floats
    scale: str
    notes: list[Note]
    exact_reads: bool = True
    standardized: bool = False
    ratios: bool = False


def on_scale(values: Floats, asked: str, names: Sequence[Hashable], keep_filled: bool) -> Scaled:
    require_memory("the values on a log scale", 3 * values.nbytes)
    if asked in ("auto", "log2", "as-is") and is_standardized(values):
        kept = "as-is" if asked == "auto" else asked
        return Scaled(
            values.copy(), kept, [_taken_as(kept, asked), STANDARDIZED], standardized=True
        )
    if asked == "as-is":
        return Scaled(values.copy(), asked, [_taken_as(asked, asked)])
    values, remarks = (values, []) if keep_filled or asked == "counts" else without_codes(values)
    remarks += mixed_scales(values, names, refuse=asked == "auto")
    recognized = recognize(values) if asked != "counts" else asked
    if (scale := recognized if asked == "auto" else asked) is None:
        raise InputError(
            f"the values, from {np.nanmin(values):.3g} to {np.nanmax(values):.3g}, do not show "
            "whether they are logarithms; set scale to 'log2' if they are, 'linear' for "
            "intensities or ratios, 'counts', or 'as-is' to compare them as they stand"
        )
    notes = [_taken_as(scale, asked), *remarks]
    if recognized not in (scale, None):
        notes.append(
            Note("other_scale", f"scale is {asked!r}, but the values look like {recognized!r}")
        )
    if scale == "counts":
        return _as_reads(values, notes)

    if scale == "linear":
        notes += _dropped(values, asked) + percentage_notes(values)
        logs = np.log2(np.where(values > 0, values, np.nan))
    elif n_zero := stray_zeros(values):
        text = f"{counted(n_zero, 'zero')} far below all other values treated as missing"
        notes.append(Note("zeros_missing", text))
        logs = np.where(values == 0, np.nan, values)
    else:
        logs = values.copy()
    remarks, ratios = constant_samples(logs, names)
    if not keep_filled:
        remarks += without_fills(logs, np.exp2 if scale == "linear" else float)
    return Scaled(logs, scale, notes + remarks, ratios=ratios)


def _taken_as(scale: str, asked: str) -> Note:
    lead = "the values look like" if asked == "auto" else "the values were given as"
    done = {
        "log2": f"{lead} logarithms, and are taken as log2",
        "linear": f"{lead} linear measurements, so their log2 was taken",
        "counts": f"{lead} counts, and are modelled as such, with zeros as values",
        "as-is": "the values are compared as they stand, so effects are differences",
    }
    return Note("scale", done[scale])


def _as_reads(values: Floats, notes: list[Note]) -> Scaled:
    if n_negative := int((values < 0).sum()):
        raise InputError(
            f"counts cannot be negative, but {n_negative:,} are; set scale to 'linear' or 'log2'"
        )
    whole = mostly_whole(sample_to_recognize(values))
    if whole or not (found := read_sizes(values)) or (found.sizes == 1).all():
        return Scaled(values.copy(), "counts", notes)
    text = (
        "the counts were scaled, as counts per million are, so each sample's were divided by the "
        "value of one read"
        if found.exact
        else "the counts were scaled, as TPM and FPKM are, so the numbers of reads had to be "
        "estimated; the counts themselves would give a more exact test"
    )
    note = Note("scaled_counts" if found.exact else "estimated_reads", text)
    return Scaled(values / found.sizes[:, None], "counts", [*notes, note], found.exact)


def _dropped(values: Floats, asked: str) -> list[Note]:
    notes = []
    if n_zero := int((values == 0).sum()):
        text = f"{counted(n_zero, 'zero')} treated as missing"
        if asked == "auto":
            some = sample_to_recognize(values)
            text += ", as they stand among large values" * zeros_are_gaps(some)
            text += "; if the values are counts, even scaled ones, set scale to 'counts'"
        notes.append(Note("zeros_missing", text))
    if n_negative := int((values < 0).sum()):
        text = (
            f"{counted(n_negative, 'negative value')} treated as missing, being below the "
            "background"
        )
        notes.append(Note("negatives_missing", text))
    return notes
