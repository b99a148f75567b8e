"""Values that several studies read from the engine's results."""

from types import SimpleNamespace
from typing import TYPE_CHECKING

import numpy as np

import sweep

if TYPE_CHECKING:
    from sweep.bifurcation.results import Bifurcations
    from sweep.scanning.result import Scan
    from sweep.solvers.equilibria import Equilibrium


def parameters(model: str, values: str = "") -> SimpleNamespace:
    return SimpleNamespace(**sweep.equilibria(model, values).parameters)


def vector(point: "Equilibrium") -> np.ndarray:
    return np.array(list(point.state.values()))


def by_presence(model: str, values: str = "", domain: str | None = None) -> dict[str, "Equilibrium"]:
    """The equilibria, keyed like "110" by which species are present. Of several alike, a stable one is kept."""
    found = sweep.equilibria(model, values, domain=domain).equilibria
    return {"".join(str(int(value != 0)) for value in each.state.values()): each for each in reversed(found)}


def located(diagram: "Bifurcations", kind: str) -> list[float]:
    """Where the special points of one type lie along a diagram's first parameter, in order."""
    name = next(iter(diagram.ranges))
    return sorted(point.parameters[name] for point in diagram.points if point.type == kind)


def meanings(scan: "Scan", name: str) -> np.ndarray:
    """A coded quantity as words."""
    return np.array(scan.output(name).flags)[scan[name]]
