"""`compare` on counts, beside edgeR, limma-trend and PyDESeq2: depth, sparse data and speed."""

import io
import tempfile
from collections.abc import Iterator
from functools import partial

import numpy as np
from _common import cold, processes, timed
from _count_trials import Pseudobulk, Thinned
from _peers import has_module, has_r_package, has_shared_data, import_anndata, run_r
from _record import report_chosen
from _trials import Trial
from comparison import FIRST_SEED, judged

import mvrfast as mf

SHARES_KEPT = (1, 0.5, 0.25, 0.1)
PSEUDOBULK = {
    "4 + 4, median 3": Pseudobulk(),
    "3 + 3, median 1.5": Pseudobulk(3, 1.5),
    "8 + 8, noisy donors": Pseudobulk(8, 2, 0.8, 0.4),
    "5 + 5, log-normal donors": Pseudobulk(5, 5, 0.5, 0.3, log_normal=True),
    "6 + 6, one group 7 times shallower": Pseudobulk(6, 6, 0.4, depth_of_a=0.15),
    "4 + 4, even depths, quiet donors": Pseudobulk(4, 3, 0.1, 0.05),
}
READ = """
suppressMessages(library(edgeR))
x <- as.matrix(read.delim(commandArgs(TRUE)[1], header = FALSE))
design <- model.matrix(~ rep(0:1, each = ncol(x) / 2))
by_edger <- function(kept) {
  p <- rep(NaN, nrow(x))
  y <- estimateDisp(calcNormFactors(DGEList(x[kept, ])), design)
  p[kept] <- glmQLFTest(glmQLFit(y, design))$table$PValue
  p
}
"""
PVALUES = """
by_limma <- function(kept) {
  p <- rep(NaN, nrow(x))
  logs <- cpm(calcNormFactors(DGEList(x[kept, ])), log = TRUE)
  p[kept] <- eBayes(lmFit(logs, design), trend = TRUE)$p.value[, 2]
  p
}
filters <- list(filterByExpr(x, design), rowSums(x) >= 6)
p <- cbind(sapply(filters, by_edger), sapply(filters, by_limma))
write.table(p, row.names = FALSE, col.names = FALSE, na = "NaN")
"""
TIMED = """
times <- replicate(3, system.time(p <<- by_edger(filterByExpr(x, design)))[["elapsed"]])
cat(min(times), p, sep = "\\n")
"""


def by_r(trial: Trial, program: str) -> np.ndarray:
    with tempfile.NamedTemporaryFile("w") as file:
        np.savetxt(file.name, trial.X.T, fmt="%d", delimiter="\t")
        return np.loadtxt(io.StringIO(run_r(READ + program, file.name)))


def judged_pvalues(pvalues: np.ndarray, trial: Trial) -> np.ndarray:
    called = mf.adjust_pvalues(pvalues) <= 0.05
    return judged(-np.log(np.maximum(pvalues, 1e-300)), called, trial.effect != 0)


def any_call(draw: Thinned, seed: int) -> bool:
    return draw(seed).compare()[0].significant.any()


def thinned(runs: int) -> Iterator[list[object]]:
    rows, seeds = [], range(FIRST_SEED, FIRST_SEED + runs)
    with processes() as pool:
        for name in ("null_pickrell", "null_schurch_wt") if has_shared_data() else ():
            for size in (3, 8, 20):
                draws = (partial(any_call, Thinned(name, size, kept)) for kept in SHARES_KEPT)
                rows.append([np.mean(list(pool.map(draw, seeds, chunksize=5))) for draw in draws])
                yield [f"{name}, {size} + {size}", *(f"{share:.0%}" for share in rows[-1])]
    if rows:
        yield ["Mean", *(f"{share:.1%}" for share in np.mean(rows, axis=0))]


def one_pseudobulk(draw: Pseudobulk, seed: int) -> list[np.ndarray]:
    trial = draw(seed)
    found = trial.compare()[0]
    theirs = (judged_pvalues(pvalues, trial) for pvalues in by_r(trial, PVALUES).T)
    return [judged(found.score, found.significant, trial.effect != 0), *theirs]


def pseudobulk(runs: int) -> Iterator[list[object]]:
    with processes() as pool:
        for name, draw in PSEUDOBULK.items() if has_r_package("edgeR") else ():
            seeds = range(FIRST_SEED, FIRST_SEED + max(runs // 5, 1))
            means = np.mean(list(pool.map(partial(one_pseudobulk, draw), seeds)), axis=0)
            yield [name, *(f"{x[0]:.3f}, {x[1]:.3f}, {x[3]:.0f}" for x in means)]


def time_ours(trial: Trial) -> tuple[float, np.ndarray]:
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        seconds, result = timed(trial.compare, 20)
    return seconds, judged(result[0].score, result[0].significant, trial.effect != 0)


def time_pydeseq2(trial: Trial) -> tuple[float, np.ndarray]:
    import_anndata()
    import pandas as pd
    from pydeseq2.dds import DeseqDataSet
    from pydeseq2.ds import DeseqStats
    from threadpoolctl import threadpool_limits

    def pvalues() -> np.ndarray:
        counts, samples = pd.DataFrame(trial.X), pd.DataFrame({"group": trial.design})
        data = DeseqDataSet(counts=counts, metadata=samples, design="~group", n_cpus=1, quiet=True)
        data.deseq2()
        test = DeseqStats(data, contrast=["group", "a", "b"], n_cpus=1, quiet=True)
        test.summary()
        return test.results_df.pvalue.to_numpy()

    with threadpool_limits(1):
        seconds, found = timed(pvalues, 2)
    return seconds, judged_pvalues(found, trial)


def speed(_: int) -> Iterator[list[object]]:
    trial = Pseudobulk(6, 100, 0.3, 0.1, n_features=20_000)(FIRST_SEED)
    found = {"mvrfast": cold(time_ours, trial)}
    if has_r_package("edgeR"):
        seconds, *pvalues = by_r(trial, TIMED)
        found["edgeR"] = seconds, judged_pvalues(np.array(pvalues), trial)
    if has_module("pydeseq2", "PyDESeq2"):
        found["PyDESeq2"] = cold(time_pydeseq2, trial)
    for name, (seconds, (precision, false_share, *_rest)) in found.items():
        ratio = seconds / found["mvrfast"][0]
        yield [name, f"{seconds:.3g}", f"{ratio:.0f}", f"{precision:.3f}", f"{false_share:.3f}"]


def main() -> None:
    peers = [f"{x}, {genes}" for x in ("edgeR", "limma-trend") for genes in ("filtered", "6 reads")]
    tables = {
        "thinned": (["cohort", *(f"{kept:.0%} kept" for kept in SHARES_KEPT)], thinned),
        "pseudobulk": (["precision, false share, true calls", "mvrfast", *peers], pseudobulk),
        "speed": (["20,000 x 12", "seconds", "over mvrfast", "precision", "false share"], speed),
    }
    report_chosen(__doc__, tables)


if __name__ == "__main__":
    main()
