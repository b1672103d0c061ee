"""What the report of a screen opens with."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from mvrfast._support.errors import counted
from mvrfast._support.sampling import spread_out
from mvrfast._support.types import Indices
from mvrfast.comparison import Comparison
from mvrfast.report._findings import n_up
from mvrfast.report._resemblance import ALIKE, FEWEST_CALLS, Resemblance

_MOST_MAPPED, _N_NEAREST, _LONGEST_NAME = 150, 5, 200


def overview(result: Comparison) -> dict[str, Any]:
    found, (control, names) = Resemblance.of(result), _treatments(result)
    rows: list[dict[str, Any]] = [
        {
            "name": name[:_LONGEST_NAME],
            "calls": int(np.count_nonzero(x.significant)),
            "up": n_up(x) if x.contrast_df == 1 else None,
            "false": x.false_discoveries and round(x.false_discoveries.mean, 1),
            "cluster": 0,
            "nearest": [],
        }
        for name, x in zip(names, result.contrasts, strict=True)
    ]
    for at, k in enumerate(found.contrasts):
        rows[k] |= {"cluster": int(found.clusters[at]), "nearest": found.nearest(at, _N_NEAREST)}
    mapped = _mapped(found)
    return {
        "control": control,
        "rows": rows,
        "mapped": found.contrasts[mapped].tolist(),
        "percent": np.rint(100 * found.similarity[np.ix_(mapped, mapped)]).astype(int).tolist(),
        "caption": _caption(found, len(mapped)),
        "alike": ALIKE,
    }


def _treatments(result: Comparison) -> tuple[str | None, list[str]]:
    """Where all pairs of groups have one control, its name and the others' are enough."""
    pairs: list[tuple[Hashable, ...]] = [
        x.groups if x.contrast_df == 1 else () for x in result.contrasts
    ]
    controls = {pair[1] for pair in pairs if len(pair) == 2}
    control = str(next(iter(controls)))[:_LONGEST_NAME] if len(controls) == 1 else None
    return control, [
        str(pair[0]) if control is not None and len(pair) == 2 else x.name
        for pair, x in zip(pairs, result.contrasts, strict=True)
    ]


def _mapped(found: Resemblance) -> Indices:
    """The places of those that a heat map has room for. Clusters come first in them."""
    n_clustered = int(np.count_nonzero(found.clusters))
    if n_clustered > _MOST_MAPPED:
        return spread_out(n_clustered, _MOST_MAPPED)
    return np.arange(min(len(found.contrasts), _MOST_MAPPED))


def _caption(found: Resemblance, n_mapped: int) -> str:
    n = len(found.contrasts)
    parts = [f"Fewer than two contrasts have {FEWEST_CALLS} calls of their own to compare."]
    if n:
        parts = [
            "The cosine between the shrunken effects of the significant features, from -1 (blue) "
            "to 1 (orange). The other features count as 0, since a shared control correlates them.",
            f"Of the {found.n_eligible:,} contrasts with at least {FEWEST_CALLS} calls, "
            + ("all were compared" if n == found.n_eligible else f"{n:,} were compared")
            + (f", and {n_mapped:,} are drawn." if n_mapped < n else "."),
        ]
    if found.n_common:
        parts.append(
            f"About {counted(found.n_common, 'feature')} with the same change in most contrasts "
            "did not count: the control may be what differs."
        )
    return " ".join(parts)
