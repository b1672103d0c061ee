"""Differential tests, their null distributions, and false discovery rates."""

from mvrfast.inference._adjust import adjust_pvalues
from mvrfast.inference._result import DifferentialResult
from mvrfast.inference._tests import ftest, ttest

__all__ = ["DifferentialResult", "adjust_pvalues", "ftest", "ttest"]
