"""`MVRScaler`: the regularization as a scikit-learn transformer."""

from collections.abc import Iterable
from typing import Any, Literal

from mvrfast._support.errors import InputError, missing_extra
from mvrfast._support.types import Floats
from mvrfast._support.validate import as_flag
from mvrfast.regularization._regularize import regularize

try:
    from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
    from sklearn.utils import check_random_state
    from sklearn.utils.validation import check_array, check_is_fitted, validate_data
except ImportError:
    raise missing_extra("MVRScaler", "sklearn") from None

_CHECKS = {"dtype": "float64", "ensure_all_finite": "allow-nan"}


class MVRScaler(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Standardize each feature by the mean and standard deviation of its cluster.

    NaN is missing, and stays so. A feature with under two values in a group becomes all NaN.

    Parameters
    ----------
    use_groups
        Take `y` as the samples' groups. Otherwise `y` is ignored, and all samples are one group.
    random_state
        A seed, a ``RandomState``, or None for a fresh seed.
    log2, n_clusters, n_starts, n_references, scale, full_budget, workers, space
        As in :func:`regularize`. `n_clusters` is by default 1 to 30.

    Attributes
    ----------
    center_, scale_, labels_
        Each feature's cluster's mean and standard deviation, and its number.
    regularization_
        The whole fit.
    """

    # For scalers that were pickled without these parameters. The oldest had the full budget.
    full_budget = True
    space: Literal["auto", "linear", "log"] = "auto"

    def __init__(
        self,
        *,
        use_groups: bool = False,
        log2: bool = False,
        n_clusters: int | Iterable[int] | None = None,
        n_starts: int = 100,
        n_references: int = 100,
        scale: Literal["rms", "mean", "shrunk"] = "rms",
        full_budget: bool = False,
        random_state: Any = 0,
        workers: int | None = None,
        space: Literal["auto", "linear", "log"] = "auto",
    ) -> None:
        self.use_groups = use_groups
        self.log2 = log2
        self.n_clusters = n_clusters
        self.n_starts = n_starts
        self.n_references = n_references
        self.scale = scale
        self.full_budget = full_budget
        self.random_state = random_state
        self.workers = workers
        self.space = space

    def fit(self, X: Any, y: Any = None) -> "MVRScaler":
        if as_flag("use_groups", self.use_groups) and y is None:
            raise InputError(
                "with use_groups, fit requires y to be passed, but the target y is None"
            )
        values = validate_data(self, X, ensure_min_samples=2, **_CHECKS)
        if as_flag("log2", self.log2) and (values < 0).any():
            raise InputError(
                "Negative values in data passed to MVRScaler with log2; leave log2 off if they are "
                "logarithms already"
            )
        seed = self.random_state
        if hasattr(seed, "randint"):
            seed = check_random_state(seed).randint(2**31)
        groups = check_array(y, ensure_2d=False, dtype=None) if self.use_groups else None
        fit = regularize(
            values,
            groups,
            log2=self.log2,
            n_clusters=range(1, max(2, min(31, values.shape[1])))
            if self.n_clusters is None
            else self.n_clusters,
            n_starts=self.n_starts,
            n_references=self.n_references,
            scale=self.scale,
            full_budget=self.full_budget,
            rng=seed,
            workers=self.workers,
            space=self.space,
        )
        self.regularization_ = fit
        self.center_, self.scale_, self.labels_ = fit.center, fit.scale, fit.labels
        return self

    def transform(self, X: Any) -> Floats:
        check_is_fitted(self)
        return self.regularization_.transform(validate_data(self, X, reset=False, **_CHECKS))

    def inverse_transform(self, X: Any) -> Floats:
        check_is_fitted(self)
        return self.regularization_.inverse_transform(check_array(X, **_CHECKS))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.positive_only = self.log2
        tags.target_tags.required = self.use_groups
        return tags
