"""How a scan is run. Nothing here changes its results."""

import math
import numbers
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from sweep.errors import InputError
from sweep.notebook import NotebookBar, in_notebook

Progress = Callable[[int, int, str], None]  # done, total, and a label such as the file's name

_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
    **dict.fromkeys(("d", "day", "days"), 86400),
}
_TERM = r"(\d+(?:\.\d*)?|\.\d+)\s*([a-z]+)\s*"


@dataclass(frozen=True)
class RunOptions:
    jobs: int | None = None
    scheduler: Any = None  # an address, or a distributed.Client
    time_limit: str | float | None = None
    progress: Progress | None = None
    mix_numerics: bool = False
    retry_lost: bool = False

    def __post_init__(self) -> None:
        check_jobs(self.jobs)
        read_duration(self.time_limit)
        object.__setattr__(self, "progress", choose_progress(self.progress))


def choose_progress(progress: Progress | None) -> Progress | None:
    """The user's own callback; otherwise a bar in a notebook, and nothing elsewhere."""
    if progress is not None and not callable(progress):
        raise InputError(f"`progress` takes a function of (done, total, label), not {progress!r}.")
    return NotebookBar() if progress is None and in_notebook() else progress


def check_jobs(jobs: int | None) -> int | None:
    if jobs is not None and (isinstance(jobs, bool) or not isinstance(jobs, numbers.Integral) or jobs < 1):
        raise InputError(f"--jobs must be a whole number from 1 up, not {jobs!r}. Leave it out to use every core.")
    return jobs


def choose_jobs(jobs: int | None) -> int:
    """As asked; otherwise the cores that CPU affinity, the container and SLURM allow."""
    check_jobs(jobs)
    if jobs is not None:
        return min(int(jobs), 8 * (os.cpu_count() or 1))  # further threads would only use memory
    from joblib import cpu_count

    granted = os.environ.get("SLURM_CPUS_PER_TASK", "")
    return min(cpu_count(), int(granted)) if granted.isdecimal() and int(granted) > 0 else cpu_count()


def read_duration(given: str | float | None) -> float:
    """Seconds, from a number of them, "8h", "1h 30m" or SLURM's "1-08:00:00". No limit is infinity."""
    if given is None:
        return math.inf
    text = str(given).strip().lower()
    terms = re.findall(_TERM, text) if len(text) < 60 and re.fullmatch(f"(?:{_TERM})+", text) else []
    if clock := re.fullmatch(r"(?:(\d+)-)?(\d+):([0-5]\d):([0-5]\d)", text):
        terms = list(zip(clock.groups("0"), "dhms", strict=True))
    try:
        seconds = sum(float(count) * _SECONDS[unit] for count, unit in terms) if terms else float(text)
    except (KeyError, ValueError):
        seconds = math.nan
    if not seconds > 0:
        raise InputError(
            f"Cannot read the time limit '{given}'. Give a positive time such as 90s, 45m, 8h or 08:00:00."
        )
    return seconds


def in_time(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.1f} {unit}"
    return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"
