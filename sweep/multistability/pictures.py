"""The picture of `outcomes`: each start in the colour of its fate, with the attractors over them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from sweep.errors import InputError
from sweep.multistability.orbits import orbit_on
from sweep.multistability.result import Outcome, Outcomes
from sweep.plotting.categories import OTHER, Categories, palette
from sweep.plotting.legend import line
from sweep.plotting.sheet import Sheet
from sweep.plotting.style import INK, halo, thickness
from sweep.plotting.text import changed_values

_MARKERS = "os^Dv<>P"  # so that the outcomes stay apart in grey


def draw_outcomes(sheet: Sheet, result: Outcomes, quantity: str | None) -> None:
    """`quantity` names two states, such as "x,y". A model with one state has a row for each outcome."""
    model, shown = result.model, _chosen_states(result, quantity)
    names = [each.name for each in result.outcomes]
    colours = palette(Categories(np.r_[result.fates, np.arange(len(names))], tuple(names)))
    (axes,) = sheet.panels(1, 1, (5.4, 4.2) if shown[1:] else (5.4, 0.9 + 0.3 * len(names)))
    size = float(np.clip(110 / np.sqrt(len(result.starts)), 1, 5))
    for place, outcome in enumerate(result.outcomes):
        colour = colours.get(outcome.name) or colours[OTHER]
        style: dict[str, Any] = {"color": colour, "marker": _MARKERS[place % len(_MARKERS)], "linestyle": ""}
        starts = _placed(result.starts[result.fates == place], shown, place)
        axes.plot(*starts, markersize=size, markeredgewidth=0, **style)
        _draw_attractor(axes, result, outcome, shown, place, style)
        sheet.key[f"{outcome.name}: {result.share_in_words(outcome)}"] = line(**style)
    for direction, state in zip("xy", shown, strict=False):
        sheet.label(axes, direction, model, model.states[state])
    if not shown[1:]:
        axes.set(yticks=[], ylim=(len(names) - 0.5, -0.5))
    hidden = "; the other states vary too" if len(result.box) > 2 else ""
    sheet.heading = ", ".join([model.name, *changed_values(model, result.parameters)])
    sheet.heading += f": {len(result.starts):,} starts by their outcome{hidden}"


def _chosen_states(result: Outcomes, quantity: str | None) -> list[int]:
    model = result.model
    names = list(result.box)[:2] if quantity is None else quantity.split(",")
    places = [model.index(name) - len(model.parameters) for name in names]
    if len(places) > 2 or min(places) < 0:
        raise InputError(f"The picture of outcomes shows one or two states, such as '{','.join(model.states[:2])}'.")
    return places


def _placed(states: np.ndarray, shown: list[int], row: int) -> tuple[np.ndarray, np.ndarray]:
    return states[:, shown[0]], states[:, shown[1]] if shown[1:] else np.full(len(states), row)


def _draw_attractor(
    axes: Axes, result: Outcomes, outcome: Outcome, shown: list[int], row: int, style: dict[str, Any]
) -> None:
    if outcome.continuum or outcome.attractor in ("unbounded", "undecided"):
        return
    if outcome.attractor == "equilibrium":
        place = _placed(np.array([list(outcome.state.values())]), shown, row)
        axes.plot(*place, markersize=9, markeredgecolor=INK, path_effects=halo(), zorder=4, clip_on=False, **style)
    else:
        width = thickness(1.0 if outcome.attractor == "periodic" else 0.35)
        orbit = _placed(orbit_on(result, outcome), shown, row)
        axes.plot(*orbit, color=style["color"], linewidth=width, path_effects=halo(), zorder=3)
