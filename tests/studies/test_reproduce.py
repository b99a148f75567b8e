"""The reports against true values.

Unless a test names another source, these come from 40-digit arithmetic or tight-tolerance integration, done
independently of the papers and of this package.
"""

import functools
import re

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sweep
from sweep.cli.app import execute
from sweep.studies import reproduce

# Study, the start of a claim, its true values, and its verdict. A value is checked to the digits given, or to 1e-9.
TRUE_VALUES = {
    "rhino-tiger": [
        ("Coexistence equilibrium at the defaults", "1.666666666667 2.421394533394 3.198137700137", "close"),
        ("Its leading eigenvalue", "-0.1883252335928 2.563830385054", "new"),
        ("Hopf point P*", "12.14052334204", "close"),
        ("Angular frequency at P*", "2.453823618994", "new"),
        ("Second Hopf point in P", "26.45673374356", "new"),
        ("Angular frequency at the second", "1.439186396442", "new"),
        ("Model I: P at which tigers, and then all", "34.36666666667 36.36666666667", "new"),
        ("Hopf point a*", "23.50706945837", "agrees"),
        ("Angular frequency at a*", "2.564045168102", "new"),
        ("Model I: a at which tigers invade", "1.517067003793", "new"),
        ("With a=25 P=20 mu=10, oscillation ends", "0.06683112612101", "agrees"),
        ("With a=25 P=20 mu=10 A=0.01, oscillation ends", "0.3708777524363", "agrees"),
        ("Fig. 6.10(a): tigers are lost", "26.36666666667", "agrees"),
        ("Fig. 6.10(a): all are lost", "36.36666666667", "close"),
        ("Fig. 6.10(b): tigers are lost", "14.02916666667", "agrees"),
        ("Fig. 6.10(c): tigers are lost", "37.27777777778", "new"),
        ("Fig. 6.10(d): tigers are lost", "0.8103666245259", "new"),
        ("Model I: the origin is never stable", "36.36666666667", "differs"),
        ("Values of P between which (3.4) fails", "10.79273563117 26.79702090649", "new"),
        ("Value of a from which (3.4) fails", "21.15083495452", "new"),
        ("Model I: (3.4) is sufficient", "0", "agrees"),
        ("Model I: (3.4) is necessary", "", "differs"),
        ("Model I: the global condition (3.8)(a)", "45.00 42.64", "agrees"),
        ("Model I: the global condition (3.8)(b)", "3.25 1012.5", "differs"),
        ("Model I: the region of Lemma 3.1", "68.05 50.625", "differs"),
        ("Model I: the bound with", "253.125", "new"),
        # From AUTO-07p.
        ("Fig. 6.6(c), the attractor", "2.62035", "agrees"),
        ("Generalized Hopf point (P, a)", "7.8561450 30.092675", "new"),
        ("Generalized Hopf point (P, A)", "11.474152 0.01478288", "new"),
        ("Generalized Hopf point (P, c)", "11.657984 0.05558854", "new"),
        ("With a=50, the fold of cycles", "4.940444 5.286624", "new"),
        ("Cycles exist for P between", "12.1405 26.4567", "new"),
    ],
    "lotka-volterra": [("Holling II: Hopf point", "2.333333333333", "agrees")],
    "migration": [
        ("Row 1: t*", "none", "differs"),
        ("Row 2: t*", "none", "agrees"),
        ("Row 3: t*", "0.76004", "differs"),
        ("Row 4: t*", "0.92829", "differs"),
        ("Row 5: t*", "none", "agrees"),
        ("Row 6: t*", "0.88397", "differs"),
        ("Row 7: t*", "0.57694", "differs"),
        ("Row 8: t*", "2.26681", "differs"),
        ("Row 1: the limit", "1.759305 1.747146", "new"),
        ("Row 2: the limit", "0.000000 0.725000", "new"),
        ("Row 3: the limit", "0.135349 1.446977", "new"),
        ("Row 4: the limit", "5.275182 6.313006", "new"),
        ("Row 5: the limit", "3.415999 4.614789", "new"),
        ("Row 6: the limit", "1.237209 0.786047", "new"),
        ("Row 7: the limit", "6.071338 7.358854", "new"),
        ("Row 8: the limit", "0.000000 0.123894", "new"),
        ("The formula for E4", "8", "agrees"),
        ("Rows in which the minus sign", "1 3 4 5 6 7", "new"),  # an identity, wherever E4 is positive
    ],
    "tiger-deer-rhino": [
        ("The forecast for 2016", "133.1689832995 740.7470174339 2220.427842231", "agrees"),
        ("FP2, without tigers", "0.0000000000 808.1896551724 2153.609831029", "close"),
        ("FP3, coexistence", "133.1689832995 740.7470174339 2220.427842231", "differs"),
        ("Lyapunov exponents, from the eigenvalues", "-22.89842309 -43.2634274 -6410.86943428", "differs"),
        ("Lyapunov exponents, from the run", "-22.90 -43.26 -6411", "new"),
        ("The forecast's error against the census", "20.0 -35.5 -7.5", "new"),  # against 111, 1148 and 2401
    ],
    "tiger-deer": [
        ("The coexistence point", "237.5000000 50.0000000", "agrees"),
        ("Its leading eigenvalue", "-0.125000 1.536026", "agrees"),
        ("Proposition 3", "", "differs"),
    ],
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("studies")
    return functools.cache(lambda name: sweep.reproduce(name, output=folder).studies[0])


def claim(result, start):
    (found,) = [each for each in result.claims if each.statement.startswith(start)]
    return found


@pytest.mark.parametrize(
    ("name", "start", "truth", "verdict"), [(n, *row) for n in TRUE_VALUES for row in TRUE_VALUES[n]]
)
def test_true_values_and_verdicts(study, name, start, truth, verdict):
    found = claim(study(name), start)
    assert found.verdict == verdict
    if truth:
        for value, text in zip(found.values, truth.replace("none", "").split(), strict=True):
            assert value == pytest.approx(float(text), rel=1e-9, abs=0.51 * 10.0 ** -len(text.partition(".")[2]))


def test_mature_rhinos_against_tigers_fits_every_verdict_and_all_rhinos_do_not(study):
    rhino = study("rhino-tiger")
    assert [each.verdict for each in rhino.claims if each.published.endswith("balanced")] == ["agrees"] * 12
    assert [each.verdict for each in rhino.claims if "the attractor" in each.statement] == ["agrees"] * 7
    assert claim(rhino, "Verdicts that the other reading").values[0] < 12


def test_the_classical_models_behave_as_the_textbooks_say(study):
    assert study("lotka-volterra").verdicts == {"agrees": 13}


def test_deer_come_back_from_almost_nothing_at_the_right_time(study):
    """SciPy, on the logarithms of the populations, which do not underflow."""

    def rates(_, logs):
        tigers, deer = np.exp(logs)
        return [-0.5 + 0.1 * deer, 0.005 * (1000 - deer) - 0.02 * tigers]

    truth = np.exp(
        solve_ivp(rates, (0, 90), np.log([50, 500]), "LSODA", rtol=1e-12, atol=1e-12, max_step=0.02).y[:, -1]
    )
    np.testing.assert_allclose(claim(study("tiger-deer"), "Fig. 3: the state on day 90").values, truth, rtol=1e-5)


@pytest.mark.parametrize("name", TRUE_VALUES)
def test_a_report_names_exactly_the_files_beside_it_and_lists_every_claim(study, name):
    result = study(name)
    text = result.report.read_text(encoding="utf-8")
    named = set(re.findall(rf"{name}/[\w-]+\.(?:png|h5)", text))
    assert named == {f"{name}/{file.name}" for file in (result.report.parent / name).iterdir()}
    assert len({file.name.lower() for file in result.files}) == len(named) > 0
    assert len(re.findall(r"\| (?:agrees|close|differs|new) \|$", text, re.MULTILINE)) == len(result.claims)


def test_bad_requests_and_failures_leave_the_folder_as_it_was(tmp_path, monkeypatch, capsys):
    def fail(report):
        (report.folder / "half.png").touch()
        raise sweep.RunError("It failed.")

    monkeypatch.setitem(reproduce.STUDIES, "migration", reproduce.Study("", "", (fail,)))
    (tmp_path / "migration.md").write_text("mine")
    for arguments, status, message in [
        (["migratoin"], 2, "Did you mean 'migration'"),
        ([], 2, "--overwrite"),
        (["migration", "--overwrite"], 1, "It failed."),
    ]:
        assert execute(["reproduce", *arguments, "-o", str(tmp_path)]) == status
        assert message in capsys.readouterr().err
        assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
