"""Writes a made-up MaxQuant experiment beside this file: tumour and normal tissue of 6 patients."""

from pathlib import Path

import numpy as np
import pandas as pd

N_PROTEINS, N_CHANGED, N_ONE_GROUP, N_JUNK = 1500, 150, 8, 12
NOISY_SAMPLE, NOISY_FACTOR = "P4_tumour", 3.5


def main(folder: Path) -> None:
    random = np.random.default_rng(1)
    sheet = pd.DataFrame(
        [(f"P{n}_{group}", group, f"P{n}") for n in range(1, 7) for group in ("normal", "tumour")],
        columns=["sample", "group", "patient"],
    )
    tumour = (sheet.group == "tumour").to_numpy()
    n_rows = N_PROTEINS + 2 * N_JUNK

    # All on the log2 scale. Abundant proteins have more peptides, and are measured better.
    abundance = 22 + random.gamma(5, 0.9, n_rows)
    changed, only_tumour, only_normal = np.split(
        random.choice(N_PROTEINS, N_CHANGED + 2 * N_ONE_GROUP, replace=False),
        [N_CHANGED, N_CHANGED + N_ONE_GROUP],
    )
    peptides = 1 + random.poisson(2 ** (0.45 * (abundance - 21)) * random.gamma(4, 0.25, n_rows))
    sd = (0.18 + 0.35 / np.sqrt(peptides)) * np.sqrt(10 / random.chisquare(10, n_rows))
    effect = np.zeros(n_rows)
    sign = random.choice([1, -1], N_CHANGED, p=[0.6, 0.4])
    effect[changed] = sign * (0.4 + random.gamma(2, 0.4, N_CHANGED))

    patient = np.repeat(random.normal(0, 0.45, (n_rows, 6)), 2, axis=1)
    noise = sd[:, None] * random.standard_normal((n_rows, len(sheet)))
    noise[:, sheet["sample"] == NOISY_SAMPLE] *= NOISY_FACTOR
    loading = random.normal(0, 0.4, len(sheet))
    values = abundance[:, None] + np.outer(effect, tumour) + patient + noise + loading

    # The fainter a value, the likelier that the instrument misses it.
    seen = values + random.logistic(0, 0.6, values.shape) > 24
    seen &= random.random(values.shape) > 0.01
    seen[np.ix_(only_tumour, ~tumour)] = seen[np.ix_(only_normal, tumour)] = False
    effect[only_tumour], effect[only_normal] = np.inf, -np.inf

    row = np.arange(n_rows)
    reverse, contaminant = row >= N_PROTEINS + N_JUNK, (row >= N_PROTEINS) & (row < n_rows - N_JUNK)
    real = row < N_PROTEINS
    prefixes = np.select([reverse, contaminant], ["REV__", "CON__"], "")
    ids = [f"{prefix}SIM{n:04}" for n, prefix in enumerate(prefixes, start=1)]
    genes = np.where(real, [f"FAKE{n + 1}" for n in row], "")
    intensities = np.where(seen, np.round(2**values, -2), 0).astype(np.int64)
    proteins = pd.DataFrame(
        {
            "Protein IDs": ids,
            "Majority protein IDs": ids,
            "Gene names": genes,
            "Razor + unique peptides": peptides,
            **{
                f"LFQ intensity {name}": intensities[:, i] for i, name in enumerate(sheet["sample"])
            },
            "Reverse": np.where(reverse, "+", ""),
            "Potential contaminant": np.where(contaminant, "+", ""),
        }
    )
    truth = pd.DataFrame(
        {"id": ids, "gene": genes, "changed": (effect != 0).astype(int), "effect": effect.round(3)}
    )
    proteins.to_csv(folder / "proteinGroups.txt", sep="\t", index=False)
    sheet.to_csv(folder / "samples.csv", index=False)
    truth[real].to_csv(folder / "truth.tsv", sep="\t", index=False)


if __name__ == "__main__":
    main(Path(__file__).parent)
