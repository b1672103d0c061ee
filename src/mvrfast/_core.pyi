from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from mvrfast._support.types import Floats, Indices, Labels, Reporter

def instruction_set() -> str: ...
def supported_instruction_sets() -> list[str]: ...
def cap_instruction_set(name: str, /) -> None: ...
def available_memory(root: str, /) -> float: ...
def require_memory(task: str, n_bytes: float, /) -> None: ...
def kmeans(
    points: Floats,
    ks: list[int],
    n_starts: int,
    random: bool,
    seed: int,
    workers: int,
    progress: Reporter | None,
    /,
) -> tuple[Labels, Floats, Floats]: ...
def nearest_centers(points: Floats, centers: Floats, workers: int, /) -> Labels: ...
def rough_inertia(
    points: Floats, k: int, n_starts: int, seed: int, workers: int, progress: Reporter | None, /
) -> float: ...
def dispersion(
    points: Floats, labels: Labels, squared: bool, workers: int, progress: Reporter | None, /
) -> float: ...
def gaussian_reference(
    n_points: int,
    n_dims: int,
    ks: list[int],
    first: int,
    n_references: int,
    n_starts: int,
    controlled: bool,
    seed: int,
    workers: int,
    progress: Reporter | None,
    /,
) -> Floats: ...
def resample(
    values: Floats,
    sizes: list[int],
    welch: bool,
    scheme: str,
    n_resamples: int,
    keep_null: bool,
    seed: int,
    workers: int,
    progress: Reporter | None,
    /,
) -> tuple[Floats, NDArray[np.int64], NDArray[np.int64], Floats]: ...
def pooled_null(
    noise: Floats,
    sizes: list[int],
    ratios: list[float],
    prior_variance: Floats,
    lowest_share: Floats,
    prior_df: float,
    most_df: float,
    orders: Labels,
    permuted: bool,
    n_bins: int,
    bin_width: float,
    workers: int,
    progress: Reporter | None,
    /,
) -> NDArray[np.int64]: ...
def mrpp(
    values: Floats,
    sizes: list[int],
    scheme: str,
    n_resamples: int,
    seed: int,
    workers: int,
    progress: Reporter | None,
    /,
) -> tuple[Floats, NDArray[np.int64]]: ...

_Errors: TypeAlias = tuple[Floats, Floats | None, Labels | None, float, float]
_Sparse: TypeAlias = tuple[Indices, Labels, Floats]

def least_squares(
    values: Floats,
    basis: Floats,
    order: Labels,
    errors: _Errors,
    contrasts: Floats,
    tested: Floats,
    test_sizes: list[int],
    by_sample: str,
    workers: int,
    /,
) -> tuple[Floats, ...]: ...
def sparse_least_squares(
    values: Floats,
    design: _Sparse,
    n_columns: int,
    order: Labels,
    errors: _Errors,
    block_columns: list[int],
    contrasts: _Sparse,
    by_sample: str,
    workers: int,
    /,
) -> tuple[Floats, ...]: ...
def fit_counts(
    rates: Floats,
    exposures: Floats,
    design: _Sparse,
    n_columns: int,
    order: Labels,
    sample_weights: Floats,
    variances: Floats,
    linearized: bool,
    with_means: bool,
    tolerance: float,
    workers: int,
    /,
) -> tuple[Floats, ...]: ...
def test_sides(
    means: Floats,
    samples: Labels,
    weights: Floats,
    starts: list[int],
    contrast: Floats,
    by_feature: Floats,
    workers: int,
    /,
) -> Floats: ...
def maximize(
    sums: Callable[[Floats, bool], tuple[float, Floats, Floats]],
    start: list[float],
    precision: list[float],
    /,
) -> list[float]: ...
def central_width(features: Floats, spread: float, constant: float, /) -> float: ...
def find_peaks(
    effects: Floats, errors: Floats, workers: int, /
) -> list[tuple[list[tuple[float, float]], float]]: ...
def fit_detection(
    predictors: Floats,
    outcomes: Floats,
    prior_off: float,
    prior_on: float,
    start: list[float],
    precision: list[float],
    /,
) -> list[float]: ...
def t_below(statistics: Floats, df: Floats, /) -> Floats: ...
def sum_rows(values: Floats, rows: Indices, /) -> tuple[Floats, Indices, Indices]: ...
def fit_mixture(points: Floats, weights: Floats, components: Floats, width: float, /) -> Floats: ...
def fit_tilted_mixture(
    points: Floats,
    weights: Floats,
    components: Floats,
    width: float,
    terms: Floats,
    n_of_size: int,
    precision: float,
    /,
) -> tuple[Floats, Floats]: ...
def mixture_posterior(
    points: Floats,
    components: Floats,
    width: float,
    test_width: float,
    threshold: float,
    with_rates: bool,
    workers: int,
    /,
) -> Floats: ...
def numbers_as_lines(values: Floats, /) -> str: ...
def fisher_pairs(
    residuals: Floats, workers: int, progress: Reporter | None, /
) -> tuple[float, int]: ...

class Cells:
    def __init__(
        self, text: bytes, delimiter: str, span_lines: bool, most_cells: int, /
    ) -> None: ...
    @property
    def may_hide_rows(self) -> bool: ...
    def shape(self) -> NDArray[np.int64]: ...
    def texts(self, rows: NDArray[np.int64], columns: NDArray[np.int64], /) -> list[str]: ...
    def numbers(
        self,
        rows: NDArray[np.int64],
        columns: NDArray[np.int64],
        missing: list[str],
        /,
    ) -> tuple[Floats, NDArray[np.uint8]]: ...

class Mesh:
    def __init__(
        self,
        x: Floats,
        x_weights: Floats,
        y: Floats,
        y_weights: Floats,
        stops: NDArray[np.int64],
        /,
    ) -> None: ...
    def evaluate(self, multipliers: Floats, workers: int, /) -> tuple[float, Floats, Floats]: ...

class Resampler:
    def __init__(self, sizes: list[int], scheme: str, seed: int, /) -> None: ...
    def __iter__(self) -> Resampler: ...
    def __next__(self) -> Labels: ...
