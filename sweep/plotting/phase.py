"""The marks that all pictures of phase space share."""

from typing import Any

import numpy as np

from sweep.plotting.legend import line
from sweep.plotting.sheet import Sheet
from sweep.plotting.style import DASH_DOTTED, DOTTED, GREY, INK, ORANGE, PURPLE, thickness
from sweep.plotting.text import symbol

# Black is stable and white unstable; a saddle is half of each. Nodes are square, and foci round.
_EQUILIBRIA: dict[str, dict[str, Any]] = {
    "stable node": {"marker": "s", "markerfacecolor": INK},
    "stable focus": {"marker": "o", "markerfacecolor": INK},
    "unstable node": {"marker": "s", "markerfacecolor": "white"},
    "unstable focus": {"marker": "o", "markerfacecolor": "white"},
    "saddle": {"marker": "D", "markerfacecolor": INK, "fillstyle": "left", "markerfacecoloralt": "white"},
    "saddle-focus": {"marker": "o", "markerfacecolor": INK, "fillstyle": "left", "markerfacecoloralt": "white"},
}
_ARROW_AT, _SHORTEST_WITH_ARROW = 0.3, 0.1  # spans of the picture
_NULLCLINES = ((ORANGE, DASH_DOTTED), (PURPLE, DOTTED))


def mark_equilibrium(sheet: Sheet, axes: Any, kind: str, place: np.ndarray, size: float = 5.5) -> None:
    """`kind` is a type, or else what is known of the stability."""
    style = _EQUILIBRIA.get(kind, {"marker": "^", "markerfacecolor": GREY})
    style = style | {"markersize": size * (0.9 if style["marker"] in "sD" else 1), "markeredgewidth": 0.8}
    (mark,) = axes.plot(*place[:, None], linestyle="", markeredgecolor=INK, zorder=6, in_layout=False, **style)
    sheet.key[kind if kind in _EQUILIBRIA else f"{kind} equilibrium"] = mark


def draw_nullcline(sheet: Sheet, axes: Any, number: int, state: str, piece: np.ndarray) -> None:
    """`number` is 0 for the first variable, and 1 for the second. `piece` is (point, axis)."""
    colour, dashes = _NULLCLINES[number]
    style: dict[str, Any] = {"color": colour, "linestyle": dashes, "linewidth": thickness(0.85)}
    axes.plot(*piece.T, zorder=1.5, **style)
    sheet.key[f"{symbol(state)}′ = 0"] = line(**style)


def draw_arrow(
    axes: Any, curve: np.ndarray, span: np.ndarray, colour: str, *, from_end: bool = False, size: float = 8
) -> None:
    """The direction of travel on a flat `curve` (point, axis), a short way from its start or its end."""
    travelled = np.nancumsum(np.hypot(*(np.diff(curve, axis=0) / span).T))
    if len(travelled) and travelled[-1] > _SHORTEST_WITH_ARROW:
        way = min(_ARROW_AT, travelled[-1] / 2)
        at = int(np.searchsorted(travelled, travelled[-1] - way if from_end else way))
        style = {"arrowstyle": "-|>", "color": colour, "lw": 0.5, "shrinkA": 0, "shrinkB": 0, "mutation_scale": size}
        axes.annotate("", curve[at + 1], curve[at], arrowprops=style, zorder=4, in_layout=False)
