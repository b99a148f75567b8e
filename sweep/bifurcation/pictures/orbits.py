"""The cycles of a diagram as orbits in phase space, coloured by the parameter."""

from typing import Any

import numpy as np
from matplotlib.colors import Normalize

from sweep.bifurcation.observables import Observable
from sweep.bifurcation.results import Bifurcations, CycleBranch
from sweep.plotting.legend import line
from sweep.plotting.sheet import Sheet, tidy_solid
from sweep.plotting.style import DASHED, INK, SEQUENTIAL, thickness
from sweep.plotting.text import describe, plain

_ORBITS_SHOWN = 24  # in all; more would merge into a blot


def draw_orbits(sheet: Sheet, result: Bifurcations, coordinates: list[Observable]) -> None:
    (name,) = result.ranges
    solid = len(coordinates) == 3
    (axes,) = sheet.panels(1, 1, (5.4, 4.2), solid=[0] if solid else [])
    values = np.concatenate([family.parameters[name] for family in result.cycles])
    low, high = (values.min(), values.max()) if np.ptp(values) else result.ranges[name]
    colouring, extend = sheet.colouring(Normalize(low, high), SEQUENTIAL, values)
    for family in result.cycles:
        for step in _spread(family, name, max(4, _ORBITS_SHOWN // len(result.cycles))):
            orbit, value = family.orbit(step), family.parameters[name][step]
            style: dict[str, Any] = {"linestyle": "-" if orbit.stable else DASHED, "linewidth": thickness(0.7)}
            places = [each.at({name: value + 0 * orbit.time}, orbit.state, orbit.time) for each in coordinates]
            axes.plot(*places, color=colouring.to_rgba(value), **style)
            sheet.key["stable cycle" if orbit.stable else "unstable cycle"] = line(color=INK, **style)
    for direction, each in zip("xyz", coordinates, strict=False):
        sheet.label(axes, direction, result.model, each.name)
    bar = sheet.figure.colorbar(colouring, ax=axes, extend=extend, pad=0.1 if solid else 0.02, aspect=22)
    bar.set_label(plain(sheet.words(describe(result.model, name), name), sheet.letters_up, 2))
    if solid:
        tidy_solid(axes)


def _spread(family: CycleBranch, name: str, count: int) -> list[int]:
    """Steps that are evenly spaced in the parameter and in the cycles' extent together."""
    features = np.array([family.parameters[name], *family.minimum.values(), *family.maximum.values()])
    spans = np.ptp(features, axis=1, keepdims=True)
    along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(features) / np.where(spans > 0, spans, 1), axis=0))]
    return np.unique(np.searchsorted(along, (np.arange(count) + 0.5) / count * along[-1])).tolist()
