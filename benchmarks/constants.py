"""What each measured constant of the adaptive test is worth: the figures with another value."""

import argparse
import sys
from collections.abc import Iterator
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from _common import SHARED, print_machine, processes, silence
from _record import report
from _trials import COHORTS, Planted
from comparison import ELEVEN, FIRST_SEED, biology_scorer, experiment, judged

import mvrfast as mf

# What the manual calls it, the module, the constant and its other value.
CHANGES = [
    ("as released", "effects._null", "_MOST_BIAS", None),
    ("(2) no bias", "effects._null", "_MOST_BIAS", 0),
    ("(3) t₁ and W in place of t₂ and 4 W", "effects._null", "_CHANGED_SPREAD", 1),
    ("(4) no hidden factors", "effects._null", "_HIDDEN_CORRELATION", 0),
    ("(4) odds of 0: the theoretical width", "effects._null", "_ODDS_OF_CHANCE", 0),
    ("(4) odds of 10", "effects._null", "_ODDS_OF_CHANCE", 10),
    ("(4) the same odds for any d", "effects._null", "_FEW_RESIDUALS", 0),
    ("(4) no regard to the main factor", "effects._null", "_ODDS_OF_FACTOR", 0),
    ("(5) sizes from 1.4", "effects._prior", "_SMALLEST", 2**0.5),
    ("(5) four sizes", "effects._prior", "_N_SIZES", 4),
    ("(5) an sd of ½", "effects._prior", "_SD_OVER_MEAN", 0.5),
    ("(6) without the shares of values", "effects._evidence", "_PRESENCE_SD", 0),
    ("(7) 30 in place of both 3s", "effects._prior", "_PRIOR_FEATURES", 30),
    ("(7) equal prior counts for all sizes", "effects._prior", "_PRIOR_DECAY", 0),
    ("(9) the mean alone", "effects._shrink", "_MOST_LOCAL_OVER_Q", np.inf),
]


def under_each(X: Any, groups: Any, scale: Any = "auto", support: Any = None) -> Iterator[Any]:
    """The result of the second group minus the first, with each change in turn."""
    fit = mf.fit_model(mf.normalize(X, groups, scale=scale, workers=1), support=support, workers=1)
    pair = tuple(sorted(set(groups), reverse=True))
    estimates = fit.estimate(pair)
    for _, module_name, constant, value in CHANGES:
        module = sys.modules[f"mvrfast.{module_name}"]
        value = getattr(module, constant) if value is None else value
        with mock.patch.object(module, constant, value):
            found = mf.shrink_effects(estimates, workers=1)
        yield argparse.Namespace(**vars(estimates) | vars(found))


def one_study(name: str, counts: bool) -> list[dict[str, Any]]:
    scorer, stem, rows = biology_scorer(), SHARED / "biology" / name, []
    X = pd.read_csv(f"{stem}.tsv.gz", sep="\t", index_col=0).to_numpy(float).T
    labels = pd.read_csv(f"{stem}.samples.tsv", sep="\t").group.to_numpy()
    members = [np.flatnonzero(labels == group) for group in sorted(set(labels))]
    for n, draw, (a, b), rest in scorer.draws(name, members):
        truth = rest and scorer.judge(X[np.concatenate(rest)], len(rest[0]), counts)
        groups, scale = ["A"] * len(a) + ["B"] * len(b), "counts" if counts else "log2"
        for k, found in enumerate(under_each(X[np.r_[a, b]], groups, scale)):
            row = {"change": k, "set": name, "n": n, "draw": draw, "calls": found.significant.sum()}
            rows.append(row | (scorer.figures(found, X[a], X[b], counts, *truth) if rest else {}))
    return rows


def one_spike_in(name: str) -> list[np.ndarray]:
    table, changed, scored, peptides = experiment(name)
    results = under_each(table.X, table.groups, support=peptides)
    return [judged(x.score[scored], x.significant[scored], changed)[:2] for x in results]


def false_shares(draw: Planted, seed: int) -> list[float]:
    trial = draw(seed)
    results = under_each(trial.X, list(trial.design), trial.options["scale"])
    return [
        (x.significant & (trial.effect == 0)).sum() / max(x.significant.sum(), 1) for x in results
    ]


def rows(runs: int) -> Iterator[list[object]]:
    peers = pd.read_csv(SHARED / "biology/peers.tsv", sep="\t").query("peer != 'DESeq2'")
    is_counts = peers.groupby("set").peer.first() == "edgeR"
    with processes() as pool:
        found = [row for part in pool.map(one_study, is_counts.index, is_counts) for row in part]
        spiked = np.array(list(pool.map(one_spike_in, ELEVEN)))
        shares = []
        for changed in (0.1, 0):
            draws = [Planted(name, changed=changed) for name in COHORTS for _ in range(runs)]
            seeds = FIRST_SEED + np.arange(len(draws)) % runs
            shares.append(np.mean(list(pool.map(false_shares, draws, seeds, chunksize=5)), axis=0))
    table = pd.DataFrame(found).merge(peers, on=["set", "n", "draw"], suffixes=("", "_peer"))
    for k, (label, *_) in enumerate(CHANGES):
        studies = biology_scorer().summary(table[table.change == k])[["gain", "error", "whole"]]
        spike_ins = spiked[:, k, 0].mean(), np.median(spiked[:, k, 1])
        yield [label, *(f"{x:.3f}" for x in (*studies, *spike_ins, shares[0][k], shares[1][k]))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=50, help="for each cohort")
    runs = parser.parse_args().runs
    silence()
    print_machine()
    header = ["change", "gain", "error", "whole", "spike-ins: AP", "spike-ins: FDP"]
    report("constants", [*header, "planted: FDP", "splits with a call"], rows(runs))


if __name__ == "__main__":
    main()
