"""A diagram as tidy tables, as a LaTeX table, and in a few lines."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.plotting.text import latex, symbol
from sweep.result import choose_table, counted, listed
from sweep.tables import Columns, columns_of, joined, latex_number, latex_table

if TYPE_CHECKING:
    from sweep.bifurcation.results import Bifurcations

_BARE = ("parameters", "state")  # their columns are headed by the model's names alone
_LEFT_OUT = ("ends", "orbit_time", "orbit_state", "outline", "orbits", "saddles")
_SPECTRA = {"eigenvalues": "eigenvalue", "multipliers": "multiplier"}
_SPELLED = {
    "hopf": "Hopf",
    "branch": "branch point",
    "cycle_fold": "fold of cycles",
    "cycle_branch": "branch point of cycles",
    "saddle_node_on_cycle": "saddle-node on a cycle",
    "bogdanov_takens": "Bogdanov–Takens",
    "generalized_hopf": "generalised Hopf",
    "zero_hopf": "zero-Hopf",
    "double_hopf": "double Hopf",
}


def _words(kind: str) -> str:
    return _SPELLED.get(kind, kind.replace("_", " "))


def summary(result: Bifurcations) -> list[str]:
    box = " and ".join(f"{name}={low:g}:{high:g}" for name, (low, high) in result.ranges.items())
    counts = [
        counted(len(result.points), "special point"),
        *(
            counted(len(records), *words)
            for records, *words in (
                (result.branches, "branch of equilibria", "branches of equilibria"),
                (result.cycles, "branch of cycles", "branches of cycles"),
                (result.curves, "curve"),
                (result.regions, "region"),
                (result.warnings, "warning"),
            )
            if records
        ),
    ]
    lines = [f"{_words(point.type)} at {listed(point.parameters)}" for point in result.points]
    if len(lines) > 6:
        lines = [", ".join(f"{_words(kind)} ({n})" for kind, n in Counter(p.type for p in result.points).items())]
    return [f"Bifurcations of {result.model.name} over {box}", ", ".join(counts), *lines]


def _row(record: Any, **first: Any) -> dict[str, Any]:
    """A record's fields as columns, each a value or an array along a line. The model's names keep their spelling."""
    names: dict[str, Any] = {}
    others: dict[str, Any] = {}
    for name, value in ((each.name, getattr(record, each.name)) for each in fields(record)):
        if value is None or name in _LEFT_OUT:
            continue
        if name in _BARE:  # where a start is varied, the state itself gets an underscore
            names = joined(names, value)
        elif isinstance(value, Mapping):
            others |= {f"{name}:{part}": each for part, each in value.items()}
        elif name in _SPECTRA:
            for number, mode in enumerate(np.transpose(value), start=1):
                others |= {
                    f"{_SPECTRA[name]}:{number}:real": mode.real,
                    f"{_SPECTRA[name]}:{number}:imaginary": mode.imag,
                }
        else:
            others[name] = ", ".join(value) if isinstance(value, tuple) else value
    leading = first | {name: others.pop(name) for name in ("number", "type") if name in others}
    return joined(leading, names, others)


def _stacked(rows: list[dict[str, Any]], headings: list[str]) -> Iterator[Columns]:
    """A piece for each line, with the columns of all."""
    every = dict.fromkeys([*headings, *(name for row in rows for name in row)])
    for row in rows or [{name: np.empty(0) for name in every}]:
        length = max(np.size(value) for value in row.values() if isinstance(value, np.ndarray))
        yield {name: np.broadcast_to(row.get(name, np.nan), length) for name in every}


def _orbits(result: Bifurcations) -> Iterator[Columns]:
    rows = []
    for number, family in enumerate(result.cycles, start=1):
        for step in range(len(family.period)):
            orbit, values = family.orbit(step), {name: each[step] for name, each in family.parameters.items()}
            rows.append(
                joined(
                    {"branch": number, "cycle": step}, values, {"stable": orbit.stable, "t": orbit.time}, orbit.state
                )
            )
    for region in result.regions:
        for number, orbit in enumerate(region.orbits, start=1):
            own = {"stable": orbit.stable, "t": orbit.time}
            rows.append(joined({"region": region.number, "cycle": number}, region.parameters, own, orbit.state))
    return _stacked(rows, [] if rows else ["cycle", *result.ranges])


def table(result: Bifurcations, quantity: str | None) -> Iterator[Columns]:
    def lines(records: tuple[Any, ...], heading: str) -> Iterator[Columns]:
        rows = [_row(record, **{heading: number}) for number, record in enumerate(records, start=1)]
        return _stacked(rows, [] if rows else [heading, *result.ranges])

    def records(records: tuple[Any, ...], heading: str) -> Iterator[Columns]:
        yield columns_of([_row(record) for record in records], [heading, *result.ranges])

    tables: dict[str, Callable[[], Iterator[Columns]]] = {
        "points": lambda: records(result.points, "type"),
        "branches": lambda: lines(result.branches, "branch"),
        "cycles": lambda: lines(result.cycles, "branch"),
        "orbits": lambda: _orbits(result),
        "curves": lambda: lines(result.curves, "curve"),
        "regions": lambda: records(result.regions, "number"),
    }
    return tables[choose_table(quantity, list(tables))]()


def as_latex(result: Bifurcations, quantity: str | None) -> str:
    names = [latex(symbol(name)) for name in result.ranges]
    if choose_table(quantity, ["points", "regions"]) == "regions":
        counts = [(part, kind) for part in ("equilibria", "cycles") for kind in ("stable", "unstable")]
        rows = [
            [
                str(region.number),
                *map(latex_number, region.parameters.values()),
                *(str(getattr(region, part)[kind]) for part, kind in counts),
            ]
            for region in result.regions
        ]
        return latex_table(["Region", *names, *(f"{kind.capitalize()} {part}" for part, kind in counts)], rows)
    optional = {"frequency": r"$\omega$", "lyapunov_coefficient": "$l_1$", "period": "Period"}
    shown = [name for name in optional if any(getattr(point, name) is not None for point in result.points)]
    rows = [
        [
            latex(", ".join(filter(None, [_words(point.type), point.criticality or point.kind]))),
            *(latex_number(value, 7) for value in point.parameters.values()),
            *(latex_number(value, 5) for value in point.state.values()),
            *(latex_number(getattr(point, name), 5) for name in shown),
        ]
        for point in result.points
    ]
    states = [latex(symbol(name)) for name in result.model.states]
    return latex_table(["Point", *names, *states, *(optional[name] for name in shown)], rows)
