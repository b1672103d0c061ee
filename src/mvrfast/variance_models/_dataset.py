"""`Dataset`: one experiment's matrix and design."""

from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from mvrfast._core import require_memory
from mvrfast._errors import InputError, counted, listed
from mvrfast._experiment import as_values, check_range, feature_index, is_anndata, sample_index
from mvrfast._types import Floats
from mvrfast._validate import as_flag
from mvrfast.variance_models._design import Design
from mvrfast.variance_models._formula import formula_design
from mvrfast.variance_models._linear import LinearModel


class Dataset:
    """One experiment: a matrix, and the fixed-effects design that is fitted to each feature.

    The values are copied. The design is fitted once, by the first function that uses the dataset;
    that is also where one that is rank-deficient, or leaves no residuals, is refused.

    Parameters
    ----------
    X
        Samples by features. NaN is missing.
    design
        One group label per sample; a numeric matrix of samples by coefficients, to which no
        intercept is added; or a formula such as ``"~ patient + treatment"``. None fits one mean.
        A formula can run Python code, so take none from people whom you do not trust.
    samples
        The table that a formula refers to: a DataFrame or a dict of columns. If both it and `X`
        name their rows, they are joined by name. With AnnData it is ``obs``, and `design` may also
        name one of its columns.
    features
        The features' ids, by which datasets are aligned. By default, the columns of a DataFrame.
    name
        What results and errors call this dataset. By default, its position.
    log2
        Take logarithms first. Zeros become missing.
    """

    def __init__(
        self,
        X: Any,
        design: Any = None,
        *,
        samples: Any = None,
        features: Iterable[Hashable] | None = None,
        name: str | None = None,
        log2: bool = False,
    ) -> None:
        if not (name is None or isinstance(name, str)):
            raise InputError(f"name must be text, not {listed([name])}")
        self._name = name
        with blaming(None if name is None else f"dataset {name!r}"):
            values, notes = as_values(X, as_flag("log2", log2))
            check_range(values)
            require_memory("fitting the dataset", 4 * values.nbytes + 8 * 14 * values.shape[1])
            self._values = values.copy()
            self._design = _as_design(X, design, samples, values.shape)
            self._features = _as_features(X, features, values.shape[1])
        self._notes = (*notes, *self._design.notes)
        if n_empty := int(np.isnan(values).all(axis=1).sum()):
            self._notes += (f"no values at all in {counted(n_empty, 'sample')}",)

    @property
    def name(self) -> str | None:
        return self._name

    @property
    def features(self) -> Any:
        """The ids, or None."""
        return self._features

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of samples and of features."""
        return len(self._values), self._values.shape[1]

    @property
    def design(self) -> Floats:
        """A copy of the design matrix, samples by coefficients."""
        return self._design.matrix.copy()

    @property
    def coefficients(self) -> list[Hashable]:
        """The names of the design's columns, in the order that a contrast's weights take."""
        return list(self._design.columns)

    @cached_property
    def _model(self) -> LinearModel:
        try:
            return LinearModel(self._values, self._design)
        except InputError as error:
            # A slip in the table of samples is the usual cause.
            raise InputError("; ".join([*self._design.notes, str(error)])) from None

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The fit is made again, since another release may have pickled it.
        vars(self).update({name: value for name, value in state.items() if name != "_model"})

    def __repr__(self) -> str:
        name = "" if self.name is None else f"{self.name!r}, "
        sizes = f"{counted(self.shape[0], 'sample')}, {counted(self.shape[1], 'feature')}"
        return f"Dataset({name}{sizes}, coefficients {listed(self.coefficients)})"


@contextmanager
def blaming(culprit: str | None) -> Iterator[None]:
    """Put `culprit` before the message of any InputError."""
    try:
        yield
    except InputError as error:
        if culprit is None:
            raise
        raise InputError(f"{culprit}: {error}") from None


def _as_design(X: Any, design: Any, samples: Any, shape: tuple[int, ...]) -> Design:
    if isinstance(design, str) and not (is_anndata(X) and design in X.obs):
        table = X.obs if samples is None and is_anndata(X) else samples
        return formula_design(design, table, sample_index(X), shape)
    if samples is not None:
        raise InputError("samples is the table for a formula, but design is not a formula")
    nested = isinstance(design, list | tuple) and any(
        isinstance(row, list | tuple | np.ndarray) for row in design
    )
    if nested or getattr(design, "ndim", 1) > 1:
        return Design.of_matrix(design, sample_index(X), shape)
    return Design.of_groups(X, design, shape)


def _as_features(X: Any, features: Any, n_features: int) -> Any:
    if features is None:
        columns = feature_index(X)
        # pandas numbers the columns that nobody named.
        unnamed = type(columns).__name__ == "RangeIndex" and list(X.columns) == [*range(n_features)]
        return None if unnamed else columns
    ids = [] if isinstance(features, str | set) or not np.iterable(features) else list(features)
    if len(ids) != n_features or not all(isinstance(own, Hashable) for own in ids):
        raise InputError(f"features must be a sequence of {counted(n_features, 'id')}")
    return ids
