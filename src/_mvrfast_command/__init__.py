"""Starts the `mvrfast` program. It lies outside the package, so that it runs before any import."""

import gc
import io
import os
import sys


def main() -> int:
    # Commands hold BLAS to one thread anyway, so its others need not start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and little garbage.
    gc.set_threshold(100_000)
    # A pipe on Windows has a code page, which lacks most letters that a sample's name may have.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        from mvrfast.cli import main as run

        return run()
    except KeyboardInterrupt:
        print("Error: interrupted", file=sys.stderr)
        return 1
    finally:
        # Python would else search all objects for garbage several times before it ends.
        gc.freeze()
