"""Events: a step is cut back to where a guard reaches zero, and there modes change and resets act.

An event comes at a time that depends on the start. So a tangent vector v is carried across it by the saltation rule:
with the delay δ = -(∇g · v) / g', it becomes R'(v + f⁻ δ) - f⁺ δ, where R is the reset, if any, and f the rates.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

from sweep_kernels import status
from sweep_kernels.integration import problem as fields
from sweep_kernels.integration import search
from sweep_kernels.integration.control import RECORD, within_domain
from sweep_kernels.integration.problem import ABSENT, LOGARITHM, Problem, Tangent
from sweep_kernels.integration.search import NONE, THETA
from sweep_kernels.integration.sliding import Sliding, with_sliding
from sweep_kernels.integration.stepper import Interpolant
from sweep_kernels.integration.switches import Switched, hold_switches
from sweep_kernels.lanes.arithmetic import any_lane
from sweep_kernels.lanes.arithmetic import where as choose
from sweep_kernels.lanes.jit import jit
from sweep_kernels.lanes.memory import join
from sweep_kernels.symbolic.derivatives import directional
from sweep_kernels.symbolic.expression import ONE, TIME, ZERO, Expr, Vector, apply, total, variable, variables, where
from sweep_kernels.symbolic.logic import at_most, equal, every, finite, greatest, least, less, negation, some
from sweep_kernels.symbolic.operations import TINY
from sweep_kernels.symbolic.routine import Flag, Routine
from sweep_kernels.symbolic.structure import factors
from sweep_kernels.symbolic.system import Reset

CLOSE = 1e-9  # of the time. Events this close are a crowd, and one reset that acts twice so soon is piling up.
ECHO = 1e-12  # a condition that comes back this soon has only undone the rounding by which it passed zero
LARGEST_CROWD = 100  # switches that coincide make a few events; a state that is held by two surfaces makes no end
MOST_REPEATS = 1000  # of one reset in one instant. Past that, resets are taken to set one another off for ever.
# An event that changed nothing was not quite past its root, so a crowd's overshoot doubles, up to 2^16 roundings.
USUAL_CROWD, MOST_DOUBLINGS = 2, 16

H, ACTIVE, NOW = variable("h"), variable("active"), RECORD[fields.TIME]


@dataclass(frozen=True)
class Slots:
    """What each lane keeps in `p`, after the settings and before the modes. A new run works it out afresh."""

    surface: Expr  # see sliding.py
    crowd: Expr  # how many events have come close together
    last_event: Expr  # its time
    last_reset: Vector  # when each one last acted

    @classmethod
    def at(cls, first: int, resets: int) -> "Slots":
        surface, crowd, last_event, *last_reset = (variable("p", first + i) for i in range(3 + resets))
        return cls(surface, crowd, last_event, tuple(last_reset))

    @property
    def all(self) -> Vector:
        return self.surface, self.crowd, self.last_event, *self.last_reset


@dataclass(frozen=True)
class Events:
    """The formulas here are in the model's own states."""

    slots: Slots
    switched: Switched
    sliding: Sliding
    resets: tuple[Reset, ...]

    @classmethod
    def of(cls, problem: Problem, resets: tuple[Reset, ...], watched: Vector) -> "Events | None":
        first = problem.inputs + fields.SETTINGS
        slots = Slots.at(first, len(resets))
        switched = hold_switches(problem.rhs, [reset.condition for reset in resets], watched, first + len(slots.all))
        return cls(slots, switched, with_sliding(switched, slots.surface), resets) if switched.switches else None

    @property
    def kept(self) -> Vector:
        return self.slots.all + self.switched.modes

    def smooth(self, problem: Problem) -> Problem:
        return replace(problem, rhs=self.sliding.rates, switches=True)

    def keeping(self, changes: dict[Expr, Expr]) -> Vector:
        """All that is kept, with the changes made in the active lanes."""
        return tuple(where(ACTIVE, changes.get(slot, slot), slot) for slot in self.kept)


def members(events: Events, problem: Problem, interpolant: Interpolant, rhs: Routine) -> dict[str, Any]:
    """`problem` is the one that is integrated, with any tangents and logarithms."""
    guards = problem.watching(events.sliding.guards)
    along = within_domain(problem, interpolant(THETA))
    overshoot = apply("rough_exp2", least([greatest([events.slots.crowd - USUAL_CROWD, 0]), MOST_DOUBLINGS]))
    past = least([THETA + overshoot * search.resolution(THETA), 1])
    return {
        "start": _start,
        "locate": _locate,
        "act": _act,
        "rhs": rhs,
        "first_slot": problem.inputs + fields.SETTINGS,
        "search": search.members(problem.at(guards, along, TIME + THETA * H)),
        "past": Routine("theta t h p", (past,)),
        "state_at": Routine("theta h x dense", (along,)),
        "now": Routine("record", (NOW,)),
        "afresh": _afresh(events, problem),
        "violated": Routine("t x p", (Flag(some(*(at_most(guard, 0) for guard in guards))),)),
        "arrive": _arrive(events, problem),
        "switch": _switch(events, problem),
        "jump": _jump(events, problem),
        "choose_surface": _choose_surface(events, problem),
        "conclude": _conclude(events, problem),
        "depart": _depart(events, problem),
    }


def _afresh(events: Events, problem: Problem) -> Routine:
    slots = events.slots
    changes = {slots.surface: ZERO, slots.crowd: ZERO, slots.last_event: ZERO - math.inf}
    for number, slot in enumerate(slots.last_reset, 1):
        changes[slot] = where(equal(RECORD[fields.LAST_RESET], number), RECORD[fields.RESET_TIME], -math.inf)
    changes |= zip(events.switched.modes, problem.watching(events.switched.true_modes), strict=True)
    return Routine("active record t x p", writes=(events.keeping(changes),))


def _delays(problem: Problem) -> Vector:
    return variables("delays", len(problem.tangents))


def _change(problem: Problem, formulas: Vector, vector: Tangent, delay: Expr = ZERO) -> Vector:
    """How formulas in the model's states change along a tangent vector, and with a delay."""
    direction = {TIME: delay, **vector.direction}
    if vector.relative:
        return directional(problem.watching(formulas), direction)
    return problem.watching(directional(formulas, direction))


def _shifted(events: Events, problem: Problem, delays: Vector) -> Vector:
    """The variables, with each tangent moved along the flow for its delay."""
    n = len(problem.states)
    moved = list(problem.x[:n])
    for vector, delay in zip(problem.tangents, delays, strict=True):
        rates = problem.rhs[:n] if vector.relative else problem.watching(events.sliding.rates)
        moved += [part + rate * delay for part, rate in zip(vector.parts, rates, strict=True)]
    return tuple(where(ACTIVE, new, old) for new, old in zip(moved, problem.x, strict=True))


def _arrive(events: Events, problem: Problem) -> Routine:
    """The first half of the saltation. It gives the delays too, and the modes and levels before the event."""
    guards = events.sliding.guards
    flow = {TIME: ONE, **dict(zip(problem.x, events.sliding.rates, strict=False))}
    values, speeds = problem.watching(guards), problem.watching(directional(guards, flow))
    times_left = [value / (abs(speed) + TINY) for value, speed in zip(values, speeds, strict=True)]
    soonest, delays = least(where(finite(each), each, math.inf) for each in times_left), []
    for vector in problem.tangents:
        delay = ZERO
        for left, speed, push in zip(times_left, speeds, _change(problem, guards, vector), strict=True):
            delay = where(equal(left, soonest), -push / speed, delay)
        delays.append(where(finite(delay), delay, 0))
    levels = problem.watching(tuple(switch.level for switch in events.switched.switches))
    none_fired = (ZERO,) * max(len(events.resets), 1)
    shifted = _shifted(events, problem, tuple(delays))
    return Routine("active t x p", (shifted, tuple(delays) or ZERO, events.switched.modes, levels, none_fired))


def _switch(events: Events, problem: Problem) -> Routine:
    """Set the modes from the state, and say which resets that sets off."""
    modes, true_modes, due = events.switched.modes, problem.watching(events.switched.true_modes), []
    for index, (reset, trigger) in enumerate(zip(events.resets, events.switched.triggers, strict=True)):
        old, new = (trigger.orientation * each[trigger.switch] for each in (modes, true_modes))
        rose, fell = less(old, 0) * at_most(0, new), less(0, old) * at_most(new, 0)
        passed = {1: rose, -1: fell, 0: some(rose, fell)}[reset.direction]
        echo = at_most(abs(TIME - events.slots.last_reset[index]), ECHO * TIME)
        held = events.sliding.on.get(trigger.switch, ZERO)
        fired = variable("fired", index)  # how often, in this instant
        if reset.repeats:
            due.append(
                every(ACTIVE, passed, negation(held), where(fired, at_most(fired, MOST_REPEATS), negation(echo)))
            )
        else:
            due.append(every(ACTIVE, passed, *map(negation, (echo, held, fired))))
    kept = events.keeping(dict(zip(modes, true_modes, strict=True)))
    return Routine("active t x fired p", (tuple(due) or ZERO, Flag(some(*due))), (kept,))


def _after(problem: Problem, reset: Reset) -> Vector:
    """All the variables just after a reset. A species is only ever scaled, which adds to its logarithm."""
    held = list(problem.watching(reset.assignments))
    for i, factor in enumerate(factors(reset.assignments)):
        if problem.kinds[i] == LOGARITHM and factor is not None:
            held[i] = apply("max", ABSENT, problem.x[i] + apply("log", *problem.watching((factor,))))
    after = tuple(held)
    for vector, delay in zip(problem.tangents, _delays(problem), strict=True):
        if vector.relative:
            after += directional(held, {TIME: delay, **vector.direction})
        else:
            after += _change(problem, reset.assignments, vector, delay)
    return after


def _jump(events: Events, problem: Problem) -> Routine:
    """Apply the resets that are due, each to the result of the one before."""
    n, now, record = len(problem.states), problem.x, list(RECORD)
    piling, changes = [], {}
    for index, reset in enumerate(events.resets):
        due, last = variable("due", index), events.slots.last_reset[index]
        after = problem.at(_after(problem, reset), now, TIME)
        now = tuple(where(due, new, old) for new, old in zip(after, now, strict=True))
        too_soon, fired = at_most(abs(TIME - last), CLOSE * TIME), variable("fired", index)
        piling.append(due * (where(fired, at_most(MOST_REPEATS, fired), too_soon) if reset.repeats else too_soon))
        changes[last] = where(due, TIME, last)
        record[fields.LAST_RESET] = where(due, index + 1, record[fields.LAST_RESET])
        record[fields.RESET_TIME] = where(due, TIME, record[fields.RESET_TIME])
    outcome = where(some(*piling), status.EVENTS_PILE_UP, RECORD[fields.OUTCOME])
    broken = ACTIVE * some(*(negation(finite(each)) for each in now[:n]))
    record[fields.OUTCOME] = where(broken, status.NOT_FINITE, outcome)
    return Routine("active record t x due fired delays p", (tuple(record), now), (events.keeping(changes),))


def _choose_surface(events: Events, problem: Problem) -> Routine:
    """The surface that was followed, or else one that was just reached. A level that jumped has left its surface."""
    switches, chosen = events.switched.switches, ZERO
    levels = problem.watching(tuple(switch.level for switch in switches))
    # The two values come from two routines, which may round differently.
    moved = {j: ECHO * _magnitude(levels[j]) for j in events.sliding.on}
    in_place = {j: at_most(abs(levels[j] - variable("levels", j)), moved[j]) for j in events.sliding.on}
    for j in events.sliding.on:
        chosen = where(in_place[j] * apply("ne", switches[j].mode, variable("modes", j)), j + 1, chosen)
    for j, on in events.sliding.on.items():
        chosen = where(in_place[j] * on, j + 1, chosen)
    return Routine("active t x modes levels p", writes=(events.keeping({events.slots.surface: chosen}),))


def _magnitude(level: Expr) -> Expr:
    """The size of the terms whose difference is the level."""
    return total(_magnitude(arg) for arg in level.args) if level.op in ("add", "sub", "neg") else abs(level)


def _conclude(events: Events, problem: Problem) -> Routine:
    """Follow the chosen surface only if it attracts from both sides, and count the crowd."""
    slots, record = events.slots, list(RECORD)
    attracts = every(*(less(0, each) for each in problem.watching(events.sliding.attracts)))
    crowd = where(at_most(TIME - slots.last_event, CLOSE * TIME + TINY), slots.crowd + 1, 0)
    record[fields.OUTCOME] = where(ACTIVE * less(LARGEST_CROWD, crowd), status.EVENTS_PILE_UP, RECORD[fields.OUTCOME])
    changes = {slots.surface: where(attracts, slots.surface, 0), slots.crowd: crowd, slots.last_event: TIME}
    return Routine("active record t x p", (tuple(record),), (events.keeping(changes),))


def _depart(events: Events, problem: Problem) -> Routine:
    return Routine("active t x delays p", (_shifted(events, problem, tuple(-each for each in _delays(problem))),))


@jit
def _start(model: Any, new: Any, record: Any, x: Any, p: Any) -> None:
    model.afresh(new, record, model.now(record), x, p, p + model.first_slot)


@jit
def _locate(model: Any, good: Any, t: Any, h: Any, x: Any, y: Any, slope: Any, dense: Any, p: Any) -> Any:
    """The step up to its first event. The share of it that is left goes at the end of the dense output."""
    root = model.search.first_root(model.search, good, 0 * h, t, h, x, dense, p, p)
    cut = root < NONE
    share = choose(cut, model.past(root, t, h, p), 1)
    if any_lane(cut):
        y = choose(cut, model.state_at(share, h, x, dense), y)
        slope = choose(cut, model.rhs(t + share * h, y, p), slope)
    return cut, share * h, y, slope, join(dense, share)


@jit
def _act(model: Any, accepted: Any, cut: Any, record: Any, y: Any, slope: Any, p: Any) -> Any:
    t, kept = model.now(record), p + model.first_slot
    active = accepted & (cut | model.violated(t, y, p))
    if any_lane(active):
        y, delays, modes, levels, fired = model.arrive(active, t, y, p)
        while True:
            due, any_due = model.switch(active, t, y, fired, p, kept)
            if not any_lane(any_due):
                break
            record, y = model.jump(any_due, record, t, y, due, fired, delays, p, kept)
            fired = fired + due
        model.choose_surface(active, t, y, modes, levels, p, kept)
        record = model.conclude(active, record, t, y, p, kept)
        y = model.depart(active, t, y, delays, p)
        slope = choose(active, model.rhs(t, y, p), slope)
    return record, y, slope


@jit
def _nothing_to_start(model: Any, new: Any, record: Any, x: Any, p: Any) -> None:
    return None


@jit
def _whole_step(model: Any, good: Any, t: Any, h: Any, x: Any, y: Any, slope: Any, dense: Any, p: Any) -> Any:
    return good, h, y, slope, dense


@jit
def _no_action(model: Any, accepted: Any, cut: Any, record: Any, y: Any, slope: Any, p: Any) -> Any:
    return record, y, slope


NO_EVENTS: dict[str, Any] = {"start": _nothing_to_start, "locate": _whole_step, "act": _no_action}
