"""The corner plot of an atlas: a regime map for each pair, and on the diagonal the states along each parameter."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep.plotting.categories import OTHER, Categories, paint, palette
from sweep.plotting.legend import Key, class_key, draw_key, line
from sweep.plotting.style import INK, picture, plain
from sweep.scanning.hopf import hopf_boundary
from sweep.scanning.pictures import curves, maps
from sweep.scanning.pictures.gaps import gap_key
from sweep.scanning.regimes import name_regimes
from sweep.scanning.view import View, choose_view
from sweep.store.reader import ScanFile

_CELLS = 400
_HELD = {"marker": "o", "markersize": 4, "color": "white", "markeredgecolor": INK, "linestyle": ""}
_LINES = [  # dark enough for any tint
    {"color": ("#882255", "#332288", "#117733")[number % 3], "linestyle": ("-", "--", ":", "-.")[number % 4]}
    for number in range(8)
]


def draw_overview(parameters: Sequence[str], scans: Mapping[tuple[str, ...], ScanFile], path: Path) -> None:
    views = {names: choose_view(scan, cells=_CELLS) for names, scan in scans.items()}
    regimes = {names: name_regimes(view.scan, view.read) for names, view in views.items()}
    colours = palette(*regimes.values())
    count = len(parameters)
    size = float(np.clip(7.5 / count, 1.25, 2.6))
    key = class_key(colours)
    with picture(path, count * size + 1.0, count * size + 0.9) as figure:
        grid = figure.add_gridspec(count, count, wspace=0.02, hspace=0.02)
        for names, view in views.items():
            column, row = parameters.index(names[0]), parameters.index(names[-1])
            axes = figure.add_subplot(grid[row, column])
            draw = _draw_single if len(names) == 1 else _draw_pair
            key |= draw(axes, view, regimes[names], colours)
            _label(axes, view, size, bottom=row == count - 1, left=column == 0 and row > 0)
        _title(figure, views[parameters[0],])
        draw_key(figure, key | gap_key(views.values()))


def _draw_pair(axes: Axes, view: View, regimes: Categories, colours: dict[str, str]) -> Key:
    maps.show_cells(axes, paint(regimes, colours))
    maps.draw_gaps(axes, view)
    hopf = hopf_boundary(view)
    maps.draw_hopf(axes, hopf)
    key: Key = {"Hopf boundary": line(color=INK, linewidth=1.0)} if len(hopf) else {}
    if maps.draw_rivals(axes, view):
        key[maps.RIVALS] = line(linestyle="", **maps.RIVALS_MARK)
    held = [view.inputs[side.axis.index] for side in view.sides]
    if all(side.values[0] <= value <= side.values[-1] for side, value in zip(view.sides, held, strict=True)):
        key["values held in the other panels"] = axes.plot(*held, zorder=5, clip_on=False, **_HELD)[0]  # type: ignore[arg-type]
    for side, direction in zip(view.sides, "xy", strict=False):
        maps.frame(axes, side, direction)
    return key


def _draw_single(axes: Axes, view: View, regimes: Categories, colours: dict[str, str]) -> Key:
    side, model = view.sides[0], view.scan.model
    for code, name in enumerate(regimes.names):
        curves.shade(
            axes, side, regimes.codes == code, facecolor=colours.get(name) or colours[OTHER], alpha=curves.TINT
        )
    key: Key = {}
    for state, (name, style) in enumerate(zip(model.states, _LINES, strict=False)):
        values = view.read("equilibrium" if view.holds("equilibrium") else "mean", state)
        values = values / (np.abs(values[np.isfinite(values)]).max(initial=0) or 1)
        breaks = np.flatnonzero(curves.jumps(values)) + 1
        x, y = np.insert(side.values, breaks, np.nan), np.insert(values, breaks, np.nan)
        key[f"{model.label(name)} (share of its largest)"] = axes.plot(x, y, linewidth=1.1, **style)[0]  # type: ignore[arg-type]
    curves.draw_curve_gaps(axes, view)
    maps.frame(axes, side, "x")
    signed = axes.dataLim.y0 < -1e-9
    axes.set(yticks=[-1, 0, 1], ylim=(-1.06 if signed else -0.04, 1.06))
    axes.yaxis.tick_right()
    return key


def _label(axes: Axes, view: View, size: float, *, bottom: bool, left: bool) -> None:
    model, letters = view.scan.model, int(13 * size)
    for side, axis, outer in zip(view.sides, (axes.xaxis, axes.yaxis), (bottom, left), strict=False):
        if side.spacing == "linear":
            axis.set_major_locator(ticker.MaxNLocator(3 if size < 1.8 else 4, steps=[1, 2, 2.5, 5, 10], prune="upper"))
        if outer:
            axis.set_label_text(maps.axis_label(model, side, letters))
    axes.tick_params(which="both", labelbottom=bottom, labelleft=left, labelsize=7)
    if len(view.sides) == 1:
        axes.set_title(plain(view.sides[0].axis.name), pad=3)


def _title(figure: Figure, view: View) -> None:
    model = view.scan.model
    pairs = zip(model.input_names, view.inputs, model.defaults, strict=True)
    changed = [f"{name}\xa0=\xa0{value:g}" for name, value, default in pairs if value != default]
    figure.suptitle(plain(", ".join([model.name, *changed]), int(12 * figure.get_figwidth())))
