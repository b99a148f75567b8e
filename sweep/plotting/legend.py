"""The key beneath a picture of scans: classes, lines, and points with no result."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sweep.plotting.maps import FAILED_MARK, UNFINISHED
from sweep.plotting.style import plain
from sweep.plotting.view import View

Key = dict[str, Any]  # from the words, as plain text, to the artist that shows them


def class_key(colours: Mapping[str, str], alpha: float = 1.0) -> Key:
    return {name: Patch(facecolor=colour, alpha=alpha, linewidth=0) for name, colour in colours.items()}


def line(**style: Any) -> Line2D:
    return Line2D([], [], **style)


def gap_key(views: Iterable[View]) -> Key:
    counts: Counter[str] = Counter()
    for view in views:
        counts.update(view.gaps.counts)
    key: Key = {}
    if unfinished := counts.pop("not_computed", 0):
        key[f"not computed yet ({unfinished:,})"] = Patch(facecolor=UNFINISHED, linewidth=0)
    if counts:
        causes = ", ".join(f"{cause.replace('_', ' ')} ({count:,})" for cause, count in counts.most_common())
        key[f"failed: {causes}"] = line(linestyle="", **FAILED_MARK)
    return key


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
