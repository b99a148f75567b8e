"""The picture of a scan: maps over two axes or curves over one, a panel for each quantity."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from sweep.measures.registry import declared
from sweep.model.values import ValueLike
from sweep.plotting.categories import Categories, paint, palette
from sweep.plotting.legend import Key, class_key, draw_key, line
from sweep.plotting.style import INK, picture, plain
from sweep.scanning.hopf import hopf_boundary
from sweep.scanning.pictures import curves as curve_drawing
from sweep.scanning.pictures import maps
from sweep.scanning.pictures.gaps import gap_key
from sweep.scanning.pictures.panels import Panel, choose_panels, overview_panels
from sweep.scanning.view import View, choose_view
from sweep.store.reader import ScanFile

if TYPE_CHECKING:
    from sweep.bifurcation.results import Bifurcations


def draw_scan(
    scan_file: ScanFile,
    output: Path,
    quantity: str | None = None,
    at: Sequence[ValueLike] = (),
    curves: Bifurcations | None = None,
) -> Path:
    """Draw `quantity`, or an overview, to `output`. `at` cuts further axes; `curves` are drawn over the maps."""
    view = choose_view(scan_file, at)
    panels, cut_short = (choose_panels(view, quantity), []) if quantity is not None else overview_panels(view)
    with picture(Path(output)) as figure:
        key = _draw_curves(figure, view, panels) if len(view.sides) == 1 else _draw_maps(figure, view, panels, curves)
        notes = [f"only part of {name} is shown" for name in cut_short]
        heading = plain("; ".join([_heading(view), *notes]), int(12 * figure.get_figwidth()))
        figure.suptitle(heading)
        figure.set_figheight(figure.get_figheight() + 0.18 * heading.count("\n"))
        draw_key(figure, key | gap_key([view]))
    return Path(output)


def _heading(view: View) -> str:
    """The model, and every value that a reader would need besides its defaults."""
    scan, model = view.scan, view.scan.model
    shown = {side.axis.index for side in view.sides}
    cuts = {scan.axes[position].index for position in view.held}
    changed = [at for at, value in enumerate(view.inputs) if value != model.defaults[at] and at not in shown | cuts]
    parts = [model.name]
    for at in [*sorted(cuts), *changed]:
        name = model.input_names[at]
        parts.append(f"{name}{'(0)' if name in model.states else ''}\xa0=\xa0{view.inputs[at]:.6g}")
    if declared(scan.settings.measure).timed and scan.settings.t_end is not None:
        parts.insert(1, f"t\xa0=\xa0{scan.settings.t_end:g}")
    return ", ".join(parts)


def _grid(figure: Figure, count: int, columns: int) -> list[Axes]:
    grid = figure.add_gridspec(-(-count // columns), columns)
    return [figure.add_subplot(grid[divmod(place, columns)]) for place in range(count)]


def _map_columns(panels: Sequence[Panel]) -> int:
    states = len({panel.path[-1] for panel in panels})
    if all(len(panel.path) == 3 for panel in panels) and 1 < states <= 8 and states < len(panels) <= 6 * states:
        return states  # a row for each parameter
    return len(panels) if len(panels) <= 3 else math.ceil(math.sqrt(len(panels)))


def _draw_maps(figure: Figure, view: View, panels: Sequence[Panel], curves: Bifurcations | None) -> Key:
    columns = _map_columns(panels)
    rows = -(-len(panels) // columns)
    (width, height), letters = ((5.4, 4.2), 56) if len(panels) == 1 else ((3.6, 2.8), 34)
    figure.set_size_inches(columns * width, rows * height + 0.3)
    classes = {panel.path: panel.read() for panel in panels if panel.scale == "coded"}
    colours = palette(*classes.values())  # type: ignore[arg-type]
    key = class_key(colours)
    hopf = hopf_boundary(view) if curves is None else np.empty((0, 2, 2))
    if len(hopf):
        key["Hopf boundary"] = line(color=INK, linewidth=1.0)
    model, (x, y) = view.scan.model, view.sides
    lacking = view.gaps.failed | view.gaps.unfinished
    for axes, panel in zip(_grid(figure, len(panels), columns), panels, strict=True):
        cells = classes.get(panel.path) or panel.read()
        if isinstance(cells, Categories):
            maps.show_cells(axes, paint(cells, colours))
            empty = cells.codes < 0
        else:
            maps.draw_numbers(axes, cells, panel, letters, view.noise)
            empty = np.isnan(cells)
        if (empty & ~lacking).any():
            maps.hatch_background(axes)
            key["no value"] = Patch(**maps.NO_VALUE)  # type: ignore[arg-type]
        if panel.path != ("status",):
            maps.draw_gaps(axes, view)
        if panel.path == ("regime",) and maps.draw_rivals(axes, view):
            key[maps.RIVALS] = line(linestyle="", **maps.RIVALS_MARK)
        maps.draw_hopf(axes, hopf)
        maps.frame(axes, x, "x")
        maps.frame(axes, y, "y")
        if curves is not None:
            from sweep.bifurcation.pictures import overlay_curves

            overlay_curves(axes, curves, x.axis.name, y.axis.name)
            key |= dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
        axes.set_xlabel(maps.axis_label(model, x, letters))
        axes.set_ylabel(maps.axis_label(model, y, letters))
        axes.set_title(plain(panel.title, letters, lines=2))
    return key


def _draw_curves(figure: Figure, view: View, panels: Sequence[Panel]) -> Key:
    """A lone map of classes tints the background of the curves. Several, or one with no curves, are strips."""
    side = view.sides[0]
    classes = {panel.path: panel.read() for panel in panels if panel.scale == "coded"}
    colours = palette(*classes.values())  # type: ignore[arg-type]
    backdrop = next(iter(classes.values())) if len(classes) == 1 < len(panels) else None
    panels = [panel for panel in panels if backdrop is None or panel.scale != "coded"]
    alpha = 1.0 if backdrop is None else curve_drawing.TINT
    key = class_key(colours, alpha)

    columns = 1 if len(panels) <= 4 else math.ceil(math.sqrt(len(panels) / 2))
    height = 0.9 if len(classes) == len(panels) and backdrop is None else 3.4 if len(panels) == 1 else 1.8
    figure.set_size_inches(6.4 if columns == 1 else 4.0 * columns, -(-len(panels) // columns) * height + 0.7)
    hopf = hopf_boundary(view).ravel()
    for place, (axes, panel) in enumerate(zip(_grid(figure, len(panels), columns), panels, strict=True)):
        cells = classes.get(panel.path) or panel.read()
        if isinstance(cells, Categories):
            axes.set_yticks([])
        else:
            curve_drawing.draw_curve(axes, view, panel, cells)
            axes.set_ylabel(plain(panel.unit, int(12 * height), lines=2))
            key |= _curve_key(view, panel)
        if isinstance(regions := backdrop or cells, Categories):
            for code, name in enumerate(regions.names):
                colour = colours.get(name) or colours["other"]
                curve_drawing.shade(axes, side, regions.codes == code, facecolor=colour, alpha=alpha)
        curve_drawing.draw_curve_gaps(axes, view)
        if view.rivals.any():
            curve_drawing.shade(axes, side, view.rivals, **curve_drawing.RIVALS_HATCH)
            key[maps.RIVALS] = Patch(linewidth=0, **curve_drawing.RIVALS_HATCH)
        for value in hopf:
            key["Hopf point"] = axes.axvline(value, **curve_drawing.HOPF_LINE)  # type: ignore[arg-type]
        curve_drawing.frame_curves(axes, side)
        axes.set_title(plain(panel.title, 80 if columns == 1 else 48, lines=1), loc="left")
        if place >= len(panels) - columns:
            axes.set_xlabel(maps.axis_label(view.scan.model, side, 80 if columns == 1 else 48))
    return key


def _curve_key(view: View, panel: Panel) -> Key:
    unstable = curve_drawing.unstable_points(view, panel)
    if unstable is not None and unstable.any():
        return {"unstable equilibrium": line(color=INK, linestyle="--")}
    if curve_drawing.band_of(view, panel):
        return {"minimum to maximum": Patch(**curve_drawing.BAND)}  # type: ignore[arg-type]
    return {}
