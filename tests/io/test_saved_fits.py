import json
from dataclasses import fields
from pathlib import Path

import naive
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal

import mvrfast as mf

pytestmark = pytest.mark.filterwarnings("ignore::mvrfast.MvrfastWarning")
X, GROUPS = naive.log_scale_data((3, 3), n_features=40)
X[:2, 5] = np.nan
QUICK = {"n_clusters": range(1, 5), "n_starts": 3, "n_references": 3}


@pytest.mark.parametrize(
    ("values", "groups", "options"),
    [
        (X, None, {}),
        (np.exp2(X), GROUPS, {"scale": "shrunk"}),
        (pd.DataFrame(X, list("uvwxyz")).add_prefix("é"), GROUPS, {"log2": True, "rng": 2**64 - 1}),
        (X, [1, 1, 1, 2.5, 2.5, 2.5], {"labels": {1: np.arange(40) % 3}, "full_budget": True}),
    ],
)
def test_a_fit_comes_back_whole(tmp_path, values, groups, options):
    fit = mf.regularize(values, groups, **QUICK, **options)
    mf.save_fit(fit, tmp_path / "fit")
    loaded = mf.load_fit(tmp_path / "fit")
    assert [path.name for path in tmp_path.iterdir()] == ["fit"]
    pd.testing.assert_frame_equal(loaded.to_frame(), fit.to_frame())
    pd.testing.assert_frame_equal(loaded.transformed_frame(), fit.transformed_frame())
    assert (loaded.seed, loaded.notes, list(loaded.profiles)) == (
        fit.seed,
        fit.notes,
        list(fit.profiles),
    )
    for group, profile in fit.profiles.items():
        for field in fields(profile):
            assert_equal(getattr(loaded.profiles[group], field.name), getattr(profile, field.name))
        assert loaded._records[group].search == fit._records[group].search
    assert loaded.stabilization == fit.stabilization
    assert_array_equal(loaded.transform(X[:2] + 1), fit.transform(X[:2] + 1))
    if groups is not None:
        tests = [
            mf.ttest(values, groups, fit=given, reselect=True).pvalue for given in (loaded, fit)
        ]
        assert_array_equal(*tests)


def test_a_file_of_format_version_1_still_opens():
    """It was fitted to these values, with each group's clusters being the features' halves."""
    values = np.array([[1, 2, 10, 13], [3, 2, 12, 9], [2, 5, 14, 11], [4, 3, 10, 15]], float)
    fit = mf.load_fit(Path(__file__).with_name("fit-version-1.npz"))
    assert_allclose(fit.center, np.repeat([values[:, :2].mean(), values[:, 2:].mean()], 2))
    assert_allclose(fit.transform(values), fit.transformed)
    assert (fit.features, list(fit.profiles)) == (list("wxyz"), ["a", "b"])
    assert fit.full_budget
    assert (fit.profiles["a"].space, fit.profiles["a"].approximate) == ("linear", False)
    assert np.isfinite(mf.ttest(values, list("aabb"), fit=fit).pvalue).all()


def test_other_files_are_refused(tmp_path):
    path = tmp_path / "fit.npz"
    with pytest.raises(mf.InputError, match="cannot read"):
        mf.load_fit(path)
    mf.save_fit(mf.regularize(X, **QUICK), path)
    with np.load(path) as stored:
        arrays = dict(stored)
    newer = json.dumps(json.loads(arrays["description"].tobytes()) | {"format_version": 99})
    changes = [
        ({"description": np.frombuffer(newer.encode(), np.uint8)}, "version 99.*upgrade"),
        ({"center": arrays["center"][1:]}, "center does not fit"),
        ({"center": arrays["center"].astype(object)}, "allow_pickle=False"),
    ]
    for change, message in changes:
        np.savez(path, **arrays | change)
        with pytest.raises(mf.InputError, match=message):
            mf.load_fit(path)
    path.write_text("text")
    with pytest.raises(mf.InputError, match="not a saved fit"):
        mf.load_fit(path)
