"""Newton's method for equilibria, in NumPy, for starts that are already near one. The kernels do the global search."""

from dataclasses import dataclass

import numpy as np

from sweep.solvers.stability import Inputs, inputs_of, jacobians, rates_and_sizes
from sweep.solvers.time_scales import separated
from sweep_kernels.equilibria.tolerances import TINY
from sweep_kernels.symbolic.system import System

MOST_STEPS = 60  # at a multiple root each step only takes a fixed share off the distance
AT_REST = 1e-13  # a rate below this share of the size of its terms is zero: a few hundred roundings
VANISHED = 1e-9  # a state that falls to this share of its start is set to zero; if it is not, the next step restores it


@dataclass(frozen=True)
class Roots:
    """Each has the shape (start, variable)."""

    x: np.ndarray  # NaN where the method did not converge
    after_one_step: np.ndarray  # close to `x` if the equations are nearly linear on the way


def newton(
    system: System, start: np.ndarray, p: Inputs, *, moving: np.ndarray | None = None, steps: int = MOST_STEPS
) -> Roots:
    """The root from each row of `start`. Only the variables marked in `moving` change, and only their rates count.

    Nothing depends on the units of the states. On a continuum of equilibria it takes the shortest way there.
    """
    system = separated(system, p).system
    moving = np.ones(start.shape, bool) if moving is None else moving
    x, after_one_step, todo = start.copy(), start.copy(), np.arange(len(start))
    with np.errstate(all="ignore"):
        for step in range(steps + 1):
            rates, sizes = rates_and_sizes(system, x[todo], inputs_of(p, todo))
            rough = (moving[todo] & ~(abs(rates) <= AT_REST * sizes)).any(axis=1)
            todo, rates, sizes = todo[rough], rates[rough], sizes[rough] + TINY
            if len(todo) == 0 or step == steps:
                break
            both_move = moving[todo, :, None] & moving[todo, None]
            matrices = np.where(both_move, jacobians(system, x[todo], inputs_of(p, todo)), np.eye(system.n))
            x[todo] -= _step(matrices / sizes[:, :, None], np.where(moving[todo], rates / sizes, 0))
            if step == 0:
                after_one_step[:] = x
            x[abs(x) <= VANISHED * abs(start)] = 0
            todo = todo[np.isfinite(x[todo]).all(axis=1)]
    x[todo] = np.nan
    x[~np.isfinite(x).all(axis=1)] = np.nan
    return Roots(x, after_one_step)


def _step(matrices: np.ndarray, rates: np.ndarray) -> np.ndarray:
    columns = abs(matrices).max(axis=1) + TINY
    matrices, step = matrices / columns[:, None], np.full_like(rates, np.nan)
    usable = np.isfinite(matrices + rates[:, None]).all(axis=(1, 2))
    regular = usable & (np.linalg.slogdet(matrices).sign != 0)
    singular = usable & ~regular
    step[regular] = np.linalg.solve(matrices[regular], rates[regular, :, None])[..., 0]
    if singular.any():
        step[singular] = (np.linalg.pinv(matrices[singular]) @ rates[singular, :, None])[..., 0]
    return step / columns
