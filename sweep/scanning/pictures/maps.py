"""Drawing one panel as a map over two axes."""

from typing import Any

import numpy as np
from matplotlib import colors, ticker
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from sweep.plotting.categories import Categories, hatches, paint
from sweep.plotting.legend import hatch_colour
from sweep.plotting.sheet import Sheet, tick_a_short_log_axis
from sweep.plotting.style import DIVERGING, INK, SEQUENTIAL, thickness
from sweep.plotting.text import plain, with_symbols
from sweep.scanning.pictures.panel import Panel
from sweep.scanning.view import Side, View
from sweep_kernels.status import OK

FAILED_MARK = {"marker": "X", "markersize": 4.5, "color": "black", "markeredgecolor": "white", "markeredgewidth": 0.5}
RIVALS_MARK = {"marker": "o", "markersize": 2.0, "color": "white", "markeredgecolor": INK, "markeredgewidth": 0.3}
RIVALS = "more than one stable equilibrium"
UNFINISHED = "#d9d9d9"
NO_VALUE: dict[str, Any] = {"facecolor": "white", "edgecolor": "#b5b5b5", "hatch": "////", "linewidth": 0}
_CROSSES_ACROSS = 20
_DOTS_AN_INCH = 10
_BLOWN_UP = 1e30  # beyond any quantity in sensible units
_EXTENDS = ("neither", "min", "max", "both")


def cell_limits(side: Side) -> tuple[float, float]:
    """The outer edges of the first and last cell."""
    values = side.values
    if side.spacing == "listed":
        return tuple(_listed_scale(values)[1](np.array([-0.5, len(values) - 0.5])))
    low, high = side.axis.values.min(), side.axis.values.max()
    if side.spacing == "log":
        half = np.sqrt(values[1] / values[0]) ** (1 / side.stride)
        return low / half, high * half
    half = (values[1] - values[0]) / 2 / side.stride
    return low - half, high + half


def cell_edges(side: Side) -> np.ndarray:
    count = len(side.values)
    if side.spacing == "listed":
        return _listed_scale(side.values)[1](np.arange(count + 1) - 0.5)
    return (np.geomspace if side.spacing == "log" else np.linspace)(*cell_limits(side), count + 1)


def _listed_scale(values: np.ndarray) -> tuple:
    """The piecewise linear map from values to their places in the list, and back: all cells are equally wide."""
    first, last = np.diff(values)[[0, -1]] if len(values) > 1 else [abs(values[0]) or 1.0] * 2
    far = 1e6
    knots = np.r_[values[0] - far * first, values, values[-1] + far * last]
    places = np.r_[-far, np.arange(len(values)), len(values) - 1 + far]
    return (lambda value: np.interp(value, knots, places)), (lambda place: np.interp(place, places, knots))


def frame(axes: Axes, side: Side, direction: str, most_ticks: int = 5) -> None:
    """Scale the "x" or "y" axis so that the side's cells divide it evenly."""
    scale, limit = (axes.set_xscale, axes.set_xlim) if direction == "x" else (axes.set_yscale, axes.set_ylim)
    axis = axes.xaxis if direction == "x" else axes.yaxis
    if side.spacing == "listed":
        scale("function", functions=_listed_scale(side.values))
        ticks = side.values[:: -(-len(side.values) // (most_ticks + 2))]
        digits = next((n for n in range(4, 17) if len({f"{tick:.{n}g}" for tick in ticks}) == len(ticks)), 4)
        axis.set_ticks(ticks, [f"{tick:.{digits}g}".replace("-", "−") for tick in ticks])
    elif side.spacing == "log":
        log_scale(axes, side, direction)
    else:
        axis.set_major_locator(ticker.MaxNLocator(most_ticks, steps=[1, 2, 2.5, 5, 10]))
    limit(*cell_limits(side))


def log_scale(axes: Axes, side: Side, direction: str) -> None:
    (axes.set_xscale if direction == "x" else axes.set_yscale)("log")
    tick_a_short_log_axis(axes.xaxis if direction == "x" else axes.yaxis, side.values[-1] / side.values[0])


def label_side(sheet: Sheet, axes: Axes, direction: str, view: View, side: Side) -> None:
    model, name = view.scan.model, side.axis.name
    sheet.label(axes, direction, model, name, "initial " if name in model.states else "")


def show_cells(sheet: Sheet, axes: Axes, view: View, cells: np.ndarray) -> None:
    """Draw RGBA bytes given as (x, y, 4), with unfinished cells in grey and failed ones in black."""
    if view.gaps.counts:
        blank = cells[..., 3] == 0  # a map of the statuses has colours of its own for these
        cells[blank & view.gaps.unfinished] = np.multiply(colors.to_rgba(UNFINISHED), 255)
        cells[blank & (view.read("status") > OK)] = (0, 0, 0, 255)
    rows, (x, y) = np.swapaxes(cells, 0, 1), map(cell_edges, view.sides)
    if all(side.spacing == "linear" for side in view.sides) and not sheet.options.log & {"x", "y"}:
        extent = (x[0], x[-1], y[0], y[-1])
        axes.imshow(rows, origin="lower", extent=extent, aspect="auto", interpolation="nearest")
    else:  # slower than an image, but right on any scale
        axes.pcolormesh(x, y, rows, rasterized=True, antialiased=False, zorder=0)


def hatch_cells(axes: Axes, view: View, where: np.ndarray, **style: Any) -> None:
    """Cover the cells `where` with one patch, made of a rectangle for each run of them along y."""
    x, y = map(cell_edges, view.sides)
    column, switch = np.nonzero(np.diff(where, axis=1, prepend=False, append=False))
    left, right, bottom, top = x[column[::2]], x[column[::2] + 1], y[switch[::2]], y[switch[1::2]]
    corners = np.array([[left, bottom], [right, bottom], [right, top], [left, top]]).transpose(2, 0, 1)
    if len(corners):
        axes.add_artist(PathPatch(Path.make_compound_path_from_polys(corners), zorder=1, in_layout=False, **style))


def draw_classes(sheet: Sheet, axes: Axes, view: View, classes: Categories, colours: dict[str, str]) -> None:
    show_cells(sheet, axes, view, paint(classes, colours))
    for name, pattern in hatches(colours).items():
        if name in classes.names:
            style = {"facecolor": "none", "edgecolor": hatch_colour(colours[name]), "linewidth": 0}
            hatch_cells(axes, view, classes.codes == classes.names.index(name), hatch=pattern, **style)


def colour_scale(values: np.ndarray, scale: str, noise: float = 1e-9) -> tuple[colors.Normalize, str, str]:
    """The norm, the colour map's name, and which ends of the colour bar have values beyond them.

    Values that differ by less than the share `noise` are shown as constant.
    """
    finite = values[np.isfinite(values)]
    if not finite.size:
        return colors.Normalize(0, 1), SEQUENTIAL, "neither"
    least, most = float(finite.min()), float(finite.max())
    if max(-least, most) > _BLOWN_UP and (sane := np.abs(finite[(finite != 0) & (np.abs(finite) < _BLOWN_UP)])).size:
        norm, name, _ = colour_scale(finite[np.abs(finite) <= min(100 * np.median(sane), _BLOWN_UP)], scale, noise)
        return norm, name, _EXTENDS[(least < norm.vmin) + 2 * (most > norm.vmax)]  # type: ignore[operator]
    low, middle, high = np.quantile(finite, [0.02, 0.5, 0.98], method="nearest").tolist()
    if scale == "sequential" and least > 0 and 1e3 < most / least < 1e30 and middle < 0.01 * most:
        return colors.LogNorm(least, most), SEQUENTIAL, "neither"
    # A few extreme values, as beside a fold or a blow-up, must not flatten all the rest.
    bulk = high - low if high - low > noise * abs(middle) and scale != "count" else np.inf
    low, high = (low if low - least > 3 * bulk else least), (high if most - high > 3 * bulk else most)
    if scale == "elasticity":  # these grow without bound wherever a state is about to vanish
        sizes = np.abs(finite[np.abs(finite) > 1e-9])
        high = min(float(sizes.max()), 3 * float(np.quantile(sizes, 0.7))) if sizes.size else 1.0
        norm, name, low = colors.Normalize(-high, high), DIVERGING, -high
    elif scale == "diverging" and not low < 0 < high:
        high = max(-low, high) or 1.0
        norm, name, low = colors.Normalize(-high, high), DIVERGING, -high
    elif scale != "count" and low < 0 < high and (scale == "diverging" or min(-low, high) > 1e-6 * (high - low)):
        # Each sign gets its own half of the bar, unless one of them is only numerical noise.
        low, high = min(low, -1e-3 * high), max(high, -1e-3 * low)
        norm, name = colors.TwoSlopeNorm(0, low, high), DIVERGING
    else:
        if high - low <= noise * abs(high):
            low, high = (low - 0.05 * abs(low), high + 0.05 * abs(high)) if high else (0, 1)
        norm, name = colors.Normalize(low, high), SEQUENTIAL
    return norm, name, _EXTENDS[(least < low) + 2 * (most > high)]


def cramped(sheet: Sheet) -> bool:
    """Whether maps are so small that they share their axes' labels, and their colour bars go without."""
    return sheet.letters < 24 and not sheet.room


def unit_words(sheet: Sheet, view: View, panel: Panel) -> str:
    """What the colour bar or the vertical axis says."""
    return sheet.words(with_symbols(panel.unit, view.scan.model), panel.name, panel.path[-1])


def show_numbers(sheet: Sheet, axes: Axes, view: View, values: np.ndarray, colouring: ScalarMappable) -> None:
    if isinstance(colouring.norm, colors.LogNorm):  # zero gets the lowest colour, not that of a missing value
        values = np.maximum(values, colouring.norm.vmin)  # type: ignore[arg-type]
    # Colours are looked up here, since an image would hold and resample several copies of the numbers.
    show_cells(sheet, axes, view, colouring.to_rgba(np.ma.masked_invalid(values), bytes=True))


def draw_numbers(sheet: Sheet, axes: Axes, view: View, values: np.ndarray, panel: Panel) -> None:
    if not np.isfinite(values).any():
        show_cells(sheet, axes, view, np.zeros((*view.shape, 4), np.uint8))
        axes.text(0.5, 0.5, "no value anywhere", ha="center", transform=axes.transAxes, backgroundcolor="white")
        return
    colouring, extend = sheet.colouring(*colour_scale(values, panel.scale, view.noise)[:2], values)
    norm = colouring.norm
    show_numbers(sheet, axes, view, values, colouring)
    bar = axes.figure.colorbar(colouring, ax=axes, extend=extend, pad=0.02, aspect=22)
    if not cramped(sheet):
        bar.set_label(plain(unit_words(sheet, view, panel), sheet.letters_up, lines=2))
    if panel.scale == "count":
        bar.locator = ticker.MaxNLocator(integer=True, min_n_ticks=1)
    elif isinstance(norm, colors.TwoSlopeNorm):
        halves = [ticker.MaxNLocator(3).tick_values(*ends) for ends in ((norm.vmin, 0), (0, norm.vmax))]
        ticks = np.unique(np.concatenate(halves))
        bar.set_ticks(ticks[(ticks >= norm.vmin) & (ticks <= norm.vmax)].tolist())
        bar.formatter = ticker.FuncFormatter(lambda value, _: f"{value:.4g}".replace("-", "−"))


def _middles(side: Side) -> np.ndarray:
    """Where each cell's middle is drawn. On a thinned side, that is not quite its value."""
    if side.stride == 1 or side.spacing == "listed":
        return side.values
    edges = cell_edges(side)
    return np.sqrt(edges[1:] * edges[:-1]) if side.spacing == "log" else (edges[1:] + edges[:-1]) / 2


def _mark(axes: Axes, view: View, cells: np.ndarray, mark: dict[str, Any]) -> None:
    x, y = (_middles(side)[places] for side, places in zip(view.sides, cells.T, strict=True))
    axes.plot(x, y, linestyle="", zorder=2.5, in_layout=False, **mark)


def cross_failures(axes: Axes, view: View) -> None:
    """A failed point may be thinned away or smaller than a pixel, so each block of cells with one gets a cross."""
    cells = np.argwhere(view.gaps.failed)
    if len(cells):
        blocks, within = np.divmod((cells + 0.5) / view.shape * _CROSSES_ACROSS, 1)
        central_first = np.argsort(np.abs(within - 0.5).sum(axis=1))
        chosen = np.unique((blocks @ (_CROSSES_ACROSS, 1))[central_first], return_index=True)[1]
        _mark(axes, view, cells[central_first[chosen]], FAILED_MARK)


def draw_rivals(sheet: Sheet, axes: Axes, view: View) -> bool:
    """Dot the cells where another equilibrium than the one shown is stable too, and say if there are any.

    The dots lie on an even lattice. An outline shows the parts that are too thin to catch one.
    """
    rivals = view.rivals
    if not rivals.any():
        return False
    steps = [
        max(1, round(n / (_DOTS_AN_INCH * inches))) for n, inches in zip(view.shape, sheet.panel_size, strict=True)
    ]
    cells = np.argwhere(rivals)
    _mark(axes, view, cells[(cells % steps == np.floor_divide(steps, 2)).all(axis=1)], RIVALS_MARK)
    if max(steps) > 1 and min(view.shape) > 1 and not rivals.all():
        axes.contour(*map(_middles, view.sides), rivals.T, [0.5], colors="white", linewidths=0.6, zorder=2.4)
    return True


def draw_hopf(axes: Axes, segments: np.ndarray) -> None:
    """A dark line on a pale one, which shows on any colour."""
    for colour, share in (("white", 1.65), (INK, 0.7)) if len(segments) else ():
        lines = LineCollection(list(segments), colors=colour, linewidths=thickness(share), capstyle="round", zorder=3)
        axes.add_collection(lines, autolim=False)
