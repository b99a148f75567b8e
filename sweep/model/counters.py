"""Counters: states that nothing depends on, such as cumulative cases or the total catch.

A counter keeps growing while the rest of the model is at an equilibrium or on a cycle, so those are sought without it.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from sweep.model.conservation import Law, find_laws, reduce_system
from sweep.model.model import Model
from sweep_kernels.symbolic.derivatives import directional
from sweep_kernels.symbolic.expression import ONE, ZERO, Expr, constant, nodes, substitute, variables
from sweep_kernels.symbolic.system import System


def passive_states(system: System) -> tuple[int, ...]:
    """The states that appear in no equation but those of other such states. None, if that would be all of them."""
    # A reset that only adds to a state, as in C = C + 1, does not read it.
    jumps = [[_jump(after, x) for after, x in zip(each.assignments, system.x, strict=True)] for each in system.resets]
    used = [_states_in([rate, *(jump[index] for jump in jumps)]) for index, rate in enumerate(system.rhs)]
    watched = _states_in([reset.condition for reset in system.resets])
    active = set(range(system.n))
    while (needed := watched.union(*(used[index] for index in active))) < active:
        active = needed
    return tuple(index for index in range(system.n) if index not in active) if active else ()


def _jump(after: Expr, x: Expr) -> Expr:
    return substitute([after], {x: ZERO})[0] if directional([after], {x: ONE})[0] is ONE else after - x


def _states_in(formulas: list[Expr]) -> set[int]:
    return {each.value[1] for each in nodes(formulas) if each.op == "var" and each.value[0] == "x"}


@lru_cache(maxsize=32)
def counters(model: Model) -> tuple[int, ...]:
    """The passive states that have no value at an equilibrium.

    The recovered of a closed epidemic are passive too, but the conserved total gives their value, so they stay.
    """
    passive = passive_states(model.system)
    if not passive or not model.laws:
        return passive
    among_the_rest = len(_laws_without(model, passive))
    return tuple(
        state
        for state in passive
        if len(_laws_without(model, tuple(other for other in passive if other != state))) == among_the_rest
    )


@lru_cache(maxsize=32)
def steady_system(model: Model) -> System:
    """`model.reduced` without the counters, whose entries in `states` are NaN. With none, it is that very system."""
    dropped = counters(model)
    if not dropped:
        return model.reduced
    system = reduce_system(model.system, steady_laws(model))
    lost = {system.states[state] for state in dropped}
    kept = [index for index, x in enumerate(system.x) if x not in lost]
    renamed = dict(zip((system.x[index] for index in kept), variables("x", len(kept)), strict=True))
    renamed |= dict.fromkeys(lost, constant(np.nan))
    return replace(
        system,
        rhs=substitute([system.rhs[index] for index in kept], renamed),
        start=tuple(system.start[index] for index in kept),
        states=substitute(system.states, renamed),
        resets=tuple(reset.in_variables(renamed, kept) for reset in system.resets),
    )


def steady_laws(model: Model) -> tuple[Law, ...]:
    """The conservation laws in which no counter takes part."""
    return _laws_without(model, counters(model)) if counters(model) and model.laws else model.laws


def kept_states(model: Model) -> list[int]:
    """For each variable of `steady_system(model)`, its place among the model's states."""
    system = steady_system(model)
    return [system.states.index(x) for x in system.x]


def counters_notice(model: Model) -> list[str]:
    """What to tell the user of a result that leaves the counters out, if there are any."""
    names = [model.states[state] for state in counters(model)]
    if not names:
        return []
    they, have = ("it is a counter", "has") if len(names) == 1 else ("they are counters", "have")
    return [f"Nothing depends on {', '.join(names)}, so {they} and {have} no value at an equilibrium (NaN)."]


def _laws_without(model: Model, ignored: tuple[int, ...]) -> tuple[Law, ...]:
    # A rate unlike any other takes part in no law.
    rates = [1 / (x + np.euler_gamma) for x in model.system.x]
    rates = [rates[index] if index in ignored else rate for index, rate in enumerate(model.equations)]
    held = dict(model.held)
    values = [held.get(index, value) for index, value in enumerate(model.defaults)]
    return find_laws(replace(model.written, rhs=tuple(rates)), values, values[len(model.parameters) :], held)
