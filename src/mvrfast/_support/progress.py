"""Turns the `progress` option into a function that takes the share of work done."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from mvrfast._support.errors import counted
from mvrfast._support.types import Reporter
from mvrfast._support.validate import as_flag

_SECONDS_TO_JUDGE = 5.0


@dataclass(frozen=True)
class Progress:
    """Reports one stretch of a longer task."""

    report: Reporter | None = None
    start: float = 0.0
    width: float = 1.0

    def __call__(self, share: float) -> None:
        if self.report is not None:
            self.report(min(1.0, self.start + self.width * share))

    def split(self, *weights: float) -> list["Progress"]:
        """Divide this stretch into consecutive parts."""
        parts, start, total = [], self.start, sum(weights)
        for weight in weights:
            parts.append(Progress(self.report, start, self.width * weight / total))
            start += parts[-1].width
        return parts


SILENT = Progress()


@contextmanager
def tracking(progress: bool | Reporter, title: str) -> Iterator[Progress]:
    if callable(progress):
        yield Progress(progress)
        progress(1.0)
    elif as_flag("progress", progress):
        from tqdm import tqdm

        class Bar(tqdm):  # type: ignore[type-arg]
            # Its monitor would be a thread that outlives the call.
            monitor_interval = 0

        layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}"
        with Bar(desc=title, total=1000, bar_format=layout, leave=False, miniters=0) as bar:
            forecast = _Forecast(title)

            def show(share: float) -> None:
                forecast(share)
                bar.update(int(1000 * share) - bar.n)

            yield Progress(show)
    else:
        yield Progress(_Forecast(title))


class _Forecast:
    """Says once how long a step will take, if that is so long that an option may be mistaken.

    A step's parts differ in pace, so it goes by the faster of the last two stretches.
    """

    def __init__(self, title: str) -> None:
        self._title, self._said = title, False
        self._time, self._share, self._hours = time.monotonic(), 0.0, 0.0

    def __call__(self, share: float) -> None:
        elapsed, gained = time.monotonic() - self._time, share - self._share
        if self._said or elapsed < _SECONDS_TO_JUDGE or gained <= 0:
            return
        self._time, self._share = self._time + elapsed, share
        before, self._hours = self._hours, elapsed * (1 - share) / gained / 3600
        if (hours := min(before, self._hours)) >= 1:
            self._said = True
            left = (
                counted(round(hours), "hour") if hours < 48 else counted(round(hours / 24), "day")
            )
            logging.getLogger("mvrfast").warning(
                "At this pace, the step %r needs about %s more. Ctrl-C stops it.", self._title, left
            )
