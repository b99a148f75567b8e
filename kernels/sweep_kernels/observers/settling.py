"""Notices when a trajectory has all but stopped, or comes back to where it was.

Returns are sought on a Poincaré section, which is a value of each point: a stroboscope that flashes once in each
`strobe`, or where that is 0, a plane across the flow through an `anchor` on the orbit. A crossing `near` the anchor
makes a lap, and becomes the next anchor. An anchor with no lap is given up after half as many steps as came before it
(Brent's rule), so no time scale is needed.

With `earliest` above 0, the run ends at the first lap that takes that long, which makes it the return map.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sweep_kernels import status
from sweep_kernels.integration import problem as fields
from sweep_kernels.integration.problem import LOGARITHM, SPECIES, Problem
from sweep_kernels.integration.stepper import Interpolant
from sweep_kernels.lanes.arithmetic import any_lane
from sweep_kernels.lanes.jit import jit
from sweep_kernels.observers import closeness
from sweep_kernels.observers.layout import Layout
from sweep_kernels.observers.table import Angles
from sweep_kernels.symbolic.expression import ONE, TIME, ZERO, Expr, Vector, apply, variable, variables, where
from sweep_kernels.symbolic.logic import at_most, dot, equal, greatest, least, less, negation, some
from sweep_kernels.symbolic.operations import TINY
from sweep_kernels.symbolic.routine import Flag, Routine

CHECK_EVERY = 64  # steps: rare enough to cost nothing
SECANT_STEPS = 5  # from the ends of a long step, these reach rounding
SAME_DURATION = 0.02  # two laps that differ by more of their length are chance returns
# While each gap is below this share of the one before, another lap gains more than a step of Newton's method would.
FAST_APPROACH = 0.25
LEVEL = 1.01  # a gap that grows by less than this in a lap is not leaving: it may be the width of a doubled cycle
UNEVEN_GAP = 2  # times the gap before
NEARER, NEAREST = 0.7, 1e-4  # of an uneven gap; and of the extent, which keeps clear of the integrator's noise
RARE = 10  # a species is compared with this many times its own size, if that is less than its extent

RECORD, H = variables("record", fields.FIELDS), variable("h")
STEPS = RECORD[fields.STEPS]

Changes = Mapping[str, Sequence[Expr]]


def _ended(when: Expr, code: int) -> Vector:
    record = list(RECORD)
    record[fields.OUTCOME] = where(when * equal(RECORD[fields.OUTCOME], 0), code, RECORD[fields.OUTCOME])
    return tuple(record)


@dataclass(frozen=True)
class _Formulas:
    problem: Problem
    interpolant: Interpolant
    memory: Layout
    angles: Mapping[int, Expr]
    active: tuple[int, ...]  # the variables that are no counters
    forced: bool

    @property
    def y(self) -> Vector:
        return variables("y", self.problem.n)

    @property
    def strobed(self) -> Expr:
        return less(0, self.one("strobe")) if self.forced else ZERO

    def one(self, name: str) -> Expr:
        return self.memory[name][0]

    def only(self, when: Expr, changes: Changes) -> dict[str, list[Expr]]:
        return {
            name: [where(when, new, old) for new, old in zip(values, self.memory[name], strict=True)]
            for name, values in changes.items()
        }

    def from_anchor(self, x: Vector, i: int) -> Expr:
        """An angle is measured the short way round."""
        distance = x[i] - self.memory["anchor"][i]
        if i in self.angles:
            return distance - self.angles[i] * apply("floor", distance / self.angles[i] + 0.5)
        return distance

    def height(self, x: Vector) -> Expr:
        """Above the plane."""
        return dot([self.memory["normal"][i] for i in self.active], [self.from_anchor(x, i) for i in self.active])

    def sizes(self, low: Vector, high: Vector) -> list[Expr]:
        """The greatest magnitude of each state, while its variable stayed between these."""
        return [
            apply("exp", top) if kind == LOGARITHM else greatest([top, -bottom])
            for kind, bottom, top in zip(self.problem.kinds, low, high, strict=True)
        ]

    def peaks(self, sizes: list[Expr]) -> list[Expr]:
        return [greatest(pair) for pair in zip(sizes, self.memory["peak"], strict=True)]

    def following(self) -> Routine:
        """Every step: the extent since the anchor, and whether the section is crossed or a check is due."""
        accepted, x = variable("accepted"), self.problem.x
        # Both ends of the step are looked at, so that a reset which jumps over the plane does not cross it.
        through_plane = less(self.height(x), 0) * at_most(0, self.height(self.y))
        crossed = where(self.strobed, at_most(self.one("flash"), TIME + H), through_plane)
        due = at_most(where(self.strobed, self.one("check"), least([self.one("check"), self.one("expiry")])), STEPS)
        ends = (x, self.y) if self.problem.switches else (self.y,)
        extent = {
            "low": [least(values) for values in zip(*ends, self.memory["low"], strict=True)],
            "high": [greatest(values) for values in zip(*ends, self.memory["high"], strict=True)],
        }
        flags = (Flag(accepted * crossed), Flag(accepted * due))
        return Routine("record accepted t h x y memory p", flags, (self.memory.updated(accepted, extent),))

    def crossing_place(self) -> Expr:
        """The share of the step at which it meets the section."""
        ends = [(ZERO, self.height(self.problem.x)), (ONE, self.height(self.y))]
        for _ in range(SECANT_STEPS):
            (a, at_a), (b, at_b) = ends[-2:]
            theta = where(equal(at_a, at_b), b, b - at_b * (b - a) / (at_b - at_a))
            theta = least([greatest([theta, 0]), 1])
            ends.append((theta, self.height(self.interpolant(theta))))
        return where(self.strobed, (self.one("flash") - TIME) / H, theta)

    def gap(self, x: Vector, sizes: list[Expr]) -> tuple[Expr, Expr]:
        """How far x is from the anchor, in units of each state's extent; and whether any state swings at all."""
        memory, gaps, swinging = self.memory, [], []
        least_extent = where(self.strobed, closeness.LEAST_STROBED_EXTENT, closeness.LEAST_EXTENT)
        for i in self.active:
            kind, anchor, peak = self.problem.kinds[i], memory["anchor"][i], memory["peak"][i]
            extent, distance = memory["high"][i] - memory["low"][i], abs(self.from_anchor(x, i))
            size = ONE if kind == LOGARITHM else sizes[i]
            unit = greatest([extent, least_extent * size])
            # A rare species must return in proportion: if it is invading, this cycle is only a stop on the way.
            if kind in (SPECIES, LOGARITHM):
                unit = least([unit, RARE if kind == LOGARITHM else RARE * abs(anchor)])
            shrinking = at_most(x[i], anchor) if kind == LOGARITHM else at_most(abs(x[i]), abs(anchor))
            fading = ZERO if i in self.angles else shrinking * at_most(sizes[i], closeness.FADED * peak)
            if kind not in (SPECIES, LOGARITHM):
                fading = some(fading, at_most(sizes[i], closeness.NOISE * peak))
            own = distance / (unit + TINY)
            gaps.append(where(fading * less(self.one("near"), own), 0, own))
            swinging.append(less(closeness.LEAST_SWING * size, extent) * at_most(own, self.one("near")))
        return greatest(gaps), some(self.strobed, *swinging)

    def crossing(self) -> Routine:
        memory, one = self.memory, self.one
        theta = self.crossing_place()
        x, time = self.interpolant(theta), TIME + theta * H
        sizes = self.sizes(memory["low"], memory["high"])
        gap, swings = self.gap(x, sizes)
        duration, mapping = time - one("anchored"), less(0, one("earliest"))
        near = swings * at_most(gap, one("near")) * less(0, duration)
        lap = near * at_most(one("earliest"), duration)

        repeated = less(0, one("laps")) * at_most(abs(duration - one("period")), SAME_DURATION * duration)
        slowly = repeated * less(FAST_APPROACH * one("gap"), gap) * at_most(gap, LEVEL * one("gap"))
        ripe = some(slowly, at_most(gap, closeness.CLOSED)) * at_most(one("retry"), STEPS)

        # Laps of uneven length or gap are near misses within a longer cycle, or within chaos. Ask for a nearer return.
        uneven = lap * less(0, one("laps")) * some(negation(repeated), less(UNEVEN_GAP * one("gap"), gap))
        nearer = least([one("near"), greatest([NEARER * gap, NEAREST])])

        expired = self.strobed * at_most(one("expiry"), STEPS)
        new_anchor = {
            "anchor": x,
            "anchored": [time],
            "low": [least(pair) for pair in zip(x, self.y, strict=True)],
            "high": [greatest(pair) for pair in zip(x, self.y, strict=True)],
            "expiry": [where(lap, 2 * STEPS, 1.5 * STEPS) + CHECK_EVERY],
            "laps": [where(lap, repeated * one("laps") + 1, 0)],
        }
        finished_lap = {
            "period": [duration],
            "gap": [gap],
            "lap_crossings": [one("crossings") + 1],
            "lap_low": memory["low"],
            "lap_high": memory["high"],
        }
        early = near * negation(lap) * at_most(gap, closeness.SAME_POINT) * equal(one("early"), 0)
        changes = self.only(some(lap, expired), new_anchor) | self.only(lap, finished_lap)
        changes |= self.only(early, {"early": [duration]}) | self.only(uneven, {"near": [nearer]})
        changes["crossings"] = [where(some(lap, expired), 0, one("crossings") + 1)]
        changes["all_crossings"] = [one("all_crossings") + 1]
        changes["peak"] = self.peaks(sizes)
        if self.forced:
            flashes = 1 + apply("floor", (TIME + H - one("flash")) / one("strobe"))
            changes |= self.only(self.strobed, {"flash": [one("flash") + flashes * one("strobe")]})
        crossed = variable("crossed")
        return Routine(
            "record crossed t h x y dense memory p",
            (_ended(crossed * lap * some(mapping, ripe), status.RETURNED),),
            (memory.updated(crossed, changes),),
        )

    def checking(self) -> Routine:
        """Look whether the orbit still moves, and set a new plane when the old one has expired."""
        memory, one, y, due = self.memory, self.one, self.y, variable("due")
        fresh = equal(one("begun"), 0)  # at the start, and once the variables have changed to logarithms
        low, high = (tuple(where(fresh, *pair) for pair in zip(y, memory[end], strict=True)) for end in ("low", "high"))
        states, sizes = self.problem.at(self.problem.states, y, TIME), self.sizes(low, high)
        peaks, calm = self.peaks(sizes), one("calm")
        still = negation(self.strobed)
        for i in self.active:
            now, then = states[i], memory["checked"][i]
            still *= some(at_most(abs(now - then), calm * abs(now)), at_most(abs(now) + abs(then), calm * peaks[i]))

        # The plane is at right angles to the flow, in units of the extents. A state that has faded hardly counts.
        weights, slope = [ZERO] * self.problem.n, variables("slope", self.problem.n)
        for i in self.active:
            size = ONE if self.problem.kinds[i] == LOGARITHM else sizes[i]
            extent = greatest([high[i] - low[i], closeness.LEAST_SWING * size, 1e-150])
            weights[i] = sizes[i] / (sizes[i] + closeness.FADED * peaks[i] + TINY) / extent
        scaled = [rate * weight for rate, weight in zip(slope, weights, strict=True)]
        # The anchor waits for a fast stretch, since a return cannot be timed where the orbit crawls past a saddle.
        speed, expired = dot(scaled, scaled), at_most(one("expiry"), STEPS) * negation(self.strobed)
        anchoring, checks = expired * at_most(one("speed"), speed), at_most(one("check"), STEPS)
        # The end of a step may lie on a reset or a switch, through which no plane is crossed cleanly.
        anchor, time = (self.interpolant(0.5), TIME + 0.5 * H) if self.problem.switches else (y, TIME + H)
        new_plane = {
            "anchor": anchor,
            "weight": weights,
            "normal": [value * weight for value, weight in zip(scaled, weights, strict=True)],
            "laps": [ZERO],
            "crossings": [ZERO],
        }
        changes = self.only(anchoring, new_plane)
        changes |= self.only(checks, {"checked": states, "check": [STEPS + CHECK_EVERY]})
        changes |= {
            "begun": [ONE],
            "peak": peaks,
            "low": [where(anchoring, *pair) for pair in zip(y, low, strict=True)],
            "high": [where(anchoring, *pair) for pair in zip(y, high, strict=True)],
            "anchored": [where(anchoring, time, where(fresh, float("inf"), one("anchored")))],
            "expiry": [where(anchoring, 1.5 * STEPS + CHECK_EVERY, where(expired, STEPS + 2, one("expiry")))],
            # The squared speed to beat: a quarter of the best of late, and less with each step that falls short.
            "speed": [where(expired, 0.8 * one("speed"), greatest([0.25 * speed, 0.9 * one("speed")]))],
        }
        ending = _ended(due * checks * still * negation(fresh), status.QUIET)
        return Routine("record due t h x y slope dense memory p", (ending,), (memory.updated(due, changes),))


def members(
    problem: Problem, interpolant: Interpolant, memory: Layout, angles: Angles, counters: tuple[int, ...], forced: bool
) -> dict[str, Any]:
    active = tuple(i for i in range(problem.n) if i not in counters)
    formulas = _Formulas(problem, interpolant, memory, dict(angles), active, forced)
    return {
        "observe": _observe,
        "follow": formulas.following(),
        "cross": formulas.crossing(),
        "check": formulas.checking(),
    }


@jit
def _observe(model: Any, record: Any, memory: Any, p: Any, step: Any, y: Any, slope: Any, arrays: Any) -> Any:
    accepted, t, h, x, dense = step
    crossed, due = model.follow(record, accepted, t, h, x, y, memory, p, memory)
    if any_lane(crossed):
        record = model.cross(record, crossed, t, h, x, y, dense, memory, p, memory)
    if any_lane(due):
        record = model.check(record, due, t, h, x, y, slope, dense, memory, p, memory)
    return record, y, slope
