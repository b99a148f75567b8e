"""A sensitivity study as tidy tables, as a LaTeX table, and in a few lines."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.plotting.text import latex, symbol, with_symbols
from sweep.result import choose_table, counted
from sweep.tables import Columns, columns_of, latex_number, latex_table

if TYPE_CHECKING:
    from sweep.sensitivities.result import Sensitivity

# The index that ranks the parameters, and those that a paper's table gives.
_RANKING = ("total_order", "mu_star", "prcc", "elasticity")
_HEADINGS = {
    "elasticity": "Elasticity",
    "first_order": "$S_i$",
    "total_order": "$S_{Ti}$",
    "mu_star": r"$\mu^*$",
    "sigma": r"$\sigma$",
    "prcc": "PRCC",
    "p_value": "$p$",
}


def summary(result: Sensitivity) -> list[str]:
    index = next(name for name in _RANKING if name in result.indices)
    runs = f", {counted(result.sampling.runs, 'run')}" if result.sampling else ""
    lines = [f"Sensitivity of {result.model.name} by {result.method}{runs}. The largest by {index}:"]
    for output, row in zip(result.outputs, result[index], strict=True):
        largest = [at for at in np.argsort(-np.abs(np.nan_to_num(row)), kind="stable")[:3] if np.isfinite(row[at])]
        lines.append(f"{output}: " + (", ".join(f"{result.parameters[at]} {row[at]:.3g}" for at in largest) or "none"))
    return lines


def _long(
    sides: Mapping[str, Sequence[Any]], indices: Mapping[str, np.ndarray], intervals: Mapping[str, np.ndarray]
) -> Columns:
    """A row for each combination of `sides`, which are the arrays' dimensions."""
    grid = np.meshgrid(*(np.array(side) for side in sides.values()), indexing="ij")
    columns = {name: values.ravel() for name, values in zip(sides, grid, strict=True)}
    for name, values in indices.items():
        columns[name] = values.ravel()
        if name in intervals:
            columns[f"{name}_low"], columns[f"{name}_high"] = intervals[name].reshape(-1, 2).T
    return columns


def table(result: Sensitivity, quantity: str | None) -> Iterator[Columns]:
    offered = {"indices": True, "history": result.times, "thresholds": result.thresholds}
    offered["regimes"] = result.sampling and result.sampling.regimes
    chosen = choose_table(quantity, [*result.outputs, *(name for name in offered if offered[name])]) if quantity else ""
    if chosen in result.outputs or chosen in ("", "indices"):
        columns = _long({"output": result.outputs, "parameter": result.parameters}, result.indices, result.intervals)
        rows = columns["output"] == chosen if chosen in result.outputs else slice(None)
        yield {name: values[rows] for name, values in columns.items()}
    elif chosen == "history":
        sides = {"t": result.times, "state": result.model.states, "parameter": result.parameters}
        yield _long(sides, result.history, result.history_intervals)
    elif chosen == "thresholds":
        yield columns_of(
            [
                {"type": each.type, "threshold": each.parameter, "value": each.value, "parameter": name}
                | {"elasticity": each.elasticity[at], "derivative": each.derivative[at]}
                for each in result.thresholds
                for at, name in enumerate(result.parameters)
                if name != each.parameter
            ]
        )
    elif result.sampling:
        yield {"regime": list(result.sampling.regimes), "share": list(result.sampling.regimes.values())}


def as_latex(result: Sensitivity, output: str | None) -> str:
    """A row for each output and parameter, with the intervals of sampled indices. Elasticities are one matrix."""
    outputs = result.outputs if output is None else [choose_table(output, result.outputs)]
    places = [result.outputs.index(name) for name in outputs]
    titles = [latex(with_symbols(name.replace("growth_rate", "growth rate"), result.model)) for name in outputs]
    parameters = [latex(symbol(name) + "(0)" * (name in result.model.states)) for name in result.parameters]
    if result.sampling is None:
        matrix = result["elasticity"][places].T
        rows = [
            [name, *(latex_number(value, 4) for value in row)] for name, row in zip(parameters, matrix, strict=True)
        ]
        return latex_table(["Parameter", *titles], rows)

    def number(index: str, value: float) -> str:
        """Shares and correlations lie within ±1, and what is left of them after three decimals is sampling error."""
        bounded = index in ("first_order", "total_order", "prcc") and np.isfinite(value)
        return f"${round(value, 3) + 0.0:.3f}$" if bounded else latex_number(value, 3)

    def cell(index: str, place: int, at: int) -> str:
        text = number(index, result[index][place, at])
        if index in result.intervals:
            text += " ({}, {})".format(*(number(index, end) for end in result.intervals[index][place, at]))
        return text

    shown = [index for index in _HEADINGS if index in result.indices]
    rows = [
        [title * (at == 0), name, *(cell(index, place, at) for index in shown)]
        for title, place in zip(titles, places, strict=True)
        for at, name in enumerate(parameters)
    ]
    return latex_table(["Output", "Parameter", *(_HEADINGS[index] for index in shown)], rows, words=2)
