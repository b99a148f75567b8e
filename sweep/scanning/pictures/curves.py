"""Drawing one panel as curves over one axis."""

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from sweep.plotting.categories import OTHER, Categories, hatches
from sweep.plotting.legend import hatch_colour
from sweep.plotting.style import GREY, INK, tint
from sweep.scanning.pictures.maps import FAILED_MARK, UNFINISHED, log_scale
from sweep.scanning.pictures.panel import Panel
from sweep.scanning.view import Side, View

BAND = {"facecolor": "#bdbdbd", "linewidth": 0}
HOPF_LINE = {"color": INK, "linewidth": 0.8, "linestyle": ":"}
RIVALS_HATCH: dict[str, Any] = {"facecolor": "none", "edgecolor": GREY, "hatch": ".."}
_TINT = 0.25
_STRIP = 0.06  # of a panel's height


def frame_curves(axes: Axes, side: Side) -> None:
    if side.spacing == "log":
        log_scale(axes, side, "x")
    edges = _edges(side)
    axes.set_xlim(edges[0], edges[-1])


def _edges(side: Side) -> np.ndarray:
    x = np.log(side.values) if side.spacing == "log" else side.values
    x = np.r_[2 * x[0] - x[1], x, 2 * x[-1] - x[-2]] if len(x) > 1 else x + (abs(x[0]) or 1) * np.array([-0.1, 0, 0.1])
    middles = (x[1:] + x[:-1]) / 2
    return np.exp(middles) if side.spacing == "log" else middles


def shade(axes: Axes, side: Side, where: np.ndarray, height: float = 1, **style: Any) -> None:
    """Colour the axes over the cells `where`, from the top down by the share `height`."""
    ends = _edges(side)[np.flatnonzero(np.diff(np.r_[False, where, False]))].reshape(-1, 2)
    spans = [(start, stop - start) for start, stop in ends]
    place = axes.get_xaxis_transform()
    limits = axes.dataLim.frozen()
    axes.broken_barh(spans, (1 - height, height), transform=place, zorder=0, linewidth=0, **style)
    axes.dataLim.set(limits)


def shade_classes(axes: Axes, side: Side, classes: Categories, colours: dict[str, str], *, backdrop: bool) -> None:
    """Behind curves, a tint is all there is room for. A strip on top has the key's own colours, which show in grey."""
    patterns = hatches(colours)
    for code, name in enumerate(classes.names):
        colour, where = colours.get(name) or colours[OTHER], classes.codes == code
        if backdrop:
            shade(axes, side, where, facecolor=tint(colour, _TINT))
        look: dict[str, Any] = {"facecolor": colour, "edgecolor": hatch_colour(colour), "hatch": patterns.get(name)}
        shade(axes, side, where, _STRIP if backdrop else 1, **look)
    if backdrop:
        low, high = axes.get_ylim()
        axes.update_datalim([(side.values[0], high + 0.03 * (high - low))])
        axes.autoscale_view(scalex=False)


def jumps(y: np.ndarray) -> np.ndarray:
    """For each step, whether it is far larger than both beside it, as when a map changes to another equilibrium."""
    steps = np.nan_to_num(np.abs(np.diff(y)))
    if len(steps) < 8:
        return np.zeros(len(steps), bool)
    beside = np.maximum(np.r_[0, steps[:-1]], np.r_[steps[1:], 0])
    return (steps > 6 * beside) & (steps > 0.02 * np.ptp(y[np.isfinite(y)]) if steps.any() else False)


def draw_line(axes: Axes, x: np.ndarray, y: np.ndarray, dashed: np.ndarray | None = None, **style: object) -> None:
    """Solid but for the points `dashed`. Jumps are left open, and a point with no neighbour is a dot."""
    dashed = np.zeros(len(x), bool) if dashed is None else dashed
    joined = np.isfinite(np.diff(y)) & ~jumps(y)
    for pattern, steps in (("-", joined & ~dashed[1:]), ("--", joined & dashed[1:])):
        runs = np.flatnonzero(np.diff(np.r_[False, steps, False])).reshape(-1, 2)
        if len(runs):
            xs, ys = (np.concatenate([np.r_[each[a : b + 1], np.nan] for a, b in runs]) for each in (x, y))
            axes.plot(xs, ys, linestyle=pattern, **style)  # type: ignore[arg-type]
    dots = np.ones(len(x), bool) if len(x) <= 30 else ~(np.r_[False, joined] | np.r_[joined, False])
    for face, chosen in ((style["color"], dots & ~dashed), ("white", dots & dashed)):
        if np.isfinite(y[chosen]).any():
            axes.plot(x[chosen], y[chosen], "o", markersize=3, markerfacecolor=face, **style)  # type: ignore[arg-type]


def unstable_points(view: View, panel: Panel) -> np.ndarray | None:
    if panel.path[0] != "equilibrium" or not view.holds("regime"):
        return None
    flags = view.scan.output("regime").flags
    return np.isin(view.read("regime"), [flags.index("oscillatory"), flags.index("unstable")])


def band_of(view: View, panel: Panel) -> tuple[np.ndarray, np.ndarray] | None:
    """The extremes that go with a time mean."""
    name = panel.path[0]
    if panel.scale == "orbit" or name == "share":
        return None
    outcome = [int(panel.path[1]) - 1] if "outcome" in view.scan.coordinates and panel.path[1:] else []
    if name == "mean" and panel.path[1:] and view.holds("minimum", "maximum"):
        state = view.scan.model.states.index(panel.path[-1])
        return view.read("minimum", *outcome, state), view.read("maximum", *outcome, state)
    if view.stores(f"{name}_minimum", f"{name}_maximum"):
        return view.read(f"{name}_minimum", *outcome), view.read(f"{name}_maximum", *outcome)
    return None


def draw_curve(axes: Axes, view: View, panel: Panel, y: np.ndarray) -> None:
    x = view.sides[0].values
    if not np.isfinite(y).any():
        axes.text(0.5, 0.5, "no value anywhere", ha="center", transform=axes.transAxes)
        axes.set_yticks([])
        return
    if panel.scale == "orbit":
        size = float(np.clip(72 * axes.bbox.width / axes.figure.dpi / len(x), 0.7, 2.5))  # points from one to the next
        dots = {"markersize": size, "markeredgewidth": 0, "color": INK, "rasterized": y.size > 5000}
        axes.plot(np.repeat(x, y.shape[1]), y.ravel(), "o", **dots)  # type: ignore[arg-type]
        return
    if panel.scale == "count":
        axes.plot(x, y, drawstyle="steps-mid", color=INK)
        axes.yaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
        return
    draw_line(axes, x, y, unstable_points(view, panel), color=INK)
    low, high = np.nanmin(y), np.nanmax(y)
    if band := band_of(view, panel):
        axes.fill_between(x, *band, **BAND)  # type: ignore[arg-type]
    elif high - low <= view.noise * abs(high) and high:
        axes.set_ylim(low - 0.05 * abs(low), high + 0.05 * abs(high))
    if panel.scale in ("diverging", "elasticity"):
        axes.axhline(0, color=GREY, linewidth=0.6, zorder=1)


def draw_curve_gaps(axes: Axes, view: View) -> None:
    side, gaps = view.sides[0], view.gaps
    if gaps.unfinished.any():
        shade(axes, side, gaps.unfinished, facecolor=UNFINISHED)
    cells = np.flatnonzero(gaps.failed)
    x = side.values[cells[np.unique(cells * 80 // len(side.values), return_index=True)[1]]]
    if len(x):
        place = axes.get_xaxis_transform()
        axes.plot(x, np.zeros(len(x)), linestyle="", transform=place, clip_on=False, zorder=4, **FAILED_MARK)  # type: ignore[arg-type]
