"""The names of the files in a folder of results."""

from mvrfast.io._internal import RECORD, REPORT

# Of a batch, or of the levels of a split.
SUMMARY = "summary.tsv"
RESULTS, TRANSFORMED = "results.tsv", "transformed.tsv"
NORMALIZED, SAMPLE_CHECKS, WORKBOOK = "normalized.tsv", "sample_checks.tsv", "results.xlsx"

# The layout "matrices". Its tables of contrasts and of notes are text in every format.
MATRIX_FORMATS = ("tsv", "parquet", "h5ad")
CONTRASTS, NOTE_CODES = "results-contrasts.tsv", "results-note_codes.tsv"
BY_CONTRAST = (
    *("effect", "se", "statistic", "pvalue", "qvalue", "significant", "score"),
    *("shrunk_effect", "local_fdr", "note"),
)


def matrix_file(name: str, kind: str) -> str:
    return f"results-{name}.{kind}"


def _matrix_files(kind: str) -> list[str]:
    if kind == "h5ad":
        return ["results.h5ad", "normalized.h5ad"]
    names = (*BY_CONTRAST, "features", "group_means", "group_counts")
    return [*(matrix_file(name, kind) for name in names), *["normalized.parquet"] * (kind != "tsv")]


MATRIX_FILES = (CONTRASTS, NOTE_CODES, *(x for kind in MATRIX_FORMATS for x in _matrix_files(kind)))
# A job may write these files, and figures.
JOB_OUTPUTS = (
    *(RECORD, RESULTS, TRANSFORMED, REPORT, NORMALIZED, SAMPLE_CHECKS, WORKBOOK),
    *MATRIX_FILES,
)
