"""Makes a command's flags from the settings of its options."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from mvrfast._support.errors import counted
from mvrfast.batch import JobResult
from mvrfast.workflow._internal import Setting, settings_of

PATH = click.Path(path_type=Path)


# Older versions of click have no generic ParamType.
class _Numbers(click.ParamType):  # type: ignore[type-arg]
    name = "numbers"

    def __init__(self, kind: type) -> None:
        self.kind = kind

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> tuple[float, ...]:
        try:
            return tuple(self.kind(part) for part in value.split(","))
        except ValueError:
            kind = "whole numbers" if self.kind is int else "numbers"
            self.fail(f"{value!r} is not a list of {kind} separated by commas", param, ctx)


def parameters(options: type, without: Iterable[str] = ()) -> list[click.Parameter]:
    settings = settings_of(options).items()
    return [_parameter(name, setting) for name, setting in settings if name not in without]


def _parameter(name: str, setting: Setting) -> click.Parameter:
    if setting.positional:
        n_values = -1 if setting.repeated else 1
        return click.Argument(
            [name], type=_type(setting), metavar=setting.metavar, nargs=n_values, required=True
        )
    words = name.replace("_", "-")
    flags = [*filter(None, [setting.short]), f"--{words}" + f"/--no-{words}" * setting.negatable]
    if setting.kind is bool:
        return click.Option(flags, is_flag=True, default=setting.default, help=setting.help)
    how: dict[str, Any] = {"required": setting.required}
    if not setting.required and setting.default not in (None, ()):
        listing = setting.commas and ",".join(f"{number:g}" for number in setting.default)
        how["default"] = listing or setting.default
    return click.Option(
        flags,
        type=_type(setting),
        nargs=setting.n_values,
        multiple=setting.repeated,
        metavar=setting.metavar,
        help=setting.help,
        **how,
    )


def _type(setting: Setting) -> Any:
    if setting.commas:
        return _Numbers(setting.kind)
    if setting.choices:
        return click.Choice(setting.choices)
    if setting.least is not None:
        return click.IntRange(setting.least, setting.most)
    return PATH if setting.kind is Path else setting.kind


def ending(job: JobResult, n_ended: int, n_jobs: int) -> str:
    place = f"[{n_ended}/{n_jobs}] {job.name}"
    if job.status == "failed":
        return f"{place} failed: {job.reason}"
    tested = counted(job.n_tested or 0, "tested feature")
    return f"{place}: {job.n_significant:,} of {tested} significant."


def tell(message: str) -> None:
    click.echo(message, err=True)
