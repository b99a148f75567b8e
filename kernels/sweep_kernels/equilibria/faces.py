"""The equations of a face: each state whose equation is x' = x g is either absent (x = 0) or present (g = 0).

Solving faces apart gives exact zeros, and keeps Newton's method regular where branches cross.
"""

import math
from functools import cached_property

import numpy as np

from sweep_kernels.symbolic.derivatives import jacobian
from sweep_kernels.symbolic.expression import ZERO, Vector, substitute
from sweep_kernels.symbolic.structure import degrees, magnitudes, per_capita, root_bound
from sweep_kernels.symbolic.system import System


class Faces:
    def __init__(self, system: System) -> None:
        self.system = system
        rates = per_capita(system)
        self.optional = np.array([rate is not None for rate in rates], dtype=bool)
        self.equations: Vector = tuple(g or f for g, f in zip(rates, system.rhs, strict=True))

    @cached_property
    def jacobian(self) -> tuple[Vector, ...]:
        return jacobian(self.equations, self.system.x)

    @cached_property
    def sizes(self) -> Vector:
        return magnitudes(self.equations)

    @cached_property
    def _degrees(self) -> np.ndarray | None:
        return degrees(self.equations, self.system.x)

    @cached_property
    def linear(self) -> bool:
        return self._degrees is not None and bool((self._degrees[:, -1] <= 1).all())

    def on_face(self, present: np.ndarray) -> tuple[Vector, Vector]:
        """The equations of the states that are present, with the others set to zero; and those states."""
        absent = {x: ZERO for x, here in zip(self.system.x, present, strict=True) if not here}
        equations = substitute([g for g, here in zip(self.equations, present, strict=True) if here], absent)
        return equations, tuple(x for x in self.system.x if x not in absent)

    def bound(self, present: np.ndarray) -> float:
        """The most roots that the face can have, or infinity. Holding that many proves that none is missed."""
        equations, x = self.on_face(present)
        if any(g is not ZERO and "x" not in g.vectors for g in equations):
            return 0
        table = degrees(equations, x)
        # With no isolated root there may still be a continuum.
        return np.inf if table is None else root_bound(table) or np.inf

    def rough_bound(self, present: np.ndarray) -> float:
        """As `bound`, but far quicker, from one table of degrees for all faces."""
        if self.linear:
            return 1
        return np.inf if self._degrees is None else math.prod(self._degrees[present, -1].tolist()) or np.inf
