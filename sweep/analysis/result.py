"""The result of `sweep.analyse`."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from sweep.analysis.findings import Findings, Formula
from sweep.analysis.rendering import as_latex, as_text
from sweep.analysis.report import report
from sweep.plain_data import plain_data
from sweep.result import Result, counted, listed
from sweep.solvers.equilibria import equilibrium_table
from sweep.solvers.equilibrium_types import type_of
from sweep.tables import Columns


@dataclass(frozen=True)
class Analysis(Findings, Result):
    """All the findings, with their report as text, LaTeX, JSON, a table and a picture."""

    _drawing = "sweep.analysis.pictures:draw_equilibria"

    def _summary(self) -> list[str]:
        lines = [f"{type_of(each.eigenvalues, each.stability)} at {listed(each.state)}" for each in self.equilibria]
        found = counted(len(lines), "equilibrium", "equilibria")
        return [f"Analysis of {self.model.name}: {found}. print() gives the whole report", *lines]

    def _table(self, quantity: str | None) -> Iterator[Columns]:
        yield equilibrium_table(self.model, self.equilibria, quantity)

    def to_json(self) -> dict[str, Any]:
        fields = {each.name: getattr(self, each.name) for each in dataclasses.fields(self)}
        return plain_data({**fields, "model": self.model.name}, as_text=(Formula,))

    def to_text(self) -> str:
        return as_text(report(self))

    def to_latex(self) -> str:
        """A whole document, which needs only amsmath and geometry."""
        return as_latex(report(self))

    def __str__(self) -> str:
        return self.to_text()
