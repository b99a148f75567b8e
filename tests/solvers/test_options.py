"""One declaration gives the Python keywords, the flags and the TOML keys."""

import inspect
import json
import math

import numpy as np
import pytest

import sweep
from sweep.cli.app import execute
from sweep.solvers.options import OPTIONS, SolverKeywords, flag

OSCILLATOR = "x' = y\ny' = -x\ninit x=1, y=0\n"


def test_the_typed_keywords_are_the_options():
    assert {"method", *SolverKeywords.__annotations__} == set(OPTIONS)


@pytest.mark.parametrize("name", ["scan", "simulate", "atlas", "sensitivity"])
def test_every_way_in_shows_every_option_and_refuses_others(name, capsys):
    function = getattr(sweep, name)
    assert set(OPTIONS) <= set(inspect.signature(function).parameters)
    with pytest.raises(TypeError, match=r"'rtoll'\. Did you mean 'rtol'"):
        function("gause", rtoll=1e-6)
    execute([name, "--help"])
    shown = capsys.readouterr().out
    assert all(flag(option) in shown for option in OPTIONS)


def test_numbers_take_the_forms_that_values_do(capsys):
    """After one turn, x = cos t is 1 again."""
    assert execute(["simulate", OSCILLATOR, "--t-end", "2*pi", "--rtol", "1e−6", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["state"]["x"] == pytest.approx(1, abs=1e-4)
    assert sweep.simulate(OSCILLATOR, t_end="2*pi").settings.t_end == 2 * math.pi


def test_a_list_of_scans_takes_them(tmp_path):
    (tmp_path / "m.ode").write_text(OSCILLATOR)
    keys = 'measure = "final"\nt_end = "pi"\nlongest_step = 0.5\nplot = false'
    (tmp_path / "list.toml").write_text(f'[[scan]]\nmodel = "m.ode"\noutput = "s.h5"\nvalues = ["x=1,2,3"]\n{keys}')
    sweep.run(tmp_path / "list.toml")
    scan = sweep.open_scan(tmp_path / "s.h5")
    assert scan.settings.longest_step == 0.5
    np.testing.assert_allclose(scan["final_state"][:, 0], [-1, -2, -3], rtol=1e-7)


def test_the_longest_step_caps_every_step():
    free, capped = (sweep.simulate(OSCILLATOR, t_end=10, rtol=1e-4, longest_step=cap) for cap in (None, 0.01))
    assert free.runs[0].steps < 100 and 1000 <= capped.runs[0].steps < 1010


def test_atol_sets_the_error_of_a_small_state():
    """x = 1e-6 cos t lies below an absolute tolerance of 1e-4, which therefore saves steps and loses digits."""
    loose, tight = (sweep.simulate(OSCILLATOR, "x=1e-6", t_end=20, atol=atol).runs[0] for atol in (1e-4, 1e-16))
    loose_error, tight_error = (abs(run.states[-1, 0] - 1e-6 * math.cos(20)) for run in (loose, tight))
    assert loose.steps < tight.steps
    assert tight_error < 1e-13 < loose_error < 1e-3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"t_end": "two"}, "--t-end"),
        ({"rtol": "-1e-6"}, "--rtol must be a finite number above zero"),
        ({"dt": 0.1, "longest_step": 1}, "--longest-step is for the adaptive methods"),
        ({"longest_step": 1e-12}, "--longest-step 1e-12 would take more than"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.simulate(OSCILLATOR, **options)


def test_a_warning_points_at_the_users_own_line():
    with pytest.warns(sweep.SweepWarning, match="list of two values") as caught:
        sweep.scan("gause", "K=2,3", dry_run=True)
    assert caught[0].filename == __file__
