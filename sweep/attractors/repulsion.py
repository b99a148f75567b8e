"""Whether a closed orbit drives its neighbours away, as on the edge of a basin or inside a chaotic attractor.

The Floquet multipliers come from following nudged copies for one period, which needs no further kernel.
"""

import numpy as np

from sweep.solvers.integrator import Integrator, Observation, Orbits
from sweep_kernels import status
from sweep_kernels.symbolic.expression import evaluate

NUDGE = 1e-6  # of each state's extent
NOISE = 1e-3  # in the logarithm of a multiplier
PHASES = (0, 0.382, 0.764)  # of a period


class Repulsion:
    """Works on copies of the orbits. `watch` is any whose kernel is at hand, and its memory is spoilt."""

    def __init__(self, integrator: Integrator, watch: Observation, budget: float) -> None:
        self.integrator, self.watch, self.budget = integrator, watch, budget

    def rate(self, orbits: Orbits, which: np.ndarray, period: np.ndarray, extent: np.ndarray) -> np.ndarray:
        """The largest Floquet exponent, or 0 unless it is clearly positive.

        Differences are unsound within a sudden jump and beside a saddle, so several phases must agree.
        """
        growth = np.full(len(which), np.inf)
        for phase in PHASES:
            left = growth > NOISE
            if left.any():
                start = self._later(orbits, which[left], phase * period[left]) if phase else orbits
                growth[left] = np.fmin(growth[left], self._growth(start, which[left], period[left], extent[left]))
        return np.where((growth > NOISE) & np.isfinite(growth), growth / period, 0)

    def _later(self, orbits: Orbits, which: np.ndarray, time: np.ndarray, nudge: float | np.ndarray = 0) -> Orbits:
        copy = orbits.copy()
        copy.x[which] += nudge
        copy.time[which] = copy.steps[which] = 0
        outcome = self.integrator.advance(copy, which, [self.watch], time, self.budget)
        copy.x[which[outcome != status.OK]] = np.nan
        return copy

    def _growth(self, orbits: Orbits, which: np.ndarray, period: np.ndarray, extent: np.ndarray) -> np.ndarray:
        """The logarithm of the largest multiplier across the flow; NaN where a copy fails."""
        integrator, species = self.integrator, self.integrator.species
        x, end = (integrator.states(each, which) for each in (orbits, self._later(orbits, which, period)))
        size = np.maximum(extent, 1e-2 * abs(x))
        size = np.where(species, np.minimum(size, abs(x)), size)  # so an absent species stays absent
        nudges = NUDGE * np.where(species & orbits.logarithmic[which, None], np.nan_to_num(size / x), size)
        # A species that is dying out is measured against its own decline.
        unit = np.where(species, size * abs(end / x), size)
        unit = np.where(unit > 1e-290, unit, np.inf)
        columns = [
            integrator.states(self._later(orbits, which, period, nudges * axis), which) - end
            for axis in np.eye(x.shape[1])
        ]
        matrix = np.stack(columns, axis=2) / (NUDGE * unit[:, :, None])
        flow = evaluate(integrator.system.rhs, x=x.T, p=orbits.inputs(which)).T / unit
        flow /= np.linalg.norm(flow, axis=1, keepdims=True)
        across = np.eye(x.shape[1]) - flow[:, :, None] * flow[:, None]
        matrix, growth = across @ matrix @ across, np.full(len(which), np.nan)
        finite = np.isfinite(matrix).all(axis=(1, 2))
        growth[finite] = np.log(abs(np.linalg.eigvals(matrix[finite])).max(axis=1, initial=0))
        return growth
