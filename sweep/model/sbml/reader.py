"""From SBML to `.ode` text."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from graphlib import CycleError
from typing import Any

from sweep.errors import InputError
from sweep.model.limits import MAX_STATES
from sweep.model.model import Model
from sweep.model.ode.printing import model_text
from sweep.model.ode.reader import read_source
from sweep.model.outline import Outline, initial_values
from sweep.model.sbml.document import open_document
from sweep.model.spelling import printable
from sweep.names import unused_name
from sweep_kernels.symbolic.expression import ONE, ZERO, Expr


@lru_cache(maxsize=4)
def read_sbml(text: str, name: str, origin: str) -> Model:
    document = open_document(text, origin)  # libSBML frees the model with it
    try:
        outline, notes = _outline(document.getModel())
        ode = model_text(outline)
    except InputError as error:
        raise InputError(f"{origin}{',' if str(error).startswith('line ') else ':'} {error}") from None
    # The reader's own remarks are about XPPAUT, which this text was not written for.
    model = read_source(ode, name, f"{origin} as .ode text")
    return replace(model, notes=tuple(f"{origin}: {note}" for note in notes))


def _outline(model: Any) -> tuple[Outline, list[str]]:
    from sweep.model.sbml.events import as_resets, read_events  # these import libsbml
    from sweep.model.sbml.network import Network

    network = Network(model)
    identifiers = (*network.elements, *network.reactions)
    values = {each: network.value(each) for each in identifiers if _is_wanted(network, each)}
    events = read_events(network)
    rates, starts = [], {}
    for i, identifier in enumerate(network.states):  # which may grow meanwhile
        rates.append(network.rate(identifier))
        starts[i] = network.start(identifier)
    parameters = list(network.parameters.values())
    start = _initial_values(network.states, starts, parameters)
    resets, memory = as_resets(events, rates, start, parameters)
    if len(rates) + len(memory) > MAX_STATES:
        raise InputError(f"A model can have at most {MAX_STATES} states, and this one has {len(rates) + len(memory)}.")

    taken = {"t", *identifiers}
    own = {each: _new_name("t", taken) if each == "t" else each for each in identifiers}
    states = [_new_name(f"{each}_amount", taken) if each in network.amounts else own[each] for each in network.states]
    states += [_new_name(each, taken) for each in memory]
    rates += [ZERO] * len(memory)
    if not states:  # rules alone, which are functions of the time
        states, rates = [_new_name("clock", taken)], [ONE]
    names = [own[key[0]] if len(key) == 1 else _new_name("_".join(key), taken) for key in network.parameters]
    formulas = {own[each]: graph for each, graph in values.items() if own[each] not in (*states, *names)}
    shown = {own[each] for each in (*network.assigned, *network.species)}
    outline = Outline(
        states=tuple(states),
        parameters=tuple(names),
        defaults=(*parameters, *start, *[0.0] * (len(states) - len(start))),
        equations=tuple(rates),
        starts={i: graph for i, graph in starts.items() if graph.op != "const"},
        resets=resets,
        auxiliaries={name: graph for name, graph in _finite(formulas) if name in shown},
        quantities=dict(_finite(formulas)),
        description=_comment(model.getName() or model.getId()),
        labels={own[key]: _comment(each.getName()) for key, each in network.elements.items() if _has_label(each)},
    )
    notes = list(network.notes)
    if own.get("t", "t") != "t":
        notes.append(f"The identifier t is called {own['t']} here, since t is the time.")
    if model.getNumConstraints():
        notes.append("Its constraints are not checked during runs.")
    return outline, notes


def _is_wanted(network: Any, identifier: str) -> bool:
    """False for a compartment or parameter that has no value. It is an error only if something uses it."""
    element = network.elements.get(identifier)
    kind = element.getElementName() if element is not None else ""
    if any(identifier in each for each in (network.initial, network.assigned, network.rated)):
        return True
    return bool(element.isSetSize() if kind == "compartment" else kind != "parameter" or element.isSetValue())


def _finite(formulas: dict[str, Expr]) -> Iterable[tuple[str, Expr]]:
    """Without the constants that are infinite or undefined, for which the text has no spelling."""
    return ((name, graph) for name, graph in formulas.items() if graph.op != "const" or math.isfinite(graph.value))


def _initial_values(states: list[str], starts: dict[int, Expr], parameters: list[float]) -> list[float]:
    try:
        values = initial_values(starts, parameters + [0.0] * len(states), len(states))
    except CycleError as error:
        raise InputError(f"Circular initial values: {' uses '.join(states[i] for i in error.args[1])}.") from None
    for name, value in zip(states, values, strict=True):
        if not math.isfinite(value):
            raise InputError(f"The initial value of {name} comes out as {value}.")
    return values


def _new_name(wanted: str, taken: set[str]) -> str:
    taken.add(name := unused_name(wanted, taken))
    return name


def _has_label(element: Any) -> bool:
    return bool(element.isSetName() and element.getName() != element.getId() and _comment(element.getName()))


def _comment(text: str) -> str:
    """One line that stays a comment, with no backslash to join the next line on."""
    return printable(text.replace("\\", "/"))[:200]
