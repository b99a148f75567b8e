"""The corner plot of an atlas: a map for each pair, and on the diagonal a curve along each parameter."""

from collections.abc import Mapping

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from sweep.atlases.folder import Names
from sweep.atlases.result import Atlas
from sweep.errors import InputError
from sweep.measures.registry import declared
from sweep.plotting.categories import Categories, palette
from sweep.plotting.legend import Key, class_key, line
from sweep.plotting.sheet import Sheet
from sweep.plotting.style import INK, thickness
from sweep.plotting.text import changed_values, plain, symbol
from sweep.scanning.hopf import hopf_boundary
from sweep.scanning.pictures import curves, maps
from sweep.scanning.pictures.figure import draw_scan
from sweep.scanning.pictures.gaps import gap_key
from sweep.scanning.pictures.panels import choose_panels
from sweep.scanning.regimes import name_regimes
from sweep.scanning.view import View, choose_view

_CELLS = 400  # the most along a panel's side
_PAGE, _SMALLEST_PANEL, _LARGEST_PANEL, _MARGIN = 7.5, 1.25, 2.6, 0.8  # inches
_HELD = {"marker": "o", "markersize": 4, "color": "white", "markeredgecolor": INK, "linestyle": ""}
_LINES = [  # dark enough for any tint
    {"color": ("#882255", "#332288", "#117733")[number % 3], "linestyle": ("-", "--", ":", "-.")[number % 4]}
    for number in range(8)
]


def draw_atlas(sheet: Sheet, atlas: Atlas, quantity: str | None) -> None:
    """`quantity` is a number to map for every pair, such as "maximum:y", in place of the regimes.

    A parameter or a pair, such as "P,A", gives that scan's own picture instead. One axes gets the first pair.
    """
    if quantity is not None and ("," in quantity or quantity in atlas.parameters):
        draw_scan(sheet, atlas.scans[atlas._names(quantity)], None)
        return
    if sheet.room:
        draw_scan(sheet, atlas.scans[atlas.parameters[:2]], quantity)
        return
    if sheet.options.contour or sheet.options.curves or sheet.options.surface:
        raise InputError(f"Choose one pair of the atlas for that, as in '{','.join(atlas.parameters[:2])}'.")
    views = {names: choose_view(scan, cells=_CELLS) for names, scan in atlas.scans.items()}
    first = views[atlas.parameters[:1]]
    model, settings = first.scan.model, first.scan.settings
    count = len(atlas.parameters)
    side = sheet.stated_size[0] or count * float(np.clip(_PAGE / count, _SMALLEST_PANEL, _LARGEST_PANEL)) + _MARGIN
    grid = sheet.grid(count, count, (side, side), wspace=0.02, hspace=0.02)
    places = {names: (atlas.parameters.index(names[-1]), atlas.parameters.index(names[0])) for names in views}
    panels = {names: sheet.figure.add_subplot(grid[place]) for names, place in places.items()}

    roles = declared(settings.measure).roles
    if quantity is None and roles.regime:
        _draw_regimes(sheet, panels, views)
    else:
        state = settings.infected[-1] if settings.infected else model.states[0]
        usual = f"{'maximum' if 'maximum' in roles.features else roles.states}:{state}"
        _draw_numbers(sheet, panels, views, quantity or usual)
    for names, (row, column) in places.items():
        _label(sheet, panels[names], views[names], bottom=row == count - 1, left=column == 0 and row > 0)
    sheet.key |= gap_key(views.values())
    held = changed_values(model, dict(zip(model.input_names, first.inputs, strict=True)))
    sheet.heading = ", ".join([model.name, *held])


def _draw_regimes(sheet: Sheet, panels: Mapping[Names, Axes], views: Mapping[Names, View]) -> None:
    regimes = {names: name_regimes(view.scan, view.read) for names, view in views.items()}
    colours = palette(*regimes.values())
    sheet.key |= class_key(colours)
    for names, view in views.items():
        draw = _draw_single if len(names) == 1 else _draw_pair
        sheet.key |= draw(sheet, panels[names], view, regimes[names], colours)


def _draw_numbers(sheet: Sheet, panels: Mapping[Names, Axes], views: Mapping[Names, View], quantity: str) -> None:
    """All maps share one colour scale."""
    values = {}
    for names, view in views.items():
        shown, *others = choose_panels(view, quantity)
        if others or shown.scale in ("coded", "orbit"):
            example = f", such as '{shown.name}'" if others else ""
            raise InputError(f"An atlas draws its regimes or one number{example}, and '{quantity}' is neither.")
        values[names] = np.asarray(shown.read())
    every = np.concatenate([each.ravel() for each in values.values()])
    colouring, extend = sheet.colouring(*maps.colour_scale(every, shown.scale, view.noise)[:2], every)
    for names, view in views.items():
        axes = panels[names]
        if len(names) == 1:
            axes.plot(view.sides[0].values, values[names], color=INK, linewidth=thickness(0.8))
            curves.draw_curve_gaps(axes, view)
            maps.frame(axes, view.sides[0], "x")
            axes.yaxis.tick_right()
        else:
            maps.show_numbers(sheet, axes, view, values[names], colouring)
            sheet.key |= _finish_pair(axes, view)
    label = plain(maps.unit_words(sheet, view, shown))
    sheet.figure.colorbar(colouring, ax=list(panels.values()), label=label, extend=extend, shrink=0.6)


def _draw_pair(sheet: Sheet, axes: Axes, view: View, regimes: Categories, colours: dict[str, str]) -> Key:
    maps.draw_classes(sheet, axes, view, regimes, colours)
    hopf = hopf_boundary(view)
    maps.draw_hopf(axes, hopf)
    key: Key = {"Hopf boundary": line(color=INK, linewidth=thickness(0.7))} if len(hopf) else {}
    if maps.draw_rivals(sheet, axes, view):
        key[maps.RIVALS] = line(linestyle="", **maps.RIVALS_MARK)
    return key | _finish_pair(axes, view)


def _finish_pair(axes: Axes, view: View) -> Key:
    """The failed points, the values at which the other panels hold these two, and the frame."""
    maps.cross_failures(axes, view)
    key: Key = {}
    held = [view.inputs[side.axis.index] for side in view.sides]
    if all(side.values[0] <= value <= side.values[-1] for side, value in zip(view.sides, held, strict=True)):
        key["values held in the other panels"] = axes.plot(*held, zorder=5, clip_on=False, **_HELD)[0]  # type: ignore[arg-type]
    for side, direction in zip(view.sides, "xy", strict=False):
        maps.frame(axes, side, direction)
    return key


def _draw_single(sheet: Sheet, axes: Axes, view: View, regimes: Categories, colours: dict[str, str]) -> Key:
    """Each state as a share of its largest value, so that all fit one panel."""
    side, model = view.sides[0], view.scan.model
    dataset = str(declared(view.scan.settings.measure).roles.states)
    likeliest = [0] if "outcome" in view.scan.coordinates else []
    key: Key = {}
    for state, (name, style) in enumerate(zip(model.states, _LINES, strict=False)):
        values = view.read(dataset, *likeliest, state)
        values = values / (np.abs(values[np.isfinite(values)]).max(initial=0) or 1)
        breaks = np.flatnonzero(curves.jumps(values)) + 1
        x, y = np.insert(side.values, breaks, np.nan), np.insert(values, breaks, np.nan)
        key[f"{model.label(name)} (share of its largest)"] = axes.plot(x, y, linewidth=thickness(0.8), **style)[0]  # type: ignore[arg-type]
    curves.draw_curve_gaps(axes, view)
    maps.frame(axes, side, "x")
    signed = axes.dataLim.y0 < -1e-9
    axes.set(yticks=[-1, 0, 1], ylim=(-1.06 if signed else -0.04, 1.12))
    curves.shade_classes(axes, side, regimes, colours, backdrop=True)
    axes.yaxis.tick_right()
    return key


def _label(sheet: Sheet, axes: Axes, view: View, *, bottom: bool, left: bool) -> None:
    ticks = 3 if sheet.panel_size[0] < 2 else 4
    for side, direction, outer in zip(view.sides, "xy", (bottom, left), strict=False):
        if side.spacing == "linear":
            locator = ticker.MaxNLocator(ticks, steps=[1, 2, 2.5, 5, 10], prune="upper")
            getattr(axes, f"{direction}axis").set_major_locator(locator)
        if outer:
            maps.label_side(sheet, axes, direction, view, side)
    axes.tick_params(which="both", labelbottom=bottom, labelleft=left)
    if len(view.sides) == 1:
        axes.set_title(plain(symbol(view.sides[0].axis.name)), pad=3)
