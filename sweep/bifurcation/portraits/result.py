"""What `sweep.portrait` returns."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sweep.bifurcation.results import Orbit
from sweep.errors import InputError, near_miss
from sweep.model.model import Model
from sweep.plain_data import plain_data
from sweep.result import Result, choose_table, counted, listed
from sweep.tables import Columns, joined


@dataclass(frozen=True, eq=False)
class RestPoint:
    type: str  # such as "stable focus" or "saddle"
    stability: str
    state: dict[str, float]
    eigenvalues: np.ndarray


@dataclass(frozen=True, eq=False)
class PhaseCurve:
    """A curve in phase space. An orbit or a separatrix runs the way that time does."""

    kind: str  # a nullcline's state; for a separatrix, "stable" or "unstable"; or "orbit"
    state: dict[str, np.ndarray]
    saddle: int | None = None  # a separatrix's own, as a place among the equilibria

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self.state:
            raise InputError(f"There is no state '{name}'.{near_miss(str(name), self.state)}")
        return self.state[name]


@dataclass(frozen=True, eq=False)
class Portrait(Result):
    model: Model
    values: dict[str, float]  # every parameter and initial value
    domain: str
    variables: tuple[str, ...]  # the states, less one for each conservation law
    box: dict[str, tuple[float, float]]  # what the picture shows of each state
    turns: dict[str, float]  # the period of each state that is an angle
    equilibria: tuple[RestPoint, ...]
    cycles: tuple[Orbit, ...]
    separatrices: tuple[PhaseCurve, ...]
    nullclines: tuple[PhaseCurve, ...]  # if there are two variables
    orbits: tuple[PhaseCurve, ...]
    output: Path | None = None

    _drawing = "sweep.bifurcation.pictures.portrait:draw_portrait"

    def _summary(self) -> list[str]:
        counts = [counted(len(self.equilibria), "equilibrium", "equilibria"), counted(len(self.cycles), "cycle")]
        return [
            f"Portrait of {self.model.name}: {', '.join(counts)}",
            *(f"{each.type} at {listed(each.state)}" for each in self.equilibria),
            *(f"{'stable' if each.stable else 'unstable'} cycle of period {each.period:.6g}" for each in self.cycles),
        ]

    def _table(self, quantity: str | None) -> Iterator[Columns]:
        """A row for each point of all that is drawn, or of one part."""
        parts: dict[str, tuple[str, list[tuple[str, Any]]]] = {
            "equilibria": ("equilibrium", [(each.type, each.state) for each in self.equilibria]),
            "cycles": ("cycle", [("stable" if each.stable else "unstable", each.state) for each in self.cycles]),
            "separatrices": ("separatrix", [(each.kind, each.state) for each in self.separatrices]),
            "nullclines": ("nullcline", [(each.kind, each.state) for each in self.nullclines]),
            "orbits": ("orbit", [(each.kind, each.state) for each in self.orbits]),
        }

        def piece(element: str, number: int, kind: str, state: Any) -> Columns:
            states = {name: np.atleast_1d(values) for name, values in state.items()}
            own = {"element": np.array(element, object), "number": number, "kind": np.array(kind, object)}
            rows = len(states[self.model.states[0]])
            return joined({name: np.full(rows, value) for name, value in own.items()}, states)

        yield piece("", 0, "", dict.fromkeys(self.model.states, np.empty(0)))  # the headings, if nothing follows
        for element, members in parts.values() if quantity is None else [parts[choose_table(quantity, list(parts))]]:
            for number, (kind, state) in enumerate(members, start=1):
                yield piece(element, number, kind, state)

    def to_json(self) -> dict[str, Any]:
        cycles = [
            {
                "stable": each.stable,
                "period": each.period,
                "minimum": {name: values.min() for name, values in each.state.items()},
                "maximum": {name: values.max() for name, values in each.state.items()},
                "time": each.time,
                "state": each.state,
            }
            for each in self.cycles
        ]
        parameters = {name: self.values[name] for name in self.model.parameters}
        general = {"model": self.model.name, "parameters": parameters, "domain": self.domain, "box": self.box}
        drawn = {part: getattr(self, part) for part in ("separatrices", "nullclines", "orbits")}
        return plain_data(general | {"equilibria": self.equilibria, "cycles": cycles} | drawn | {"file": self.output})
