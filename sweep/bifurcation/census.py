"""The cycles at one set of parameter values, for a phase portrait."""

import itertools

import numpy as np

from sweep.bifurcation import seeds
from sweep.bifurcation.cycles import records, simulated
from sweep.bifurcation.cycles.collocation import Cycle
from sweep.bifurcation.cycles.orbit import SAME_ORBIT
from sweep.bifurcation.field import Field
from sweep.bifurcation.results import Orbit
from sweep.model.model import Model
from sweep.model.values import Values

SCATTERED, STEPS = 12, 10_000  # starts besides those beside equilibria, and the steps of a trajectory
HALVINGS = 40  # of the way between two attractors, which leaves a start that lingers for several laps
ALONG_THE_WAY = (0.1, 0.2, 0.35, 0.5, 0.7, 0.85)  # further starts, for motion too slow for the bisection to judge
ROUNDS = 4  # In the plane, each finds the cycles next to those of the round before.


def cycles_at(model: Model, values: Values, domain: str) -> list[Orbit]:
    """The stable cycles that trajectories find and, in the plane, the unstable ones. `values` has no ranges.

    In space, the unstable ones are those that part a stable equilibrium's basin from a cycle's.
    """
    model.require_no_resets("continuation")
    with np.errstate(all="ignore"):
        field, no_parameters = Field(model.holding(values.inputs), values, domain), np.empty(0)
        equilibria = seeds.search(field, no_parameters[None])[0] if field.drive is None else np.empty((0, field.n))
        field.calibrate(equilibria)
        cycles = simulated.explore(field, no_parameters, equilibria, [], SCATTERED, STEPS)[0] if field.n else []
        for _ in range(ROUNDS if field.n == 2 and cycles else 0):
            if not (more := simulated.explore(field, no_parameters, equilibria[:0], cycles, 0, STEPS)[0]):
                break
            cycles += more
        if field.n > 2 and field.drive is None:
            cycles += _between_basins(field, equilibria, cycles)
        return [records.orbit_record(cycle) for cycle in cycles]


def _between_basins(field: Field, equilibria: np.ndarray, stable: list[Cycle]) -> list[Cycle]:
    """Bisect for the edge of each equilibrium's basin. A start on it is drawn to the saddle cycle that forms it."""
    p, found = np.empty(0), list[Cycle]()
    rests = [u[: field.n] for u in equilibria if np.linalg.eigvals(np.nan_to_num(field.balanced(u))).real.max() < 0]
    for rest, cycle in itertools.product(rests, stable):
        points = cycle.orbit.coordinates.real(cycle.orbit.nodes.reshape(-1, field.n))
        inside, outside = rest, points[np.argmax(abs((points - rest) / field.typical).max(axis=1))]
        others = [inside + share * (outside - inside) for share in ALONG_THE_WAY]
        for _ in range(HALVINGS):
            middle = (inside + outside) / 2
            kind = simulated.fate(field, p, middle, stable, STEPS // 3, backward=False).kind
            if kind == "wander":
                break
            inside, outside = (middle, outside) if kind == "rest" else (inside, middle)
        edge = next(filter(None, (simulated.cycle_near(field, p, x) for x in (middle, *others))), None)
        if edge is not None and all(each.orbit.difference(edge.orbit) > SAME_ORBIT for each in found):
            found.append(edge)
    return found
