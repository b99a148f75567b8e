"""The figures of a sensitivity study: heatmaps of parameters by outputs, bars for one output, and indices in time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from sweep.errors import InputError, near_miss
from sweep.measures.registry import declared
from sweep.plotting.legend import draw_key
from sweep.plotting.style import BLUE, DIVERGING, GREY, INK, ORANGE, SEQUENTIAL, describe, line_style, picture, plain
from sweep.sensitivities.result import CONFIDENCE, TITLES, Sensitivity, elasticity_tables
from sweep.sensitivities.storage import read_sensitivity

_CELL_WIDTH, _CELL_HEIGHT = 0.62, 0.27  # inches
_MOST_NUMBERS = 1500  # cells that are worth writing in
_MOST_LINES = 12
_SHOWN = {"sobol": ("first_order", "total_order"), "morris": ("mu_star", "sigma"), "prcc": ("prcc",)}


@dataclass(frozen=True)
class _Heatmap:
    title: str
    columns: Sequence[str]
    colours: np.ndarray  # (column, parameter); NaN is left grey
    words: np.ndarray


def redraw_sensitivity(source: Path, path: Path, quantity: str | None) -> None:
    draw_sensitivity(read_sensitivity(source), path, quantity)


def draw_sensitivity(result: Sensitivity, path: Path, quantity: str | None = None) -> None:
    """`quantity` is an output, for its bars, or "indices" for the heatmaps of a study that also has times."""
    known = [*result.outputs, "indices"]
    if quantity is not None and quantity not in known:
        raise InputError(f"This study has no output '{quantity}' to draw.{near_miss(quantity, known)}")
    with picture(path) as figure:
        if quantity in result.outputs:
            _draw_bars(figure, result, result.outputs.index(quantity))
        elif result.times and quantity is None:
            _draw_history(figure, result)
        else:
            _draw_heatmaps(figure, result)
        figure.suptitle(plain(_heading(result), int(12 * figure.get_figwidth())))


def _heading(result: Sensitivity) -> str:
    model = result.model
    defaults = dict(zip(model.input_names, model.defaults, strict=True))
    changed = [f"{name}\xa0=\xa0{value:g}" for name, value in result.fixed.items() if value != defaults[name]]
    text = ", ".join([model.name, *changed])
    if sampling := result.sampling:
        text += f": {result.measure.replace('final', 'final state')}, {sampling.runs:,} runs"
        text += f", of which {sampling.failed:,} failed" if sampling.failed else ""
    return text


def _label(result: Sensitivity, name: str, width: int) -> str:
    """The name, after as much of its label as fits."""
    label = result.model.label(name)
    if name in result.model.states:
        label = f"initial {label}" if label != name else "initial value"
    return plain(name) if label == name else f"{plain(label, width, lines=1)}, {plain(name)}"


def _column(result: Sensitivity, name: str) -> str:
    text = name.replace("amplitude:", "amplitude of ").replace("growth_rate", "growth rate")
    if name in result.model.states:
        label = result.model.label(name)
        text = ("mean " if declared(result.measure).roles.states == "mean" else "") + (
            describe(result.model, name) if len(label) < 22 else name
        )
    if name == "growth_rate" and result.sampling is None and result.values[result.outputs.index(name)] < 0:
        text += " (negative)"  # so a positive elasticity means faster decay
    if result.sampling and result.sampling.used[name] < result.sampling.samples:
        text += f" (n\xa0=\xa0{result.sampling.used[name]})"
    return text


def _figures(values: np.ndarray, form: str) -> np.ndarray:
    words = np.char.mod(form, values)
    return np.char.replace(np.where(words == "-0.00", "0.00", words), "-", "−")


def _local_heatmaps(result: Sensitivity) -> tuple[list[_Heatmap], ScalarMappable, str]:
    maps = []
    for table in elasticity_tables(result):
        words = np.where(
            np.abs(table.elasticity) < 100, _figures(table.elasticity, "%.2f"), _figures(table.elasticity, "%.3g")
        )
        words = np.where(
            table.plain, "[" + _figures(table.derivative, "%.2g") + "]", np.where(table.elasticity == 0, "0", words)
        )
        colours = np.where(table.plain, np.nan, table.elasticity)
        columns = [_column(result, name) for name in table.outputs]
        maps.append(_Heatmap(table.subject, columns, colours, np.where(np.isnan(table.derivative), "–", words)))
    # Beside a threshold one column is huge. The scale follows the typical column, and the numbers tell the rest.
    largest = np.concatenate([np.nan_to_num(np.abs(each.colours)).max(axis=1) for each in maps])
    limit = min(largest.max(), 2 * np.median(largest[largest > 0])) if largest.any() else 1.0
    return maps, ScalarMappable(Normalize(-limit, limit), DIVERGING), "elasticity, (p/y)\xa0dy/dp"


def _global_heatmaps(result: Sensitivity) -> tuple[list[_Heatmap], ScalarMappable, str]:
    columns = [_column(result, name) for name in result.outputs]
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


def _draw_heatmaps(figure: Figure, result: Sensitivity) -> None:
    maps, colouring, unit = (_global_heatmaps if result.sampling else _local_heatmaps)(result)
    rows = len(result.parameters)
    written = sum(each.colours.size for each in maps) <= _MOST_NUMBERS
    widths = [max(1.3, len(each.columns) * (_CELL_WIDTH if written else 0.2)) for each in maps]
    height = max(rows * (_CELL_HEIGHT if written else 0.16), 1.3)
    labels = [_label(result, name, 34) for name in result.parameters]
    regimes = result.sampling.regimes if result.sampling else {}
    below = [0.22 * min(len(regimes), 9)] if regimes else []
    margin = 0.062 * max(map(len, [*labels, *(name[:40] for name in regimes)]))
    figure.set_size_inches(sum(widths) + margin + 1.4, height + 1.7 + sum(below) + 0.6 * len(below))
    grid = figure.add_gridspec(1 + len(below), len(maps), width_ratios=widths, height_ratios=[height, *below])
    panels = [figure.add_subplot(grid[0, place]) for place in range(len(maps))]
    for axes, each, width in zip(panels, maps, widths, strict=True):
        _draw_heatmap(axes, each, colouring, written=written)
        axes.set_title(plain(each.title, int(14 * width)))
        axes.set_yticks(range(rows), labels if axes is panels[0] else [""] * rows)
    every = np.concatenate([each.colours.ravel() for each in maps])
    low, high = colouring.get_clim()
    beyond = int((every < low).any() and low < 0) + 2 * int((every > 1.02 * high).any())
    extend = ("neither", "min", "max", "both")[beyond]
    figure.colorbar(
        colouring, ax=panels, label=plain(unit, int(14 * height)), extend=extend, pad=0.02, aspect=7 * height
    )
    if regimes:
        _draw_shares(figure.add_subplot(grid[1, :]), dict(regimes))
    elif result.sampling is None and np.isnan(every).any():
        marks = {words[0] for each in maps for words in each.words.flat}
        meanings = {"[": "[ ]: the plain derivative dy/dp, as p or y is zero.", "–": "–: no derivative."}
        footnote = "   ".join(meaning for mark, meaning in meanings.items() if mark in marks)
        figure.supxlabel(footnote if written else "Grey: no elasticity.", fontsize=8)


def _draw_heatmap(axes: Axes, heatmap: _Heatmap, colouring: ScalarMappable, *, written: bool) -> None:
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
            fontsize=7.5 if len(words) < 9 else 6,
            color=ink,
            in_layout=False,
        )
    slanted = max(map(len, heatmap.columns)) > (8 if written else 1)
    style: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
    axes.set_xticks(range(columns), [plain(name, 34, lines=1) for name in heatmap.columns], **style)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def _draw_shares(axes: Axes, regimes: dict[str, float]) -> None:
    names, shares = list(regimes), list(regimes.values())
    if len(names) > 9:
        names, shares = [*names[:8], f"{len(names) - 8} others"], [*shares[:8], sum(shares[8:])]
    bars = axes.barh(range(len(names)), shares, color=GREY)
    axes.bar_label(bars, [f"{100 * share:.3g}%" for share in shares], padding=3, fontsize=8)
    axes.set_yticks(range(len(names)), [plain(name, 40, lines=1) for name in names])
    axes.set(xlim=(0, 1.15), xticks=[], ylim=(len(names) - 0.5, -0.5), title="Share of the box")
    axes.spines[["top", "right", "bottom"]].set_visible(False)


def _draw_bars(figure: Figure, result: Sensitivity, output: int) -> None:
    """The parameters in order of their effect on one output."""
    indices = _SHOWN.get(result.method, ("elasticity",))
    if result.method == "elasticity" and result.values[output] == 0:
        indices = ("derivative",)
    order = np.argsort(-np.abs(np.nan_to_num(result[indices[-1] if result.method == "sobol" else indices[0]][output])))
    figure.set_size_inches(6.4, 1.4 + 0.16 * (1 + len(indices)) * len(order) * 0.75)
    axes, thickness = figure.subplots(), 0.8 / len(indices)
    key = {}
    for place, (index, colour) in enumerate(zip(indices, (BLUE, ORANGE), strict=False)):
        values = result[index][output, order]
        errors = np.abs(result.intervals[index][output, order].T - values) if index in result.intervals else None
        y = np.arange(len(order)) - 0.4 + (place + 0.5) * thickness
        bars = axes.barh(y, values, thickness, xerr=errors, color=colour, error_kw={"elinewidth": 0.8, "capsize": 1.5})
        key[TITLES.get(index, "Plain derivative, as the output is zero")] = bars
    axes.axvline(0, color=INK, linewidth=0.7)
    axes.set_yticks(range(len(order)), [_label(result, result.parameters[at], 34) for at in order])
    axes.set_ylim(len(order) - 0.4, -0.6)
    intervals = f" ({CONFIDENCE:.0%} intervals)" if result.sampling else ""
    axes.set_xlabel(plain(f"effect on {_column(result, result.outputs[output])}{intervals}", 60))
    draw_key(figure, key)


def _draw_history(figure: Figure, result: Sensitivity) -> None:
    """A panel for each state and index, with a line and its interval for each parameter that matters most."""
    panels = [(state, index) for state in range(len(result.model.states)) for index in result.history_intervals]
    per_state = len(result.history_intervals)
    columns = per_state * max(1, round(math.sqrt(len(panels) / 1.5) / per_state))
    rows = -(-len(panels) // columns)
    figure.set_size_inches(max(6.4, 3.7 * columns), 2.1 * rows + 0.6)
    sizes = np.abs(result.history[panels[-1][1]]).max(axis=0)
    weight = (sizes / np.maximum(sizes.max(axis=1, keepdims=True), np.finfo(float).tiny)).max(axis=0)
    shown = np.sort(np.argsort(-weight, kind="stable")[:_MOST_LINES])
    key = {}
    for place, (state, index) in enumerate(panels):
        axes = figure.add_subplot(rows, columns, place + 1)
        for number, at in enumerate(shown):
            style, name = line_style(number), result.parameters[at]
            low, high = result.history_intervals[index][:, state, at].T
            axes.fill_between(result.times, low, high, color=style["color"], alpha=0.2, linewidth=0)
            words = _label(result, name, 34).replace(r"\$", "$")  # the key makes it plain again
            key[words] = axes.plot(result.times, result.history[index][:, state, at], **style)[0]
        axes.axhline(0, color=GREY, linewidth=0.6, zorder=0)
        axes.set_title(plain(result.model.label(result.model.states[state]), 44, lines=1), loc="left")
        axes.set(xlim=(0, result.times[-1]), ylabel=plain(TITLES[index], 24))
        if place >= len(panels) - columns:
            axes.set_xlabel("time")
    if left_out := len(result.parameters) - len(shown):
        key[f"{left_out} weaker not shown"] = axes.plot([], [], linestyle="")[0]
    draw_key(figure, key)
