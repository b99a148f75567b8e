"""Newton's method on a face. No test depends on the units of a state or of an equation."""

import math
from typing import Any

import numpy as np

from sweep_kernels.equilibria.faces import Faces
from sweep_kernels.equilibria.tolerances import ROUNDING, SAME_ROOT, TINY, WIDEST_ERROR
from sweep_kernels.lanes.arithmetic import any_lane, where
from sweep_kernels.lanes.jit import jit
from sweep_kernels.linear.elimination import factor, solve
from sweep_kernels.symbolic import expression as symbolic
from sweep_kernels.symbolic.balances import balances
from sweep_kernels.symbolic.expression import ONE, ZERO, apply, variable, variables
from sweep_kernels.symbolic.logic import at_most, equal, every, finite, greatest, less, negation, some
from sweep_kernels.symbolic.routine import Flag, Routine, Scratch
from sweep_kernels.symbolic.structure import magnitudes

CLOSE = 1e-7  # one more step from here leaves rounding error alone
CANCELLED = 1e-9  # a state that a step leaves at this share of the step was heading for zero
NEGLIGIBLE = 1e-13  # so is one whose whole effect on the equations is this share of their terms
INDISTINCT = 1e-11  # two roots are one if the gap between them changes the equations by this share of their terms
SLOW = 3  # steps, after which a root may be multiple: a simple one is reached sooner from its neighbour
ERROR_MARGIN = 100  # times the movement that rounding causes: at a multiple root the slope overrates how sharp it is
LEAST_KEPT = 0.1  # of a positive state, in a guarded step
LEAPS = 6  # the last steps of a search, which may leap to a multiple root at zero
LEAST_SHRINKING = 0.1  # a step towards a root of multiplicity m takes 1 / m off the distance
INERTIA_DECAY = 0.6  # a step: forty steps span nine decades of time scales


def members(faces: Faces) -> dict[str, Any]:
    """The routines of one step. `on` is 1 for each state that is present; an absent one has an empty row and column."""
    system, select = faces.system, symbolic.where
    n, x = system.n, system.x
    on = [variable("on", i) if optional else ONE for i, optional in enumerate(faces.optional)]
    # Each row is divided by the size of its terms (Skeel's scaling), so that pivoting keeps small states accurate.
    scales = [1 / (size + TINY) for size in faces.sizes]
    residual = tuple(select(on[i], faces.equations[i] * scales[i], 0) for i in range(n))
    rows = [[select(on[i] * on[j], -faces.jacobian[i][j] * scales[i], 0) for j in range(n)] for i in range(n)]
    matrix = tuple(entry for row in rows for entry in row)
    # The most that a unit of each state changes any equation, as a share of its terms. Routines take it as `w`.
    weights = tuple(greatest(abs(row[j]) for row in rows if row[j] is not ZERO) for j in range(n))
    # An implicit Euler step of length 1 / rate follows the flow; at rate zero it is Newton's step.
    inertia = [select(on[i], scales[i] / (x[i] if optional else ONE), 0) for i, optional in enumerate(faces.optional)]

    # In k (1 - x) exp(y), rounding in the difference can outweigh all the other terms, and then any large y would pass
    # for a root of both equations that hold it. A sum of them that is free of the term must be zero too.
    sums = [each.formula for each in balances(system.rhs) if any(f.op in ("add", "sub") for f in +each.cancelled)]

    def solved_to(tolerance: float) -> Flag:
        # As a difference, which is NaN if both have overflowed.
        small = [at_most(abs(g) - tolerance * size, 0) for g, size in zip(faces.equations, faces.sizes, strict=True)]
        solved = [some(negation(present), holds) for present, holds in zip(on, small, strict=True)]
        balanced = [at_most(abs(g), tolerance * size) for g, size in zip(sums, magnitudes(sums), strict=True)]
        return Flag(every(*solved, *balanced))

    dx, w, exact, guarded = variables("dx", n), variables("w", n), variable("exact"), variable("guarded")
    moved, short, kept = [], [], []
    for i in range(n):
        reach = variable("reach") * (abs(x[i]) + abs(system.start[i]) + 1)
        step = select(exact, 0, apply("max", -reach, apply("min", reach, dx[i])))
        new = x[i] + step
        new = select(guarded * less(0, x[i]), apply("max", LEAST_KEPT * x[i], new), new)
        # A state that has all but cancelled, or that changes no equation, is zero; if not, the next step restores it.
        vanished = some(less(abs(new), CANCELLED * abs(step)), less(0, w[i]) * at_most(abs(new) * w[i], NEGLIGIBLE))
        # One that no equation depends on keeps its initial value: this is a continuum, or a plateau far from any root.
        free = exact * on[i] * equal(w[i], 0) * negation(equal(x[i], 0))
        moved.append(select(free, system.start[i], select(vanished, 0, new)))
        short.append(at_most(abs(step), CLOSE * abs(x[i])))
        kept.append(equal(moved[i], new))
    # At a multiple root such as that of x² y, the terms vanish with x, so no x but zero passes for a root, and Newton's
    # method never gets there. A leap lengthens the step until the state that shrinks fastest is zero.
    shrinking = greatest(select(equal(x[i], 0), 0, -dx[i] / x[i]) for i in range(n))
    leap = select(less(LEAST_SHRINKING, shrinking) * less(shrinking, 1), 1 / shrinking, 1)
    same, errors = [], []
    for i, other in enumerate(variables("other", n)):
        gap, allowed = abs(x[i] - other), greatest([variable("error", i), SAME_ROOT * abs(x[i])])
        same.append(some(at_most(gap, allowed), less(0, w[i]) * at_most(gap * w[i], INDISTINCT)))
        errors.append(apply("min", ERROR_MARGIN * abs(dx[i]), WIDEST_ERROR * (abs(x[i]) + abs(system.start[i]) + 1)))
    return {
        "n": n,
        "matrix": Scratch(max(n * n, 2 * n)),
        "vector": Scratch(n),
        "linearise": Routine("x p on", (weights, solved_to(CLOSE), solved_to(ROUNDING)), (matrix, residual)),
        "inertia": Routine("x p on", writes=(tuple(inertia),)),
        "advance": Routine(
            "x p on dx w exact guarded reach",
            (tuple(moved), Flag(every(*short, *kept)), Flag(finite(*moved))),
        ),
        "leap": Routine("x dx", writes=(tuple(leap * step for step in dx),)),
        "rounding": Routine("on", writes=(tuple(on[i] * ROUNDING * math.cos(i * i) for i in range(n)),)),
        "error": Routine("x p dx", (tuple(errors),)),
        "same": Routine("x other w error", (Flag(every(*same)),)),
    }


@jit
def newton(model: Any, x: Any, p: Any, on: Any, active: Any, plan: Any) -> Any:
    """The root (NaN where none is reached), how much the equations depend on each state, and the root's error.

    The error is NaN where a root was carried from a neighbour in fewer than SLOW steps, and needs none.

    In the first `guarded` steps positive states stay positive, and the flow is followed with an inertia that falls
    from `rate` (pseudo-transient continuation). No step is longer than `reach` times the state's size.
    """
    steps, guarded, rate, reach, searching = plan
    a, swaps, dx, inertia, n = model.matrix(), model.matrix(), model.vector(), model.vector(), model.n
    root = weights = error = x + np.nan
    for step in range(steps):
        w, close, exact = model.linearise(x, p, on, a, dx)
        if step < guarded and any_lane(rate > 0):
            rate = INERTIA_DECAY * rate
            model.inertia(x, p, on, inertia)
            for i in range(n):
                a[i * n + i] += where((rate > 0) & ~exact, rate * inertia[i], 0)
        wants_error = searching or step >= SLOW
        if wants_error or any_lane(active & ~exact):
            factor(a, swaps, n)
            solve(a, swaps, dx, n)
        if searching and step >= steps - LEAPS:
            model.leap(x, dx, dx)
        x, settled, usable = model.advance(x, p, on, dx, w, exact, step < guarded, reach)
        found = active & close & settled & (exact | (step >= guarded))
        root, weights = where(found, x, root), where(found, w, weights)
        if wants_error and any_lane(found):
            # Rounding in the equations hides where a multiple root is, by far more than it does a simple one.
            model.rounding(on, dx)
            solve(a, swaps, dx, n)
            error = where(found, model.error(x, p, dx), error)
        active &= usable & ~found
        if not any_lane(active):
            break
    return root, weights, error
