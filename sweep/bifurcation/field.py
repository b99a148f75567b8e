"""A model's vector field as a function of u = (reduced states, free parameters), with its exact derivatives."""

import itertools
from functools import cached_property

import numpy as np

from sweep.model.domain import choose_domain
from sweep.model.model import Model
from sweep.model.values import Values
from sweep_kernels.symbolic.derivatives import STEPS, directional, jacobian
from sweep_kernels.symbolic.expression import ZERO, Expr, constant, nodes, substitute, variables
from sweep_kernels.symbolic.structure import magnitudes
from sweep_kernels.tapes.tape import Tape

Face = tuple[int, ...]  # states that are zero and stay zero
Held = tuple[tuple[int, float], ...]  # (place in u, value) of free parameters that are held still

_KINKED = frozenset({"abs", "min", "max", "where", "sqrt", *STEPS})


class Field:
    def __init__(self, model: Model, values: Values, domain: str) -> None:
        system = model.reduced
        self.model, self.values, self.domain, self.ranges = model, values, domain, values.ranges
        self.n, self.size = system.n, system.n + len(values.ranges)
        self.low, self.high = np.array([(each.low, each.high) for each in self.ranges]).T
        self.u = variables("u", self.size)
        inputs = variables("p", system.inputs)
        known: dict[Expr, Expr] = dict(zip(inputs, map(constant, values.inputs), strict=True))
        known.update(zip([*system.x, *(inputs[each.index] for each in self.ranges)], self.u, strict=True))
        self.rhs = substitute(system.rhs, known)
        self.states = substitute(system.states, known)
        self.rates, self.model_states = Tape(self.rhs, self.u), Tape(self.states, self.u)
        self.start = Tape(substitute(system.start, known), self.u)(np.r_[np.zeros(self.n), self.high])
        self.slopes = jacobian(self.rhs, self.u)
        self._jacobian = Tape([slope for row in self.slopes for slope in row], self.u)
        self.rough = any(each.op in _KINKED for each in nodes(self.rhs))
        self._terms = Tape(substitute(magnitudes(system.rhs), known), self.u)
        self._forms: dict[int, Tape] = {}
        self._faces: dict[tuple[Face, Held], Face] = {}
        self.calibrate(np.empty((0, self.size)))

    def calibrate(self, equilibria: np.ndarray) -> None:
        """Take each state's scale from a sample of equilibria, so that its unit of measurement does not matter.

        Lengths are relative to |u|, but to no less than `floor` and no more than `cap`.
        """
        # A small difference of other states has their rounding errors, which its scale must stand above.
        reach = self.rounding_scale(equilibria)
        least = np.where(reach > 0, reach, np.inf).min(axis=0, initial=np.inf)
        clear = np.where(abs(equilibria[:, : self.n]) < 1e-9 * reach, 0, abs(equilibria[:, : self.n]))
        starts = np.where(np.isfinite(self.start) & (self.start != 0), abs(self.start), 1)
        guesses = np.where(least < np.inf, least, starts)
        sizes = [column[column > 0] if column.any() else guesses[[i]] for i, column in enumerate(clear.T)]
        self.typical, width = np.array([np.median(each) for each in sizes]), self.high - self.low
        least = np.where(least < np.inf, least, 0)
        self.typical = np.maximum(self.typical, 1e-3 * least)
        small = np.maximum([np.quantile(each, 0.05) for each in sizes], 0.02 * least)
        small = np.clip(small, 1e-6 * self.typical, 0.25 * self.typical)
        nearest = np.where(self.low * self.high > 0, np.minimum(abs(self.low), abs(self.high)), np.inf)
        self.floor = np.r_[small, np.clip(nearest, 1e-9 * width, width / 10)]
        self.cap = np.r_[np.full(self.n, np.inf), width]
        self.far = np.r_[1e8 * np.maximum([each.max() for each in sizes], self.typical), np.full(len(width), np.inf)]

    def rounding_scale(self, u: np.ndarray) -> np.ndarray:
        """|A^-1| (size of the terms in f): rounding moves each state by epsilon times this. NaN if A is singular."""
        slopes = self.jacobian(u)[..., : self.n]
        regular = abs(np.linalg.slogdet(slopes).sign) > 0
        slopes = np.where(regular[:, None, None], slopes, np.eye(self.n))
        inverses = np.linalg.inv(slopes)
        # An entry that refinement all but removes is a zero, such as that of a velocity, and is no scale for a state.
        refined = inverses + inverses @ (np.eye(self.n) - slopes @ inverses)
        inverses[abs(refined) < 1e-3 * abs(inverses)] = 0
        return np.where(regular[:, None], (abs(inverses) @ self._terms(u)[..., None])[..., 0], np.nan)

    def at_pole(self, u: np.ndarray, share: float = 1e-6) -> np.ndarray:
        """Whether u all but lies on a face where a ratio such as y/x has no value.

        Newton's steps shrink towards such a place as they do towards a root, but it is no equilibrium.
        """
        u = u[..., : self.size]
        tiny = (abs(u) < share * self.floor) & (np.arange(self.size) < self.n)
        return tiny.any(axis=-1) & ~np.isfinite(self.rates(np.where(tiny, 0, u))).all(axis=-1)

    def scale(self, u: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(abs(u[..., : self.size]), self.floor), self.cap)

    def distance(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.linalg.norm((a[..., : self.size] - b[..., : self.size]) / self.scale(a), axis=-1)

    @cached_property
    def turns(self) -> dict[int, tuple[float, float]]:
        """For each state that is an angle, the start and length of the one turn that is shown."""
        if not any(each.op in ("sin", "cos", "tan") for each in nodes(self.rhs)):
            return {}
        random = np.random.default_rng(0).random((8, self.size))
        u = np.hstack([3 * random[:, : self.n], self.low + (self.high - self.low) * random[:, self.n :]])
        rates, found = self.rates(u), {}
        for i, length in itertools.product(range(self.n), (360.0, 2 * np.pi, 1.0)):
            shifted, between = (self.rates(u + part * length * np.eye(self.size)[i]) for part in (1, 0.382))
            if np.allclose(shifted, rates, 1e-9, 0) and not np.allclose(between, rates, 1e-9, 0):
                found[i] = (0.0 if self.domain == "nonnegative" else -0.49 * length), length
        return found

    def wrap(self, u: np.ndarray) -> np.ndarray:
        """Move the angles into their turn, in place."""
        for i, (first, length) in self.turns.items():
            u[..., i] -= length * np.floor((u[..., i] - first) / length)
        return u

    def walls(self) -> list[tuple[str, Expr]]:
        """Functions of u that are positive where a path is wanted, with the reason why it ends at each.

        The two for each range come first.
        """
        walls = []
        for p, low, high, floor in zip(self.u[self.n :], self.low, self.high, self.floor[self.n :], strict=True):
            walls += [("range", (p - float(low)) / float(floor)), ("range", (float(high) - p) / float(high - low))]
        if self.domain == "nonnegative":
            sizes = dict(zip(self.u, self.floor, strict=True))
            walls += [("domain", state / float(sizes.get(state, self.typical.max()))) for state in self.states]
        for i, (first, length) in self.turns.items():
            walls += [("turn", (self.u[i] - first) / length), ("turn", 1 - (self.u[i] - first) / length)]
        return [(name, wall + 1e-11) for name, wall in walls]  # lest rounding end a path that runs along a wall

    def jacobian(self, u: np.ndarray) -> np.ndarray:
        """[f_x f_p], of shape (..., n, size)."""
        return self._jacobian(u[..., : self.size]).reshape(*u.shape[:-1], self.n, self.size)

    def balanced(self, u: np.ndarray) -> np.ndarray:
        """f_x with the states in units of `typical`."""
        return self.jacobian(u)[..., : self.n] * self.typical / self.typical[:, None]

    def form(self, u: np.ndarray, *directions: np.ndarray) -> np.ndarray:
        """The derivative of f of order len(directions), such as B(v, w) or C(v, w, z), at each row of u.

        A direction may be complex, and may leave out its parameter components if they are zero.
        """
        order = len(directions)
        if order not in self._forms:
            roots, inputs = self.rhs, self.u
            for k in range(order):
                direction = variables(f"d{k}", self.size)
                roots, inputs = directional(roots, dict(zip(self.u, direction, strict=True))), inputs + direction
            self._forms[order] = Tape(roots, inputs)
        parts = [((1, d.real), (1j, d.imag)) if np.iscomplexobj(d) else ((1, d),) for d in directions]
        terms = list(itertools.product(*parts))
        table = np.zeros((len(terms), len(u), order + 1, self.size))
        table[:, :, 0] = u[:, : self.size]
        for rows, term in zip(table, terms, strict=True):
            for k, (_, part) in enumerate(term, 1):
                rows[:, k, : part.shape[-1]] = part
        values = self._forms[order](table.reshape(len(terms), len(u), -1))
        return np.einsum("t,tki->ki", [np.prod([unit for unit, _ in term]) for term in terms], values)

    def face(self, zeros: np.ndarray, held: Held = ()) -> Face:
        """The largest set among the states marked in `zeros` whose equations vanish identically when all are zero."""
        key = (tuple(np.flatnonzero(zeros[: self.n]).tolist()), held)
        if key not in self._faces:
            face, size = key[0], -1
            while len(face) not in (0, size):
                known = {self.u[i]: ZERO for i in face} | {self.u[i]: constant(value) for i, value in held}
                rates = substitute([self.rhs[i] for i in face], known)
                face, size = tuple(i for i, rate in zip(face, rates, strict=True) if rate is ZERO), len(face)
            self._faces[key] = face
        return self._faces[key]

    def snap(self, u: np.ndarray, tolerance: float, held: Held = ()) -> np.ndarray:
        """A copy of u that lies exactly on any invariant face, and inside any wall, that it all but touches."""
        u = u.copy()
        u[list(self.face(abs(u[: self.n]) < tolerance * self.floor[: self.n], held))] = 0
        u[self.n : self.size] = np.clip(u[self.n : self.size], self.low, self.high)
        return u

    def named(self, u: np.ndarray) -> tuple[dict, dict]:
        """The free parameters and the model's states by name: numbers for one point, arrays for rows of points."""
        u = u[..., : self.size]
        if u.ndim == 1:  # what is left of a zero after rounding
            u = np.where(abs(u) < 1e-15 * self.floor, 0, u)
        states = self.model_states(u) + 0.0
        if self.domain == "nonnegative":
            states = np.maximum(states, 0)
        parameters = np.clip(u[..., self.n : self.size], self.low, self.high) + 0.0
        columns = [each.tolist() if u.ndim == 1 else each.T.copy() for each in (parameters, states)]
        names = [each.name for each in self.ranges]
        return dict(zip(names, columns[0], strict=True)), dict(zip(self.model.states, columns[1], strict=True))

    @cached_property
    def stays_positive(self) -> bool:
        """Whether the equations, and not just a choice of domain, keep positive states positive."""
        return self.domain == "nonnegative" == choose_domain(self.model, self.values)

    @cached_property
    def embedding(self) -> Tape:
        """The derivative of the model's states by the reduced ones, row by row."""
        return Tape([slope for row in jacobian(self.states, self.u[: self.n]) for slope in row], self.u)
