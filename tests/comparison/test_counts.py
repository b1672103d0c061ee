"""Counts: any depth, any design, offsets, and counts that were scaled."""

import numpy as np
import pandas as pd
import pytest
from experiments import calls, codes, compare, note
from numpy.testing import assert_allclose, assert_array_equal

import mvrfast as mf
from mvrfast.cli import main


def reads(depths, n_changed=0, n=3000, level=8.0, seed=0, factors=1.0):
    """The first half of the samples are group a, where the first features go up and down by 2."""
    random, depths = np.random.default_rng(seed), np.asarray(depths, float)
    means = np.outer(depths, random.lognormal(np.log(level), 1.8, n)) * factors
    means[: len(depths) // 2, :n_changed] *= 4.0 ** ((-1) ** np.arange(n_changed))
    dispersion = 0.08 * random.lognormal(0, 0.6, n)
    groups = ["a"] * (len(depths) // 2) + ["b"] * (len(depths) // 2)
    return random.poisson(random.gamma(1 / dispersion, means * dispersion)).astype(float), groups


@pytest.mark.parametrize("method", ["adaptive", "moderated"])
@pytest.mark.parametrize("size", [3, 20])
def test_a_shallow_group_makes_no_calls(size, method):
    counts, groups = reads([0.1] * size + [1] * size, n=6000)
    found = compare(counts, groups, method=method)[0]
    assert found.significant.sum() <= 1
    for least, most in ((1, 5), (5, 50), (50, np.inf))[method == "moderated" :]:
        at = (least < counts[size:].mean(axis=0)) & (counts[size:].mean(axis=0) < most)
        # Near its threshold, edgeR's filter keeps the genes that are high in the shallow group.
        filtered = method == "moderated" and most < np.inf
        assert abs(np.nanmean(found.statistic[at])) < (0.4 if filtered else 0.3)
        assert np.mean(found.pvalue[at] < 0.01) < 0.018


def test_effects_of_small_counts_are_not_drawn_to_zero():
    counts, groups = reads([0.3] * 20 + [1] * 20, 600, level=2)
    found, faint = compare(counts, groups)[0], np.abs(counts[20:, :600].mean(axis=0) - 2) < 1.5
    truth = 2 * (-1) ** np.arange(600)
    assert np.median((found.effect[:600] / truth)[faint]) == pytest.approx(1, abs=0.07)
    assert 0.9 < np.mean(((found.low[:600] < truth) & (truth < found.high[:600]))[faint]) < 0.99


def test_a_group_without_reads_gives_a_finite_effect_that_is_called():
    counts, groups = reads([1] * 6)
    counts[:, :2] = np.array([[0, 0, 0, 500, 600, 700], [0, 0, 0, 14, 18, 16]]).T
    found = compare(counts, groups)[0]
    assert found.significant[:2].all()
    assert -14 < found.effect[0] < -9
    assert found.pvalue[0] < found.pvalue[1] < 1e-4


def test_bright_features_get_the_linear_model():
    counts, groups = reads([1, 2, 0.5, 1, 1, 3], 200, level=1e6)
    ours = compare(counts, groups, scale="counts")
    theirs = compare(ours.normalized, groups, scale="log2", normalize="none")[0]
    assert_allclose(ours[0].effect, theirs.effect, atol=0.01)
    assert_allclose(ours[0].se, theirs.se, rtol=0.05)


def test_poisson_noise_does_not_make_the_bright_features_look_alike():
    counts, groups = reads([1] * 6, n=20_000, level=2)
    found, bright = compare(counts, groups)[0], counts.mean(axis=0) > 100
    assert np.median(found.df[bright]) < 0.6 * np.nanmedian(found.df)


def test_the_moderated_test_keeps_what_edger_would():
    counts, groups = reads([1, 1, 1, 1, 1, 1], 300)
    counts[:, :2] = np.array([[12, 12, 12, 0, 0, 0], [30, 30, 8, 8, 8, 8]]).T
    result = compare(counts, groups, method="moderated")
    assert result[0].note[:2].tolist() == ["", "too few reads"]
    assert "filterByExpr" in note(result, "few_reads")


@pytest.mark.parametrize("method", ["adaptive", "moderated"])
def test_rows_with_hardly_a_read_are_not_tested(method):
    counts, groups = reads([1] * 6, 300)
    padded = np.hstack([counts, np.zeros((6, 9000))])
    plain, result = (compare(x, groups, method=method) for x in (counts, padded))
    assert set(result[0].note[padded.sum(axis=0) < 6]) == {"too few reads"}
    assert_allclose(result[0].qvalue[:3000], plain[0].qvalue, atol=1e-3)


def test_a_batch_an_interaction_and_an_f_test():
    sheet = {"batch": list("xyz" * 4), "strain": list("aaaaaabbbbbb"), "drug": list("uuuvvvuuuvvv")}
    random = np.random.default_rng(1)
    factors = np.tile(random.lognormal(0, 0.7, (3, 3000)), (4, 1))
    factors[6:] *= random.lognormal(0, 0.7, 3000)
    factors[9:, :200] *= 6
    counts, _ = reads([1] * 6 + [0.2] * 6, level=40, factors=factors)
    asked = ["strain:drug", ["drug[T.v]", "strain:drug"]]
    result = compare(counts, "~ batch + strain * drug", sheet, contrasts=asked)
    assert np.nanmedian(result[0].effect[:200]) == pytest.approx(np.log2(6), abs=0.2)
    for found in result.contrasts:
        assert found.significant[:200].sum() > 90
        assert 0.025 < np.mean(found.pvalue[200:] < 0.05) < 0.065


def test_technical_replicates_in_blocks_do_not_count_as_subjects():
    random = np.random.default_rng(2)
    means = np.repeat(random.lognormal(0, 0.4, (8, 3000)), 3, axis=0) * random.lognormal(
        3, 1.5, 3000
    )
    means[:12, :150] *= 5
    counts = random.poisson(means * np.repeat([0.2, 1], 12)[:, None])
    groups, block = np.repeat(["a", "b"], 12), np.repeat(np.arange(8), 3)
    result = compare(counts, groups, block=block)
    assert calls(result, 150)[0] > 100
    assert 0.03 < np.mean(result[0].pvalue[150:] < 0.05) < 0.07
    assert calls(compare(counts, groups), 150)[1] > 5 * calls(result, 150)[1]


def test_order_threads_and_sign_change_nothing():
    counts, groups = reads([1, 0.2, 3, 1, 1, 0.5], 300)
    found = compare(counts, groups, workers=1)[0]
    assert_array_equal(compare(counts, groups, workers=3)[0].score, found.score)
    assert_allclose(compare(counts[::-1], groups[::-1])[0].pvalue, found.pvalue, atol=1e-6)
    assert_allclose(compare(counts, groups, contrasts=[("b", "a")])[0].effect, -found.effect)


@pytest.fixture(scope="module")
def isoforms():
    """In group a, the first 200 genes switch to transcripts that are three times as long."""
    lengths = np.tile(np.random.default_rng(3).lognormal(7, 0.6, 3000), (8, 1))
    lengths[:4, :200] *= 3
    counts, groups = reads([1] * 8, level=50, factors=lengths / 1000)
    names = {
        "index": [f"{3 * g}_{i % 4 + 1}" for i, g in enumerate(groups)],
        "columns": [f"g{j}" for j in range(3000)],
    }
    return pd.DataFrame(counts, **names), groups, pd.DataFrame(lengths, **names)


def test_offsets_take_out_a_change_of_length(isoforms):
    counts, groups, lengths = isoforms
    assert calls(compare(counts, groups), 200)[0] > 120
    result = compare(counts, groups, offsets=np.log(lengths).iloc[::-1, ::-1])
    assert result[0].significant.sum() <= 1
    assert abs(np.nanmedian(result[0].effect[:200])) < 0.08
    assert "given offsets" in " ".join(result.methods)


def test_offsets_say_how_many_reads_are_behind_a_value():
    counts, groups = reads([1] * 8, level=50)
    counts[:, :2] = np.array([[1, 2, 1, 2, 900, 1100, 950, 1050], [900, 1100, 950, 1050] * 2]).T
    offsets = np.zeros(counts.shape)
    offsets[:4, 0] = np.log(1.5 / 1000)
    found = compare(counts, groups, offsets=offsets)[0]
    assert abs(found.effect[0]) < 0.3
    # Six reads give the natural logarithm a variance of a sixth.
    assert found.se[0] > 0.6 / np.sqrt(6) / np.log(2) > found.se[1]


def test_the_command_takes_lengths(isoforms, tmp_path, capsys):
    counts, _, lengths = isoforms
    counts.T.to_csv(tmp_path / "counts.csv")
    lengths.T.iloc[::-1].to_csv(tmp_path / "lengths.csv")
    lengths.T.iloc[1:].to_csv(tmp_path / "short.csv")
    command = ["compare", str(tmp_path / "counts.csv"), "-o", str(tmp_path / "out"), "--lengths"]
    assert main([*command, str(tmp_path / "lengths.csv")]) == 0
    assert pd.read_csv(tmp_path / "out/results.tsv", sep="\t").significant.sum() <= 1
    assert main([*command, str(tmp_path / "short.csv")]) == 2
    assert "lacks the features 'g0'" in capsys.readouterr().err


def test_bad_offsets_are_refused(isoforms):
    counts, groups, lengths = isoforms
    gappy = np.log(lengths).mask(counts == counts.to_numpy().max())
    for offsets, cause in (
        (lengths, "natural logarithms"),
        (np.zeros(8), "samples by features"),
        (gappy, "not a finite"),
    ):
        with pytest.raises(mf.InputError, match=cause):
            compare(counts, groups, offsets=offsets)
    with pytest.raises(mf.InputError, match="offsets are for counts"):
        compare(np.log2(counts + 1.5), groups, offsets=np.log(lengths))


def scaled(kind, counts):
    random, sizes = np.random.default_rng(4), counts.sum(axis=1, keepdims=True)
    per_base = counts / random.lognormal(7.5, 0.7, counts.shape[1])
    return {
        "cpm": (counts / sizes * 1e6).round(3),
        "size factors": (counts / sizes * sizes.mean()).round(2),
        "shares": counts / sizes,
        "tpm": (per_base / per_base.sum(axis=1, keepdims=True) * 1e6).round(2),
        "fpkm": per_base / sizes * 1e9 * random.lognormal(0, 0.005, counts.shape),
        "estimated": counts
        * np.where(np.arange(counts.shape[1]) % 3, random.lognormal(0, 0.02, counts.shape), 1),
    }[kind]


@pytest.mark.parametrize("depth", [1, 0.25])
@pytest.mark.parametrize("kind", ["cpm", "size factors", "shares", "tpm", "fpkm", "estimated"])
def test_scaled_counts_are_recognized_and_keep_their_zeros(kind, depth):
    counts, groups = reads(
        np.array([1, 1.3, 0.8, 1.1, 0.9, 1, 1.2, 0.7]) * np.repeat([depth, 1], 4), 300, 6000
    )
    counts[:, :5] = np.repeat([0, 300], 4)[:, None] + np.arange(8)[:, None] // 5
    result, plain = compare(scaled(kind, counts), groups), compare(counts, groups)
    assert result.scale == "counts"
    assert not np.isnan(result.normalized).any()
    assert result[0].significant[:5].all()
    true, false = calls(result, 300)
    assert true > 0.7 * calls(plain, 300)[0]
    assert false < 0.1 * true
    if kind in ("cpm", "size factors", "shares"):
        assert "one read" in note(result, "scaled_counts")
        assert_allclose(result[0].pvalue, plain[0].pvalue, atol=0.02)
    assert ("estimated_reads" in codes(result)) == (kind in ("tpm", "fpkm"))


@pytest.mark.parametrize("offset", [1, 0.5])
@pytest.mark.parametrize("kind", ["cpm", "tpm", "estimated", None])
def test_logarithms_of_counts_are_taken_as_they_stand(kind, offset):
    counts, groups = reads([1, 1.3, 0.8, 1.1, 0.9, 1])
    logs = np.log2(
        (scaled(kind, counts) / (20 if "pm" in kind else 1) if kind else counts) + offset
    )
    result = compare(logs, groups, scale="log2")
    assert "other_scale" not in codes(result)
    assert not np.isnan(result.normalized).any() or (kind in ("tpm", "estimated") and offset != 1)


def test_faint_features_borrow_under_three_times_as_much():
    found = compare(*reads([1] * 6, level=2))[0]
    assert 2 < (np.nanmax(found.df) - 4) / found.prior_df < 3


def test_counts_with_less_than_poisson_noise():
    random = np.random.default_rng(0)
    counts = random.binomial(random.integers(10, 400, 2000), 0.5, (6, 2000))
    counts[:3, :50] *= 3
    true, false = calls(compare(counts, list("aaabbb"), scale="counts"), 50)
    assert true >= 48
    assert false <= 6
