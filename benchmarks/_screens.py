"""Screens, cohorts and paired studies with known truth, at any size."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from _trials import cohort

import mvrfast as mf

CONTROL = "control"


@dataclass(frozen=True)
class Drawn:
    """`changed` is treatments by features. `sheet` has a column for each term of `formula`."""

    X: np.ndarray
    sheet: dict[str, list[str]]
    formula: str
    changed: np.ndarray

    def compare(self, **options: Any) -> mf.Comparison:
        return mf.compare(self.X, self.formula, self.sheet, reference=CONTROL, **options)


@dataclass(frozen=True)
class Screen:
    """Treatments and their controls. Half are inert, and the others change up to a tenth of all.

    The values are negative binomial counts, or with a share `missing` normal logarithms.
    The log2 effects have either sign, and lie evenly between the `sizes`.
    Each of the `n_plates` shifts each feature, and a treatment's samples lie on different ones.
    """

    n_treatments: int = 200
    n_replicates: float = 3
    n_controls: int = 24
    n_features: int = 10_000
    n_plates: int = 1
    missing: float | None = None
    sizes: tuple[float, float] = (0.5, 2.5)

    def __call__(self, seed: int) -> Drawn:
        random, n = np.random.default_rng(seed), self.n_features
        codes = np.sort(np.arange(round(self.n_treatments * self.n_replicates)) % self.n_treatments)
        codes = np.append(codes, np.full(self.n_controls, -1))
        plates = np.arange(len(codes)) % self.n_plates
        shares = random.uniform(0.005, 0.1, self.n_treatments) * (np.arange(self.n_treatments) % 2)
        changed = np.array([random.random(n) < share for share in shares])
        level = random.lognormal(np.log(60), 1.4, n)
        dispersion = (0.03 + 0.5 / np.sqrt(level + 5) / 4) * random.lognormal(0, 0.5, n)
        of_plates = random.lognormal(0, 0.2 * (self.n_plates > 1), (self.n_plates, n))
        X, effect = np.empty((len(codes), n)), np.zeros(n)
        for i, code in enumerate(codes):
            if i == 0 or code != codes[i - 1]:
                sizes = random.choice([-1, 1], n) * random.uniform(*self.sizes, n)
                effect = sizes * changed[code] * (code >= 0)
            mean = level * random.lognormal(0, 0.3) * np.exp2(effect) * of_plates[plates[i]]
            if self.missing is None:
                X[i] = random.poisson(random.gamma(1 / dispersion, mean * dispersion))
            else:
                X[i] = 12 + np.log2(mean * random.lognormal(0, np.sqrt(dispersion + 0.2 / level)))
                X[i, random.random(n) < self.missing] = np.nan
        sheet = {"treatment": [f"t{code:05}" if code >= 0 else CONTROL for code in codes]}
        sheet |= {"plate": [f"p{plate:03}" for plate in plates]} if self.n_plates > 1 else {}
        return Drawn(X, sheet, "~ " + " + ".join(sheet), changed)


@dataclass(frozen=True)
class Cohort:
    """Logarithms with a tenth missing, of two groups of `size` samples. A tenth of all change."""

    size: int
    n_features: int
    paired: bool = False

    def __call__(self, seed: int) -> Drawn:
        random, n = np.random.default_rng(seed), self.n_features
        changed, sd = random.random(n) < 0.1, random.lognormal(np.log(0.4), 0.3, n)
        X = random.normal(size=(2, self.size, n)) * sd + random.normal(20, 2, n)
        X[1] += changed * random.choice([-1, 1], n) * random.uniform(3, 8, n) * sd / self.size**0.5
        X += random.normal(0, 0.5, (self.size, n)) * self.paired
        X = X.reshape(-1, n) + random.normal(0, 0.3, (2 * self.size, 1))
        X[random.random(X.shape) < 0.1] = np.nan
        sheet = {"treatment": [CONTROL] * self.size + ["drug"] * self.size}
        sheet |= {"patient": [f"p{k:05}" for k in range(self.size)] * 2} if self.paired else {}
        return Drawn(X, sheet, "~ " + " + ".join(sheet), changed[None])


@dataclass(frozen=True)
class CohortAsScreen:
    """A real cohort's samples, dealt out as 12 controls and triplicates.

    Every other treatment gets normal effects in a tenth of the features; counts are thinned for it.
    """

    name: str

    def __call__(self, seed: int) -> Drawn:
        random, values = np.random.default_rng(seed), cohort(self.name)
        values = values[:, np.isnan(values).mean(axis=0) < 0.5]
        n_treatments = (len(values) - 12) // 3
        X = values[random.permutation(len(values))[: 3 * n_treatments + 12]]
        changed = random.random((n_treatments, X.shape[1])) < 0.1 * (np.c_[:n_treatments] % 2)
        effects = np.repeat(random.normal(size=changed.shape) * changed, 3, axis=0)
        effects = np.pad(effects, [(0, 12), (0, 0)])
        if np.array_equal(X, X.round()):
            X = random.binomial(X.astype(int), np.exp2(effects - effects.max(axis=0))).astype(float)
        else:
            X = X + effects
        names = [f"t{i // 3:05}" for i in range(3 * n_treatments)] + [CONTROL] * 12
        return Drawn(X, {"treatment": names}, "~ treatment", changed)
