"""The tail, whose null z-values F counts, and the centre, whose z-values C counts."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from mvrfast._support.errors import InputError
from mvrfast._support.types import Floats
from mvrfast._support.validate import as_number, check_choice

Tail = Literal["both", "left", "right"]
TAILS = ("both", "left", "right")


@dataclass(frozen=True)
class Regions:
    threshold: float
    tail: str
    center: float

    @classmethod
    def of(cls, threshold: Any, tail: str, center: Any) -> "Regions":
        check_choice("tail", tail, TAILS)
        center = as_number("center", center, 0.01, 5)
        threshold = as_number("threshold", threshold, -8 if tail == "left" else 0, 8)
        if abs(threshold) <= center:
            raise InputError(
                f"threshold ({threshold:g}) is a z-value, and must lie beyond center ({center:g})"
            )
        return cls(abs(threshold), tail, center)

    @property
    def probabilities(self) -> Floats:
        """That a null z-value lies in the tail, and in the centre."""
        from scipy.special import erf, ndtr

        n_tails = 2 if self.tail == "both" else 1
        return np.array([n_tails * ndtr(-self.threshold), erf(self.center / np.sqrt(2))])

    def depth(self, z: Floats) -> Floats:
        """How far each z-value lies toward the tail. It is a discovery from `threshold` on."""
        return np.abs(z) if self.tail == "both" else z if self.tail == "right" else -z

    def __str__(self) -> str:
        rule = {"both": "|z| >= ", "right": "z >= ", "left": "z <= -"}[self.tail]
        return f"{rule}{self.threshold:g}"
