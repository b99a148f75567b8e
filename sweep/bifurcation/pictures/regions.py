"""A phase portrait for each region of a diagram."""

import warnings

import numpy as np
from matplotlib.axes import Axes

from sweep.bifurcation.pictures.plane import attractors_of, region_tints
from sweep.bifurcation.pictures.portrait import draw_flow_line, draw_portrait, draw_skeleton, projection
from sweep.bifurcation.portraits.geometry import compose
from sweep.bifurcation.portraits.result import Portrait
from sweep.bifurcation.results import Bifurcations, Region
from sweep.errors import InputError, SweepWarning
from sweep.model.values import read_values
from sweep.plotting.sheet import Sheet
from sweep.plotting.text import plain, symbol

MOST_PORTRAITS = 24
_WIDTH, _PLANE_SHAPE = 6.4, 0.72  # inches, and the plane's height over its width
_SMALLEST = 1.05  # inches across a portrait that can still be read


def portrait_of(result: Bifurcations, region: Region) -> Portrait:
    inputs = read_values(result.model, [result.fixed | region.parameters]).inputs
    with warnings.catch_warnings():  # the diagram has said what there is to say about its equilibria
        warnings.simplefilter("ignore", SweepWarning)
        return compose(result.model, inputs, result.domain, region.orbits, {})


def has_portraits(result: Bifurcations) -> bool:
    """A forced model has no fixed portrait."""
    return bool(result.regions) and result.model.system.autonomous and not result.model.system.resets


def draw_region(sheet: Sheet, result: Bifurcations, number: str) -> None:
    """One region's portrait, full size."""
    regions = {str(region.number): region for region in result.regions}
    if number.strip() not in regions or not has_portraits(result):
        known = (
            f"Its regions are 1 to {len(regions)}."
            if has_portraits(result)
            else "That needs two ranges, --cycles, and a model that is not forced."
        )
        raise InputError(f"The diagram has no portrait of a region '{number}'. {known}")
    draw_portrait(sheet, portrait_of(result, regions[number.strip()]), None)


def lay_out(sheet: Sheet, result: Bifurcations) -> tuple[Axes, list[Axes]]:
    """The plane, and the portraits in rows beneath it."""
    count, width = min(len(result.regions), MOST_PORTRAITS), sheet.stated_size[0] or _WIDTH
    most = max(2, min(int(width / _SMALLEST), 5))
    rows = -(-count // most)
    columns = max(-(-count // rows), min(most, 3))
    heights = [_PLANE_SHAPE * width, rows * (0.9 * width / columns + 0.1)]
    grid = sheet.grid(2, 1, (width, sum(heights)), height_ratios=heights)
    sheet.panel_size = (width, heights[0])
    # In two subfigures, the plane's labels do not take room from the portraits.
    upper, lower = (sheet.figure.add_subfigure(grid[place]) for place in (0, 1))
    sheet.axes.append(upper.add_subplot())
    return sheet.axes[0], [lower.add_subplot(rows, columns, place + 1) for place in range(count)]


def draw_small_portraits(sheet: Sheet, grid: list[Axes], result: Bifurcations) -> None:
    """Each has its own box and no scale, as in a textbook. Populations go by their square roots, so rare ones show."""
    tints = region_tints(result)
    for axes, region in zip(grid, result.regions, strict=False):
        portrait = portrait_of(result, region)
        names = projection(portrait)
        rooted = result.domain == "nonnegative" and len(names) == 2 and not portrait.turns
        if len(names) == 2:
            draw_skeleton(sheet, axes, portrait, names, small=True)
            if rooted:
                for direction, name in zip("xy", names, strict=True):
                    getattr(axes, f"set_{direction}scale")("function", functions=(_root, _square))
                    axes.set(**{f"{direction}lim": portrait.box[name][1] * np.array([-0.002, 1.04])})
        else:
            draw_flow_line(sheet, axes, portrait, names[0])
        axes.set(xticks=[], yticks=[], facecolor=tints[attractors_of(region)])
        axes.set_title(str(region.number), pad=2, loc="left", fontweight="bold")
        for axis, name in zip((axes.xaxis, axes.yaxis), names, strict=False) if axes is grid[0] else ():
            axis.set_label_text(plain("√" * rooted + symbol(name)), size="small")
            axis.labelpad = 1
    if grid and len(result.regions) > len(grid):
        sheet.heading += f"; portraits of the first {len(grid)} regions"


def _root(values: np.ndarray) -> np.ndarray:
    return np.sign(values) * np.sqrt(np.abs(values))


def _square(values: np.ndarray) -> np.ndarray:
    return values * np.abs(values)
