"""Turns the `progress` option into a function that takes the share of work done."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from mvrfast._support.types import Reporter
from mvrfast._support.validate import as_flag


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
        parts, start = [], self.start
        for weight in weights:
            parts.append(Progress(self.report, start, self.width * weight / sum(weights)))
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
            yield Progress(lambda share: bar.update(int(1000 * share) - bar.n))
    else:
        yield Progress()
