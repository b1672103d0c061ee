"""What all features together say of each one's effect: the null, the odds of a change, the list."""

from mvrfast.effects._false_calls import FalseCalls

__all__ = ["FalseCalls"]
