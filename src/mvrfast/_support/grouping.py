"""Groups of samples, and orders of them that do not depend on how they were given."""

from collections import Counter
from collections.abc import Hashable, Iterable
from typing import Any, TypeAlias
from unicodedata import normalize

import numpy as np

from mvrfast._support.errors import InputError, listed
from mvrfast._support.matrices import annotations_of, is_anndata, sample_index
from mvrfast._support.notes import Note
from mvrfast._support.types import Floats, Indices
from mvrfast._support.validate import aligned, as_names

# The factor that group labels make, and its level where there are none.
GROUP, SINGLE_GROUP = "group", "all"
SINGLETON_WAY_OUT = "; compare can test a group of one"
Rows: TypeAlias = dict[Hashable, Indices]


def group_names(
    X: Any, groups: Any, shape: tuple[int, ...], name: str = "groups"
) -> list[Hashable]:
    n_samples, n_features = shape
    if groups is None:
        return [SINGLE_GROUP] * n_samples
    if isinstance(groups, str) and is_anndata(X):
        if groups not in (obs := annotations_of(X)):
            raise InputError(f"obs has no column {groups!r}; it has {listed(obs, 20) or 'none'}")
        groups = obs[groups]
    if getattr(groups, "ndim", 1) and hasattr(groups, "__len__"):
        if n_samples != len(groups) == n_features:
            raise InputError(
                f"{name} has {n_features} labels, but X has {n_samples} rows and {n_features} "
                "columns; X must be samples by features, so transpose it"
            )
        groups = aligned(name, groups, sample_index(X))
    return as_names(name, groups, n_samples, "sample")


def group_rows(names: list[Hashable]) -> Rows:
    rows: dict[Any, list[int]] = {}
    for row, name in enumerate(names):
        rows.setdefault(name, []).append(row)
    ranked = sorted(rows, key=lambda g: (isinstance(g, str), isinstance(g, bytes), g))
    return {group: np.array(rows[group], np.intp) for group in ranked}


def group_codes(names: list[Hashable]) -> Indices:
    """For each sample, the place of its group among the sorted ones."""
    codes = np.empty(len(names), np.intp)
    for code, rows in enumerate(group_rows(names).values()):
        codes[rows] = code
    return codes


def check_replicates(rows: Rows, way_out: str = "") -> None:
    for group, at in rows.items():
        if len(at) < 2:
            sizes = [f"{name}: {len(members)}" for name, members in rows.items()]
            shown = ", ".join(sizes[:12]) + (", ..." if len(sizes) > 12 else "")
            raise InputError(
                f"group {group!r} has 1 sample; each group needs at least 2 ({shown}){way_out}"
            )


def stacked(values: Floats, rows: Rows) -> tuple[list[Hashable], list[Floats]]:
    """Groups and their values, in an order that does not depend on the groups' names."""
    blocks = {group: values[at] for group, at in rows.items()}
    keys = {group: np.nan_to_num(block, nan=np.inf).tobytes() for group, block in blocks.items()}
    order = sorted(blocks, key=lambda group: (len(blocks[group]), keys[group]))
    return order, [blocks[group] for group in order]


def canonical_rows(values: Floats, names: list[Hashable]) -> Rows:
    return {name: in_canonical_order(values, at) for name, at in group_rows(names).items()}


def misspelt_levels(name: str, levels: Iterable[Hashable]) -> list[Note]:
    texts = [level for level in levels if isinstance(level, str)]
    plain = {text: normalize("NFKC", text).casefold().strip().rstrip(".") for text in texts}
    spellings = Counter(plain.values())
    alike = [text for text in texts if spellings[plain[text]] > 1]
    apart = Note(
        "similar_levels", f"the levels {listed(alike)} of {name!r} are kept apart, but look alike"
    )
    blank = Note("blank_level", f"blank text counts as a level of {name!r}")
    return [apart] * bool(alike) + [blank] * ("" in spellings)


def in_canonical_order(values: Floats, rows: Indices, leading: Floats | None = None) -> Indices:
    """Sort samples by any `leading` columns, then by the first feature, the second, and so on."""
    width = 1
    while True:
        keys = np.nan_to_num(values[rows, :width], nan=np.inf)
        if leading is not None:
            keys = np.hstack([leading[rows], keys])
        order = _row_order(keys)
        tied = (keys[order[1:]] == keys[order[:-1]]).all(axis=1).any()
        if not tied or width >= values.shape[1]:
            return rows[order]
        width *= 8


def _row_order(keys: Floats) -> Indices:
    """Sort rows as strings of bytes. np.lexsort would take kilobytes for each column."""
    bits = np.add(keys, 0.0, order="C").view(np.int64)  # The sum turns -0.0 into 0.0.
    bits ^= (bits >> 63) | np.iinfo(np.int64).min
    return np.argsort(bits.astype(">i8").view(f"V{8 * keys.shape[1]}")[:, 0], kind="stable")
