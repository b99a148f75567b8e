"""The disease-free equilibrium: where the uninfected states come to rest, from their start, with no infection."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from sweep.model.conservation import find_laws, reduce_system
from sweep.model.fingerprints import dependencies, fingerprints, from_residue
from sweep.model.infection import Split, indices_in
from sweep.model.model import Model
from sweep.solvers.spectrum import solve
from sweep.solvers.stability import Inputs, inputs_of, jacobians, rates_and_sizes
from sweep_kernels.symbolic.expression import ZERO, Expr, Vector, evaluate, substitute, total, variable, variables
from sweep_kernels.symbolic.system import System

AT_REST = 2e-15  # a rate this small a share of its terms is rounding
VANISHED = 1e-30  # a state this small a share of the largest start is taken to tend to zero
MOST_STEPS = 600  # a state may double with each, so this spans any range of sizes several times
STEP_GROWTH = 4.0
LONGEST_FOR_GROWTH = 0.5  # times the e-folding time of a growing mode; at 1, backward Euler turns growth into decay
MOST_CURVATURE = 0.3  # the share of a step by which a second iteration may change it
NEUTRAL = 1e-12  # an eigenvalue this small a share of the Jacobian's norm is zero
NEGLIGIBLE_CURVATURE = 1e-9  # as a share of the states: near rest, the second iteration is all rounding
MOST_DRIFT = 1e-3  # with NEUTRAL, this admits rates up to 1e9 apart


def feeding(rates: Sequence[Expr], wanted: set[int]) -> list[int]:
    """The states `wanted`, and all on which their rates depend, directly or not."""
    while more := indices_in([rates[state] for state in wanted], "x") - wanted:
        wanted = wanted | more
    return sorted(wanted)


def subsystem(model: Model, rates: Sequence[Expr], start: Vector, kept: Sequence[int]) -> System:
    renamed = {variable("x", old): variable("x", new) for new, old in enumerate(kept)}
    rhs = substitute([rates[state] for state in kept], renamed)
    return System(rhs, model.system.inputs, tuple(start[state] for state in kept), variables("x", len(kept)))


@dataclass(frozen=True)
class DiseaseFree:
    """`held` gives the parameters at whose values further conservation laws may be used."""

    model: Model
    split: Split
    needed: frozenset[int]  # the uninfected states that R0 depends on
    held: Mapping[int, float]

    @cached_property
    def rates(self) -> Vector:
        """Of every state, with no infected."""
        return substitute(self.model.written.rhs, {variable("x", state): ZERO for state in self.split.infected})

    @cached_property
    def places(self) -> list[int]:
        """The states that are solved for. Others, such as a count of deaths, need not come to rest."""
        return feeding(self.rates, set(self.needed))

    @cached_property
    def _start(self) -> Vector:
        """The initial state, where the infected of a conserved population are counted among its susceptibles."""
        model, infected = self.model, self.split.infected
        start = list(model.system.start)
        met = indices_in(self.split.new_infections, "x") - set(infected)
        susceptible = sorted(state for state in met if _can_be_infected(model, self.split, state))
        waiting = set(infected)
        for weights in self._head_counts():
            takers = [state for state in susceptible if weights[state]]
            returned = sorted(state for state in waiting if weights[state])
            if takers:
                taker = max(takers, key=lambda state: model.defaults[len(model.parameters) + state])
                start[taker] += total(float(weights[i] / weights[taker]) * model.system.start[i] for i in returned)
                waiting -= set(returned)
        return tuple(start)

    def _head_counts(self) -> list[list[Fraction]]:
        """The weights of the sums that are conserved where births, deaths and the like are zero, whatever the other
        parameters. So a scan's edge with no births is the limit of its neighbours."""
        model, zeros = self.model, dict[Expr, Expr]()
        x = 1 + np.arange(model.system.n) / model.system.n
        for index in sorted(indices_in(self.rates, "p")):
            fewer = zeros | {variable("p", index): ZERO}
            if np.isfinite(evaluate(substitute(model.written.rhs, fewer), x=x, p=model.defaults, t=[0.0])).all():
                zeros = fewer
        sums = dependencies(fingerprints(substitute(model.written.rhs, zeros), model.system.n))
        return [[from_residue(weight) or Fraction(0) for weight in weights] for weights in sums.values()]

    @cached_property
    def system(self) -> System:
        """Its `states` are those at `places`. It has no variables if none of them moves."""
        whole = subsystem(self.model, self.rates, self._start, self.places)
        if not self.places:
            return whole
        values = [self.held.get(index, value) for index, value in enumerate(self.model.defaults)]
        laws = find_laws(whole, values, evaluate(whole.start, p=values).tolist(), self.held)
        return reduce_system(whole, laws) if len(laws) < whole.n else System((), whole.inputs, (), whole.start)

    def put_in(self, formulas: Sequence[Expr]) -> Vector:
        """Formulas of the model's states, as formulas of the variables of `system`."""
        states = {variable("x", state): ZERO for state in self.split.infected}
        states |= {variable("x", state): each for state, each in zip(self.places, self.system.states, strict=True)}
        return substitute(formulas, states)

    def find(self, p: Inputs, count: int) -> np.ndarray:
        """(point, variable), and NaN where the uninfected states have no stable rest."""
        system = self.system
        if not system.n:
            return np.empty((count, 0))
        # Most axes, such as a rate of transmission, leave this equilibrium alone.
        moving = [index for index in indices_in([*system.rhs, *system.start], "p") if np.ndim(p[index])]
        columns = np.array([np.zeros(count), *(p[index] for index in moving)])
        _, distinct, back = np.unique(columns, axis=1, return_index=True, return_inverse=True)
        return come_to_rest(system, inputs_of(p, distinct), len(distinct))[back.ravel()]


def _can_be_infected(model: Model, split: Split, state: int) -> bool:
    """Whether infection lowers this state's rate, as it does the susceptibles', but not that of the recovered."""
    sizes = 1 + np.arange(model.system.n) / model.system.n
    healthy = np.where(np.isin(np.arange(len(sizes)), split.infected), 0, sizes)
    rates = evaluate([model.written.rhs[state]], x=np.array([sizes, healthy]).T, p=model.defaults, t=[0.0])[0]
    return bool(rates[0] < rates[1])


@np.errstate(all="ignore")
def come_to_rest(system: System, p: Inputs, count: int) -> np.ndarray:
    """Pseudo-transient continuation: linearised backward Euler steps that grow until they are Newton's.

    Unlike Newton's method it goes where the flow goes, and keeps what is conserved at special values of `p`.
    """
    start = np.broadcast_to(evaluate(system.start, p=p).T, (count, system.n))
    x, step, going = start.copy(), np.full(count, np.nan), np.arange(count)
    size, identity = abs(start).max(axis=1, keepdims=True), np.eye(system.n)
    for _ in range(MOST_STEPS):
        rates, terms = rates_and_sizes(system, x[going], inputs_of(p, going))
        unsettled = ~(abs(rates) <= AT_REST * terms).all(axis=1)
        broken = ~np.isfinite(rates).all(axis=1)
        x[going[broken]] = np.nan
        going, rates = going[unsettled & ~broken], rates[unsettled & ~broken]
        if len(going) == 0:
            break
        here, inputs = x[going], inputs_of(p, going)
        matrix = _moving_part(system, here, inputs)
        first = LONGEST_FOR_GROWTH / np.where(_norm(matrix) > 0, _norm(matrix), 1)
        longest = LONGEST_FOR_GROWTH / np.maximum(_growth_rate(matrix), 0)
        h = np.minimum(np.where(np.isnan(step[going]), first, step[going]), longest)[:, None]
        implicit = identity / h[..., None] - matrix
        change = solve(implicit, rates[..., None])[..., 0]
        there = here + change
        left_over = rates_and_sizes(system, there, inputs)[0] - change / h
        correction = solve(implicit, left_over[..., None])[..., 0]
        scale = abs(here) + abs(there) + np.finfo(float).tiny
        curvature, length = (abs(each / scale).max(axis=1) for each in (correction, change))
        accepted = curvature <= MOST_CURVATURE * length + NEGLIGIBLE_CURVATURE
        x[going[accepted]] = np.where(abs(there) < VANISHED * size[going], 0, there)[accepted]
        step[going] = h[:, 0] * np.where(accepted, STEP_GROWTH, 1 / STEP_GROWTH)
    else:
        x[going] = np.nan
    return np.where(_is_settled(system, start, x, p)[:, None], x, np.nan)


def _moving_part(system: System, x: np.ndarray, p: Inputs) -> np.ndarray:
    """The Jacobian, without the growth of species that are absent, and so stay absent."""
    matrix = np.nan_to_num(jacobians(system, x, p), posinf=0, neginf=0)
    fed = (matrix * (1 - np.eye(system.n)) != 0).any(axis=2) | (rates_and_sizes(system, x, p)[0] != 0)
    return np.where(((x != 0) | fed)[..., None], matrix, 0)


def _norm(matrix: np.ndarray) -> np.ndarray:
    return abs(matrix).sum(axis=2).max(axis=1)


def _growth_rate(matrix: np.ndarray) -> np.ndarray:
    """The largest real part, less what rounding could make."""
    largest = matrix[:, 0, 0] if matrix.shape[1] == 1 else np.linalg.eigvals(matrix).real.max(axis=1)
    return largest - NEUTRAL * _norm(matrix)


def _is_settled(system: System, start: np.ndarray, x: np.ndarray, p: Inputs) -> np.ndarray:
    """Stable, and not a point of a continuum that only an accurate path could have picked out."""
    matrix = _moving_part(system, x, p)
    # Backward Euler over a very long time projects onto the neutral directions, along which nothing may have moved.
    time = 1 / (NEUTRAL * np.where(_norm(matrix) > 0, _norm(matrix), 1))
    travelled = np.where((x == 0) & ~matrix.any(axis=2), 0, x - start)
    drift = solve(np.eye(system.n) - time[:, None, None] * matrix, travelled[..., None])[..., 0]
    sizes = np.maximum(abs(start), abs(x)).max(axis=1)
    return (_growth_rate(matrix) <= 0) & (abs(drift).max(axis=1) <= MOST_DRIFT * sizes)
