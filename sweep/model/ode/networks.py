"""Weighted sums over a row of states or fixed quantities: `special k=conv(...)`, `mmult(...)` and `sparse(...)`.

The weights are a table's values in their order, whatever its knots. `k(i)` is the sum for cell i, counted from 0.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from sweep.model.elementary import undefined
from sweep.model.limits import MAX_INDICES
from sweep.model.ode.formulas import NAME, Step
from sweep.model.ode.functions import unsupported
from sweep.model.ode.lines import Line
from sweep.model.ode.scope import Function, Scope
from sweep.model.remainders import truncate
from sweep_kernels.symbolic.expression import Expr, apply, total, variable, where

NETWORK_LINE = re.compile(rf"sp\w{{3}}a\w* +({NAME}) *= *(\w+)", re.IGNORECASE)
_SIZES = r"(?P<first>\d{1,9}),(?P<second>\d{1,9})"
_FORMS = {
    "conv": (rf"(?P<edge>[eEpP0zZ])\w*,{_SIZES},(?P<weights>{NAME})", "conv(even,cells,reach,table,u0)"),
    "mmult": (rf"{_SIZES},(?P<weights>{NAME})", "mmult(inputs,cells,table,u0)"),
    "sparse": (rf"{_SIZES},(?P<weights>{NAME}),(?P<links>{NAME})", "sparse(cells,links,table,indices,u0)"),
}
_ROUNDING = 1e-9  # of a whole number that is read from a table


@dataclass(frozen=True)
class Network:
    kind: str
    edge: str  # of a convolution: e(ven) reflects at the ends, p(eriodic) wraps around, and the others pad with 0
    cells: int
    terms: int  # in each cell's sum
    tables: tuple[Step, ...]  # the weights, and for `sparse` the place of each term's source
    first_source: Step


def parse_network(line: Line, found: re.Match[str]) -> Network:
    kind, at = found[2].lower(), found.start(2)
    if kind not in _FORMS:
        raise line.error(unsupported(f"Networks other than conv, mmult and sparse (special {found[2][:20]})"), at)
    pattern, form = _FORMS[kind]
    parts = re.fullmatch(rf"\({pattern},(?P<source>{NAME})\)", line.text[found.end() :].replace(" ", ""))
    if parts is None:
        raise line.error(f"The form is: special k={form}.", at)
    first, second, named = int(parts["first"]), int(parts["second"]), parts.groupdict()
    cells, terms = {"conv": (first, 2 * second + 1), "mmult": (second, first), "sparse": (first, second)}[kind]
    if not 1 <= min(cells, terms) <= max(cells, terms) <= MAX_INDICES:
        raise line.error(f"A network has from 1 to {MAX_INDICES:,} cells, and as many terms in each.", at)
    tables = tuple(Step("call", named[key], at) for key in ("weights", "links") if key in named)
    return Network(kind, named.get("edge", "").lower(), cells, terms, tables, Step("name", parts["source"], at))


def source_names(network: Network, scope: Scope, line: Line) -> tuple[str, ...]:
    """The names that its sums can reach."""
    names, first = scope.sequence(network.first_source, line)
    count = {"conv": network.cells, "mmult": network.terms}.get(network.kind, len(names))
    return names[first : first + count]


def network_function(network: Network, scope: Scope, line: Line) -> Function:
    at = network.first_source.at
    scope.spend(network.cells * network.terms, network.first_source, line)
    sources = [scope.values[name] for name in source_names(network, scope, line)]
    count = network.terms * (1 if network.kind == "conv" else network.cells)
    weights, *links = (_table_values(step, count, scope, line) for step in network.tables)
    if links and any(each.op != "const" for each in links[0]):
        scope.refuse_foreign(links[0])
        raise line.error("The table of indices must hold constants.", at)

    def source(place: int) -> Expr:
        if place >= len(sources) or (value := sources[place]) is None:
            raise line.error(f"This network needs {place + 1} names from '{network.first_source.text}' on.", at)
        return value

    places = [int(each.value + _ROUNDING) if each.value > -1 + _ROUNDING else -1 for each in links[0]] if links else []
    cells = tuple(total(weights[k] * source(j) for k, j in _terms(network, i, places)) for i in range(network.cells))
    index = truncate(variable("argument"))
    body = undefined(index)
    for i, cell in enumerate(cells):
        body = where(apply("eq", index, i), cell, body)
    return Function(1, body, cells=cells)


def _terms(network: Network, cell: int, links: list[int]) -> Iterator[tuple[int, int]]:
    """The place of each term's weight in the table, and that of its source in the row."""
    n = network.cells
    for k in range(network.terms):
        weight, place = cell * network.terms + k, k
        if network.kind == "sparse":
            place = links[weight]
        elif network.kind == "conv":
            weight, place = k, cell + k - network.terms // 2
            if network.edge == "p":
                place %= n
            elif network.edge == "e" and abs(place) < 2 * n:
                place = abs(place) if abs(place) < n else abs(2 * n - 2 - abs(place))
            elif place >= n:
                continue
        if place >= 0:
            yield weight, place


def _table_values(step: Step, count: int, scope: Scope, line: Line) -> list[Expr]:
    table = scope.functions.get(scope.declared(step, line) or "")
    if table is None or table.value_number is None or table.size < count:
        raise line.error(f"'{step.text}' must be a table with at least {count:,} values.", step.at)
    scope.spend(count, step, line)
    return [table.value_number(k) for k in range(count)]
