"""`ttest` and `ftest`: what they take. `_run` does the work of both."""

from collections.abc import Hashable
from typing import Literal

from numpy.typing import ArrayLike

from mvrfast._support.errors import InputError, listed
from mvrfast._support.executors import Executor
from mvrfast._support.types import Reporter, Seed
from mvrfast.inference._options import TestSettings
from mvrfast.inference._result import DifferentialResult
from mvrfast.inference._run import experiment_for, run_test
from mvrfast.model._internal import two_groups
from mvrfast.regularization import Regularization


def ttest(
    X: ArrayLike,
    groups: ArrayLike | None,
    *,
    contrast: tuple[Hashable, Hashable] | None = None,
    method: Literal["shrunk", "mvr", "welch", "moderated"] = "shrunk",
    null: Literal["permutation", "bootstrap"] | None = "permutation",
    pool_null: bool = True,
    n_resamples: int | None = None,
    reselect: bool = False,
    fit: Regularization | None = None,
    trend: bool = False,
    log2: bool = False,
    rng: Seed = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | Reporter = False,
) -> DifferentialResult:
    """Test each feature for a difference in mean between two groups.

    By default each feature's variance is moderated toward a trend. The samples are then relabelled,
    and each feature's t is compared with the relabelled ones of all features. With up to 10 samples
    in all, the features are also clustered as in :func:`regularize`; each one's difference and
    variance are shrunk toward its clusters', and that decides which features get which p-values.

    Parameters
    ----------
    X
        Samples by features. NaN is missing; nothing is imputed.
    groups
        One name per sample.
    contrast
        The two groups, as (first, second); effects are first minus second. Other groups take no
        part. None takes the only two groups, in sorted order.
    method
        "shrunk" is described above. "mvr" is the paper's equation 12, which gives one value to a
        whole cluster, and so does not hold the false discovery rate. "welch" and "moderated"
        (Smyth 2004) use their t distributions, and ignore the options on resampling.
    null
        "permutation" relabels the samples, in every distinct way if `n_resamples` allows.
        "bootstrap" draws them with replacement from both groups together, as the paper does. None
        gives no p-values.
    pool_null
        Compare each feature with the resamples of all features, not only its own. Small designs
        cannot give small p-values otherwise.
    n_resamples
        The most resamples to use. None means 6,999 for "shrunk" and 199 for "mvr" with
        `pool_null`, and 999 without.
    reselect
        Choose k again in every resample, as R MVR does, at nearly the cost of a fit each time.
        The default null has no clusters, so this needs "mvr" or ``pool_null=False``.
    fit
        A :func:`regularize` of the same data, to save time or to set its options. Its `log2` holds.
    trend
        For "moderated": let the prior variance depend on the feature's mean.
    log2
        Take logarithms first. Zeros become missing, and negative values are refused.
    rng
        A seed, a NumPy ``Generator`` to draw one from, or None for a fresh one.
    workers
        Threads to use; the result does not depend on it. None means all that are available.
    executor
        A Dask client or a concurrent.futures executor to spread the resamples over, in tasks of one
        thread. The result does not depend on it. The fit stays in this process.
    progress
        True for a bar on standard error, or a function that takes the share of work done.
    """
    options = TestSettings.of(
        method, null, pool_null, n_resamples, reselect, trend, rng, workers, executor
    )
    data = experiment_for(X, groups, log2, fit)
    return run_test(
        data, two_groups(data.design, contrast, ", or use ftest"), fit, options, progress
    )


def ftest(
    X: ArrayLike,
    groups: ArrayLike | None,
    *,
    method: Literal["shrunk", "mvr", "welch", "moderated"] = "shrunk",
    null: Literal["permutation", "bootstrap"] | None = "permutation",
    pool_null: bool = True,
    n_resamples: int | None = None,
    reselect: bool = False,
    fit: Regularization | None = None,
    trend: bool = False,
    log2: bool = False,
    rng: Seed = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | Reporter = False,
) -> DifferentialResult:
    """Test each feature for any difference in mean among three or more groups.

    The options are those of :func:`ttest`. A feature is tested over the groups in which it has
    values, if two of them have at least two. "welch" and "mvr" leave out a group with a single
    value too. "shrunk" uses no clusters here.
    """
    options = TestSettings.of(
        method, null, pool_null, n_resamples, reselect, trend, rng, workers, executor
    )
    data = experiment_for(X, groups, log2, fit)
    if len(data.rows) < 3:
        raise InputError(
            f"ftest needs at least 3 groups, but there are only {listed(data.rows)}; use ttest"
        )
    return run_test(data, tuple(data.rows), fit, options, progress)
