"""The moderated t beside limma's, where some features have a variance of 0 and none is changed."""

import tempfile

import numpy as np
from _common import print_machine, print_table, silence
from _peers import has_r_package, run_r
from _scenarios import N_FEATURES, Scenario

import mvrfast as mf

RUNS = 400
LIMMA = f"""library(limma)
x <- readBin(commandArgs(TRUE)[1], "double", {N_FEATURES * 6 * RUNS})
dim(x) <- c({N_FEATURES}, 6, {RUNS})
for (run in 1:{RUNS}) {{
  fit <- suppressWarnings(eBayes(lmFit(x[, , run], cbind(1, rep(0:1, each = 3)))))
  cat(min(p.adjust(fit$p.value[, 2], "BH"), na.rm = TRUE), fit$df.prior, "")
}}
"""


def row(noise: str) -> list[str]:
    tables = [Scenario((3, 3), 0, noise).draw(run)[0] for run in range(RUNS)]
    results = [mf.joint_test(mf.Dataset(X, list("aaabbb"))) for X in tables]
    found = [[(np.nanmin(result.qvalue), result.prior_df) for result in results]]
    with tempfile.NamedTemporaryFile() as file:
        np.array(tables).tofile(file.name)
        found.append(np.array(run_r(LIMMA, file.name).split(), float).reshape(-1, 2))
    lowest, prior_df = np.transpose(found, (2, 0, 1))
    shares = [f"{share:.0%}" for share in (lowest <= 0.1).mean(axis=1)]
    return [noise, *shares, *(f"{df:.1f}" for df in np.median(prior_df, axis=1))]


def main() -> None:
    silence()
    print_machine()
    if has_r_package("limma"):
        print_table(
            ["data", "runs with a call", "limma's", "prior df", "limma's"],
            map(
                row, ("normal", "rounded", "floored", "log counts", "mostly zeros", "small counts")
            ),
        )


if __name__ == "__main__":
    main()
