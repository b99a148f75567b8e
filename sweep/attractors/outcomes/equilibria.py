"""The equilibria of every point of a tile. The stable ones are outcomes, and orbits leave the others for the rest."""

from dataclasses import dataclass

import numpy as np

from sweep.attractors.outcomes.space import Space
from sweep.model.counters import kept_states, steady_system
from sweep.solvers.newton import newton
from sweep.solvers.roots import all_equilibria
from sweep.solvers.stability import jacobians, judged
from sweep_kernels.equilibria.choice import clean_states
from sweep_kernels.symbolic.expression import evaluate

SAME_ROOT = 1e-6  # relative: a simple root is found to rounding, and a double one to half the digits
ROUNDED_DIGITS = 7
NEAR = 0.03  # of each state's size: a start further from an equilibrium is never taken as captured
ARRIVED = 1e-6  # one this near is, whatever the nonlinear terms
NONLINEAR_SHARE = 0.25  # of the linear pull, which the other terms may cancel at a captured start
TURN_ANGLES = (0, np.pi / 3, 2 * np.pi / 3)  # with their opposites; no quadratic term vanishes at all three
DEPARTURE = 0.01  # of each state's size: how far from an unstable equilibrium its scouts start
DEPARTING_MODES = 2  # the fastest growing ones get scouts
MOST_DEPARTURES = 24  # equilibria with scouts, at one point; those with the fewest growing modes go first


def rank_within(owners: np.ndarray) -> np.ndarray:
    """For sorted owners, each entry's place among those of the same owner."""
    return np.arange(len(owners)) - np.searchsorted(owners, owners)


def pairs_with_same_owner(a: np.ndarray, sorted_b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every (i, j) with a[i] == sorted_b[j]."""
    first, beyond = np.searchsorted(sorted_b, a), np.searchsorted(sorted_b, a, side="right")
    i = np.repeat(np.arange(len(a)), beyond - first)
    return i, first[i] + rank_within(i)


def has_equilibria(space: Space) -> bool:
    """Whether the root search applies, which it does not with forcing or resets."""
    return space.model.system.autonomous and not space.model.system.resets and not space.forcing


def find_roots(space: Space, stop: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each equilibrium in the domain: its point, in rising order, and its states."""
    if not has_equilibria(space):
        return np.empty(0, int), np.empty((0, len(space.model.states)))
    system = steady_system(space.model)
    owner, x = all_equilibria(space.model, space.points, space.domain, stop, thorough=True)
    turn = space.turn[owner][:, kept_states(space.model)]
    x = np.where(np.isnan(turn), x, x - turn * np.round(x / turn))
    # The search starts from a neighbour's roots. Solving again from a rounded root leaves no trace of that.
    mantissa, exponent = np.frexp(np.where(abs(x) < SAME_ROOT**2 * turn, 0, x))
    again = newton(system, np.ldexp(np.round(mantissa, ROUNDED_DIGITS), exponent), space.inputs(owner)).x
    x = np.where((abs(again - x) <= SAME_ROOT * np.fmax(abs(x), turn)).all(axis=1, keepdims=True), again, x)
    order = np.lexsort((*x.T, owner))
    owner, x = owner[order], x[order]
    states = evaluate(clean_states(system), x=x.T, p=space.inputs(owner)).T + 0.0
    if np.isfinite(turn).any():  # roots a whole turn apart are one
        i, j = pairs_with_same_owner(owner, owner)
        gaps = abs(space.difference(states[i], states[j], owner[i]))
        same = (gaps <= SAME_ROOT * np.fmax(space.scale, space.turn)[owner[i]]).all(axis=1)
        owner, states = (np.delete(each, i[same & (j < i)], axis=0) for each in (owner, states))
    return owner, states


@dataclass(frozen=True)
class Linearised:
    """Equilibria with their modes. Displacements are in the variables of the reduced system, over their `size`."""

    space: Space
    owner: np.ndarray
    states: np.ndarray  # (equilibrium, state)
    kept: list[int]  # the states that are the variables
    size: np.ndarray  # (equilibrium, variable)
    rates: np.ndarray  # (equilibrium, mode): the eigenvalues, by falling real part
    modes: np.ndarray  # (equilibrium, variable, mode): the eigenvectors
    room: np.ndarray  # the distance to the nearest other equilibrium
    verdict: np.ndarray  # "stable", "unstable", or a word for neither
    growth: np.ndarray  # the largest real part, accurate even where `rates` lose it beside a far faster mode

    def departures(self) -> tuple[np.ndarray, np.ndarray]:
        """Starts on both sides of each unstable equilibrium, along its growing modes: their points and states."""
        space, system, growing = self.space, steady_system(self.space.model), self.rates.real > 0
        order = np.lexsort((growing.sum(axis=1), self.owner))
        order = order[self.verdict[order] == "unstable"]
        chosen = order[rank_within(self.owner[order]) < MOST_DEPARTURES]
        which, mode = np.nonzero(growing[chosen, :DEPARTING_MODES] & (self.rates[chosen, :DEPARTING_MODES].imag >= 0))
        which = chosen[which]
        direction = self.modes[which, :, mode].real
        direction /= abs(direction).max(axis=1, keepdims=True)
        step = np.minimum(DEPARTURE, self.room[which] / 4)[:, None] * direction * self.size[which]
        real = self.rates[which, mode].imag == 0  # a spiral has only one side
        which, step = np.r_[which, which[real]], np.vstack([step, -step[real]])
        x, owner = self.states[which][:, self.kept] + step, self.owner[which]
        states = evaluate(system.states, x=x.T, p=space.inputs(owner)).T
        states = np.where(np.isnan(states), space.own_start[owner], states)
        if space.domain == "real":
            return owner, states
        inside = (states > -ARRIVED * space.scale[owner]).all(axis=1)
        return owner[inside], abs(states[inside])


def linearise(space: Space, owner: np.ndarray, states: np.ndarray) -> Linearised:
    system = steady_system(space.model)
    kept = kept_states(space.model)
    x, size = states[:, kept], space.scale[owner][:, kept]
    if space.domain == "nonnegative":
        size = np.where(x > 0, x, size)
    matrix = jacobians(system, x, space.inputs(owner)) * size[:, None] / size[:, :, None]
    smooth = np.isfinite(matrix).all(axis=(1, 2))
    rates, modes = np.full(x.shape, np.nan, complex), np.full(matrix.shape, np.nan, complex)
    rates[smooth], modes[smooth] = np.linalg.eig(matrix[smooth])
    order = np.argsort(-rates.real, axis=1, kind="stable")
    rates, modes = np.take_along_axis(rates, order, 1), np.take_along_axis(modes, order[:, None], 2)

    i, j = pairs_with_same_owner(owner, owner)
    i, j = i[i != j], j[i != j]
    room = np.full(len(owner), np.inf)
    np.minimum.at(room, i, abs(space.difference(states[j], states[i], owner[i])[:, kept] / size[i]).max(axis=1))
    spectra, verdict = judged(system, x, space.inputs(owner))
    return Linearised(space, owner, states, kept, size, rates, modes, room, verdict, spectra.values[:, 0].real)


class Sinks:
    """Tells which starts have come so near a stable equilibrium that it is sure to draw them in."""

    def __init__(self, equilibria: Linearised) -> None:
        self.equilibria, self.chosen = equilibria, np.flatnonzero(equilibria.verdict == "stable")
        modes = equilibria.modes[self.chosen]
        regular = np.linalg.det(modes) != 0
        self.to_modes = np.full(modes.shape, np.nan, complex)
        self.to_modes[regular] = np.linalg.inv(modes[regular])

    def capture(self, owners: np.ndarray, states: np.ndarray) -> np.ndarray:
        """For each state, its sink's place in `chosen`, or -1.

        In the coordinates z of the modes, z' = λ z + r. The orbit is captured where r is too small to stop |z| from
        shrinking, both where it is and all round the turn that it is about to make.
        """
        found, space = self.equilibria, self.equilibria.space
        start, sink = pairs_with_same_owner(owners, found.owner[self.chosen])
        root = self.chosen[sink]
        offset = space.difference(states[start], found.states[root], owners[start])[:, found.kept] / found.size[root]
        distance = abs(offset).max(axis=1)
        near = distance < np.minimum(NEAR, found.room[root] / 4)
        start, sink, root, offset, distance = (each[near] for each in (start, sink, root, offset, distance))

        z = np.einsum("kmv,kv->km", self.to_modes[sink], offset)
        rates, captured = found.rates[root], np.ones(len(root), bool)
        allowed = NONLINEAR_SHARE * abs(z).max(axis=1, keepdims=True)
        turning = np.sign(rates.imag)
        for angle in TURN_ANGLES:
            left = np.flatnonzero(captured & (turning.any(axis=1) | (angle == 0)))
            here, opposite = (
                self._remainder(sink[left], z[left] * np.exp(1j * turning[left] * each))
                for each in (angle, angle + np.pi)
            )
            # In a spiral, the even terms average out over a turn, and only their square over the frequency counts.
            spiral = turning[left] != 0
            direct = np.where(spiral, abs(here - opposite) / 2, np.maximum(abs(here), abs(opposite)))
            averaged, decay = spiral * abs(here + opposite) / 2, abs(rates[left].real)
            weak = (direct <= allowed[left] * decay) & (averaged <= allowed[left] * np.sqrt(decay * abs(rates[left])))
            captured[left] = weak.all(axis=1)
        captured |= distance < ARRIVED
        places = np.full(len(owners), -1)
        places[start[captured]] = sink[captured]
        return places

    def _remainder(self, sink: np.ndarray, z: np.ndarray) -> np.ndarray:
        """The nonlinear terms r, at the displacements z from those sinks."""
        found, root = self.equilibria, self.chosen[sink]
        x = found.states[root][:, found.kept] + found.size[root] * np.einsum("kvm,km->kv", found.modes[root], z).real
        flow = evaluate(steady_system(found.space.model).rhs, x=x.T, p=found.space.inputs(found.owner[root])).T
        return np.einsum("kmv,kv->km", self.to_modes[sink], flow / found.size[root]) - found.rates[root] * z
