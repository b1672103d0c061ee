import warnings

import pytest

import mvrfast as mf


@pytest.fixture
def load(tmp_path):
    """Read a matrix and a sheet from their contents. Warnings are left to `notes`."""

    def load(matrix, sheet=None, **options):
        for name, content in [("matrix", matrix), ("sheet", sheet or "")]:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", mf.MvrfastWarning)
            return mf.read_table(tmp_path / "matrix", sheet and tmp_path / "sheet", **options)

    return load
