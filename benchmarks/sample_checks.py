"""How often `compare` names a faulty sample or accuses a sound one, and what `block` is worth."""

import argparse
from collections.abc import Iterator
from functools import partial

import numpy as np
from _common import SHARED, mean_and_se, print_machine, processes, silence
from _record import report
from _trials import Simulated

import mvrfast as mf

CLEAR = {"sizes": (4, 4), "n_features": 2000, "size": 1.5}


def named(fault: str, seed: int) -> list[bool]:
    """Whether the faulty samples were named, and whether another was."""
    noise, correlated = 3 if fault == "noisy" else 1, fault.endswith("correlated")
    trial = Simulated(**CLEAR, noisy_sample=noise, correlated=correlated)(seed)
    if fault == "swap":
        trial.X[[0, 7]] = trial.X[[7, 0]]
    checks = trial.compare().sample_checks
    faulty = {"noisy": {0}, "swap": {0, 7}}.get(fault, set())
    found = set(checks.swaps if fault == "swap" else checks.outliers)
    accused = {*checks.outliers, *checks.swaps, *(i for pair in checks.duplicates for i in pair)}
    return [bool(faulty) and faulty <= found, bool(accused - faulty)]


def real_data() -> Iterator[list[object]]:
    for sheet in sorted((SHARED / "truth").glob("*.samples.tsv")):
        name = sheet.name.split(".")[0]
        table = mf.read_table(sheet.with_name(f"{name}.tsv.gz"), sheet)
        design = "~ patient + group" if name.startswith("paired") else table.groups
        if len(set(table.groups)) == 1:
            design = np.arange(len(table.X)) % 2
        checks = mf.compare(table, design).sample_checks
        yield [
            name,
            *(", ".join(map(str, x)) for x in (checks.outliers, checks.swaps, checks.duplicates)),
        ]


def false_share(repeats: int, seed: int) -> list[float]:
    trial, random = Simulated(n_features=2000, size=1.5)(seed), np.random.default_rng([seed, 1])
    X = trial.X.repeat(repeats, axis=0)
    X += random.normal(0, 0.15, X.shape)
    shares = []
    for block in (np.arange(6).repeat(repeats), None):
        called = mf.compare(X, trial.design.repeat(repeats), block=block, workers=1)[0].significant
        shares.append((called & (trial.effect == 0)).sum() / max(called.sum(), 1))
    return shares


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    seeds = range(parser.parse_args().runs)
    silence()
    print_machine()
    with processes() as pool:
        faults = ("swap", "noisy", "none", "none, correlated")
        shares = (np.mean(list(pool.map(partial(named, x), seeds)), axis=0) for x in faults)
        rows = ([x, *(f"{s:.1%}" for s in pair)] for x, pair in zip(faults, shares, strict=True))
        report("Simulated faults", ["fault", "named", "a sound sample accused"], rows)
        found = {n: np.array(list(pool.map(partial(false_share, n), seeds))) for n in (2, 3)}
        rows = ([n, *(mean_and_se(column, 3) for column in x.T)] for n, x in found.items())
        report("Technical replicates", ["runs of each sample", "FDP with block", "without"], rows)
    report("Real data", ["set", "outliers", "swaps", "duplicates"], real_data())


if __name__ == "__main__":
    main()
