"""Short labels beside points, placed clear of the curves and of each other."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from sweep.plotting.style import INK

_DIRECTIONS = ((1, 1), (-1, 1), (1, -1), (-1, -1), (0, 1), (0, -1), (1, 0), (-1, 0))
_DISTANCES = (3.0, 6.0, 12.0, 20.0, 30.0)  # points; from the third on, a thin line leads to the label
_MARGIN = 1.2  # points that stay free around a label
_SAME_SPOT = 5.0  # points within which one label serves all its like
_MOST_TAGS = 60


@dataclass(frozen=True)
class Tag:
    text: str
    x: float
    y: float
    boxed: bool = False  # in a white disc, and on the point itself if there is room


def place_tags(axes: Axes, tags: Sequence[Tag]) -> None:
    """Call once the limits and the layout are final. A tag that would cover another is left out."""
    point = axes.figure.dpi / 72
    inked, frame = _inked(axes, point), axes.bbox
    taken: list[Bbox] = []
    done: list[tuple[str, np.ndarray]] = []
    for tag in tags:
        spot = axes.transData.transform((tag.x, tag.y))
        repeated = any(text == tag.text and np.hypot(*(spot - at)) < _SAME_SPOT * point for text, at in done)
        if repeated or not frame.padded(1).contains(*spot) or (len(done) >= _MOST_TAGS and not tag.boxed):
            continue
        probe = axes.text(0, 0, tag.text, size="small")
        half = np.divide(probe.get_window_extent().size, 2) + _MARGIN * point
        probe.remove()
        if tag.boxed:
            half = np.full(2, 1.1 * half.max())
        choices = [(0.0, np.zeros(2))] if tag.boxed else []
        for distance in _DISTANCES[2:] if tag.boxed else _DISTANCES:
            choices += [(distance, np.multiply(way, half + distance * point / np.hypot(*way))) for way in _DIRECTIONS]
        near = inked[(np.abs(inked - spot) < 2 * half + _DISTANCES[-1] * point).all(axis=1)]
        costs = []
        for distance, offset in choices:
            box = Bbox([spot + offset - half, spot + offset + half])
            blocked = box.count_overlaps(taken) or not all(frame.contains(*corner) for corner in box.get_points())
            costs.append(np.inf if blocked else 10 * box.count_contains(near) + distance)
        if np.isfinite(min(costs)) or tag.boxed:
            distance, offset = choices[int(np.argmin(costs))]
            _write(axes, tag, offset / point, led=distance >= _DISTANCES[2])
            taken.append(Bbox([spot + offset - half, spot + offset + half]))
            done.append((tag.text, spot))


def _write(axes: Axes, tag: Tag, offset: np.ndarray, *, led: bool) -> None:
    leader = {"arrowstyle": "-", "linewidth": 0.5, "color": INK, "shrinkA": 0, "shrinkB": 0 if tag.boxed else 2.5}
    # A white ground, not an outline, which would turn the text into paths in SVG and PDF.
    ground = {"boxstyle": "round,pad=0.08", "facecolor": "white", "linewidth": 0}
    disc = {"boxstyle": "circle,pad=0.18", "facecolor": "white", "edgecolor": INK, "linewidth": 0.5}
    axes.annotate(
        tag.text,
        (tag.x, tag.y),
        tuple(offset),
        textcoords="offset points",
        ha="center",
        va="center",
        size="small",
        color=INK,
        zorder=6,
        in_layout=False,
        bbox=disc if tag.boxed else ground,
        arrowprops=leader if led else None,
    )


def _inked(axes: Axes, spacing: float) -> np.ndarray:
    """Pixels on the lines and markers, about `spacing` apart."""
    found = [np.empty((0, 2))]
    reach = axes.bbox.padded(10 * axes.bbox.width)
    for line in axes.lines:
        pixels = line.get_transform().transform(np.asarray(line.get_xydata(), dtype=float).reshape(-1, 2))
        pixels = np.clip(pixels, reach.min, reach.max)
        for piece in np.split(pixels, np.flatnonzero(np.isnan(pixels).any(axis=1))):
            piece = piece[~np.isnan(piece).any(axis=1)]
            if line.get_linestyle() == "None":
                corners = 2 * spacing * np.array(_DIRECTIONS)
                found.append((piece[:, None] + corners).reshape(-1, 2))
            elif len(piece) > 1:
                along = np.r_[0, np.cumsum(np.hypot(*np.diff(piece, axis=0).T))]
                even = np.linspace(0, along[-1], int(min(along[-1] / spacing, 20_000)) + 2)
                found.append(np.column_stack([np.interp(even, along, column) for column in piece.T]))
    return np.concatenate(found)
