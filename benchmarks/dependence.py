"""The maxent mesh and the pair kernel against NumPy on one thread, and a million features."""

from collections.abc import Callable

import numpy as np
from _common import cold, peak_megabytes, print_machine, timed
from _record import report
from threadpoolctl import threadpool_limits

import mvrfast as mf

POWERS = np.array([(1, 0), (0, 1), (2, 0), (1, 1), (0, 2), (3, 0), (2, 1), (1, 2), (0, 3)])
OF_X, OF_Y = POWERS.T
Evaluate = Callable[[np.ndarray], tuple[float, np.ndarray, np.ndarray]]


def by_features(x: np.ndarray, y: np.ndarray) -> Evaluate:
    """The direct way: a matrix of monomials by nodes."""
    monomials = np.array([np.outer(x**i, y**j).ravel() for i, j in POWERS])

    def evaluate(multipliers: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        exponent = multipliers @ monomials
        mass = np.exp(exponent - (peak := exponent.max()))
        mass /= (total := mass.sum())
        means = monomials @ mass
        return (
            peak + np.log(total),
            means,
            (monomials * mass) @ monomials.T - np.outer(means, means),
        )

    return evaluate


def by_axes(x: np.ndarray, y: np.ndarray) -> Evaluate:
    """The fastest that we could write: thin matrix products, and the mesh updated in place."""
    xs, ys = (np.vander(nodes, 7, increasing=True) for nodes in (x, y))
    mass = np.empty((len(x), len(y)))

    def evaluate(multipliers: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        coefficients = np.zeros((4, 4))
        coefficients[OF_X, OF_Y] = multipliers
        np.matmul(xs[:, :4] @ coefficients, ys[:, :4].T, out=mass)
        peak = mass.max()
        # Without a floor, underflow makes exp and the products several times slower.
        np.exp(np.maximum(np.subtract(mass, peak, out=mass), -100, out=mass), out=mass)
        sums = xs.T @ (mass @ ys)
        means = sums[OF_X, OF_Y] / sums[0, 0]
        products = sums[OF_X[:, None] + OF_X, OF_Y[:, None] + OF_Y] / sums[0, 0]
        return peak + np.log(sums[0, 0]), means, products - np.outer(means, means)

    return evaluate


def newton(evaluate: Evaluate, target: np.ndarray) -> np.ndarray:
    """From the paper's start, with a backtracking line search."""
    multipliers = np.zeros(9)
    log_partition, means, hessian = evaluate(multipliers)
    while np.abs(means - target).max() > 1e-8:
        step, dual = np.linalg.solve(hessian, target - means), log_partition - multipliers @ target
        while True:
            found = evaluate(multipliers + step)
            if found[0] - (multipliers + step) @ target <= dual + 1e-12:
                break
            step /= 2
        multipliers, (log_partition, means, hessian) = multipliers + step, found
    return multipliers


def compare_mesh(n_features: int, alpha: float) -> list[object]:
    moments = mf.count_moments(n_features, alpha, tail="left")
    target = np.concatenate([[0, 0], moments.second, moments.third]) / (moments.sd**POWERS).prod(1)
    lows, highs = (np.clip((end - moments.mean) / moments.sd, -8, 8) for end in (0, n_features))
    x, y = np.linspace(lows[0], highs[0], 400), np.linspace(lows[1], highs[1], 2000)
    # Taking turns lets both sides meet the machine at its quietest.
    turns = []
    for _ in range(5):
        ours, fit = timed(lambda: mf.kernels.MaxentMesh(x, y).fit(target))
        best, multipliers = timed(lambda: newton(by_axes(x, y), target))
        turns.append([ours, best, timed(lambda: newton(by_features(x, y), target))[0]])
    ours, best, direct = np.min(turns, axis=0)
    mesh, peer = mf.kernels.MaxentMesh(x, y), by_axes(x, y)
    one_pass = [timed(lambda f=f: f(multipliers), 20)[0] for f in (mesh.evaluate, peer)]
    ratios = [f"{direct / ours:.0f}", f"{best / ours:.0f}", f"{one_pass[1] / one_pass[0]:.1f}"]
    gap = np.abs(fit.multipliers - multipliers).max()
    return [f"{n_features}, {alpha}", f"{ours * 1e3:.1f}", *ratios, f"{gap:.0e}"]


def direct_pairs(residuals: np.ndarray) -> float:
    r = np.corrcoef(residuals, rowvar=False)
    np.fill_diagonal(r, 0)
    tau = np.arctanh(r, out=r).ravel()
    return tau @ tau / len(r) / (len(r) - 1)


def numpy_pairs(residuals: np.ndarray) -> float:
    """Each pair once, in strips of the correlation matrix that stay in the cache."""
    units, total, n_rows = (residuals / np.linalg.norm(residuals, axis=0)).T.copy(), 0.0, 32
    for first in range(0, len(units), n_rows):
        r = units[first : first + n_rows] @ units[first:].T
        r[:, :n_rows] = np.triu(r[:, :n_rows], 1)
        tau = np.arctanh(r, out=r).ravel()
        total += tau @ tau
    return 2 * total / len(units) / (len(units) - 1)


def compare_pairs(n_features: int, n_samples: int) -> list[object]:
    X = np.random.default_rng(0).standard_normal((n_samples, n_features))
    X -= X.mean(axis=0)
    ours, found = timed(lambda: mf.kernels.fisher_pairs(X, workers=1), 3)
    theirs, expected = timed(lambda: numpy_pairs(X), 3)
    direct = timed(lambda: direct_pairs(X), 3)[0]
    times = [f"{ours * 1e3:.0f}", f"{direct / ours:.1f}", f"{theirs / ours:.1f}"]
    return [n_features, n_samples, *times, f"{abs(found.mean_square / expected - 1):.0e}"]


def million() -> list[object]:
    random = np.random.default_rng(0)
    X = random.standard_normal((12, 1_000_000))
    factor = random.normal(0, 0.4, X.shape[1])
    for sample in X:
        sample += random.standard_normal() * factor
    seconds, found = timed(lambda: mf.false_discoveries(X, [0, 1] * 6, workers=1))
    return [f"{seconds:.1f}", f"{peak_megabytes():.0f}", f"{found.mean:.0f}", found.n_discoveries]


if __name__ == "__main__":
    print_machine()
    report("A million features", ["seconds", "peak MB", "estimate", "true"], [cold(million)], 0)
    with threadpool_limits(1):
        header = ["G, alpha", "fit ms", "over direct NumPy", "over the best NumPy", "one pass"]
        studies = ((3226, 17.77), (7680, 3.51))
        rows = (compare_mesh(*study) for study in studies)
        report("Maximum entropy", [*header, "gap in multipliers"], rows)
        header = ["features", "samples", "mvrfast ms", "over direct NumPy", "over the best NumPy"]
        shapes = ((3226, 15), (7680, 8), (12625, 42))
        rows = (compare_pairs(*shape) for shape in shapes)
        report("Pairs", [*header, "relative error"], rows, keys=2)
