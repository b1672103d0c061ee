"""Turns the ways of naming a contrast into weights on a design's coefficients."""

import numbers
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvrfast._errors import InputError, listed
from mvrfast._types import Floats
from mvrfast._validate import as_floats
from mvrfast.variance_models._design import GROUP, Design


@dataclass(frozen=True, eq=False)
class Contrast:
    """One row of weights for a t-test, or several for an F test."""

    weights: Floats
    description: str

    @classmethod
    def of(cls, contrast: Any, design: Design) -> "Contrast":
        found = _default(design) if contrast is None else _parse(contrast, design)
        if not np.isfinite(found.weights).all():
            raise InputError("its weights must be finite")
        if not found.weights.any():
            raise InputError("it gives no weight to any coefficient of the design")
        return found


def _default(design: Design) -> Contrast:
    if GROUP in design.factors:
        return _among_levels(GROUP, design)
    if len(design.terms) == 1:
        return _named(next(iter(design.factors or design.terms)), design)
    raise InputError(f"the design does not say what to test; {_choices(design)}")


def _parse(contrast: Any, design: Design) -> Contrast:
    if isinstance(contrast, str | numbers.Integral):
        return _named(contrast, design)
    if isinstance(contrast, Mapping) or (hasattr(contrast, "loc") and contrast.ndim == 1):
        weights = np.zeros(len(design.columns))
        for name, weight in contrast.items():
            if name not in design.columns:
                raise InputError(f"there is no coefficient {name!r}; {_choices(design)}")
            weights[design.columns.index(name)] = as_floats("a weight", [weight]).sum()
        return _weighted(weights, design)
    if not isinstance(contrast, tuple | list | np.ndarray) or not np.iterable(contrast):
        raise InputError(f"give names, weights or a list of them; {_choices(design)}")

    items = contrast.tolist() if isinstance(contrast, np.ndarray) else list(contrast)
    if items and all(isinstance(item, numbers.Real) for item in items):
        levels = len(items) == 2 and _factors_with(items, design)
        if levels and len(design.columns) == 2 and not isinstance(contrast, tuple):
            raise InputError("it could be two levels or two weights; give a tuple or a dict")
        # A mistyped pair of numeric levels must not pass for weights.
        pair = isinstance(contrast, tuple) and len(items) == 2 and (design.factors or design.terms)
        if not (levels or pair):
            return _weighted(as_floats("contrast", items), design)
    names = all(isinstance(item, str | bytes | numbers.Real) for item in items)
    if names and len(items) == 2:
        return _pair(items[0], items[1], design)
    if names and len(items) == 3 and items[0] in design.factors:
        return _levels(items[0], items[1], items[2], design)
    if names or any(isinstance(item, numbers.Real) for item in items):
        raise InputError(f"expected two levels, or a factor and two levels; {_choices(design)}")
    parts = [_parse(item, design) for item in items]
    weights = np.vstack([part.weights for part in parts])
    return Contrast(weights, "; ".join(part.description for part in parts))


def _named(name: Any, design: Design) -> Contrast:
    if name in design.columns:
        return _coefficient(name, design)
    if name in design.factors:
        return _among_levels(name, design)
    if name in design.terms:
        return Contrast(np.eye(len(design.columns))[design.terms[name]], f"the term {name}")
    raise InputError(f"there is no factor, term or coefficient {name!r}; {_choices(design)}")


def _coefficient(name: Hashable, design: Design) -> Contrast:
    weights = np.eye(len(design.columns))[[design.columns.index(name)]]
    return Contrast(weights, f"the coefficient {name}")


def _among_levels(factor: str, design: Design) -> Contrast:
    levels = list(design.factors[factor])
    if len(levels) < 2:
        raise InputError(f"every sample has {factor} {levels[0]!r}")
    if len(levels) == 2:
        return _levels(factor, levels[0], levels[1], design)
    means = np.array(list(design.factors[factor].values()))
    return Contrast(means[1:] - means[0], f"{', '.join(map(str, levels[1:]))} minus {levels[0]}")


def _pair(first: Hashable, second: Hashable, design: Design) -> Contrast:
    factors = _factors_with([first, second], design)
    if len(factors) > 1:
        example = (factors[0], first, second)
        raise InputError(f"{listed(factors)} both have these levels; name one, as in {example!r}")
    if factors:
        return _levels(factors[0], first, second, design)
    if first in design.columns and second in design.columns:
        weights = _coefficient(first, design).weights - _coefficient(second, design).weights
        return Contrast(weights, f"{first} minus {second}")
    raise InputError(f"no factor has both levels (weights go in a list); {_choices(design)}")


def _levels(factor: str, first: Hashable, second: Hashable, design: Design) -> Contrast:
    means = design.factors[factor]
    if unknown := [level for level in (first, second) if level not in means]:
        raise InputError(f"no sample has {factor} {unknown[0]!r}; {_choices(design)}")
    if first == second:
        raise InputError("it names the same level twice")
    return Contrast((means[first] - means[second])[None], f"{first} minus {second}")


def _weighted(weights: Floats, design: Design) -> Contrast:
    if len(weights) != len(design.columns):
        raise InputError(f"it needs one weight per coefficient; {_choices(design)}")
    pairs = zip(weights, design.columns, strict=True)
    return Contrast(weights[None], " ".join(f"{w:+g} [{name}]" for w, name in pairs if w))


def _factors_with(levels: list[Any], design: Design) -> list[str]:
    return [name for name, own in design.factors.items() if all(level in own for level in levels)]


def _choices(design: Design) -> str:
    factors = [f"{name} has the levels {listed(own)}" for name, own in design.factors.items()]
    return "; ".join([*factors, f"the coefficients are {listed(design.columns, 12)}"])
