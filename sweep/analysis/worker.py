"""The symbolic work, run as a process of its own so that it can be stopped. See symbolic.py for the other end.

Results go out as soon as they exist. Each step also has its own share of the time, so a hard one starves no other.
"""

import pickle
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NoReturn

import sympy

from sweep.analysis.algebra import Symbolic, Symbols, formula, tidy
from sweep.analysis.closed_forms import brief_form, describe, is_plain, jacobian_on_face, linearise, passes_through
from sweep.analysis.findings import Equations
from sweep.analysis.next_generation import work_out_reproduction
from sweep.analysis.notation import Letters
from sweep.analysis.reproduction import at_values
from sweep.analysis.solving import Case, first_case, numerators, split
from sweep.analysis.symbolic import Request, Working
from sweep.model.counters import counters, kept_states, steady_system

MOST_SOLUTIONS = 64
_LONGEST_SOLUTION = 1500  # operations


class _OutOfTime(BaseException):
    """Not an Exception, which SymPy would catch in places."""


def _interrupt(*_: object) -> NoReturn:
    raise _OutOfTime


class _Work:
    def __init__(self, request: Request, publish: Callable[[Working], None]) -> None:
        self.request, self.publish, self.found = request, publish, Working()
        self.symbols = Symbols(request.model, request.inputs, request.kept)
        self.x = [self.symbols.states[i] for i in kept_states(request.model)]
        # Counters have no value at an equilibrium, and take no part in the formulas.
        self.valued = [i for i in range(len(request.model.states)) if i not in counters(request.model)]
        self.all_states, self.symbols.states = self.symbols.states, [self.symbols.states[i] for i in self.valued]
        self.eigenvalue = Letters.of(request.model).eigenvalue
        self.failed: set[str] = set()
        self.values: list[list[Symbolic]] = []  # of x, for each solution

    def left(self) -> float:
        return self.request.deadline - time.time()

    @contextmanager
    def step(self, part: str, share: float) -> Iterator[None]:
        """Run the block for at most a share of the time left. If it is cut short, or SymPy fails, `part` is marked."""
        timer = getattr(signal, "setitimer", lambda *_: None)  # without one, only the limit on the whole applies
        try:
            try:
                timer(0, max(share * self.left(), 1e-3))
                yield
            finally:
                timer(0, 0)
        except (_OutOfTime, Exception):  # SymPy signals what it cannot do by errors of many kinds
            self.failed.add(part)
        self.publish(self.found)

    def run(self) -> None:
        model, symbols = self.request.model, self.symbols
        if epidemic := self.request.epidemic:
            with self.step("reproduction", 0.5):
                inputs = self.request.inputs
                number = at_values(model, epidemic.infected, inputs, epidemic.kept)
                for formulas in work_out_reproduction(number, Symbols(model, inputs, epidemic.kept), inputs):
                    self.found.next_generation = formulas
        states: list[Symbolic] = []
        with self.step("equations", 1):
            full = symbols.convert([model.equations[i] for i in self.valued], self.all_states)
            states = symbols.convert([steady_system(model).states[i] for i in self.valued], self.x)
            gone = {name: each for name, each in zip(symbols.states, states, strict=True) if name not in self.x}
            rates = [full[symbols.states.index(x)].xreplace(gone) for x in self.x]
            on_face = {x: rate.xreplace({x: sympy.S.Zero}) for x, rate in zip(symbols.states, full, strict=True)}
            faces = {x.name: formula(each) for x, each in on_face.items() if not each.has(sympy.nan, sympy.zoo)}
            eliminated = {name.name: formula(each) for name, each in gone.items()}
            self.found.equations = Equations(tuple(map(formula, rates)), eliminated, faces)
        if self.found.equations is None:
            return
        with self.step("jacobians", 0.3):
            general = tuple(tuple(formula(rate.diff(x)) for x in self.x) for rate in rates)
            self.found.equations = replace(self.found.equations, jacobian=general)
        for x, rate in zip(symbols.states, full, strict=True):
            if x.name not in faces:  # as for x*log(K/x)
                with self.step("polish", 0.1):
                    faces[x.name] = formula(sympy.limit(rate, x, 0, "+"))
        with self.step("polish", 0.2):
            lumped = symbols.lump([*rates, *states])
            rates, states = lumped[: len(rates)], lumped[len(rates) :]
        self.solve(rates, states)
        for index in sorted(range(len(self.values)), key=lambda index: index not in self.found.matches.values()):
            if not self.found.solutions[index].never_positive or index in self.found.matches.values():
                self.linearise(rates, index)
        self.found.all_linearised = "jacobians" not in self.failed
        self.publish(self.found)

    def solve(self, rates: list[Symbolic], states: list[Symbolic]) -> None:
        cases, stop = [first_case(rates, self.x)], self.left() / 3
        while cases and self.left() > stop and len(self.values) < MOST_SOLUTIONS:
            case = cases.pop()
            with self.step("solutions", 0.3):
                simpler = split(case)
                if simpler is None:
                    self.record(case, states)
                cases += reversed(simpler or [])
        self.found.all_solved = not cases and "solutions" not in self.failed

    def record(self, case: Case, general: list[Symbolic]) -> None:
        shown = [brief_form(self.symbols, case, case.solved.get(each, each)) for each in general]
        states = [case.in_full(each) for each in shown]
        equations = numerators(case)
        if sum(map(sympy.count_ops, [*shown, *equations])) > _LONGEST_SOLUTION:
            raise ValueError("too long to read")
        solution = describe(self.symbols, states, shown, case.unknowns, equations)
        if solution in self.found.solutions:
            return
        points = self.request.points[:, self.valued]
        matches = [k for k, point in enumerate(points) if passes_through(self.symbols, states, equations, point)]
        values = [states[self.symbols.states.index(x)] for x in self.x]
        self.found.matches = dict.fromkeys(matches, len(self.values)) | self.found.matches
        self.found.solutions, self.values = [*self.found.solutions, solution], [*self.values, values]

    def linearise(self, rates: list[Symbolic], index: int) -> None:
        """First in the states' names, as papers do, and then in the parameters alone if that is short."""
        values, solution, matrix = self.values[index], self.found.solutions[index], None
        with self.step("jacobians", 0.3):
            matrix = jacobian_on_face(rates, self.x, values)
            self.found.solutions[index] = replace(solution, linearisation=linearise(matrix, self.eigenvalue))
        if matrix is not None and matrix.has(*self.x) and not solution.unknowns and is_plain(values):
            with self.step("polish", 0.15):
                explicit = matrix.xreplace(dict(zip(self.x, values, strict=True))).applyfunc(tidy)
                if short := linearise(explicit, self.eigenvalue, short_only=True):
                    self.found.solutions[index] = replace(solution, linearisation=short)


def main() -> None:
    def publish(found: Working) -> None:
        sys.stdout.buffer.write(pickle.dumps(found))
        sys.stdout.buffer.flush()

    if hasattr(signal, "SIGALRM"):
        signal.signal(signal.SIGALRM, _interrupt)
    _Work(pickle.load(sys.stdin.buffer), publish).run()


if __name__ == "__main__":
    main()
