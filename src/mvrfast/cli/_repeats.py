"""Notices options that are given twice, of which click would keep the last without a word."""

import copy
from contextlib import suppress

import click

from mvrfast._support.errors import InputError, listed

# Repeating one of these asks for more than one run can give. Others may override a script's own.
_ONE_PER_RUN = {
    "contrast": "compare takes several",
    "term": "test each term in a run of its own",
    "dataset": "test in each matrix in a run of its own",
    "samples": "put all samples in one sheet",
    "split": "make one column that joins them",
}


def check_repeats(command: click.Command, arguments: list[str]) -> None:
    single = [
        option
        for option in command.params
        if isinstance(option, click.Option) and not (option.multiple or option.is_flag)
    ]
    collecting = click.Command(None, params=[copy.copy(param) for param in command.params])
    for original, param in zip(command.params, collecting.params, strict=True):
        param.multiple |= original in single
    given = {}
    # The command's own parser reports these.
    with suppress(click.UsageError):
        given = collecting.make_parser(click.Context(collecting)).parse_args(list(arguments))[0]
    for option in single:
        name, flag = str(option.name), option.opts[-1]
        values = [x if isinstance(x, str) else " ".join(map(str, x)) for x in given.get(name, ())]
        if len(set(values)) < 2:
            continue
        problem = f"{flag} is given more than once ({listed(values)})"
        if name in _ONE_PER_RUN:
            raise InputError(f"{problem}, but a run takes one; {_ONE_PER_RUN[name]}")
        click.echo(f"Warning: {problem}; the last holds", err=True)
