"""Filippov's motion along a switching surface, where the flow points at it from both sides.

With the rates f⁺ above the surface g = 0 and f⁻ below it, the state follows the one mixture of them that keeps g
constant. It leaves when either flow turns away. One surface is followed at a time.
"""

from dataclasses import dataclass

from sweep_kernels.integration.switches import Switched
from sweep_kernels.symbolic.derivatives import directional
from sweep_kernels.symbolic.expression import ONE, TIME, ZERO, Expr, Vector, nodes, substitute, total, variables, where
from sweep_kernels.symbolic.logic import equal, negation


@dataclass(frozen=True)
class Sliding:
    rates: Vector
    on: dict[int, Expr]  # for each switch that can hold the state, whether it does now
    guards: Vector  # of all switches, and of the sliding itself
    attracts: Vector  # both positive while the flows point at the surface that is followed


def with_sliding(switched: Switched, surface: Expr) -> Sliding:
    """`surface` is the element of p that holds 1 + the index of the switch that is followed, or 0."""
    x, switches = variables("x", len(switched.rates)), switched.switches
    on = {j: equal(surface, j + 1) for j in range(len(switches)) if _can_hold(switched, j)}
    guards = tuple(where(on.get(j, ZERO), 1, guard) for j, each in enumerate(switches) for guard in each.guards)
    if not on:
        return Sliding(switched.rates, on, guards, ())

    def flow(side: int) -> tuple[Vector, Expr]:
        """The rates on one side, and how fast they change the level."""
        rates = substitute(switched.rates, {switches[j].mode: where(on[j], side, switches[j].mode) for j in on})
        speeds = directional([switches[j].level for j in on], {TIME: ONE, **dict(zip(x, rates, strict=True))})
        return rates, total(where(on[j], speed, 0) for j, speed in zip(on, speeds, strict=True))

    (above, from_above), (below, from_below) = flow(1), flow(-1)
    free = equal(surface, 0)
    share = where(free, 0, from_above / (from_above - from_below))
    rates = [upper + share * (lower - upper) for upper, lower in zip(above, below, strict=True)]
    for j in on:
        # Where the surface fixes one state, its rate is set exactly. Rounding would look like motion at a level of 0.
        level = switches[j].level
        if len(held := _states_in(level, x)) == 1:
            by_time, by_state = (directional([level], {each: ONE})[0] for each in (TIME, x[held[0]]))
            rates[held[0]] = where(on[j], -by_time / by_state, rates[held[0]])
    attracts = (-from_above, from_below)
    return Sliding(tuple(rates), on, guards + tuple(where(negation(free), each, 1) for each in attracts), attracts)


def _states_in(formula: Expr, x: Vector) -> list[int]:
    used = set(nodes([formula]))
    return [i for i, each in enumerate(x) if each in used]


def _can_hold(switched: Switched, index: int) -> bool:
    """Whether the switch changes the rate of a state that its own level depends on."""
    switch, x = switched.switches[index], variables("x", len(switched.rates))
    return not switch.stairs and switch.mode in nodes(switched.rates[i] for i in _states_in(switch.level, x))
