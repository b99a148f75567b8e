"""Bifurcation diagrams: solid where stable, dashed where not, the envelopes of cycles, and labelled points."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.errors import InputError, near_miss
from sweep.files import PathLike
from sweep.model.spelling import spellings
from sweep.plotting.style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, VERMILION, describe, picture, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from sweep.bifurcation.results import Bifurcations, SpecialPoint

MOST_PANELS = 6
_DASHED, _DOTTED = (0, (4, 2)), (0, (1, 1.5))
_LINES: dict[str, tuple[str, str, Any]] = {  # legend, colour, dashes
    "stable": ("stable equilibrium", INK, "-"),
    "unstable": ("unstable equilibrium", INK, _DASHED),
    "nonhyperbolic": ("neutral equilibrium", GREY, _DOTTED),
    "stable cycle": ("stable cycle", GREEN, "-"),
    "unstable cycle": ("unstable cycle", BLUE, _DASHED),
    "supercritical": ("Hopf, supercritical", VERMILION, "-"),
    "subcritical": ("Hopf, subcritical", VERMILION, _DASHED),
    "degenerate": ("Hopf, degenerate", VERMILION, _DOTTED),
    "fold": ("fold", BLUE, "-"),
    "branch": ("branch point", INK, (0, (6, 1.5, 1, 1.5))),
}
_POINTS = {  # the customary letters, legend, marker, colour
    "hopf": ("H", "Hopf", "o", VERMILION),
    "fold": ("LP", "fold", "s", BLUE),
    "branch": ("BP", "branch point", "D", ORANGE),
    "cycle_fold": ("LPC", "fold of cycles", "s", GREEN),
    "period_doubling": ("PD", "period doubling", "v", PURPLE),
    "torus": ("NS", "torus", "^", PURPLE),
    "cycle_branch": ("BPC", "branch point of cycles", "D", GREEN),
    "bogdanov_takens": ("BT", "Bogdanov–Takens", "o", GREEN),
    "cusp": ("CP", "cusp", "^", BLUE),
    "generalized_hopf": ("GH", "generalised Hopf", "s", ORANGE),
    "zero_hopf": ("ZH", "zero-Hopf", "D", PURPLE),
    "double_hopf": ("HH", "double Hopf", "v", INK),
}


def redraw_diagram(path: PathLike, output: Path, quantity: str | None = None) -> None:
    from sweep.bifurcation.storage import read_diagram

    draw_diagram(read_diagram(path), output, quantity)


def draw_diagram(result: Bifurcations, output: Path, quantity: str | None = None) -> None:
    """`quantity` is a state or "period". By default the first few states each have a panel."""
    names = list(result.ranges)
    if len(names) == 2 and quantity is not None:
        raise InputError(f"A diagram in {' and '.join(names)} shows its curves alone. Leave out '{quantity}'.")
    panels = _choose_panels(result, quantity) if len(names) == 1 else [None]
    columns = 1 if len(panels) <= 3 else 2
    rows = math.ceil(len(panels) / columns)
    with picture(output, 4.2 + 2.6 * columns, 4.6 if rows == 1 else 1 + 1.9 * rows) as figure:
        grid = [figure.add_subplot(rows, columns, k + 1) for k in range(len(panels))]
        for k, (axes, state) in enumerate(zip(grid, panels, strict=True)):
            axes.set_xlim(result.ranges[names[0]])
            if len(names) == 2:
                axes.set_ylim(result.ranges[names[1]])
                overlay_curves(axes, result, names[0], names[1], halo=False)
            else:
                _draw_panel(axes, result, state)
            shown = names[1] if len(names) == 2 else state
            axes.set_ylabel(
                "period" if shown is None else plain(describe(result.model, shown), 50 if rows == 1 else 26)
            )
            if k >= len(panels) - columns:
                axes.set_xlabel(plain(describe(result.model, names[0]), 70 // columns))
        figure.suptitle(plain(_title(result), 70))
        entries = {
            label: handle for axes in grid for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        if entries:
            figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=3, handlelength=2.6)
        else:
            grid[0].text(0.5, 0.5, "nothing was found", ha="center", color=GREY, transform=grid[0].transAxes)


def _title(result: Bifurcations) -> str:
    """The model's name, and the values that differ from its own."""
    defaults = dict(zip(result.model.input_names, result.model.defaults, strict=True))
    changed = ", ".join(f"{name}={value:g}" for name, value in result.fixed.items() if value != defaults[name])
    return f"{result.model.name}: {changed}" if changed else result.model.name


def _choose_panels(result: Bifurcations, quantity: str | None) -> list[str | None]:
    """States, and None for the period."""
    states = result.model.states
    if quantity is None:
        return [*states[:MOST_PANELS]]
    if len(found := spellings(quantity, states)) == 1:
        return [found[0]]
    if quantity == "period" and result.cycles:
        return [None]
    known = [*states, *(["period"] if result.cycles else [])]
    raise InputError(f"The diagram has no quantity '{quantity}'.{near_miss(quantity, known)}")


def _stretches(kinds: np.ndarray, weak: str = "") -> Iterator[tuple[str, slice]]:
    """Runs of steps of one kind. A step has the kind of its first point, unless that is the `weak` one."""
    start = 0
    for kind, run in itertools.groupby(np.where(kinds[:-1] == weak, kinds[1:], kinds[:-1]).tolist()):
        count = len(list(run))
        yield kind, slice(start, start + count + 1)
        start += count


def _line(axes: Axes, kind: str, x: np.ndarray, y: np.ndarray, **style: Any) -> None:
    label, colour, dashes = _LINES[kind]
    known = label in axes.get_legend_handles_labels()[1]
    axes.plot(x, y, color=colour, linestyle=dashes, label=None if known else label, **style)


def _draw_panel(axes: Axes, result: Bifurcations, state: str | None) -> None:
    (name,) = result.ranges
    for branch in result.branches if state is not None else ():
        x, y = branch.parameters[name], branch.state[str(state)]
        for kind, part in _stretches(branch.stability, "nonhyperbolic"):
            # Branches often coincide in one state. Opaque gaps keep two dashed lines from adding up to a solid one.
            look: dict[str, Any] = (
                {"linewidth": 1.6, "zorder": 3} if kind == "stable" else {"linewidth": 1.0, "gapcolor": "white"}
            )
            _line(axes, kind, x[part], y[part], **look)
        _mark_stalls(axes, branch.ends, x, y)
    for family in result.cycles:
        x = family.parameters[name]
        sides = [family.period] if state is None else [family.minimum[state], family.maximum[state]]
        # A special point itself counts as not stable, so a step is stable if either of its ends is.
        for kind, part in _stretches(np.where(family.stable, "stable cycle", "unstable cycle"), "unstable cycle"):
            for y in sides:
                look = {"zorder": 2.5} if kind == "stable cycle" else {"gapcolor": "white"}
                _line(axes, kind, x[part], y[part], linewidth=1.2, **look)
            if kind == "stable cycle" and state is not None:
                axes.fill_between(x[part], sides[0][part], sides[1][part], color=GREEN, alpha=0.08, linewidth=0)
        _mark_stalls(axes, family.ends, x, sides[-1])
    marks = [(point, point.parameters[name], _height(point, state)) for point in result.points]
    marks = [mark for mark in marks if math.isfinite(mark[2])]
    if state is not None and any("unbounded" in branch.ends for branch in result.branches):
        _leave_out_poles(axes, result, state, [height for *_, height in marks])
    _mark_points(axes, marks)


def _height(point: SpecialPoint, state: str | None) -> float:
    if state is None:
        return point.period or (2 * math.pi / point.frequency if point.frequency else math.nan)
    return (point.maximum or point.state)[state]


def _leave_out_poles(axes: Axes, result: Bifurcations, state: str, wanted: list[float]) -> None:
    """Fit the view to the points, the cycles, and the branches away from where they run off."""
    ((name, (low, high)),) = result.ranges.items()
    clearance = 0.3 if wanted else 0.03  # special points show where the interest lies
    for branch in result.branches:
        x = branch.parameters[name]
        poles = x[[k for k in (0, -1) if branch.ends[k] == "unbounded"]]
        wanted += branch.state[state][(abs(x[:, None] - poles) > clearance * (high - low)).all(axis=1)].tolist()
    wanted += [value for each in result.cycles for value in (each.minimum[state].min(), each.maximum[state].max())]
    if wanted and (margin := 0.08 * np.ptp(wanted)) > 0:
        axes.set_ylim(min(wanted) - margin, max(wanted) + margin)


def _mark_stalls(axes: Axes, ends: tuple[str, str], x: np.ndarray, y: np.ndarray) -> None:
    from sweep.bifurcation.results import UNFINISHED

    for k in (k for k in (0, -1) if ends[k] in UNFINISHED):
        axes.plot(x[k], y[k], "x", color=VERMILION, markersize=8, markeredgewidth=1.8, label="incomplete from here")


def _mark_points(axes: Axes, marks: Iterable[tuple[SpecialPoint, float, float]]) -> None:
    """Mark every point, and put its letters in the first free corner, if there is one."""
    from matplotlib.patheffects import withStroke

    style: dict[str, Any] = {"path_effects": [withStroke(linewidth=2, foreground="white")], "zorder": 6}
    line = 0.13 / (axes.get_position().height * axes.figure.bbox.height / axes.figure.dpi)  # of text, in the axes
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    taken: list[tuple[float, float]] = []
    written: set[tuple[str, int, int]] = set()
    for point, x, y in marks:
        letters, words, marker, colour = _POINTS[point.type]
        label = f"{letters}  {words}"
        known = label in axes.get_legend_handles_labels()[1]
        look: dict[str, Any] = {
            "color": colour,
            "markersize": 5,
            "markeredgecolor": "white",
            "markeredgewidth": 0.6,
            "zorder": 5,
        }
        axes.plot(x, y, marker, label=None if known else label, clip_on=False, **look)
        across, up = (x - left) / (right - left), (y - bottom) / (top - bottom)
        if (spot := (letters, round(100 * across), round(50 * up))) in written:
            continue
        written.add(spot)
        for dx, dy in ((1, 1), (-1, 1), (1, -1), (-1, -1)):
            a, b = across + 0.025 * dx, up + 0.7 * line * dy
            if 0.02 < a < 0.98 and 0.02 < b < 0.98 and all(abs(a - c) > 0.045 or abs(b - d) > line for c, d in taken):
                taken.append((a, b))
                align: dict[str, Any] = {"ha": "left" if dx > 0 else "right", "va": "bottom" if dy > 0 else "top"}
                axes.annotate(letters, (x, y), (3 * dx, 3 * dy), textcoords="offset points", size=7.5, **align, **style)
                break


def overlay_curves(axes: Axes, result: Bifurcations, x_name: str, y_name: str, halo: bool = True) -> None:
    """Draw a two-parameter diagram on axes, with labels for a legend. A white `halo` sets it off from a heatmap."""
    from matplotlib.patheffects import withStroke

    style = {"path_effects": [withStroke(linewidth=2.8, foreground="white")]} if halo else {}
    view = axes.get_xlim(), axes.get_ylim()
    for curve in result.curves:
        x, y = curve.parameters[x_name], curve.parameters[y_name]
        kinds = np.full(len(x), curve.type) if curve.criticality is None else curve.criticality
        for kind, part in _stretches(kinds, "degenerate"):
            _line(axes, kind, x[part], y[part], zorder=4, **style)
        _mark_stalls(axes, curve.ends, x, y)
    marks = [(point, point.parameters[x_name], point.parameters[y_name]) for point in result.points]
    axes.set(xlim=view[0], ylim=view[1])
    seen = [
        mark for mark in marks if all(min(ends) <= at <= max(ends) for at, ends in zip(mark[1:], view, strict=True))
    ]
    _mark_points(axes, seen)
