"""The basic reproduction number R0: the spectral radius of the next-generation matrix F V⁻¹.

F and V are the Jacobians of the new infections and of the transitions, by the infected states, at the disease-free
equilibrium (van den Driessche and Watmough, Mathematical Biosciences 180, 2002).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sweep.errors import InputError
from sweep.model.infection import indices_in, read_infected, split_rates
from sweep.model.model import Model
from sweep.solvers.disease_free import DiseaseFree
from sweep.solvers.spectrum import solve
from sweep.solvers.stability import Inputs, jacobians
from sweep_kernels.symbolic.derivatives import directional, jacobian
from sweep_kernels.symbolic.expression import ONE, ZERO, Expr, Vector, evaluate, substitute, variable, variables

NAME = "R0"
NEGATIVE = 1e-12  # an entry below zero by this share of its matrix's largest is not rounding
REPEATED = 1e-7  # rounding splits a double eigenvalue by about √ε
CANCELLED = 1e-13  # an elasticity this small is what is left of terms that cancel, as for N in beta*S*I/N

IMPORTED = "infection enters from outside, so there is no disease-free equilibrium"
RESTLESS = "the uninfected states have no stable equilibrium that their start leads to"
NOT_SMOOTH = "the rates have no finite derivatives at the disease-free equilibrium"
NEGATIVE_INCIDENCE = "a rate of new infections is negative"
ENDLESS = "the infected never leave their states, or multiply through the terms that count as transitions"


@dataclass(frozen=True)
class Generations:
    """Each array has a first dimension for the points."""

    rest: np.ndarray  # the variables of the disease-free system
    new_infections: np.ndarray  # F
    residence: np.ndarray  # V⁻¹: the time spent in each infected state, from each
    value: np.ndarray  # R0, or NaN
    faults: Mapping[str, np.ndarray]  # for each reason why there is none, where it applies


class ReproductionNumber:
    def __init__(self, model: Model, infected: Sequence[str], held: Mapping[int, float] | None = None) -> None:
        model.require_no_resets(NAME)
        self.model, self.split = model, split_rates(model, infected)
        carriers = [variable("x", state) for state in self.split.infected]
        healthy = dict.fromkeys(carriers, ZERO)
        matrices = jacobian([*self.split.new_infections, *self.split.transitions], carriers)
        self.entries = substitute([entry for row in matrices for entry in row], healthy)  # F, then V, by rows
        self._inflow = _inflow(model, self.split.infected)
        self.disease_free = DiseaseFree(model, self.split, frozenset(indices_in(self.entries, "x")), dict(held or {}))
        self._entries_at_rest = self.disease_free.put_in(self.entries)
        if any("t" in each.vectors for each in (*self.entries, *self._inflow, *self.disease_free.system.rhs)):
            raise InputError(
                f"The infection in {model.name} depends on the time t, and the next-generation {NAME} is defined for "
                "constant rates only. An average of the rates can give the wrong threshold."
            )

    def _matrices(self, entries: Vector, count: int, **point: Inputs) -> np.ndarray:
        """(F or V, point, row, column)"""
        size = len(self.split.infected)
        values = evaluate(entries, t=[np.zeros(count)], **point)
        return values.reshape(2, size, size, count).transpose(0, 3, 1, 2)

    @np.errstate(all="ignore")
    def at(self, p: Inputs, count: int) -> Generations:
        rest = self.disease_free.find(p, count)
        new, transitions = self._matrices(self._entries_at_rest, count, x=rest.T, p=p)
        residence = solve(transitions, np.broadcast_to(np.eye(new.shape[1]), new.shape))
        conditions = {
            IMPORTED: np.broadcast_to(_leaks(self.model, self._inflow, p), count),
            RESTLESS: np.isnan(rest).any(axis=1),
            NOT_SMOOTH: ~np.isfinite(new + transitions).all(axis=(1, 2)),
            NEGATIVE_INCIDENCE: ~_nonnegative(new),
            ENDLESS: ~_nonnegative(residence),
        }
        sound, faults = np.ones(count, bool), {}
        for reason, applies in conditions.items():
            if (applies & sound).any():
                faults[reason] = applies & sound
            sound = sound & ~applies
        value = np.full(count, np.nan)
        value[sound] = _spectral_radius(self._among_entry_states((new @ residence)[sound]))
        return Generations(rest, new, residence, value, faults)

    @property
    def entry_states(self) -> list[int]:
        """The places, among the infected states, of those in which an infection can begin."""
        size = len(self.split.infected)
        return [k for k in range(size) if any(each is not ZERO for each in self.entries[k * size : (k + 1) * size])]

    def _among_entry_states(self, matrix: np.ndarray) -> np.ndarray:
        """The other rows of F V⁻¹ are zero, so this smaller matrix has the same spectral radius."""
        return matrix[:, self.entry_states][:, :, self.entry_states]

    @np.errstate(all="ignore")
    def derivatives(self, found: Generations, p: Inputs, by: Sequence[int]) -> np.ndarray:
        """(point, input): dR0 = w·dK v / w·v for the Perron vectors of K = F V⁻¹, where dK = (dF − K dV) V⁻¹.

        NaN where R0 is a repeated eigenvalue, as when two strains tie, and so has a corner.
        """
        system, count = self.disease_free.system, len(found.value)
        matrix = found.new_infections @ found.residence
        projector = _perron_projector(self._among_entry_states(matrix), found.value)
        slopes = np.empty((count, len(by)))
        rates = variables("dx", system.n)
        for column, index in enumerate(by):
            direction = {variable("p", index): ONE}
            shift = np.zeros((count, system.n))
            if index in indices_in([*system.rhs, *system.start], "p"):
                shift = self._shift(found.rest, p, directional(system.rhs, direction))
            entries = directional(self._entries_at_rest, direction | dict(zip(system.x, rates, strict=True)))
            new, transitions = self._matrices(entries, count, x=found.rest.T, dx=shift.T, p=p)
            change = self._among_entry_states((new - matrix @ transitions) @ found.residence)
            slopes[:, column] = np.einsum("kij,kji->k", projector, change)
            slopes[(p[index] != 0) & (abs(slopes[:, column] * p[index]) < CANCELLED * found.value), column] = 0
        return np.where(np.isfinite(slopes + found.value[:, None]), slopes, np.nan)

    def _shift(self, rest: np.ndarray, p: Inputs, forcing: Vector) -> np.ndarray:
        """How the equilibrium moves, by the implicit function theorem."""
        matrix = jacobians(self.disease_free.system, rest, p)
        return -solve(matrix, evaluate(forcing, x=rest.T, p=p).T[..., None])[..., 0]


def choose_infected(model: Model, inputs: np.ndarray, given: str | Sequence[str]) -> tuple[str, ...]:
    """The infected states that users named, if they define an R0."""
    infected = read_infected(model, given)
    places = [model.states.index(name) for name in infected]
    for name, inflow in zip(infected, _inflow(model, places), strict=True):
        if _leaks(model, [inflow], inputs):
            sources = ", ".join(model.states[state] for state in sorted(indices_in([inflow], "x")))
            remedy = f"Add any of {sources} that carries it to --infected" if sources else "Leave it out"
            raise InputError(
                f"{name} changes even when no state listed in --infected is present, so there is no disease-free "
                f"equilibrium. {remedy}, or set any import of infection to 0."
            )
    if infected:
        ReproductionNumber(model, infected)  # which refuses a model that has none
    return infected


def _inflow(model: Model, infected: Sequence[int]) -> Vector:
    """The rates of the infected states while all of them are zero."""
    return substitute(
        [model.written.rhs[state] for state in infected], {variable("x", state): ZERO for state in infected}
    )


def _leaks(model: Model, inflow: Sequence[Expr], p: Inputs) -> np.ndarray:
    anywhere = np.sqrt(np.arange(2, model.system.n + 2))
    return np.asarray(np.any(abs(evaluate(inflow, x=anywhere, p=p, t=[1.0])) > 0, axis=0))


def _nonnegative(matrices: np.ndarray) -> np.ndarray:
    largest = abs(matrices).max(axis=(1, 2))
    return np.isfinite(largest) & (matrices.min(axis=(1, 2)) >= -NEGATIVE * largest)


def _spectral_radius(matrices: np.ndarray) -> np.ndarray:
    """Of nonnegative matrices. Most have one or two rows, for which LAPACK would be slow."""
    size = matrices.shape[1]
    if size <= 1:
        return matrices.sum(axis=(1, 2))
    if size == 2:
        (a, b), (c, d) = matrices.transpose(1, 2, 0)
        return (a + d) / 2 + np.sqrt(np.maximum((a - d) ** 2 / 4 + b * c, 0))
    return abs(np.linalg.eigvals(matrices)).max(axis=1)


def _perron_projector(matrices: np.ndarray, radius: np.ndarray) -> np.ndarray:
    """v wᵀ / w·v, from the singular vectors of K − R0 I."""
    size = matrices.shape[1]
    if size <= 1:
        return np.ones(matrices.shape)
    left, _, right = np.linalg.svd(np.nan_to_num(matrices - radius[:, None, None] * np.eye(size)))
    w, v = left[:, :, -1], right[:, -1]
    others = np.sort(abs(np.linalg.eigvals(np.nan_to_num(matrices)) - radius[:, None]), axis=1)[:, 1]
    overlap = np.where(others > REPEATED * radius, (w * v).sum(axis=1), np.nan)
    return v[:, :, None] * w[:, None, :] / overlap[:, None, None]
