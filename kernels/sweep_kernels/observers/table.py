"""The observers, as callers ask for them. It imports none of their code, so that a cached kernel runs without numba."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sweep_kernels.observers.layout import Layout
from sweep_kernels.symbolic.expression import Expr, Vector

PEAKS = 32

Angles = tuple[tuple[int, Expr], ...]  # the place of each angle among the variables, and its period as a formula in p


@dataclass(frozen=True)
class Observer:
    module: str  # in this folder
    memory: tuple[tuple[str, int], ...]  # what it keeps between steps: each part's name and length
    options: tuple[Any, ...] = ()  # further arguments of the module's `members`
    interpolates: bool = True  # whether it reads the dense output
    forgets: tuple[str, ...] = ()  # the parts that are cleared when species change to logarithms
    relative_tangents: bool = False  # where a species is a logarithm, its tangent is that of the logarithm too

    @cached_property
    def layout(self) -> Layout:
        return Layout(**dict(self.memory))


def _parts(length: int, *names: str) -> tuple[tuple[str, int], ...]:
    return tuple((name, length) for name in names)


def sampling(condition: Expr | None = None, equality: bool = False, inclusive: bool = False) -> Observer:
    """The state at given times, and where `condition` = 0 (or, without `equality`, where it turns negative)."""
    memory = _parts(1, "samples", "events", "sign", "side", "size", "begun")
    return Observer("sampling", memory, (condition, equality, inclusive))


def settling(n: int, angles: Angles, counters: tuple[int, ...], forced: bool) -> Observer:
    """Ends the run when the orbit has all but stopped, or has nearly returned. The `counters` are not looked at."""
    rest = _parts(n, "peak", "checked") + _parts(1, "calm", "check", "begun")
    section = _parts(n, "anchor", "normal", "weight") + _parts(1, "anchored", "expiry", "speed", "strobe", "flash")
    this_lap = _parts(n, "low", "high") + _parts(1, "crossings", "early", "all_crossings")
    last_lap = _parts(n, "lap_low", "lap_high") + _parts(1, "period", "gap", "lap_crossings", "laps")
    wanted = _parts(1, "near", "earliest", "retry")
    forgets = ("begun", "check", "normal", "expiry", "speed", "laps")
    return Observer(
        "settling", rest + section + this_lap + last_lap + wanted, (angles, counters, forced), True, forgets
    )


def pacing(angles: Angles) -> Observer:
    """Caps each point's steps, and turns its angles back by whole periods. It comes after those that read the step."""
    return Observer("pacing", _parts(1, "longest") + _parts(len(angles), "turns"), (angles,), interpolates=False)


def survey(watched: Vector, n: int, jumps: bool) -> Observer:
    """The extremes and integrals of formulas in the states, and the local maxima of the first `n`, the states."""
    turns = _parts(n, "maxima", "swing", "extreme", "falling", "first_trough") + _parts(1, "row")
    return Observer("survey", _parts(len(watched), "low", "high", "integral") + turns, (watched, jumps))


def rescaling(counters: tuple[int, ...]) -> Observer:
    """Keeps one tangent vector near unit length, and counts how often it has doubled."""
    return Observer("rescaling", _parts(1, "doublings"), (counters,), interpolates=False, relative_tangents=True)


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
