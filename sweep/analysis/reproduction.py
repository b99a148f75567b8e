"""R0 in an analysis: its value, its formulas from the symbolic work, and its part of the report."""

from collections.abc import Iterator, Sequence

import numpy as np

from sweep.analysis.findings import Formula, NextGeneration, Reproduction
from sweep.analysis.notation import joined, number, symbol
from sweep.analysis.onset import find_onset
from sweep.analysis.rendering import Block, Grid, Heading, display, say
from sweep.errors import warn
from sweep.model.model import Model
from sweep.solvers.reproduction import NAME, ReproductionNumber
from sweep_kernels.symbolic.expression import evaluate

_LARGEST_SHOWN = 8  # rows in a matrix


def at_values(
    model: Model, infected: Sequence[str], inputs: np.ndarray, free: Sequence[int] = ()
) -> ReproductionNumber:
    """With the conservation laws that hold at these inputs. Those that are `free` may vary, if that loses no law."""
    values = dict(enumerate(inputs[: len(model.parameters)].tolist()))
    special = ReproductionNumber(model, infected, values)
    if not free:
        return special
    general = ReproductionNumber(
        model, infected, {index: value for index, value in values.items() if index not in free}
    )
    return general if general.disease_free.system.n == special.disease_free.system.n else special


def examine_reproduction(found: ReproductionNumber, inputs: np.ndarray, formulas: NextGeneration) -> Reproduction:
    generations, free = found.at(inputs, 1), found.disease_free
    rest = evaluate(free.system.states, x=generations.rest[0], p=inputs).tolist()
    notes = [f"{NAME} has no value, because {reason}." for reason in generations.faults]
    for note in notes:
        warn(note)
    onset = None if notes else find_onset(found, inputs)
    if isinstance(onset, str):
        notes.append(f"The bifurcation at {NAME} = 1 is neither called forward nor backward, because {onset}.")
        onset = None
    return Reproduction(
        **vars(formulas),
        value=float(generations.value[0]),
        infected=tuple(found.model.states[state] for state in found.split.infected),
        disease_free={found.model.states[state]: value for state, value in zip(free.places, rest, strict=True)},
        bifurcation=onset.direction if onset else None,
        onset=onset,
        notes=tuple(notes),
    )


def report_reproduction(found: Reproduction) -> Iterator[Block]:
    name = symbol(NAME)
    yield Heading("The basic reproduction number")
    if found.new_infections:
        yield say("The rate of each infected state is split into new infections, less transitions:")
    for state, new in found.new_infections.items():
        yield display(symbol(state), ":  new infections ", new, ";  transitions ", found.transitions[state])
    if found.disease_free and np.isfinite(list(found.disease_free.values())).all():
        yield say("With no infection, the states that it depends on come to rest at:")
        for state, value in found.disease_free.items():
            yield display(_equated(symbol(state), found.disease_free_formulas.get(state), value))
    if found.F and found.V and len(found.infected) <= _LARGEST_SHOWN:
        yield say(f"There, their Jacobians by {', '.join(found.infected)} are:")
        yield Grid("F", found.F)
        yield Grid("V", found.V)
    if np.isfinite(found.value):
        yield say(name, " is the spectral radius of ", Formula("F V^-1", "F V^{-1}"), ":")
        yield display(_equated(name, found.formula, found.value))
        if found.formula is None:
            yield say("It has no short formula, or time ran out.")
    if onset := found.onset:
        meaning = {
            "forward": "a stable endemic equilibrium grows from zero as the threshold is passed. That is a local "
            "result, and does not rule out larger endemic equilibria below the threshold.",
            "backward": "an endemic equilibrium exists below the threshold too, so bringing R0 just under 1 may not "
            "end an established infection.",
        }
        place = joined(symbol(onset.parameter), " = ", number(onset.value, 10))
        yield say(
            joined(name, " = 1"), " at ", place, f". The bifurcation is {onset.direction}: ", meaning[onset.direction]
        )
    yield from map(say, found.notes)


def _equated(name: Formula, formula: Formula | None, value: float) -> Formula:
    shown = number(value, 10)
    steps = [name, shown] if formula is None or formula.text == shown.text else [name, formula, shown]
    return joined(*[part for step in steps for part in (" = ", step)][1:])
