"""The observers, as callers ask for them. It imports none of their code, so that a cached kernel runs without numba."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sweep_kernels.observers.layout import Layout
from sweep_kernels.symbolic.expression import Expr, Vector

PEAKS = 32


@dataclass(frozen=True)
class Observer:
    module: str  # in this folder
    memory: tuple[tuple[str, int], ...]  # what it keeps between steps: each part's name and length
    options: tuple[Any, ...] = ()  # further arguments of the module's `members`
    interpolates: bool = True  # whether it reads the dense output
    forgets: tuple[str, ...] = ()  # the parts that are cleared when species change to logarithms

    @cached_property
    def layout(self) -> Layout:
        return Layout(**dict(self.memory))


def _parts(length: int, *names: str) -> tuple[tuple[str, int], ...]:
    return tuple((name, length) for name in names)


def sampling(condition: Expr | None = None, equality: bool = False) -> Observer:
    """The state at given times, and where `condition` = 0 (or, without `equality`, where it turns negative)."""
    return Observer("sampling", _parts(1, "samples", "events", "side", "begun"), (condition, equality))


def settling(n: int) -> Observer:
    """Ends the run when the orbit has all but stopped, or has closed."""
    each = _parts(n, "low", "high", "anchor", "normal", "peak", "checked")
    laps = _parts(1, "side", "anchored", "expiry", "speed", "period", "crossings", "laps", "closed")
    anchor = ("normal", "side", "expiry", "speed", "closed", "laps", "check")
    return Observer("settling", each + laps + _parts(1, "check", "calm", "longest"), forgets=anchor)


def survey(watched: Vector) -> Observer:
    """The extremes, integrals and local maxima of formulas in the model's states."""
    each = _parts(len(watched), "low", "high", "integral", "maxima", "swing", "extreme", "falling")
    return Observer("survey", each + _parts(PEAKS, "peaks"), (watched,))


def stretching(vectors: int) -> Observer:
    """Keeps tangent vectors orthonormal, and adds up the logarithms of their growth."""
    return Observer("stretching", _parts(vectors, "growth"), interpolates=False)


def extremes(watched: Vector) -> Observer:
    """The least and greatest value of formulas in the states and the time, when each is reached, and their integrals.

    `unresolved` is the largest error in the integral where cutting a step finer did not help, as at a pole.
    """
    parts = ("minimum", "time_of_minimum", "maximum", "time_of_maximum", "integral", "unresolved")
    return Observer("extremes", _parts(len(watched), *parts), (watched,))


def crossings(coordinates: Vector, forced: bool) -> Observer:
    """The latest returns to a Poincaré section: a plane in these coordinates, or a phase of the forcing."""
    memory = _parts(len(coordinates), "normal") + _parts(1, "level", "frequency", "count")
    return Observer("crossings", memory, (coordinates, forced))
