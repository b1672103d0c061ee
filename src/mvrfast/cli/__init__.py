"""The `mvrfast` command."""

from mvrfast.cli._main import main

__all__ = ["main"]
