"""Level lines, as `--contour` asks for them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from sweep.errors import InputError, warn
from sweep.plotting.legend import line
from sweep.plotting.sheet import Sheet
from sweep.plotting.style import DASH_DOTTED, DASHED, DOTTED, INK, halo, thickness


@dataclass(frozen=True)
class Contour:
    words: str  # for the key
    values: np.ndarray  # (x, y)
    levels: tuple[float, ...]

    def warn_if_unseen(self) -> None:
        finite = self.values[np.isfinite(self.values)]
        if not any((finite > level).any() and (finite <= level).any() for level in self.levels):
            warn(f"The picture has no line for '{self.words}': that level is not crossed in it.")


def split_level(text: str) -> tuple[str, tuple[float, ...]]:
    """From "y = 1, 2", the formula and its levels. Two formulas give their difference, and the level zero."""
    left, _, right = (part.strip() for part in text.replace("==", "=").partition("="))
    if not (left and right) or "=" in right or left[-1] in "<>!":
        raise InputError(f'--contour takes an equation, as in "R0 = 1" or "y = 1, 2, 5", not \'{text}\'.')
    try:
        levels = sorted({float(number) for number in right.replace("−", "-").split(",")})
    except ValueError:
        return f"({left}) - ({right})", (0.0,)
    if not np.isfinite(levels).all():
        raise InputError(f"The levels of --contour must be finite numbers, not '{right}'.")
    return left, tuple(levels)


def level_style(number: int) -> dict[str, Any]:
    return {"color": INK, "linewidth": thickness(0.8), "linestyle": (DASHED, DOTTED, DASH_DOTTED)[number % 3]}


def draw_level(sheet: Sheet, axes: Axes, grid: tuple[np.ndarray, np.ndarray], contour: Contour, number: int) -> None:
    """Dark dashes on a white line, which show on any colour. Several levels are each written on their line."""
    values = np.ma.masked_invalid(contour.values.T)
    if min(values.shape) < 2 or not values.count():
        return
    style = level_style(number)
    lines = axes.contour(
        *grid, values, contour.levels, colors=INK, linewidths=style["linewidth"], linestyles=[style["linestyle"]]
    )
    lines.set(zorder=3.5, path_effects=halo(0.8))
    if len(contour.levels) > 1:
        for text in axes.clabel(lines, fontsize="small", fmt="%g", inline=False, zorder=3.6):
            text.set(rotation=0, path_effects=[])
            text.set_bbox({"boxstyle": "round,pad=0.1", "facecolor": "white", "linewidth": 0})
    if any(len(path) for path in lines.get_paths()):
        sheet.key[contour.words] = line(**style)
