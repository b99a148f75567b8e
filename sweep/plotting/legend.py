"""The key of a picture: its classes and lines."""

from collections.abc import Mapping
from typing import Any

from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sweep.plotting.categories import hatches
from sweep.plotting.style import INK, lightness, tint
from sweep.plotting.text import plain

Key = dict[str, Any]  # from the words, as plain text, to the artist that shows them

LETTER_WIDTH = 0.56  # of the font's size, on average
_HANDLE = 2.4  # font sizes: long enough to show a dash pattern


def letters_in(inches: float, size: str | float = "medium") -> int:
    return int(72 * inches / (LETTER_WIDTH * FontProperties(size=size).get_size_in_points()))


def hatch_colour(colour: str) -> str:
    return INK if lightness(colour) > 50 else "white"


def class_key(colours: Mapping[str, str], strength: float = 1.0) -> Key:
    """`strength` is below 1 for classes that tint a background."""
    patterns, key = hatches(colours), {}
    for name, colour in colours.items():
        face = tint(colour, strength)
        key[name] = Patch(facecolor=face, edgecolor=hatch_colour(face), hatch=patterns.get(name), linewidth=0)
    return key


def line(**style: Any) -> Line2D:
    return Line2D([], [], **style)


def draw_key(figure: Figure, key: Key) -> float:
    """Beneath the panels, in as many columns as fit. Returns its height in inches."""
    letters = letters_in(figure.get_figwidth(), rcParams["legend.fontsize"])
    crowded = len(key) > 8 and letters < 70  # one long entry must not force all the others into a single column
    labels = [plain(words, letters // 2 - 6 if crowded else min(62, letters - 7), lines=4) for words in key]
    for rows in range(1, len(labels) + 1):
        columns = -(-len(labels) // rows)
        if rows < len(labels) and columns * (min(map(len, labels)) + 5) > letters:
            continue
        place: Any = "outside lower center"
        legend = figure.legend(list(key.values()), labels, loc=place, ncols=columns, handlelength=_HANDLE)
        box = legend.get_window_extent()
        if box.width <= 0.98 * figure.bbox.width or columns == 1:
            break
        legend.remove()
    return box.height / figure.dpi + 0.1


def draw_key_inside(axes: Axes, key: Key) -> None:
    """For the user's own axes, around which there may be no room."""
    labels = [plain(words, 36) for words in key]
    axes.legend(list(key.values()), labels, loc="best", frameon=True, framealpha=1, handlelength=_HANDLE)
