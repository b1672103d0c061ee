"""The accuracy of `compare` on experiments with known truth, beside limma and the other peers."""

import importlib
import io
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from _common import (
    FURTHER_SPIKE_INS,
    SHARED,
    SPIKE_INS,
    average_precision,
    mean_and_se,
    processes,
    ranking,
    read_peptides,
    read_truth,
)
from _peers import has_r_package, run_r
from _record import report_chosen
from _trials import COHORTS, Planted, Simulated, Trial

import mvrfast as mf

ELEVEN, COUNTS = (*FURTHER_SPIKE_INS, *SPIKE_INS), ("rat_ercc", "schurch_3v3")
FIRST_SEED = 10_000
SIMULATED = {
    "2 + 2": Simulated((2, 2)),
    "3 + 3": Simulated(),
    "5 + 5": Simulated((5, 5)),
    "10 + 10, effects halved": Simulated((10, 10), size=0.5),
    "30 + 30, effects of 0.3": Simulated((30, 30), size=0.3),
    "4 pairs": Simulated((4, 4), paired=True),
    "3 + 3 + 3, F test": Simulated((3, 3, 3)),
    "100 features": Simulated(n_features=100),
    "300 features": Simulated(n_features=300),
    "20,000 features": Simulated(n_features=20_000),
    "1% changed": Simulated(changed=0.01),
    "nothing changed": Simulated(changed=0),
    "40% changed": Simulated(changed=0.4),
    "4 + 4, the lowest half missing": Simulated((4, 4), missing=0.5),
    "4 + 4, half missing at random": Simulated((4, 4), missing=0.5, at_random=True),
    "4 + 4, one sample 3 times as noisy": Simulated((4, 4), noisy_sample=3),
    "5 + 20, a tenth noisier in the 5": Simulated((5, 20), noisy_in_first=0.1),
    "correlated features": Simulated(correlated=True),
    "30 + 30, correlated, effects of 0.3": Simulated((30, 30), size=0.3, correlated=True),
    "noise falls with peptides": Simulated(peptides=True),
    "counts, depths 25-fold apart": Simulated(counts=True),
}
PLANTED = {
    f"{name}, {n} + {n}, {changed:.0%}": Planted(name, (n, n), changed)
    for name in COHORTS
    for n, changed in ((3, 0.1), (3, 0.3), (8, 0.1))
}
LIMMA = """
x <- as.matrix(read.delim(commandArgs(TRUE)[1], header = FALSE))
design <- model.matrix(~ factor(strsplit(commandArgs(TRUE)[2], ",")[[1]]))
if (commandArgs(TRUE)[3] == "counts") {
  y <- edgeR::DGEList(x)
  kept <- edgeR::filterByExpr(y, design)
  y <- edgeR::estimateDisp(edgeR::calcNormFactors(y[kept, , keep.lib.sizes = FALSE]), design)
  p <- rep(NA, nrow(x))
  p[kept] <- edgeR::glmQLFTest(edgeR::glmQLFit(y, design))$table$PValue
} else {
  fit <- suppressWarnings(limma::lmFit(x, design))
  fit$Amean[is.na(fit$Amean)] <- 0
  p <- limma::eBayes(fit, trend = TRUE)$p.value[, 2]
}
cat(ifelse(is.na(p), NaN, p), sep = "\\n")
"""


def judged(score: np.ndarray, called: np.ndarray, changed: np.ndarray) -> np.ndarray:
    """Average precision, false share, recall, and the numbers of true and false calls."""
    true, false = (called & changed).sum(), (called & ~changed).sum()
    order = ranking(np.nan_to_num(score, nan=-9) + 10, 0)
    precision = average_precision(changed[order]) if changed.any() else np.nan
    return np.array(
        [precision, false / max(true + false, 1), true / max(changed.sum(), 1), true, false]
    )


@cache
def experiment(name: str) -> tuple[mf.Table, np.ndarray, np.ndarray, np.ndarray | None]:
    table, changed, scored = read_truth(name)
    return table, changed[scored], scored, read_peptides(name, table)


def by_r(name: str) -> np.ndarray:
    """limma with a trend on the data as given, or for counts edgeR's quasi-likelihood test."""
    table, changed, scored, _ = experiment(name)
    with tempfile.NamedTemporaryFile("w") as file:
        pd.DataFrame(table.X.T).to_csv(file.name, sep="\t", header=False, index=False, na_rep="NA")
        kind = "counts" if name in COUNTS else "logs"
        p = np.loadtxt(io.StringIO(run_r(LIMMA, file.name, ",".join(table.groups), kind)))
    called = mf.adjust_pvalues(p) <= 0.05
    return judged(-np.log(np.maximum(p[scored], 1e-300)), called[scored], changed)


def known_truth(names: tuple[str, ...], package: str) -> Iterator[list[object]]:
    best = pd.read_csv(SHARED / "truth/peers.tsv", sep="\t").groupby("set").ap.max()
    has_peer, rows = has_r_package(package), []
    for name in names:
        table, changed, scored, peptides = experiment(name)
        found = mf.compare(table.X, table.groups, support=peptides)[0]
        ours = judged(found.score[scored], found.significant[scored], changed)
        theirs = by_r(name) if has_peer else np.full(5, np.nan)
        rows.append([*ours[:3], *theirs[:3], best[name]])
        false = found.false_discoveries
        yield [
            name,
            *(f"{x:.3f}" for x in (ours[0], theirs[0], best[name])),
            *(f"{x[3]:,.0f} / {x[4]:,.0f}" for x in (ours, theirs)),
            "{:,.0f} ({:,} to {:,})".format(false.mean, *false.interval(0.9)),
        ]
    if names == ELEVEN:
        mean, median = np.mean(rows, axis=0), np.median(rows, axis=0)
        yield ["Mean", *(f"{mean[k]:.3f}" for k in (0, 3, 6)), "", "", ""]
        yield ["Median false share", "", "", "", *(f"{median[k]:.3f}" for k in (1, 4)), ""]
        yield ["Mean recall", "", "", "", *(f"{mean[k]:.3f}" for k in (2, 5)), ""]


def one_trial(draw: Callable[[int], Trial], seed: int) -> list[float]:
    trial = draw(seed)
    ours, theirs = trial.compare()[0], trial.compare(method="moderated")[0]
    scored, changed = ~np.isnan(ours.score), trial.effect != 0
    a, b = (judged(x.score[scored], x.significant[scored], changed[scored]) for x in (ours, theirs))
    inside = ((ours.low <= trial.effect) & (trial.effect <= ours.high))[~np.isnan(ours.se)]
    false = ours.false_discoveries
    low, high = false.interval(0.9)
    errors = abs(false.mean - a[4]), abs(false.expected - a[4])
    covered = inside.mean() if len(inside) else np.nan
    return [a[0], b[0], a[1], b[1], a[3], b[3], covered, low <= a[4] <= high, *errors]


def trials(settings: dict[str, Any], runs: int) -> Iterator[list[object]]:
    with processes() as pool:
        for name, draw in settings.items():
            n = runs * (5 if getattr(draw, "n_features", 1000) < 1000 else 1)
            seeds = range(FIRST_SEED, FIRST_SEED + n)
            found = np.array(list(pool.map(partial(one_trial, draw), seeds, chunksize=5)))
            mean = np.ma.masked_invalid(found).mean(axis=0).filled(np.nan)
            yield [
                name,
                "" if np.isnan(mean[0]) else f"{mean[0]:.3f} / {mean[1]:.3f}",
                f"{mean_and_se(found[:, 2], 3)} / {mean[3]:.3f}",
                f"{mean[4]:,.0f} / {mean[5]:,.0f}",
                "" if np.isnan(mean[6]) else f"{mean[6]:.1%}",
                f"{mean[7]:.0%}",
                f"{mean[8]:.1f} / {mean[9]:.1f}",
            ]


def any_call(name: str, n: int, seed: int) -> list[bool]:
    trial = Planted(name, (n, n), changed=0)(seed)
    return [trial.compare(method=x)[0].significant.any() for x in ("adaptive", "moderated")]


def null_splits(runs: int) -> Iterator[list[object]]:
    with processes() as pool:
        for name in COHORTS:
            shares = []
            for n, n_runs in ((3, 4 * runs), (8, runs), (20, runs)):
                seeds = range(FIRST_SEED, FIRST_SEED + n_runs)
                found = list(pool.map(partial(any_call, name, n), seeds, chunksize=5))
                shares.append("{:.1%} / {:.1%}".format(*np.mean(found, axis=0)))
            yield [name, *shares]


def biology_scorer() -> Any:
    """The script that comes with the studies, and judges calls by the samples left out."""
    sys.path.insert(0, str(SHARED / "biology"))
    return importlib.import_module("score")


def biology() -> Iterator[list[object]]:
    scorer = biology_scorer()
    table = scorer.score()
    whole = table[table.n == 0].set_index("set")
    for name, x in table[table.n > 0].groupby("set").mean(numeric_only=True).iterrows():
        yield [
            name,
            f"{x.replicated:,.1f} / {x.replicated_peer:,.1f}",
            f"{x.top100:.2f} / {x.top100_peer:.2f}",
            f"{x.rmse:.2f} / {x.rmse_peer:.2f}",
            f"{whole.calls[name]:,} / {whole.calls_peer[name]:,}",
        ]
    for name, figure in scorer.summary(table).items():
        yield [name, f"{figure:.3f}", "", "", ""]


def main() -> None:
    def truth(peer: str) -> list[str]:
        calls = "true / false calls", f"{peer}'s", "false calls as estimated"
        return ["set", "average precision", peer, "best peer", *calls]

    versus = ["setting", "average precision", "FDP (se)", "true calls", "95% intervals cover"]
    versus += ["90% interval of false calls covers", "its error / that of q times the calls"]
    tables: dict[str, tuple[list[str], Callable[[int], Iterator[list[object]]]]] = {
        "biology": (
            [
                "study",
                "replicated calls",
                "top 100 that replicate",
                "error",
                "calls in all samples",
            ],
            lambda _: biology(),
        ),
        "spike-ins": (truth("limma"), lambda _: known_truth(ELEVEN, "limma")),
        "counts": (truth("edgeR"), lambda _: known_truth(COUNTS, "edgeR")),
        "simulated": (versus, partial(trials, SIMULATED)),
        "planted": (versus, partial(trials, PLANTED)),
        "null": (["cohort", "3 + 3", "8 + 8", "20 + 20"], null_splits),
    }
    report_chosen(__doc__, tables)


if __name__ == "__main__":
    main()
