"""Diagrams along one parameter: solid where stable, dashed where not, with the envelopes of cycles."""

import math

import numpy as np
from matplotlib.axes import Axes

from sweep.bifurcation.observables import Observable
from sweep.bifurcation.pictures.marks import LINES, WINE, LineLook, draw_line, mark_points, mark_stalls, stretches
from sweep.bifurcation.results import Bifurcations, CycleBranch, SpecialPoint
from sweep.plotting.legend import line
from sweep.plotting.sheet import Sheet
from sweep.plotting.style import BLUE, GREEN, INK, ORANGE, SKY, thickness, tint

_SUBHARMONIC_COLOURS = (INK, WINE, BLUE, GREEN, ORANGE, SKY)
_LONGEST_SHOWN = 30  # times the shortest period; beyond it the axis is logarithmic


def draw_branches(sheet: Sheet, axes: Axes, result: Bifurcations, across: Observable, up: Observable | None) -> None:
    """With no `up`, the periods of the cycles."""
    for branch in result.branches if up else ():
        assert up is not None
        x, y = (each.at(branch.parameters, branch.state) for each in (across, up))
        for kind, part in stretches(branch.stability, "nonhyperbolic"):
            # Branches often coincide in one state. Opaque gaps keep two dashed lines from adding up to a solid one.
            more = {"zorder": 3} if kind == "stable" else {"gapcolor": "white"}
            draw_line(sheet, axes, LINES[kind], x[part], y[part], **more)
        mark_stalls(sheet, axes, branch.ends, x, y)
    subharmonics = sorted({family.subharmonic for family in result.cycles if family.subharmonic})
    for count in subharmonics:
        look = _forced_look(subharmonics, count, "stable cycle")
        sheet.key[look.words] = line(color=look.colour, linewidth=thickness(look.share))
    if subharmonics and not all(family.stable.all() for family in result.cycles):
        look = _forced_look(subharmonics, subharmonics[0], "unstable cycle")
        sheet.key["unstable"] = line(color=look.colour, linestyle=look.dashes, linewidth=thickness(look.share))
    for family in result.cycles:
        _draw_cycles(sheet, axes, family, across, up, subharmonics)
    marks = [(point, across.at_point(point), up.at_point(point) if up else _period(point)) for point in result.points]
    marks = [mark for mark in marks if np.isfinite(mark[1:]).all()]
    if across.name in result.ranges:
        axes.set_xlim(result.ranges[across.name])
    if up and any("unbounded" in branch.ends for branch in result.branches):
        _leave_out_poles(axes, result, up, [height for *_, height in marks])
    if (
        not up
        and (periods := np.concatenate([each.period for each in result.cycles])).max() > _LONGEST_SHOWN * periods.min()
    ):
        axes.set_yscale("log")
    mark_points(sheet, axes, [(point.type, x, y) for point, x, y in marks])


def _forced_look(subharmonics: list[int], count: int, kind: str) -> LineLook:
    """A forced orbit is named by its period, in forcing periods T. The longer that is, the paler and thinner."""
    rank = min(subharmonics.index(count), len(_SUBHARMONIC_COLOURS) - 1)
    words = f"period {count}T" if count > 1 else "forcing period, T"
    if rank == len(_SUBHARMONIC_COLOURS) - 1 < len(subharmonics) - 1:
        words = "longer periods"
    share = (1.3 - 0.13 * rank) * (1 if kind == "stable cycle" else 0.55)
    return LineLook(words, _SUBHARMONIC_COLOURS[rank], LINES[kind].dashes, share)


def _draw_cycles(
    sheet: Sheet, axes: Axes, family: CycleBranch, across: Observable, up: Observable | None, subharmonics: list[int]
) -> None:
    """The greatest value of one axis goes with the greatest of the other, and the least with the least."""
    heights = up.over_cycles(family) if up else (family.period, family.period)
    sides = list(zip(across.over_cycles(family), heights, strict=True))
    # A special point itself counts as not stable, so a step is stable if either of its ends is.
    for kind, part in stretches(np.where(family.stable, "stable cycle", "unstable cycle"), "unstable cycle"):
        stable = kind == "stable cycle"
        look = _forced_look(subharmonics, family.subharmonic, kind) if family.subharmonic else LINES[kind]
        for x, y in sides if up or across.needs_state else sides[:1]:
            draw_line(sheet, axes, look, x[part], y[part], **({"zorder": 2.5} if stable else {"gapcolor": "white"}))
        if stable and up and not across.needs_state and len(subharmonics) <= 1:
            band = (sides[0][0][part], heights[0][part], heights[1][part])
            axes.fill_between(*band, color=tint(look.colour, 0.09), linewidth=0, zorder=0)
    mark_stalls(sheet, axes, family.ends, *sides[1])


def _period(point: SpecialPoint) -> float:
    return point.period or (2 * math.pi / point.frequency if point.frequency else math.nan)


def _leave_out_poles(axes: Axes, result: Bifurcations, up: Observable, wanted: list[float]) -> None:
    """Fit the view to the points, the cycles, and the branches away from where they run off."""
    ((name, (low, high)),) = result.ranges.items()
    clearance = 0.3 if wanted else 0.03  # special points show where the interest lies
    for branch in result.branches:
        x = branch.parameters[name]
        poles = x[[end for end in (0, -1) if branch.ends[end] == "unbounded"]]
        clear = (abs(x[:, None] - poles) > clearance * (high - low)).all(axis=1)
        wanted += up.at(branch.parameters, branch.state)[clear].tolist()
    wanted += [value for each in result.cycles for side in up.over_cycles(each) for value in side.tolist()]
    wanted = [value for value in wanted if math.isfinite(value)]
    if wanted and (margin := 0.08 * np.ptp(wanted)) > 0:
        axes.set_ylim(min(wanted) - margin, max(wanted) + margin)
