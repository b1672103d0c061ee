import numpy as np

from mvrfast import _core


def test_numbers_are_written_as_python_writes_them():
    random = np.random.default_rng(0)
    any_bits = random.integers(0, 2**64, 4000, np.uint64).view(float)
    short = np.outer([1, -1.5, 123456, 0.1 + 0.2], 10.0 ** np.arange(-20, 20)).ravel()
    special = [0.0, -0.0, np.inf, -np.inf, np.nan, 5e-324, 9999999999999998.0, 1e16]
    values = np.concatenate([any_bits, short, special]).reshape(2, -1)
    lines = ["\t".join(map(repr, row)).replace("nan", "NA") + "\n" for row in values.T.tolist()]
    assert _core.numbers_as_lines(values) == "".join(lines)
