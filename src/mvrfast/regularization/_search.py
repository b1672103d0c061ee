"""The settings of the search for clusters."""

from dataclasses import dataclass
from typing import Any

from mvrfast._support import validate
from mvrfast._support.types import Seed
from mvrfast.regularization._space import SPACES

SCALES = ("rms", "mean", "shrunk")
# Of starts, and of matrices in the reference.
MOST_REPEATS = 1_000_000


@dataclass(frozen=True)
class Search:
    ks: tuple[int, ...]
    n_starts: int
    n_references: int
    scale: str
    seed: int
    workers: int
    # Fits that were stored without this field had the full budget.
    full_budget: bool = True
    # And without this one, this space.
    space: str = "linear"

    @classmethod
    def of(
        cls,
        n_clusters: Any = range(1, 31),
        n_starts: int = 100,
        n_references: int = 100,
        scale: str = "rms",
        rng: Seed = 0,
        workers: int | None = None,
        full_budget: bool = False,
        space: str = "auto",
    ) -> "Search":
        validate.check_choice("scale", scale, SCALES)
        validate.check_choice("space", space, SPACES)
        return cls(
            tuple(sorted(set(validate.as_counts("n_clusters", n_clusters)))),
            validate.as_count("n_starts", n_starts, most=MOST_REPEATS),
            validate.as_count("n_references", n_references),
            scale,
            validate.as_seed(rng),
            validate.as_workers(workers),
            validate.as_flag("full_budget", full_budget),
            space,
        )
