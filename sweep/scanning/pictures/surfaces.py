"""A scan's quantities as surfaces over its two axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker

from sweep.errors import InputError
from sweep.plotting.sheet import Sheet, tidy_solid
from sweep.plotting.text import plain
from sweep.scanning.pictures import maps
from sweep.scanning.pictures.panel import Panel
from sweep.scanning.view import View

_FACETS = 100  # along each side; Matplotlib sorts and paints them one by one
_ELEVATION = 26  # degrees


def draw_surfaces(sheet: Sheet, view: View, panels: Sequence[Panel]) -> None:
    if len(view.sides) != 2 or min(view.shape) < 2:
        raise InputError("--surface needs a scan over two axes.")
    if not panels:
        raise InputError("--surface needs a quantity that is a number, such as a state.")
    if sheet.options.contour or sheet.options.curves or sheet.options.log & {"x", "y"}:
        raise InputError("--contour, --curves and --log x,y are for flat maps. Leave them out, or leave out --surface.")
    heights = [np.asarray(panel.read()) for panel in panels]
    places = [np.log10(side.values) if side.spacing == "log" else side.values for side in view.sides]
    grid = sheet.panels(len(panels), min(len(panels), 3), (3.4, 3.1), solid=range(len(panels)))
    for axes, panel, values in zip(grid, panels, heights, strict=True):
        if np.isfinite(values).any():
            colouring, _ = sheet.colouring(*maps.colour_scale(values, panel.scale, view.noise)[:2], values)
            look = {"cmap": colouring.cmap, "norm": colouring.norm, "antialiased": False, "rasterized": True}
            axes.plot_surface(*np.meshgrid(*places, indexing="ij"), values, rcount=_FACETS, ccount=_FACETS, **look)
            axes.view_init(_ELEVATION, _azimuth(values))
        for side, direction in zip(view.sides, "xy", strict=True):
            maps.label_side(sheet, axes, direction, view, side)
        axes.set_title(plain(maps.unit_words(sheet, view, panel), sheet.letters, lines=2))
        tidy_solid(axes)
        for side, axis in zip(view.sides, (axes.xaxis, axes.yaxis), strict=True):
            if side.spacing == "log":
                _powers_of_ten(axis)


def _azimuth(values: np.ndarray) -> float:
    """Look from the lowest corner, so that the high ground hides nothing."""
    filled = np.nan_to_num(values, nan=np.nanmin(values))
    x, y = (length // 2 for length in filled.shape)
    corners = {-128: filled[:x, :y], -52: filled[x:, :y], 38: filled[x:, y:], 128: filled[:x, y:]}
    return min(corners, key=lambda degrees: corners[degrees].mean())


def _powers_of_ten(axis: Any) -> None:
    axis.set_major_locator(ticker.MaxNLocator(4, integer=True))
    axis.set_major_formatter(ticker.FuncFormatter(lambda power, _: f"{10**power:.3g}"))
