"""The result of `sweep.analyse`."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.analysis.findings import Equations, Formula, Invariance, Solution, Stability
from sweep.model.model import Model


@dataclass(frozen=True)
class Analysis:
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

    def to_json(self) -> dict[str, Any]:
        fields = {each.name: _plain(getattr(self, each.name)) for each in dataclasses.fields(self)[1:]}
        return {"model": self.model.name, **fields}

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


def _plain(value: Any) -> Any:
    if isinstance(value, Formula):
        return value.text
    if dataclasses.is_dataclass(value):
        return {each.name: _plain(getattr(value, each.name)) for each in dataclasses.fields(value)}
    if isinstance(value, np.ndarray):
        return _plain(value.tolist())
    if isinstance(value, complex):
        return [value.real, value.imag]
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value
