"""A model's vector field as a function of u = (reduced states, free parameters), with its exact derivatives."""

import itertools
import uuid
import weakref
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from sweep.bifurcation.forcing import Drive
from sweep.model.angles import find_angles
from sweep.model.counters import steady_system
from sweep.model.domain import choose_domain
from sweep.model.forcing import find_forcing
from sweep.model.model import Model
from sweep.model.values import Values
from sweep.solvers.spectrum import eigenvalues
from sweep.solvers.time_scales import separated
from sweep_kernels.symbolic.derivatives import STEPS, directional, jacobian
from sweep_kernels.symbolic.expression import TIME, ZERO, Expr, constant, nodes, substitute, total, variables
from sweep_kernels.symbolic.structure import magnitudes
from sweep_kernels.symbolic.system import System
from sweep_kernels.tapes.tape import Tape

Face = tuple[int, ...]  # states that are zero and stay zero
Held = tuple[tuple[int, float], ...]  # (place in u, value) of free parameters that are held still

STIFF = 1e6  # the ratio of rates beyond which LAPACK alone leaves the slow ones fewer than ten digits
INFINITE = 1e8  # times the largest equilibrium that the search found
ROUNDING = 1e-11  # relative: what the continuation leaves of an exact value
# Times the largest state. A rounding scale beyond it comes from fast terms that cancel, and says nothing of the states.
MOST_REACH = 1e3
_KINKED = frozenset({"abs", "min", "max", "where", "sqrt", *STEPS})
_SCALES = ("typical", "floor", "cap", "far", "stiff")  # what `calibrate` sets
_FIELDS: "weakref.WeakValueDictionary[str, Field]" = weakref.WeakValueDictionary()


class Field:
    """For a forced model, `rhs` is the mean over one period, and `drive` has the equations themselves."""

    def __init__(self, model: Model, values: Values, domain: str, period: float | str | None = None) -> None:
        self.model, self.values, self.domain, self.ranges = model, values, domain, values.ranges
        forcing = find_forcing(model, values.inputs.tolist(), [each.index for each in self.ranges], period)
        system = forcing.reduced if forcing is not None and forcing.phases else steady_system(model)
        self._kept = [system.states.index(x) for x in system.x]
        self._written = system  # before any change of variables
        system, self.mixing = _slow_variables(system, values)
        self.n, self.size = system.n, system.n + len(values.ranges)
        self.low, self.high = np.reshape([(each.low, each.high) for each in self.ranges], (-1, 2)).T
        self.u = variables("u", self.size)
        inputs = variables("p", system.inputs)
        known: dict[Expr, Expr] = dict(zip(inputs, map(constant, values.inputs), strict=True))
        known.update(zip([*system.x, *(inputs[each.index] for each in self.ranges)], self.u, strict=True))
        self._known = known
        self.rhs, states = substitute(system.rhs, known), substitute(system.states, known)
        # A counter has no value at an equilibrium or on a cycle. It counts as zero until it is shown.
        self.counters = [i for i, state in enumerate(states) if state.op == "const" and np.isnan(state.value)]
        states = tuple(ZERO if i in self.counters else state for i, state in enumerate(states))
        self.drive = None
        if forcing is not None:
            (formula,) = substitute([forcing.formula()], known)
            self.drive = Drive(self.rhs, formula, self.u[self.n :], self.low, self.high)
            self.rhs = self.drive.mean
        self.states = substitute(states, {TIME: ZERO})
        self.rates, self.model_states = Tape(self.rhs, self.u), Tape(self.states, self.u)
        self.states_in_time = Tape(states, (*self.u, TIME))  # they hold t if a state is only a clock
        self.start = Tape(substitute(system.start, known), self.u)(np.r_[np.zeros(self.n), self.high])
        self.slopes = jacobian(self.rhs, self.u)
        self._jacobian = Tape([slope for row in self.slopes for slope in row], self.u)
        self.rough = any(each.op in _KINKED for each in nodes(self.rhs))
        self._terms = Tape(substitute(magnitudes(system.rhs), known | {TIME: ZERO}), self.u)
        self._forms: dict[int, Tape] = {}
        self._faces: dict[tuple[Face, Held], Face] = {}
        self.built: dict[Any, Any] = {}  # tapes that other modules derive from the equations, and build only once
        self.given_period, self._token = period, uuid.uuid4().hex
        _FIELDS[self._token] = self
        self.calibrate(np.empty((0, self.size)))

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker process builds its own copy, and whatever it sends back refers to the original again."""
        scales = {name: getattr(self, name) for name in _SCALES}
        return _restore, (self._token, (self.model, self.values, self.domain, self.given_period), scales)

    @property
    def modes(self) -> int:
        """How many Floquet multipliers a cycle has, besides the trivial one that a forced model lacks."""
        return self.n - (self.drive is None)

    def calibrate(self, equilibria: np.ndarray) -> None:
        """Take each state's scale from a sample of equilibria, so that its unit of measurement does not matter.

        Lengths are relative to |u|, but to no less than `floor` and no more than `cap`.
        """
        # A small difference of other states has their rounding errors, which its scale must stand above.
        starts = np.where(np.isfinite(self.start) & (self.start != 0), abs(self.start), 1)
        largest = max(abs(equilibria[:, : self.n]).max(initial=1), starts.max())
        reach = np.minimum(self.rounding_scale(equilibria), MOST_REACH * largest)
        least = np.where(reach > 0, reach, np.inf).min(axis=0, initial=np.inf)
        clear = np.where(abs(equilibria[:, : self.n]) < 1e-9 * reach, 0, abs(equilibria[:, : self.n]))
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
        self.far = np.r_[
            INFINITE * np.maximum([each.max() for each in sizes], self.typical), np.full(len(width), np.inf)
        ]
        rates = abs(eigenvalues(self.balanced(equilibria)))
        spread = rates.max(axis=1, initial=0) > STIFF * rates.min(axis=1, initial=np.inf)
        self.stiff = bool(spread.sum() > 0.1 * len(spread))  # a few samples may lie near a bifurcation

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
        found = {}
        for state, period in find_angles(self.model).items():
            (length,) = substitute([period], self._known)
            if self.states[state] in self.u[: self.n] and length.op == "const":
                # Equilibria often lie at half a turn, so the turn begins a little beside it.
                first = 0.0 if self.domain == "nonnegative" else -0.49 * length.value
                found[self.u.index(self.states[state])] = first, length.value
        return found

    def wrap(self, u: np.ndarray) -> np.ndarray:
        """Move the angles into their turn, in place."""
        for i, (first, length) in self.turns.items():
            u[..., i] -= length * np.floor((u[..., i] - first) / length)
        return u

    def offsets(self, u: np.ndarray, origin: np.ndarray) -> np.ndarray:
        """The states' differences, those of angles the short way round."""
        offsets = (u - origin)[..., : self.n]
        for i, (_, length) in self.turns.items():
            offsets[..., i] -= length * np.round(offsets[..., i] / length)
        return offsets

    def bounds(self) -> list[tuple[str, Expr]]:
        """Functions of u that are positive where a path is wanted, with the reason why it ends at each."""
        bounds = []
        for p, low, high, floor in zip(self.u[self.n :], self.low, self.high, self.floor[self.n :], strict=True):
            bounds += [("range", (p - float(low)) / float(floor)), ("range", (float(high) - p) / float(high - low))]
        if self.domain == "nonnegative":
            sizes = dict(zip(self.u, self.floor, strict=True))
            bounds += [
                ("domain", state / float(sizes.get(state, self.typical.max())))
                for state in self.states
                if state is not ZERO
            ]
        for i, (first, length) in self.turns.items():
            bounds += [("turn", (self.u[i] - first) / length), ("turn", 1 - (self.u[i] - first) / length)]
        return [(name, bound + ROUNDING) for name, bound in bounds]  # lest rounding end a path that runs along a bound

    def from_ends(self, u: np.ndarray) -> np.ndarray:
        """(..., parameter, low or high): how far inside each end of each range u lies, in the units of `bounds`."""
        p = u[..., self.n : self.size]
        return np.stack([(p - self.low) / self.floor[self.n :], (self.high - p) / (self.high - self.low)], axis=-1)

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
            face, size, equations = key[0], -1, self.rhs if self.drive is None else self.drive.rates
            while len(face) not in (0, size):
                known = {self.u[i]: ZERO for i in face} | {self.u[i]: constant(value) for i, value in held}
                rates = substitute([equations[i] for i in face], known)
                face, size = tuple(i for i, rate in zip(face, rates, strict=True) if rate is ZERO), len(face)
            self._faces[key] = face
        return self._faces[key]

    def snap(self, u: np.ndarray, tolerance: float, held: Held = ()) -> np.ndarray:
        """A copy of u that lies exactly on any invariant face, and inside any bound, that it all but touches."""
        u = u.copy()
        u[list(self.face(abs(u[: self.n]) < tolerance * self.floor[: self.n], held))] = 0
        u[self.n : self.size] = np.clip(u[self.n : self.size], self.low, self.high)
        return u

    def named(self, u: np.ndarray) -> tuple[dict, dict]:
        """The free parameters and the model's states by name: numbers for one point, arrays for rows of points."""
        u = u[..., : self.size]
        if u.ndim == 1:  # what is left of a zero after rounding
            u = np.where(abs(u) < 1e-15 * self.floor, 0, u)
        parameters = np.clip(u[..., self.n : self.size], self.low, self.high) + 0.0
        columns = parameters.tolist() if u.ndim == 1 else parameters.T.copy()
        return dict(zip((each.name for each in self.ranges), columns, strict=True)), self.by_state(self.model_states(u))

    def as_written(self, u: np.ndarray) -> tuple[System, np.ndarray, list[Any]]:
        """The model's own reduced system, with its states and inputs at rows of points."""
        inputs: list[Any] = list(self.values.inputs)
        for each, column in zip(self.ranges, u[:, self.n : self.size].T, strict=True):
            inputs[each.index] = column
        return self._written, self.model_states(u[:, : self.size])[:, self._kept], inputs

    def from_states(self, states: np.ndarray) -> np.ndarray:
        """The field's own states, from the model's."""
        return self.mixing @ states[self._kept]

    def by_state(self, values: np.ndarray) -> dict:
        """Values of the model's states, which are on the last axis, by name and within the domain."""
        values = np.maximum(values, 0) if self.domain == "nonnegative" else values + 0.0
        values[..., self.counters] = np.nan
        columns = values.tolist() if values.ndim == 1 else np.moveaxis(values, -1, 0).copy()
        return dict(zip(self.model.states, columns, strict=True))

    @cached_property
    def stays_positive(self) -> bool:
        """Whether the equations, and not just a choice of domain, keep positive states positive."""
        return self.domain == "nonnegative" == choose_domain(self.model, self.values)

    @cached_property
    def embedding(self) -> Tape:
        """The derivative of the model's states by the reduced ones, row by row."""
        return Tape([slope for row in jacobian(self.states, self.u[: self.n]) for slope in row], self.u)


def _slow_variables(system: System, values: Values) -> tuple[System, np.ndarray]:
    """The system in variables w = M x, and M. It is the identity unless fast terms hide slow ones.

    Then some variables are totals, such as free plus bound enzyme, in whose equations the fast terms cancel.
    """
    inputs: list[Any] = list(values.inputs)
    for each in values.ranges:
        inputs[each.index] = np.array([each.low, each.high])
    apart = separated(system, inputs) if system.autonomous else None
    if apart is None or apart.mixing is None:
        return system, np.eye(system.n)

    def times(matrix: np.ndarray, vector: tuple[Expr, ...]) -> tuple[Expr, ...]:
        return tuple(total(part * weight for part, weight in zip(vector, row, strict=True)) for row in matrix.tolist())

    old = dict(zip(system.x, times(np.linalg.inv(apart.mixing), system.x), strict=True))
    rhs, states = substitute(apart.system.rhs, old), substitute(system.states, old)
    return replace(system, rhs=rhs, states=states, start=times(apart.mixing, system.start)), apart.mixing


def _restore(token: str, arguments: tuple[Any, ...], scales: dict[str, np.ndarray]) -> Field:
    field = _FIELDS.get(token)
    if field is None:
        field = Field(*arguments)
        vars(field).update(scales, _token=token)
        _FIELDS[token] = field
    return field
