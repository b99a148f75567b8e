"""Curves of folds of cycles: a second multiplier is 1."""

import numpy as np

from sweep.bifurcation.cycle_curves.multiplier_curve import MultiplierCurve
from sweep.bifurcation.cycles import conditions


class Folds(MultiplierCurve):
    type = "cycle_fold"

    def condition(self, multipliers: np.ndarray) -> float:
        return conditions.at_one(multipliers)
