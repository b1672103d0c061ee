"""Turns the ways of naming a contrast into weights on a design's coefficients."""

import difflib
import numbers
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvrfast._support.errors import InputError, blaming, counted, listed
from mvrfast._support.grouping import GROUP
from mvrfast._support.notes import Note
from mvrfast._support.types import Floats
from mvrfast._support.validate import as_floats
from mvrfast.model._design import Design


@dataclass(frozen=True, eq=False)
class Contrast:
    """One row of weights for a t-test, or several for an F test."""

    weights: Floats
    description: str
    notes: tuple[Note, ...] = ()
    # Where levels of one factor are compared: its name, and the levels.
    factor: str | None = None
    levels: tuple[Hashable, ...] = ()

    @classmethod
    def of(cls, contrast: Any, design: Design) -> "Contrast":
        found = _default(design) if contrast is None else _parse(contrast, design)
        if not np.isfinite(found.weights).all():
            raise InputError("its weights must be finite")
        if not found.weights.any():
            raise InputError("it gives no weight to any coefficient of the design")
        if design.tests_a_level(found.weights):
            note = Note(
                "mean_against_zero",
                f"the contrast ({found.description}) compares a mean with 0, not samples with each "
                "other; to compare two levels, name both",
            )
            return replace(found, notes=(*found.notes, note))
        return found


def two_groups(design: Design, contrast: Any, way_out: str = "") -> tuple[Hashable, Hashable]:
    """For the methods that take just two groups. Without a contrast, they keep their order."""
    names = list(design.factors[GROUP])
    if len(names) < 2:
        raise InputError(f"a test needs two groups, but every sample is in {listed(names)}")
    if contrast is None and len(names) > 2:
        raise InputError(
            f"there are {counted(len(names), 'group')} ({listed(names)}); "
            f"name two as the contrast{way_out}"
        )
    pair = names if contrast is None else contrast
    pair = list(pair) if isinstance(pair, tuple | list | np.ndarray) else []
    if len(pair) != 2 or not all(isinstance(name, Hashable) for name in pair):
        raise InputError(f"contrast must be a pair of group names, not {listed([contrast])}")
    if unknown := [name for name in pair if name not in names]:
        raise InputError(f"contrast names {listed(unknown)}, but the groups are {listed(names)}")
    with blaming(f"the contrast {listed([tuple(pair)])} cannot be estimated"):
        first, second = _levels(GROUP, *pair, design=design).levels
    return first, second


def _default(design: Design) -> Contrast:
    groups = [name for name in design.factors if name.casefold() == GROUP]
    if not groups and len(design.terms) != 1:
        raise InputError(f"the design does not say what to test; {_choices(design)}")
    name = groups[0] if groups else next(iter(design.terms))
    factor = design.main_effects.get(name, name)
    # Two groups come in the order that ttest gives them.
    if (groups or factor not in design.columns) and len(design.factors.get(factor, ())) == 2:
        return _levels(factor, *design.factors[factor], design=design)
    return _named(name, design)


def _parse(contrast: Any, design: Design) -> Contrast:
    if isinstance(contrast, str | numbers.Integral):
        return _named(contrast, design)
    if hasattr(contrast, "columns") and hasattr(contrast, "loc"):
        # limma keeps its contrasts in columns. Rows that pandas numbered can pass for coefficients.
        names = set(design.columns)
        in_rows = set(contrast.index) < names == set(contrast.columns)
        table = contrast if set(contrast.index) <= names and not in_rows else contrast.T
        return _together([_by_name(dict(weights), design) for _, weights in table.items()])
    if isinstance(contrast, Mapping) or hasattr(contrast, "loc"):
        return _by_name(dict(contrast), design)
    if not isinstance(contrast, tuple | list | np.ndarray) or not np.iterable(contrast):
        raise InputError(f"give names, weights or a list of them; {_choices(design)}")

    items = contrast.tolist() if isinstance(contrast, np.ndarray) else list(contrast)
    is_tuple = isinstance(contrast, tuple)
    if not all(isinstance(item, str | bytes | numbers.Real) for item in items):
        return _together([_parse(item, design) for item in items])
    are_levels = len(items) == 2 and bool(_factors_with(items, design))
    if all(isinstance(item, numbers.Real) for item in items):
        if are_levels and len(design.columns) == 2 and not is_tuple:
            raise InputError("it could be two levels or two weights; give a tuple or a dict")
        # A mistyped pair of numeric levels must not pass for weights.
        if not (are_levels or (is_tuple and len(items) == 2 and (design.factors or design.terms))):
            return _weighted(as_floats("contrast", items), design)
    if len(items) == 2 and (
        is_tuple or are_levels or not (design.terms or items[0] in design.columns)
    ):
        return _pair(items[0], items[1], design)
    factor = design.main_effects.get(items[0], items[0])
    if (
        len(items) == 3
        and factor in design.factors
        and (is_tuple or items[1] in design.factors[factor])
    ):
        return _levels(factor, items[1], items[2], design=design)
    return _together([_named(item, design) for item in items])


def _together(parts: list[Contrast]) -> Contrast:
    if not parts:
        raise InputError("it is empty")
    if len(parts) == 1:
        return parts[0]
    weights = np.vstack([part.weights for part in parts])
    notes = tuple(note for part in parts for note in part.notes)
    return Contrast(weights, "; ".join(part.description for part in parts), notes)


def _named(name: Any, design: Design) -> Contrast:
    if name in design.columns:
        return _within_interactions([design.columns.index(name)], f"the coefficient {name}", design)
    if (factor := design.main_effects.get(name, name)) in design.factors:
        first, *others = design.factors[factor]
        if not others:
            raise InputError(f"every sample has {factor} {first!r}")
        means = np.array(list(design.factors[factor].values()))
        description = f"{', '.join(map(str, others))} minus {first}"
        return Contrast(means[1:] - means[0], description, (), factor, (*others, first))
    for term, at in design.terms.items():
        if _parts(term) == _parts(name):
            return _within_interactions(at, ", ".join(str(design.columns[j]) for j in at), design)
    raise InputError(f"there is no factor, term or coefficient {name!r}; {_choices(design)}")


def _within_interactions(columns: list[int], description: str, design: Design) -> Contrast:
    holding = [_parts(term) for term, at in design.terms.items() if columns[0] in at]
    larger = [term for term in design.terms if holding and holding[0] < _parts(term)]
    note = Note(
        "within_interaction",
        f"because of {listed(larger)}, the contrast ({description}) is the effect where the other "
        "variables are 0 or at their first level",
    )
    return Contrast(np.eye(len(design.columns))[columns], description, (note,) if larger else ())


def _parts(term: Any) -> set[str]:
    spelt = str(term).replace(" ", "").replace("**", "^").replace("as.factor(", "factor(")
    return set(spelt.split(":"))


def _pair(first: Hashable, second: Hashable, design: Design) -> Contrast:
    if factor := _only_factor([first, second], design):
        return _levels(factor, first, second, design=design)
    if first in design.columns and second in design.columns:
        weights = _named(first, design).weights - _named(second, design).weights
        return Contrast(weights, f"{first} minus {second}")
    levels = [str(level) for means in design.factors.values() for level in means]
    unknown = [name for name in (first, second) if isinstance(name, str) and name not in levels]
    if unknown:
        near = difflib.get_close_matches(unknown[0], levels, 1)
        guess = f" (did you mean {near[0]!r}?)" if near else ""
        raise InputError(f"no sample has the level {unknown[0]!r}{guess}; {_choices(design)}")
    raise InputError(f"no factor has both levels (weights go in a list); {_choices(design)}")


def _levels(factor: str, *pair: Hashable, design: Design) -> Contrast:
    means, (first, second) = design.factors[factor], pair
    if unknown := [level for level in pair if level not in means]:
        raise InputError(f"no sample has {factor} {unknown[0]!r}; {_choices(design)}")
    if first == second:
        raise InputError("it names the same level twice")
    levels = tuple(design.spellings[factor][level] for level in pair)
    weights = (means[first] - means[second])[None]
    return Contrast(weights, f"{first} minus {second}", (), factor, levels)


def _by_name(given: dict[Hashable, Any], design: Design) -> Contrast:
    """Weights on coefficients, or on the levels of one factor."""
    if not all(isinstance(weight, numbers.Real) for weight in given.values()):
        raise InputError("each name needs one number as its weight")
    rows = dict(zip(design.columns, np.eye(len(design.columns)), strict=True))
    if unknown := [name for name in given if name not in rows]:
        if not (factor := _only_factor(list(given), design)):
            raise InputError(f"there is no coefficient {unknown[0]!r}; {_choices(design)}")
        rows = design.factors[factor]
    weights = sum((w * rows[name] for name, w in given.items()), np.zeros(len(design.columns)))
    return Contrast(weights[None], " ".join(f"{w:+g} [{name}]" for name, w in given.items() if w))


def _weighted(weights: Floats, design: Design) -> Contrast:
    if len(weights) != len(design.columns):
        raise InputError(f"it needs one weight per coefficient: {listed(design.columns, 12)}")
    return _by_name(dict(zip(design.columns, weights, strict=True)), design)


def _factors_with(levels: list[Any], design: Design) -> list[str]:
    return [
        name for name, means in design.factors.items() if all(level in means for level in levels)
    ]


def _only_factor(levels: list[Any], design: Design) -> str | None:
    factors = _factors_with(levels, design)
    if len(factors) > 1:
        example = (factors[0], *levels[:2])
        raise InputError(f"{listed(factors)} both have these levels; name one, as in {example!r}")
    return factors[0] if factors else None


def _choices(design: Design) -> str:
    choices = [f"{name} has the levels {listed(means)}" for name, means in design.factors.items()]
    choices += [f"the terms are {listed(design.terms, 12)}"] if design.terms else []
    if design.terms or not design.factors:
        choices.append(f"the coefficients are {listed(design.columns, 12)}")
    return "; ".join(choices)
