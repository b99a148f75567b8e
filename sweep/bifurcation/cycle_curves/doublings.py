"""Curves of period doublings: a multiplier is -1."""

import numpy as np

from sweep.bifurcation.cycle_curves.multiplier_curve import MultiplierCurve
from sweep.bifurcation.cycles import conditions


class Doublings(MultiplierCurve):
    type = "period_doubling"

    def condition(self, multipliers: np.ndarray) -> float:
        return conditions.at_minus_one(multipliers)
