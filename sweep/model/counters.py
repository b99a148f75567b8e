"""Counters: states that nothing depends on, such as cumulative cases or the total catch.

A counter keeps growing while the rest of the model is at an equilibrium or on a cycle, so those are sought without it.
"""

from functools import lru_cache

import numpy as np

from sweep.model.conservation import Law, find_laws, reduce_system
from sweep.model.model import Model
from sweep_kernels.symbolic.expression import constant, nodes, substitute, variables
from sweep_kernels.symbolic.system import System


def passive_states(system: System) -> tuple[int, ...]:
    """The states that appear in no equation but those of other such states. None, if that would be all of them."""
    used = [{each.value[1] for each in nodes([rate]) if each.op == "var" and each in system.x} for rate in system.rhs]
    active = set(range(system.n))
    while (needed := {state for index in active for state in used[index]}) < active:
        active = needed
    return tuple(index for index in range(system.n) if index not in active) if active else ()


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
    rhs = substitute([system.rhs[index] for index in kept], renamed)
    return System(rhs, system.inputs, tuple(system.start[index] for index in kept), substitute(system.states, renamed))


def steady_laws(model: Model) -> tuple[Law, ...]:
    """The conservation laws in which no counter takes part."""
    return _laws_without(model, counters(model)) if counters(model) and model.laws else model.laws


def kept_states(model: Model) -> list[int]:
    """For each variable of `steady_system(model)`, its place among the model's states."""
    system = steady_system(model)
    return [system.states.index(x) for x in system.x]


def _laws_without(model: Model, ignored: tuple[int, ...]) -> tuple[Law, ...]:
    # A rate unlike any other takes part in no law.
    rates = [1 / (x + np.euler_gamma) for x in model.system.x]
    rates = [rates[index] if index in ignored else rate for index, rate in enumerate(model.equations)]
    held = dict(model.held)
    return find_laws(rates, [held.get(index, value) for index, value in enumerate(model.defaults)], held)
