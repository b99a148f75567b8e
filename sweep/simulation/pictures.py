"""Pictures of simulations: time series, phase portraits and the convergence of Lyapunov exponents."""

from typing import Any

import numpy as np

from sweep.errors import InputError, near_miss
from sweep.measures.measure import Settings
from sweep.model.model import Model
from sweep.model.spelling import spellings
from sweep.plotting.legend import letters_in, line
from sweep.plotting.sheet import Sheet
from sweep.plotting.style import GREY, line_style, thickness
from sweep.plotting.text import changed_values, describe, plain, setting, with_symbols
from sweep.simulation.phase_space import draw_orbits
from sweep.simulation.results import Simulation

Panel = str | tuple[str, ...]  # "series" or "spectrum"; one name for its series; or the axes of a phase portrait
MOST_STRIPS = 5  # beyond this, all the time series share one panel
MOST_IN_KEY = 12
_EVENT = {"marker": "o", "markersize": 3, "color": "black", "markerfacecolor": "white", "markeredgewidth": 0.7}


def choose_panels(model: Model, settings: Settings, view: str | None) -> list[Panel]:
    phase, word = model.states[:3], (view or "").strip().lower()
    offered: dict[str, Panel] = {"series": "series"}
    offered |= {"phase": phase} if len(phase) > 1 else {}
    offered |= {"spectrum": "spectrum"} if settings.spectrum else {}
    if view is None or word in offered:
        return [offered[word]] if word else list(offered.values())
    known, words = [*model.states, *model.observables(settings.observe)], [part.strip() for part in view.split(",")]
    if len(words) > 3 or (len(words) == 1 and len(spellings(words[0], known)) != 1):
        raise InputError(
            f"Cannot draw '{view}'. Choose {', '.join(offered)}, a state, or two or three names with commas between."
        )
    for name in words:
        if len(spellings(name, known)) != 1:
            raise InputError(f"'{name}' is not a state or an observable of this simulation.{near_miss(name, known)}")
    return [tuple(spellings(name, known)[0] for name in words)]


def draw_simulation(sheet: Sheet, result: Simulation, quantity: str | None) -> None:
    model = result.model
    panels = choose_panels(model, result.settings, quantity)[: sheet.room]
    shared = {name: value for name, value in result.runs[0].values.items() if name not in result.varied}
    sheet.heading = ", ".join([model.name, *changed_values(model, shared)])
    names = list(dict.fromkeys([*model.states, *result.runs[0].observables]))
    if quantity is not None and panels == ["series"] and (sheet.room or 0) >= len(names):
        _series(sheet, sheet.panels(len(names), 1, (0, 0)), result, names)
        return
    solid = [place for place, panel in enumerate(panels) if isinstance(panel, tuple) and len(panel) == 3]
    wide = len(panels) == 1 and (panels == ["series"] or len(panels[0]) == 1)
    grid = sheet.panels(len(panels), len(panels), (6.4 if wide else 4.6, 4.2), solid=solid)
    for axes, panel in zip(grid, panels, strict=True):
        if panel == "series":
            _series(sheet, _strips(sheet, axes, len(names)), result, names)
        elif panel == "spectrum":
            _spectrum(sheet, _strips(sheet, axes, len(model.states)), result)
        elif len(panel) == 1:
            _series(sheet, [axes], result, list(panel))
        else:
            draw_orbits(sheet, axes, result, tuple(panel))


def _strips(sheet: Sheet, axes: Any, count: int) -> list[Any]:
    return [axes] if sheet.room or not 1 < count <= MOST_STRIPS else sheet.split(axes, count)


def _series(sheet: Sheet, strips: list[Any], result: Simulation, names: list[str]) -> None:
    """With a strip for each name, the lines tell the runs apart. In one panel, they tell the names apart."""
    model, apart = result.model, len(strips) == len(names)
    key = {}
    for index, run in enumerate(result.runs):
        run_words = ", ".join(setting(model, name, run.values[name]) for name in result.varied)
        for place, name in enumerate(names):
            axes = strips[place if apart else 0]
            style = line_style(index if apart else place)
            (drawn,) = axes.plot(result.t, run[name], linewidth=thickness(0.75), **style)
            key[run_words if apart else sheet.words(describe(model, name), name)] = drawn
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
