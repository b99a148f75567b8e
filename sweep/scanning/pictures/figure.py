"""The picture of a scan: maps over two axes or curves over one, a panel for each quantity."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.patches import Patch

from sweep.errors import InputError
from sweep.measures.registry import declared
from sweep.plotting.categories import Categories, palette
from sweep.plotting.legend import Key, class_key, line
from sweep.plotting.levels import Contour
from sweep.plotting.sheet import Sheet
from sweep.plotting.style import INK, thickness
from sweep.plotting.text import plain, setting, with_symbols
from sweep.scanning.hopf import hopf_boundary
from sweep.scanning.pictures import curves as curve_drawing
from sweep.scanning.pictures import maps
from sweep.scanning.pictures.contours import draw_contours, read_contour
from sweep.scanning.pictures.gaps import gap_key
from sweep.scanning.pictures.panel import Panel
from sweep.scanning.pictures.panels import choose_panels, overview_panels
from sweep.scanning.pictures.samples import draw_samples
from sweep.scanning.pictures.surfaces import draw_surfaces
from sweep.scanning.view import View, choose_view
from sweep.store.reader import ScanFile

if TYPE_CHECKING:
    from sweep.bifurcation.results import Bifurcations


def draw_scan(sheet: Sheet, scan: ScanFile, quantity: str | None) -> None:
    """An overview on the user's axes has as many of its panels as there is room for."""
    if scan.samples:
        draw_samples(sheet, scan, quantity)
        return
    options = sheet.options
    view = choose_view(scan, options.at)
    panels, cut_short = (choose_panels(view, quantity), []) if quantity is not None else overview_panels(view)
    room = sheet.room if quantity is None else None
    sheet.heading = "; ".join([_heading(view), *(f"only part of {name} is shown" for name in cut_short)])
    contours = [read_contour(view, text) for text in options.contour]
    if options.surface:
        draw_surfaces(sheet, view, [panel for panel in panels if panel.scale != "coded"][:room])
    else:
        curves = _curves_over(view) if options.curves else None
        if len(view.sides) == 1:
            _draw_curves(sheet, view, panels, contours, room)
        else:
            _draw_maps(sheet, view, panels[:room], contours, curves)
    for contour in contours:
        contour.warn_if_unseen()
    sheet.key |= gap_key([view])


def _curves_over(view: View) -> Bifurcations:
    """The curves in the box that the maps show, at the values of the cut."""
    from sweep.bifurcation.api import bifurcations

    model = view.scan.model
    box = {side.axis.name: (side.axis.values.min(), side.axis.values.max()) for side in view.sides}
    if len(box) != 2 or not set(box) <= set(model.parameters):
        raise InputError(
            f"--curves needs a map over two parameters, and this picture is over {' and '.join(box)}. "
            "For one parameter, 'sweep bifurcations' draws the diagram."
        )
    values = dict(zip(model.input_names, view.inputs.tolist(), strict=True))
    fixed = {name: value for name, value in values.items() if name not in box}
    return bifurcations(model, box, fixed, domain=view.scan.settings.domain)


def _heading(view: View) -> str:
    """The model, and every value that a reader would need besides its defaults."""
    scan, model = view.scan, view.scan.model
    shown = {side.axis.index for side in view.sides}
    cuts = {scan.axes[position].index for position in view.held}
    changed = [at for at, value in enumerate(view.inputs) if value != model.defaults[at] and at not in shown | cuts]
    parts = [model.name, *(setting(model, model.input_names[at], view.inputs[at]) for at in [*sorted(cuts), *changed])]
    if declared(scan.settings.measure).timed and scan.settings.t_end is not None:
        parts.insert(1, f"t\xa0=\xa0{scan.settings.t_end:g}")
    return ", ".join(parts)


def _map_columns(panels: Sequence[Panel]) -> int:
    states = len({panel.path[-1] for panel in panels})
    if all(len(panel.path) == 3 for panel in panels) and 1 < states <= 8 and states < len(panels) <= 6 * states:
        return states  # a row for each parameter
    return len(panels) if len(panels) <= 3 else math.ceil(math.sqrt(len(panels)))


def _title(sheet: Sheet, view: View, panel: Panel, lines: int) -> str:
    """A map of classes has no colour bar, so a label for it goes in its title."""
    title = with_symbols(panel.title, view.scan.model)
    if panel.scale == "coded":
        title = sheet.words(title, panel.name)
    return plain(title, sheet.letters, lines)


def _draw_maps(
    sheet: Sheet, view: View, panels: Sequence[Panel], contours: list[Contour], curves: Bifurcations | None
) -> None:
    grid = sheet.panels(len(panels), _map_columns(panels), (5.4, 4.2) if len(panels) == 1 else (3.6, 2.8))
    classes = {panel.path: panel.read() for panel in panels if panel.scale == "coded"}
    colours = palette(*classes.values())  # type: ignore[arg-type]
    sheet.key |= class_key(colours)
    hopf = hopf_boundary(view) if curves is None else np.empty((0, 2, 2))
    if len(hopf):
        sheet.key["Hopf boundary"] = line(color=INK, linewidth=thickness(0.7))
    lacking = view.gaps.failed | view.gaps.unfinished
    small = maps.cramped(sheet)
    for place, (axes, panel) in enumerate(zip(grid, panels, strict=True)):
        cells = classes.get(panel.path) or panel.read()
        if isinstance(cells, Categories):
            maps.draw_classes(sheet, axes, view, cells, colours)
            empty = cells.codes < 0
        else:
            maps.draw_numbers(sheet, axes, view, cells, panel)
            empty = np.isnan(cells)
        if (empty & ~lacking).any():  # white alone could not be told from zero on a diverging scale
            maps.hatch_cells(axes, view, empty & ~lacking, **maps.NO_VALUE)
            sheet.key["no value"] = Patch(**maps.NO_VALUE)
        if panel.path != ("status",):
            maps.cross_failures(axes, view)
        if panel.path == ("regime",) and maps.draw_rivals(sheet, axes, view):
            sheet.key[maps.RIVALS] = line(linestyle="", **maps.RIVALS_MARK)
        maps.draw_hopf(axes, hopf)
        draw_contours(sheet, axes, view, contours)
        outer = (place >= len(panels) - sheet.columns, place % sheet.columns == 0)
        for side, direction, labelled in zip(view.sides, "xy", outer, strict=True):
            maps.frame(axes, side, direction, min(5, sheet.ticks_across))
            if labelled or not small:
                maps.label_side(sheet, axes, direction, view, side)
        axes.tick_params(labelbottom=outer[0] or not small, labelleft=outer[1] or not small)
        if curves is not None:
            from sweep.bifurcation.pictures.plane import overlay_curves

            overlay_curves(sheet, axes, curves, *(side.axis.name for side in view.sides))
        unit = plain(maps.unit_words(sheet, view, panel), sheet.letters + 4, 2) if small else ""
        axes.set_title(unit or _title(sheet, view, panel, lines=2))


def _draw_curves(sheet: Sheet, view: View, panels: Sequence[Panel], contours: list[Contour], room: int | None) -> None:
    """A lone map of classes tints the background of the curves. Several, or one with no curves, are strips."""
    side = view.sides[0]
    classes = {panel.path: panel.read() for panel in panels if panel.scale == "coded"}
    colours = palette(*classes.values())  # type: ignore[arg-type]
    backdrop = next(iter(classes.values())) if len(classes) == 1 < len(panels) else None
    panels = [panel for panel in panels if backdrop is None or panel.scale != "coded"][:room]
    sheet.key |= class_key(colours)

    columns = 1 if len(panels) <= 4 else math.ceil(math.sqrt(len(panels) / 2))
    height = 0.9 if len(classes) == len(panels) and backdrop is None else 3.4 if len(panels) == 1 else 1.7
    grid = sheet.panels(len(panels), columns, (6.4 if columns == 1 else 4.0, height), share_x=True)
    hopf = hopf_boundary(view).ravel()
    for place, (axes, panel) in enumerate(zip(grid, panels, strict=True)):
        cells = classes.get(panel.path) or panel.read()
        if isinstance(cells, Categories):
            axes.set_yticks([])
        else:
            curve_drawing.draw_curve(axes, view, panel, cells)
            axes.set_ylabel(plain(maps.unit_words(sheet, view, panel), sheet.letters_up, lines=3))
            sheet.key |= _curve_key(view, panel)
        if isinstance(regions := backdrop or cells, Categories):
            curve_drawing.shade_classes(axes, side, regions, colours, backdrop=backdrop is not None)
        curve_drawing.draw_curve_gaps(axes, view)
        if view.rivals.any():
            curve_drawing.shade(axes, side, view.rivals, **curve_drawing.RIVALS_HATCH)
            sheet.key[maps.RIVALS] = Patch(linewidth=0, **curve_drawing.RIVALS_HATCH)
        for value in hopf:
            sheet.key["Hopf point"] = axes.axvline(value, **curve_drawing.HOPF_LINE)
        draw_contours(sheet, axes, view, contours)
        curve_drawing.frame_curves(axes, side)
        axes.set_title(_title(sheet, view, panel, lines=1), loc="left")
        if place >= len(panels) - sheet.columns:
            maps.label_side(sheet, axes, "x", view, side)


def _curve_key(view: View, panel: Panel) -> Key:
    unstable = curve_drawing.unstable_points(view, panel)
    if unstable is not None and unstable.any():
        return {"unstable equilibrium": line(color=INK, linestyle="--")}
    if curve_drawing.band_of(view, panel):
        return {"minimum to maximum": Patch(**curve_drawing.BAND)}  # type: ignore[arg-type]
    return {}
