"""Runs the speed benchmarks into one JSON file, compares two such files, or draws one."""

import argparse
import json
import os
import platform
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from _common import print_table, processor
from _peers import r_version
from _record import VARIABLE

import mvrfast as mf

FORMAT_VERSION = 1
HERE = Path(__file__).parent
NAMES = (
    *(
        "fit",
        "kmeans",
        "peak",
        "dispersion",
        "resample",
        "testing",
        "variance_models",
        "dependence",
    ),
    *("reading", "single_cells", "saving", "interrupts", "scaling", "batch"),
    *("comparison_speed", "screens", "command"),
)
PACKAGES = ("mvrfast", "numpy", "scipy", "pandas", "matplotlib", "scikit-learn", "faiss-cpu")
Run = dict[str, Any]


def describe() -> Run:
    installed = {package.name: package.version for package in metadata.distributions()}
    versions = {"python": platform.python_version()}
    versions |= {name: installed.get(name) for name in PACKAGES}
    versions |= {f"R {name}": r_version(name) for name in ("base", "limma", "MVR")}
    machine = {
        "processor": processor(),
        "threads": mf.kernels.default_workers(),
        "instruction set": mf.kernels.instruction_set(),
        "memory GB": round(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGESIZE") / 1e9),
        "system": platform.platform(),
    }
    started = datetime.now(UTC).isoformat(timespec="seconds")
    return {"started": started, "machine": machine, "versions": versions}


def measure(names: list[str], output: Path, full_r: bool) -> int:
    """One process for each benchmark, one at a time. The file is rewritten after each."""
    run = {
        "format_version": FORMAT_VERSION,
        **describe(),
        "skipped": [],
        "failed": [],
        "tables": {},
    }
    try:
        output.write_text(json.dumps(run))
    except OSError as error:
        sys.exit(f"cannot write {output}: {error.strerror}")
    for name in names:
        with tempfile.NamedTemporaryFile("r") as lines:
            environment = os.environ | {VARIABLE: lines.name}
            flags = ["--full-r"] if full_r and name == "fit" else []
            command = [sys.executable, HERE / f"{name}.py", *flags]
            if subprocess.run(command, env=environment).returncode:
                run["failed"].append(name)
            for entry in map(json.loads, lines):
                if "skipped" in entry:
                    run["skipped"] = sorted({*run["skipped"], entry["skipped"]})
                else:
                    run["tables"][entry.pop("title")] = entry
        output.write_text(json.dumps(run, indent=1) + "\n")
    for what in ("skipped", "failed"):
        print(f"{what.capitalize()}: {', '.join(run[what]) or 'none'}")
    return 1 if run["failed"] else 0


def load(path: Path) -> Run:
    try:
        run = json.loads(path.read_text())
        version = run["format_version"]
    except (OSError, ValueError, LookupError, TypeError) as error:
        sys.exit(f"cannot read {path} as a run of the benchmarks: {error}")
    if version != FORMAT_VERSION or "tables" not in run:
        sys.exit(f"{path} is not a run of the benchmarks in format version {FORMAT_VERSION}")
    return run


def cells(run: Run) -> dict[tuple[str, str, str], Any]:
    return {
        (title, ", ".join(shown(row[key]) for key in table["keys"]), column): value
        for title, table in run["tables"].items()
        for row in table["rows"]
        for column, value in row.items()
        if column not in table["keys"] and value != ""
    }


def shown(value: object) -> str:
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def changes(old: Run, new: Run) -> Iterator[list[str]]:
    for part in ("machine", "versions"):
        for name, value in new[part].items():
            if old[part].get(name) != value:
                yield [part, "", name, shown(old[part].get(name)), shown(value), ""]
    for what in ("skipped", "failed"):
        if old.get(what) or new.get(what):
            yield [what, "", "", *(", ".join(run.get(what, [])) for run in (old, new)), ""]
    before, after = cells(old), cells(new)
    for place in before | after:
        a, b = before.get(place), after.get(place)
        ratio = f"{b / a:.2f}" if isinstance(a, float) and isinstance(b, float) and a else ""
        yield [*place, shown(a), shown(b), ratio]


def draw(run: Run, output: Path) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    if "A whole fit" not in run["tables"]:
        sys.exit("the chart needs a run with the benchmark 'fit'")
    rows = sorted(run["tables"]["A whole fit"]["rows"], key=lambda row: row["seconds"])
    names = [f"{row['task']}, {row['threads']:.0f} thread" for row in rows]
    names = [name + "s" * (row["threads"] > 1) for name, row in zip(names, rows, strict=True)]
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "", "font.size": 9}):
        figure = Figure((7.5, 0.9 + 0.3 * len(rows)), layout="constrained")
        ax = figure.subplots()
        for name, row in zip(names, rows, strict=True):
            colour = "#8c8c8c" if name.startswith(("R ", "limma")) else "#0072b2"
            ax.semilogx(row["seconds"], name, "o", color=colour)
            beside = {"xytext": (7, 0), "textcoords": "offset points", "va": "center"}
            ax.annotate(f"{row['seconds']:,g} s", (row["seconds"], name), **beside)
        ax.set(title="The proteomics data, 9,052 by 6", xlabel="seconds (logarithmic)")
        ax.margins(x=0.15, y=0.08)
        ax.grid(axis="y", color="0.92")
        ax.spines[["top", "right"]].set_visible(False)
        figure.savefig(output, metadata={"Date": None, "Creator": None})


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(NAMES)}")
    action = parser.add_mutually_exclusive_group(required=True)
    action.add_argument("-o", "--output", type=Path, metavar="JSON", help="run NAMEs, or all")
    action.add_argument("--compare", type=Path, nargs=2, metavar=("OLD", "NEW"))
    action.add_argument("--chart", type=Path, nargs=2, metavar=("JSON", "PICTURE"))
    parser.add_argument("--full-r", action="store_true", help="time R MVR's whole fit, too")
    asked = parser.parse_args()
    if unknown := set(asked.names) - set(NAMES):
        parser.error(f"there is no benchmark {min(unknown)!r}; choose from {', '.join(NAMES)}")
    if asked.output:
        return measure(asked.names or list(NAMES), asked.output, asked.full_r)
    if asked.compare:
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
        header = ["table", "row", "figure", "old", "new", "new over old"]
        print_table(header, changes(*map(load, asked.compare)))
    else:
        draw(load(asked.chart[0]), asked.chart[1])
    return 0


if __name__ == "__main__":
    sys.exit(main())
