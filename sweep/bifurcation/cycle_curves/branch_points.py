"""Curves of branch points of cycles, where a species invades or a symmetry breaks: a second multiplier is 1.

Two surfaces of orbits cross there, so collocation is singular on the curve itself. A curve just beside it is followed,
and each point is moved on to it along the tangent, which leaves an error of the offset's square.
"""

import numpy as np

from sweep.bifurcation.cycle_curves.multiplier_curve import MultiplierCurve
from sweep.bifurcation.cycles import conditions


class BranchPoints(MultiplierCurve):
    type = "cycle_branch"
    offset = 3e-4

    def condition(self, multipliers: np.ndarray) -> float:
        return conditions.at_one(multipliers)
