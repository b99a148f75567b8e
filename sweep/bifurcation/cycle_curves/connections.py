"""Curves of homoclinic and heteroclinic orbits: cycles of a period so long that it no longer moves the parameters.

Each step keeps the period. Between steps it is lengthened or shortened, as the saddle's rates change.
"""

from dataclasses import replace

import numpy as np

from sweep.bifurcation import spectra
from sweep.bifurcation.cycle_curves.curve import CurveSystem
from sweep.bifurcation.cycles import connections
from sweep.bifurcation.cycles.collocation import Chart, Cycle
from sweep.bifurcation.cycles.connections import Passage
from sweep.bifurcation.cycles.orbit import Direction, Metric, PeriodicOrbit
from sweep.bifurcation.cycles.system import OrbitStep, OrbitTrace

# A period is long enough if the orbit comes this near the saddle, relative to its size, and if an e-fold change of it
# would move the parameters by no more than this part of the box. Their error is then about a tenth of that.
NEAR_ENOUGH, STILL_ENOUGH = 1e-4, 1e-6
SLACK = 30.0  # the factor by which a step may spoil both, and by which both are bettered before the period is cut
STRETCH, MOST_STRETCHES = 0.08, 6  # a change in the period's logarithm, and how many are made between two steps
AT_FOLD = 1e-2  # of the orbit's size: the distance from the saddle to the equilibrium with which it is about to merge
AT_REST = 2e-5  # of the box, over three steps
AT_HOPF = 1e-2  # the damping of a saddle-focus, relative to its frequency, that takes too many turns to follow


class Homoclinics(CurveSystem):
    """The second tangent of its cycles raises the period's logarithm by 1."""

    type = "homoclinic"

    def start(self, cycle: Cycle, held: int) -> Cycle | None:
        orbit = cycle.orbit.on_mesh(cycle.orbit.fitted_mesh())[0]
        return self._correct(Chart(orbit, orbit.metric(), [orbit.fixing(1 + held), orbit.fixing(0)]), orbit)

    def chart(self, orbit: PeriodicOrbit, tangents: list[Direction], metric: Metric) -> Chart:
        cycle = Cycle(orbit, tuple(tangents), np.empty(0))
        chart = Chart(orbit, metric, [metric.unit(cycle.tangent), orbit.fixing(0)])
        for stretches in range(MOST_STRETCHES):
            shortfall = self._shortfall(cycle)
            if shortfall < 1 and (stretches or shortfall > 1 / SLACK):
                break
            guess = chart.moved(cycle.orbit, cycle.tangents[1], STRETCH if shortfall >= 1 else -STRETCH)
            if (solved := self._correct(chart, guess)) is None:
                break
            orbit, tangents = solved.orbit.on_mesh(solved.orbit.fitted_mesh(), *solved.tangents)
            cycle = replace(solved, orbit=orbit, tangents=tuple(tangents))
            chart = Chart(orbit, metric, [metric.unit(cycle.tangent), orbit.fixing(0)])
        return chart

    def solve(self, step: OrbitStep, h: float) -> Cycle | None:
        return self._correct(step.chart, step.chart.predict(h))

    def own_strain(self, step: OrbitStep, cycle: Cycle) -> float:
        return super().own_strain(step, cycle) if self._shortfall(cycle) < SLACK else np.inf

    def own_ending(self, trace: OrbitTrace) -> str | None:
        (before, last), field = trace.points[-2:], self.field
        saddles = [cycle.orbit.remembered(connections.passages)[:1] for cycle in (before, last)]
        if not all(saddles):
            return None
        gaps = [_to_partner(saddle, cycle.orbit) for (saddle,), cycle in zip(saddles, (before, last), strict=True)]
        if gaps[1] < min(AT_FOLD, gaps[0]):
            # The gap closes in proportion to the distance along the curve.
            beyond = (last.orbit.p - before.orbit.p) * gaps[1] / (gaps[0] - gaps[1])
            if np.linalg.norm(beyond / self.widths) < AT_FOLD:
                self.limit = np.clip(last.orbit.p + beyond, field.low, field.high)
                return "fold"
        moved = np.linalg.norm((last.orbit.p - trace.points[-4:][0].orbit.p) / self.widths)
        if moved < AT_REST and _visits(last.orbit) > min(_visits(cycle.orbit) for cycle in trace.points):
            return "homoclinic"  # it has split in two, as at a figure of eight
        undamped = any(abs(value.real) < AT_HOPF * abs(value.imag) for value in saddles[1][0].leading)
        return "hopf" if undamped else None

    def _correct(self, chart: Chart, guess: PeriodicOrbit) -> Cycle | None:
        if (cycle := chart.solve(guess, with_multipliers=False)) is None:
            return None
        along, longer = cycle.tangents
        return replace(cycle, tangents=(chart.metric.unit(along), longer * (1 / np.float64(longer.period))))

    def _shortfall(self, cycle: Cycle) -> float:
        """Above 1 if the period is too short for the cycle to stand for the connection."""
        along, longer = (tangent.p / self.widths for tangent in cycle.tangents)
        drift = abs(along[0] * longer[1] - along[1] * longer[0]) / np.hypot(*along)  # across the curve
        passed = cycle.orbit.remembered(connections.passages)
        return max(passed[0].distance / NEAR_ENOUGH, float(drift) / STILL_ENOUGH) if passed else np.inf

    def _at_saddle(self, orbit: PeriodicOrbit) -> str | None:
        """It always is. But it ends where the orbit meets a saddle once more."""
        return "homoclinic" if _visits(orbit) > (1 if self.type == "homoclinic" else 2) else None


class Heteroclinics(Homoclinics):
    type = "heteroclinic"


def _visits(orbit: PeriodicOrbit) -> int:
    return sum(each.visits for each in orbit.remembered(connections.passages))


def _to_partner(saddle: Passage, orbit: PeriodicOrbit) -> float:
    """Along the slowest eigenvector, z' = rate z + bend z^2 has a second equilibrium at z = -rate / bend."""
    field = orbit.field
    values, vectors = np.linalg.eig(spectra.finite(field.balanced(saddle.u)))
    k = np.argmin(abs(values))
    if values[k].imag:
        return np.inf
    right, left = vectors[:, k].real * field.typical, np.linalg.pinv(vectors)[k].real / field.typical
    bend = left @ field.form(saddle.u[None], right[None], right[None])[0] / 2
    return float(abs(values[k].real / bend * right / connections.swings(orbit)).max())
