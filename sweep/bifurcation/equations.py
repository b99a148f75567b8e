"""Equations with one more unknown than they fix, and Newton's method for them."""

import copy
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sweep.bifurcation.field import Face, Field, Held
from sweep_kernels.continuation import codes
from sweep_kernels.lanes.kernel import Kernel
from sweep_kernels.symbolic.derivatives import directional
from sweep_kernels.symbolic.expression import Expr, variables
from sweep_kernels.tapes.tape import Tape

SAME_POINT = 1e-7  # the relative distance of two solutions that are one
_CORRECTOR = Kernel("sweep_kernels.continuation.corrector:build", 1)
_NO_REPORT = np.empty(codes.REPORT_SIZE)


class Equations:
    """F(u) = 0, where u begins with the field's variables and F with its equations.

    F may use the vectors "a" and "s": the predicted point and tangent, which stay fixed while Newton's method runs.
    """

    def __init__(self, field: Field, residuals: Sequence[Expr], size: int, last_bound: Sequence[Expr] = ()) -> None:
        self.field, self.size, self.count = field, size, len(residuals)
        u, direction = variables("u", size), variables("v", size)
        slopes = directional(residuals, dict(zip(u, direction, strict=True)))
        self.bound_names, bounds = zip(
            *field.bounds(), *(("bogdanov_takens", bound) for bound in last_bound), strict=True
        )
        roots = [each for pair in zip(residuals, slopes, strict=True) for each in pair]
        self.tape = Tape([*roots, *bounds], u + direction + variables("a", size) + variables("s", size), size)
        self.bounds = Tape(bounds, u)
        self.rows, self.columns, self.limits = np.arange(self.count), np.arange(size), np.empty((4, size))

    def restricted(self, face: Face, held: Held = (), floors: Sequence[float] | np.ndarray = ()) -> "Equations":
        """These equations on a face, with some parameters held. `floors` are the scales of the further unknowns."""
        field, part = self.field, copy.copy(self)
        part.rows = np.delete(self.rows, list(face))
        part.columns = np.delete(self.columns, [*face, *(index for index, _ in held)])
        # The further unknowns have no cap, count in no length, and are never infinite.
        further = np.outer([1, np.inf, 0, np.inf], np.maximum(floors, 1e-300))
        part.limits = np.hstack([[field.floor, field.cap, np.ones(field.size), field.far], further])
        return part

    def _arguments(self, points: np.ndarray, tangents: np.ndarray, report: np.ndarray, task: int) -> tuple[Any, ...]:
        m = len(self.columns)
        problem = *self.tape.arrays, self.rows, self.columns, self.limits
        return *problem, np.empty((m, m + 2)), np.empty((5, self.size)), points, tangents, report, self.count, task

    def correct(self, points: np.ndarray, normals: np.ndarray, nearest: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The solution and tangent in the plane through each point, or else near each point. NaN on failure."""
        points, tangents = np.array(points, order="C", ndmin=2), np.array(normals, order="C", ndmin=2)
        _CORRECTOR(*self._arguments(points, tangents, _NO_REPORT, codes.SETTLE if nearest else codes.CORRECT))
        return points, tangents

    def settle(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A solution near each point, and its tangent."""
        guess = np.zeros_like(points)
        guess[:, self.columns] = np.cos(1.0 + 7 * self.columns)  # any direction that no symmetry singles out
        guess[:, : self.field.size] *= self.field.scale(points)
        return self.correct(points, guess, nearest=True)

    def stepper(self, points: np.ndarray, tangents: np.ndarray, report: np.ndarray) -> Callable[[], int]:
        """A call that takes one step, between arrays that are laid out as `codes` says."""
        return _CORRECTOR.bound(*self._arguments(points, tangents, report, codes.STEP))
