"""Curves of torus (Neimark-Sacker) points: the product of two multipliers is 1, and they are not real."""

import numpy as np

from sweep.bifurcation.cycle_curves.multiplier_curve import MultiplierCurve
from sweep.bifurcation.cycles import conditions
from sweep.bifurcation.cycles.collocation import Cycle
from sweep.bifurcation.cycles.system import OrbitTrace


class Tori(MultiplierCurve):
    type = "torus"

    def condition(self, multipliers: np.ndarray) -> float:
        return conditions.on_unit_circle(multipliers)

    def own_ending(self, trace: OrbitTrace) -> str | None:
        """Beyond a 1:1 or 1:2 resonance the pair is real, and the cycle is only a neutral saddle."""
        if _sine_squared(trace.points[-1]) >= 0:
            return None
        trace.stop_where(_sine_squared)
        return "resonance"


def _sine_squared(cycle: Cycle) -> float:
    """Of the pair's angle; negative once they are real."""
    first, second = conditions.critical_pair(cycle.multipliers)
    return float(-((first - second) ** 2).real / 4)
