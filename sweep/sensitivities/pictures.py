"""The figures of a sensitivity study: heatmaps of parameters by outputs, bars for one output, and indices in time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.font_manager import FontProperties

from sweep.errors import InputError, near_miss
from sweep.measures.registry import declared
from sweep.plotting.legend import LETTER_WIDTH, letters_in
from sweep.plotting.sheet import Sheet
from sweep.plotting.style import BLUE, DIVERGING, GREY, INK, ORANGE, SEQUENTIAL, line_style, tint
from sweep.plotting.text import changed_values, describe, plain, symbol, with_symbols
from sweep.sensitivities.result import CONFIDENCE, TITLES, Sensitivity, elasticity_tables, shares_title
from sweep.sensitivities.time_heatmaps import draw_time_heatmaps

_CELL_WIDTH, _CELL_HEIGHT = 0.62, 0.27  # inches
_MOST_NUMBERS = 1500  # cells that are worth writing in
_MOST_COLUMNS = 12  # with more outputs than this, and than parameters, the outputs run down the page
_MOST_LINES = 12
_SMALLEST_POINTS = 5
_OWN_WORDS = {"growth_rate": "growth rate", "crossing_time": "crossing time", "n_outcomes": "number of outcomes"}
_SHOWN = {"sobol": ("first_order", "total_order"), "morris": ("mu_star", "sigma"), "prcc": ("prcc",)}


@dataclass(frozen=True)
class _Heatmap:
    title: str
    columns: Sequence[str]
    colours: np.ndarray  # (column, row); NaN is left grey
    words: np.ndarray


def draw_sensitivity(sheet: Sheet, result: Sensitivity, quantity: str | None) -> None:
    """`quantity` is an output, for its bars, or "indices" or a list of outputs, for their heatmaps."""
    result, rest = result._narrowed(quantity)
    if rest != quantity:
        quantity = "indices"
    known = [*result.outputs, "indices"]
    if quantity is not None and quantity not in known:
        raise InputError(f"This study has no output '{quantity}' to draw.{near_miss(quantity, known)}")
    if quantity in result.outputs:
        _draw_bars(sheet, result, result.outputs.index(quantity))
    elif result.times and quantity is None and result.sampling is None:
        draw_time_heatmaps(sheet, result, [plain(_label(sheet, result, name, 0)) for name in result.parameters])
    elif result.times and quantity is None:
        _draw_history(sheet, result)
    else:
        _draw_heatmaps(sheet, result)
    sheet.heading = _heading(result)


def _heading(result: Sensitivity) -> str:
    text = ", ".join([result.model.name, *changed_values(result.model, result.fixed)])
    if sampling := result.sampling:
        text += f": {result.measure.replace('final', 'final state')}, {sampling.runs:,} runs"
        text += f", of which {sampling.failed:,} failed" if sampling.failed else ""
    return text


def _label(sheet: Sheet, result: Sensitivity, name: str, width: int) -> str:
    """The name, after its label if that fits in `width` letters. Pass it through `plain`."""
    model, initial = result.model, name in result.model.states
    usual = describe(model, name)
    if initial:
        usual = f"initial value, {usual}" if model.label(name) == name else f"initial {usual}"
    return sheet.words(usual if len(usual) <= width else symbol(name) + "(0)" * initial, name)


def _column(sheet: Sheet, result: Sensitivity, name: str) -> str:
    feature, colon, subject = name.partition(":")
    text = f"{feature.replace('_', ' ')} of {subject}" if colon else _OWN_WORDS.get(name, name)
    text = with_symbols(text, result.model)
    if name in result.model.states:
        label = result.model.label(name)
        text = ("mean " if declared(result.measure).roles.states == "mean" else "") + (
            describe(result.model, name) if len(label) < 22 else symbol(name)
        )
    if name == "growth_rate" and result.sampling is None and result.values[result.outputs.index(name)] < 0:
        text += " (negative)"  # so a positive elasticity means faster decay
    if result.sampling and result.sampling.used[name] < result.sampling.samples:
        text += f" (n\xa0=\xa0{result.sampling.used[name]})"
    return sheet.words(text, name)


def _figures(values: np.ndarray, form: str) -> np.ndarray:
    words = np.char.mod(form, values)
    return np.char.replace(np.where(words == "-0.00", "0.00", words), "-", "−")


def _local_heatmaps(sheet: Sheet, result: Sensitivity) -> tuple[list[_Heatmap], ScalarMappable, str]:
    maps = []
    for table in elasticity_tables(result):
        words = np.where(
            np.abs(table.elasticity) < 100, _figures(table.elasticity, "%.2f"), _figures(table.elasticity, "%.3g")
        )
        words = np.where(
            table.plain, "[" + _figures(table.derivative, "%.2g") + "]", np.where(table.elasticity == 0, "0", words)
        )
        colours = np.where(table.plain, np.nan, table.elasticity)
        columns = [_column(sheet, result, name) for name in table.outputs]
        maps.append(_Heatmap(table.subject, columns, colours, np.where(np.isnan(table.derivative), "–", words)))
    # Beside a threshold one column is huge. The scale follows the typical column, and the numbers tell the rest.
    largest = np.concatenate([np.nan_to_num(np.abs(each.colours)).max(axis=1) for each in maps])
    limit = min(largest.max(), 2 * np.median(largest[largest > 0])) if largest.any() else 1.0
    return maps, ScalarMappable(Normalize(-limit, limit), DIVERGING), "elasticity, (p/y)\xa0dy/dp"


def _global_heatmaps(sheet: Sheet, result: Sensitivity) -> tuple[list[_Heatmap], ScalarMappable, str]:
    columns = [_column(sheet, result, name) for name in result.outputs]
    form = "%.3g" if result.method == "morris" else "%.2f"
    maps = [
        _Heatmap(TITLES[name], columns, result[name], _figures(result[name], form)) for name in _SHOWN[result.method]
    ]
    if result.method == "prcc":
        marked = replace(maps[0], words=maps[0].words + np.where(result["p_value"] < 0.01, "*", ""))
        return [marked], ScalarMappable(Normalize(-1, 1), DIVERGING), "PRCC (* for p < 0.01)"
    unit = "share of the variance"
    if result.method == "morris":
        largest = np.maximum(result["mu_star"].max(axis=1, keepdims=True), np.finfo(float).tiny)
        maps, unit = [replace(each, colours=each.colours / largest) for each in maps], "relative to the largest mu*"
    return maps, ScalarMappable(Normalize(0, 1), SEQUENTIAL), unit


def _draw_heatmaps(sheet: Sheet, result: Sensitivity) -> None:
    maps, usual, unit = (_global_heatmaps if result.sampling else _local_heatmaps)(sheet, result)
    if sheet.room:
        maps = maps[-sheet.room :] if result.method == "sobol" else maps[: sheet.room]  # the total order says most
    outputs = maps[0].columns
    turned = len(outputs) > max(_MOST_COLUMNS, len(result.parameters)) and all(each.columns == outputs for each in maps)
    if turned:
        symbols = [_label(sheet, result, name, 0) for name in result.parameters]
        maps = [_Heatmap(each.title, symbols, each.colours.T, each.words.T) for each in maps]
    rows, cells = maps[0].colours.shape[1], sum(len(each.columns) for each in maps)
    written = rows * cells <= _MOST_NUMBERS
    widths = [max(1.3, len(each.columns) * (_CELL_WIDTH if written else 0.2)) for each in maps]
    height = max(rows * (_CELL_HEIGHT if written else 0.16), 1.3)
    stated = sheet.stated_size[0]
    cramped = bool(sheet.room or (stated and stated < sum(widths) + 2.5))
    if turned:
        labels = [plain(name, 34, lines=1) for name in outputs]
    else:
        labels = [plain(_label(sheet, result, name, 0 if cramped else 40)) for name in result.parameters]
    regimes = result.sampling.regimes if result.sampling and not sheet.room else {}
    if sheet.room:
        panels = sheet.panels(len(maps), len(maps), (0, 0))
        widths, height = [sheet.panel_size[0] - 1.0] * len(maps), sheet.panel_size[1] - 0.5
    else:
        below = [0.2 * min(len(regimes), 9)] if regimes else []
        margin = 0.062 * max(map(len, [*labels, *(name[:48] for name in regimes)]))
        size = (stated or sum(widths) + margin + 1.4, height + 1.4 + sum(below) + 0.5 * len(below))
        if cramped and len(maps) > 1 and _CELL_WIDTH * cells > 1.5 * (size[0] - 1):  # one above the other
            size = (size[0], size[1] + (height + 1.1) * (len(maps) - 1))
            grid = sheet.grid(len(maps) + len(below), 1, size, height_ratios=[height] * len(maps) + below)
            widths = [size[0] - 1.1] * len(maps)
        else:
            grid = sheet.grid(1 + len(below), len(maps), size, width_ratios=widths, height_ratios=[height, *below])
            widths = [width * min(1, (size[0] - 1.1) / sum(widths)) for width in widths]
        panels = [sheet.figure.add_subplot(grid[place]) for place in range(len(maps))]
    every = np.concatenate([each.colours.ravel() for each in maps])
    # An estimate may stray a little beyond what its index can be, and that deserves no arrow on the bar.
    within = np.where(np.abs(every) < 1.02, np.clip(every, *usual.get_clim()), every) if result.sampling else every
    colouring, extend = sheet.colouring(usual.norm, usual.cmap.name, within)
    for axes, each, width in zip(panels, maps, widths, strict=True):
        _draw_heatmap(axes, each, colouring, width / len(each.columns) if written else 0)
        axes.set_title(plain(each.title, letters_in(width + 0.2)))
        first = sheet.room or axes.get_subplotspec().is_first_col()
        axes.set_yticks(range(rows), labels if first else [""] * rows)
    bar_label = plain(unit, letters_in(height + 0.6))
    sheet.figure.colorbar(
        colouring,
        ax=panels,
        label=bar_label,
        extend=extend,
        pad=0.02,
        aspect=10 * height * (len(maps) if cramped else 1),
    )
    if regimes:
        _draw_shares(sheet.figure.add_subplot(grid[-1, :]), dict(regimes), shares_title(result), inside=cramped)
    elif result.sampling is None and np.isnan(every).any() and not sheet.room:
        marks = {words[0] for each in maps for words in each.words.flat}
        meanings = {"[": "[ ]: the plain derivative dy/dp, as p or y is zero.", "–": "–: no derivative."}
        footnote = ("\n" if cramped else "   ").join(meaning for mark, meaning in meanings.items() if mark in marks)
        sheet.figure.supxlabel(footnote if written else "Grey: no elasticity.", fontsize="small")


def _draw_heatmap(axes: Axes, heatmap: _Heatmap, colouring: ScalarMappable, cell: float) -> None:
    """Numbers are as large as fits in cells `cell` inches wide, and left out if that is too small to read."""
    usual = FontProperties(size="small").get_size_in_points()
    written = 72 * cell / (4 * LETTER_WIDTH) >= _SMALLEST_POINTS
    colours = colouring.to_rgba(np.nan_to_num(heatmap.colours.T))
    colours[np.isnan(heatmap.colours.T)] = (0.85, 0.85, 0.85, 1)
    rows, columns = colours.shape[:2]
    axes.pcolormesh(np.arange(columns + 1) - 0.5, np.arange(rows + 1) - 0.5, colours, edgecolors="white", linewidth=0.5)
    axes.invert_yaxis()
    for (column, row), words in np.ndenumerate(heatmap.words) if written else ():
        ink = INK if colours[row, column, :3] @ (0.3, 0.59, 0.11) > 0.52 else "white"
        axes.text(
            column,
            row,
            words,
            ha="center",
            va="center",
            fontsize=min(usual, 72 * cell / ((len(words) + 0.7) * LETTER_WIDTH)),
            color=ink,
            in_layout=False,
        )
    slanted = max(map(len, heatmap.columns)) > max(letters_in(cell, "small") - 1, 1)
    style: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
    axes.set_xticks(range(columns), [plain(name, 34, lines=1) for name in heatmap.columns], **style)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def _draw_shares(axes: Axes, regimes: dict[str, float], title: str, *, inside: bool) -> None:
    """Where there is no room to the left, the names go `inside`, over the bars."""
    names, shares = list(regimes), list(regimes.values())
    if len(names) > 9:
        names, shares = [*names[:8], f"{len(names) - 8} others"], [*shares[:8], sum(shares[8:])]
    bars = axes.barh(range(len(names)), shares, color=tint(GREY, 0.5))
    names, percents = [plain(name, 48, lines=1) for name in names], [f"{100 * share:.3g}%" for share in shares]
    if inside:
        for place, words in enumerate(zip(names, percents, strict=True)):
            axes.text(0.015, place, ": ".join(words), va="center", size="small", in_layout=False)
        axes.set_yticks([])
    else:
        axes.bar_label(bars, percents, padding=3, fontsize="small")
        axes.set_yticks(range(len(names)), names)
    axes.set(xlim=(0, 1.15), xticks=[], ylim=(len(names) - 0.5, -0.5), title=title)
    axes.spines[["top", "right", "bottom"]].set_visible(False)


def _draw_bars(sheet: Sheet, result: Sensitivity, output: int) -> None:
    """The parameters in order of their effect on one output."""
    indices = _SHOWN.get(result.method, ("elasticity",))
    if result.method == "elasticity" and result.values[output] == 0:
        indices = ("derivative",)
    order = np.argsort(-np.abs(np.nan_to_num(result[indices[-1] if result.method == "sobol" else indices[0]][output])))
    width = sheet.stated_size[0] or 6.4
    (axes,) = sheet.panels(1, 1, (width, 0.9 + 0.12 * (1 + len(indices)) * len(order)))
    thickness = 0.8 / len(indices)
    for place, (index, colour) in enumerate(zip(indices, (BLUE, ORANGE), strict=False)):
        values = result[index][output, order]
        errors = np.abs(result.intervals[index][output, order].T - values) if index in result.intervals else None
        y = np.arange(len(order)) - 0.4 + (place + 0.5) * thickness
        bars = axes.barh(y, values, thickness, xerr=errors, color=colour, error_kw={"elinewidth": 0.8, "capsize": 1.5})
        sheet.key[TITLES.get(index, "Plain derivative, as the output is zero")] = bars
    axes.axvline(0, color=INK, linewidth=0.7)
    room = sheet.letters // 2 if sheet.letters > 60 else 0  # for the parameters' labels
    axes.set_yticks(range(len(order)), [plain(_label(sheet, result, result.parameters[at], room)) for at in order])
    axes.set_ylim(len(order) - 0.4, -0.6)
    intervals = f" ({CONFIDENCE:.0%} intervals)" if result.sampling else ""
    axes.set_xlabel(
        plain(f"effect on {_column(sheet, result, result.outputs[output])}{intervals}", sheet.letters - room)
    )


def _draw_history(sheet: Sheet, result: Sensitivity) -> None:
    """A panel for each state and index, with a line and its interval for each parameter that matters most."""
    panels = [(state, index) for state in range(len(result.model.states)) for index in result.history_intervals]
    per_state = len(result.history_intervals)
    columns = per_state * max(1, round(math.sqrt(len(panels) / 1.5) / per_state))
    panels = panels[: sheet.room]
    grid = sheet.panels(len(panels), columns, (max(6.4 / columns, 3.7), 2.0), share_x=True)
    sizes = np.abs(result.history[panels[-1][1]]).max(axis=0)
    weight = (sizes / np.maximum(sizes.max(axis=1, keepdims=True), np.finfo(float).tiny)).max(axis=0)
    shown = np.sort(np.argsort(-weight, kind="stable")[:_MOST_LINES])
    for place, (axes, (state, index)) in enumerate(zip(grid, panels, strict=True)):
        for number, at in enumerate(shown):
            style, name = line_style(number), result.parameters[at]
            low, high = result.history_intervals[index][:, state, at].T
            axes.fill_between(result.times, low, high, color=tint(style["color"], 0.2), linewidth=0)
            (drawn,) = axes.plot(result.times, result.history[index][:, state, at], **style)
            sheet.key[_label(sheet, result, name, 40)] = drawn
        axes.axhline(0, color=GREY, linewidth=0.6, zorder=0)
        axes.set_title(plain(result.model.label(result.model.states[state]), sheet.letters, lines=1), loc="left")
        axes.set(xlim=(0, result.times[-1]), ylabel=plain(TITLES[index], sheet.letters_up))
        if place >= len(panels) - sheet.columns:
            axes.set_xlabel("time")
    if left_out := len(result.parameters) - len(shown):
        sheet.key[f"{left_out} weaker not shown"] = axes.plot([], [], linestyle="")[0]
