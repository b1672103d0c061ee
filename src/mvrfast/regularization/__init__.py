"""Joint adaptive mean-variance regularization (Dazard and Rao 2012)."""

from mvrfast.regularization._fit import Regularization
from mvrfast.regularization._profile import Profile
from mvrfast.regularization._regularize import regularize
from mvrfast.regularization._stabilization import Stabilization

__all__ = ["Profile", "Regularization", "Stabilization", "regularize"]
