"""Lyapunov functions: a quadratic one for local stability, and Volterra's logarithmic one for global stability."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from sweep.analysis.exact import (
    evaluate_exactly,
    forced_zero,
    fractions,
    is_semidefinite,
    leading_minors,
    product,
    to_float,
)
from sweep.analysis.findings import LogarithmicLyapunov, QuadraticLyapunov, Stability
from sweep.model.counters import kept_states, steady_laws, steady_system
from sweep.model.model import Model
from sweep_kernels.symbolic.derivatives import STEPS, jacobian
from sweep_kernels.symbolic.expression import Expr, constant, evaluate, nodes, substitute, variables
from sweep_kernels.symbolic.structure import magnitudes, per_capita

MOST_SPECIES = 24  # for the logarithmic function, whose exact checks grow quickly
_SAMPLES = 20_000
_NEUTRAL_INVASION = 1e-10  # of its terms: an absent species' growth rate is zero, to the accuracy of the equilibrium
_ROUNDING = 1e-12  # of the terms in dV/dt: a smaller rise is none


def quadratic_function(matrix: np.ndarray) -> QuadraticLyapunov:
    """Solve J' P + P J = -I, or if rounding spoils that, the same in balanced units. Then apply Sylvester's test."""
    from scipy.linalg import matrix_balance, solve_continuous_lyapunov

    n = len(matrix)
    for units in (np.ones(n), matrix_balance(matrix, permute=False, separate=True)[1][0]):
        with warnings.catch_warnings(action="ignore"):  # the exact test below is the judge
            p = solve_continuous_lyapunov((matrix * units / units[:, None]).T, -np.eye(n)) / np.outer(units, units)
        p = np.nan_to_num(p + p.T) / 2
        half = product(fractions(p), fractions(matrix))
        minors, decay = leading_minors(fractions(p)), leading_minors(-(half + half.T))
        if verified := all(each > 0 for each in minors + decay):
            break
    return QuadraticLyapunov(p, tuple(map(to_float, minors)), tuple(map(to_float, decay)), verified)


def logarithmic_function(model: Model, p: np.ndarray, x: np.ndarray) -> LogarithmicLyapunov | None:
    """Try V at the equilibrium x, if every equation is x_i' = x_i g_i. Then dV/dt = sum c_i (x_i - x*_i) g_i."""
    system = steady_system(model)
    found = [g for g in per_capita(system) if g is not None]
    if steady_laws(model) or len(found) < system.n or system.n > MOST_SPECIES or (x < 0).any():
        return None
    growth = substitute(found, dict(zip(variables("p", len(p)), map(constant, p), strict=True)))
    slopes = [entry for row in jacobian(growth, system.x) for entry in row]
    a, invasion = evaluate(slopes, x=x).reshape(system.n, system.n), evaluate(growth, x=x)
    if not np.isfinite(a).all() or (invasion[x == 0] > 0).any():
        return None
    # With constant slopes and no steps, g = g(x*) + A (x - x*): the Lotka-Volterra form, for which a proof is algebra.
    linear = not any(each.vectors for each in slopes) and not any(each.op in STEPS for each in nodes(growth))
    exact = fractions(a)
    if linear:
        # On a boundary such as a + b = 2, rounding would decide between a proof and its opposite.
        general = [entry for row in jacobian(found, system.x) for entry in row]
        try:
            exact = evaluate_exactly(general, x=np.ones(system.n), p=p).reshape(a.shape)
        except (ArithmeticError, ValueError):  # a term that is switched off is not finite
            linear = False
        invasion[abs(invasion) <= _NEUTRAL_INVASION * evaluate(magnitudes(growth), x=x)] = 0
    for weights in _candidates(exact):
        outcome = _prove(exact, weights, x, invasion) if linear else _sample(growth, weights.astype(float), x)
        if outcome:
            named = {model.states[i]: to_float(each) for i, each in zip(kept_states(model), weights, strict=True)}
            return LogarithmicLyapunov(outcome[0], "proved" if linear else "sampled", outcome[1], named)
    reason = "No weights were found for which V never rises. This neither proves nor rules out global stability."
    return LogarithmicLyapunov("inconclusive", "sampled", reason, {})


def beside_rivals(each: Stability, everyone: Sequence[Stability]) -> Stability:
    """Withdraw a sampled verdict of global stability if another equilibrium keeps some positive orbit for itself."""
    found = each.global_stability
    if found is None or (found.verdict, found.basis) != ("globally_stable", "sampled"):
        return each
    for place, other in enumerate(everyone, 1):
        lowest = np.nanmin(list(other.state.values()))
        if other is not each and (lowest > 0 or (lowest == 0 and other.stability == "stable")):
            reason = f"It is not globally stable, since some positive orbits end at equilibrium {place}."
            return replace(each, global_stability=LogarithmicLyapunov("inconclusive", "sampled", reason, {}))
    return each


def _candidates(exact: np.ndarray) -> Iterator[np.ndarray]:
    """Weights that balance each pair's effects on one another; then those that make C A + A' C most negative."""
    from scipy.optimize import minimize

    a, n, weights = exact.astype(float), len(exact), {0: Fraction(1)}
    while len(weights) < n:
        links = [(i, j) for i in weights for j in range(n) if j not in weights and a[i, j] and a[j, i]]
        i, j = min(links, key=lambda link: np.sign(a[link]) * np.sign(a[link[::-1]]), default=(None, None))
        if i is None or j is None:
            weights[min(set(range(n)) - set(weights))] = Fraction(1)
        else:
            weights[j] = weights[i] * abs(exact[i, j] / exact[j, i])
    balanced = np.array([weights[i] for i in range(n)], dtype=object)
    yield balanced
    if n > 1 and (np.diag(a) < 0).all():

        def largest(logs: np.ndarray) -> float:
            roots = np.exp(np.clip(logs, -200, 200) / 2)
            scaled = a * roots[:, None] / roots / np.sqrt(np.outer(np.diag(a), np.diag(a)))
            return float(np.linalg.eigvalsh(scaled + scaled.T)[-1])

        logs = np.clip(minimize(largest, np.log(balanced.astype(float)), method="BFGS").x, -200, 200)
        yield np.array([Fraction(f"{each:.6g}") for each in np.exp(logs - logs[0])], dtype=object)


def _prove(a: np.ndarray, weights: np.ndarray, x: np.ndarray, invasion: np.ndarray) -> tuple[str, str] | None:
    """dV/dt = -d' M d / 2 + sum over absent species of c_i x_i g_i(x*), with M = -(C A + A' C)."""
    n, weighted = len(a), weights[:, None] * a
    m = -(weighted + weighted.T)
    if not is_semidefinite(m):
        return None
    if all(minor > 0 for minor in leading_minors(m)):
        return "globally_stable", "The rate of V is a negative definite form, by Sylvester's criterion."
    units = fractions(np.eye(n))
    rows = [*m, *(units[i] for i in range(n) if x[i] == 0 and invasion[i] < 0)]
    if not np.any(rows):
        return "conserved", "The rate of V is zero everywhere, so orbits keep to its level sets and none is attracted."
    # LaSalle: where V stays constant, a species that is held at its equilibrium value has g_i = 0 too.
    held: set[int] = set()
    while fresh := forced_zero(rows) - held:
        held |= fresh
        rows += [a[i] for i in fresh if x[i] > 0]
    if len(held) == n:
        return "globally_stable", "V never rises, and stays constant only at the equilibrium (LaSalle's principle)."
    return "stable", "V never rises, so nearby orbits stay near. That they converge is not shown."


def _sample(growth: tuple[Expr, ...], weights: np.ndarray, x: np.ndarray) -> tuple[str, str] | None:
    random, size = np.random.default_rng(0), (len(x), _SAMPLES)
    spread = random.choice([0.01, 0.3, 1, 4], size) * random.uniform(-1, 1, size)
    points = np.where(x > 0, x, x.max() or 1)[:, None] * 10**spread
    offsets = weights[:, None] * (points - x[:, None])
    with np.errstate(all="ignore"):
        rate = (offsets * evaluate(growth, x=points)).sum(axis=0)
        rounding = _ROUNDING * (abs(offsets) * evaluate(magnitudes(growth), x=points)).sum(axis=0)
    if not (rate <= rounding).all() or not (rate < -rounding).any():
        return None
    return "globally_stable", f"V rose at none of {_SAMPLES:,} points within a factor of 10,000 of the equilibrium."
