"""Running the time loop over a tile, and handing points that turn stiff or very rare on to other kernels."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sweep.solvers import choice
from sweep.solvers.options import DEFAULT_RTOL, SolverOptions
from sweep.solvers.points import Points
from sweep_kernels import status
from sweep_kernels.integration import problem as fields
from sweep_kernels.integration.methods import METHODS
from sweep_kernels.integration.problem import ABSENT, SPECIES, Problem
from sweep_kernels.integration.stepper import Request
from sweep_kernels.lanes.kernel import Kernel
from sweep_kernels.observers.table import Observer
from sweep_kernels.symbolic.expression import evaluate
from sweep_kernels.symbolic.system import System

PerPoint = float | np.ndarray

NO_TIMES, NO_OUTPUT = np.empty(0), np.empty((0, 0, 0))


@dataclass(frozen=True)
class Observation:
    """An observer, and its memory for every point of a tile. `observation["name"]` is one part of that memory."""

    observer: Observer
    memory: np.ndarray  # (point, observer.layout.size)
    # Of the observations in one run, at most one has tangents, and at most one has `times` and `out`.
    tangents: np.ndarray | None = None  # (point, vector, state), which are integrated too
    times: np.ndarray = field(default_factory=lambda: NO_TIMES)
    out: np.ndarray = field(default_factory=lambda: NO_OUTPUT)
    by: tuple[int, ...] = ()  # for derivatives by inputs: the place in p that each tangent belongs to

    @classmethod
    def of(cls, observer: Observer, count: int, **arrays: Any) -> "Observation":
        """With a cleared memory for `count` points."""
        return cls(observer, np.zeros((count, observer.layout.size)), **arrays)

    def __getitem__(self, name: str) -> np.ndarray:
        return self.memory[:, self.observer.layout.slices[name]]


@dataclass(frozen=True)
class Orbits:
    """Where each trajectory of a tile has got to."""

    points: Points
    stop: np.ndarray
    x: np.ndarray  # (point, variable)
    records: np.ndarray  # (point, field)
    stiff: np.ndarray  # whether the point has gone over to the method for stiff problems
    logarithmic: np.ndarray  # whether its species are held as logarithms

    @property
    def time(self) -> np.ndarray:
        return self.records[:, fields.TIME]

    @property
    def steps(self) -> np.ndarray:
        return self.records[:, fields.STEPS]

    def inputs(self, which: np.ndarray) -> list[np.ndarray]:
        return [each[which] if np.ndim(each) else each for each in self.points.inputs()]

    def copy(self) -> "Orbits":
        arrays = (self.x, self.records, self.stiff, self.logarithmic)
        return Orbits(self.points, self.stop, *(each.copy() for each in arrays))


class Integrator:
    """`auto` changes method after `patience` stiff steps. A state above `ceiling` has diverged."""

    def __init__(
        self,
        system: System,
        options: SolverOptions,
        domain: str,
        width: int | None = None,
        patience: float = 20,
        ceiling: float = 1e300,
    ) -> None:
        self.system, self.options, self.domain = system, options, domain
        self.problem = Problem.of(self.system, domain == "nonnegative")
        self.species = np.array([kind == SPECIES for kind in self.problem.kinds])
        self.width, self.method, self.ceiling = width, options.method, ceiling
        self._hands_over = self.method in ("auto", "taylor")
        self.patience = patience if self._hands_over else np.inf
        self._workload = choice.Workload.of(system.rhs)
        self._kernels: dict[tuple[Any, ...], Kernel] = {}

    def method_for(self, vectors: int = 0, stiff: bool = False) -> str:
        """The fastest Lyapunov exponent needs short steps anyway, so a whole spectrum stays explicit."""
        if stiff and vectors < 2:
            return "rosenbrock"
        if stiff or self.method == "auto":
            return choice.explicit_method(self._workload, self.options.rtol or DEFAULT_RTOL, vectors)
        return self.method

    def _kernel(
        self, observers: tuple[Observer, ...], tangents: tuple[int | None, ...], stiff: bool, logarithmic: bool
    ) -> Kernel:
        key = (observers, tangents, stiff, logarithmic)
        if key not in self._kernels:
            method = self.method_for(len(tangents), stiff)
            order = choice.taylor_order(self.options.rtol or DEFAULT_RTOL) if method == "taylor" else 0
            interpolated = any(observer.interpolates for observer in observers)
            self._kernels[key] = Kernel(
                "sweep_kernels.integration.time_loop:build",
                self.width or choice.lane_width(self.system.n * (1 + len(tangents))),
                system=self.system,
                tangents=tangents,
                logarithmic=logarithmic and bool(self.species.any()),
                request=Request(method, self.domain == "nonnegative", interpolated, order),
                observers=observers,
            )
        return self._kernels[key]

    def start(self, points: Points, stop: np.ndarray) -> Orbits:
        x = np.empty((points.count, self.system.n))
        x[:] = evaluate(self.system.start, p=points.inputs()).T
        records = np.zeros((points.count, fields.FIELDS))
        records[:, fields.POINT], records[:, fields.STEP] = np.arange(points.count), self.options.dt or 0
        orbits = Orbits(points, stop, x, records, np.zeros(points.count, bool), np.zeros(points.count, bool))
        if self.method != "auto" and METHODS[self.method].stiff:
            orbits.stiff[:] = True
            self.to_logarithms(orbits, np.arange(points.count))
        return orbits

    def to_logarithms(self, orbits: Orbits, which: np.ndarray) -> None:
        """Hold the species of these points as logarithms from now on."""
        which = which[~orbits.logarithmic[which]]
        x = orbits.x[which]
        with np.errstate(all="ignore"):
            orbits.x[which] = np.where(self.species, np.maximum(np.log(abs(x)), ABSENT), x)
        orbits.logarithmic[which] = True
        orbits.records[which, fields.LAST_EXCESS] = 0

    def states(self, orbits: Orbits, which: np.ndarray) -> np.ndarray:
        """(point, state)"""
        x, logarithms = orbits.x[which], orbits.logarithmic[which, None] & self.species
        if not logarithms.any():
            return x
        signs = np.where(evaluate(self.system.start, p=orbits.inputs(which)).T < 0, -1, 1)
        with np.errstate(all="ignore"):
            return np.where(logarithms, signs * np.exp(x) + 0.0, x)

    def advance(
        self,
        orbits: Orbits,
        which: np.ndarray,
        observations: Sequence[Observation],
        end: PerPoint,
        budget: PerPoint,
        rtol: float | None = None,
    ) -> np.ndarray:
        """Take the points `which` on to the time `end`, or to `budget` steps in all, and give their outcomes."""
        records = orbits.records
        records[which, fields.END], records[which, fields.BUDGET] = end, budget
        # A point moves one way only: from plain states to logarithms, and from there to the stiff method.
        for stiff, logarithmic in ((False, False), (False, True), (True, True)):
            group = which[(orbits.stiff[which] == stiff) & (orbits.logarithmic[which] == logarithmic)]
            self._march(orbits, group, observations, rtol)
            if len(group) and not stiff:
                self._hand_over(orbits, group, observations)
        return records[which, fields.OUTCOME].astype(np.uint8)

    def _hand_over(self, orbits: Orbits, which: np.ndarray, observations: Sequence[Observation]) -> None:
        """Prepare the points that have become very rare, or stiff, to go on in another kernel.

        The stiff method always takes species as logarithms: its long steps would carry a plain one through zero.
        """
        outcome = orbits.records[which, fields.OUTCOME]
        # A series ends where the solution stops being smooth, so a Taylor run that stalls is handed over too.
        stiff = np.isin(outcome, (status.STIFF, status.NO_CONVERGENCE)) & self._hands_over
        moving = which[stiff | (outcome == status.UNDERFLOW)]
        if len(moving) == 0:
            return
        changing = moving[~orbits.logarithmic[moving]]
        self.to_logarithms(orbits, changing)
        orbits.stiff[which[stiff]] = True
        orbits.records[moving, fields.STEP] = orbits.records[moving, fields.LAST_EXCESS] = 0
        for observation in observations:
            for name in observation.observer.forgets:
                observation[name][changing] = 0

    def _settings(self, stiff: bool, rtol: float | None) -> np.ndarray:
        """The numbers that follow the model's inputs in a kernel's `p`."""
        settings, options = np.zeros(fields.SETTINGS), self.options
        settings[fields.RTOL], settings[fields.ATOL] = rtol or options.rtol or 0, options.atol or 0
        settings[fields.LONGEST_STEP] = options.longest_step or np.inf
        settings[fields.PATIENCE], settings[fields.CEILING] = np.inf if stiff else self.patience, self.ceiling
        settings[fields.HANDICAP] = choice.stiff_handicap(self._workload, self.method_for(), options.rtol or 1)
        return settings

    def _march(
        self, orbits: Orbits, which: np.ndarray, observations: Sequence[Observation], rtol: float | None
    ) -> None:
        """One call of one kernel. The points `which` must be alike in being stiff, and in being logarithmic."""
        if len(which) == 0:
            return
        stiff, logarithmic = bool(orbits.stiff[which[0]]), bool(orbits.logarithmic[which[0]])
        tangents = [each.tangents for each in observations if each.tangents is not None]
        times, out = next(((each.times, each.out) for each in observations if each.out.size), (NO_TIMES, NO_OUTPUT))
        parts = [orbits.records, orbits.x, *(each.reshape(len(each), -1) for each in tangents)]
        parts += [each.memory for each in observations]
        records = np.concatenate([part[which] for part in parts], axis=1)
        records[:, fields.OUTCOME] = 0
        points = orbits.points
        inputs = np.concatenate([points.base, self._settings(stiff, rtol)]), np.array(points.varied, dtype=np.int64)
        values = np.ascontiguousarray(points.values, dtype=float)
        by = next((each.by for each in observations if each.by), (None,) * sum(each.shape[1] for each in tangents))
        kernel = self._kernel(tuple(each.observer for each in observations), by, stiff, logarithmic)
        kernel(*inputs, values, records, times, out, orbits.stop)
        for part, columns in zip(
            parts, np.split(records, np.cumsum([p.shape[1] for p in parts]), axis=1), strict=False
        ):
            part[which] = columns
        stalled = which[records[:, fields.OUTCOME] == status.NO_CONVERGENCE]
        if len(stalled):
            orbits.records[stalled, fields.OUTCOME] = self._cause(orbits, stalled)

    def _cause(self, orbits: Orbits, which: np.ndarray) -> np.ndarray:
        """Why the step shrank to nothing: the state runs off to infinity, the equations give NaN, or neither."""
        x, t, p = self.states(orbits, which).T, orbits.time[which], orbits.inputs(which)
        start = evaluate(self.system.start, p=p, t=[t])
        rate, first_rate = (evaluate(self.problem.rhs, x=at, p=p, t=[time]) for at, time in ((x, t), (start, 0 * t)))
        with np.errstate(all="ignore"):
            size, ahead = abs(start).max(axis=0) + 1, 1e-11 * t + 1e-30
            racing = (abs(x) > 1e4 * size) | (abs(rate) > 1e8 * (abs(first_rate).max(axis=0) + size / t))
            diverged = (racing & (x * rate > 0)).any(axis=0)
            finite = np.isfinite(evaluate(self.problem.rhs, x=x + ahead * rate, p=p, t=[t + ahead]) + rate).all(axis=0)
        return np.where(diverged, status.DIVERGED, np.where(finite, status.NO_CONVERGENCE, status.NOT_FINITE))
