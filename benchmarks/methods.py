"""`auto` against each single method, and how its cost grows with the number of states."""

import warnings
from dataclasses import replace
from functools import partial
from typing import Any

import sweep
from benchmarks import peers
from benchmarks.cases import CASES, Case, food_chain
from benchmarks.timing import in_turns, one_core, row

SINGLE = ("taylor", "dopri5", "dop853", "rosenbrock")
RTOL = 1e-9  # the default
SIZES = (3, 8, 16, 32, 64)


def _against_single(case: Case, methods: tuple[str, ...], rounds: int) -> dict[str, Any]:
    times = in_turns({name: partial(peers.engine(case, name), case.grid, RTOL) for name in ("auto", *methods)}, rounds)
    best = min(methods, key=lambda name: times[name].min())
    return row(f"{case.name}: auto against the best single method, {best}", times["auto"] / times[best], "×", "≤ 1.3")


def run(quick: bool) -> list[dict[str, Any]]:
    rounds, rows = 2 if quick else 3, []
    with one_core(), warnings.catch_warnings():
        warnings.simplefilter("ignore", sweep.SweepWarning)
        for case in CASES[:2] if quick else CASES:
            # A method that is a hundred times too slow for the case is left out.
            methods = SINGLE[-1:] if case.stiff else SINGLE if len(case.start) < 10 else SINGLE[:-1]
            rows.append(_against_single(replace(case, side=48), methods, rounds))
        chains = [Case(f"Chain of {n}", food_chain(n), ("K=5.9:6", "m=0.05:0.051"), 4000, (), side=4) for n in SIZES]
        chains = chains[:2] if quick else chains
        times = in_turns({case.name: partial(peers.engine(case), case.grid, RTOL) for case in chains}, rounds)
        rows += [row(f"{name} species, 16 points to t = 4000", 1e3 * each, "ms") for name, each in times.items()]
        return [*rows, _against_single(chains[-1], SINGLE[:-1], rounds)]
