"""Made-up screens and cohorts, tested by plain NumPy so that any size is quick to make."""

from dataclasses import replace
from functools import cache

import numpy as np
from experiments import compare, experiment
from scipy import special

import mvrfast as mf


def screen_values(n_treatments, n_features, families=(), n_controls=12, size=3, missing=0.0):
    """Log2 values and groups. The first treatments form families of the given sizes."""
    random = np.random.default_rng(0)
    treatments = [f"t{k:04}" for k in range(n_treatments)]
    groups = ["control"] * n_controls + np.repeat(treatments, size).tolist()
    X = random.standard_normal((len(groups), n_features))
    X *= 0.25 * np.sqrt(8 / random.chisquare(8, n_features))
    X += random.normal(22, 2, n_features)
    at = n_controls
    for n_members in families:
        changed = random.choice(n_features, n_features // 20, replace=False)
        effects = random.choice([-1, 1], len(changed)) * random.uniform(0.5, 2, len(changed))
        for _ in range(n_members):
            X[at : at + size, changed] += random.uniform(0.5, 1.5) * effects
            at += size
    for row in X:
        row[random.random(n_features) < missing] = np.nan
    return X, groups


@cache
def _small():
    return compare(*experiment(n_features=300, n_changed=30))


def comparison_of(X, groups, n_contrasts=None):
    """Each group minus the control, by a z-test with the pooled variance."""
    small, rows = _small(), {}
    for i, group in enumerate(groups):
        rows.setdefault(group, []).append(i)
    counts = {group: (~np.isnan(X[at])).sum(axis=0) for group, at in rows.items()}
    with np.errstate(invalid="ignore", divide="ignore"):
        means = {group: np.nansum(X[at], axis=0) / counts[group] for group, at in rows.items()}
        squares = sum(np.nansum((X[at] - means[g]) ** 2, axis=0) for g, at in rows.items())
        variance = squares / sum(np.maximum(n - 1, 0) for n in counts.values())
        contrasts = [
            _contrast(
                group,
                means[group] - means["control"],
                np.sqrt(variance * (1 / counts[group] + 1 / counts["control"])),
            )
            for group in list(rows)[1:][:n_contrasts]
        ]
    random, n = np.random.default_rng(1), len(X)
    samples = [f"well{i}" for i in range(n)]
    checks = replace(
        small.sample_checks,
        samples=samples,
        groups=groups,
        shift=np.zeros(n),
        missing=np.array([np.isnan(row).mean() for row in X]),
        noise=random.lognormal(0, 0.1, n),
        weight=np.ones(n),
        components=random.standard_normal((n, 5)),
    )
    # With many samples, nothing may look at this.
    vars(checks)["correlation"] = np.corrcoef(np.nan_to_num(X, nan=22)) if n <= 300 else None
    quantiles = np.array([19, 21, 22, 23, 25])[:, None] + random.normal(0, 0.05, (2, 5, n))
    quantiles[0] += random.normal(0, 0.4, n)
    return replace(
        small,
        contrasts=contrasts,
        normalized=X,
        sample_checks=checks,
        group_means=means,
        group_counts=counts,
        features=[f"gene{j}" for j in range(X.shape[1])],
        samples=samples,
        notes=(),
        _model=replace(small._model, quantiles=quantiles),
    )


def _contrast(group, effect, se):
    z = effect / se
    pvalue = 2 * special.ndtr(-np.abs(z))
    qvalue, local_fdr = mf.adjust_pvalues(pvalue), special.expit(6 - z**2 / 2.2)
    contrast = replace(
        _small()[0],
        name=f"{group} minus control",
        effect=effect,
        se=np.where(np.isnan(z), np.nan, se),
        low=effect - 1.96 * se,
        high=effect + 1.96 * se,
        statistic=z,
        df=np.broadcast_to(np.inf, len(z)),
        pvalue=pvalue,
        qvalue=qvalue,
        significant=qvalue <= 0.05,
        score=np.abs(z),
        note=np.array(["", f"no value in {group}"], object)[np.isnan(z).astype(int)],
        one_group_only=np.isnan(z),
        shrunk_effect=effect * (1 - local_fdr),
        local_fdr=local_fdr,
        false_discoveries=None,
        features=None,
        notes=(),
    )
    return replace(contrast, groups=(group, "control"))


def screen(*arguments, n_contrasts=None, **options):
    return comparison_of(*screen_values(*arguments, **options), n_contrasts)
