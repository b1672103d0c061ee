"""How far pooling would move p-values, and the rule of ``variance="auto"`` that follows from it.

docs/variance-models.md states the rule, and docs/accuracy.md how it does.
"""

from dataclasses import dataclass

import numpy as np

from mvrfast._errors import counted
from mvrfast.inference._prior import Prior, log_chi_square
from mvrfast.variance_models._collection import Collection
from mvrfast.variance_models._partitions import Partition, block_of

# False discovery rates turn on p-values near this size.
_LEVEL = 0.001
_TOLERANCE = 2.0
_FEWEST_FEATURES = 20


@dataclass(frozen=True)
class Verdict:
    """Whether pooling is `safe`, whether it `inflates` false positives, and the evidence."""

    safe: bool
    inflates: bool
    evidence: str
    distance: float = np.inf


def safe_block(data: Collection, target: int) -> tuple[tuple[int, ...], str]:
    """Add datasets to the target's block, the most alike first, while pooling stays safe."""
    if len(data) == 1:
        return (target,), "there is only one dataset"
    judge = _Judge(data, target)
    alone = {k: judge([k]) for k in range(len(data)) if k != target}
    partners: list[int] = []
    reasons = {}
    for k in sorted(alone, key=lambda k: alone[k].distance):
        verdict, company = alone[k], ""
        if verdict.safe and partners:
            verdict, company = judge([*partners, k]), f"together with {data.title(partners)}, "
        partners += [k] * verdict.safe
        fate = "pooled" if verdict.safe else "kept apart"
        reasons[k] = f"{data.title([k])} is {fate}: {company}{verdict.evidence}"
    return (target, *partners), ". ".join(reasons[k] for k in sorted(reasons))


def pooling_warnings(data: Collection, target: int, model: Partition) -> tuple[str, ...]:
    others = [k for k in block_of(target, model) if k != target]
    if not others or not (verdict := _Judge(data, target)(others)).inflates:
        return ()
    return (
        f"pooling with {data.title(others)} is likely to give too many false discoveries: "
        f"{verdict.evidence}; variance='auto' avoids this",
    )


class _Judge:
    def __init__(self, data: Collection, target: int) -> None:
        self.data, self.target = data, target
        self.squares, self.df = data.squares, data.df
        own_df = self.df[target]
        self.prior_df = Prior.fit(
            self.squares[target] / np.where(own_df > 0, own_df, np.nan), own_df
        ).df

    def __call__(self, others: list[int]) -> Verdict:
        for k in others:
            if n_shared := self.data.n_common_samples(self.target, k):
                shared = f"{counted(n_shared, 'sample')} of the tested dataset would count twice"
                return Verdict(False, True, shared)
        df = np.array([self.df[self.target], self.df[others].sum(axis=0)])
        squares = np.array([self.squares[self.target], self.squares[others].sum(axis=0)])
        both = (df > 0).all(axis=0)
        if (n := int(both.sum())) < _FEWEST_FEATURES:
            return Verdict(False, False, f"variances cannot be compared on {counted(n, 'feature')}")

        df = df[:, both]
        bias, noise = log_chi_square(df)
        logs = np.log(squares[:, both] / df) - bias
        ratios = logs[1] - logs[0]
        level, deviations = ratios.mean(), (ratios - ratios.mean()) ** 2
        excess = deviations.mean() - noise.sum(axis=0).mean()
        own, other = df.mean(axis=1)

        def factors(margin: float) -> tuple[float, float]:
            """The highest and lowest change in false positives, `margin` standard errors away."""
            shift = margin * ratios.std() / np.sqrt(n)
            sd = np.sqrt(max(0, excess + margin * deviations.std() / np.sqrt(n)))
            # Moderation adds degrees of freedom but cannot mend a shift that all features share.
            shifted = [_factor(level + s, 0, own, other, self.prior_df) for s in (-shift, shift)]
            return max(1, shifted[0]) * _factor(0, sd, own, other, 0), shifted[1]

        highest, lowest = factors(1)
        if highest > _TOLERANCE:
            effect = f"false positives could be {highest:.3g} times the nominal rate"
        elif lowest < 1 / _TOLERANCE:
            effect = "pooling would overstate the tested dataset's variances and cost power"
        else:
            effect = f"false positives stay within {max(1, highest):.3g} times the nominal rate"
        evidence = (
            f"its variances are typically {np.exp(level):.3g} times the tested dataset's, "
            f"give or take a factor of {np.exp(np.sqrt(max(0, excess))):.3g} by feature, "
            f"so {effect}"
        )
        safe = highest <= _TOLERANCE and lowest >= 1 / _TOLERANCE
        return Verdict(safe, factors(-1)[0] > _TOLERANCE, evidence, level**2 + max(0, excess))


def _factor(level: float, sd: float, own: float, other: float, prior_df: float) -> float:
    """The true over the nominal false positive rate, for normal log ratios of the variances."""
    from scipy.special import stdtr, stdtrit

    nodes, weights = np.polynomial.hermite_e.hermegauss(15)
    ratios = np.exp(np.clip(level + sd * nodes, -200, 200))
    df = min(own + other + prior_df, 1e6)
    critical = stdtrit(df, _LEVEL / 2) * np.sqrt((own + other * ratios) / (own + other))
    return float(np.average(2 * stdtr(df, critical), weights=weights) / _LEVEL)
