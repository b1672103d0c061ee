"""The contrasts of one run. Each is named "A minus B", and is positive where A is higher."""

import itertools
import numbers
from collections import Counter
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from mvrfast._core import require_memory
from mvrfast._support.errors import InputError, blaming, listed
from mvrfast.model._contrast import Contrast
from mvrfast.model._design import Design
from mvrfast.model._experiment import Experiment
from mvrfast.model._limits import check_limit

# Without contrasts, this many groups still get all their pairs beside the F test.
_MOST_GROUPS_FOR_PAIRS = 6


def contrasts_of(data: Experiment, contrasts: Any, reference: Any) -> list[Contrast]:
    design, asked = data.design, _as_list(contrasts, data)
    if reference is not None:
        asked += _against(reference, data)
    check_limit("contrasts", len(asked), "there are", "ask for them in several runs")
    require_memory("the contrasts", 2 * 8.0 * len(asked) * len(design.columns))
    found = [_parsed(contrast, design) for contrast in asked or [None]]
    if not asked and 2 < len(found[0].levels) <= _MOST_GROUPS_FOR_PAIRS:
        found += [_parsed(pair, design) for pair in _all_pairs(data, found[0].factor)]
    distinct = {(contrast.weights.tobytes(), name_of(contrast)): contrast for contrast in found}
    names = Counter(name for _, name in distinct)
    # Two factors can have the same levels.
    return [
        replace(x, description=f"{x.factor}: {name}") if names[name] > 1 and x.factor else x
        for (_, name), x in distinct.items()
    ]


def against_control(data: Experiment, control: Any) -> list[Contrast]:
    """Each bait of a pull-down minus its control."""
    with blaming("pull_down names the control group"):
        found = [_parsed(pair, data.design) for pair in _against(control, data)]
    if not found:
        raise InputError(f"a pull-down needs a bait, but every sample is in {listed([control])}")
    return found


def name_of(contrast: Contrast) -> str:
    if len(contrast.levels) > 2:
        return f"any difference in {contrast.factor}"
    return contrast.description


def _parsed(contrast: Any, design: Design) -> Contrast:
    asked = f"the contrast {listed([contrast])} cannot be estimated"
    with blaming("no contrast was given" if contrast is None else asked):
        return Contrast.of(contrast, design)


def _as_list(contrasts: Any, data: Experiment) -> list[Any]:
    """One contrast need not be in a list."""
    if contrasts is None:
        return []
    if hasattr(contrasts, "columns") and set(contrasts.index) <= set(data.design.columns):
        return [dict(weights) for _, weights in contrasts.items()]
    given = contrasts.tolist() if isinstance(contrasts, np.ndarray) else contrasts
    if not isinstance(given, list | tuple):
        given = [given]
    elif not given:
        raise InputError("contrasts is empty; leave it out to compare the groups")
    elif all(isinstance(item, str | bytes | numbers.Real) for item in given):
        levels = data.design.factors.values()
        pair = len(given) == 2 and any(set(given) <= set(means) for means in levels)
        if pair or isinstance(given, tuple) or not any(isinstance(item, str) for item in given):
            given = [given]
    found = []
    for item in given:
        found += (
            _all_pairs(data, data.factor)
            if isinstance(item, str) and item == "all"
            else [_in_groups(item, data)]
        )
    return found


def _in_groups(contrast: Any, data: Experiment) -> Any:
    """Two levels that several factors have are taken as groups."""
    factors = data.design.factors
    if (
        isinstance(contrast, tuple)
        and len(contrast) == 2
        and data.factor
        and all(isinstance(x, Hashable) for x in contrast)
    ):
        holders = [name for name, means in factors.items() if all(x in means for x in contrast)]
        if len(holders) > 1 and data.factor in holders:
            return (data.factor, *contrast)
    return contrast


def _all_pairs(data: Experiment, factor: str | None) -> list[Any]:
    factors = data.design.factors
    if factor is None or len(factors[factor]) < 2:
        raise InputError(
            f"all pairs need the groups, but the design's factors are {listed(factors) or 'none'}; "
            "name the groups' column 'group', or list the contrasts"
        )
    n = len(factors[factor])
    check_limit("contrasts", n * (n - 1) // 2, f"all pairs of {n:,} groups are", "name a reference")
    return [(factor, *pair) for pair in itertools.combinations(factors[factor], 2)]


def _against(reference: Any, data: Experiment) -> list[Any]:
    factors = data.design.factors
    holders = [
        name for name in factors if isinstance(reference, Hashable) and reference in factors[name]
    ]
    if data.factor in holders:
        holders = [data.factor]
    if len(holders) != 1:
        levels = "; ".join(f"{name} has {listed(means, 12)}" for name, means in factors.items())
        cause = (
            "is a level of several factors, so list the contrasts" if holders else "is not a group"
        )
        raise InputError(
            f"the reference {listed([reference])} {cause}; {levels or 'the design has no factors'}"
        )
    return [(holders[0], level, reference) for level in factors[holders[0]] if level != reference]
