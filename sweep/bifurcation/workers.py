"""Independent pieces of a diagram on several cores. They are mostly Python, so each gets a process."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from sweep.running import Progress

Result = TypeVar("Result")


@dataclass
class Workers:
    jobs: int = 1
    progress: Progress | None = None
    done: int = 0

    def run(self, function: Callable[..., Result], tasks: Sequence[tuple[Any, ...]], label: str) -> list[Result]:
        """The results in the order of the tasks. They do not depend on `jobs`."""
        finished: Iterable[Result] = (function(*arguments) for arguments in tasks)
        if min(self.jobs, len(tasks)) > 1:
            from joblib import Parallel, delayed

            pool = Parallel(self.jobs, backend="loky", batch_size=1, max_nbytes=None, return_as="generator")
            finished = pool(delayed(_quietly)(function, arguments) for arguments in tasks)
        results, total = [], self.done + len(tasks) + 1  # how much is left is not known, but something is
        for result in finished:
            results.append(result)
            self.done += 1
            if self.progress is not None:
                self.progress(self.done, total, label)
        return results

    def finish(self) -> None:
        if self.progress is not None and self.done:
            self.progress(self.done, self.done, "regions")


def _quietly(function: Callable[..., Result], arguments: tuple[Any, ...]) -> Result:
    with np.errstate(all="ignore"):
        return function(*arguments)
