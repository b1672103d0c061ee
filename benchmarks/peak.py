"""How near the k-means inner loop comes to the processor's single-precision peak, on one thread."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from _common import print_machine
from _record import report, skip

from mvrfast import _core

HERE = Path(__file__).parent
SOURCE = HERE.parent / "src/cpp"
TARGETS = {
    "avx2": ["-march=x86-64-v3"],
    "avx512": ["-march=x86-64-v4", "-mprefer-vector-width=512"],
}


def rows() -> Iterator[list[object]]:
    files = [HERE / "peak.cpp", SOURCE / "threads.cpp", SOURCE / "memory.cpp"]
    for name in _core.supported_instruction_sets()[:0:-1]:
        with tempfile.TemporaryDirectory() as folder:
            flags = ["-std=c++17", "-O3", "-ffp-contract=off", "-pthread", *TARGETS[name]]
            subprocess.run(["c++", *flags, f"-I{SOURCE}", *files, f"-o{folder}/peak"], check=True)
            printed = subprocess.check_output(f"{folder}/peak", text=True)
        for line in printed.splitlines():
            n_dims, ours, bare = map(float, line.split())
            yield [
                name,
                int(n_dims),
                f"{ours / 1e9:.0f}",
                f"{bare / 1e9:.0f}",
                f"{ours / bare:.0%}",
            ]


if __name__ == "__main__":
    print_machine()
    if shutil.which("c++"):
        header = ["instruction set", "dims", "GFLOP/s", "peak", "share"]
        report("The inner loop", header, rows(), keys=2)
    else:
        skip("a C++ compiler")
