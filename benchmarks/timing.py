"""Fair timing: contenders take turns, on one core."""

import os
import time
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

Name = TypeVar("Name", bound=Hashable)


@contextmanager
def one_core() -> Iterator[None]:
    """Threads and processes started inside are held to it too. Where the system has no affinity, nothing is held."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(allowed)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def seconds(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def in_turns(contenders: Mapping[Name, Callable[[], Any]], rounds: int) -> dict[Name, np.ndarray]:
    """Each contender's seconds in each round, after one round to warm up."""
    times = np.array([[seconds(work) for work in contenders.values()] for _ in range(rounds + 1)])
    return dict(zip(contenders, times[1:].T, strict=True))


def row(work: str, figures: np.ndarray | float, unit: str, target: str = "") -> dict[str, Any]:
    """A line of the table: the median over the rounds, and their range."""
    spread = [float(np.min(figures)), float(np.max(figures))] if np.size(figures) > 1 else None
    return {"work": work, "figure": float(np.median(figures)), "spread": spread, "unit": unit, "target": target}
