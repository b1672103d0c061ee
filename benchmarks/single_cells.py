"""pseudobulk on an h5ad file of a million cells, against reading that file with anndata."""

import argparse
import hashlib
import itertools
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from _common import cold, peak_megabytes, print_machine, silence, timed
from _peers import has_module, import_anndata
from _record import report
from scipy import sparse

import mvrfast as mf

N_GENES, N_DONORS, N_TYPES, N_DISTINCT = 20_000, 50, 10, 10_000
BY = ["donor", "cell_type"]
AT_ONCE = 1 << 21


def distinct_cells(n_seen: int) -> sparse.csr_matrix:
    """The file repeats these, each with about `n_seen` genes. gzip does not look that far back."""
    random = np.random.default_rng(0)
    weights = random.lognormal(0, 1.5, N_GENES)
    genes = random.choice(N_GENES, N_DISTINCT * n_seen, p=weights / weights.sum())
    reads = random.geometric(0.6, len(genes)).astype(np.float32)
    places = np.repeat(np.arange(N_DISTINCT), n_seen), genes
    return sparse.csr_matrix((reads, places), (N_DISTINCT, N_GENES))


def labels(n_cells: int) -> pd.DataFrame:
    """In random order, which is the hardest for the cache."""
    random = np.random.default_rng(1)
    donors, types = (random.integers(n, size=n_cells) for n in (N_DONORS, N_TYPES))
    obs = {
        "donor": pd.Categorical.from_codes(donors, [f"d{k:02}" for k in range(N_DONORS)]),
        "cell_type": pd.Categorical.from_codes(types, [f"t{k}" for k in range(N_TYPES)]),
        "condition": pd.Categorical.from_codes(donors % 2, ["control", "treated"]),
        "mito": random.random(n_cells),
    }
    return pd.DataFrame(obs, [f"cell{i}" for i in range(n_cells)])


def write(path: Path, n_cells: int, n_seen: int, form: str, compression: str | None) -> int:
    anndata = import_anndata()
    X = sparse.vstack([distinct_cells(n_seen)] * (n_cells // N_DISTINCT), "csr").asformat(form)
    how = {"compression": compression, "compression_opts": 1 if compression else None}
    anndata.AnnData(X, labels(n_cells)).write_h5ad(path, **how)
    return X.nnz


def expected(n_cells: int, n_seen: int) -> np.ndarray:
    sums = labels(n_cells).groupby(BY, observed=True).ngroup().to_numpy()
    members = sparse.csr_matrix((np.ones(n_cells), (sums, np.arange(n_cells) % N_DISTINCT)))
    return (members @ distinct_cells(n_seen)).toarray()


def read_whole(path: Path) -> tuple[float, float]:
    anndata = import_anndata()
    return timed(lambda: anndata.read_h5ad(path).shape, 2)[0], peak_megabytes()


def read_parts(path: Path) -> float:
    """The least that any reader must do: h5py hands over the values, and nothing keeps them."""
    import h5py

    def read() -> None:
        with h5py.File(path) as file:
            for array in (file["X/data"], file["X/indices"]):
                for start in range(0, len(array), AT_ONCE):
                    array[start : start + AT_ONCE]

    return timed(read, 2)[0]


def checksum(path: Path) -> float:
    """pseudobulk takes it on its second thread, and cannot end sooner."""
    with path.open("rb") as file:
        return timed(lambda: hashlib.file_digest(file, "sha256"))[0]


def summed(path: Path) -> tuple[float, float, np.ndarray]:
    """The memory is the whole process's, with its libraries."""
    import_anndata()  # The peer's import is not timed either.
    first = timed(lambda: mf.pseudobulk(path, BY).X.shape)[0]
    second, table = timed(lambda: mf.pseudobulk(path, BY))
    return min(first, second), peak_megabytes() - table.X.nbytes / 1e6, table.X


def measure(n_cells: int, n_seen: int, form: str, compression: str | None) -> list[object]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "cells.h5ad")
        n_values = cold(write, path, n_cells, n_seen, form, compression)
        size = path.stat().st_size / 1e9
        (theirs, their_peak), bare = cold(read_whole, path), cold(read_parts, path)
        (ours, beyond, sums), hashing = cold(summed, path), checksum(path)
    return [
        *(form.upper(), compression or "none", f"{n_values / 1e6:.0f}", f"{size:.1f}"),
        *(f"{ours:.2f}", f"{theirs:.2f}", f"{theirs / ours:.2f}", f"{bare:.2f}"),
        f"{hashing:.2f}",
        *(f"{beyond:,.0f}", f"{their_peak:,.0f}"),
        f"{np.abs(sums - expected(n_cells, n_seen)).max():g}",
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=1_000_000, help="a multiple of 10,000")
    parser.add_argument("--genes-seen", type=int, default=400, help="in each cell")
    parser.add_argument("--no-gzip", action="store_true", help="those files take minutes to make")
    asked = parser.parse_args()
    silence()
    print_machine()
    if has_module("anndata", "anndata"):
        header = ["matrix", "compression", "million values", "GB", "pseudobulk s", "read_h5ad s"]
        header += ["speed against it", "h5py alone s", "SHA-256 alone s"]
        header += ["MB beyond the result", "read_h5ad MB"]
        cases = itertools.product(("csr", "csc"), (None,) if asked.no_gzip else (None, "gzip"))
        rows = (measure(asked.cells, asked.genes_seen, *case) for case in cases)
        title = f"Summing {asked.cells:,} cells into {N_DONORS * N_TYPES} samples, on two threads"
        report(title, [*header, "largest error"], rows, keys=2)
