"""The criteria by which a branch or curve of cycles is known to have come to its end."""

from collections.abc import Sequence

import numpy as np

from sweep.bifurcation.cycles.collocation import Cycle
from sweep.bifurcation.cycles.line import Line
from sweep.bifurcation.cycles.orbit import Metric, PeriodicOrbit
from sweep.bifurcation.cycles.system import OrbitStep, OrbitTrace

NEGATIVE = 1e-6  # of a state's amplitude: below zero by more than the error of the mesh
VAST = 1e-2  # of the size at which an equilibrium counts as infinite
LOST = 16.0  # a species whose peak has fallen by this much in its logarithm, 1e-7, is absent
STILL = 1e-4  # of the tangent: the part of the parameters and the period in it, when only that species changes
LONG, ENDLESS = 20.0, 1e7  # times the shortest period on the branch
AT_PARENT = 2e-4  # the step at which a doubled cycle has met its parent. The parameter is off by about its square.


def leaves_domain(orbit: PeriodicOrbit) -> bool:
    if orbit.field.domain != "nonnegative" or (orbit.field.stays_positive and min(orbit.coordinates.signs) > 0):
        return False
    low, high = orbit.extremes
    return bool((low < -NEGATIVE * (high - low) - 1e-12 * high.max()).any())


def is_vast(orbit: PeriodicOrbit) -> bool:
    field = orbit.field
    return bool((abs(orbit.coordinates.real(orbit.bounds)) > VAST * field.far[: field.n]).any())


def lost_species(trace: OrbitTrace, peaks: np.ndarray) -> np.ndarray:
    """Which states have sunk over the whole cycle while nothing else changes, as at a branch point on a face."""
    cycle, metric = trace.points[-1], trace.steps[-1].chart.metric
    sunk = cycle.orbit.coordinates.logarithmic & (cycle.orbit.bounds[1] < peaks - LOST)
    return sunk & (abs(cycle.tangent.scalars / metric.scalars).max() < STILL)


def relative_size(orbit: PeriodicOrbit) -> float:
    return float(((orbit.bounds[1] - orbit.bounds[0]) / orbit.coordinates.typical).max())


def can_halve(orbit: PeriodicOrbit) -> bool:
    """Whether the orbit could be a doubled one. A lone multiplier is positive, so nothing doubles in the plane."""
    return orbit.field.modes > 1 and (orbit.subharmonic or 0) % 2 == 0


def from_parent(orbit: PeriodicOrbit, metric: Metric) -> float:
    """How far the orbit is from one of half its period, taken twice."""
    return float(np.sqrt(((orbit.shifted_by(0.5) / metric.states) ** 2).mean())) if can_halve(orbit) else np.inf


def passes_parent(step: OrbitStep, cycle: Cycle) -> bool:
    """Whether a step has passed through a period doubling, or landed on the parent cycle taken twice."""
    if not can_halve(cycle.orbit):
        return False
    before = step.chart.orbit.shifted_by(0.5) / step.chart.metric.states
    if (before**2).mean() > (5 * step.length) ** 2:
        return False
    after = cycle.orbit.shifted_by(0.5) / step.chart.metric.states
    return not (before * after).sum() > 0.2 * (before**2).sum()


def meets_parent(trace: OrbitTrace, h: float) -> bool:
    orbit = trace.points[-1].orbit
    return h < AT_PARENT and from_parent(orbit, orbit.metric()) < 5 * AT_PARENT


def blows_up_at_end(line: Line, cycles: Sequence[Cycle]) -> bool:
    """Whether the cycles, already a hundred times their first size, grow as a power of their distance from an end."""
    earlier, last = cycles[max(len(cycles) - 6, 0)].orbit, cycles[-1].orbit
    before, gap = (min(line.value(each) - line.low, line.high - line.value(each)) for each in (earlier, last))
    if not 0 < gap < min(before, 2e-4 * line.width):
        return False
    size, usual = last.amplitudes.max(), max(abs(cycles[0].orbit.extremes).max(), line.field.typical.max())
    return bool(size > 100 * usual and size > earlier.amplitudes.max() * (before / gap) ** 0.4)


def slows_down_at_end(line: Line, cycle: Cycle, shortest_period: float) -> bool:
    """Whether the period grows as a power of the small distance from an end, as when a rate falls to zero there."""
    if cycle.orbit.period < LONG * shortest_period or cycle.tangent.period <= 0:
        return False
    drift, value = cycle.tangent.p[line.free] / cycle.tangent.period, line.value(cycle.orbit)
    gap = value - line.low if drift < 0 else line.high - value
    return bool(abs(drift) / 3 < gap < 3 * abs(drift) < 3e-3 * line.width)
