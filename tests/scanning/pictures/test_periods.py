"""The map of periods, and orbit diagrams of any state."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sweep
from sweep.scanning.pictures.panels import choose_panels, overview_panels
from sweep.scanning.view import choose_view
from tests.measures.textbook import ROSSLER


@pytest.fixture(scope="module")
def cascade():
    return sweep.scan(ROSSLER, "c=2.5,3.5,4,5.7", "b=0.2,0.2001", measure="attractor", jobs=1)


def test_a_cascade_is_named_by_its_periods_and_leads_to_chaos(cascade):
    (panel,) = (each for each in overview_panels(choose_view(cascade))[0] if each.name == "periods")
    classes = panel.read()
    assert [classes.names[code] for code in classes.codes[:, 0]] == ["period 1", "period 2", "period 4", "chaotic"]


def test_an_orbit_diagram_of_another_state_has_its_maxima(cascade):
    (panel,) = choose_panels(choose_view(cascade, ["b=0.2"]), "orbit:y")
    peaks = panel.read()[:3]
    assert [len(np.unique(row[np.isfinite(row)].round(3))) for row in peaks] == [1, 2, 4]

    def rates(t, u):
        return [-u[1] - u[2], u[0] + 0.2 * u[1], 0.2 + u[2] * (u[0] - 4)]

    turns = solve_ivp(rates, (0, 500), [1, 1, 0], "DOP853", rtol=1e-8, events=lambda t, u: rates(t, u)[1]).y_events[0]
    np.testing.assert_allclose(np.unique(peaks[2, :4]), np.sort(turns[-8:, 1])[4:], atol=1e-3)


def test_a_forced_model_shows_its_tongues_and_no_period_where_the_forcing_is_off():
    """The phase obeys Adler's equation about half the forcing frequency, so it locks where |w - 1/2| < eps."""
    adler = "ph' = w - eps*sin(2*ph - t)\nx' = cos(ph) - x\npar w=0.5, eps=0.1"
    scan = sweep.scan(adler, "eps=0,0.2", "w=0.6,0.83", measure="attractor", jobs=1)
    (panel,) = choose_panels(choose_view(scan), "periods")
    classes = panel.read()
    assert [classes.names[code] for code in classes.codes[:, 0]] == ["cycle with no forcing", "period 2"]
    assert classes.names[classes.codes[1, 1]] == "quasiperiodic"
