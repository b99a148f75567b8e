"""The words of an analysis, in the order of a paper: the model, the method, then each equilibrium."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from sweep.analysis.findings import (
    Findings,
    Formula,
    Hopf,
    Linearisation,
    LogarithmicLyapunov,
    QuadraticLyapunov,
    Solution,
    Stability,
)
from sweep.analysis.notation import Letters, joined, number, symbol
from sweep.analysis.rendering import Block, Grid, Heading, Part, display, say
from sweep.analysis.reproduction import report_reproduction

_LARGEST_SHOWN = 8  # rows in a matrix of numbers
_DETERMINANTS = {  # written out for low orders, by (order of the polynomial, order of the determinant)
    (3, 2): "1*2 - 3",
    (4, 2): "1*2 - 3",
    (4, 3): "1*2*3 - 3*3 - 1*1*4",
}
_VERDICTS = {
    ("globally_stable", "proved"): "Proved: it attracts every orbit that starts with all states positive.",
    ("globally_stable", "sampled"): "Sampled, not proved: it seems to attract every orbit with all states positive.",
    ("conserved", "proved"): "Proved: V is a conserved quantity.",
    ("stable", "proved"): "Proved: it is stable in Lyapunov's sense.",
}


def report(analysis: Findings) -> Iterator[Block]:
    letters = Letters.of(analysis.model)
    yield from _introduction(analysis)
    if analysis.reproduction_number:
        yield from report_reproduction(analysis.reproduction_number)
    yield from _invariance(analysis)
    yield from _method(analysis, letters)
    shown: dict[int, int] = {}
    for place, each in enumerate(analysis.equilibria, 1):
        yield Heading(f"Equilibrium {place}: {_kind(each)}")
        yield display(*_assignments(each.state, 10))
        if each.solution in shown:
            yield say(f"Its formulas are those of equilibrium {shown[each.solution]}.")
        elif each.solution is not None:
            shown[each.solution] = place
            yield from _solution(analysis.solutions[each.solution], letters)
        yield from _numbers(each, letters)
    others = [solution for index, solution in enumerate(analysis.solutions) if index not in shown]
    for place, solution in enumerate(others, 1):
        yield Heading(f"Other solution {place}: no equilibrium in the domain at these values")
        yield from _solution(solution, letters)
        if solution.value:
            yield say("Here it lies at ", *_assignments(solution.value), ".")


def _listed(items: Iterable[Part]) -> list[Part]:
    return [part for item in items for part in (", ", item)][1:]


def _assignments(values: Mapping[str, float], digits: int = 7) -> list[Part]:
    return _listed(joined(symbol(name), " = ", number(value, digits)) for name, value in values.items())


def _kind(each: Stability) -> str:
    if each.stability == "undefined":
        return "the equations have no derivative here"
    if each.stability == "undecided":
        return "undecided, as rounding in the fast terms hides the slow rates"
    if each.type in ("centre", "degenerate"):
        return f"{each.type}, {'unstable and ' * (each.stability == 'unstable')}not hyperbolic"
    return f"{each.type}, unstable" if "saddle" in each.type else f"{each.stability} {each.type}"


def _introduction(analysis: Findings) -> Iterator[Block]:
    model, equations, count = analysis.model, analysis.equations, len(analysis.equilibria)
    yield Heading(f"Analysis of {model.name}", is_title=True)
    if equations:
        for name, rate in zip(analysis.variables, equations.rates, strict=True):
            label = f"   ({model.labels[name]})" if name in model.labels else ""
            yield display(joined(symbol(name), "' = ", rate), label)
    if analysis.conserved:
        yield say(
            f"Conserved: {'; '.join(analysis.conserved)}. The variables left are {', '.join(analysis.variables)}."
        )
        for name, value in equations.eliminated.items() if equations else ():
            yield display(joined(symbol(name), " = ", value))
    if analysis.parameters:
        yield say("Values: ", *_assignments(analysis.parameters, 12), ".")
    stable = sum(each.stability == "stable" for each in analysis.equilibria)
    yield say(f"Equilibria found in the {analysis.domain} domain: {count}, of which {stable} stable.")
    if equations:
        yield say(
            "Formulas are exact, for typical values of their symbols with the signs that they have here. "
            "Numbers, and the verdicts drawn from them, hold at these values only."
        )
    if analysis.complete:
        yield say("The formulas below cover every solution for which the rates are defined.")
    yield from map(say, analysis.notes)


def _invariance(analysis: Findings) -> Iterator[Block]:
    found = analysis.invariance
    yield Heading("The nonnegative orthant")
    for name, rate in analysis.equations.faces.items() if analysis.equations else ():
        yield display("where ", joined(symbol(name), " = 0"), ":  ", joined(symbol(name), "' = ", rate))
    if found.leaving and found.point:
        yield say(
            "It is not invariant: ", joined(symbol(found.leaving), "' < 0"), " at ", *_assignments(found.point), "."
        )
    elif found.basis == "proved":
        yield say("Proved: it is invariant at these values, as no state can fall while it is zero.")
    else:
        yield say("Sampled, not proved: it seems invariant, as no state fell at any point tried where it is zero.")


def _polynomial(letters: Letters, n: int) -> Formula:
    s = symbol(letters.eigenvalue)
    powers = [joined(""), s, *(Formula(f"{s}^{k}", f"{s.latex}^{{{k}}}") for k in range(2, n + 1))]
    terms = [
        joined(" + ", symbol(f"{letters.coefficient}{k}"), Formula("*" * (k < n), " "), powers[n - k])
        for k in range(1, n + 1)
    ]
    return joined(powers[n], *(terms if n <= 6 else [terms[0], Formula(" + ...", r" + \dots"), terms[-1]]))


def _method(analysis: Findings, letters: Letters) -> Iterator[Block]:
    n, general = len(analysis.variables), analysis.equations.jacobian if analysis.equations else None

    def a(k: object) -> Formula:
        return symbol(f"{letters.coefficient}{k}")

    def h(k: int) -> Formula:
        return symbol(f"{letters.determinant}{k}")

    yield Heading("Linear stability")
    if general:
        yield say(f"The Jacobian in {', '.join(analysis.variables)}:")
        yield Grid("J", general)
    yield say("At an equilibrium its characteristic polynomial is ", _polynomial(letters, n), ".")
    yield say(
        "Routh-Hurwitz: all roots have negative real parts exactly when every Hurwitz determinant is positive; then so "
        f"is every coefficient. {letters.determinant}k is the leading minor of order k of the matrix whose row i and "
        f"column j hold coefficient number 2j - i, with number 0 equal to 1."
    )
    yield display(joined(h(1), " = ", a(1)))
    for k in range(2, n):
        if written := _DETERMINANTS.get((n, k)):
            yield display(
                joined(h(k), " = ", *(a(c) if c.isdigit() else Formula(c, c.replace("*", " ")) for c in written))
            )
    if n > 1:
        yield display(joined(h(n), " = ", a(n), Formula("*", " "), h(n - 1)))
        lower = [joined(h(k), " > 0") for k in range(1, n - 1)]
        yield say(
            "Hopf condition: stability is lost to oscillation where ",
            joined(h(n - 1), " = 0"),
            " and changes sign with a parameter, while ",
            *_listed([joined(a(n), " > 0"), *lower]),
            ".",
        )


def _solution(solution: Solution, letters: Letters) -> Iterator[Block]:
    solved = {name: value for name, value in solution.state.items() if name not in solution.unknowns}
    free = ", ".join(solution.unknowns)
    if solved:
        yield say(f"In terms of {free}:" if free else "In closed form:")
        yield from (display(joined(symbol(name), " = ", value)) for name, value in solved.items())
    if solution.equations:
        yield say(f"No closed form was found for {free}, which must satisfy")
        yield from (display(joined(equation, " = 0")) for equation in solution.equations)
    if len(solution.equations) < len(solution.unknowns):
        yield say(f"This is a continuum of equilibria, along which {free} can vary.")
    if solution.sign_changes is not None:
        yield say(f"By Descartes' rule of signs, at these values it has {_roots(solution.sign_changes, 'positive')}.")
    if solution.never_positive:
        yield say("Its states are never all real and nonnegative.")
    elif solution.positive_if:
        yield say("The states that are not zero are real and positive exactly when")
        for each in solution.positive_if:
            yield display(
                joined(each.formula, " > 0"), f"   ({'holds' if each.holds else 'fails'}: ", number(each.value), ")"
            )
    if solution.linearisation:
        yield from _linearisation(solution.linearisation, letters)


def _linearisation(found: Linearisation, letters: Letters) -> Iterator[Block]:
    yield say("Jacobian and characteristic polynomial here (a state's name stands for its equilibrium value):")
    yield Grid("J", found.jacobian)
    for k, coefficient in enumerate(found.coefficients, 1):
        yield display(joined(symbol(f"{letters.coefficient}{k}"), " = ", coefficient))
    if found.factored:
        yield display("in factors: ", found.factored)
    if found.hopf:
        determinant = joined(symbol(f"{letters.determinant}{len(found.jacobian) - 1}"), " = ", found.hopf)
        if found.hopf_excluded:
            yield display(determinant, " never changes sign, so there is no Hopf point")
        else:
            yield display("a Hopf point needs ", joined(determinant, " = 0"))


def _roots(changes: int, sign: str) -> str:
    counts = " or ".join(map(str, range(changes, -1, -2))) if changes < 6 else f"at most {changes}"
    return f"{counts} {sign} real root{'s' * (changes != 1)}"


def _grid(name: str, matrix: np.ndarray) -> Block:
    if len(matrix) > _LARGEST_SHOWN:
        return display(f"{name} has {len(matrix)} rows, and is given in the JSON form only")
    return Grid(name, [[number(entry) for entry in row] for row in matrix.tolist()])


def _numbers(each: Stability, letters: Letters) -> Iterator[Block]:
    if each.descartes is None:
        return
    yield say("At these values:")
    yield _grid("J", each.jacobian)
    yield display("eigenvalues: ", *_listed(map(number, each.eigenvalues.tolist())))
    n = len(each.coefficients)
    for group in (each.routh_hurwitz[:n], each.routh_hurwitz[n:]):
        yield display(*_assignments({criterion.name: criterion.value for criterion in group}))
    if failed := [joined(symbol(criterion.name), " > 0") for criterion in each.routh_hurwitz if not criterion.holds]:
        yield say("Routh-Hurwitz fails at ", *_listed(failed), ".")
    else:
        yield say("Routh-Hurwitz holds, so it is locally asymptotically stable.")
    positive, negative = _roots(each.descartes.positive, "positive"), _roots(each.descartes.negative, "negative")
    yield say(f"Descartes' rule gives {positive} and {negative}.")
    if each.hyperbolic:
        yield say("It is hyperbolic, so the linearisation gives the picture nearby.")
    elif each.stability != "unstable":
        yield say("It is not hyperbolic, so the nonlinear terms decide its stability.")
    if each.hopf:
        yield _hopf(each.hopf)
    if each.lyapunov:
        yield from _local(each.lyapunov, letters.form)
    if each.global_stability:
        yield from _global(each.global_stability)
    elif each.stability == "stable":
        yield say("Global stability is not examined: the logarithmic function does not apply.")


def _hopf(hopf: Hopf) -> Block:
    if hopf.frequency is None:
        return say("The Hopf condition is not met: no pair of eigenvalues is on the imaginary axis.")
    start = ("A pair of eigenvalues is on the imaginary axis, with frequency ", number(hopf.frequency))
    if not hopf.holds:
        return say(
            *start, ", but this is no simple Hopf point: no parameter moves it across, or it is not alone there."
        )
    speeds = _assignments(hopf.crossing_speeds, 4)
    return say(*start, ". The Hopf condition is met. The slope of its real part in each parameter is: ", *speeds, ".")


def _local(found: QuadraticLyapunov, p: str) -> Iterator[Block]:
    function = Formula(f"V = d'*{p}*d", rf"V = d^{{\mathsf T}} {p} d")
    yield say("Local Lyapunov function: ", function, ", where d is the displacement from the equilibrium, and")
    yield _grid(p, found.matrix)
    yield display("leading minors of ", joined(p), ": ", *_listed(map(number, found.minors)))
    decay = Formula(f"-(J'*{p} + {p}*J)", rf"-(J^{{\mathsf T}} {p} + {p} J)")
    yield display("and of ", decay, ": ", *_listed(map(number, found.decay_minors)))
    if found.verified:
        yield say("All are positive in exact arithmetic, so by Sylvester's criterion V is positive and falls nearby.")
    else:
        yield say(f"Sylvester's criterion fails: rounding spoils {p}, so this function proves nothing.")


def _global(found: LogarithmicLyapunov) -> Iterator[Block]:
    if not found.weights:
        yield say(f"Global stability, by the logarithmic function V: {found.reason}")
        return
    function = Formula("V = sum of w*(u - u* - u* ln(u/u*))", r"V = \sum w\,\bigl(u - u^* - u^* \ln (u/u^*)\bigr)")
    yield say("Global stability: take ", function, " over the states u, with the weights w")
    yield display(*_listed(joined(symbol(name), ": ", number(value)) for name, value in found.weights.items()))
    yield say(f"{found.reason} {_VERDICTS[found.verdict, found.basis]}")
