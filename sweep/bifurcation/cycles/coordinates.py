"""The variables in which a cycle is computed.

A state that cannot change sign is worked with as its logarithm. A population that falls to 1e-50 then keeps its
relative accuracy, on which the period depends.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sweep.bifurcation.field import Face, Field
from sweep.bifurcation.forcing import PHASE
from sweep_kernels.symbolic.derivatives import jacobian
from sweep_kernels.symbolic.expression import apply, substitute
from sweep_kernels.tapes.tape import Tape

# A logarithm below this counts as this, against underflow. That changes no rate, unless other states feed the state.
DEEPEST = -300
# A state that others feed becomes a logarithm only once it falls below this share of its peak, since the logarithm
# steepens the fronts of a stiff orbit. By then its plain value still has four digits.
DEEP = 1e-3
TAKES_PART = 1e-6  # of an eigenvector: less is the error of computing it
_LANES = 120  # a multiple of both degrees


@dataclass(frozen=True, eq=False)
class Coordinates:
    field: Field
    signs: tuple[float, ...]  # of each state that is a logarithm, and 0 for the others
    absent: Face  # held at zero
    strength: float = 1.0  # of the forcing: at 0, the equations are their own mean over a period

    @staticmethod
    def suiting(field: Field, low: np.ndarray, high: np.ndarray, deep: float = DEEP) -> "Coordinates":
        """For an orbit on which the states lie between these bounds."""
        one_sign = np.where(low * high > 0, np.sign(high), 0)
        species = np.array([bool(field.face(np.arange(field.n) == i)) for i in range(field.n)])
        fed = field.stays_positive & (low > 0) & (low <= deep * high)
        fed[list(field.turns)] = False
        return Coordinates(field, tuple((one_sign * (species | fed)).tolist()), field.face((low == 0) & (high == 0)))

    @cached_property
    def logarithmic(self) -> np.ndarray:
        return np.array(self.signs) != 0

    @cached_property
    def typical(self) -> np.ndarray:
        return np.where(self.logarithmic, 1, self.field.typical)

    def released(self, motion: np.ndarray) -> "Coordinates":
        """The same, without holding at zero the states that take part in a motion of these sizes."""
        shares = motion / self.typical
        still = np.isin(np.arange(self.field.n), self.absent) & (shares < TAKES_PART * shares.max())
        return replace(self, absent=self.field.face(still))

    def working(self, x: np.ndarray) -> np.ndarray:
        return np.where(self.logarithmic, np.log(abs(x)), x)

    def real(self, y: np.ndarray) -> np.ndarray:
        return np.where(self.logarithmic, np.exp(y * self.logarithmic) * self.signs, y) if any(self.signs) else y

    def variables(self, y: np.ndarray, p: np.ndarray) -> np.ndarray:
        """The field's variables u."""
        u = np.empty((*y.shape[:-1], self.field.size))
        u[..., : self.field.n], u[..., self.field.n :] = self.real(y), p
        return u

    @property
    def tape(self) -> Tape:
        """From (y, p, phase) to the rates and then their derivatives by y and p, row by row."""
        field, key = self.field, (self.signs, self.strength)
        if key not in field.built:
            rates = field.rhs if field.drive is None else field.drive.rates
            if field.drive is not None and self.strength != 1:
                means = [each * field.drive.period_formula for each in field.rhs]
                rates = tuple(mean + self.strength * (rate - mean) for rate, mean in zip(rates, means, strict=True))
            real = {
                y: sign * apply("exp", apply("max", y, DEEPEST))
                for y, sign in zip(field.u, self.signs, strict=False)
                if sign
            }
            rates = tuple(rate / real.get(y, 1) for rate, y in zip(substitute(rates, real), field.u, strict=False))
            slopes = [slope for row in jacobian(rates, field.u) for slope in row]
            field.built[key] = Tape([*rates, *slopes], (*field.u, PHASE), _LANES)
        return field.built[key]

    def jacobians(self, y: np.ndarray, p: np.ndarray, phases: np.ndarray) -> np.ndarray:
        """The derivative of the rates by y, at each row of y."""
        n, table = self.field.n, np.empty((len(y), self.field.size + 1))
        table[:, :n], table[:, n:-1], table[:, -1] = y, p, phases
        return self.tape(table)[:, n:].reshape(len(y), n, -1)[..., :n]
