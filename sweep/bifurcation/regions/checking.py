"""The attractors at points of the box, found by simulation and so independently of the curves."""

from dataclasses import dataclass

import numpy as np

from sweep.bifurcation import seeds, spectra
from sweep.bifurcation.cycles import simulated
from sweep.bifurcation.field import Field


@dataclass(frozen=True, eq=False)
class Seen:
    p: np.ndarray
    equilibria: int
    on_cycles: np.ndarray  # a state of the field on each stable cycle
    others: frozenset[str]  # the kinds of any other attractors


def attractors_at(field: Field, points: np.ndarray, jobs: int) -> list[Seen]:
    seen = []
    for p, equilibria in zip(
        points, seeds.search(field, points) if field.drive is None else [points[:0]] * len(points), strict=True
    ):
        cycles, fates = simulated.explore(field, p, equilibria, [], 4, 3000)
        stable = [each.orbit for each in cycles if each.stable and each.orbit.amplitudes.any()]
        states = np.reshape([orbit.coordinates.real(orbit.nodes[-1, -1]) for orbit in stable], (-1, field.n))
        resting = int((spectra.at(field, equilibria).stability == "stable").sum()) if len(equilibria) else 0
        seen.append(Seen(p, resting, states, frozenset(["aperiodic"] if "wander" in fates else [])))
    return seen
