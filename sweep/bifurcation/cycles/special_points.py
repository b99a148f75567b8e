"""The folds, period doublings, torus points and branch points on a branch of cycles.

A change of sign in a test function is only a candidate. It is listed if its own condition on the multipliers changes
sign on a mesh twice as fine too, and holds at the zero. The two meshes give the precision.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from sweep.bifurcation import crossings
from sweep.bifurcation.continuation import Step
from sweep.bifurcation.cycles import conditions, endings
from sweep.bifurcation.cycles.collocation import Cycle
from sweep.bifurcation.cycles.family import FLAT
from sweep.bifurcation.cycles.line import Line
from sweep.bifurcation.cycles.orbit import PeriodicOrbit
from sweep.bifurcation.cycles.path import Path
from sweep.bifurcation.cycles.system import OrbitStep

Condition = Callable[[np.ndarray], float]

NOISE = 1e-7  # in a multiplier of modulus 1
HOLDS = 1e-3  # the most by which the critical multiplier may miss its place; it is 1e-9 unless the branch is extreme
PRECISE = 1e-8  # relative. A point that moves by more between the meshes is placed on a third.
PLACED = 1e-8  # of the interval in which a zero is sought
BRACKET = 0.02  # of a step: how far from the candidate the finer mesh may put the point
_DOUBLING, _FOLD, _MODULI = range(3)  # the columns of the test functions


@dataclass(frozen=True, eq=False)
class CyclePoint:
    type: str
    cycle: Cycle
    s: float
    precision: float


class Examination:
    """`doubts` are changes of stability that could not be confirmed. `parents` are guesses on branches that cross."""

    def __init__(self, line: Line, path: Path) -> None:
        self.line, self.path = line, path
        self.points: list[CyclePoint] = []
        self.doubts: list[Cycle] = []
        self.parents: list[PeriodicOrbit] = []
        self._solved: dict[float, Cycle | None] = dict(zip(path.s.tolist(), path.cycles, strict=True))
        if line.field.modes == 0 or len(path.s) < 2:
            return
        s = crossings.refine(path.s, *self._tests(path.s), self._tests, rounds=5, budget=len(path.s) // 4 + 30)[0]
        s = np.union1d(s, self._beside_turns(s))
        candidates = [each for each in self._candidates(s) if line.within(line.value(each[1].orbit))]
        for place, cycle, condition, changes_stability in candidates:
            room = min((abs(s - place) for s, _, same, _ in candidates if same is condition and s != place), default=1)
            reach = min(BRACKET * path.step_at(place).length, room / 3)
            if condition is not conditions.at_minus_one:
                # The tangent at a branch point is not defined, so it is taken from beside it.
                beside = (self._at(place + side * reach) for side in (-1, 1))
                alike = (each for each in beside if each and each.orbit.nodes.shape == cycle.orbit.nodes.shape)
                cycle = replace(cycle, tangents=next(alike, cycle).tangents)
            point = self._confirm(place, cycle, condition, reach)
            if (
                point is not None
                and line.pace.thorough
                and point.precision > PRECISE * line.scale(line.value(cycle.orbit))
            ):
                point = self._confirm(place, point.cycle, condition, reach) or point
            if point is not None:
                self.points.append(point)
            elif changes_stability:
                self.doubts.append(cycle)

    def _at(self, s: float) -> Cycle | None:
        if s not in self._solved:
            self._solved[s] = self.path.at(s)
        return self._solved[s]

    def _multipliers(self, s: float) -> np.ndarray:
        cycle = self._at(s)
        return np.full(self.line.field.modes, np.nan + 0j) if cycle is None else cycle.multipliers

    def _tests(self, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Bounded stand-ins for det(M + 1), det(M - 1) and each |mu| - 1 in order.

        The determinants keep a record of a multiplier that rushes through the whole unit disc within one step.
        """
        multipliers = np.array([self._multipliers(each) for each in s.tolist()])
        sizes = abs(multipliers)
        gaps = (multipliers[:, None] + np.array([[1], [-1]])) / (sizes[:, None] + 1)
        values = np.c_[np.sign(gaps).prod(axis=2).real * abs(gaps).min(axis=2), 1 - 2 / (sizes + 1)]
        return values, np.full_like(values, NOISE)

    def _turn(self, s: float) -> float:
        cycle = self._at(s)
        return np.nan if cycle is None else self.line.turn(cycle)

    def _root(self, function: Callable[[float], float], a: float, b: float) -> float:
        ends, values = np.array([a, b]), np.array([function(a), function(b)])
        # Calling so small a value zero spares the solution with which Brent's method would close its bracket.
        negligible = PLACED * abs(values).min()

        def rounded(s: np.ndarray) -> np.ndarray:
            value = function(float(s[0]))
            return np.array([0.0 if abs(value) < negligible else value])

        return crossings.root(rounded, ends, values, PLACED * (b - a))

    def _beside_turns(self, s: np.ndarray) -> list[float]:
        """Places beside each turn at which det(M - 1) keeps its sign.

        Either a branch point lies within the same step, and these places part the two, or the branch passes through
        a pitchfork from one mirror image to the other.
        """
        added: list[float] = []
        turns, folds = np.array([self._turn(each) for each in s.tolist()]), self._tests(s)[0][:, _FOLD]
        clear = np.minimum(abs(turns[:-1]), abs(turns[1:])) > 10 * FLAT
        hidden = clear & (turns[:-1] * turns[1:] < 0) & (folds[:-1] * folds[1:] > 0)
        for k in np.flatnonzero(hidden) if self.line.field.modes > 1 else ():
            place = self._root(self._turn, s[k], s[k + 1])
            beside = np.clip(place + (s[k + 1] - s[k]) * np.array([-1e-2, -1e-3, 1e-3, 1e-2]), s[k], s[k + 1])
            added += beside.tolist()
            cycle, parted = self._at(place), (self._tests(beside)[0][:, _FOLD] * folds[k] < -(NOISE**2)).any()
            if not parted and cycle is not None and conditions.miss("cycle_branch", cycle.multipliers) < HOLDS:
                # Beyond the turn only the symmetric cycle exists.
                beyond = cycle.orbit.p + np.sign(turns[k]) * 1e-4 * self.line.width * (
                    self.line.point(np.inf) == np.inf
                )
                self.parents.append(replace(cycle.orbit, p=beyond))
        return added

    def _candidates(self, s: np.ndarray) -> Iterator[tuple[float, Cycle, Condition, bool]]:
        """Each place where a condition changes sign, and whether the cycle gains or loses its stability there."""
        values = self._tests(s)[0]
        for column in range(values.shape[1]):
            clear = np.flatnonzero(abs(values[:, column]) > NOISE)
            for k in np.flatnonzero(values[clear[:-1], column] * values[clear[1:], column] < 0):
                a, b = clear[k], clear[k + 1]
                condition: Condition = conditions.at_minus_one if column == _DOUBLING else conditions.at_one
                if column >= _MODULI:
                    rank = column - _MODULI
                    ends = np.array([self._multipliers(s[end])[rank] for end in (a, b)])
                    told = (values[a, :_MODULI] * values[b, :_MODULI] < 0).any()  # by a determinant
                    if (told and not ends.imag.any()) or (ends.imag < 0).all():
                        continue
                    condition = _modulus(rank)
                place = self._root(lambda at, condition=condition: condition(self._multipliers(at)), s[a], s[b])  # type: ignore[misc]
                cycle = self._at(place) or self._at(s[a])
                if cycle is not None:
                    yield place, cycle, condition, bool(values[a, _MODULI] * values[b, _MODULI] < 0)

    def _confirm(self, place: float, cycle: Cycle, condition: Condition, reach: float) -> CyclePoint | None:
        line, family, metric = self.line, self.path.system, self.path.step_at(place).chart.metric
        orbit, tangents = cycle.orbit.on_mesh(cycle.orbit.halved_mesh(), cycle.tangent)
        step = Step(family.chart(orbit, tangents, metric), reach)
        solved: dict[float, Cycle | None] = {}

        def value(h: float) -> float:
            if h not in solved:
                solved[h] = family.solve(step, h)
            there = solved[h]
            return np.nan if there is None else condition(there.multipliers)

        if not value(-reach) * value(reach) < 0:
            return None
        turns = [line.turn(each) for each in solved.values() if each is not None]
        first = reach * (value(-reach) + value(reach)) / (value(-reach) - value(reach))
        kind = _kind(condition, cycle.multipliers, turns)
        if kind == "cycle_branch":
            # Newton's method is singular at the point itself, so the cycles on each side of it are interpolated.
            a, b = first - reach / 30, first + reach / 30
            share, left, right = value(a) / (value(a) - value(b)), solved[a], solved[b]
            if left is None or right is None or not abs(share) < 10:
                return None
            found = _between(left, right, share, step)
        else:
            found = solved.get(self._root(value, -reach, reach)) or cycle
        if not conditions.miss(kind, found.multipliers) < HOLDS:
            return None
        if kind.startswith("cycle") and endings.from_parent(found.orbit, metric) < endings.AT_PARENT:
            return None  # that turn is the period doubling itself
        where = line.value(found.orbit)
        return CyclePoint(kind, found, place, abs(where - line.value(cycle.orbit)) + 1e-12 * line.scale(where))


def _modulus(rank: int) -> Condition:
    return lambda multipliers: float(np.log(abs(multipliers[rank])))


def _kind(condition: Condition, multipliers: np.ndarray, turns: list[float]) -> str:
    known: dict[Condition, float] = {conditions.at_one: 1.0, conditions.at_minus_one: -1.0}
    value = known.get(condition) or multipliers[np.argmin(abs(abs(multipliers) - 1))]
    if abs(value.imag) > conditions.COMPLEX:
        return "torus"
    if value.real < 0:
        return "period_doubling"
    # In a canard, or near a homoclinic orbit, the parameter moves too little for its turn to be seen.
    return "cycle_branch" if turns[0] * turns[1] > 0 and min(map(abs, turns)) > FLAT else "cycle_fold"


def _between(a: Cycle, b: Cycle, share: float, step: OrbitStep) -> Cycle:
    parts = {
        name: (1 - share) * getattr(a.orbit, name) + share * getattr(b.orbit, name)
        for name in ("nodes", "lengths", "p")
    }
    orbit = replace(a.orbit, **parts)
    return Cycle(orbit, a.tangents, step.chart.multipliers(orbit))
