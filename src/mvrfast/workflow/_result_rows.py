"""A comparison's results.tsv: a row for each feature and contrast, never all in memory."""

from dataclasses import replace
from typing import Any

import numpy as np

from mvrfast._support.display import columns_of
from mvrfast._support.sampling import spread_out
from mvrfast.comparison import Comparison
from mvrfast.io._internal import Stacked

_SAMPLED_CONTRASTS, _SAMPLED_FEATURES = 5, 100


def result_rows(result: Comparison, ids: list[str]) -> Stacked:
    """With the columns of the result's `to_frame`."""
    # One contrast, and none of the values that every contrast repeats, give the names.
    bare = replace(
        result,
        contrasts=result.contrasts[:1],
        group_means={group: means[:0] for group, means in result.group_means.items()},
        group_counts={group: counts[:0] for group, counts in result.group_counts.items()},
        annotations=dict.fromkeys(result.annotations, ()),
    )
    first = columns_of(bare)
    names = [name for name, cells in first.items() if len(cells)][1:]
    n_before = next((k for k, x in enumerate(first.values()) if not len(x)), len(first)) - 1

    def own(k: int) -> tuple[list[Any], list[Any]]:
        contrast = result.contrasts[k]
        columns = [getattr(contrast, name) for name in names]
        return [ids, [contrast.name] * len(ids), *columns[:n_before]], columns[n_before:]

    repeated = [*result.group_means.values(), *result.group_counts.values()]
    repeated += [np.fromiter(cells, object, len(cells)) for cells in result.annotations.values()]
    return Stacked(["id", *first], len(result.contrasts), own, repeated, len(ids))


def estimated_bytes(rows: Stacked) -> float:
    tables = spread_out(rows.n_tables, _SAMPLED_CONTRASTS).tolist()
    return rows.n_bytes(tables, spread_out(rows.n_rows, _SAMPLED_FEATURES))
