import numpy as np
import pytest
from numpy.testing import assert_allclose

import mvrfast as mf

pytestmark = pytest.mark.filterwarnings("ignore::mvrfast.MvrfastWarning")
DOSE = np.tile([0, 5, 10, 20], 3)
SAMPLES = {
    "dose": DOSE,
    "batch": np.repeat([1, 2, 3], 4),
    "a^b": np.arange(12) % 5,
    "my.dose": DOSE,
}
X = np.random.default_rng(0).standard_normal((12, 50))


def dataset(formula):
    return mf.Dataset(X, formula, samples=SAMPLES)


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("I(dose^2)", DOSE**2),
        ("{dose^2}", DOSE**2),
        ("I(1 - dose^2 / 4)", 1 - DOSE**2 / 4),
        ("I(2^dose)", 2.0**DOSE),
        ("I(dose^20)", DOSE**20.0),
        ("I(dose**20)", DOSE**20.0),
        ("I((dose + 1)^-1)", 1 / (DOSE + 1)),
        ("I(`a^b`^2)", (np.arange(12) % 5) ** 2),
        ("I(my.dose^2)", DOSE**2),
        ("my.dose", DOSE),
        ("dose^2", DOSE),
        ("sqrt(dose)", DOSE**0.5),
        ("log(dose + 1, 2)", np.log2(DOSE + 1)),
        ("poly(dose, 2, raw=TRUE)", DOSE**2),
        ("I((dose > 5) & (batch != 1))", (DOSE > 5) & (SAMPLES["batch"] != 1)),
    ],
)
def test_a_term_has_the_values_that_r_gives_it(term, expected):
    assert_allclose(dataset(f"~ {term}").design[:, -1], expected)


@pytest.mark.parametrize("name", ["I(dose^2)", "I(dose ^ 2)", "I(dose**2)"])
def test_a_power_keeps_its_name_and_can_be_tested(name):
    quadratic = dataset("~ dose + I(dose^2)")
    assert quadratic.coefficients == ["Intercept", "dose", "I(dose ^ 2)"]
    assert_allclose(mf.joint_test(quadratic, contrast=name).effect, np.polyfit(DOSE, X, 2)[0])


@pytest.mark.parametrize("call", ["factor(batch)", "as.factor(batch)", "factor(batch, c(3, 1, 2))"])
def test_factor_makes_levels_of_numbers(call):
    for rest in ("+ dose", "* dose"):
        found, expected = (
            mf.joint_test(dataset(f"~ {factor} {rest}"), contrast=("batch", 3, 1)).pvalue
            for factor in (call, "C(batch)")
        )
        assert_allclose(found, expected)
    assert mf.joint_test(dataset(f"~ {call} + dose"), contrast=call).contrast_df == 2


@pytest.mark.parametrize(
    ("term", "advice", "followed"),
    [
        ("I(dose > 5 & batch)", "each comparison in brackets", "I((dose > 5) & (batch > 1))"),
        ("I((dose > 5) + (batch > 1))", "make a number", "I(1 * (dose > 5) + (batch > 1))"),
        ("I(-(dose > 5))", "make a number", "I(-1 * (dose > 5))"),
        ("I(dose %in% c(0, 5))", "isin", "I(dose.isin(c(0, 5)))"),
        ("factor(batch, 1:3)", r"c\(1, 2, 3\)", "factor(batch, c(1, 2, 3))"),
        ("I(dose %% 2)", "write % for", "I(dose % 2)"),
        ("I(dose %/% 2)", "write // for", "I(dose // 2)"),
        ("I(!(dose > 5))", "write ~ for", "I(~(dose > 5))"),
        ("relevel(factor(batch), 2)", "contr.treatment", "C(batch, contr.treatment(2))"),
        ("ns(dose, 3)", "write cr", "cr(dose, df=3, constraints='center')"),
        ("ifelse(dose > 5, 1, 0)", "np.where", "np.where(dose > 5, 1, 0)"),
    ],
)
def test_other_spellings_are_refused_with_advice_that_works(term, advice, followed):
    with pytest.raises(mf.InputError, match=advice):
        dataset(f"~ {term}")
    assert np.isfinite(mf.joint_test(dataset(f"~ {followed}")).pvalue).all()
