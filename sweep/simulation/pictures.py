"""Pictures of simulations: time series, phase portraits and the convergence of Lyapunov exponents."""

from typing import Any, NamedTuple

import numpy as np

from sweep.errors import InputError, near_miss
from sweep.measures.measure import Settings
from sweep.model.model import Model
from sweep.model.spelling import spellings
from sweep.plotting.legend import letters_in, line
from sweep.plotting.sheet import Sheet
from sweep.plotting.style import GREY, line_style, thickness
from sweep.plotting.text import changed_values, describe, plain, with_symbols
from sweep.simulation.phase_space import MOST_IN_KEY, draw_orbits, draw_stroboscopic, run_words
from sweep.simulation.results import Simulation
from sweep.simulation.stroboscope import MOST_PERIODS, forcing_periods


class Panel(NamedTuple):
    kind: str  # "series", "phase", "stroboscopic" or "spectrum"
    names: tuple[str, ...] = ()


MOST_STRIPS = 5  # beyond this, all the time series share one panel
_FEWEST_PERIODS = 20  # for a stroboscopic panel in the overview
_EVENT = {"marker": "o", "markersize": 3, "color": "black", "markerfacecolor": "white", "markeredgewidth": 0.7}


def choose_panels(model: Model, settings: Settings, view: str | None) -> list[Panel]:
    """`view` is a kind of panel, one name for its series, two or three for an orbit, or "stroboscopic:x,y"."""
    known = list(dict.fromkeys([*model.states, *model.observables(settings.observe)]))
    offered = [Panel("series", tuple(known))]
    offered += [Panel("phase", model.states[:3])] if len(model.states) > 1 else []
    offered += [Panel("spectrum")] if settings.spectrum else []
    if view is None:
        return offered
    offered.append(Panel("stroboscopic", model.states[:2]))
    if chosen := [panel for panel in offered if panel.kind == view.strip().lower()]:
        return chosen
    kind, _, listed = view.rpartition(":")
    words, strobe = [part.strip() for part in listed.split(",")], kind.strip().lower() == "stroboscopic"
    misspelt = len(words) == 1 and len(spellings(words[0], known)) != 1
    if len(words) > (2 if strobe else 3) or (not strobe and (kind or misspelt)):
        kinds = ", ".join(panel.kind for panel in offered)
        raise InputError(f"Cannot draw '{view}'. Choose {kinds}, a state, or two or three names with commas between.")
    for name in words:
        if len(spellings(name, known)) != 1:
            raise InputError(f"'{name}' is not a state or an observable of this simulation.{near_miss(name, known)}")
    names = tuple(spellings(name, known)[0] for name in words)
    return [Panel("stroboscopic" if strobe else "phase" if names[1:] else "series", names)]


def draw_simulation(sheet: Sheet, result: Simulation, quantity: str | None) -> None:
    model = result.model
    panels = choose_panels(model, result.settings, quantity)
    if quantity is None and _has_many_periods(result):
        panels.append(Panel("stroboscopic", model.states[:2]))
    panels = panels[: sheet.room]
    shared = {name: value for name, value in result.runs[0].values.items() if name not in result.varied}
    sheet.heading = ", ".join([model.name, *changed_values(model, shared)])
    only_series = [panel.kind for panel in panels] == ["series"]
    if only_series and (sheet.room or 0) >= len(names := panels[0].names):
        _series(sheet, sheet.panels(len(names), 1, (0, 0)), result, names)
        return
    solid = [place for place, panel in enumerate(panels) if panel.kind == "phase" and len(panel.names) == 3]
    grid = sheet.panels(len(panels), len(panels), (6.4, 4.2) if only_series else (4.6, 3.8), solid=solid)
    for axes, (kind, names) in zip(grid, panels, strict=True):
        if kind == "series":
            _series(sheet, _strips(sheet, axes, len(names)), result, names)
        elif kind == "spectrum":
            _spectrum(sheet, _strips(sheet, axes, len(model.states)), result)
        else:
            (draw_orbits if kind == "phase" else draw_stroboscopic)(sheet, axes, result, names)


def _has_many_periods(result: Simulation) -> bool:
    try:
        periods = result.t[-1] / np.array(forcing_periods(result))
    except InputError:
        return False
    return bool(periods.min() >= _FEWEST_PERIODS and periods.max() <= MOST_PERIODS)


def _strips(sheet: Sheet, axes: Any, count: int) -> list[Any]:
    return [axes] if sheet.room or not 1 < count <= MOST_STRIPS else sheet.split(axes, count)


def _series(sheet: Sheet, strips: list[Any], result: Simulation, names: tuple[str, ...]) -> None:
    """With a strip for each name, the lines tell the runs apart. In one panel, they tell the names apart."""
    model, apart = result.model, len(strips) == len(names)
    key = {}
    for index, run in enumerate(result.runs):
        for place, name in enumerate(names):
            axes = strips[place if apart else 0]
            style = line_style(index if apart else place)
            (drawn,) = axes.plot(result.t, run[name], linewidth=thickness(0.75), **style)
            key[run_words(result, index) if apart else sheet.words(describe(model, name), name)] = drawn
            if name in model.states and run.events:
                times, values = zip(*((event.t, event.state[name]) for event in run.events), strict=True)
                axes.plot(times, values, linestyle="", **_EVENT)
                sheet.key[with_symbols(result.settings.when or "", model)] = line(linestyle="", **_EVENT)
    if len(key) <= (MOST_IN_KEY if apart else 2 * MOST_IN_KEY):
        sheet.key |= key
    for axes, name in zip(strips, names if apart else (), strict=False):
        sheet.label(axes, "y", model, name, share=1 if sheet.room else 1 / len(strips))
    for axes in strips if sheet.room else strips[-1:]:
        axes.set(xlabel=plain(sheet.words("time", "t", "time")), xlim=(result.t[0], result.t[-1]))


def _spectrum(sheet: Sheet, strips: list[Any], result: Simulation) -> None:
    count = len(result.model.states)
    for index, run in enumerate(result.runs):
        assert run.convergence is not None
        time, *exponents = np.transpose(run.convergence)
        for place, values in enumerate(exponents):
            axes = strips[place % len(strips)]
            axes.plot(time, values, linewidth=thickness(0.75), **line_style(index))
            axes.axhline(values[-1], color=GREY, lw=0.6, ls=":")
            axes.update_datalim([(time[-1], values[-1] * share) for share in (0.99, 1.01)])  # no zooming in on noise
            axes.autoscale_view()
            final = f"\n{values[-1]:.6g}" * (len(result.runs) == 1)
            name = "exponent " if letters_in(sheet.panel_size[1] / len(strips)) > 14 else "λ"
            axes.set_ylabel(f"{name}{place + 1}{final}" if len(strips) == count else "Lyapunov exponents")
    strips[-1].set_xlabel(plain(sheet.words("time", "t", "time")))
