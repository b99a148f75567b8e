"""The whole analysis. Formulas are held to the textbook ones, worked by hand, at values other than the defaults."""

import json
import re
import shutil
import subprocess
from functools import cache

import numpy as np
import pytest

import sweep
from sweep.cli.app import execute
from sweep.model.ode.reader import read_model
from sweep_kernels.symbolic.expression import evaluate

LORENZ = "x'=s*(y-x)\ny'=r*x-y-x*z\nz'=x*y-b*z\npar s=10,r=28,b=2.5"
SIRS = "S'=w*R-beta*S*I-m*S\nI'=beta*S*I-g*I\nR'=g*I-w*R\npar beta=2,g=1,w=.1,m=0\ninit S=9,I=1"


@cache
def analysed(model, *values, **options):
    return sweep.analyse(model, *values, time_limit=600, **options)


def value(formula, **values):
    """A printed formula's value, by the model reader."""
    model = read_model(f"unused'={formula}\n" + "".join(f"par {name}={each}\n" for name, each in values.items()))
    return evaluate(model.equations, p=model.defaults)[0]


def solution_of(analysis, place=0):
    return analysis.solutions[analysis.equilibria[place].solution]


def test_gause_in_closed_form():
    r, a, h, e, m, capacity = 1.3, 0.7, 0.4, 0.6, 0.15, 9
    at = {"r": r, "a": a, "h": h, "e": e, "m": m, "K": capacity}
    analysis = analysed("gause")
    inside = solution_of(analysis)
    x = m / (a * (e - m * h))
    assert value(inside.state["x"], **at) == pytest.approx(x)
    assert value(inside.state["y"], **at) == pytest.approx(r * (1 - x / capacity) * (1 + a * h * x) / a)
    for changed, exists in [({}, True), ({"K": 0.99 * x}, False), ({"K": 1.01 * x}, True), ({"e": 0.01}, False)]:
        assert all(value(each.formula, **at | changed) > 0 for each in inside.positive_if) == exists
    hopf = (e + m * h) / (a * h * (e - m * h))
    assert value(inside.linearisation.hopf, **at | {"K": hopf}) == pytest.approx(0, abs=1e-14)
    assert [(each.stability, each.type) for each in analysis.equilibria] == [
        ("unstable", "focus"),
        *[("unstable", "saddle")] * 2,
    ]
    assert [each.name for each in analysis.equilibria[0].routh_hurwitz if not each.holds] == ["a1", "H1", "H2"]


def test_lorenz_hopf_condition():
    s, b = 7, 1.5
    inside = solution_of(analysed(LORENZ)).linearisation
    assert [value(each, s=s, b=b, r=3) for each in inside.coefficients] == [s + b + 1, b * (3 + s), 2 * b * s * 2]
    assert value(inside.hopf, s=s, b=b, r=s * (s + b + 3) / (s - b - 1)) == pytest.approx(0, abs=1e-12)
    assert (analysed(LORENZ).invariance.basis, analysed(LORENZ).domain) == ("counterexample", "real")


@pytest.mark.parametrize("model", ["rhino-tiger", "rhino-tiger-3", "migration", "tiger-deer-rhino", LORENZ])
def test_every_formula_agrees_with_the_numbers(model):
    analysis = analysed(model)
    assert analysis.complete
    for each in analysis.equilibria:
        at, solution = analysis.parameters | each.state, analysis.solutions[each.solution]
        assert {name: value(formula, **at) for name, formula in solution.state.items()} == pytest.approx(each.state)
        assert all(abs(value(equation, **at)) < 1e-4 for equation in solution.equations)
        for matrix in (solution.linearisation.jacobian, analysis.equations.jacobian):
            computed = [[value(entry, **at) for entry in row] for row in matrix]
            np.testing.assert_allclose(computed, each.jacobian, rtol=1e-9, atol=1e-9)
        coefficients = [value(formula, **at) for formula in solution.linearisation.coefficients]
        np.testing.assert_allclose(coefficients, np.poly(each.jacobian)[1:], rtol=1e-8)
        if factored := solution.linearisation.factored:
            assert value(factored, **at, **{"lambda": 2}) == pytest.approx(np.polyval(np.poly(each.jacobian), 2))


def test_rhino_tiger():
    # True values from 40-digit arithmetic. Tigers are lost at P = 34.3667, and the rest at 36.3667.
    analysis = analysed("rhino-tiger")
    first = analysis.equilibria[0]
    assert list(first.state.values()) == pytest.approx([1.666666666667, 2.421394533394, 3.198137700137], rel=1e-11)
    assert (first.stability, first.type, first.hyperbolic, first.lyapunov.verified) == ("stable", "focus", True, True)
    assert (analysis.invariance.invariant, analysis.invariance.basis) == (True, "proved")
    (condition,) = solution_of(analysis, 1).positive_if
    assert value(condition.formula, **analysis.parameters | {"P": 36.36666666667}) == pytest.approx(0, abs=1e-8)
    beyond = analysed("rhino-tiger", "P=35")
    (lost,) = (each for each in beyond.solutions if each.state["y"].text != "0" and not each.never_positive)
    assert [each.holds for each in lost.positive_if] == [True, False]


def test_conservation_laws_are_used():
    analysis = analysed(SIRS)
    assert (analysis.conserved, analysis.variables) == (("S + I + R",), ("I", "R"))
    assert value(solution_of(analysis).state["S"], g=3, beta=4) == 0.75
    assert [each.stability for each in analysis.equilibria] == ["stable", "unstable"]
    assert solution_of(analysis).linearisation.hopf_excluded


def test_a_cubic_is_left_as_a_polynomial_with_descartes_count():
    analysis = analysed("x'=a-b*x+c*x^2-x^3\npar a=1,b=5,c=5")  # -(x - 1)(x^2 - 4x + 1)
    (solution,) = analysis.solutions
    assert (solution.unknowns, solution.sign_changes) == (("x",), 3)
    assert sorted(each.state["x"] for each in analysis.equilibria) == pytest.approx([2 - 3**0.5, 1, 2 + 3**0.5])
    assert {each.solution for each in analysis.equilibria} == {0}


def test_a_zero_hidden_behind_a_solved_name_is_not_divided_by():
    # With x = a/(a + b), the coefficient of y^2 vanishes, so the quadratic formula does not apply.
    (solution,) = analysed("x'=a-(a+b)*x\ny'=(x*(a+b)-a)*y^2+b-y\npar a=1,b=2").solutions
    assert solution.state["y"].text == "b"


def test_chosen_symbols():
    inside = solution_of(analysed("gause", symbols="K"))
    assert value(inside.linearisation.hopf, K=7 / 3) == pytest.approx(0, abs=1e-14)


@pytest.mark.parametrize("limit", [0, 0.01])
def test_numbers_remain_when_time_runs_out(limit):
    analysis = sweep.analyse("gause", "K=2", time_limit=limit)
    assert (analysis.solutions, analysis.complete) == ((), False)
    assert "time limit" in analysis.to_text()
    assert analysis.equilibria[0].state == pytest.approx({"x": 2 / 3, "y": 10 / 9})
    assert analysis.equilibria[0].lyapunov.verified


def test_work_that_would_never_end_is_stopped():
    # Written out, the rate has degree 2^40.
    text = "u0=x\nu[1..40]=a*u[j-1]*(1-u[j-1])\nx'=u40-x\npar a=0.5"
    analysis = sweep.analyse(text, time_limit=2)
    assert not analysis.complete
    assert any(each.state == {"x": 0} and each.stability == "stable" for each in analysis.equilibria)


@pytest.mark.filterwarnings("ignore::sweep.errors.SweepWarning")
def test_the_command_and_its_files(tmp_path, capsys):
    model = tmp_path / "50% $odd_one$.ode"
    model.write_text(
        "E'=λ*E*(1-E/k_max_)-I*E*heav(E)  # \\input{x} & 100% 雪\npar λ=2,k_max_=3,I=1\n", encoding="utf-8"
    )
    assert execute(["analyse", str(model), "--json", "--time-limit", "600", "-o", str(tmp_path / "out.tex")]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["equilibria"][0]["state"] == {"E": 1.5}
    assert result["equilibria"][0]["eigenvalues"] == [[-1, 0]]
    latex = (tmp_path / "out.tex").read_text(encoding="utf-8")
    assert r"\textbackslash{}input\{x\} \& 100\%" in latex
    assert not re.search(r"(?<!\\)%", latex)
    if shutil.which("pdflatex"):
        (tmp_path / "rhino.tex").write_text(analysed("rhino-tiger").to_latex(), encoding="utf-8")
        for name in ("out.tex", "rhino.tex"):
            subprocess.run(["pdflatex", "-halt-on-error", name], cwd=tmp_path, check=True, capture_output=True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["x'=t"], "depends on the time"),
        (["gause", "K=1:2"], "cannot take a range"),
        (["gause", "--symbols", "K,mm"], "Did you mean 'm'"),
        (["gause", "--symbols", "x"], "is a state"),
        (["gause", "--time-limit", "nan"], "time limit"),
        (["gause", "--latex", "--json"], "Choose one"),
        (["gause", "-o", "out.pdf"], ".tex"),
    ],
)
def test_bad_input(arguments, cause, capsys):
    assert execute(["analyse", *arguments]) == 2
    assert cause in capsys.readouterr().err


def test_a_second_attractor_that_sampling_misses_rules_out_global_stability():
    # Populations below the Allee threshold of 1e-9 die out.
    result = analysed("x'=x*(1-x)*(x-1e-9)\ninit x=1")
    (full,) = [each for each in result.equilibria if each.state["x"] == pytest.approx(1)]
    assert full.global_stability.verdict == "inconclusive"
    assert "not globally stable" in full.global_stability.reason
