"""The sheet that a picture is drawn on: a new figure, or the user's own axes.

A drawing is a function `draw(sheet, result, quantity)`. It asks the sheet for panels, draws on them, and leaves its
heading and its key with the sheet, which then applies what the user asked for: size, limits, scales and words.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colors, rcParams, ticker
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpec
from matplotlib.lines import Line2D

from sweep.errors import InputError, near_miss, warn
from sweep.plotting.figure import new_figure, save, styled
from sweep.plotting.legend import Key, draw_key, draw_key_inside, letters_in
from sweep.plotting.options import PlotOptions
from sweep.plotting.style import INK, SEQUENTIAL, is_users, lightness
from sweep.plotting.tags import Tag, place_tags
from sweep.plotting.text import describe, plain, symbol

if TYPE_CHECKING:
    from sweep.model.model import Model

_PAGE_HEIGHT = 8.4  # inches that panels may take of a journal's page
_LEAST_SHRINKING = 0.66  # of its usual width, below which a panel rather moves to the next row
_LOG_REACH = 1e-4  # of its upper end: how far down an axis that began at zero goes, once it is logarithmic
_LEAST_HEIGHT = 1.4  # inches; a panel's labels do not shrink with it


class Sheet:
    def __init__(self, figure: Figure, options: PlotOptions, given: Sequence[Axes] = ()) -> None:
        self.figure, self.options, self._given = figure, options, list(given)
        self.room = len(given) or None  # on the user's axes, how many panels there is room for
        self.flat = bool(given) and given[0].name != "3d"  # the user's axes leave no third dimension
        self.heading = ""  # above the picture, unless the user gives a title
        self.key: Key = {}
        self.axes: list[Axes] = []  # those that the user's limits and scales apply to
        self.columns = 1
        self.panel_size = (1.0, 1.0)  # inches
        self._tags: dict[Axes, list[Tag]] = {}
        self._nameable: set[str] = set()
        self._coloured = False

    def panels(
        self, count: int, columns: int, size: tuple[float, float], *, solid: Collection[int] = (), share_x: bool = False
    ) -> list[Any]:
        """Axes in reading order, of `size` inches with their labels. Those numbered in `solid` have three dimensions.

        Where the user sets the width, there may be fewer columns.
        """
        if self.room:
            return self._users_panels(count, solid)
        width, height = size
        if stated := self.stated_size[0]:
            most = columns if self.stated_size[1] else count

            def shrunk(columns: int) -> float:
                return max(height * min(stated / columns / width, 1.3), min(height, _LEAST_HEIGHT))

            columns = max(1, min(columns, int(stated / (_LEAST_SHRINKING * width))))
            tallest = 1.25 * (self.stated_size[1] or _PAGE_HEIGHT / 1.25)
            while columns < most and -(-count // columns) * shrunk(columns) > tallest:
                columns += 1
            width, height = stated / columns, shrunk(columns)
        rows = -(-count // columns)
        grid = self.grid(rows, columns, (columns * width, rows * height + 0.35 * share_x))
        for place in range(count):
            shared = self.axes[0] if share_x and place else None
            projection = "3d" if place in solid else None
            self.axes.append(self.figure.add_subplot(grid[place], projection=projection, sharex=shared))
            if share_x and place < count - columns:
                self.axes[-1].tick_params(labelbottom=False)
        return list(self.axes)

    def grid(self, rows: int, columns: int, size: tuple[float, float], **spacing: Any) -> GridSpec:
        """For a layout of the drawing's own, when there is no `room`. `size` is in inches, for the whole of it."""
        width, height = self.stated_size
        width = width or size[0]
        self.figure.set_size_inches(width, height or size[1] * min(1.0, width / size[0]) ** 0.5)
        self.columns = columns
        self.panel_size = (width / columns, self.figure.get_figheight() / rows)
        return self.figure.add_gridspec(rows, columns, **spacing)

    def split(self, axes: Axes, count: int) -> list[Axes]:
        """Replace one of the sheet's own panels by strips that share its x axis."""
        grid = axes.get_subplotspec().subgridspec(count, 1)  # type: ignore[union-attr]
        self.axes.remove(axes)
        axes.remove()
        strips = list(np.ravel(grid.subplots(sharex=True)))  # type: ignore[arg-type]
        self.axes += strips
        return strips

    @property
    def stated_size(self) -> tuple[float | None, float | None]:
        """The width and height in inches that the user asked for."""
        if self.options.width is None and is_users("figure.figsize"):
            return tuple(rcParams["figure.figsize"])
        return self.options.width, self.options.height

    def _users_panels(self, count: int, solid: Collection[int]) -> list[Any]:
        if count > len(self._given):
            raise InputError(f"This picture has {count} panels. Give `ax` that many axes, or choose one quantity.")
        self.axes, self.columns = self._given[:count], count
        for place, axes in enumerate(self.axes):
            if (place in solid) != (axes.name == "3d"):
                needed = 'axes made with projection="3d"' if place in solid else "flat axes"
                raise InputError(f"This picture needs {needed}.")
        width, height = np.divide(self.axes[0].bbox.size, self.figure.dpi)
        self.panel_size = (width + 0.6, height + 0.5)
        return list(self.axes)

    @property
    def letters(self) -> int:
        """How many letters fit across a panel."""
        return letters_in(self.panel_size[0] - 0.55)

    @property
    def letters_up(self) -> int:
        return letters_in(max(self.panel_size[1] - 0.4, 0.75 * self.panel_size[1]))

    @property
    def ticks_across(self) -> int:
        return int(np.clip(self.letters // 7, 3, 9))

    def words(self, usual: str, *names: str) -> str:
        """The user's label for the first of `names` that has one, and otherwise `usual`. Pass it through `plain`."""
        self._nameable.update(names)
        return next((self.options.labels[name] for name in names if name in self.options.labels), usual)

    def label(self, axes: Any, direction: str, model: Model, name: str, prefix: str = "", share: float = 1) -> None:
        """Name the "x", "y" or "z" axis after a parameter, state or observable. `prefix` is such as "initial ".

        `share` is the part of a panel that the axis spans.
        """
        letters = int(share * (self.letters if direction == "x" and axes.name != "3d" else self.letters_up))
        usual = prefix + describe(model, name)
        if "…" in plain(usual, letters, 2):  # the name matters more than half of its label
            usual = prefix + symbol(name)
        text = self.words(usual, name)
        axes.set(**{f"{direction}label": plain(text, letters, 2 if text == usual else 9)})

    def colouring(self, norm: Any, usual: str, values: np.ndarray) -> tuple[ScalarMappable, str]:
        """The colour scale as the user wants it, and which ends of its bar have `values` beyond them."""
        options, self._coloured = self.options, True
        finite = values[np.isfinite(values)]
        low, high = options.clim or (None, None)
        if "c" in options.log:
            if not (positive := finite[finite > 0]).size:
                raise InputError("--log c needs positive values, and a panel has none. Choose a quantity.")
            low, high = low or positive.min(), high or positive.max()
            norm, usual = colors.LogNorm(low, high if high != low else 10 * low), SEQUENTIAL
        elif options.clim:
            low, high = norm.vmin if low is None else low, norm.vmax if high is None else high
            two_sided = usual != SEQUENTIAL and low < 0 < high
            norm = colors.TwoSlopeNorm(0, low, high) if two_sided else colors.Normalize(low, high)
            usual = usual if two_sided else SEQUENTIAL
        if norm.vmin >= norm.vmax:
            raise InputError(f"--clim leaves no values to show: they run from {finite.min():g} to {finite.max():g}.")
        beyond = int((finite < norm.vmin).any()) + 2 * int((finite > norm.vmax).any())
        chosen = options.cmap or (rcParams["image.cmap"] if usual == SEQUENTIAL else usual)
        return ScalarMappable(norm, chosen), ("neither", "min", "max", "both")[beyond]

    def tag(self, axes: Axes, text: str, x: float, y: float, *, boxed: bool = False) -> None:
        """Write a few letters beside a point, clear of every curve, once the picture is complete."""
        self._tags.setdefault(axes, []).append(Tag(text, x, y, boxed))

    def finish(self, names: Collection[str]) -> None:
        """Apply the options. `names` may be given labels without harm, though this picture may not show them."""
        options, figure = self.options, self.figure
        for axes in self.axes:
            if not self.room and axes.name != "3d" and type(axes.xaxis.get_major_locator()) is ticker.AutoLocator:
                axes.locator_params("x", nbins=self.ticks_across)  # Matplotlib's own count lets long numbers touch
            _scale(axes, "x", options.xlim, "x" in options.log)
            _scale(axes, "y", options.ylim, "y" in options.log)
        key = {self.words(words, words): artist for words, artist in self.key.items()}
        for name in options.labels.keys() - self._nameable - set(names):
            raise InputError(f"The picture has no '{name}' to label.{near_miss(name, sorted(self._nameable))}")
        if (options.clim or options.cmap or "c" in options.log) and not self._coloured:
            warn("This picture has no colour bar, so --clim, --cmap and --log c change nothing.")
        key = {words: artist for words, artist in key.items() if words and options.key}
        _show_on_dark(self.axes, key)
        if self.room:
            if options.title is not None:
                self.axes[0].set_title("", loc="left")
                self.axes[0].set_title(plain(options.title))
            if key:
                draw_key_inside(self.axes[0], key)
        else:
            added = draw_key(figure, key) if key else 0.0
            if heading := self.heading if options.title is None else options.title:
                letters = letters_in(figure.get_figwidth() - 0.2, rcParams["figure.titlesize"])
                written = figure.suptitle(plain(heading, letters, 3 if options.title is None else 9))
                added += written.get_window_extent().height / figure.dpi + 0.1
            if not self.stated_size[1]:  # the figure grows, so the panels keep their size
                figure.set_figheight(figure.get_figheight() + added)
        if self._tags and (layout := figure.get_layout_engine()):
            layout.execute(figure)
        for axes, tags in self._tags.items():
            place_tags(axes, tags)


def tidy_solid(axes: Any) -> None:
    """Constrained layout does not see the labels of three-dimensional axes, so leave room for them."""
    axes.set_box_aspect(None, zoom=0.84)
    axes.locator_params(nbins=4)
    axes.tick_params(pad=-2)
    for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
        axis.labelpad = -3
        axis.label.set_size("small")


def _is_dark(colour: Any) -> bool:
    return colors.to_rgba(colour)[3] > 0 and lightness(colors.to_hex(colour)) < 40


def _show_on_dark(panels: Sequence[Axes], key: Key) -> None:
    """With a dark style, black lines take the colour of the text. Those on a map or a region stay black."""
    dark = [axes for axes in panels if _is_dark(axes.get_facecolor())]
    lines = [each for axes in dark if not axes.patches for each in axes.lines if not each.get_path_effects()]
    for each in [*lines, *(each for each in key.values() if dark and isinstance(each, Line2D))]:
        if each.get_color() == INK:
            each.set_color(rcParams["text.color"])
        if each.get_gapcolor() is not None:
            each.set_gapcolor(dark[0].get_facecolor())


def _scale(axes: Any, direction: str, limits: tuple[float | None, float | None] | None, log: bool) -> None:
    axis, limit = getattr(axes, f"{direction}axis"), getattr(axes, f"set_{direction}lim")
    if log and axis.get_scale() != "log":
        low, high = axis.get_view_interval()
        least = axis.get_minpos()
        if high <= 0 or (low <= 0 and not np.isfinite(least)):
            raise InputError(f"--log {direction} needs positive values, and a panel has none along that axis.")
        automatic = getattr(axes, f"get_autoscale{direction}_on")()
        if not automatic:
            limit(low if low > 0 else max(least, _LOG_REACH * high), high)
        axes.set(**{f"{direction}scale": "log"})
    if limits:
        limit(*limits)
    if log:
        low, high = sorted(axis.get_view_interval())
        tick_a_short_log_axis(axis, high / low)


def tick_a_short_log_axis(axis: Any, span: float) -> None:
    """`span` is the ratio of its ends. Below 100 there are too few powers of ten to read it by."""
    if span < 100:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)) if span >= 8 else ticker.MaxNLocator(4))
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(ticker.NullFormatter())


Drawing = Callable[[Sheet, Any, str | None], None]


def draw(
    drawing: Drawing,
    result: Any,
    quantity: str | None,
    ax: Any,
    path: Path | None,
    options: PlotOptions,
    *,
    shown: bool,
) -> Figure:
    """Run a drawing on a new figure or on `ax`, and write it to any `path`. A figure that is `shown` joins pyplot."""
    given = [] if ax is None else list(np.ravel(np.array(ax, dtype=object)))
    if ax is not None and not (given and all(isinstance(each, Axes) for each in given)):
        raise InputError(f"`ax` takes Matplotlib axes, or a list of them, not {type(ax).__name__}.")
    if given and options.width is not None:
        raise InputError("`size` is for a new figure. With `ax`, the size is that of your own figure.")
    figure = given[0].figure.figure if given else new_figure(options, on_screen=shown)
    sheet, model = Sheet(figure, options, given), getattr(result, "model", None)
    try:
        with styled(options):
            drawing(sheet, result, quantity)
            sheet.finish([*model.input_names, *model.auxiliaries] if model else ())
    except BaseException:
        if not given and figure.canvas.manager is not None:
            sys.modules["matplotlib.pyplot"].close(figure)
        raise
    if path is not None:
        save(figure, path, options)
    return figure
