"""How each kind of line and point looks. No two lines that can meet share both their darkness and their dashes."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from sweep.bifurcation.results import UNFINISHED
from sweep.plotting.legend import line
from sweep.plotting.sheet import Sheet
from sweep.plotting.style import (
    BLUE,
    DASH_DOTTED,
    DASHED,
    DOTTED,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    VERMILION,
    thickness,
)

_MOST_LETTERED = 6
WINE, INDIGO, BROWN = "#882255", "#332288", "#664400"
_SHORT_DASHES, _LONG_DASHES, _DASH_TWO_DOTS = (0, (2, 1.2)), (0, (9, 2)), (0, (5, 1.2, 1, 1.2, 1, 1.2))


class LineLook(NamedTuple):
    words: str
    colour: str
    dashes: Any
    share: float = 1.0  # of the usual thickness


class PointLook(NamedTuple):
    letters: str  # the customary ones
    words: str
    marker: str
    colour: str


LINES = {
    "stable": LineLook("stable equilibrium", INK, "-", 1.15),
    "unstable": LineLook("unstable equilibrium", INK, DASHED, 0.7),
    "nonhyperbolic": LineLook("neutral equilibrium", GREY, DOTTED, 0.7),
    "undecided": LineLook("equilibrium, stability undecided", GREY, "-", 0.7),
    "stable cycle": LineLook("stable cycle", GREEN, "-", 0.9),
    "unstable cycle": LineLook("unstable cycle", BLUE, _SHORT_DASHES, 0.9),
    "hopf": LineLook("Hopf", VERMILION, "-"),
    "supercritical": LineLook("Hopf, supercritical", VERMILION, "-"),
    "subcritical": LineLook("Hopf, subcritical", VERMILION, DASHED),
    "degenerate": LineLook("Hopf, degenerate", VERMILION, DOTTED),
    "fold": LineLook("fold", INK, "-"),
    "branch": LineLook("branch point", INK, DASH_DOTTED, 0.8),
    "cycle_fold": LineLook("fold of cycles", "#117733", _DASH_TWO_DOTS),
    "period_doubling": LineLook("period doubling", WINE, DASHED),
    "torus": LineLook("torus", WINE, DOTTED),
    "cycle_branch": LineLook("branch point of cycles", GREEN, DASH_DOTTED, 0.8),
    "homoclinic": LineLook("homoclinic orbit", INDIGO, _SHORT_DASHES),
    "heteroclinic": LineLook("heteroclinic cycle", BROWN, _LONG_DASHES),
    "saddle_node_on_cycle": LineLook("saddle-node on a cycle", BLUE, "-", 1.4),
}
POINTS = {
    "hopf": PointLook("H", "Hopf", "o", VERMILION),
    "fold": PointLook("LP", "fold", "s", BLUE),
    "branch": PointLook("BP", "branch point", "D", ORANGE),
    "cycle_fold": PointLook("LPC", "fold of cycles", "s", GREEN),
    "period_doubling": PointLook("PD", "period doubling", "v", PURPLE),
    "torus": PointLook("NS", "torus", "^", PURPLE),
    "cycle_branch": PointLook("BPC", "branch point of cycles", "D", GREEN),
    "homoclinic": PointLook("Hom", "homoclinic orbit", "p", INDIGO),
    "heteroclinic": PointLook("Het", "heteroclinic cycle", "h", BROWN),
    "saddle_node_on_cycle": PointLook("SNIC", "saddle-node on a cycle", "P", BLUE),
    "bogdanov_takens": PointLook("BT", "Bogdanov–Takens", "o", GREEN),
    "cusp": PointLook("CP", "cusp", "^", BLUE),
    "generalized_hopf": PointLook("GH", "generalised Hopf", "s", ORANGE),
    "zero_hopf": PointLook("ZH", "zero-Hopf", "D", PURPLE),
    "double_hopf": PointLook("HH", "double Hopf", "v", INK),
    "cycle_cusp": PointLook("CPC", "cusp of cycles", "^", GREEN),
    "resonance": PointLook("R", "strong resonance", "P", WINE),
}


def stretches(kinds: np.ndarray, weak: str = "") -> Iterator[tuple[str, slice]]:
    """Runs of steps of one kind. A step has the kind of its first point, unless that is the `weak` one."""
    start = 0
    for kind, run in itertools.groupby(np.where(kinds[:-1] == weak, kinds[1:], kinds[:-1]).tolist()):
        count = len(list(run))
        yield kind, slice(start, start + count + 1)
        start += count


def line_look(kind: str) -> LineLook:
    return LINES.get(kind) or LineLook(kind.replace("_", " "), GREY, "-")


def draw_line(sheet: Sheet, axes: Axes, look: LineLook, *places: np.ndarray, **more: Any) -> None:
    style: dict[str, Any] = {"color": look.colour, "linestyle": look.dashes, "linewidth": thickness(look.share)}
    axes.plot(*places, label=look.words, **style, **more)
    sheet.key.setdefault(look.words, line(**style))


def mark_points(sheet: Sheet, axes: Axes, points: Sequence[tuple[str, float, float]]) -> None:
    """Each is a type and a place. A type with many points gets its letters in the key alone."""
    counts = Counter(kind for kind, _, _ in points)
    for kind, x, y in points:
        words = kind.replace("_", " ")
        look = POINTS.get(kind) or PointLook("".join(word[0] for word in words.upper().split()), words, "o", GREY)
        few = counts[kind] <= _MOST_LETTERED
        style: dict[str, Any] = {"color": look.colour, "markersize": 5 if few else 4, "markeredgecolor": "white"}
        (mark,) = axes.plot(x, y, look.marker, markeredgewidth=0.5, zorder=5, in_layout=False, **style)
        sheet.key[f"{look.letters}\xa0\xa0{look.words}"] = mark
        if few:
            sheet.tag(axes, look.letters, x, y)


def mark_stalls(sheet: Sheet, axes: Axes, ends: tuple[str, str], x: np.ndarray, y: np.ndarray) -> None:
    for end in (end for end in (0, -1) if ends[end] in UNFINISHED):
        (cross,) = axes.plot(x[end], y[end], "x", color=VERMILION, markersize=7, markeredgewidth=1.6, zorder=5)
        sheet.key["incomplete from here"] = cross
