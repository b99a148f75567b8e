"""Whether a trajectory that has all but stopped is at an equilibrium that will keep it."""

from dataclasses import dataclass

import numpy as np

from sweep.model.model import Model
from sweep.solvers.stability import Inputs, eigenvalues, jacobians
from sweep_kernels.equilibria.choice import clean_states
from sweep_kernels.symbolic.expression import evaluate
from sweep_kernels.symbolic.structure import magnitudes

NEWTON_STEPS = 60
NEAR, ARRIVED = 3e-3, 1e-7
GONE = 1e-20  # of a state's greatest size
NEUTRAL = 1e-10  # of the largest eigenvalue


@dataclass(frozen=True)
class Rest:
    """For each trajectory, the equilibrium that Newton's method finds from it."""

    states: np.ndarray  # (point, state)
    leading: np.ndarray  # the eigenvalue; states that have been zero throughout are left out
    distance: np.ndarray  # relative to each state
    settled: np.ndarray


class RestJudge:
    def __init__(self, model: Model) -> None:
        self.system = model.reduced
        self.kept = [self.system.states.index(x) for x in self.system.x]
        self.residuals = (*self.system.rhs, *magnitudes(self.system.rhs))
        self.states = clean_states(self.system)

    def _newton(self, start: np.ndarray, p: Inputs, moving: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The root or NaN, and where the first step led."""
        n, x, first, todo = self.system.n, start.copy(), start.copy(), np.arange(len(start))
        for step in range(NEWTON_STEPS):
            inputs = [each[todo] if np.ndim(each) else each for each in p]
            f, size = np.split(evaluate(self.residuals, x=x[todo].T, p=inputs).T, 2, axis=1)
            matrix = np.where(
                moving[todo, :, None] & moving[todo, None], jacobians(self.system, x[todo], inputs), np.eye(n)
            )
            rough = (moving[todo] & ~(abs(f) <= 1e-13 * size)).any(axis=1)
            matrix, f = matrix / (size + 1e-150)[:, :, None], f / (size + 1e-150) * moving[todo]
            usable = np.isfinite(matrix + f[:, None]).all(axis=(1, 2))
            x[todo[rough & ~usable]] = np.nan
            todo, matrix, f = (each[rough & usable] for each in (todo, matrix, f))
            if len(todo) == 0:
                break
            columns = abs(matrix).max(axis=1) + 1e-300
            matrix, change = matrix / columns[:, None], np.empty_like(f)
            singular = np.linalg.det(matrix) == 0  # on a continuum, the shortest step
            change[~singular] = np.linalg.solve(matrix[~singular], f[~singular, :, None])[..., 0]
            change[singular] = (np.linalg.pinv(matrix[singular]) @ f[singular, :, None])[..., 0]
            x[todo] -= change / columns
            if step == 0:
                first[:] = x
            x[abs(x) <= 1e-9 * abs(start)] = 0
        x[todo] = np.nan
        return x, first

    def _through_singularity(
        self, x: np.ndarray, root: np.ndarray, p: Inputs, peak: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The root, and where to take the Jacobian.

        Where species die out together in a ratio such as x / (x + y), the equations have no value at the end. The
        slopes on the way there serve instead.
        """
        gone = abs(x) <= GONE * peak
        end = np.where(gone, 0, x)
        f, size = np.split(evaluate(self.residuals, x=x.T, p=p).T, 2, axis=1)
        undefined = np.isnan(evaluate(self.system.rhs, x=end.T, p=p)).any(axis=0)
        ending = (undefined & (gone | (abs(f) <= 1e-7 * size)).all(axis=1))[:, None]
        return np.where(ending, end, root), np.where(ending, x, root)

    def judge(self, states: np.ndarray, p: Inputs, peak: np.ndarray) -> Rest:
        """`peak` is each state's greatest size so far, which is the scale of one that dies out."""
        x, peak = states[:, self.kept], peak[:, self.kept]
        moving = peak > 0
        with np.errstate(all="ignore"):
            root, first = self._newton(x, p, moving)
            root, anchor = self._through_singularity(x, root, p, peak)
            scale = np.where(abs(root) > 1e-13 * peak, abs(root), peak + ~moving)
            distance, bend = ((abs(each - root) / scale).max(axis=1) for each in (x, first))
        matrix = np.where(moving[:, :, None] & moving[:, None], jacobians(self.system, anchor, p), 0)
        radius = abs(np.nan_to_num(matrix)).sum(axis=(1, 2))
        values = eigenvalues(matrix - (~moving * (1 + 2 * radius[:, None]))[:, None] * np.eye(self.system.n))
        zero = NEUTRAL * abs(np.einsum("kii->ki", matrix)).max(axis=1) + NEUTRAL * abs(values[:, 0].imag)
        leading, near = values[:, 0], distance <= NEAR
        # Where one Newton step covers nearly all the way, the flow is linear, and a stable root is sure to draw it in.
        attracting = near & (leading.real < -zero) & (bend <= 0.05 * distance + 1e-9)
        arrived = (distance <= ARRIVED) & ~(leading.real > zero)
        found = evaluate(self.states, x=root.T, p=p).T
        return Rest(found, leading, distance, attracting | arrived)
