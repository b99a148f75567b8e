"""Level lines over a scan, such as "R0 = 1"."""

import numpy as np
from matplotlib.axes import Axes

from sweep.errors import InputError
from sweep.names import unused_name
from sweep.plotting.levels import Contour, draw_level, level_style, split_level
from sweep.plotting.sheet import Sheet
from sweep.plotting.text import with_symbols
from sweep.scanning.pictures.panels import all_panels, choose_panels
from sweep.scanning.view import View
from sweep_kernels.symbolic.expression import evaluate


def read_contour(view: View, text: str) -> Contour:
    """A quantity of the scan, or a formula in its parameters and states, equal to numbers or to another formula."""
    formula, levels = split_level(text)
    words = with_symbols(text.strip(), view.scan.model)
    if ":" not in formula and formula not in {panel.path[0] for panel in all_panels(view)}:
        return Contour(words, _evaluated(view, formula), levels)
    panels = choose_panels(view, formula)
    if panels[0].scale in ("coded", "orbit"):
        raise InputError(f"'{formula}' is not one number at each point, so it has no level lines.")
    if len(panels) > 1:
        raise InputError(f"'{formula}' has {len(panels)} components. Choose one, as in '{panels[0].name}'.")
    return Contour(words, np.asarray(panels[0].read()), levels)


def _evaluated(view: View, formula: str) -> np.ndarray:
    scan, model = view.scan, view.scan.model
    name = unused_name("level", [*model.input_names, *model.observables(scan.settings.observe)])
    graph = model.observables([*scan.settings.observe, f"{name} = {formula}"])[name]
    inputs = list(view.inputs)
    for side, values in zip(view.sides, np.meshgrid(*(s.values for s in view.sides), indexing="ij"), strict=True):
        inputs[side.axis.index] = values
    states = [choose_panels(view, state)[0].read() for state in model.states] if "x" in graph.vectors else []
    time = np.nan if scan.settings.t_end is None else scan.settings.t_end
    return np.broadcast_to(evaluate([graph], x=states, p=inputs, t=[time])[0], view.shape)


def draw_contours(sheet: Sheet, axes: Axes, view: View, contours: list[Contour]) -> None:
    """On a map, lines; over one axis, a vertical line at each crossing."""
    for number, contour in enumerate(contours):
        if len(view.sides) == 2:
            draw_level(sheet, axes, (view.sides[0].values, view.sides[1].values), contour, number)
            continue
        x = view.sides[0].values
        for level in contour.levels:
            above = contour.values - level
            for at in np.flatnonzero(np.isfinite(np.diff(above)) & np.diff(above > 0)):
                crossing = x[at] + (x[at + 1] - x[at]) * above[at] / (above[at] - above[at + 1])
                sheet.key[contour.words] = axes.axvline(crossing, **level_style(number))
