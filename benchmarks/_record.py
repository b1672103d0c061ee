"""Prints a speed benchmark's tables, and passes them on to run.py."""

import argparse
import json
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from _common import print_machine, print_table, silence

# Names the file to which run.py wants a line for each table and each absent peer.
VARIABLE = "MVRFAST_BENCHMARK_RECORD"


def report(
    title: str, header: Sequence[str], rows: Iterable[Sequence[object]], keys: int = 1
) -> None:
    """The first `keys` columns tell the rows apart."""
    kept = []

    def keep() -> Iterator[Sequence[object]]:
        for row in rows:
            kept.append(dict(zip(header, map(_plain, row), strict=True)))
            yield row

    print(f"## {title}\n")
    print_table(header, keep())
    _append({"title": title, "keys": list(header[:keys]), "rows": kept})


def skip(peer: str, reason: str = "it is not installed") -> None:
    print(f"Skipped {peer}: {reason}.\n", flush=True)
    _append({"skipped": peer})


def _plain(cell: object) -> float | str:
    text = str(cell)
    number = re.fullmatch(r"[-+]?\d+(,\d{3})*(\.\d+)?(e[-+]\d+)?", text)
    return float(text.replace(",", "")) if number else text


def _append(entry: dict[str, object]) -> None:
    if path := os.environ.get(VARIABLE):
        with open(path, "a") as file:  # noqa: PTH123
            file.write(json.dumps(entry) + "\n")


def report_chosen(
    description: str,
    tables: Mapping[str, tuple[list[str], Callable[[int], Iterable[Sequence[object]]]]],
) -> None:
    """Those that the command line names, or all. Each has a header, and rows for some runs."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("tables", nargs="*", help=f"of {', '.join(tables)}")
    parser.add_argument("--runs", type=int, default=100)
    asked = parser.parse_args()
    silence()
    print_machine()
    for name in asked.tables or tables:
        header, rows = tables[name]
        report(name, header, rows(asked.runs))
