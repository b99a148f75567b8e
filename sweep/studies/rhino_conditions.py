"""Saikia, Maiti and Devi's conditions for existence, stability and boundedness, evaluated.

Each is written once, in Model III's form, which gives Model II at c = 0 and Model I at mu = c = 0. They take arrays.
"""

from collections.abc import Iterator
from types import SimpleNamespace as Parameters
from typing import Any

import numpy as np

import sweep
from sweep.studies.claims import Claim, finding, formula, holds
from sweep.studies.readings import by_presence, located, meanings, parameters, vector
from sweep.studies.report import Report

# The paper's name for each model, and its numbers for the bound, the local and the global condition.
MODELS = {
    "rhino-tiger-1": ("I", "3.1", "3.4", "3.8"),
    "rhino-tiger-2": ("II", "4.1", "4.3", "4.4"),
    "rhino-tiger-3": ("III", "5.1", "5.3", "5.4"),
}


def coexistence(p: Parameters) -> tuple[Any, Any, Any]:
    """(5.2)."""
    surplus = p.s * (1 + p.mu * p.A) - p.K * p.mu
    x1 = surplus / (p.a * (p.K - p.s * p.h) * (1 - p.c))
    x2 = (np.sqrt((p.d2 + p.P) ** 2 + 4 * x1 * p.rho * p.r1) - p.d2 - p.P) / (2 * p.rho)
    return x1, x2, p.K * (1 + p.mu * (p.A - p.h)) / surplus * (p.a1 * x2 - (p.d1 + p.r1) * x1)


def tigers_cannot_invade(p: Parameters) -> Any:
    """Section 5.2, ii(a), where the tiger-free equilibrium exists (3.1)."""
    x1 = p.a1 * (p.a1 * p.r1 - (p.d2 + p.P) * (p.d1 + p.r1)) / ((p.d1 + p.r1) ** 2 * p.rho)
    attack = p.a * (1 - p.c)
    return (x1 > 0) & (p.s * (1 + attack * p.h * x1 + p.mu * p.A) > p.K * (attack * x1 + p.mu))


def local_condition(p: Parameters, x1: Any, x2: Any, y: Any) -> tuple[Any, Any]:
    """The sides of (5.3); the left must be the larger."""
    attack, food = p.a * (1 - p.c), 1 + p.mu * p.A
    loss = p.d1 + p.r1 + attack * food * y / (food + attack * p.h * x1) ** 2
    return loss * (p.d2 + p.P + 2 * p.rho * x2), p.a1 * p.r1


def global_conditions(p: Parameters, rate: float, x1: float, x2: float, y: float) -> dict[str, tuple[float, float]]:
    """The sides of (5.4)(a) and (b); the left must be the larger."""
    attack, food = p.a * (1 - p.c), 1 + p.mu * p.A
    spread, gain = food * (food + attack * p.h * x1), attack**2 * p.h * x1 * y
    left = 2 * (p.d1 + p.r1 - gain / spread) * (4 * p.r1 * x1 * rate / (x2 * p.a1**2) + 1)
    return {"a": ((p.d1 + p.r1) * spread, gain), "b": (left, p.a1**2 / p.rho)}


def conditions(report: Report) -> None:
    report.section(
        "Existence, stability and boundedness conditions",
        "Model I has the defaults, Model II adds mu = 10 and A = 0.2, and Model III adds c = 0.5 as well. The paper "
        "says that (3.4) and (3.8) are met, but does not evaluate their counterparts in Models II and III. Claims "
        "about all values are tried at 200 × 200 points, for P from 0 to 40 and, logarithmically, a from 1 to 300.",
        "The lemmas bound W = x1 + x2 + y/K by a1²/(4 rho ν). Tigers enter W as y/K and die at the rate s, so in "
        "Lemma 3.1 the rate ν must be min(d1, d2 + P, s), not min(d1, d2 + P, s/K). Lemmas 4.1 and 5.1 use s.",
    )
    for model in MODELS:
        report.claims([*_at_the_values(model), *_on_a_grid(report, model)])
    report.say("Where condition (3.4) stops holding, for comparison with the Hopf points:")
    report.claims(
        [
            finding("Values of P between which (3.4) fails", _edges(report, "P", 0, 34)),
            finding("Value of a from which (3.4) fails", _edges(report, "a", 2, 40)),
        ]
    )


def _at_the_values(model: str) -> Iterator[Claim]:
    name, lemma, local, wide = MODELS[model]
    p, rest = parameters(model), by_presence(model)["111"]
    x1, x2, y = vector(rest)
    yield formula(f"Model {name}: the formula for coexistence", coexistence(p), vector(rest))
    sound = min(p.d1, p.d2 + p.P, p.s - p.K * p.mu / (1 + p.mu * p.A))
    rate = min(p.d1, p.d2 + p.P, p.s / p.K) if name == "I" else sound
    inequalities = {f"local condition ({local})": local_condition(p, x1, x2, y)}
    for part, sides in global_conditions(p, rate, x1, x2, y).items():
        inequalities[f"global condition ({wide})({part})"] = sides
    for condition, sides in inequalities.items():
        met = sides[0] > sides[1]
        if name == "I":
            yield holds(f"Model I: the {condition} is met", met, "{} against {}", sides)
        else:
            yield finding(f"Model {name}: the two sides of the {condition}", sides, "met" if met else "not met", 6)
    total, bound = x1 + x2 + y / p.K, p.a1**2 / (4 * p.rho * rate)
    statement = f"Model {name}: the region of Lemma {lemma} holds the equilibrium"
    yield holds(statement, total <= bound, "W = {}, bound {}", (total, bound))
    if rate != sound:
        yield finding(f"Model {name}: the bound with ν = min(d1, d2 + P, s)", p.a1**2 / (4 * p.rho * sound))
    origin = by_presence(model, "P=40")["000"]
    threshold = located(sweep.bifurcations(model, "P=0:40"), "branch")[-1]
    evidence = f"{origin.stability} at P = 40; it changes at P = {{}}"
    yield holds(f"Model {name}: the origin is never stable", origin.stability != "stable", evidence, threshold)


def _on_a_grid(report: Report, model: str) -> Iterator[Claim]:
    name, _, local, _ = MODELS[model]
    scan, p = report.scan(model, "P=0:40:200", "a=1:300:200:log"), parameters(model)
    p.P, p.a = np.meshgrid(scan["P"], scan["a"], indexing="ij")
    x1, x2, y = np.moveaxis(scan["equilibrium"], -1, 0)
    stable, together = meanings(scan, "regime") == "stable", y > 0
    met = np.greater(*local_condition(p, x1, x2, y))
    exceptions = {
        "the tiger-free state is stable as its condition says": tigers_cannot_invade(p)
        != (stable & ~together & (x1 > 0)),
        f"({local}) is sufficient for stability": together & met & ~stable,
        f"({local}) is necessary for stability": together & stable & ~met,
    }
    if name != "I":
        exceptions["(4.2) ensures coexistence"] = (p.s * (1 + p.mu * p.A) > p.K * p.mu and p.s * p.h < p.K) & ~together
    for statement, where in exceptions.items():
        yield holds(f"Model {name}: {statement}", not where.any(), "{} exceptions on the grid", where.sum())


def _edges(report: Report, name: str, low: float, high: float) -> list[float]:
    from scipy.optimize import brentq

    p = parameters("rhino-tiger")

    def margin(values: Any) -> np.ndarray:
        states = report.scan("rhino-tiger", {name: values})["equilibrium"].T
        return np.subtract(*local_condition(Parameters(**{**vars(p), name: np.array(values)}), *states))

    grid = np.linspace(low, high, 100)
    changes = np.flatnonzero(np.diff(margin(grid) > 0))
    return [brentq(lambda value: margin([value])[0], grid[k], grid[k + 1], xtol=1e-12) for k in changes]
