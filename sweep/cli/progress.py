"""Progress on standard error: a bar on a terminal, and occasional plain lines in a log."""

import sys
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from sweep.cli.output import note
from sweep.running import Progress, in_time

QUIET_SECONDS = 0.3  # quick work shows no bar, and never pays for importing Rich
FIRST_LINE_SECONDS, LAST_LINE_SECONDS = 2.0, 300.0  # the gap between log lines doubles from one to the other


@contextmanager
def progress_display(quiet: bool, unit: str = "points") -> Iterator[Progress | None]:
    """A callable to give (done, total, label), as often as is convenient; None when quiet."""
    display = _Display(unit)
    try:
        yield None if quiet else display.update
    finally:
        display.close()


class _Display:
    def __init__(self, unit: str) -> None:
        self.unit = unit
        self.terminal = sys.stderr.isatty()
        self.bar: Any = None
        self.work: tuple[str, int] | None = None

    def update(self, done: int, total: int, label: str) -> None:
        now = time.monotonic()
        if self.work != (label, total):
            self.close()
            self.work, self.at_start = (label, total), done
            self.history: deque[tuple[float, int]] = deque(maxlen=600)
            self.gap = FIRST_LINE_SECONDS
            self.due = now + (QUIET_SECONDS if self.terminal else self.gap)
        # The rate is that of the last ten minutes, from the first result on, so compilation does not count.
        if done != self.at_start and (not self.history or now - self.history[-1][0] >= 1):
            self.history.append((now, done))
        if done >= total:
            self.close()
        elif now >= self.due:
            text = f"{done:,} of {total:,} {self.unit}, {self._pace(now, done, total)}"
            if self.terminal:
                self._draw(done, total, label, text)
                self.due = now + 0.1
            else:
                note(f"{label}: {100 * done // total}%, {text}")
                self.gap = min(2 * self.gap, LAST_LINE_SECONDS)
                self.due = now + self.gap

    def _pace(self, now: float, done: int, total: int) -> str:
        if not self.history:
            return "starting"
        since, then = self.history[0]
        if done <= then or now <= since:
            return "working"
        rate = (done - then) / (now - since)
        return f"{rate:,.{0 if rate >= 10 else 2}f}/s, {in_time((total - done) / rate)} left"

    def _draw(self, done: int, total: int, label: str, text: str) -> None:
        with suppress(OSError):  # the terminal may have gone
            if self.bar is None:
                from rich import console, progress

                self.bar = progress.Progress(
                    progress.TextColumn("{task.description}", markup=False),
                    progress.BarColumn(bar_width=None),
                    progress.TextColumn("{task.fields[text]}", markup=False),
                    console=console.Console(stderr=True),
                    auto_refresh=False,
                    transient=True,
                    redirect_stdout=False,
                )
                self.task = self.bar.add_task(label, total=total, text=text)
                self.bar.start()
            self.bar.update(self.task, completed=done, text=text, refresh=True)

    def close(self) -> None:
        if self.bar is not None:
            with suppress(OSError):
                self.bar.stop()
            self.bar = None
