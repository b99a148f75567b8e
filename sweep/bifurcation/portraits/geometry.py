"""Working out what a portrait shows, given the cycles: its box, equilibria, separatrices, nullclines and orbits.

All is done in the variables that no conservation law determines, and given in the model's states at the end.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sweep.bifurcation.portraits.result import PhaseCurve, Portrait, RestPoint
from sweep.bifurcation.portraits.tracing import SPACING, Start, trace
from sweep.bifurcation.portraits.variables import choose_variables, system_in
from sweep.bifurcation.results import Orbit
from sweep.model.angles import find_angles
from sweep.model.counters import counters
from sweep.model.model import Model
from sweep.solvers.equilibria import equilibria
from sweep.solvers.equilibrium_types import type_of
from sweep.solvers.nullclines import nullcline
from sweep_kernels.symbolic.expression import evaluate

# Lengths are in spans of the box.
_LENGTH_IN_PLANE, _LENGTH_IN_SPACE = 12.0, 30.0  # of a traced orbit; chaos needs more to show its shape
_SAMPLE_LENGTH = 3.5  # of an ordinary orbit in the plane, where more turns would only hide the rest
_OFF_SADDLE = 1e-6  # a separatrix starts on the eigenvector, which is wrong by the square of this
_OFF_SOURCE = 0.02  # an orbit that shows how an unstable equilibrium repels starts this far away
_ARRIVED = 0.003  # an orbit this near an attractor cannot be told from it, and ends
_TURN_SHOWN, _MOST_TURNS = 0.55, 16  # of an angle's period on each side of zero; and the most in a user's range
_WIDENINGS = (1, 10, 100)  # of the box, in looking for an attractor that lies far outside it
_MARGIN = 0.08
_FAR = 1.0  # beyond the box; an orbit that gets further is not followed
_START_WITHIN = 1.0  # the model's start is brought into view if it is this near
_SAMPLE_STARTS = ((0.9, 0.9), (0.1, 0.75), (0.7, 0.1))  # across the box
_SLOW = 0.01  # of the least rate at an equilibrium: orbits slow down within a hundredth of the box of one


@dataclass(frozen=True)
class _Seed:
    kind: str  # that of a PhaseCurve
    start: Start
    saddle: int | None = None


def compose(
    model: Model,
    inputs: np.ndarray,
    domain: str,
    cycles: Sequence[Orbit],
    ranges: Mapping[str, tuple[float, float]],
    starts: Sequence[Mapping[str, float]] = (),
) -> Portrait:
    """`ranges` fix sides of the box. `starts` are the user's own orbits; with none, a few are chosen."""
    values = dict(zip(model.input_names, inputs.tolist(), strict=True))
    found = equilibria(model, values, domain=domain).equilibria
    rests = [RestPoint(type_of(e.eigenvalues, e.stability), e.stability, e.state, e.eigenvalues) for e in found]
    names = choose_variables(model, inputs, [*ranges, *(starts[0] if starts else ())])
    turns = {model.states[place]: float(evaluate([turn], p=inputs)[0]) for place, turn in find_angles(model).items()}
    ranges = {name: (-_TURN_SHOWN * turn, _TURN_SHOWN * turn) for name, turn in turns.items() if name in names} | dict(
        ranges
    )
    rests = [each for rest in rests for each in _copies(rest, turns, ranges)]
    rests = (
        list({tuple(np.round(list(each.state.values()), 8) + 0): each for each in rests}.values()) if turns else rests
    )
    plane = _Space(model, inputs, names, domain, rests, cycles, ranges)
    own = np.array([[start.get(name, values[name]) for name in plane.names] for start in starts])
    plane.choose_box(own)
    seeds, curves = plane.trace_all(own)
    traced = [
        PhaseCurve(seed.kind, plane.states(curve[:: seed.start.direction]), seed.saddle)
        for seed, whole in zip(seeds, curves, strict=True)
        if len(curve := plane.trimmed(seed, whole)) > 1
    ]
    return Portrait(
        model,
        values,
        domain,
        plane.names,
        plane.box(),
        turns,
        tuple(rests),
        tuple(cycles),
        tuple(each for each in traced if each.saddle is not None),
        plane.nullclines(),
        tuple(each for each in traced if each.saddle is None),
    )


def _copies(rest: RestPoint, turns: Mapping[str, float], ranges: Mapping[str, tuple[float, float]]) -> list[RestPoint]:
    """An equilibrium comes again with each turn of an angle. These are its copies within the ranges."""
    copies = [rest]
    for name in turns.keys() & ranges.keys():
        low, high = ((end - rest.state[name]) / turns[name] for end in ranges[name])
        shifts = [count * turns[name] for count in range(math.ceil(low), math.floor(high) + 1)[:_MOST_TURNS]]
        copies = [replace(each, state=each.state | {name: each.state[name] + by}) for each in copies for by in shifts]
    return copies


class _Space:
    """The phase space of one model at one set of values, and the box in it."""

    def __init__(
        self,
        model: Model,
        inputs: np.ndarray,
        names: tuple[str, ...],
        domain: str,
        rests: Sequence[RestPoint],
        cycles: Sequence[Orbit],
        ranges: Mapping[str, tuple[float, float]],
    ) -> None:
        self.model, self.system, self.inputs, self.ranges = model, system_in(model, inputs, names), inputs, ranges
        self.names, self.n, self.nonnegative = names, len(names), domain == "nonnegative"
        self.rests = rests
        self.places = np.array([[each.state[name] for name in self.names] for each in rests]).reshape(-1, self.n)
        self.cycles = [(each.stable, np.column_stack([each.state[name] for name in self.names])) for each in cycles]
        self.start = evaluate(self.system.start, p=inputs)

    @property
    def span(self) -> np.ndarray:
        return self.high - self.low

    def states(self, x: np.ndarray) -> dict[str, np.ndarray]:
        return dict(zip(self.model.states, evaluate(self.system.states, x=x.T, p=self.inputs), strict=True))

    def choose_box(self, starts: np.ndarray) -> None:
        """Around the equilibria, the cycles, the user's starts, and the model's start unless that is far away."""
        self.held = np.concatenate([self.places, starts.reshape(-1, self.n), *(each for _, each in self.cycles)])
        if len(self.held):
            extent = np.ptp(self.held, axis=0)
            gap = np.maximum(self.held.min(axis=0) - self.start, self.start - self.held.max(axis=0))
            wanted = (gap <= _START_WITHIN * extent) | (extent <= 1e-9 * abs(self.start))
            self.hold(np.where(wanted, self.start, self.held[0])[None])
        else:
            self.hold(self.start[None])
        if len(self.places) == 1 and not self.cycles:  # nothing else gives a scale, so the equilibrium's own size does
            self.hold(self.places * np.array([[0.25], [1.75]]))
        if self.n > 1 and len(self.ranges) < self.n:
            self._hold_orbits(starts)

    def _hold_orbits(self, starts: np.ndarray) -> None:
        """Widen the box to hold the unstable separatrices and the orbits that stay bounded, chaotic ones included."""
        seeds = [seed for seed in self._seeds(starts) if seed.start.direction > 0]
        first_span = self.span
        for widening in _WIDENINGS:
            span, escaping = widening * first_span, []
            slowed = [replace(seed.start, slow=seed.start.slow / widening) for seed in seeds]
            for seed, curve in zip(seeds, trace(self.system, self.inputs, slowed, span, self.length), strict=True):
                free = [name not in self.ranges for name in self.names]
                distance = (abs(curve - curve[0]) / span)[:, free].max(axis=1)
                late = int(0.7 * len(curve))
                if not np.isfinite(distance).all():
                    continue
                if distance[late:].max() > 1.02 * distance[:late].max() and self.outside(curve[late:]).any():
                    escaping.append(seed)
                    continue
                # An orbit that was only chosen as a sample may leave the box on its way to the attractor.
                whole = seed.saddle is not None or len(starts) or (seed.start.x == self.start).all()
                wanted = curve if whole else curve[late:]
                if self.outside(wanted).any():
                    self.hold(np.array([wanted.min(axis=0), wanted.max(axis=0)]))
            seeds = escaping

    @property
    def length(self) -> float:
        return _LENGTH_IN_PLANE if self.n <= 2 else _LENGTH_IN_SPACE

    def _seeds(self, starts: np.ndarray) -> list[_Seed]:
        return [*self._separatrix_seeds(), *self._orbit_seeds(starts)]

    def hold(self, points: np.ndarray) -> None:
        """Widen the box to hold these points too."""
        self.held = np.concatenate([self.held, points])
        low, high = self.held.min(axis=0), self.held.max(axis=0)
        low = np.zeros(self.n) if self.nonnegative else low
        flat = high - low <= 1e-9 * abs(high)
        margin = np.where(flat, np.where(high == 0, 1.0, abs(high)), _MARGIN * (high - low))
        # In the whole plane, what lies around the outermost equilibria matters as much as what lies between them.
        self.low, self.high = (low, high + margin) if self.nonnegative else (low - 2 * margin, high + 2 * margin)
        for name, ends in self.ranges.items():
            self.low[self.names.index(name)], self.high[self.names.index(name)] = ends

    def box(self) -> dict[str, tuple[float, float]]:
        """A state that a law determines gets the range that the others allow it."""
        corners = np.array([self.low, self.high, *np.where(np.eye(self.n), self.high, self.low)])
        floor = 0.0 if self.nonnegative else -np.inf
        ends = {name: (max(float(x.min()), floor), float(x.max())) for name, x in self.states(corners).items()}
        return ends | {
            name: (float(low), float(high)) for name, low, high in zip(self.names, self.low, self.high, strict=True)
        }

    def outside(self, x: np.ndarray) -> np.ndarray:
        """How many spans each point lies beyond the box."""
        return np.maximum(np.maximum(self.low - x, x - self.high) / self.span, 0).max(axis=-1)

    def allowed(self, x: np.ndarray) -> np.ndarray:
        """Whether each point is in the domain, to within rounding."""
        states = np.delete(evaluate(self.system.states, x=x.T, p=self.inputs), list(counters(self.model)), axis=0)
        return np.isfinite(states).all(axis=0) & (
            not self.nonnegative or (states >= -1e-12 * self.span.max()).all(axis=0)
        )

    def trace_all(self, starts: np.ndarray) -> tuple[list[_Seed], np.ndarray]:
        seeds = self._seeds(starts)
        return seeds, trace(self.system, self.inputs, [seed.start for seed in seeds], self.span, self.length)

    def _slow(self) -> float:
        rates = [abs(value) for each in self.rests for value in each.eigenvalues if abs(value) > 0]
        speed = np.linalg.norm(evaluate(self.system.rhs, x=self.low + 0.6 * self.span, p=self.inputs) / self.span)
        # An eigenvalue that is all but zero would make every equilibrium a very stiff point of the paced field.
        return _SLOW * (max(min(rates), 1e-4 * max(rates)) if rates else float(np.nan_to_num(speed)) or 1.0)

    def _modes(self, place: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The eigenvalues, and in rows the real parts of the eigenvectors, each one span long."""
        entries = evaluate([entry for row in self.system.jacobian for entry in row], x=place, p=self.inputs)
        values, vectors = np.linalg.eig(entries.reshape(self.n, self.n) * self.span / self.span[:, None])
        vectors = np.where(abs(vectors.real) < 1e-10, 0, vectors.real).T  # an invariant axis must stay exact
        return values, vectors / np.linalg.norm(vectors, axis=1, keepdims=True) * self.span

    def _separatrix_seeds(self) -> list[_Seed]:
        """The invariant manifolds that are curves: all in the plane, and in space those of a lone eigenvalue."""
        seeds = []
        for number, (rest, place) in enumerate(zip(self.rests, self.places, strict=True)):
            if not rest.type.startswith("saddle"):
                continue
            values, vectors = self._modes(place)
            for kind, direction in (("unstable", 1), ("stable", -1)):
                (modes,) = np.nonzero(direction * values.real > 0)
                for side in (1, -1) if len(modes) == 1 else ():
                    x = place + side * _OFF_SADDLE * vectors[modes[0]]
                    # So slow, that the orbit does not spend its length in leaving the saddle.
                    slow = min(self._slow(), _SLOW * abs(values[modes[0]]))
                    seeds += [_Seed(kind, Start(x, direction, slow), number)] if self.allowed(x[None])[0] else []
        return seeds

    def _orbit_seeds(self, starts: np.ndarray) -> list[_Seed]:
        """The user's starts. Otherwise the model's, one by each source, and in the plane a few across the box."""
        chosen = list(starts)
        if not chosen and self.n > 1:
            chosen = [self.start] if not self.outside(self.start) else []
            for rest, place in zip(self.rests, self.places, strict=True):
                if (rest.eigenvalues.real > 0).sum() > 1:
                    values, vectors = self._modes(place)
                    chosen.append(place + _OFF_SOURCE * abs(vectors[values.real.argmax()]))
            if self.n == 2:
                chosen += list(self.low + np.array(_SAMPLE_STARTS) * self.span)
                chosen += [self._within(cycle) for stable, cycle in self.cycles if not stable]
        return [_Seed("orbit", Start(x, 1, self._slow())) for x in chosen if self.allowed(x[None])[0]]

    def _within(self, cycle: np.ndarray) -> np.ndarray:
        """A point between a cycle and its middle."""
        middle = (cycle.min(axis=0) + cycle.max(axis=0)) / 2
        return middle + 0.7 * (cycle[cycle[:, 0].argmax()] - middle)

    def trimmed(self, seed: _Seed, curve: np.ndarray) -> np.ndarray:
        """Up to where it leaves the domain, gets far from the box, or reaches an attractor (backwards, a repeller)."""
        from scipy.spatial import KDTree

        ended = ~self.allowed(curve) | (self.outside(curve) > _FAR)
        forwards = seed.start.direction > 0
        goals = [_dense(cycle / self.span) for stable, cycle in self.cycles if stable == forwards]
        goals += [
            place[None] / self.span
            for rest, place in zip(self.rests, self.places, strict=True)
            if rest.type.startswith("stable " if forwards else "unstable ")
        ]
        if goals:
            ended[~ended] = KDTree(np.concatenate(goals)).query(curve[~ended] / self.span)[0] < _ARRIVED
        curve = curve[: np.argmax(ended) + 1] if ended.any() else curve
        curve = curve[np.isfinite(curve).all(axis=1)]
        # Keep one sample in each SPACING of the way: an orbit at rest would repeat its point.
        travelled = np.r_[0, np.cumsum(np.linalg.norm(np.diff(curve, axis=0) / self.span, axis=1))][: len(curve)]
        kept = np.unique(np.floor(2 * travelled / SPACING), return_index=True)[1]
        if seed.saddle is None and self.n == 2:
            kept = kept[travelled[kept] <= _SAMPLE_LENGTH]
        return curve[kept]

    def nullclines(self) -> tuple[PhaseCurve, ...]:
        found = []
        low = np.maximum(self.low, 0) if self.nonnegative else self.low
        for name, rate in zip(self.names, self.system.rhs, strict=True) if self.n == 2 else ():
            for piece in nullcline(rate, list(self.inputs), low, self.high):
                piece = (
                    np.linspace(piece[0], piece[1], 101) if len(piece) == 2 else piece
                )  # a law may forbid part of an axis
                runs = np.flatnonzero(np.diff(self.allowed(piece), prepend=False, append=False)).reshape(-1, 2)
                found += [PhaseCurve(name, self.states(piece[start:stop])) for start, stop in runs]
        return tuple(found)


def _dense(curve: np.ndarray) -> np.ndarray:
    along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(curve, axis=0), axis=1))]
    even = np.linspace(0, along[-1], int(min(along[-1] / SPACING, 1e5)) + 2)
    return np.column_stack([np.interp(even, along, column) for column in curve.T])
