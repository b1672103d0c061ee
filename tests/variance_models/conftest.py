import naive
import pytest

import mvrfast as mf


@pytest.fixture
def related():
    def make(sizes, ratios, **options):
        return [mf.Dataset(*matrix) for matrix in naive.related_matrices(sizes, ratios, **options)]

    return make
