"""A simulation's orbits in two or three dimensions, with equilibria, and nullclines where the model is planar."""

import warnings
from typing import Any

import numpy as np

from sweep.errors import SweepError
from sweep.plotting.legend import line
from sweep.plotting.phase import draw_arrow, draw_nullcline, mark_equilibrium
from sweep.plotting.sheet import Sheet, tidy_solid
from sweep.plotting.style import line_style, thickness, tint
from sweep.plotting.text import setting
from sweep.simulation.results import Simulation
from sweep.solvers.equilibria import equilibria
from sweep.solvers.equilibrium_types import type_of
from sweep.solvers.nullclines import nullcline

REACH = 0.6  # equilibria up to this many spans beyond the orbits are brought into view
MOST_IN_KEY = 12
_EARLY = 0.25  # of the periods: these are drawn pale, since the orbit may not have settled
_MARKERS = "os^Dv"


def run_words(result: Simulation, index: int) -> str:
    """The values that tell a run from the others."""
    return ", ".join(setting(result.model, name, result.runs[index].values[name]) for name in result.varied)


def draw_orbits(sheet: Sheet, axes: Any, result: Simulation, names: tuple[str, ...]) -> None:
    model, flat = result.model, len(names) == 2
    curves = [np.column_stack([run[name] for name in names]) for run in result.runs]
    together = np.ma.masked_invalid(np.concatenate(curves))
    low, high = together.min(axis=0).filled(0), together.max(axis=0).filled(1)
    for index, curve in enumerate(curves):
        style = line_style(index, dashes=len(curves) <= MOST_IN_KEY)
        (drawn,) = axes.plot(*curve.T, linewidth=thickness(0.65 if len(result.t) < 5000 else 0.35), **style)
        if len(curves) <= MOST_IN_KEY:
            sheet.key.setdefault(run_words(result, index), drawn)
        sheet.key.setdefault("start", axes.plot(*curve[:1].T, "P", color=style["color"], markersize=4.5)[0])
        if flat:
            draw_arrow(axes, curve, high - low + 1e-300, style["color"])
    # Runs with different parameters or conserved totals have different equilibria.
    shared = set(result.varied) <= set(() if model.laws else model.states)
    if shared and model.system.autonomous and set(names) <= set(model.states):
        _mark_equilibria(sheet, axes, result, names, low, high)
        if flat and set(names) == set(model.states):
            _draw_nullclines(sheet, axes, result, names)
    for axis, name in zip("xyz", names, strict=False):
        sheet.label(axes, axis, model, name)
    if not flat:
        tidy_solid(axes)


def _mark_equilibria(
    sheet: Sheet, axes: Any, result: Simulation, names: tuple[str, ...], low: np.ndarray, high: np.ndarray
) -> None:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = equilibria(result.model, result.runs[0].values, domain=result.settings.domain).equilibria
    except SweepError:
        return
    for each in found:
        place = np.array([each.state[name] for name in names])
        if (abs(place - (low + high) / 2) <= (0.5 + REACH) * (high - low)).all():
            mark_equilibrium(sheet, axes, type_of(each.eigenvalues, each.stability), place)


def _draw_nullclines(sheet: Sheet, axes: Any, result: Simulation, names: tuple[str, ...]) -> None:
    model, limits = result.model, np.array([axes.get_xlim(), axes.get_ylim()])
    order = [model.states.index(name) for name in names]  # a swap, if any, and so its own inverse
    low, high = limits[order].T
    if result.settings.domain == "nonnegative":
        low = np.maximum(low, 0)
    for number, (state, rate) in enumerate(zip(model.states, model.system.rhs, strict=True)):
        for piece in nullcline(rate, list(result.runs[0].values.values()), low, high):
            draw_nullcline(sheet, axes, number, state, piece[:, order])
    axes.set(xlim=limits[0], ylim=limits[1])


def draw_stroboscopic(sheet: Sheet, axes: Any, result: Simulation, names: tuple[str, ...]) -> None:
    """A dot for each forcing period: n dots for a subharmonic of order n, a ring for a torus, a fractal for chaos.

    One name is drawn against the number of the period.
    """
    for index, once_a_period in enumerate(result.stroboscopic()):
        columns = [once_a_period[name] for name in names]
        dots = np.array(columns if names[1:] else [np.arange(len(once_a_period.t)), *columns])
        early, colour = int(_EARLY * dots.shape[1]), line_style(index)["color"]
        few = len(np.unique(np.round(dots[:, early:] / (abs(dots).max(axis=1, keepdims=True) + 1e-300), 2), axis=1).T)
        style: dict[str, Any] = {"linestyle": "", "marker": _MARKERS[index % len(_MARKERS)], "markeredgewidth": 0}
        look = style | {"markersize": float(np.clip(25 / few**0.5, 1, 5)), "rasterized": dots.shape[1] > 5000}
        axes.plot(*dots[:, :early], color=tint(colour, 0.3), **look)
        axes.plot(*dots[:, early:], color=colour, zorder=3, **look)
        if len(result.runs) <= MOST_IN_KEY:
            words = ", ".join(
                filter(None, [run_words(result, index), f"at each forcing period, {once_a_period.t[1]:.4g}"])
            )
            sheet.key[words] = line(color=colour, markersize=4, **style)
        if index == 0:
            sheet.key["in the first quarter of the run"] = line(color=tint(colour, 0.3), markersize=4, **style)
    for axis, name in zip("xy" if names[1:] else "y", names, strict=False):
        sheet.label(axes, axis, result.model, name)
    if not names[1:]:
        axes.set_xlabel("forcing periods")
