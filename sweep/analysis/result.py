"""The result of `sweep.analyse`."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from sweep.analysis.findings import Equations, Formula, Invariance, Solution, Stability
from sweep.model.model import Model
from sweep.plain_data import plain_data
from sweep.result import Result, counted, listed
from sweep.solvers.equilibria import equilibrium_table
from sweep.tables import Columns


@dataclass(frozen=True)
class Analysis(Result):
    """`equilibria` and `invariance` hold at the given values. `equations` and `solutions` are in symbols."""

    model: Model
    parameters: dict[str, float]
    domain: str
    variables: tuple[str, ...]  # the states that no conservation law determines: the rows of each Jacobian
    symbols: tuple[str, ...]  # the parameters that formulas keep as symbols
    conserved: tuple[str, ...]
    invariance: Invariance
    equations: Equations | None
    solutions: tuple[Solution, ...]
    complete: bool  # whether `solutions` holds every solution, for typical values of the symbols
    equilibria: tuple[Stability, ...]
    notes: tuple[str, ...]

    _drawing = "sweep.analysis.pictures:draw_equilibria"

    def _summary(self) -> list[str]:
        lines = [f"{each.stability} {each.type} at {listed(each.state)}" for each in self.equilibria]
        found = counted(len(lines), "equilibrium", "equilibria")
        return [f"Analysis of {self.model.name}: {found}. print() gives the whole report", *lines]

    def _table(self, quantity: str | None) -> Iterator[Columns]:
        yield equilibrium_table(self.model, self.equilibria, quantity)

    def to_json(self) -> dict[str, Any]:
        fields = {each.name: getattr(self, each.name) for each in dataclasses.fields(self)}
        return plain_data({**fields, "model": self.model.name}, as_text=(Formula,))

    def to_text(self) -> str:
        from sweep.analysis.rendering import as_text
        from sweep.analysis.report import report

        return as_text(report(self))

    def to_latex(self) -> str:
        """A whole document, which needs only amsmath and geometry."""
        from sweep.analysis.rendering import as_latex
        from sweep.analysis.report import report

        return as_latex(report(self))

    def __str__(self) -> str:
        return self.to_text()
