"""What the other packages may use, beside the public names. Programs may not rely on it."""

from mvrfast.variance_models._borrowing import BORROW_RULES, Borrowed, borrowed
from mvrfast.variance_models._choice import VARIANCES
from mvrfast.variance_models._collection import as_datasets
from mvrfast.variance_models._criteria import CRITERIA, CriterionName

__all__ = [
    "BORROW_RULES",
    "CRITERIA",
    "VARIANCES",
    "Borrowed",
    "CriterionName",
    "as_datasets",
    "borrowed",
]
