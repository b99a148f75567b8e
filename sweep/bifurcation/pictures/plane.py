"""Diagrams in two parameters: the curves, and the regions between them, tinted by what is stable there."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from sweep.bifurcation.observables import Observable
from sweep.bifurcation.pictures.marks import draw_line, line_look, mark_points, mark_stalls, stretches
from sweep.bifurcation.results import Bifurcations, Region
from sweep.errors import InputError
from sweep.plotting.levels import Contour, draw_level, split_level
from sweep.plotting.sheet import Sheet
from sweep.plotting.style import halo
from sweep.plotting.text import with_symbols
from sweep.result import counted

# All pale, so that every curve shows on each. The commonest contents keep their tint from one picture to the next.
_USUAL_TINTS = {
    "1 stable equilibrium": "#dcecf7",
    "1 stable cycle": "#f9d896",
    "2 stable equilibria": "#a9cbe8",
    "1 stable equilibrium and 1 stable cycle": "#a8d5a2",
    "no attractor found": "#ffffff",
}
_OTHER_TINTS = ("#e9b8d3", "#fbf6b4", "#c9bfe8", "#f2b59b", "#d6f0e6", "#d9cdb8", "#cfcfcf")
_CONTOUR_POINTS = 300  # along each side


def overlay_curves(sheet: Sheet, axes: Axes, result: Bifurcations, x_name: str, y_name: str) -> None:
    """Draw the curves over a map, whose limits stay. A white halo sets them off from any colour."""
    limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    _draw_curves(sheet, axes, result, Observable.read(result, x_name), Observable.read(result, y_name), on_map=True)
    axes.set(**limits)


def draw_plane(sheet: Sheet, axes: Axes, result: Bifurcations, across: Observable, up: Observable) -> None:
    """Regions and level lines need axes that depend on the parameters alone."""
    if not (across.needs_state or up.needs_state):
        _draw_regions(sheet, axes, result, across, up)
        _draw_contours(sheet, axes, result, across, up)
    elif sheet.options.contour:
        raise InputError("--contour needs a diagram whose axes depend on the parameters alone.")
    _draw_curves(sheet, axes, result, across, up, on_map=False)
    for limit, each in ((axes.set_xlim, across), (axes.set_ylim, up)):
        if each.name in result.ranges:
            limit(result.ranges[each.name])


def _draw_curves(
    sheet: Sheet, axes: Axes, result: Bifurcations, across: Observable, up: Observable, *, on_map: bool
) -> None:
    for curve in result.curves:
        x, y = (each.at(curve.parameters, curve.state) for each in (across, up))
        hopf = curve.type == "hopf" and curve.criticality is not None
        for kind, part in stretches(curve.criticality if hopf else np.full(len(x), curve.type), "degenerate"):  # type: ignore[arg-type]
            look = line_look(kind)
            if (curve.subharmonic or 1) > 1:
                look = look._replace(words=f"{look.words} of a subharmonic", share=0.6)
            draw_line(sheet, axes, look, x[part], y[part], zorder=4, path_effects=halo(look.share) if on_map else [])
        mark_stalls(sheet, axes, curve.ends, x, y)
    places = [[float(each.at(point.parameters, point.state)) for each in (across, up)] for point in result.points]
    mark_points(sheet, axes, [(point.type, x, y) for point, (x, y) in zip(result.points, places, strict=True)])


def attractors_of(region: Region) -> str:
    parts = [counted(n, "stable equilibrium", "stable equilibria") for n in [region.equilibria["stable"]] if n]
    parts += [counted(n, "stable cycle") for n in [region.cycles["stable"]] if n]
    return " and ".join([*parts, *region.other_attractors]) or "no attractor found"


def region_tints(result: Bifurcations) -> dict[str, str]:
    """From the words of `attractors_of`."""
    present = list(dict.fromkeys(map(attractors_of, result.regions)))
    unusual = [words for words in present if words not in _USUAL_TINTS]
    tints = {words: tint for words, tint in _USUAL_TINTS.items() if words in present}
    return tints | {words: _OTHER_TINTS[place % len(_OTHER_TINTS)] for place, words in enumerate(unusual)}


def _draw_regions(sheet: Sheet, axes: Axes, result: Bifurcations, across: Observable, up: Observable) -> None:
    tints = region_tints(result)
    sheet.key |= {words: Patch(facecolor=tint, edgecolor="#999999", linewidth=0.4) for words, tint in tints.items()}
    for region in result.regions:
        if region.outline:
            outline = _polygon(across.at(region.outline), up.at(region.outline))
            doubt = {} if region.uniform else {"hatch": "///", "edgecolor": "#999999"}
            patch = axes.add_patch(PathPatch(outline, facecolor=tints[attractors_of(region)], linewidth=0, **doubt))
            patch.set(zorder=0, gid=f"region-{region.number}")
            if doubt:
                sheet.key["not uniform: a curve is missing"] = Patch(facecolor="white", linewidth=0, **doubt)  # type: ignore[arg-type]
        place = (float(each.at(region.parameters)) for each in (across, up))
        sheet.tag(axes, str(region.number), *place, boxed=True)


def _polygon(x: np.ndarray, y: np.ndarray) -> Path:
    """From rings with NaN between them, the outer one first. Matplotlib cuts a hole if it runs the other way round."""
    corners = np.column_stack([x, y])
    rings = [ring[~np.isnan(ring).any(axis=1)] for ring in np.split(corners, np.flatnonzero(np.isnan(x + y)))]
    paths = []
    for number, ring in enumerate(ring for ring in rings if len(ring) > 2):
        (east, north), (next_east, next_north) = (ring - ring[0]).T, np.roll(ring - ring[0], -1, axis=0).T
        anticlockwise = np.sum(east * next_north - next_east * north) > 0
        ring = ring if anticlockwise == (number == 0) else ring[::-1]
        paths.append(Path(np.vstack([ring, ring[:1]]), closed=True))
    return Path.make_compound_path(*paths)


def _draw_contours(sheet: Sheet, axes: Axes, result: Bifurcations, across: Observable, up: Observable) -> None:
    sides = [np.linspace(low, high, _CONTOUR_POINTS) for low, high in result.ranges.values()]
    grid = dict(zip(result.ranges, np.meshgrid(*sides, indexing="ij"), strict=True))
    for number, text in enumerate(sheet.options.contour):
        formula, levels = split_level(text)
        level = Observable.read(result, formula)
        if level.needs_state:
            raise InputError(f"A diagram's level lines can hold only parameters, and '{formula}' has a state.")
        contour = Contour(with_symbols(text.strip(), result.model), level.at(grid), levels)
        draw_level(sheet, axes, (across.at(grid).T, up.at(grid).T), contour, number)
        contour.warn_if_unseen()
