import naive
import pytest

import mvrfast as mf


@pytest.fixture
def related():
    def make(sizes, ratios, **options):
        return [mf.Dataset(*own) for own in naive.related_matrices(sizes, ratios, **options)]

    return make
