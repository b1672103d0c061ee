"""Reading makes a number of calls that grows no faster than the samples."""

import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from mvrfast.io._annotations import group_heading


class Name(str):
    """Counts its comparisons, which a search through a list makes without any call."""

    n_compared = 0
    __hash__ = str.__hash__

    def __eq__(self, other):
        Name.n_compared += 1
        return str.__eq__(self, other)


def steps_of(call):
    n_steps = 0

    def count(frame, event, argument):
        nonlocal n_steps
        n_steps += 1
        return count

    before = sys.gettrace()
    sys.settrace(count)
    try:
        return call(), n_steps
    finally:
        sys.settrace(before)


@pytest.mark.parametrize("heading", ["{name}", "LFQ {name} x", "{i}_run_{name}_w{i}"])
def test_a_sheet_is_joined_in_linear_steps(load, heading):
    def steps(n):
        names = [f"s{i}x" for i in range(n)]
        headings = [heading.format(name=name, i=i) for i, name in enumerate(names)]
        matrix = pd.DataFrame([np.arange(n) + 0.5] * 2, ["a", "b"], headings).to_csv()
        sheet = "sample,group\n" + "".join(f"s{i}x,g{i // 2}\n" for i in reversed(range(n)))
        table, n_steps = steps_of(lambda: load(matrix, sheet))
        assert (table.samples, table.groups[-1]) == (names, f"g{n // 2 - 1}")
        return n_steps

    steps(10)
    assert steps(1000) < 5.5 * steps(200)


def test_the_groups_are_found_among_many_levels_in_linear_steps():
    cells = [Name(f"level {i // 2}") for i in range(1000)]
    assert group_heading({"a": cells, "b": cells}, None, from_sheet=False) == "b"
    assert Name.n_compared < 10 * len(cells)


def test_a_long_table_of_many_samples_is_read_in_parts(load, monkeypatch):
    monkeypatch.setattr("mvrfast.io._bytes.Stream._OPENING", 1000)
    monkeypatch.setattr("mvrfast.io._bytes.Stream.PART", 5000)
    X = np.random.default_rng(0).normal(size=(300, 9)).round(3)
    X[1::7, 2::3] = np.nan
    rows = [f"f{j},s{i},{X[i, j]}\n" for j in range(9) for i in range(300)]
    table = load("id,run,value\n" + "".join(rows), long=("id", "run", "value"))
    assert_array_equal(table.X, X)
