"""Stores what a release wrote and computed, for `test_released.py` to hold later ones to.

Run it with that release installed, in a new folder beside this file that is named for the version.
"""

import gzip
import json
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np

import mvrfast as mf
from mvrfast.cli import main

INPUTS = Path(__file__).with_name("inputs")
QUICK = ["--clusters=1-6", "--starts=5", "--references=5", "--no-report", "--quiet"]


def read(name):
    return mf.read_table(INPUTS / f"{name}.tsv", INPUTS / f"{name}.samples.tsv")


def fields(prefix, result, *names):
    return {f"{prefix} {name}": np.asarray(getattr(result, name), float) for name in names}


def comparisons():
    """The figures of `compare` that do not depend on the model of effects."""
    found = {}
    for name in ("two", "three", "gappy"):
        table = read(name)
        blocks = np.arange(len(table.X)) // 2
        ways = {
            "plain": {},
            "least effect": {"min_effect": 0.5, "normalize": "median"},
            "blocks": {"block": blocks, "normalize": "quantile"},
            "controls": {"normalize": table.features[50:]},
        }
        for way, options in ways.items():
            result = mf.compare(table, method="moderated", **options)
            found |= fields(f"{name} {way}", result, "normalized")
            for contrast in result.contrasts:
                names = "effect", "se", "low", "high", "statistic", "pvalue", "qvalue", "score"
                found |= fields(f"{name} {way} {contrast.name}", contrast, *names)
        result = mf.compare(table)
        names = "shift", "missing", "noise", "weight", "explained", "correlation"
        found |= fields(f"{name} checks", result.sample_checks, *names)
        found |= fields(f"{name} adaptive", result[0], "effect", "se")
    return found


def results():
    """Figures that no later release may move. Needs the baseline instruction set."""
    two, three, gappy = read("two"), read("three"), read("gappy")
    found, fits = {}, {}
    for name, table in (("two", two), ("three", three), ("gappy", gappy)):
        test = mf.ftest if name == "three" else mf.ttest
        fit = fits[name] = mf.regularize(table.X, table.groups, n_starts=10, full_budget=True)
        found |= fields(f"{name} fit", fit, "center", "scale", "labels")
        for group, profile in fit.profiles.items():
            found |= fields(f"{name} profile {group}", profile, "reference", "observed", "se")
        welch = test(table.X, table.groups, method="welch")
        found |= fields(f"{name} welch", welch, "effect", "statistic", "pvalue")
        mvr = test(table.X, table.groups, method="mvr", fit=fit, pool_null=False, n_resamples=20)
        found |= fields(f"{name} mvr", mvr, "statistic", "pvalue")
        for trend in (False, True):
            linear = mf.joint_test(mf.Dataset(table.X, table.groups), trend=trend)
            found |= fields(f"{name} linear {trend}", linear, "effect", "pvalue", "prior_df")
            if name != "gappy":
                moderated = test(table.X, table.groups, method="moderated", trend=trend)
                found |= fields(f"{name} moderated {trend}", moderated, "statistic", "pvalue")
        resampled = mf.kernels.resample(table.X, table.groups, statistic="f", n_resamples=50)
        found |= fields(f"{name} resample", resampled, "statistic", "pvalue")

    shrunk = mf.ttest(two.X, two.groups, fit=fits["two"], null=None)
    found |= fields("two shrunk", shrunk, "statistic", "prior_df")
    for method in ("bh", "by", "storey"):
        found[f"adjust {method}"] = mf.adjust_pvalues(found["two welch pvalue"], method=method)
    datasets = [mf.Dataset(table.X, table.groups) for table in (two, three, gappy)]
    for variance in ("auto", "pooled", "hybrid", "selected"):
        joint = mf.joint_test(datasets, variance=variance)
        found |= fields(f"joint {variance}", joint, "pvalue", "qvalue", "variance", "df")
    for criterion in ("aic", "bic", "cv", "press"):
        selection = mf.select_variance_model(datasets, criterion=criterion)
        found |= fields(f"selection {criterion}", selection, "totals", "per_feature")
    for method in ("mrpp", "levene"):
        spread = mf.spread_test(datasets, method=method, n_resamples=99)
        found |= fields(f"spread {method}", spread, "statistic", "pvalue")
    z = np.random.RandomState(0).normal(0, 1.05, 3000)
    estimate = mf.false_discoveries_from_z(z, alpha=10)
    return found | fields("dependence", estimate, "mean", "expected", "n_center")


def pickled():
    """One of each kind of object that a program may have pickled."""
    table = read("two")
    X, groups = table.X[:, :110], table.groups
    datasets = [
        mf.Dataset(X, groups, name="first"),
        mf.Dataset(read("gappy").X[:, :110], read("gappy").groups),
    ]
    return {
        "scaler": mf.MVRScaler(n_clusters=3).fit(X),
        "test": mf.ttest(X, groups, n_resamples=5),
        "joint": mf.joint_test(datasets),
        "dataset": datasets[0],
        "estimate": mf.false_discoveries_from_z(
            np.random.RandomState(0).normal(size=300), alpha=10
        ),
        "resampled": mf.kernels.resample(X, groups),
        "kmeans": mf.kernels.kmeans(X.T, 2),
        "simulation": mf.simulate(n_features=5),
        "error": mf.AssumptionError("samples", "too few"),
    }


def steps():
    """The steps' own objects, after use, of small and of larger designs."""
    random, found = np.random.RandomState(0), {}
    for kind, n in (("logs", 9), ("counts", 9), ("logs", 66), ("counts", 66)):
        X = random.negative_binomial(10, 10 / (10 + random.lognormal(4, 1, 60)), (n, 60))
        if kind == "logs":
            X = np.where(random.rand(n, 60) < 0.1, np.nan, np.log2(X + 9 + random.rand(n, 60)))
        prepared = mf.normalize(X, list("abc") * (n // 3), scale=kind.replace("logs", "log2"))
        mf.check_samples(prepared)
        fit = mf.fit_model(prepared)
        found[kind, n] = prepared, fit, fit.estimate(("a", "b")), fit.estimate()
    return found


def store():
    table, files = read("gappy"), "../inputs/gappy.tsv --samples ../inputs/gappy.samples.tsv"
    mf.save_fit(mf.regularize(table.X, table.groups, n_clusters=range(1, 7)), "fit.npz")
    main(["analyze", *files.split(), "-o", "run", *QUICK])
    main(["batch", "../inputs/manifest.tsv", "-o", "batch", *QUICK])
    Path("objects.pickle").write_bytes(pickle.dumps(pickled()))
    np.savez_compressed("results.npz", **results())
    main(["compare", *files.split(), "-o", "comparison", "--quiet"])
    Path("comparison.pickle").write_bytes(pickle.dumps(mf.compare(table)))
    Path("steps.pickle.gz").write_bytes(gzip.compress(pickle.dumps(steps())))
    np.savez_compressed("comparisons.npz", **comparisons())
    # A batch records where its folders were on the machine that ran it.
    for path in Path("batch").glob("*/run.json"):
        text = path.read_text().replace(json.dumps(str(Path.cwd()))[:-1] + "/", '"')
        path.write_text(text)


if __name__ == "__main__":
    if mf.kernels.instruction_set() != "baseline":
        sys.exit("set MVRFAST_ISA=baseline, the instruction set that every machine has")
    warnings.simplefilter("ignore", mf.MvrfastWarning)
    store()
