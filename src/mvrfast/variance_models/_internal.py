"""What the other packages may use, beside the public names. Programs may not rely on it."""

from mvrfast.variance_models._choice import VARIANCES
from mvrfast.variance_models._criteria import CRITERIA, CriterionName

__all__ = ["CRITERIA", "VARIANCES", "CriterionName"]
