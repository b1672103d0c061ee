"""The results of `compare`."""

import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from mvrfast._core import require_memory
from mvrfast._support.deferred import Deferring
from mvrfast._support.display import Tabular
from mvrfast._support.errors import InputError, counted, listed
from mvrfast._support.notes import Note
from mvrfast._support.progress import Progress
from mvrfast._support.types import Floats, Indices, Mask, Texts
from mvrfast._support.validate import check_choice
from mvrfast.comparison._regularized import regularized
from mvrfast.effects import EffectPrior, FalseCalls, NullDistribution
from mvrfast.preparation import SampleChecks
from mvrfast.regularization import Regularization
from mvrfast.regularization._internal import Draw, ReferencePlan, Search

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = ("effect", "se", "low", "high", "statistic", "pvalue", "qvalue", "significant", "score")
# In results.tsv these come last, so that the columns of earlier releases keep their places.
_POSTERIOR_COLUMNS = ("shrunk_effect", "local_fdr")


@dataclass(frozen=True, eq=False, repr=False)
class ContrastResult(Tabular, Deferring):
    """One contrast. Arrays have an entry for each feature, in the input's order.

    Among over 200 contrasts with over 10 million results in all, most arrays are read-only, and
    those that follow from the others are worked out each time that they are read.

    Attributes
    ----------
    name
        "A minus B", whose effects are positive where A is higher, or what an F test is about.
    effect
        The log2 fold change, or with ``scale="as-is"`` the difference. In an F test of groups, the
        highest group's minus the lowest's; in another F test, the size of the largest effect.
    se, low, high
        The effect's standard error, and its 95% confidence interval. NaN in an F test. A feature
        that one group lacks has no effect, but a bound: one of `low` and `high` is infinite.
    statistic, df
        The moderated t or F, and the degrees of freedom of its variance.
    pvalue
        From `statistic`; two-sided, but for a pull-down. With `min_effect`, for an effect that is
        larger than that.
    qvalue
        The lowest false discovery rate at which the feature is called.
    significant
        Whether `qvalue` is at most `fdr`.
    score
        Ranks every feature that has a value, larger first, in the order of `qvalue`.
    note
        For each feature, why it has no result or a special one, or "".
    one_group_only
        Whether the feature has values in just one of the groups compared.
    false_discoveries
        How many of the significant features are likely false, as :class:`FalseCalls`. None with
        ``method="moderated"``.
    changed_share
        The mean of 1 - `local_fdr`, or None.
    contrast_df
        1 for t; the numerator's degrees of freedom for F.
    prior_df
        The degrees of freedom that each variance borrowed from the other features.
    fdr
        The level that was asked for.
    features
        The ids, or None.
    notes
        What there is to say about this contrast.
    shrunk_effect, local_fdr, prior, null, n_without_caution
        As in :class:`ShrunkEffects`: the effect without the exaggeration that noise gives the top
        of a list, and the chance that this feature's call would be false. They are NaN or None with
        ``method="moderated"``.
    groups
        The levels of a factor that are compared, such as A and B; empty for any other contrast.
    """

    name: str
    effect: Floats
    se: Floats
    low: Floats
    high: Floats
    statistic: Floats
    df: Floats
    pvalue: Floats
    qvalue: Floats
    significant: Mask
    score: Floats
    note: Texts
    one_group_only: Mask
    false_discoveries: FalseCalls | None
    changed_share: float | None
    contrast_df: int
    prior_df: float | None
    fdr: float
    features: Any
    notes: tuple[Note, ...]
    shrunk_effect: Floats = field(default_factory=lambda: np.empty(0))
    local_fdr: Floats = field(default_factory=lambda: np.empty(0))
    prior: EffectPrior | None = None
    null: NullDistribution | None = None
    n_without_caution: int | None = None
    groups: tuple[Hashable, ...] = ()

    def __post_init__(self) -> None:
        for name in _POSTERIOR_COLUMNS:
            if name not in vars(self).get("_deferred", ()) and not len(vars(self).get(name, ())):
                vars(self)[name] = np.full(len(self.effect), np.nan)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def to_frame(self) -> "pd.DataFrame":
        """One row per feature."""
        import pandas as pd

        return pd.DataFrame(self._columns(), index=self.features)

    def __repr__(self) -> str:
        return f"ContrastResult({self.name!r}, {self._tally()})"

    def _columns(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in (*_COLUMNS, "note", *_POSTERIOR_COLUMNS)}

    def _tally(self) -> str:
        tested = counted(int((~np.isnan(self.qvalue)).sum()), "tested feature")
        return f"{int(self.significant.sum()):,} of {tested} at q <= {self.fdr:g}"


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Tabular):
    """The result of :func:`compare`. ``result["drug minus control"]`` picks a contrast by name.

    Attributes
    ----------
    contrasts
        A :class:`ContrastResult` for each contrast, in the order asked for.
    normalized
        The values that were compared, samples by features, with NaN for what is missing.
    scale
        What the values were taken as: "log2", "linear", "counts" or "as-is".
    normalization
        "auto", "none", "median", "quantile", "controls" or "background".
    sample_checks
        Each sample's shift, noise and missingness, and the samples that stand out.
    group_means, group_counts
        By group: each feature's mean of `normalized`, and its number of values.
    features, samples
        The ids and the names, or None.
    annotations
        The input's columns that describe the features.
    method, min_effect, fdr, seed
        What was asked. Only `regularization` depends on the seed.
    notes
        What was done, and the warnings.
    one_sided, min_values
        Whether only enrichment was tested for, as in a pull-down; and the `min_values` asked for.
    """

    contrasts: list[ContrastResult]
    normalized: Floats
    scale: str
    normalization: str
    sample_checks: SampleChecks
    group_means: dict[Hashable, Floats]
    group_counts: dict[Hashable, Indices]
    features: Any
    samples: Any
    annotations: Mapping[str, Sequence[Any]]
    method: str
    min_effect: float
    fdr: float
    seed: int
    notes: tuple[Note, ...]
    _model: "ModelFacts"
    one_sided: bool = False
    min_values: int | None = None

    @property
    def formula(self) -> str | None:
        """The design's formula, if it was given as one."""
        return self._model.formula

    @property
    def quantiles(self) -> Floats:
        """Before normalization and after it: each sample's 5%, 25%, 50%, 75% and 95% points."""
        return self._model.quantiles

    @property
    def methods(self) -> tuple[str, ...]:
        """How the values were prepared and modelled, as sentences for a paper."""
        return self._model.methods

    @cached_property
    def regularization(self) -> Regularization:
        """The mean-variance regularization of `normalized`, fitted when it is first asked for.

        Its `transformed` is the regularized matrix, with the same noise in all features.
        """
        return regularization_of(self, ReferencePlan.draw, Progress())

    def to_frame(self) -> "pd.DataFrame":
        """One row per feature and contrast, one contrast after another, as in results.tsv."""
        import pandas as pd

        ids = pd.Index(range(self.normalized.shape[1]) if self.features is None else self.features)
        return pd.DataFrame(self._columns(), index=ids.append([ids] * (len(self.contrasts) - 1)))

    def to_matrix(self, column: str = "effect") -> "pd.DataFrame":
        """One column of the contrasts' tables, as features by contrasts."""
        import pandas as pd

        check_choice("column", column, (*_COLUMNS, "note", *_POSTERIOR_COLUMNS))
        values = np.array([getattr(contrast, column) for contrast in self.contrasts])
        return pd.DataFrame(values.T, self.features, [x.name for x in self.contrasts], copy=False)

    def save(
        self,
        folder: str | os.PathLike[str],
        *,
        report: bool = True,
        figures: Literal["svg", "pdf"] | None = None,
        xlsx: bool = False,
        layout: Literal["rows", "matrices"] | None = None,
        matrix_format: Literal["tsv", "parquet", "h5ad"] | None = None,
    ) -> None:
        """Write the tables, run.json and report.html, as ``mvrfast compare`` does.

        `figures` adds each figure as a file, and `xlsx` the results as a workbook. The `layout` is
        rows up to 2 GB, and beyond that matrices of features by contrasts, in the `matrix_format`.
        """
        # The one import that points upward, so that a result can be saved in one line.
        from mvrfast.workflow._internal import save_comparison

        save_comparison(
            self, folder, report, figures, xlsx, self._model.workers, layout, matrix_format
        )

    def __getitem__(self, name: str | int) -> ContrastResult:
        if not isinstance(name, str):
            return self.contrasts[name]
        names = [contrast.name for contrast in self.contrasts]
        if name not in names:
            raise InputError(f"there is no contrast {name!r}; there are {listed(names, 12)}")
        return self.contrasts[names.index(name)]

    def __repr__(self) -> str:
        n_samples, n_features = self.normalized.shape
        calls = [f"{x.name}: {int(x.significant.sum()):,}" for x in self.contrasts[:6]]
        calls += ["..."] * (len(self.contrasts) > 6)
        sizes = f"{counted(n_samples, 'sample')}, {counted(n_features, 'feature')}"
        return f"Comparison({sizes}; at q <= {self.fdr:g}, {'; '.join(calls)})"

    def _columns(self) -> dict[str, Any]:
        n_columns = len(_COLUMNS) + 2 * len(self.group_means) + len(self.annotations)
        n_bytes = 2 * 8.0 * n_columns * self.normalized.shape[1] * len(self.contrasts)
        require_memory("the table of all contrasts, which to_matrix does without,", n_bytes)
        names = np.array([contrast.name for contrast in self.contrasts], dtype=object)
        columns = {"contrast": names.repeat(self.normalized.shape[1])}
        for name in self.contrasts[0]._columns():
            columns[name] = np.concatenate([getattr(x, name) for x in self.contrasts])
        shared: list[tuple[str, Any]] = [
            (f"mean_{group}", means) for group, means in self.group_means.items()
        ]
        shared += [(f"n_{group}", counts) for group, counts in self.group_counts.items()]
        shared += [
            (name, np.fromiter(cells, object, len(cells)))
            for name, cells in self.annotations.items()
        ]
        for name, values in shared:
            while name in columns or name == "id":
                name += " (input)"
            columns[name] = np.tile(values, len(self.contrasts))
        for name in _POSTERIOR_COLUMNS:
            columns[name] = columns.pop(name)
        return columns


def regularization_of(result: Comparison, draw: Draw, progress: Progress) -> Regularization:
    if "regularization" in vars(result):
        return result.regularization
    search = Search.of(rng=result.seed, workers=result._model.workers)
    fit = regularized(result.normalized, result.sample_checks.groups, search, draw, progress)
    return replace(fit, features=result.features, samples=result.samples)


@dataclass(frozen=True, eq=False)
class ModelFacts:
    """What the steps did, and the threads to go on with. Pickles of 0.2.0 lack `methods`."""

    formula: str | None
    workers: int
    quantiles: Floats
    methods: tuple[str, ...] = ()
