"""Forced orbits that grow out of the equilibria of the mean equations as the forcing is turned on."""

from dataclasses import replace

import numpy as np

from sweep.bifurcation.cycles import endings, mesh
from sweep.bifurcation.cycles.collocation import Cycle, solve_in_place
from sweep.bifurcation.cycles.coordinates import Coordinates
from sweep.bifurcation.cycles.orbit import PeriodicOrbit
from sweep.bifurcation.field import Field

SMALLEST_INCREASE = 1 / 64  # of the forcing's strength. An orbit that needs less has met a fold.


def turned_on(field: Field, u: np.ndarray) -> Cycle | None:
    """The forced orbit that the equilibrium u becomes."""
    assert field.drive is not None
    x, count = u[: field.n], mesh.FEWEST
    coordinates = Coordinates.suiting(field, x, x, deep=1.0)
    zeros = np.zeros(count)
    lengths = mesh.adapt(mesh.scheme_for(field.n), np.full(count, 1 / count), zeros, zeros, field.drive.stops)
    nodes = np.zeros((len(lengths), mesh.scheme_for(field.n).degree, 1)) + coordinates.working(x)
    orbit = PeriodicOrbit(coordinates, nodes, lengths, u[field.n : field.size], np.zeros(field.n))
    strength, increase = 0.0, 1.0
    while increase >= SMALLEST_INCREASE:
        trial = min(strength + increase, 1.0)
        cycle = solve_in_place(replace(orbit, coordinates=replace(coordinates, strength=trial)))
        if cycle is None:
            increase /= 2
        elif trial == 1:
            return None if endings.leaves_domain(cycle.orbit) else cycle
        else:
            orbit, strength = cycle.orbit, trial
    return None
