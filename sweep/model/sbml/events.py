"""SBML's events as resets.

An event acts when its trigger turns from false to true, so the trigger becomes a condition that is positive exactly
where it is true. All of an event's values are worked out before any is assigned.
"""

from dataclasses import dataclass
from typing import Any

from sweep.errors import InputError
from sweep.model.sbml.network import Network
from sweep_kernels.symbolic.derivatives import directional
from sweep_kernels.symbolic.expression import (
    ONE,
    TIME,
    ZERO,
    Expr,
    apply,
    evaluate,
    nodes,
    substitute,
    variable,
    variables,
    where,
)
from sweep_kernels.symbolic.system import Reset

# Added to a difference, this tells < from <= where the two sides are equal, and changes no other number.
_TIE = 1e-300
_COMPARISONS = ("lt", "le", "eq", "ne")

Jumps = dict[Expr, Expr]  # the new value of each state that is assigned


@dataclass(frozen=True)
class Event:
    name: str
    trigger: Expr  # true where it is not 0
    jumps: Jumps
    may_act_at_start: bool
    values_from_trigger_time: bool
    persistent: bool


def read_events(network: Network) -> list[Event]:
    events = []
    for number, event in enumerate(network.model.getListOfEvents(), 1):
        trigger = event.getTrigger()
        if trigger is not None and trigger.isSetMath() and (jumps := _jumps(network, event)):
            events.append(
                Event(
                    name=event.getId() or f"event{number}",
                    trigger=network.formula(trigger),
                    jumps=jumps,
                    may_act_at_start=not trigger.getInitialValue(),
                    values_from_trigger_time=event.getUseValuesFromTriggerTime(),
                    persistent=trigger.getPersistent(),
                )
            )
    return events


def _jumps(network: Network, event: Any) -> Jumps:
    jumps = {}
    for each in event.getListOfEventAssignments():
        if each.isSetMath():
            identifier, value = each.getVariable(), network.formula(each)
            if identifier in network.assigned:
                raise InputError(f"{identifier} is set both by a rule and by an event.")
            network.value(identifier)
            state = variable("x", network.states.index(identifier))
            jumps[state] = value * network.size(identifier) if identifier in network.amounts else value
    # A species under a rate rule is carried as a concentration, and it is its amount that outlasts a change of size.
    for identifier in (each for each in network.rated if each in network.species):
        state, before = network.value(identifier), network.size(identifier)
        (after,) = substitute([before], jumps)
        if after is not before:
            jumps[state] = jumps.get(state, state) * before / after
    return jumps


def as_resets(
    events: list[Event], rates: list[Expr], start: list[float], parameters: list[float]
) -> tuple[tuple[Reset, ...], list[str]]:
    """The resets, and the names of further states, of rate 0, in which they keep values for an instant.

    Resets that fall due together act one after another, whereas such events all see the values from before the
    first. Where that could matter, a reset placed before all others notes what an event needs.
    """
    moving = {TIME: ONE} | {variable("x", i): ONE for i, rate in enumerate(rates) if rate is not ZERO}
    crossings = [_crossings(event, moving) for event in events]
    memory: list[str] = []
    noting, acting = [], []
    for k, event in enumerate(events):
        rivals = [j for j in range(len(events)) if j != k and _may_coincide(crossings[j], crossings[k], parameters)]
        changed = {state for j in rivals for state in events[j].jumps}
        noted: Jumps = {}

        def note(value: Expr, event: Event = event, noted: Jumps = noted) -> Expr:
            memory.append(f"{event.name}_noted")
            noted[state := variable("x", len(rates) + len(memory) - 1)] = value
            return state

        jumps = dict(event.jumps)
        for state, value in jumps.items():
            if event.values_from_trigger_time and not changed.isdisjoint(nodes([value])):
                jumps[state] = note(value)
        condition = crossings[k][0][0]
        if not event.persistent and not changed.isdisjoint(nodes([condition])):  # another event may cancel it
            still_due = apply("le", apply("min", note(condition), 0), condition)
            jumps = {state: where(still_due, value, state) for state, value in jumps.items()}
        noting += [(*crossing, noted) for crossing in crossings[k] if noted]
        acting += [(*crossing, jumps) for crossing in crossings[k]]
    x = variables("x", len(rates) + len(memory))
    lines = [*_at_start(events, x[: len(rates)], start, parameters), *noting, *acting]
    # One event alone cannot turn its trigger false and true again within an instant.
    jumping = {state for event in events for state in event.jumps} if len(events) > 1 else set()
    resets = (
        Reset(condition, sign, tuple(jumps.get(each, each) for each in x), not jumping.isdisjoint(nodes([condition])))
        for condition, sign, jumps in lines
    )
    return tuple(reset for reset in resets if reset.condition.vectors - {"p"} and reset.assignments != x), memory


def _at_start(
    events: list[Event], x: tuple[Expr, ...], start: list[float], parameters: list[float]
) -> list[tuple[Expr, int, Jumps]]:
    """One reset for all the events whose trigger counts as false before the start, and is true at it."""
    jumps: Jumps = {}
    for event in (each for each in events if each.may_act_at_start):
        trigger, *values = substitute([event.trigger, *event.jumps.values()], {TIME: ZERO})
        if not event.values_from_trigger_time:
            values = list(substitute(values, jumps))
        if not event.persistent:
            trigger = trigger * substitute([trigger], jumps)[0]
        for state, value in zip(event.jumps, values, strict=True):
            jumps[state] = where(trigger, value, jumps.get(state, state))
    after = evaluate([jumps.get(each, each) for each in x], x=start, p=parameters)
    for event in events:
        was, now = (evaluate([event.trigger], x=state, p=parameters, t=[0])[0] for state in (start, after))
        if now and not was:
            raise InputError(f"Events that set off others at the very start ({event.name}) are not supported.")
    return [(TIME, 0, jumps)]


def _crossings(event: Event, moving: dict[Expr, Expr]) -> list[tuple[Expr, int]]:
    """Each condition and direction at which the event acts."""
    trigger = event.trigger
    if trigger.op == "eq" and _passes(trigger, moving):  # true for an instant only, as time == 5 is
        return [(trigger.args[0] - trigger.args[1], sign) for sign in (1, -1)]
    return [(_positive_if_true(trigger, event, moving), 1)]


def _passes(comparison: Expr, moving: dict[Expr, Expr]) -> bool:
    """Whether a side of the comparison changes gradually."""
    return any(rate is not ZERO for rate in directional(comparison.args, moving))


def _is_truth(graph: Expr) -> bool:
    if graph.op in ("mul", "max"):
        return all(map(_is_truth, graph.args))
    return graph.op in _COMPARISONS


def _positive_if_true(truth: Expr, event: Event, moving: dict[Expr, Expr]) -> Expr:
    def signed(part: Expr) -> Expr:
        return _positive_if_true(part, event, moving)

    if truth.op in ("lt", "le"):
        return truth.args[1] - truth.args[0] + _TIE if truth.op == "le" else truth.args[1] - truth.args[0] - _TIE
    if truth.op in ("mul", "max") and _is_truth(truth):
        return apply("min" if truth.op == "mul" else "max", *map(signed, truth.args))
    if truth.op in ("eq", "ne") and truth.args[1] is ZERO and _is_truth(truth.args[0]):
        return -signed(truth.args[0]) if truth.op == "eq" else signed(truth.args[0])
    if truth.op in ("eq", "ne") and _passes(truth, moving):
        raise InputError(
            f"The trigger of {event.name} combines a test of equality on a changing value, which is not supported."
        )
    return where(truth, 1, -1)


def _may_coincide(a: list[tuple[Expr, int]], b: list[tuple[Expr, int]], parameters: list[float]) -> bool:
    """False only for two events that each have one set time, and different ones."""
    times = [_set_time(crossings[0][0], parameters) for crossings in (a, b)]
    return None in times or times[0] == times[1]


def _set_time(condition: Expr, parameters: list[float]) -> float | None:
    (slope,) = directional([condition], {TIME: ONE})
    is_line = all(each.op in ("add", "sub", "neg", "var") for each in nodes([condition]) if "t" in each.vectors)
    if "x" in condition.vectors or not is_line or slope is ZERO:
        return None
    return float(evaluate([-condition / slope], t=[0], p=parameters)[0])
