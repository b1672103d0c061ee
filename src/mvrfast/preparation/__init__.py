"""What comes before a test: the scale, normalization and sample checks."""

from mvrfast.preparation._checks import SampleChecks

__all__ = ["SampleChecks"]
