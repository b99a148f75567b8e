"""Curves on which one function of the Floquet multipliers is zero.

The periodic orbits form a surface over the two parameters, and collocation solves for an orbit at any place on it.
That leaves one equation, the condition, in one unknown, the distance across the curve. The surface is smooth at a fold
of cycles too, so no larger system is needed for any kind of point.
"""

from abc import abstractmethod
from dataclasses import replace

import numpy as np

from sweep.bifurcation.cycle_curves.curve import CurveSystem
from sweep.bifurcation.cycles.collocation import Chart, Cycle
from sweep.bifurcation.cycles.orbit import Direction, Metric, PeriodicOrbit
from sweep.bifurcation.cycles.system import OrbitStep

DIFFERENCE = 1e-6  # the step of a difference quotient: the multipliers have twelve digits, or seven on a hard orbit
ON_CURVE = 2e-8  # the last correction across the curve
ITERATIONS = 6


class MultiplierCurve(CurveSystem):
    """The second tangent of its cycles crosses the curve, and raises the condition by 1."""

    offset = 0.0  # the value of the condition that is followed, where zero itself would be singular

    @abstractmethod
    def condition(self, multipliers: np.ndarray) -> float: ...

    def place(self, cycle: Cycle) -> np.ndarray:
        return cycle.orbit.p - self.offset * cycle.tangents[1].p

    def chart(self, orbit: PeriodicOrbit, tangents: list[Direction], metric: Metric) -> Chart:
        along = metric.unit(tangents[0])
        return Chart(orbit, metric, [along, metric.unit(tangents[1] + along * -metric.product(along, tangents[1]))])

    def solve(self, step: OrbitStep, h: float) -> Cycle | None:
        return self._correct(step.chart, step.chart.predict(h))

    def start(self, cycle: Cycle, held: int) -> Cycle | None:
        orbit, (across,) = cycle.orbit.on_mesh(cycle.orbit.fitted_mesh(), cycle.tangent)
        metric = orbit.metric()
        across = metric.unit(across)
        chart = Chart(orbit, metric, [orbit.fixing(1 + held), across])
        value = self.condition(chart.multipliers(orbit))
        return self._correct(chart, chart.moved(orbit, across, self.offset / self._slope(chart, orbit, value, across)))

    def _slope(self, chart: Chart, orbit: PeriodicOrbit, value: float, direction: Direction) -> np.float64:
        h = DIFFERENCE / np.float64(chart.metric.length(direction))
        return (self.condition(chart.multipliers(chart.moved(orbit, direction, float(h)))) - value) / h

    def _correct(self, chart: Chart, guess: PeriodicOrbit) -> Cycle | None:
        previous = np.inf
        for _ in range(ITERATIONS):
            if (cycle := chart.solve(guess)) is None:
                return None
            (along, across), value = cycle.tangents, self.condition(cycle.multipliers)
            across = across * (1 / self._slope(chart, cycle.orbit, value, across))
            change = abs(value - self.offset) * chart.metric.length(across)
            # The multipliers of a hard orbit are noisy, so a small correction that no longer shrinks is the last.
            if change < ON_CURVE or 0.5 * previous < change < 100 * ON_CURVE:
                along = along + across * -self._slope(chart, cycle.orbit, value, along)
                return replace(cycle, tangents=(chart.metric.unit(along), across))
            if not change < min(previous, self.longest):
                return None
            guess, previous = chart.moved(cycle.orbit, across, self.offset - value), change
        return None
