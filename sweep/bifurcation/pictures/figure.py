"""Which panels the picture of a diagram has."""

import re

from matplotlib.axes import Axes

from sweep.bifurcation.observables import Observable
from sweep.bifurcation.pictures.branches import draw_branches
from sweep.bifurcation.pictures.orbits import draw_orbits
from sweep.bifurcation.pictures.plane import draw_plane
from sweep.bifurcation.pictures.regions import draw_region, draw_small_portraits, has_portraits, lay_out
from sweep.bifurcation.results import Bifurcations
from sweep.errors import InputError, near_miss
from sweep.model.counters import counters
from sweep.model.spelling import spellings
from sweep.plotting.sheet import Sheet
from sweep.plotting.style import GREY
from sweep.plotting.text import changed_values, plain

MOST_PANELS = 6


def draw_diagram(sheet: Sheet, result: Bifurcations, quantity: str | None) -> None:
    """`quantity` is what the vertical axis shows, or one of the words of `_pictures`."""
    model = result.model
    sheet.heading = ", ".join([model.name, *changed_values(model, result.fixed)])
    across = _observable(result, sheet.options.x or next(iter(result.ranges)))
    states = tuple(name for place, name in enumerate(model.states) if place not in counters(model))
    word = quantity if quantity in _pictures(result) else None
    if quantity and quantity.startswith("region:"):
        draw_region(sheet, result, quantity.removeprefix("region:"))
    elif len(result.ranges) == 2:
        _draw_two_parameters(sheet, result, across, None if word else quantity, with_portraits=quantity is None)
    elif sheet.options.contour:
        raise InputError("--contour is for a diagram in two parameters. For one, --x puts a formula on the axis.")
    elif word == "orbits":
        names: tuple[str, ...] = (states[0] if states[1:] else "t", states[-1])
        draw_orbits(sheet, result, [Observable.read(result, name) for name in names])
    elif quantity and result.cycles and re.fullmatch(r"\s*\w+\s*(,\s*\w+\s*){1,2}", quantity):
        draw_orbits(sheet, result, [_observable(result, name) for name in quantity.split(",")])
    else:
        names = states[: min(MOST_PANELS, sheet.room or MOST_PANELS)] if quantity is None else (quantity,)
        _draw_one_parameter(sheet, result, across, [None if word else _observable(result, name) for name in names])
    if not sheet.key:
        sheet.axes[0].text(0.5, 0.5, "nothing was found", ha="center", color=GREY, transform=sheet.axes[0].transAxes)


def _pictures(result: Bifurcations) -> list[str]:
    """The words that name a picture. A state with such a name keeps it."""
    words = ["plane"] if len(result.ranges) == 2 else ["period", "orbits"] if result.cycles else []
    return [word for word in words if not spellings(word, result.model.states)]


def _observable(result: Bifurcations, text: str) -> Observable:
    try:
        return Observable.read(result, text)
    except InputError:
        if not (word := text.strip()).isidentifier() or word in result.model.auxiliaries:
            raise
        known = [*result.model.states, *result.model.auxiliaries, *_pictures(result)]
        raise InputError(f"The diagram has no quantity '{word}'.{near_miss(word, known)}") from None


def _draw_one_parameter(sheet: Sheet, result: Bifurcations, across: Observable, ups: list[Observable | None]) -> None:
    columns = 1 if len(ups) <= 3 else 2
    size = (6.4 if columns == 1 else 4.6, 3.9 if len(ups) == 1 else 2.0)
    for place, (axes, up) in enumerate(zip(sheet.panels(len(ups), columns, size, share_x=True), ups, strict=True)):
        draw_branches(sheet, axes, result, across, up)
        if up:
            sheet.label(axes, "y", result.model, up.name)
        else:
            axes.set_ylabel(plain(sheet.words("period", "period")))
        if place >= len(ups) - sheet.columns:
            sheet.label(axes, "x", result.model, across.name)


def _draw_two_parameters(
    sheet: Sheet, result: Bifurcations, across: Observable, quantity: str | None, *, with_portraits: bool
) -> None:
    first, second = result.ranges
    up = _observable(result, quantity or (first if across.name == second else second))
    small: list[Axes] = []
    if with_portraits and has_portraits(result) and not sheet.room:
        axes, small = lay_out(sheet, result)
    else:
        (axes,) = sheet.panels(1, 1, (6.0, 4.6))
    draw_plane(sheet, axes, result, across, up)
    sheet.label(axes, "x", result.model, across.name)
    sheet.label(axes, "y", result.model, up.name)
    draw_small_portraits(sheet, small, result)
