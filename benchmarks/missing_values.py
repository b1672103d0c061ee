"""Features that one group lacks: false calls under uneven loading, and intervals in spike-ins."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from _common import FURTHER_SPIKE_INS, SHARED, processes
from _peers import has_shared_data
from _record import report_chosen
from _trials import Planted
from comparison import FIRST_SEED, experiment

import mvrfast as mf

# The share of the values that lie below group a's limit, and the logistic scale of that limit: for
# each value, and for each feature's values together.
LIMITS = {
    "even loading": (0, 0, 0),
    "sharp limit at 5%": (0.05, 0, 0),
    "sharp limit at 15%": (0.15, 0, 0),
    "sharp limit at 35%": (0.35, 0, 0),
    "gradual limit at 20%": (0.2, 0.7, 0),
    "gradual, replicates together": (0.2, 0.15, 0.7),
}


def false_shares(limit: tuple[float, ...], size: int, changed: float, seed: int) -> list[float]:
    """What absences add to the false share; that share; and the moderated test's."""
    trial, random = (
        Planted("null_bader_csf", (size, size), changed)(seed),
        np.random.default_rng([seed, 1]),
    )
    (share, apart, together), values = limit, trial.X[:size]
    noise = apart * random.logistic(size=values.shape)
    noise += together * random.logistic(size=values.shape[1])
    if share:
        values[values + noise < np.nanquantile(values, share)] = np.nan
        values -= 1

    def false_share(called: np.ndarray) -> float:
        return (called & (trial.effect == 0)).sum() / max(called.sum(), 1)

    found, plain = trial.compare()[0], trial.compare(method="moderated")[0]
    whole, measured = false_share(found.significant), found.significant & ~found.one_group_only
    return [whole - false_share(measured), whole, false_share(plain.significant)]


def loading(runs: int) -> Iterator[list[object]]:
    seeds = range(FIRST_SEED, FIRST_SEED + runs)
    with processes() as pool:
        for name, limit in LIMITS.items():
            trials = (partial(false_shares, limit, n, x) for n in (3, 8) for x in (0, 0.1))
            means = (np.mean(list(pool.map(x, seeds, chunksize=5)), axis=0) for x in trials)
            yield [name, *("{:.3f}; {:.2f} / {:.2f}".format(*x) for x in means)]


def intervals(_: int) -> Iterator[list[object]]:
    for name in FURTHER_SPIKE_INS:
        table, *_rest, peptides = experiment(name)
        known = pd.read_csv(SHARED / f"truth/{name}.truth.tsv.gz", sep="\t", converters={0: str})
        truth = known.set_index(known.columns[0]).true_log2fc.reindex(table.features).to_numpy()
        found = mf.compare(table.X, table.groups, support=peptides)[0]
        if (alone := found.one_group_only & ~np.isnan(truth + found.pvalue)).any():
            covered, called = (
                (found.low <= truth) & (truth <= found.high),
                alone & found.significant,
            )
            errors = (np.sqrt(np.mean(x[alone] ** 2)) for x in (found.shrunk_effect - truth, truth))
            calls = f"{(truth[called] != 0).sum()} / {(truth[called] == 0).sum()}"
            yield [
                name,
                alone.sum(),
                f"{covered[alone].mean():.0%}",
                calls,
                "{:.2f} / {:.2f}".format(*errors),
            ]


def main() -> None:
    splits = [f"{n} + {n}, {x} changed" for n in (3, 8) for x in ("none", "10%")]
    covers = ["set", "features", "intervals cover", "true / false calls", "error / that of 0"]
    tables = {"loading": (["group a", *splits], loading), "intervals": (covers, intervals)}
    if has_shared_data():
        report_chosen(__doc__, tables)


if __name__ == "__main__":
    main()
