"""R0 as a further output of the elasticities at one point."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sweep.model.infection import indices_in
from sweep.names import unused_name
from sweep.sensitivities.result import Sensitivity
from sweep.solvers.implicit import elasticities
from sweep.solvers.reproduction import NAME, ReproductionNumber


def with_reproduction_number(result: Sensitivity, inputs: np.ndarray, infected: Sequence[str]) -> Sensitivity:
    model = result.model
    by = [model.input_names.index(name) for name in result.parameters]
    held = dict(enumerate(inputs[: len(model.parameters)].tolist()))
    number = ReproductionNumber(model, infected, held)
    found = number.at(inputs, 1)
    derivative = number.derivatives(found, inputs, by)
    notes = [f"{NAME} has no value, because {reason}." for reason in found.faults]

    def variables_left(free: Sequence[int]) -> int:
        others = {index: value for index, value in held.items() if index not in free}
        return replace(number.disease_free, held=others).system.n

    # At a special value, such as no births, the uninfected states conserve more, and their rest may jump beside it.
    if variables_left(by) > variables_left(()):
        suspects = indices_in(number.disease_free.rates, "p")
        derivative[0, [index in suspects and variables_left([index]) > variables_left(()) for index in by]] = np.nan
    if not notes and np.isnan(derivative).any():
        names = np.array(result.parameters)[np.isnan(derivative[0])]
        notes.append(f"{NAME} may have a corner or a jump here, so it has no derivative by {', '.join(names)}.")
    rows = {"derivative": derivative, "elasticity": elasticities(derivative, found.value, inputs[by])}
    return replace(
        result,
        outputs=(*(unused_name(name, result.outputs) if name == NAME else name for name in result.outputs), NAME),
        values=np.append(result.values, found.value),
        indices={name: np.vstack([values, rows[name]]) for name, values in result.indices.items()},
        notes=(*result.notes, *notes),
    )
