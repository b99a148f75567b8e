"""The panels that several studies draw."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from sweep.plotting.style import INK, line_style
from sweep.plotting.text import describe

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from sweep.simulation.results import Simulation


def panels(figure: "Figure", count: int, columns: int, solid: Sequence[int] = ()) -> list[Any]:
    """Axes in reading order. Those numbered in `solid` are three-dimensional."""
    grid = figure.add_gridspec(-(-count // columns), columns)
    return [figure.add_subplot(grid[k], projection="3d" if k in solid else None) for k in range(count)]


def time_series(axes: "Axes", run: "Simulation", title: str, unit: str = "time") -> None:
    for k, name in enumerate(run.model.states):
        axes.plot(run.t, run.states[:, k], label=describe(run.model, name), linewidth=1.0, **line_style(k))
    axes.set(title=title, xlabel=unit, ylabel="population", xlim=(run.t[0], run.t[-1]))
    axes.set_ylim(bottom=0)


def portrait(axes: Any, runs: Sequence["Simulation"], title: str, rest: Sequence[float] | None = None) -> None:
    """Orbits in two or three dimensions, with their starts, and the equilibrium `rest`."""
    for k, run in enumerate(runs):
        axes.plot(*run.states.T, linewidth=0.7, color=line_style(k)["color"])
        axes.plot(*run.states[:1].T, "o", markersize=4, color=INK, markerfacecolor="white", label="start")
    if rest is not None:
        axes.plot(*([value] for value in rest), "+", markersize=8, color=INK, label="equilibrium")
    model = runs[0].model
    for letter, name in zip("xyz", model.states, strict=False):
        axes.set(**{f"{letter}label": describe(model, name)})
    axes.set_title(title)
    if len(model.states) == 3:
        from sweep.plotting.sheet import tidy_solid

        tidy_solid(axes)


def shared_legend(figure: "Figure") -> None:
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        entries |= dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=min(len(entries), 5))
