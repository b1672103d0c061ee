"""The selection criteria. Each is a sum over a model's blocks, and smaller is better."""

from typing import Literal, get_args

import numpy as np

from mvrfast._core import require_memory
from mvrfast._support.errors import InputError
from mvrfast._support.types import Floats
from mvrfast.variance_models._collection import Collection
from mvrfast.variance_models._partitions import Block, Partition

CriterionName = Literal["aic", "aicc", "bic", "caic", "hqic", "press", "cv"]
CRITERIA: tuple[CriterionName, ...] = get_args(CriterionName)
CROSS_VALIDATED = ("press", "cv")
# A prediction below this share of its block's sum is 0, but for rounding.
_ROUNDING = 1e-20


class Criterion:
    """Scores by feature, with NaN where undefined. `focus` keeps one dataset's predictions only."""

    def __init__(self, name: str, data: Collection, focus: int | None) -> None:
        self.name, self.data, self.focus = name, data, focus
        df = data.df
        self._df = np.where((df > 0).all(axis=0), df, np.nan)
        self._squares = data.squares
        self._squared = [z**2 for z in data.reduced] if name in CROSS_VALIDATED else []

    def of_models(self, models: list[Partition]) -> Floats:
        """Models by features. A feature that any of the models cannot score has only NaN."""
        require_memory("scoring the variance models", 8 * 4 * len(models) * self._df.shape[1])
        users: dict[Block, list[int]] = {}
        for m, model in enumerate(models):
            for block in model:
                users.setdefault(block, []).append(m)
        scores = np.zeros((len(models), self._df.shape[1]))
        for block, at in users.items():
            scores[at] += self.of_block(block)
        scores[:, np.isnan(scores).any(axis=0)] = np.nan
        return scores

    def of_block(self, block: Block) -> Floats:
        if self.focus is not None and self.focus not in block:
            return np.zeros(self._df.shape[1])
        self._check_size(block)
        df = self._df[list(block)].sum(axis=0)
        with np.errstate(all="ignore"):
            if self.name in CROSS_VALIDATED:
                score = self._cross_validated(block, df)
            else:
                variance = self._squares[list(block)].sum(axis=0) / df
                score = df * (np.log(2 * np.pi * variance) + 1) + self._penalty(df)
        return np.where(np.isfinite(score), score, np.nan)

    def _penalty(self, df: Floats) -> Floats | float:
        if self.name == "aic":
            return 2.0
        if self.name == "aicc":
            return np.where(df > 2, 2 * df / (df - 2), np.nan)
        log_total = np.log(self._df.sum(axis=0))
        if self.name == "hqic":
            return np.where(log_total > 1, 2 * np.log(log_total), np.nan)
        return np.asarray(log_total + (self.name == "caic"))

    def _cross_validated(self, block: Block, df: Floats) -> Floats:
        members = sorted(block, key=lambda k: k != self.focus)
        stacked = np.vstack([self._squared[k] for k in members])
        absent = np.isnan(stacked)
        stacked[absent] = 0
        # Sums before and after each value: the total less that value would cancel at an outlier.
        others = np.zeros_like(stacked)
        np.cumsum(stacked[:-1], axis=0, out=others[1:])
        others[:-1] += np.cumsum(stacked[:0:-1], axis=0)[::-1]
        if self.name == "press":
            losses = (stacked - others / (df - 1)) ** 2 * ((df - 1) / (2 * df))
        else:
            predicted = np.where(others > _ROUNDING * stacked, others / (df - 1), np.nan)
            losses = np.log(predicted) + stacked / predicted
        losses[absent] = 0
        counted = len(stacked) if self.focus is None else len(self._squared[self.focus])
        return np.where(df > 1, losses[:counted].sum(axis=0), np.nan)

    def _check_size(self, block: Block) -> None:
        members = range(len(self.data)) if self.name == "hqic" else block
        df = sum(self.data.models[k].full_df for k in members)
        least = {"aicc": 3, "hqic": 3, "press": 2, "cv": 2}.get(self.name, 1)
        if df < least:
            title = {"aicc": "AICc", "cv": "cross-validation"}.get(self.name, self.name.upper())
            raise InputError(
                f"{self.data.title(members)}: {title} is undefined with {df} residual "
                f"degree{'s' * (df > 1)} of freedom, as it needs at least {least}; use another "
                "criterion, or only models with larger blocks"
            )
