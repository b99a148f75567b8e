"""The cycles at one set of parameter values, for a phase portrait."""

import numpy as np

from sweep.bifurcation import seeds
from sweep.bifurcation.cycles import records, simulated
from sweep.bifurcation.field import Field
from sweep.bifurcation.results import Orbit
from sweep.model.model import Model
from sweep.model.values import Values

SCATTERED, STEPS = 12, 10_000  # starts besides those beside equilibria, and the steps of a trajectory
ROUNDS = 4  # In the plane, each finds the cycles next to those of the round before.


def cycles_at(model: Model, values: Values, domain: str) -> list[Orbit]:
    """The stable cycles that trajectories find and, in the plane, the unstable ones. `values` has no ranges."""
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
        return [records.orbit_record(cycle) for cycle in cycles]
