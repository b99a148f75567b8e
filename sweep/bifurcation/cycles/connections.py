"""What a cycle becomes when its period grows without bound: an orbit that joins saddles, or passes through a fold.

A cycle that lingers for a time T beside a saddle differs from the connecting orbit by about exp(-rate x T), and so
does its parameter. So a cycle of long period stands for the connection, and a longer one tells its error.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sweep.bifurcation import spectra
from sweep.bifurcation.cycles.collocation import Chart, Cycle
from sweep.bifurcation.cycles.orbit import PeriodicOrbit
from sweep.bifurcation.equations import Equations
from sweep.bifurcation.field import Field

NEAR = 0.03  # of the orbit's size: an equilibrium this close lies on it
# The saddles of a heteroclinic cycle are approached at different rates, so one may still be this far off.
PASSED = 0.25
MOST_PASSAGES = 12  # of the places where it is slowest, that are looked at
SAME_STATE = 1e-5  # relative distance of two computations of one equilibrium
LONGER = 1.15  # the factor in the period over which the parameter is seen to have come to rest


@dataclass(frozen=True, eq=False)
class Passage:
    """A saddle that an orbit passes."""

    u: np.ndarray
    distance: float  # relative to the orbit's size
    eigenvalues: np.ndarray
    visits: int  # how often in one period the orbit comes NEAR

    @property
    def leading(self) -> tuple[complex, complex]:
        """The stable and the unstable eigenvalue that are nearest the imaginary axis."""
        values = self.eigenvalues
        return values[values.real < 0][0], values[values.real > 0][-1]

    @property
    def saddle_quantity(self) -> float:
        return float(sum(self.leading).real)

    @property
    def is_focus(self) -> bool:
        return any(value.imag != 0 for value in self.leading)


@dataclass(frozen=True, eq=False)
class Connection:
    type: str  # homoclinic, heteroclinic or saddle_node_on_cycle
    cycle: Cycle  # of long period
    equilibria: np.ndarray  # rows u: the saddles, or the fold
    precision: float
    saddle_quantity: float | None = None

    @property
    def p(self) -> np.ndarray:
        return self.equilibria[0, self.cycle.orbit.field.n :]


def equilibria_near(field: Field, guesses: np.ndarray) -> np.ndarray:
    """Newton's method at each guess's own parameter values. NaN on failure."""
    if "equilibria" not in field.built:
        held = tuple((index, 0.0) for index in range(field.n + 1, field.size))
        field.built["equilibria"] = Equations(field, field.rhs, field.size).restricted((), held)
    return field.built["equilibria"].correct(guesses, np.tile(np.eye(field.size)[field.n], (len(guesses), 1)))[0]


def swings(orbit: PeriodicOrbit) -> np.ndarray:
    """The orbit's size in each of the field's states."""
    typical, (low, high) = orbit.field.typical, orbit.coordinates.real(orbit.bounds)
    return np.maximum(abs(high - low), 1e-3 * typical * (abs(high - low) / typical).max())


def _nodes(orbit: PeriodicOrbit) -> tuple[np.ndarray, np.ndarray]:
    return orbit.coordinates.variables(orbit.nodes.reshape(-1, orbit.field.n), orbit.p), swings(orbit)


def passages(orbit: PeriodicOrbit) -> list[Passage]:
    """The distinct saddles that the orbit passes, the nearest first."""
    field, (u, size) = orbit.field, _nodes(orbit)
    ends = u[orbit.scheme.degree - 1 :: orbit.scheme.degree]
    velocities = orbit.velocities * np.where(orbit.coordinates.logarithmic, ends[:, : field.n], 1)
    speeds = np.linalg.norm(velocities / size, axis=1)
    slow = np.flatnonzero((speeds <= np.roll(speeds, 1)) & (speeds <= np.roll(speeds, -1)))
    # Rounding makes many minima of one long stay, so only the slowest in each small cell of the orbit's box counts.
    slow = slow[np.argsort(speeds[slow])]
    firsts = np.unique(np.round(ends[slow, : field.n] / (NEAR * size)) + 0.0, axis=0, return_index=True)[1]
    found: list[Passage] = []
    for point in equilibria_near(field, ends[slow[np.sort(firsts)[:MOST_PASSAGES]]]):
        distances = abs(field.offsets(u, point) / size).max(axis=1)
        distance, visits = float(distances.min()), int(((distances < NEAR) > np.roll(distances < NEAR, 1)).sum())
        if distance < PASSED:
            point[list(field.face(abs(point[: field.n]) < 1e-9 * size))] = 0
            values = spectra.eigenvalues(field, field.balanced(point))
            if values[0].real > 0 > values[-1].real:
                found.append(Passage(field.wrap(point), distance, values, visits))
    distinct: list[Passage] = []
    for passage in sorted(found, key=lambda each: each.distance):
        if all(field.distance(other.u, passage.u) > SAME_STATE for other in distinct):
            distinct.append(passage)
    return distinct


def joined(now: Sequence[Passage], earlier: Sequence[Passage], field: Field) -> list[Passage]:
    """The saddles on which the orbit closes in as its period grows. It may pass others at a steady distance."""

    def closing_in(passage: Passage) -> bool:
        before = [each.distance for each in earlier if field.distance(each.u, passage.u) < 1e-2]
        return passage.distance < max(0.85 * min(before, default=PASSED), 1e-7)  # below which rounding may hold it off

    return [passage for passage in now if closing_in(passage) and now[0].distance < NEAR]


def lies_on(orbit: PeriodicOrbit, point: np.ndarray) -> bool:
    """Whether the orbit is slowest at this equilibrium."""
    field, (u, size) = orbit.field, _nodes(orbit)
    slowest = u[np.argmin(np.linalg.norm(field.rates(u) / size, axis=1))]
    return bool((abs(field.offsets(slowest, point)) < NEAR * size).all())


def between_saddles(cycle: Cycle, saddles: Sequence[Passage], precision: float) -> Connection:
    u = np.array(sorted((each.u for each in saddles), key=tuple))
    if len(saddles) > 1:
        return Connection("heteroclinic", cycle, u, precision)
    return Connection("homoclinic", cycle, u, precision, saddles[0].saddle_quantity)


def refined(connection: Connection, free: int) -> Connection:
    """The connection on a finer mesh and at a longer period. The changes in its parameter give the precision."""
    orbit = connection.cycle.orbit
    field, values, cycle = orbit.field, [], connection.cycle
    others = [1 + i for i in range(len(orbit.p)) if i != free]
    for fine in (False, False, False, True):
        orbit = orbit.on_mesh(orbit.halved_mesh() if fine else orbit.fitted_mesh())[0]
        chart = Chart(orbit, orbit.metric(), [orbit.fixing(scalar) for scalar in (0, *others)])
        solved = chart.solve(orbit, with_multipliers=False)
        if solved is not None and not fine:
            longer = np.log(LONGER) / 3 / solved.tangent.period
            solved = chart.solve(chart.moved(solved.orbit, solved.tangent, longer), with_multipliers=False)
        if solved is None:
            return connection
        cycle, orbit = solved, solved.orbit
        values.append(orbit.p[free])
    guesses = connection.equilibria.copy()
    guesses[:, field.n :] = orbit.p
    saddles = np.where(guesses == 0, 0, equilibria_near(field, guesses))
    if not np.isfinite(saddles).all():
        return connection
    change = np.ptp([connection.p[free], *values]) + 1e-13 * abs(values[-1])
    return Connection(connection.type, cycle, saddles, float(change), connection.saddle_quantity)
