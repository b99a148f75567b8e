"""Pictures of simulations: time series, phase portraits and the convergence of Lyapunov exponents."""

from pathlib import Path
from typing import Any

import numpy as np

from sweep.errors import InputError, near_miss
from sweep.files import PathLike
from sweep.measures.measure import Settings
from sweep.model.model import Model
from sweep.model.spelling import spellings
from sweep.plotting.style import GREY, describe, line_style, picture, plain
from sweep.simulation.phase_space import draw_portrait
from sweep.simulation.results import Simulation

Panel = str | tuple[str, ...]  # "series", "spectrum", or the axes of a phase portrait
MOST_STRIPS = 5  # beyond this, all the time series share one panel
MOST_IN_LEGEND = 12


def choose_panels(model: Model, settings: Settings, view: str | None) -> list[Panel]:
    phase, word = model.states[:3], (view or "").strip().lower()
    offered: dict[str, Panel] = {"series": "series"}
    offered |= {"phase": phase} if len(phase) > 1 else {}
    offered |= {"spectrum": "spectrum"} if settings.spectrum else {}
    if view is None or word in offered:
        return [offered[word]] if word else list(offered.values())
    known, words = [*model.states, *model.observables(settings.observe)], [part.strip() for part in view.split(",")]
    if len(words) not in (2, 3):
        raise InputError(
            f"Cannot draw '{view}'. Choose {', '.join(offered)}, or two or three names with commas between."
        )
    for name in words:
        if len(spellings(name, known)) != 1:
            raise InputError(f"'{name}' is not a state or an observable of this simulation.{near_miss(name, known)}")
    return [tuple(spellings(name, known)[0] for name in words)]


def _run_label(result: Simulation, index: int) -> str:
    names = {name: f"{name}(0)" if name in result.model.states else name for name in result.varied}
    return plain(", ".join(f"{shown} = {result.runs[index].values[name]:g}" for name, shown in names.items()))


def _columns(result: Simulation, index: int) -> dict[str, np.ndarray]:
    run = result.runs[index]
    return {**run.observables, **dict(zip(result.model.states, run.states.T, strict=True))}


def _series(figure: Any, result: Simulation) -> None:
    names = list(dict.fromkeys([*result.model.states, *result.runs[0].observables]))
    apart = len(names) <= MOST_STRIPS
    strips = figure.subplots(len(names) if apart else 1, sharex=True, squeeze=False)[:, 0]
    for index, run in enumerate(result.runs):
        columns = _columns(result, index)
        for place, name in enumerate(names):
            axes = strips[place if apart else 0]
            label = _run_label(result, index) if apart else plain(describe(result.model, name), 30, 1) * (index == 0)
            axes.plot(result.t, columns[name], lw=1, label=label, **line_style(index if apart else place))
            if apart:
                axes.set_ylabel(plain(describe(result.model, name), 18 if len(names) < 3 else 11))
            if name in result.model.states and run.events:
                times, values = zip(*((event.t, event.state[name]) for event in run.events), strict=True)
                label = plain(result.settings.when or "", 30, 1) * (index == place == 0)
                axes.plot(times, values, "o", ms=3, mfc="white", mec="black", mew=0.7, label=label)
    strips[-1].set(xlabel="time", xlim=(result.t[0], result.t[-1]))
    handles, labels = strips[0].get_legend_handles_labels()
    if 0 < len(labels) <= (MOST_IN_LEGEND if apart else 2 * MOST_IN_LEGEND):
        figure.legend(handles, labels, loc="outside lower center", ncols=2 if max(map(len, labels)) > 12 else 4)


def _spectrum(figure: Any, result: Simulation) -> None:
    count = len(result.model.states)
    strips = figure.subplots(count if count <= MOST_STRIPS else 1, sharex=True, squeeze=False)[:, 0]
    for index, run in enumerate(result.runs):
        assert run.convergence is not None
        time, *exponents = run.convergence.T
        for place, values in enumerate(exponents):
            axes = strips[place % len(strips)]
            axes.plot(time, values, lw=1, **line_style(index))
            axes.axhline(values[-1], color=GREY, lw=0.6, ls=":")
            axes.update_datalim([(time[-1], values[-1] * share) for share in (0.99, 1.01)])  # no zooming in on noise
            axes.autoscale_view()
            final = f"\n{values[-1]:.6g}" * (len(result.runs) == 1)
            axes.set_ylabel(f"exponent {place + 1}{final}" if len(strips) == count else "Lyapunov exponents")
    strips[-1].set_xlabel("time")


def draw_simulation(result: Simulation, output: Path, view: str | None = None) -> None:
    panels = choose_panels(result.model, result.settings, view)
    with picture(output, 6.4 if panels == ["series"] else 4.8 * len(panels), 4.6) as figure:
        for part, panel in zip(figure.subfigures(1, len(panels), squeeze=False)[0], panels, strict=True):
            if isinstance(panel, tuple):
                curves = [np.array([_columns(result, k)[name] for name in panel]) for k in range(len(result.runs))]
                draw_portrait(part, result, panel, curves)
            else:
                (_series if panel == "series" else _spectrum)(part, result)
        defaults = dict(zip(result.model.input_names, result.model.defaults, strict=True))
        changed = [
            f"{n} = {v:g}" for n, v in result.runs[0].values.items() if v != defaults[n] and n not in result.varied
        ]
        figure.suptitle(plain(", ".join([result.model.name, *changed]), 50 * len(panels), 2))


def redraw_trajectory(path: PathLike, output: Path, quantity: str | None = None) -> None:
    from sweep.simulation.storage import read_hdf5

    draw_simulation(read_hdf5(path), output, quantity)
