"""R0, as an addition to any measure."""

from dataclasses import replace

import numpy as np

from sweep.errors import Warned
from sweep.measures.measure import Measure, Output, Settings, elasticity_output
from sweep.model.model import Model
from sweep.names import unused_name
from sweep.solvers.points import Points
from sweep.solvers.reproduction import NAME, ReproductionNumber

R0 = Output(NAME, "basic reproduction number R0")


class WithReproductionNumber:
    """An observable that is itself called R0 gets an underscore, as beside any other dataset."""

    def __init__(self, measure: Measure, model: Model, settings: Settings) -> None:
        self.measure, self.coordinates, self.tile_points = measure, measure.coordinates, measure.tile_points
        self.number = ReproductionNumber(model, settings.infected, dict(model.held))
        self.by = tuple(map(model.index, settings.sensitivities))
        own = [R0, elasticity_output(R0, ())] if self.by else [R0]
        taken = {output.name for output in (*measure.outputs, *own)}
        clashing = {output.name for output in measure.outputs} & {output.name for output in own}
        self.renamed = {name: unused_name(name, taken) for name in clashing}
        others = [replace(output, name=self.renamed.get(output.name, output.name)) for output in measure.outputs]
        self.own, self.outputs = own, (*others, *own)
        self.warnings = getattr(measure, "warnings", Warned())

    def compute(self, points: Points, stop: np.ndarray) -> dict[str, np.ndarray]:
        results = {self.renamed.get(name, name): each for name, each in self.measure.compute(points, stop).items()}
        inputs = points.inputs()
        found = self.number.at(inputs, points.count)
        results[NAME] = found.value
        if self.by:
            values = np.column_stack([np.broadcast_to(inputs[index], points.count) for index in self.by])
            positive = np.where(found.value > 0, found.value, np.nan)[:, None]
            results[self.own[1].name] = self.number.derivatives(found, inputs, self.by) * values / positive
        self.warnings.once(*(f"At some points {NAME} has no value, because {reason}." for reason in found.faults))
        return results
