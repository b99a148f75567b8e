"""Drawing a phase portrait: full size, or small for a region of a diagram."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sweep.bifurcation.pictures.marks import LINES, WINE, LineLook, draw_line
from sweep.bifurcation.portraits.result import Portrait
from sweep.bifurcation.portraits.variables import read_axes, system_in
from sweep.plotting.phase import draw_arrow, draw_nullcline, mark_equilibrium
from sweep.plotting.sheet import Sheet, tidy_solid
from sweep.plotting.style import GREY, INK, thickness
from sweep.plotting.text import changed_values, plain, symbol
from sweep_kernels.symbolic.expression import evaluate

_SEPARATRICES = {
    "stable": LineLook("stable separatrix", WINE, (0, (7, 1.5)), 0.75),
    "unstable": LineLook("unstable separatrix", INK, "-", 0.7),
}
_ORBIT = LineLook("orbit", GREY, "-", 0.45)
_FIELD_COLOUR = "#c4c4c4"
_ARROWS_AN_INCH = 4.5
_SHORTEST_STRETCH = 0.04  # of a flow line, to get an arrow
_MOST_COPIES = 20
_EDGE = 0.025  # of the box, left free so that what lies on an axis shows whole


def draw_portrait(sheet: Sheet, result: Portrait, quantity: str | None) -> None:
    """`quantity` names the axes. On the user's flat axes, three variables are shown by the first and the last."""
    model, names = result.model, result.variables[:3] if quantity is None else read_axes(result.model, quantity)
    if quantity is None and len(names) == 3 and sheet.flat:
        names = projection(result)
    sheet.heading = ", ".join([model.name, *changed_values(model, result.values)])
    (axes,) = sheet.panels(1, 1, (5.4, 4.6), solid=[0] if len(names) == 3 else [])
    if len(names) == 1:
        _draw_phase_line(sheet, axes, result, names[0])
    else:
        if len(result.variables) == 2 == len(names):
            _draw_field(sheet, axes, result, names)
            for each in result.nullclines:
                draw_nullcline(sheet, axes, result.variables.index(each.kind), each.kind, _places(each.state, names))
        draw_skeleton(sheet, axes, result, names)
    for direction, name in zip("xyz", names, strict=False):
        sheet.label(axes, direction, model, name)
    if len(names) == 3:
        tidy_solid(axes)


def projection(result: Portrait) -> tuple[str, ...]:
    """The two ends of a food chain, or of an epidemic's stages, are seldom as alike as two neighbours."""
    return result.variables[:1] + result.variables[1:][-1:]


def _places(state: Mapping[str, Any], names: tuple[str, ...]) -> np.ndarray:
    return np.stack([state[name] for name in names], axis=-1)


def _limits(result: Portrait, names: tuple[str, ...]) -> tuple[np.ndarray, np.ndarray]:
    low, high = np.array([result.box[name] for name in names]).T
    span = np.where(high > low, high - low, 1.0)
    return low - _EDGE * span, high + _EDGE * span


def draw_skeleton(sheet: Sheet, axes: Any, result: Portrait, names: tuple[str, ...], *, small: bool = False) -> None:
    """The orbits, separatrices, cycles and equilibria."""
    low, high = _limits(result, names)
    crossing = len(result.variables) > 2  # orbits then cross in the picture, and must be finer

    def draw(look: LineLook, state: Mapping[str, np.ndarray], zorder: float, *, from_end: bool = False) -> None:
        curve = _places(state, names)
        seen = np.asarray(((curve >= low) & (curve <= high)).all(axis=1))
        if not seen.any():
            return
        if len(names) == 3:  # Matplotlib does not clip in three dimensions
            curve = np.where(seen[:, None], curve, np.nan)
        draw_line(sheet, axes, look._replace(share=look.share * (0.75 if small else 1)), *curve.T, zorder=zorder)
        if len(names) == 2:
            shown = np.where(seen[:, None], curve, np.nan)
            draw_arrow(axes, shown, high - low, look.colour, from_end=from_end, size=6 if small else 8)

    for each in result.orbits:
        draw(_ORBIT, each.state, 2)
    for each in result.separatrices:
        look = _SEPARATRICES[each.kind]
        draw(look._replace(share=0.45) if crossing else look, each.state, 3, from_end=each.kind == "stable")
    for cycle in result.cycles:
        look = LINES["stable cycle" if cycle.stable else "unstable cycle"]._replace(share=1.5)
        for state in _every_turn(result, cycle.state, names):
            draw(look, state, 3.5)
    for rest in result.equilibria:
        place = _places(rest.state, names)
        if ((place >= low) & (place <= high)).all():
            mark_equilibrium(sheet, axes, rest.type, place, 4 if small else 5.5)
    for direction, ends in zip("xyz", zip(low, high, strict=True), strict=False):
        axes.set(**{f"{direction}lim": ends})


def _every_turn(result: Portrait, state: dict[str, np.ndarray], names: tuple[str, ...]) -> list[dict[str, np.ndarray]]:
    """A curve's copies, whole turns of each angle apart, that reach into the box."""
    copies = [state]
    for name in result.turns.keys() & set(names):
        turn, (low, high) = result.turns[name], result.box[name]
        counts = np.arange(np.ceil((low - state[name].max()) / turn), np.floor((high - state[name].min()) / turn) + 1)
        copies = [each | {name: each[name] + count * turn} for each in copies for count in counts[:_MOST_COPIES]]
    return copies


def _draw_field(sheet: Sheet, axes: Any, result: Portrait, names: tuple[str, ...]) -> None:
    """Arrows of one length, which show the direction alone."""
    model, inputs = result.model, np.array(list(result.values.values()))
    system = system_in(model, inputs, result.variables)
    count = int(np.clip(_ARROWS_AN_INCH * min(sheet.panel_size), 6, 24))
    shares = (np.arange(count) + 0.5) / count
    sides = [low + shares * (high - low) for low, high in map(result.box.__getitem__, result.variables)]
    x = np.array(np.meshgrid(*sides)).reshape(2, -1)
    states = evaluate(system.states, x=x, p=inputs)
    shown = [model.states.index(name) for name in names]
    rates = evaluate(model.system.rhs, x=states, p=inputs)[shown]
    low, high = _limits(result, names)
    with np.errstate(all="ignore"):
        arrows = rates / np.hypot(*(rates.T / (high - low)).T) * 0.6 / count
    wanted = np.isfinite(arrows).all(axis=0) & (result.domain != "nonnegative" or ~(states < 0).any(axis=0))
    style = {"angles": "xy", "scale_units": "xy", "scale": 1, "pivot": "middle", "headwidth": 4.5, "zorder": 1}
    width = {"units": "inches", "width": thickness(0.4) / 72}
    axes.quiver(*states[shown][:, wanted], *arrows[:, wanted], color=_FIELD_COLOUR, **style, **width)


def _rate_along(result: Portrait, name: str) -> tuple[np.ndarray, np.ndarray]:
    """For a model with one variable: a state across the box, and its rate."""
    model, inputs = result.model, np.array(list(result.values.values()))
    states = evaluate(
        system_in(model, inputs, result.variables).states,
        x=[np.linspace(*result.box[result.variables[0]], 1001)],
        p=inputs,
    )
    place = model.states.index(name)
    return states[place], evaluate(model.system.rhs, x=states, p=inputs)[place]


def draw_flow_line(sheet: Sheet, axes: Any, result: Portrait, name: str) -> None:
    """One variable: its equilibria on a line, with the direction of the flow between them."""
    along, rate = _rate_along(result, name)
    axes.axhline(0, color=GREY, linewidth=0.6)
    for stretch in np.split(np.arange(len(rate)), np.flatnonzero(np.diff(np.sign(rate))) + 1):
        middle = stretch[len(stretch) // 2]
        if len(stretch) > _SHORTEST_STRETCH * len(rate) and abs(rate[middle]) > 0:
            axes.plot(along[middle], 0, ">" if rate[middle] > 0 else "<", color=GREY, markersize=4)
    for rest in result.equilibria:
        mark_equilibrium(sheet, axes, rest.type, np.array([rest.state[name], 0]))
    axes.set_xlim(np.ravel(_limits(result, (name,))))


def _draw_phase_line(sheet: Sheet, axes: Any, result: Portrait, name: str) -> None:
    """The flow line, with the rate over it."""
    draw_flow_line(sheet, axes, result, name)
    along, rate = _rate_along(result, name)
    rests = sorted(each.state[name] for each in result.equilibria)
    # A change of sign with no equilibrium in it is a pole or a jump, and is left open.
    breaks = np.flatnonzero((rate[1:] * rate[:-1] < 0) & (np.diff(np.searchsorted(rests, along)) == 0)) + 1
    axes.plot(*(np.insert(each, breaks, np.nan) for each in (along, rate)), color=INK)
    axes.set_ylabel(plain(f"d{symbol(name)}/dt"))
    if len(breaks):  # a pole would flatten all the rest
        reach = 3 * np.nanquantile(abs(rate), 0.8)
        axes.set_ylim(-reach, reach)
