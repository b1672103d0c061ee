"""Gathers what a step of the analysis was given about the values, the samples and the features."""

import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mvrfast._support.errors import InputError, listed
from mvrfast._support.grouping import GROUP, group_codes
from mvrfast._support.matrices import (
    annotations_of,
    as_values,
    check_range,
    feature_index,
    is_anndata,
    sample_index,
)
from mvrfast._support.notes import Note
from mvrfast._support.recognition import recognize
from mvrfast._support.replicates import groups_from_names
from mvrfast._support.types import Floats, Labels
from mvrfast._support.validate import aligned, as_floats, as_names, as_workers
from mvrfast.model._dataset import Dataset, as_design
from mvrfast.model._design import Design
from mvrfast.model._experiment import Experiment
from mvrfast.model._formula import sample_table
from mvrfast.model._limits import check_limit
from mvrfast.model._prepared import Prepared
from mvrfast.model._samples import joined, sample_sheet, typed


def gather(
    given: Any,
    design: Any = None,
    samples: Any = None,
    support: Any = None,
    block: Any = None,
    workers: int | None = None,
) -> Experiment:
    """From a Table, an array, a DataFrame, an AnnData, or an earlier step's result."""
    if isinstance(given, Prepared | Experiment):
        if design is not None or samples is not None:
            raise InputError(
                "the prepared data have their design already; to fit another, give it to "
                "normalize, or pass their values as the data"
            )
        data = given if isinstance(given, Experiment) else _behind(given)
    else:
        data = _with_design(given, design, samples)
    changes: dict[str, Any] = {}
    if support is not None:
        changes["support"] = _as_support(support, data)
    if block is not None:
        changes["blocks"] = _as_blocks(block, data)
    if (n_workers := as_workers(workers)) != data.workers:
        changes["workers"] = n_workers
    # Unchanged data keep the fits that an earlier step made.
    return replace(data, **changes) if changes else data


def gather_ready(*arguments: Any, **options: Any) -> Experiment:
    """The same, for a step that takes the values as they are, and may keep them."""
    data = gather(*arguments, **options)
    if data.shifts is not None:
        return data
    scale, notes = data.scale or recognize(data.values), data.notes
    if scale in ("linear", "counts"):
        kind = "like counts" if scale == "counts" else "unlogged"
        text = f"the values look {kind}, but are taken as they are; pass them to normalize first"
        notes += (Note("unlogged", text),)
    scale = "log2" if scale == "log2" else "as-is"
    return replace(data, values=data.values.copy(), scale=scale, notes=notes)


def require_values(names: list[Hashable], empty: Any, what: str = "no values") -> None:
    if samples := [name for name, is_empty in zip(names, empty, strict=True) if is_empty]:
        several = len(samples) > 1
        raise InputError(
            f"{'samples' if several else 'sample'} {listed(samples)} "
            f"{'have' if several else 'has'} {what}; leave {'them' if several else 'it'} out of "
            "the matrix or the sample sheet"
        )


def _behind(prepared: Prepared) -> Experiment:
    """A caller may have put other values in, by dataclasses.replace."""
    data = prepared._data
    if prepared.values is data.values:
        return data
    values = as_values(prepared.values, log2=False)[0]
    if values.shape != data.values.shape:
        raise InputError(f"the prepared values must keep their shape, {data.values.shape}")
    return replace(data, values=values.copy())


def _with_design(given: Any, design: Any, samples: Any) -> Experiment:
    if isinstance(given, str | os.PathLike):
        raise InputError("data must be a matrix or a Table; read a file with read_table")
    if isinstance(given, Dataset):
        raise InputError("data must be a matrix or a Table; a Dataset is for borrow")
    X, groups = given, None
    sheet: Mapping[Any, Sequence[Any]] = {}
    described: dict[str, Any] = {}
    if hasattr(given, "feature_annotations"):
        X, index, features, groups = given.X, given.samples, given.features, given.groups
        sheet = sample_sheet(index, groups, given.annotations)
        annotations = ({"label": given.labels} if given.labels else {}) | given.feature_annotations
        described.update(annotations=annotations, support=given.support, scale=given.stated_scale)
        described["source"] = _source(given)
    else:
        index, features = sample_index(given), feature_index(given)
    if is_anndata(given):
        sheet = annotations_of(given).to_dict("list")
        described["annotations"] = {str(name): cells.tolist() for name, cells in given.var.items()}

    if shape := getattr(X, "shape", None):
        way_out = "transpose a matrix whose rows are features, and sum cells with pseudobulk"
        check_limit("samples", shape[0], "there are", way_out)
    values = as_values(X, log2=False)[0]
    check_range(values)
    names: list[Hashable] = list(range(len(values)) if index is None else index)
    require_values(names, np.isnan(values).all(axis=1))
    guessed: tuple[Note, ...] = ()
    if samples is not None:
        sheet = sample_table(samples, index, values.shape).to_dict("list")
    if design is None:
        design = groups if samples is None else None
        design = design or next((name for name in sheet if str(name).casefold() == GROUP), None)
        if design is None and samples is None and (guess := groups_from_names(names)):
            design, guessed = guess[0], guess[1:]
        if design is None:
            columns = f" (the samples have the columns {listed(sheet, 12)})" * bool(sheet)
            raise InputError(
                f"there are no groups; give one label per sample as the design, or a "
                f"formula{columns}"
            )
    if isinstance(design, str) and design in sheet:
        design = sheet[design]
    formula = design if isinstance(design, str) else None
    table = samples if samples is not None or is_anndata(given) else sheet or None
    built = as_design(X, design, table if formula else None, values.shape, index)
    described.update(factor=_group_factor(built, groups), formula=formula, sheet=sheet)
    return Experiment(values, built, {}, features, index, notes=guessed + built.notes, **described)


def _source(table: Any) -> str:
    text = "" if table.format == "table" else f"The table was read as {table.format}."
    if table.dropped:
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in table.dropped.items())
        text += f" Flagged rows were left out ({reasons})."
    if any(note.code == "zeros_missing" for note in table.notes):
        text += " Zeros were taken as missing."
    return text.strip()


def _as_support(support: Any, data: Experiment) -> Floats:
    if isinstance(support, str):
        if support not in data.annotations:
            raise InputError(
                f"support names the column {support!r}, but the features' annotations are "
                f"{listed(data.annotations, 12) or 'none'}"
            )
        cells = typed([str(cell) for cell in data.annotations[support]])
        support = [np.nan if cell is None else cell for cell in cells]
    counts = as_floats("support", aligned("support", support, data.features))
    if counts.shape != (data.n_features,) or (counts < 0).any() or np.isinf(counts).any():
        raise InputError(
            "support must be a count of peptides or spectra, or NaN, for each of the "
            f"{data.n_features:,} features"
        )
    return counts


def _as_blocks(block: Any, data: Experiment) -> Labels:
    if isinstance(block, str):
        if block not in data.sheet:
            raise InputError(
                f"block names the column {block!r}, but the samples have "
                f"{listed(data.sheet, 12) or 'none'}"
            )
        block = data.sheet[block]
    n_samples = len(data.values)
    names = as_names("block", joined("block", block, data.samples), n_samples, "sample")
    blocks = group_codes(names).astype(np.int32)
    if not 1 < (n_blocks := blocks.max() + 1) < n_samples:
        cause = "all samples have one label" if n_blocks == 1 else "no two samples share a label"
        raise InputError(
            f"block should give the samples of each subject one label, but {cause}; leave it out"
        )
    return blocks


def _group_factor(design: Design, groups: list[str] | None) -> str | None:
    named = [name for name in design.factors if name.casefold() == GROUP]
    same = [name for name, labels in design.labels.items() if list(map(str, labels)) == groups]
    only = list(design.factors) if len(design.factors) == 1 else []
    return next(iter(named + same + only), None)
