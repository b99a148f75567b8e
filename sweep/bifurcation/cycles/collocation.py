"""Solving for one periodic orbit near another.

With k free parameters, the periodic orbits near a given one form a surface of k dimensions. A `Chart` gives it
coordinates: the distances along k directions. Newton's method keeps the coordinates of its guess.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sweep.bifurcation.cycles import floquet
from sweep.bifurcation.cycles.orbit import Direction, Metric, PeriodicOrbit
from sweep_kernels.continuation.codes import interval_matrix
from sweep_kernels.lanes.kernel import Kernel

_COLLOCATION = Kernel("sweep_kernels.continuation.collocation:build", 1)
_ITERATIONS = 9
_MESH_ROUNDS = 8  # of fitting the mesh to an orbit and solving again
WELL_RESOLVED = 4.0  # times the tolerance: the error on a mesh that was fitted to the orbit, or to one near it
STABLE = 1 - 1e-9  # a smaller modulus is told from 1


@dataclass(frozen=True, eq=False)
class Cycle:
    """A solved orbit, with the directions in which its neighbours lie."""

    orbit: PeriodicOrbit
    tangents: tuple[Direction, ...]  # along each coordinate of the chart; on a branch or curve, the first is along it
    multipliers: np.ndarray  # without the trivial one

    @property
    def tangent(self) -> Direction:
        return self.tangents[0]

    @property
    def stable(self) -> bool:
        return bool((abs(self.multipliers) < STABLE).all())

    def reversed(self) -> "Cycle":
        return replace(self, tangents=(self.tangent * -1.0, *self.tangents[1:]))


class Chart:
    def __init__(self, orbit: PeriodicOrbit, metric: Metric, directions: Sequence[Direction]) -> None:
        self.orbit, self.metric, self.directions = orbit, metric, directions
        self.forced = orbit.field.drive is not None
        # Each interval's share in a change of period. Slow passages take it, so that spikes keep their length.
        steps = np.diff(orbit.closed, axis=1) / metric.states
        speeds = (np.sqrt(np.einsum("jki,jki->jk", steps, steps)).sum(axis=1) + 1e-300) / orbit.lengths
        weights = 1 / (1 + (speeds * orbit.duration / (speeds @ orbit.lengths)) ** 2)
        self.stretch = weights * orbit.duration / (weights @ orbit.lengths)

    @property
    def tangent(self) -> Direction:
        return self.directions[0]

    def predict(self, h: float) -> PeriodicOrbit:
        return self.moved(self.orbit, self.tangent, h)

    def moved(self, orbit: PeriodicOrbit, direction: Direction, h: float) -> PeriodicOrbit:
        tau = h * direction.period * orbit.duration / (self.stretch @ orbit.lengths)
        lengths = orbit.lengths * np.exp(self.stretch * tau) if tau else orbit.lengths
        nodes, p = orbit.nodes + h * direction.nodes, orbit.p + h * direction.p
        return PeriodicOrbit(orbit.coordinates, nodes, lengths, p, orbit.winding)

    def solve(self, guess: PeriodicOrbit, with_multipliers: bool = True) -> Cycle | None:
        run = _Run(self, guess, _ITERATIONS)
        if not run.converged:
            return None
        orbit, tangents = run.solution()
        return Cycle(orbit, tangents, run.multipliers(orbit) if with_multipliers else np.empty(0))

    def multipliers(self, orbit: PeriodicOrbit) -> np.ndarray:
        """Of an orbit as it stands, which need not solve the equations exactly."""
        return _Run(self, orbit, 0).multipliers(orbit)

    def responses(self, orbit: PeriodicOrbit) -> np.ndarray:
        """How each node answers a change at its interval's start, in the metric's units."""
        count, m, n = orbit.nodes.shape
        return _Run(self, orbit, 0).responses[..., :n].reshape(count, m, n, n)


class _Run:
    """One call of the kernel, and the arrays that it fills in."""

    def __init__(self, chart: Chart, guess: PeriodicOrbit, iterations: int) -> None:
        (count, m, n), k, metric = guess.nodes.shape, 1 + len(guess.p), chart.metric
        self.chart, self.guess = chart, guess
        self.nodes, self.scalars = guess.nodes.copy(), np.append(0.0, guess.p)
        self.intervals = np.array([guess.lengths, chart.stretch, guess.lengths])
        self.responses, self.sides = np.empty((count, m * n, n + k + 1)), np.empty((k, count, m, n))
        self.last = np.empty((n + k, n + 2 * k))
        borders = np.zeros((k, count * n + k))
        if iterations:
            if chart.forced:
                borders[0, count * n] = 1  # the forcing fixes the phase, and the period instead of it
            else:
                borders[0, :-k] = (guess.velocities * guess.lengths[:, None] / metric.states).ravel()  # x' . dx = 0
            for row, direction in zip(borders[1:], chart.directions, strict=True):
                row[:] = metric.dual(direction)
            borders[1:, -k] /= metric.scalars[0]  # the kernel has no unit for tau
        scale, columns = np.append(metric.states, metric.scalars[1:]), 3 * n + 2 * k
        problem = self.nodes, self.scalars, self.intervals, guess.winding, guess.scheme.table, scale, borders
        work = interval_matrix(m * n, n + k + 1), np.empty((2 * n + k, columns)), np.empty((count, n, columns))
        results = self.responses, self.sides, self.last
        self.converged = bool(_COLLOCATION(*guess.coordinates.tape.arrays, *problem, *results, *work, iterations))

    def solution(self) -> tuple[PeriodicOrbit, tuple[Direction, ...]]:
        chart, guess, n = self.chart, self.guess, self.nodes.shape[2]
        if absent := list(guess.coordinates.absent):
            self.nodes[..., absent] = self.sides[..., absent] = 0
        lengths = guess.lengths if chart.forced else guess.lengths * np.exp(chart.stretch * self.scalars[0])
        units = np.append(0 if chart.forced else (chart.stretch @ lengths) / lengths.sum(), chart.metric.scalars[1:])
        k = len(units)
        tangents = [Direction(self.sides[i] * chart.metric.states, self.last[n:, i - k] * units) for i in range(1, k)]
        return PeriodicOrbit(guess.coordinates, self.nodes, lengths, self.scalars[1:], guess.winding), tuple(tangents)

    def multipliers(self, orbit: PeriodicOrbit) -> np.ndarray:
        n = orbit.field.n
        if orbit.field.modes <= 1:
            return floquet.from_divergence(self.intervals[-1].sum())[: orbit.field.modes]
        flow = None if self.chart.forced else orbit.velocities / self.chart.metric.states
        return floquet.multipliers(self.responses[:, -n:, :n], flow)


def solve_in_place(guess: PeriodicOrbit) -> Cycle | None:
    """The cycle near a guess at the guess's own parameter values, on a mesh that is fitted to it."""
    for _ in range(_MESH_ROUNDS):
        cycle = Chart(guess, guess.metric(), [guess.fixing(1 + i) for i in range(len(guess.p))]).solve(guess)
        if cycle is None:
            return None
        orbit = cycle.orbit
        lengths = orbit.fitted_mesh()
        if orbit.errors.max() < WELL_RESOLVED and len(lengths) < 1.3 * len(orbit.lengths):
            return cycle
        guess = orbit.on_mesh(lengths)[0]
    return None
