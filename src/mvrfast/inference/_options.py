"""The options of `ttest` and `ftest`, checked."""

from dataclasses import dataclass

from mvrfast._support import validate
from mvrfast._support.errors import InputError
from mvrfast._support.executors import Executor, check_executor
from mvrfast._support.types import Seed

METHODS = ("shrunk", "mvr", "welch", "moderated")
# Features are correlated, so the resamples' number sets the null's error, however many are pooled.
# This takes in every split of 8 + 8. "mvr" has to cluster each resample, and gets fewer.
_POOLED_RESAMPLES, _OWN_RESAMPLES = {"shrunk": 6999, "mvr": 199}, 999


@dataclass(frozen=True)
class TestSettings:
    method: str
    null: str | None
    pool_null: bool
    n_resamples: int
    reselect: bool
    trend: bool
    seed: int
    workers: int
    executor: Executor | None

    @classmethod
    def of(
        cls,
        method: str,
        null: str | None,
        pool_null: bool,
        n_resamples: int | None,
        reselect: bool,
        trend: bool,
        rng: Seed,
        workers: int | None,
        executor: Executor | None,
    ) -> "TestSettings":
        check_executor(executor)
        validate.check_choice("method", method, METHODS)
        validate.check_choice("null", null, ("permutation", "bootstrap", None))
        pool_null = validate.as_flag("pool_null", pool_null)
        if validate.as_flag("trend", trend) and method != "moderated":
            raise InputError(f"trend applies only to the method 'moderated', not to {method!r}")
        if n_resamples is None:
            n_resamples = _POOLED_RESAMPLES.get(method, 1) if pool_null else _OWN_RESAMPLES
        return cls(
            method,
            null,
            pool_null,
            validate.as_count("n_resamples", n_resamples),
            validate.as_flag("reselect", reselect),
            trend,
            validate.as_seed(rng),
            validate.as_workers(workers),
            executor,
        )
