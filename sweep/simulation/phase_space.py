"""Phase portraits in two or three dimensions, with equilibria, and nullclines where the model is planar."""

import warnings
from typing import Any

import numpy as np

from sweep.errors import SweepError
from sweep.plotting.legend import line
from sweep.plotting.sheet import Sheet, tidy_solid
from sweep.plotting.style import GREY, INK, line_style, thickness
from sweep.plotting.text import symbol
from sweep.simulation.results import Simulation
from sweep.solvers.equilibria import equilibria
from sweep_kernels.symbolic.expression import evaluate

REACH = 0.6  # equilibria up to this many spans beyond the orbits are brought into view
FILLS = {"stable": INK, "unstable": "white", "nonhyperbolic": GREY, "undefined": GREY}


def _marks(result: Simulation, names: tuple[str, ...], low: np.ndarray, high: np.ndarray) -> dict[str, np.ndarray]:
    """The equilibria near the orbits, by stability."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = equilibria(result.model, result.runs[0].values, domain=result.settings.domain).equilibria
    except SweepError:
        return {}
    marks: dict[str, list[np.ndarray]] = {}
    for each in found:
        place = np.array([each.state[name] for name in names])
        if (abs(place - (low + high) / 2) <= (0.5 + REACH) * (high - low)).all():
            marks.setdefault(each.stability, []).append(place)
    return {stability: np.array(places).T for stability, places in marks.items()}


def _nullclines(sheet: Sheet, axes: Any, result: Simulation, names: tuple[str, ...]) -> None:
    model, limits = result.model, (axes.get_xlim(), axes.get_ylim())
    grid = dict(zip(names, np.meshgrid(*(np.linspace(low, high, 400) for low, high in limits)), strict=True))
    rates = evaluate(model.system.rhs, x=[grid[name] for name in model.states], p=list(result.runs[0].values.values()))
    for name, rate, dashes in zip(model.states, rates, ("dashed", "dotted"), strict=True):
        if (rate < 0).any() and (rate > 0).any():
            axes.contour(
                *grid.values(), np.ma.masked_invalid(rate), [0], colors=GREY, linewidths=0.9, linestyles=dashes
            )
            sheet.key[f"{symbol(name)}′ = 0"] = line(color=GREY, lw=0.9, ls=dashes)
    axes.set(xlim=limits[0], ylim=limits[1])


def _arrow(axes: Any, curve: np.ndarray, span: np.ndarray, colour: str) -> None:
    """The direction of travel, a short way along the orbit."""
    travelled = np.nancumsum(np.hypot(*(np.diff(curve) / span[:, None])))
    at = int(np.searchsorted(travelled, min(0.3, travelled[-1] / 2)))
    if travelled[-1] > 0.02:
        style = {"arrowstyle": "-|>", "color": colour, "lw": 0.6, "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", curve[:, at + 1], curve[:, at], arrowprops=style)


def draw_orbits(sheet: Sheet, axes: Any, result: Simulation, names: tuple[str, ...]) -> None:
    model, flat = result.model, len(names) == 2
    curves = [np.array([run[name] for name in names]) for run in result.runs]
    together = np.ma.masked_invalid(np.concatenate(curves, axis=1))
    low, high = together.min(axis=1).filled(0), together.max(axis=1).filled(1)
    for index, curve in enumerate(curves):
        colour = line_style(index)["color"]
        axes.plot(*curve, color=colour, lw=thickness(0.65 if len(result.t) < 5000 else 0.35))
        sheet.key.setdefault("start", axes.plot(*curve[:, :1], "s", color=colour, ms=3.5)[0])
        if flat:
            _arrow(axes, curve, high - low + 1e-300, colour)
    # Runs with different parameters or conserved totals have different equilibria.
    shared = set(result.varied) <= set(() if model.laws else model.states)
    if shared and model.system.autonomous and set(names) <= set(model.states):
        for stability, places in _marks(result, names, low, high).items():
            (marks,) = axes.plot(*places, "o", ms=6, mfc=FILLS[stability], mec=INK, zorder=4)
            sheet.key[f"{stability} equilibrium"] = marks
        if flat and set(names) == set(model.states):
            _nullclines(sheet, axes, result, names)
    for axis, name in zip("xyz", names, strict=False):
        sheet.label(axes, axis, model, name)
    if not flat:
        tidy_solid(axes)
