"""Tells from a plain table's numbers which columns are no samples, or that its rows are."""

import numpy as np

from mvrfast._support.sampling import spread_out
from mvrfast.io._grid import Grid, Positions
from mvrfast.io._source import Body

_FEWEST_ROWS, _MOST_VALUES = 20, 100_000
# Samples agree in the order of their features at least this well, where the typical one does so.
_UNRELATED, _RELATED = 0.3, 0.75
_FAR = 300
# The sd of mean ranks, as shares. It is 0.29 where the level decides everything.
_CLEAR_SPREAD = 0.2


def odd_columns(body: Body, columns: list[int]) -> list[int]:
    """Those of another size or sign than most, counts among fractions, or unrelated ones."""
    n_rows = max(_FEWEST_ROWS, min(1000, _MOST_VALUES // max(len(columns), 1)))
    if len(columns) < 4 or len(body.rows) < _FEWEST_ROWS:
        return []
    values = body.grid.plain_numbers(body.rows[spread_out(len(body.rows), n_rows)], columns)[0]
    seen = np.isfinite(values) & (values != 0)
    counts = seen.sum(axis=1)
    if (judged := counts >= _FEWEST_ROWS / 2).sum() < 4:
        return []
    values, seen, counts = values[judged], seen[judged], counts[judged]
    sizes = np.sort(np.where(seen, np.abs(values), np.inf))[np.arange(len(values)), counts // 2]
    negative = (values < 0).sum(axis=1) / counts
    odd = np.abs(np.log(sizes) - np.median(np.log(sizes))) > np.log(_FAR)
    odd |= (negative > 0.2) & (np.median(negative) == 0)
    whole = ((values == np.rint(values)) & seen).sum(axis=1) / counts
    odd |= (whole == 1) & (np.median(whole) < 0.1) & (sizes < 1000)

    ranks = np.where(seen, values, np.inf).argsort(axis=1).argsort(axis=1) / counts[:, None]
    ranks = np.where(seen, ranks - 0.5, 0)
    others = (ranks.sum(axis=0) - ranks) * seen
    lengths = np.sqrt((ranks**2).sum(axis=1) * (others**2).sum(axis=1))
    agreement = (ranks * others).sum(axis=1) / np.maximum(lengths, 1e-9)
    odd |= (agreement < _UNRELATED) & (np.median(agreement) > _RELATED)
    return [int(at) for at in np.array(columns)[judged][odd]]


def samples_in_rows(grid: Grid, rows: Positions, columns: Positions) -> bool | None:
    """Features differ in level far more than samples do. None if neither side clearly does."""
    some = (np.asarray(x)[spread_out(len(x), 200)] for x in (rows, columns))
    values = grid.plain_numbers(*some)[0]
    if min(values.shape) < 4:
        return None
    seen = np.isfinite(values) & (values != 0)
    ranks = np.where(seen, values, np.inf).ravel().argsort().argsort().reshape(values.shape)
    spreads = []
    for axis in (0, 1):
        counts = seen.sum(axis=axis)
        means = (ranks * seen).sum(axis=axis)[counts > 1] / counts[counts > 1]
        spreads.append(means.std() / seen.sum() if len(means) > 3 else np.nan)
    of_rows, of_columns = spreads
    if max(of_rows, of_columns) > _CLEAR_SPREAD and not 0.5 < of_rows / (of_columns + 1e-9) < 2:
        return None if np.isnan(spreads).any() else bool(of_columns > of_rows)
    return None
