"""Drawing one panel as a map over two axes."""

from typing import Any

import numpy as np
from matplotlib import colors, ticker
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.image import AxesImage
from matplotlib.patches import Rectangle

from sweep.model.model import Model
from sweep.plotting.style import DIVERGING, INK, SEQUENTIAL, describe, plain
from sweep.scanning.pictures.panels import Panel
from sweep.scanning.view import Side, View
from sweep_kernels.status import OK

FAILED_MARK = {"marker": "X", "markersize": 4.5, "color": "black", "markeredgecolor": "white", "markeredgewidth": 0.5}
RIVALS_MARK = {"marker": "o", "markersize": 2.2, "color": "white", "markeredgecolor": INK, "markeredgewidth": 0.3}
RIVALS = "more than one stable equilibrium"
UNFINISHED = "#d9d9d9"
NO_VALUE = {"facecolor": "white", "edgecolor": "#b5b5b5", "hatch": "////", "linewidth": 0}
_MARKS_ACROSS = 20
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


def _listed_scale(values: np.ndarray) -> tuple:
    """The piecewise linear map from values to their places in the list, and back: all cells are equally wide."""
    first, last = np.diff(values)[[0, -1]] if len(values) > 1 else [abs(values[0]) or 1.0] * 2
    far = 1e6
    knots = np.r_[values[0] - far * first, values, values[-1] + far * last]
    places = np.r_[-far, np.arange(len(values)), len(values) - 1 + far]
    return (lambda value: np.interp(value, knots, places)), (lambda place: np.interp(place, places, knots))


def frame(axes: Axes, side: Side, direction: str) -> None:
    """Scale the "x" or "y" axis so that the side's cells divide it evenly."""
    scale, limit = (axes.set_xscale, axes.set_xlim) if direction == "x" else (axes.set_yscale, axes.set_ylim)
    axis = axes.xaxis if direction == "x" else axes.yaxis
    if side.spacing == "listed":
        scale("function", functions=_listed_scale(side.values))
        ticks = side.values[:: -(-len(side.values) // 7)]
        digits = next((n for n in range(4, 17) if len({f"{tick:.{n}g}" for tick in ticks}) == len(ticks)), 4)
        axis.set_ticks(ticks, [f"{tick:.{digits}g}".replace("-", "−") for tick in ticks])
    elif side.spacing == "log":
        log_scale(axes, side, direction)
    else:
        axis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    limit(*cell_limits(side))


def log_scale(axes: Axes, side: Side, direction: str) -> None:
    (axes.set_xscale if direction == "x" else axes.set_yscale)("log")
    axis = axes.xaxis if direction == "x" else axes.yaxis
    span = side.values[-1] / side.values[0]
    if span < 100:  # too few powers of ten to read the axis by
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)) if span >= 8 else ticker.MaxNLocator(4))
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(ticker.NullFormatter())


def axis_label(model: Model, side: Side, width: int) -> str:
    name = side.axis.name
    text = ("initial " if name in model.states else "") + describe(model, name)
    if len(text) > 2 * width - 12:  # a label that must be cut short still has to give the name
        text = f"{'initial ' if name in model.states else ''}{name}: {model.label(name)}"
    return plain(text, width, lines=2)


def show_cells(axes: Axes, cells: np.ndarray, **options: object) -> AxesImage:
    """Fill the axes with cells given as (x, y) or (x, y, RGBA)."""
    image = AxesImage(axes, origin="lower", interpolation="nearest", extent=(0, 1, 0, 1), **options)  # type: ignore[arg-type]
    image.set_data(np.swapaxes(cells, 0, 1))
    image.set_transform(axes.transAxes)
    axes.add_image(image)
    return image


def hatch_background(axes: Axes) -> None:
    """Shows through cells with no value, which white alone could not tell from zero on a diverging scale."""
    axes.add_artist(Rectangle((0, 0), 1, 1, transform=axes.transAxes, zorder=-1, **NO_VALUE))  # type: ignore[arg-type]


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


def draw_numbers(axes: Axes, values: np.ndarray, panel: Panel, width: int, noise: float) -> None:
    norm, name, extend = colour_scale(values, panel.scale, noise)
    if not np.isfinite(values).any():
        axes.text(0.5, 0.5, "no value anywhere", ha="center", transform=axes.transAxes, backgroundcolor="white")
        return
    # Colours are looked up here, since an image would hold and resample several copies of the numbers.
    colouring = ScalarMappable(norm, name)
    show_cells(axes, colouring.to_rgba(np.ma.masked_invalid(values), bytes=True))
    bar = axes.figure.colorbar(colouring, ax=axes, extend=extend, pad=0.02, aspect=22)
    bar.set_label(plain(panel.unit, width, lines=2))
    if panel.scale == "count":
        bar.locator = ticker.MaxNLocator(integer=True, min_n_ticks=1)
    elif isinstance(norm, colors.TwoSlopeNorm):
        halves = [ticker.MaxNLocator(3).tick_values(*ends) for ends in ((norm.vmin, 0), (0, norm.vmax))]
        ticks = np.unique(np.concatenate(halves))
        bar.set_ticks(ticks[(ticks >= norm.vmin) & (ticks <= norm.vmax)].tolist())
        bar.formatter = ticker.FuncFormatter(lambda value, _: f"{value:.4g}".replace("-", "−"))


def draw_gaps(axes: Axes, view: View) -> None:
    """Grey out unfinished cells, and cross failed ones."""
    gaps = view.gaps
    failed = gaps.failed
    if not (failed.any() or gaps.unfinished.any()):
        return
    cover = np.zeros((*view.shape, 4), np.uint8)
    cover[gaps.unfinished] = np.multiply(colors.to_rgba(UNFINISHED), 255)
    cover[view.read("status") > OK] = (0, 0, 0, 255)
    show_cells(axes, cover)
    # A failed point may be thinned away or smaller than a pixel, so each block of cells with one gets a cross too.
    scatter_marks(axes, failed, _MARKS_ACROSS, FAILED_MARK)


def scatter_marks(axes: Axes, where: np.ndarray, across: int, mark: dict[str, Any]) -> None:
    """In each of `across` × `across` blocks, mark the cell of `where` that is nearest to the block's middle."""
    places = (np.argwhere(where) + 0.5) / where.shape
    blocks, within = np.divmod(places * across, 1)
    order = np.argsort(np.abs(within - 0.5).sum(axis=1))
    x, y = places[order[np.unique((blocks @ (across, 1))[order], return_index=True)[1]]].T
    axes.plot(x, y, linestyle="", transform=axes.transAxes, clip_on=False, zorder=2.5, in_layout=False, **mark)


def draw_rivals(axes: Axes, view: View) -> bool:
    """Dot the cells where another equilibrium than the one shown is stable too, and say if there are any."""
    if (rivals := view.rivals).any():
        scatter_marks(axes, rivals, 36, RIVALS_MARK)
    return bool(rivals.any())


def draw_hopf(axes: Axes, segments: np.ndarray) -> None:
    """A dark line on a pale one, which shows on any colour."""
    for colour, width in (("white", 2.3), (INK, 1.0)) if len(segments) else ():
        lines = LineCollection(list(segments), colors=colour, linewidths=width, capstyle="round", zorder=3)
        axes.add_collection(lines, autolim=False)
