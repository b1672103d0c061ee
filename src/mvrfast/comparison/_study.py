"""Gathers what `compare` was given about the features and the samples."""

import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mvrfast._support.errors import InputError, listed
from mvrfast._support.grouping import group_rows
from mvrfast._support.matrices import (
    annotations_of,
    as_values,
    check_range,
    feature_index,
    is_anndata,
    sample_index,
)
from mvrfast._support.notes import Note
from mvrfast._support.replicates import groups_from_names
from mvrfast._support.types import Floats, Labels
from mvrfast._support.validate import aligned, as_floats, as_names
from mvrfast.model._internal import (
    GROUP,
    Dataset,
    Design,
    Experiment,
    as_design,
    joined,
    sample_sheet,
    sample_table,
    typed,
)


@dataclass(frozen=True, eq=False)
class Study:
    """`data` has the values as given. `factor` is the design's factor that holds the groups."""

    data: Experiment
    samples: list[Hashable]
    sheet: Mapping[Any, Sequence[Any]]
    factor: str | None
    blocks: Labels | None
    support: Floats | None
    annotations: Mapping[str, Sequence[Any]]
    formula: str | None
    known_scale: str | None

    @classmethod
    def of(cls, given: Any, design: Any, samples: Any, support: Any, block: Any) -> "Study":
        source = _Source.of(given)
        values = as_values(source.X, log2=False)[0]
        check_range(values)
        names: list[Hashable] = list(range(len(values)) if source.index is None else source.index)
        if len(empty := np.flatnonzero(np.isnan(values).all(axis=1))):
            raise InputError(empty_message([names[i] for i in empty]))

        sheet = source.sheet
        guessed: tuple[Note, ...] = ()
        if samples is not None:
            sheet = sample_table(samples, source.index, values.shape).to_dict("list")
        if design is None:
            design = source.groups if samples is None else None
            design = design or next((name for name in sheet if str(name).casefold() == GROUP), None)
            if design is None and samples is None and (guess := groups_from_names(names)):
                design, guessed = guess[0], guess[1:]
            if design is None:
                columns = f" (the samples have the columns {listed(sheet, 12)})" * bool(sheet)
                raise InputError(
                    "there are no groups; give one label per sample as the design, or a "
                    f"formula{columns}"
                )
        if isinstance(design, str) and design in sheet:
            design = sheet[design]
        formula = design if isinstance(design, str) else None
        table = samples if samples is not None or is_anndata(given) else sheet or None
        built = as_design(source.X, design, table if formula else None, values.shape, source.index)

        support = (
            source.support if support is None else _as_support(support, source, values.shape[1])
        )
        data = Experiment(
            values, built, {}, source.features, source.index, notes=(*guessed, *built.notes)
        )
        blocks = None if block is None else _as_blocks(block, sheet, source.index, len(values))
        factor = _group_factor(built, source.groups)
        return cls(
            data, names, sheet, factor, blocks, support, source.annotations, formula, source.scale
        )

    @property
    def groups(self) -> list[Hashable] | None:
        return self.data.design.labels[self.factor] if self.factor else None


def empty_message(samples: list[Hashable], what: str = "no values") -> str:
    several = len(samples) > 1
    return (
        f"{'samples' if several else 'sample'} {listed(samples)} {'have' if several else 'has'} "
        f"{what}; leave {'them' if several else 'it'} out of the matrix or the sample sheet"
    )


@dataclass(frozen=True, eq=False)
class _Source:
    """What comes along with a Table, a DataFrame or an AnnData."""

    X: Any
    index: Any
    features: Any
    groups: list[str] | None = None
    sheet: Mapping[Any, Sequence[Any]] = field(default_factory=dict)
    annotations: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    support: Floats | None = None
    scale: str | None = None

    @classmethod
    def of(cls, given: Any) -> "_Source":
        if isinstance(given, str | os.PathLike):
            raise InputError("data must be a matrix or a Table; read a file with read_table")
        if isinstance(given, Dataset):
            raise InputError("data must be a matrix or a Table; a Dataset is for borrow")
        if hasattr(given, "feature_annotations"):
            sheet = sample_sheet(given.samples, given.groups, given.annotations)
            annotations = (
                {"label": given.labels} if given.labels else {}
            ) | given.feature_annotations
            return cls(
                given.X,
                given.samples,
                given.features,
                given.groups,
                sheet,
                annotations,
                given.support,
                given._known_scale,
            )
        source = cls(given, sample_index(given), feature_index(given))
        if is_anndata(given):
            annotations = {str(name): column.tolist() for name, column in given.var.items()}
            return replace(
                source, sheet=annotations_of(given).to_dict("list"), annotations=annotations
            )
        return source


def _as_support(support: Any, source: _Source, n_features: int) -> Floats:
    if isinstance(support, str):
        if support not in source.annotations:
            raise InputError(
                f"support names the column {support!r}, but the features' annotations are "
                f"{listed(source.annotations, 12) or 'none'}"
            )
        cells = typed([str(cell) for cell in source.annotations[support]])
        support = [np.nan if cell is None else cell for cell in cells]
    counts = as_floats("support", aligned("support", support, source.features))
    if counts.shape != (n_features,) or (counts < 0).any() or np.isinf(counts).any():
        raise InputError(
            "support must be a count of peptides or spectra, or NaN, for each of the "
            f"{n_features:,} features"
        )
    return counts


def _as_blocks(
    block: Any, sheet: Mapping[Any, Sequence[Any]], index: Any, n_samples: int
) -> Labels:
    if isinstance(block, str):
        if block not in sheet:
            raise InputError(
                f"block names the column {block!r}, but the samples have "
                f"{listed(sheet, 12) or 'none'}"
            )
        block = sheet[block]
    rows = group_rows(as_names("block", joined("block", block, index), n_samples, "sample"))
    if not 1 < len(rows) < n_samples:
        cause = "all samples have one label" if len(rows) == 1 else "no two samples share a label"
        raise InputError(
            f"block should give the samples of each subject one label, but {cause}; leave it out"
        )
    blocks = np.empty(n_samples, np.int32)
    for k, at in enumerate(rows.values()):
        blocks[at] = k
    return blocks


def _group_factor(design: Design, groups: list[str] | None) -> str | None:
    named = [name for name in design.factors if name.casefold() == GROUP]
    same = [name for name, labels in design.labels.items() if list(map(str, labels)) == groups]
    only = list(design.factors) if len(design.factors) == 1 else []
    return next(iter(named + same + only), None)
