"""The formula of R0. This runs in the process for symbolic work."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import sympy

from sweep.analysis.algebra import Symbolic, Symbols, factor, formula, tidy
from sweep.analysis.findings import Matrix, NextGeneration
from sweep.analysis.solving import first_case, split
from sweep.solvers.reproduction import ReproductionNumber

AGREEMENT = 1e-7  # between a formula and the number that was computed apart from it
LONGEST = 600  # operations in a formula that anyone would read


def work_out_reproduction(number: ReproductionNumber, symbols: Symbols, inputs: np.ndarray) -> Iterator[NextGeneration]:
    """Ever fuller results, since time may run out at any step."""
    model, free, size = number.model, number.disease_free, len(number.split.infected)
    states = [sympy.Symbol(name, real=True) for name in model.states]
    infected = [model.states[state] for state in number.split.infected]
    new, moved = (
        dict(zip(infected, map(formula, symbols.convert(rates, states)), strict=True))
        for rates in (number.split.new_infections, number.split.transitions)
    )
    found = NextGeneration(new_infections=new, transitions=moved)
    yield found

    generations = number.at(inputs, 1)
    if not np.isfinite(generations.value[0]):
        return
    # A variable of the disease-free system is one of the model's states, and goes by its name.
    unknowns = [states[free.places[free.system.states.index(x)]] for x in free.system.x]
    at_rest = dict(zip(unknowns, map(sympy.Float, generations.rest[0].tolist()), strict=True))
    solved = _solve_rest(symbols, symbols.convert(free.system.rhs, unknowns), at_rest)
    rest = [tidy(each.xreplace(solved)) for each in symbols.convert(free.system.states, unknowns)]
    values = {states[state]: each for state, each in zip(free.places, rest, strict=True)}
    entries = [tidy(each) for each in symbols.convert(number.entries, states)]
    named = sympy.Matrix(2 * size, size, entries)
    closed = {x.name: formula(each) for x, each in values.items() if each != x}
    found = replace(found, disease_free_formulas=closed, F=_shown(named[:size, :]), V=_shown(named[size:, :]))
    yield found

    explicit = named.xreplace(values).applyfunc(factor)
    radius = _spectral_radius(symbols, explicit[:size, :], explicit[size:, :], at_rest)
    if radius is not None and sympy.count_ops(radius) <= LONGEST:
        value = generations.value[0]
        if abs(symbols.value(radius, at_rest) - value) <= AGREEMENT * value:
            yield replace(found, formula=formula(radius))


def _shown(matrix: Symbolic) -> Matrix:
    return tuple(tuple(map(formula, row)) for row in matrix.tolist())


def _solve_rest(symbols: Symbols, rates: list[Symbolic], at_rest: dict[Symbolic, Symbolic]) -> dict[Symbolic, Symbolic]:
    """The closed form that gives the equilibrium found in numbers. With none, the states keep their names."""
    numbers = np.array([float(value) for value in at_rest.values()])
    cases = [first_case(rates, list(at_rest))] if rates else []
    while cases:
        case = cases.pop()
        if (simpler := split(case)) is not None:
            cases += simpler
        elif not case.unknowns:
            solved = {x: case.in_full(x) for x in at_rest}
            values = [symbols.value(each) for each in solved.values()]
            if np.allclose(values, numbers, AGREEMENT, AGREEMENT * abs(numbers).max()):
                return solved
    return {}


def _spectral_radius(
    symbols: Symbols, new: Symbolic, transitions: Symbolic, at_rest: dict[Symbolic, Symbolic]
) -> Symbolic | None:
    """The largest of the Perron roots of the irreducible blocks of F V⁻¹, such as those of different strains."""
    # V's entries are sums of rates, which the formula should keep whole.
    sums = {
        each: sympy.Dummy(positive=True) for each in transitions if each.is_Add and symbols.value(each, at_rest) > 0
    }
    rows = [k for k in range(new.rows) if any(new[k, :])]
    lumped = transitions.applyfunc(lambda each: sums.get(each, each))
    matrix = lumped.T.LUsolve(new[rows, :].T).T[:, rows]
    matrix = matrix.xreplace({dummy: each for each, dummy in sums.items()}).applyfunc(tidy)
    roots = [_perron_root(matrix[group, group]) for group in matrix.strongly_connected_components()]
    if None in roots:
        return None
    roots = [root for root in dict.fromkeys(roots) if root != 0]
    return sympy.Max(*roots, evaluate=False) if len(roots) > 1 else sympy.Add(*roots)


def _perron_root(block: Symbolic) -> Symbolic | None:
    trace = tidy(block.trace())
    if block.rows == 1:
        return trace
    # The polynomial is λⁿ − trace λⁿ⁻¹ − pairs λⁿ⁻² if the rank is two or less, as for one vector with many hosts.
    square = block * block
    pairs = factor((square.trace() - block.trace() ** 2) / 2)
    if block.rows > 2 and any(factor(each) != 0 for each in square * block - trace * square - pairs * block):
        return None
    if pairs == 0:
        return trace
    if trace == 0:
        return sympy.Pow(pairs, sympy.S.Half, evaluate=False)
    return (trace + sympy.Pow(trace**2 + 4 * pairs, sympy.S.Half, evaluate=False)) / 2
