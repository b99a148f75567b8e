"""Running the time loop over a tile, and handing points that turn stiff or very rare on to a second kernel."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sweep.measures.measure import Points, Settings
from sweep_kernels import status
from sweep_kernels.integration import problem as fields
from sweep_kernels.integration.problem import ABSENT, SPECIES, Problem, in_logarithms, with_tangents
from sweep_kernels.lanes.kernel import Kernel
from sweep_kernels.lanes.machine import register_width
from sweep_kernels.observers.layout import Layout
from sweep_kernels.symbolic.expression import evaluate
from sweep_kernels.symbolic.system import System

PerPoint = float | np.ndarray

NO_TIMES, NO_OUTPUT = np.empty(0), np.empty((0, 0, 0))
TIGHT = 1e-7  # below this tolerance, `auto` takes the method of order 8


@dataclass(frozen=True)
class Watch:
    """An observer of sweep_kernels.observers, and its memory for every point of a tile."""

    observer: str = "nothing"
    options: tuple[Any, ...] = ()
    layout: Layout = field(default_factory=Layout)
    memory: np.ndarray | None = None  # (point, layout.size)
    tangents: np.ndarray | None = None  # (point, vector, state), which are integrated too
    times: np.ndarray = field(default_factory=lambda: NO_TIMES)
    out: np.ndarray = field(default_factory=lambda: NO_OUTPUT)
    forgets: tuple[str, ...] = ()  # the memory that loses its meaning when the variables change

    def __getitem__(self, name: str) -> np.ndarray:
        assert self.memory is not None
        return self.memory[:, self.layout.slices[name]]


@dataclass(frozen=True)
class Orbits:
    """Where each trajectory of a tile has got to."""

    points: Points
    stop: np.ndarray
    x: np.ndarray  # (point, variable)
    records: np.ndarray  # (point, field)
    second: np.ndarray  # whether the point is in the second kernel, where species are logarithms

    @property
    def time(self) -> np.ndarray:
        return self.records[:, fields.TIME]

    @property
    def steps(self) -> np.ndarray:
        return self.records[:, fields.STEPS]

    def inputs(self, which: np.ndarray) -> list[np.ndarray]:
        return [each[which] if np.ndim(each) else each for each in self.points.inputs()]


class Integrator:
    """`auto` changes method after `patience` stiff steps. A state above `ceiling` has diverged."""

    def __init__(
        self, system: System, settings: Settings, width: int | None = None, patience: float = 20, ceiling: float = 1e300
    ) -> None:
        self.system, self.settings, self.nonnegative = system, settings, settings.domain == "nonnegative"
        self.problem = Problem.of(self.system, self.nonnegative)
        self.species = np.array([kind == SPECIES for kind in self.problem.kinds])
        self.width, self.method, self.ceiling = width, settings.method, ceiling
        self.patience = patience if self.method == "auto" else np.inf
        self._kernels: dict[tuple[Any, ...], Kernel] = {}

    def _kernel(self, watch: Watch, second: bool) -> Kernel:
        vectors = 0 if watch.tangents is None else watch.tangents.shape[1]
        key = (watch.observer, watch.options, vectors, second)
        if key not in self._kernels:
            problem, method = with_tangents(self.problem, vectors), self.method
            if method == "auto":
                # The fastest Lyapunov exponent needs short steps anyway, so a whole spectrum stays explicit.
                tight = watch.observer == "nothing" and (self.settings.rtol or 1) < TIGHT
                method = "rosenbrock" if second and vectors < 2 else "dop853" if tight else "dopri5"
            elif method == "rosenbrock" and vectors > 1:
                method = "dopri5"
            # Two registers in flight hide the latency of a small model; a large one has parallel work of its own.
            width = self.width or register_width() * (2 if problem.n <= 8 else 1)
            self._kernels[key] = Kernel(
                "sweep_kernels.integration.time_loop:build",
                width,
                problem=in_logarithms(problem, self.system) if second else problem,
                method=method,
                nonnegative=self.nonnegative,
                observer=watch.observer,
                options=watch.options,
                memory=watch.layout.size,
            )
        return self._kernels[key]

    def start(self, points: Points, stop: np.ndarray) -> Orbits:
        x = np.empty((points.count, self.system.n))
        x[:] = evaluate(self.system.start, p=points.inputs()).T
        records = np.zeros((points.count, fields.FIELDS))
        records[:, fields.POINT], records[:, fields.STEP] = np.arange(points.count), self.settings.dt or 0
        orbits = Orbits(points, stop, x, records, np.zeros(points.count, dtype=bool))
        if self.method == "rosenbrock":
            self._hand_over(orbits, np.arange(points.count))
        return orbits

    def _hand_over(self, orbits: Orbits, which: np.ndarray) -> None:
        x = orbits.x[which]
        with np.errstate(all="ignore"):
            orbits.x[which] = np.where(self.species, np.maximum(np.log(abs(x)), ABSENT), x)
        orbits.second[which] = True
        orbits.records[which, fields.LAST_EXCESS] = 0

    def states(self, orbits: Orbits, which: np.ndarray) -> np.ndarray:
        """(point, state)"""
        x, logarithms = orbits.x[which], orbits.second[which, None] & self.species
        if not logarithms.any():
            return x
        signs = np.where(evaluate(self.system.start, p=orbits.inputs(which)).T < 0, -1, 1)
        with np.errstate(all="ignore"):
            return np.where(logarithms, signs * np.exp(x) + 0.0, x)

    def advance(
        self,
        orbits: Orbits,
        which: np.ndarray,
        watch: Watch,
        end: PerPoint,
        budget: PerPoint,
        rtol: float | None = None,
    ) -> np.ndarray:
        """Take the points `which` on to the time `end`, or to `budget` steps in all, and give their outcomes."""
        records = orbits.records
        records[which, fields.END], records[which, fields.BUDGET] = end, budget
        explicit = which[~orbits.second[which]]
        self._march(orbits, explicit, watch, False, rtol)
        onward = (status.STIFF, status.UNDERFLOW) + (status.NO_CONVERGENCE,) * (self.method == "auto")
        moving = explicit[np.isin(records[explicit, fields.OUTCOME], onward)]
        self._hand_over(orbits, moving)
        records[moving, fields.STEP] = 0
        for name in watch.forgets:
            watch[name][moving] = 0
        self._march(orbits, which[orbits.second[which]], watch, True, rtol)
        return records[which, fields.OUTCOME].astype(np.uint8)

    def _march(self, orbits: Orbits, which: np.ndarray, watch: Watch, second: bool, rtol: float | None) -> None:
        if len(which) == 0:
            return
        parts = [orbits.records, orbits.x]
        parts += [each.reshape(len(each), -1) for each in (watch.tangents, watch.memory) if each is not None]
        records = np.concatenate([part[which] for part in parts], axis=1)
        records[:, fields.OUTCOME] = 0
        settings, points = np.zeros(fields.SETTINGS), orbits.points
        settings[fields.RTOL], settings[fields.ATOL] = rtol or self.settings.rtol or 0, self.settings.atol or 0
        # Nothing in a state at rest foretells a smooth pulse, so a forced model is looked at this often at least.
        settings[fields.LONGEST_STEP] = np.inf if self.system.autonomous else (self.settings.t_end or np.inf) / 500
        settings[fields.PATIENCE], settings[fields.CEILING] = np.inf if second else self.patience, self.ceiling
        inputs = np.concatenate([points.base, settings]), np.array(points.varied, dtype=np.int64)
        values = np.ascontiguousarray(points.values, dtype=float)
        self._kernel(watch, second)(*inputs, values, records, watch.times, watch.out, orbits.stop)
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
