"""Whether something that is absent from an equilibrium would grow if a little of it were added.

The rows and columns of the absent states form a block of the Jacobian, whose eigenvalues are among the Jacobian's own.
A species with x' = x g is alone in it, with the eigenvalue g. Others, such as the exposed and the infectious, feed one
another. No entry off the block's diagonal is negative, and such a matrix is stable exactly when Gaussian elimination
with no exchange of rows meets only negative pivots (it is minus an M-matrix).
"""

from typing import Any

from sweep_kernels.equilibria.choice import clean_states
from sweep_kernels.lanes.arithmetic import any_lane, where
from sweep_kernels.lanes.jit import jit
from sweep_kernels.lanes.memory import peek
from sweep_kernels.symbolic import expression as symbolic
from sweep_kernels.symbolic.derivatives import jacobian
from sweep_kernels.symbolic.expression import constant, substitute
from sweep_kernels.symbolic.logic import equal, less, some
from sweep_kernels.symbolic.routine import Flag, Routine, Scratch
from sweep_kernels.symbolic.structure import magnitudes, per_capita
from sweep_kernels.symbolic.system import System

PLAINLY = 1e-10  # growth counts above this share of its terms, far beyond rounding and the root's own error


def members(system: System, whole: System, can_vanish: tuple[int, ...]) -> dict[str, Any]:
    """`whole` has all the model's states, and `can_vanish` lists those that may be absent."""
    at_root = dict(zip(whole.x, clean_states(system), strict=True))
    absent = {i: equal(at_root[whole.x[i]], 0) for i in can_vanish}
    rates = {i: rate for i, rate in enumerate(per_capita(whole)) if rate is not None and i in absent}
    growth = substitute(list(rates.values()), at_root)
    growing = [
        absent[i] * less(PLAINLY * size, g) for i, g, size in zip(rates, growth, magnitudes(growth), strict=True)
    ]

    linked = [i for i in can_vanish if i not in rates]
    slopes = jacobian([whole.rhs[i] for i in linked], [whole.x[i] for i in linked])
    entries = [
        symbolic.where(absent[i] * absent[j], slope, 0)
        for i, row in zip(linked, slopes, strict=True)
        for j, slope in zip(linked, row, strict=True)
    ]
    block = substitute(entries, at_root)
    return {
        "linked": Routine("", (constant(len(linked)),)),  # not a constant, which would be compiled into the loops
        "block": Scratch(whole.n**2),
        "block_sizes": Scratch(whole.n),
        "absences": Routine("x p", (Flag(some(*growing)), Flag(some(*(absent[i] for i in linked))))),
        "absent_block": Routine("x p", writes=(block, magnitudes(block[:: len(linked) + 1]))),
    }


@jit
def invadable(model: Any, x: Any, p: Any) -> Any:
    invaded, lacks_linked = model.absences(x, p)
    if any_lane(lacks_linked & ~invaded):
        a, sizes = model.block(), model.block_sizes()
        a[0] = model.linked()
        n = int(peek(a, 0, 0))
        model.absent_block(x, p, a, sizes)
        for k in range(n):
            pivot = a[k * n + k]
            invaded |= pivot > PLAINLY * sizes[k]
            reciprocal = where(pivot < -PLAINLY * sizes[k], -1 / pivot, 0)
            for i in range(k + 1, n):
                for j in range(k + 1, n):
                    a[i * n + j] += a[i * n + k] * reciprocal * a[k * n + j]
    return invaded
