"""The sizes past which a design is refused, before it is built. docs/screens.md lists them."""

from mvrfast._core import require_memory
from mvrfast._support.errors import InputError

_LIMITS = {"samples": 100_000, "levels": 20_000, "contrasts": 100_000}
# Samples times columns.
_MOST_DESIGN_CELLS = 500_000_000
_IN_PARTS = "analyse the experiment in parts, each with its controls, as --split does"


def check_limit(kind: str, size: int, subject: str, way_out: str = _IN_PARTS) -> None:
    if size > _LIMITS[kind]:
        raise InputError(
            f"{subject} {size:,} {kind}, and the limit is {_LIMITS[kind]:,}; {way_out}"
        )


def check_design(n_samples: int, n_columns: int, subject: str = "the design has") -> None:
    """`n_columns` are the levels of a factor, or the combinations of several."""
    check_limit("levels", n_columns, subject)
    if n_samples * n_columns > _MOST_DESIGN_CELLS:
        raise InputError(
            f"{subject} {n_columns:,} levels for {n_samples:,} samples, and the limit of their "
            f"product is {_MOST_DESIGN_CELLS:,}; {_IN_PARTS}"
        )
    require_memory("the design", 3 * 8.0 * n_samples * n_columns)
