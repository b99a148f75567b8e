"""Any formula in a model's names, along the lines of a diagram: what its picture's axes can show."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.errors import InputError
from sweep.model.spelling import spellings
from sweep_kernels.symbolic.expression import Expr, evaluate

if TYPE_CHECKING:
    from sweep.bifurcation.results import Bifurcations, CycleBranch, SpecialPoint


@dataclass(frozen=True)
class Observable:
    diagram: "Bifurcations"
    name: str  # or the formula, if it has none
    formula: Expr

    @classmethod
    def read(cls, diagram: "Bifurcations", text: str) -> "Observable":
        """From a parameter, a state, an aux quantity, a formula, or "name = formula"."""
        model = diagram.model
        if "=" in text:
            name, formula = list(model.observables([text]).items())[-1]
        else:
            found = spellings(text.strip(), [*model.input_names, *model.auxiliaries])
            name = found[0] if len(found) == 1 else text.strip()
            formula = model.expression(name)
        if "t" in formula.vectors and not diagram.cycles:
            raise InputError(f"'{name}' depends on the time, so it has no one value at an equilibrium.")
        return cls(diagram, name, formula)

    @property
    def needs_state(self) -> bool:
        return bool({"x", "t"} & set(self.formula.vectors))

    def at(self, parameters: Mapping[str, Any], state: Mapping[str, Any] | None = None, time: Any = np.nan) -> Any:
        """Each value may be a number or an array."""
        model = self.diagram.model
        values = dict(zip(model.input_names, model.defaults, strict=True)) | self.diagram.fixed | dict(parameters)
        states = [(state or {}).get(name, np.nan) for name in model.states]
        found = evaluate([self.formula], x=states, p=[values[name] for name in model.input_names], t=[time])[0]
        return found + np.zeros(np.shape(next(iter(parameters.values()))))

    def over_cycles(self, family: "CycleBranch") -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest value on each cycle of a branch."""
        if not self.needs_state:
            return (self.at(family.parameters),) * 2
        if self.name in self.diagram.model.states:
            return family.minimum[self.name], family.maximum[self.name]
        family.orbit(0)  # refuses a file that kept no orbits
        parameters = {name: values[:, None] for name, values in family.parameters.items()}
        values = self.at(parameters, family.orbit_state, family.orbit_time)
        return values.min(axis=1), values.max(axis=1)

    def at_point(self, point: "SpecialPoint") -> float:
        """For a bifurcation of cycles, the greatest value on the cycle."""
        if point.maximum is None or not self.needs_state:
            return float(self.at(point.parameters, point.state))
        if self.name in point.maximum:
            return point.maximum[self.name]
        nearest = (np.inf, np.nan)
        for family in self.diagram.cycles:  # a point keeps no orbit, but its branch passes through it
            pairs = [(family.parameters, point.parameters), (family.maximum, point.maximum)]
            gaps = sum(
                np.abs(line[name] - value) / (np.abs(line[name]).max() or 1)
                for line, values in pairs
                for name, value in values.items()
            )
            nearest = min(nearest, (np.min(gaps), self.over_cycles(family)[1][np.argmin(gaps)]))
        return float(nearest[1])
