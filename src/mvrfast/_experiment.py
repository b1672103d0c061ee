"""A matrix and its groups, checked and put in the form that the methods work on."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any
from unicodedata import normalize

import numpy as np

from mvrfast._core import require_memory
from mvrfast._errors import InputError, counted, listed
from mvrfast._types import Floats, Indices, Texts
from mvrfast._validate import aligned, as_flag, as_matrix, as_names

SINGLE_GROUP = "all"
# Sums of squares must stay far inside the range of a double.
_LARGEST = 1e100


@dataclass(frozen=True, eq=False)
class Experiment:
    """Samples by features, with NaN for what is missing. `values` must never be written to."""

    values: Floats
    rows: dict[Hashable, Indices]
    features: Any
    log2: bool
    notes: tuple[str, ...]
    samples: Any = None

    @classmethod
    def of(cls, X: Any, groups: Any, log2: bool) -> "Experiment":
        log2 = as_flag("log2", log2)
        values, notes = as_values(X, log2)
        check_range(values)
        names = group_names(X, groups, values.shape)
        rows = {name: in_canonical_order(values, at) for name, at in group_rows(names).items()}
        return cls(values, rows, feature_index(X), log2, notes, sample_index(X))

    @property
    def n_features(self) -> int:
        return int(self.values.shape[1])

    def only(self, groups: Collection[Hashable] | None = None) -> "Experiment":
        """Keep the groups that take part, by default all, and check that each has replicates."""
        rows = {name: at for name, at in self.rows.items() if groups is None or name in groups}
        for group, at in rows.items():
            if len(at) < 2:
                sizes = [f"{name}: {len(members)}" for name, members in rows.items()]
                shown = ", ".join(sizes[:12]) + (", ..." if len(sizes) > 12 else "")
                raise InputError(
                    f"group {group!r} has 1 sample; each group needs at least 2 ({shown})"
                )
        empty = np.asarray(np.isnan(self.values).all(axis=1))
        notes = [
            f"group {group!r} has {counted(int(empty[at].sum()), 'sample')} without any values"
            for group, at in rows.items()
            if empty[at].any()
        ]
        return replace(self, rows=rows, notes=(*self.notes, *notes))

    def require_room(self, task: str, n_copies: float, n_vectors: float) -> None:
        """Refuse work whose copies of the values, and vectors by feature, would not fit."""
        require_memory(task, n_copies * self.values.nbytes + n_vectors * 8 * self.n_features)

    def block(self, group: Hashable) -> Floats:
        """One group's samples, in an order that does not depend on how they were given."""
        return self.values[self.rows[group]]

    def stacked(self) -> tuple[list[Hashable], list[Floats]]:
        """Groups and their blocks, in an order that does not depend on the groups' names."""
        blocks = {group: self.block(group) for group in self.rows}
        keys = {group: np.nan_to_num(own, nan=np.inf).tobytes() for group, own in blocks.items()}
        order = sorted(blocks, key=lambda group: (len(blocks[group]), keys[group]))
        return order, [blocks[group] for group in order]

    def gaps(self) -> Texts:
        """For each feature, why it has no variance in some group, or '' if it has one in all."""
        note = np.full(self.n_features, "", dtype=object)
        for group in self.rows:
            short = (~np.isnan(self.block(group))).sum(axis=0) < 2
            lead = np.where(note[short] == "", "fewer than 2 values in ", ", ").astype(object)
            note[short] += lead + str(group)
        return note


def as_values(X: Any, log2: bool) -> tuple[Floats, tuple[str, ...]]:
    """Check a matrix of samples by features and, if asked, take its logarithm."""
    values = as_matrix(
        "X", _dense(X) if is_anndata(X) else X, ("sample", "feature"), allow_nan=True
    )
    if not log2:
        return values, ()
    require_memory("log2", 2.2 * values.nbytes)
    if n_negative := int((values < 0).sum()):
        raise InputError(
            f"cannot take log2 of {counted(n_negative, 'negative value')} (the lowest is "
            f"{np.nanmin(values):g}); the data may be logged already, or background-subtracted, "
            "so leave log2 off"
        )
    zero = values == 0
    notes = (f"log2: {counted(int(zero.sum()), 'zero')} treated as missing",) if zero.any() else ()
    return np.log2(np.where(zero, np.nan, values)), notes


def check_range(values: Floats) -> None:
    largest = max(np.nanmax(values, initial=0.0), -np.nanmin(values, initial=0.0))
    if largest > _LARGEST or 0 < largest < 1 / _LARGEST:
        raise InputError(
            f"the largest magnitude in the data is {largest:.3g}; rescale them so that it "
            f"lies between {1 / _LARGEST:g} and {_LARGEST:g}"
        )


def sample_index(X: Any) -> Any:
    """The row labels of a DataFrame or AnnData, or None."""
    if is_anndata(X):
        return X.obs_names
    return X.index if hasattr(X, "columns") and hasattr(X, "loc") else None


def feature_index(X: Any) -> Any:
    return X.var_names if is_anndata(X) else getattr(X, "columns", None)


def is_anndata(X: Any) -> bool:
    return hasattr(X, "obs_names") and hasattr(X, "var_names")


def _dense(data: Any) -> Any:
    if data.X is None:
        raise InputError(f"the AnnData has no X; set it to one of the layers {listed(data.layers)}")
    values = data.X[:] if data.isbacked else data.X
    if not hasattr(values, "toarray"):
        return values
    require_memory("the AnnData as a dense matrix", 8 * values.shape[0] * values.shape[1])
    return values.toarray()


def group_names(
    X: Any, groups: Any, shape: tuple[int, ...], name: str = "groups"
) -> list[Hashable]:
    n_samples, n_features = shape
    if groups is None:
        return [SINGLE_GROUP] * n_samples
    if isinstance(groups, str) and is_anndata(X):
        if groups not in X.obs:
            raise InputError(f"obs has no column {groups!r}; it has {listed(X.obs, 20) or 'none'}")
        groups = X.obs[groups]
    if getattr(groups, "ndim", 1) and hasattr(groups, "__len__"):
        if n_samples != len(groups) == n_features:
            raise InputError(
                f"{name} has {n_features} labels, but X has {n_samples} rows and {n_features} "
                "columns; X must be samples by features, so transpose it"
            )
        groups = aligned(name, groups, sample_index(X))
    return as_names(name, groups, n_samples, "sample")


def group_rows(names: list[Hashable]) -> dict[Hashable, Indices]:
    distinct: set[Any] = set(names)
    return {
        group: np.flatnonzero([name == group for name in names])
        for group in sorted(distinct, key=lambda g: (isinstance(g, str), isinstance(g, bytes), g))
    }


def misspelt_levels(name: str, levels: Iterable[Hashable]) -> list[str]:
    texts = [level for level in levels if isinstance(level, str)]
    plain = {text: normalize("NFKC", text).casefold().strip().rstrip(".") for text in texts}
    spellings = Counter(plain.values())
    alike = [text for text in texts if spellings[plain[text]] > 1]
    notes = [f"the levels {listed(alike)} of {name!r} are kept apart, but look alike"] * bool(alike)
    return notes + [f"blank text counts as a level of {name!r}"] * ("" in spellings)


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
