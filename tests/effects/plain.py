"""Equations 2 to 9 of docs/adaptive-test.md, with SciPy's distributions and optimizers."""

from types import SimpleNamespace

import numpy as np
from scipy import optimize, special, stats


def density(x, variance, df):
    return stats.t.pdf(x, df, scale=np.sqrt(variance))


def mode(log_posterior, n):
    found = optimize.minimize(lambda x: -log_posterior(x), np.zeros(n), method="BFGS", tol=1e-4)
    return found.x


def median_width(z, df):
    return np.quantile(z**2, 0.5, method="inverted_cdf") / stats.t.ppf(0.75, np.median(df)) ** 2


def null(b, s, df, d, r2, log2, loadings=None):
    tau2 = log2 * min(0.1**2 / d, max(median_width(b / s, df) - 1, 0) * np.median(s) ** 2)
    z = b / np.sqrt(s**2 + tau2)

    def equation_3(x):
        W, p = median_width(z, df) * np.exp(x[0]), special.expit(x[1]) / 2
        return np.log((1 - p) * density(z, W, df) + p * density(z, 4 * W, 2)).sum() - x @ x / 2

    W = median_width(z, df) * np.exp(mode(equation_3, 2)[0])
    rho2 = r2 + 0.3 / d
    V, y = 2 * rho2 + 5 / len(b), max(np.log(W), 0)
    odds = (
        3.5
        * max(1, 8 / d)
        * stats.norm.pdf(y, scale=np.sqrt(V))
        / stats.norm.cdf(y, scale=np.sqrt(V))
    )
    w = odds / (1 + odds)
    width = 1 + w * (np.exp(y * 2 * rho2 / V) - 1)
    test_width = width ** (1 - r2 / rho2)
    if loadings is not None:
        t, along = (x[~np.isnan(loadings)] for x in (b / s, loadings))
        a = np.linalg.lstsq(along[:, None], t)[0][0]
        F, odds = np.median(t**2) / np.median((t - a * along) ** 2), 150 * stats.t.pdf(a, d)
        width = max(width, 1 + odds / (1 + odds) * (min(F, W) - 1))
    return SimpleNamespace(
        bias=np.sqrt(tau2),
        central_width=W,
        chance=w,
        correlation=rho2,
        width=width,
        test_width=test_width,
    )


def legendre(covariate):
    rank = (2 * stats.rankdata(covariate) - 1) / len(covariate) - 1
    rows = np.array([np.sqrt(2 * k + 1) * special.eval_legendre(k, rank) for k in (1, 2)])
    return rows - rows.mean(axis=1, keepdims=True)


def adaptive_test(
    b, s, df, d, r2, log2=False, covariates=(), presence=None, min_effect=0, loadings=None
):
    """Arrays have the axes half (positive, negative), component (no effect first) and feature."""
    fitted, G = null(b, s, df, d, r2, log2, loadings), len(b)
    S = np.sqrt(s**2 + fitted.bias**2)
    z, width, m = b / S, fitted.width, 2 ** (np.arange(7) - 0.5)
    sizes = np.vstack([np.zeros(G), np.outer(m, np.median(S) / S), np.outer(m, np.ones(G))])
    mu = np.array([sizes, -sizes])
    omega2 = mu**2 / 16
    f = density(z - mu, width + omega2, df)

    alpha = np.append(3, np.tile(1.5 * m**-1.5 / (m**-1.5).sum(), 2))
    pairs, n = f.mean(axis=0), alpha
    for _ in range(20_000):
        n = n * (pairs @ (1 / (n @ pairs))) + alpha

    x = np.vstack([np.ones(G), *map(legendre, covariates)])
    u = np.vstack([np.ones(G), *([] if presence is None else [3 * presence])])
    h = np.append(0, np.tile(np.log2(2 * m) / 2, 2))[:, None]

    def prior(slopes):
        size, sign = slopes[: len(x)] @ x, slopes[len(x) :] @ u
        others = np.maximum(n[:, None] - n[:, None] * pairs / (n @ pairs), alpha[:, None])
        weights = others * np.exp([h * (size + sign), h * (size - sign)])
        return weights / weights.sum(axis=(0, 1))

    def penalized(slopes):
        design_effect = 1 + G * fitted.correlation
        return (
            np.log((prior(slopes) * f).sum(axis=(0, 1))).sum() - design_effect * slopes @ slopes / 2
        )

    slopes = mode(penalized, len(x) + len(u))
    size, sign = slopes[: len(x)] @ x, slopes[len(x) :] @ u
    tilts = np.exp([h * (size + sign), h * (size - sign)])
    tilted, totals = (tilts * f).sum(axis=0), tilts.sum(axis=0)
    reach = totals @ (1 / (n @ totals)) + alpha.sum() / n.sum()
    for _ in range(20_000):
        n = (n * (tilted @ (1 / (n @ tilted))) + alpha) / reach
    n *= (G + alpha.sum()) / n.sum()
    weights = prior(slopes)
    posterior = weights * f / (weights * f).sum(axis=(0, 1))
    mean = S * (posterior * (z - (z - mu) / (omega2 + width))).sum(axis=(0, 1))

    none = weights[:, 0].sum(axis=0) * density(z, fitted.test_width, df)
    changed, mu, omega2 = (weights * f)[:, 1:], mu[:, 1:], omega2[:, 1:]
    kappa = omega2 / (omega2 + width)
    scale = np.sqrt(kappa * width * (df + (z - mu) ** 2 / (omega2 + width)) / (df + 1))
    short = stats.t.cdf(min_effect / S, df + 1, np.sign(b) * (mu + kappa * (z - mu)), scale)
    errors = none + 2 * (changed * short).sum(axis=(0, 1))
    local_fdr = np.minimum(errors / (none + changed.sum(axis=(0, 1))), 1)
    means = np.array([local_fdr[local_fdr <= rate].mean() for rate in local_fdr])
    return SimpleNamespace(
        null=fitted,
        counts=n,
        slopes=slopes,
        shrunk_effect=np.clip(mean, np.minimum(b, 0), np.maximum(b, 0)),
        local_fdr=local_fdr,
        qvalue=np.maximum(means, local_fdr / 8),
    )
