"""The key beneath a picture: its classes and lines."""

from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sweep.plotting.style import plain

Key = dict[str, Any]  # from the words, as plain text, to the artist that shows them


def class_key(colours: Mapping[str, str], alpha: float = 1.0) -> Key:
    return {name: Patch(facecolor=colour, alpha=alpha, linewidth=0) for name, colour in colours.items()}


def line(**style: Any) -> Line2D:
    return Line2D([], [], **style)


def draw_key(figure: Figure, key: Key) -> None:
    """In as many columns as fit. The figure grows to make room, so the panels keep their size."""
    if not key:
        return
    labels = [plain(words, 62) for words in key]
    longest = max(len(row) for label in labels for row in label.splitlines())
    most = max(1, int(figure.get_figwidth() / (0.062 * longest + 0.55)))
    rows = -(-len(labels) // most)
    legend = figure.legend(list(key.values()), labels, loc="outside lower center", ncols=-(-len(labels) // rows))
    figure.set_figheight(figure.get_figheight() + legend.get_window_extent().height / figure.dpi)
