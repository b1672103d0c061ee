"""Made-up single cells: donors that differ, and a few genes that a treatment changes."""

import anndata
import numpy as np
import pandas as pd
from scipy import sparse


def single_cells(n_cells=960, n_genes=120, *, paired=False, n_donors=8, seed=0):
    """The first tenth of the genes are 6 times as high in treated T cells."""
    random = np.random.default_rng(seed)
    donor, kind = random.integers(n_donors, size=n_cells), random.integers(2, size=n_cells)
    treated = random.integers(2, size=n_cells) if paired else donor % 2
    means = random.lognormal(-1, 1, n_genes) * random.lognormal(0, 0.3, (n_donors, n_genes))[donor]
    means[(treated == 1) & (kind == 1), : n_genes // 10] *= 6
    obs = {
        "donor": pd.Categorical([f"d{k}" for k in donor]),
        "condition": pd.Categorical(np.array(["control", "treated"])[treated]),
        "cell_type": pd.Categorical(np.array(["B", "T"])[kind]),
        "age": 30 + 7 * donor % 11 + donor / 8,
        "mito": random.random(n_cells),
    }
    var = {"gene_symbols": [f"S{j}" for j in range(n_genes)]}
    return anndata.AnnData(
        sparse.csr_matrix(random.poisson(means).astype(np.float32)),
        pd.DataFrame(obs, [f"c{i}" for i in range(n_cells)]),
        pd.DataFrame(var, [f"g{j}" for j in range(n_genes)]),
    )


def naive_sums(data, by):
    """Samples by genes."""
    names = data.obs[by].astype(str).agg("_".join, axis=1)
    return data.to_df().astype(float).groupby(names).sum()
