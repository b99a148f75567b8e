"""Long-run behaviour, against AUTO-07p, exact solutions and published exponents."""

import numpy as np
import pytest

import sweep
from tests.measures.textbook import (
    HETEROCLINIC,
    LORENZ,
    MORRIS_LECAR,
    ROSSLER,
    RUNAWAY,
    SIR,
    TOGGLE,
    VAN_DER_POL,
    by_scipy,
    named,
    scan,
)

# The period, minima and maxima of AUTO-07p's cycles, refined by shooting.
AUTO_CYCLES = [
    ("rhino-tiger", "P=12.45", 2.62034546, [0.92763545, 1.3304032, 2.2376223], [2.9620566, 3.3440223, 2.9810129]),
    ("rhino-tiger", "P=20", 3.662854334, [0.27457661, 0.29085317, 0.69749531], [6.4391968, 4.7493125, 1.8782779]),
    ("rhino-tiger", "P=25", 4.213230388, [0.63143462, 0.52788097, 0.47307799], [3.6843773, 2.6477671, 0.93599287]),
    ("gause", "K=3", 24.94629342, [0.091590142, 0.53770529], [2.1166473, 1.9623065]),
    ("gause", "K=6", 41.35321747, [8.721714e-05, 0.086165741], [5.7276942, 3.9939334]),
    (MORRIS_LECAR, "Iapp=100", 85.29064104, [-50.33607, 0.11839127], [33.325804, 0.51155752]),
    (MORRIS_LECAR, "Iapp=150", 66.16175273, [-42.544067, 0.19423619], [35.2593, 0.55883949]),
    (ROSSLER, "a=0.05", 6.185351343, [-7.2269902, -7.5397122, 0.0154979], [7.6403958, 6.9330572, 1.3690761]),
    (ROSSLER, "a=0.1", 6.069004911, [-7.527031, -8.1824901, 0.015145555], [8.5411043, 6.9545006, 3.3330679]),
]


def attractor(model, *values, **options):
    """A single value is made an axis of one point."""
    first = values[0] if {":", ","} & set(values[0]) else {values[0].split("=")[0]: [float(values[0].split("=")[1])]}
    return scan(model, first, *values[1:], measure="attractor", **options)


@pytest.mark.parametrize(
    ("model", "value", "period", "minimum", "maximum"), AUTO_CYCLES, ids=[c[1] for c in AUTO_CYCLES]
)
def test_cycles_agree_with_auto(model, value, period, minimum, maximum):
    result = attractor(model, value)
    assert named(result, "attractor") == ["periodic"] and result["maxima"] == [1] and result["lyapunov"] == [0]
    np.testing.assert_allclose(result["period"], period, rtol=2e-6)
    np.testing.assert_allclose([result["minimum"][0], result["maximum"][0]], [minimum, maximum], rtol=2e-5)


def test_the_oscillating_region_is_bounded_by_the_supercritical_hopf_curve():
    """The curve is subcritical only above a = 30.09."""
    axes = "P=0:40:41", "a=1:30:30"
    long_run, steady = attractor("rhino-tiger", *axes), scan("rhino-tiger", *axes)
    stable = named(steady, "regime") == "stable"
    clear = abs(steady["growth_rate"]) > 2e-4
    assert clear.mean() > 0.995
    assert (named(long_run, "attractor") == np.where(stable, "equilibrium", "periodic"))[clear].all()
    np.testing.assert_allclose(long_run["mean"][stable & clear], steady["equilibrium"][stable & clear], rtol=1e-8)
    np.testing.assert_allclose(long_run["lyapunov"][stable & clear], steady["growth_rate"][stable & clear], rtol=1e-6)


def test_beside_a_hopf_point_the_answer_is_right_or_undecided():
    offsets = np.array([-1e-2, -1e-3, -1e-5, -1e-7, 1e-7, 1e-5, 1e-3, 1e-2])
    kinds = named(scan("gause", {"K": 7 / 3 + offsets}, measure="attractor"), "attractor")
    right = kinds == np.where(offsets < 0, "equilibrium", "periodic")
    assert right[abs(offsets) >= 1e-3].all() and (right | (kinds == "undecided")).all()


def test_lorenz_is_chaotic():
    """0.9056, 0, -14.5723 (Sprott)."""
    result = attractor(LORENZ, "r=10,28", spectrum=True)
    assert named(result, "attractor").tolist() == ["equilibrium", "chaotic"]
    assert result["lyapunov"][1] == pytest.approx(0.906, abs=0.03)
    np.testing.assert_allclose(result["spectrum"][1], [0.906, 0, -14.572], atol=0.03)
    np.testing.assert_allclose(result["spectrum"].sum(axis=1), -41 / 3, rtol=1e-4)


def test_the_cascade_of_rossler():
    """It doubles at a = 0.10964 and 0.14300 (AUTO-07p); the second and third points are close on either side."""
    result = attractor(ROSSLER, "a=0.1,0.1094,0.11,0.13,0.147,0.2")
    assert named(result, "attractor").tolist() == ["periodic"] * 5 + ["chaotic"]
    assert result["maxima"].tolist() == [1, 1, 2, 2, 4, 0]
    assert np.isfinite(result["peaks"][-1]).all()


def test_two_oscillators_make_a_torus_unless_they_are_in_step():
    text = (
        "x'=x*(1-x^2-y^2)-y\ny'=y*(1-x^2-y^2)+x\nu'=u*(1-u^2-v^2)-w*v\nv'=v*(1-u^2-v^2)+w*u\npar w=1\ninit x=2,u=-0.1"
    )
    result = attractor(text, "w=1.4142135623731,1.5", observe="square = x^2")
    assert named(result, "attractor").tolist() == ["quasiperiodic", "periodic"]
    assert result["period"][1] == pytest.approx(4 * np.pi, rel=1e-6) and abs(result["lyapunov"][0]) < 1e-3
    np.testing.assert_allclose([result["square"], result["square_maximum"]], [[0.5] * 2, [1] * 2], atol=1e-3)


def test_long_cycles_and_slow_spirals_are_not_tori():
    """The periods are SciPy's DOP853 at 1e-12, after 9,000 time units. The spiral is just past the Hopf curve."""
    windows = attractor(ROSSLER, "c=4.245614035087719,5.5150250417362265,5.5588972431077694", "z=1")
    spiral = attractor("rhino-tiger", "P=12.88135593220339", "a=19.186440677966104")
    assert [*named(windows, "attractor"), *named(spiral, "attractor")] == ["periodic"] * 4
    assert windows["maxima"].tolist() == [24, 48, 72]
    np.testing.assert_allclose(windows["period"], [139.3691164613, 279.7460908551, 420.1912496098], rtol=1e-8)


def test_an_unstable_cycle_on_the_edge_of_a_basin_is_left():
    """r' = -r (r^2 - 1) (r^2 - 4) / 3000: the circle of radius 1 repels, and those of radius 0 and 2 attract."""
    text = "g = -(x^2 + y^2 - 1)*(x^2 + y^2 - 4)/3000\nx' = g*x - y\ny' = g*y + x\ninit x=1, y=0"
    result = attractor(text, "x=0.99999,1.00001")
    assert named(result, "attractor").tolist() == ["equilibrium", "periodic"]
    np.testing.assert_allclose(result["maximum"], [[0, 0], [2, 2]], atol=1e-4)


def test_a_cycle_held_by_a_symmetry_has_its_positive_exponent():
    """On the unit circle the difference w - v grows at the mean rate k, but it starts at exactly zero."""
    text = "g = 1 - x^2 - y^2\nx' = g*x - y\ny' = g*y + x\nw' = k*(1 + x)*(w - v)\nv' = 0\npar k=1\ninit x=1, w=1, v=1"
    result = attractor(text, "k=-0.05,0.05")
    assert set(named(result, "attractor")) == {"periodic"}
    assert result["lyapunov"] == pytest.approx([0, 0.05], rel=1e-4)


def test_an_unstable_cycle_within_a_narrow_band_is_not_the_attractor():
    """The orbit comes very near a cycle of 13 maxima, but after its transient heyoka gives an exponent of 0.0082."""
    result = attractor(ROSSLER, "c=5.953255425709516", "z=1")
    assert named(result, "attractor") == ["chaotic"] and result["lyapunov"] == pytest.approx(0.0082, abs=0.0015)


def test_lingering_at_saddles_is_not_an_equilibrium():
    result = attractor(HETEROCLINIC, "b=1.1,1.3,1.6")
    assert named(result, "attractor").tolist() == ["equilibrium", "undecided", "undecided"]
    assert set(named(result, "status")) == {"ok"}


def test_a_cycle_that_crawls_past_two_saddles():
    """The period is SciPy's, in logarithms."""
    result = attractor("gause", "K=1.9,2,15,60", "r=0.8", "a=2.5", "h=0.4", "e=0.5", "m=0.4", "x=1", "y=1")
    assert named(result, "attractor").tolist() == ["equilibrium"] + ["periodic"] * 3
    logarithms = "u' = 0.8*(1 - exp(u)/15) - 2.5*exp(v)/(exp(u) + 1)\nv' = 1.25*exp(u)/(exp(u) + 1) - 0.4"
    rising = by_scipy(logarithms, t_end=400, rtol=1e-10, events=lambda t, x: x[0]).t_events[0]
    assert result["period"][2] == pytest.approx(rising[-1] - rising[-3], rel=1e-5)


def test_a_stiff_cycle():
    """Dorodnitsyn's expansion of the period."""
    result = attractor(VAN_DER_POL, "mu=1000")
    assert result["period"][0] == pytest.approx(
        (3 - 2 * np.log(2)) * 1000 + 0.7014 - 2 / 3 * np.log(1000) / 1000, abs=0.003
    )
    assert result["maxima"] == [1]


def test_runaway_starts_are_unbounded_and_positive_ones_cycle():
    kinds = named(attractor(RUNAWAY, "x=-2:2:9", "y=-2:2:9"), "attractor")
    expected = np.full((9, 9), "unbounded", dtype=object)
    expected[5:, 5:], expected[:, 4], expected[6, 6] = "periodic", "equilibrium", "equilibrium"
    assert (kinds == expected).all()


def test_an_epidemic_ends_on_a_continuum():
    """By the final size relation, ln(S / S0) = -b R / g."""
    result = attractor(SIR, "b=0.05,0.5")
    assert set(named(result, "attractor")) == {"equilibrium"}
    S, I, R = result["mean"].T  # noqa: E741
    assert (I == 0).all()
    np.testing.assert_allclose(np.log(S / 0.99), -np.array([0.5, 5]) * R, rtol=1e-5)


def test_a_species_that_starts_absent_stays_so():
    result = attractor("gause", "y=0,1e-200")
    assert named(result, "attractor").tolist() == ["equilibrium", "periodic"]
    assert result["mean"][0].tolist() == [3, 0]


def test_a_cycle_coexists_with_a_stable_equilibrium():
    """Between AUTO-07p's fold of cycles at P = 10.2766 and Hopf point at 10.3891; its stable cycle at 10.385."""
    for P, expected in {10.26: {"equilibrium"}, 10.385: {"equilibrium", "periodic"}, 10.4: {"periodic"}}.items():
        x1, x2, y = scan("rhino-tiger", {"P": [P], "a": 25, "mu": 10})["equilibrium"][0]
        result = attractor("rhino-tiger", f"y={1.01 * y},{3 * y}", f"P={P}", "a=25", "mu=10", f"x1={x1}", f"x2={x2}")
        assert set(named(result, "attractor")) == expected
        if P == 10.385:
            assert result["period"][1] == pytest.approx(3.744419939, rel=1e-5)


def test_the_spectrum_of_the_stiff_study():
    result = attractor("tiger-deer-rhino", "x=80", spectrum=True)
    np.testing.assert_allclose(result["spectrum"][0], [-22.89842309, -43.2634274, -6410.86943428], rtol=1e-8)


def test_the_extremes_of_a_very_deep_cycle():
    """From SciPy, in logarithms."""
    result = attractor("gause", "K=50.0,100")
    np.testing.assert_allclose(result["minimum"], [[8.62e-66, 4.99e-14], [2.14e-139, 9.50e-29]], rtol=3e-3)


def test_a_symmetric_start_ends_on_the_saddle():
    result = attractor(TOGGLE, "u=2", "v=2")
    (saddle,) = (root.real for root in np.roots([1, 0, 1, -3]) if root.imag == 0)
    assert named(result, "attractor") == ["equilibrium"] and result["lyapunov"] > 0
    np.testing.assert_allclose(result["mean"], saddle)


def test_extinction_where_the_equations_have_no_value():
    text = "x' = x*(1 - x) - a*x*y/(x + y)\ny' = -0.5*y + 0.8*x*y/(x + y)\npar a=2\ninit x=0.5, y=0.3"
    result = attractor(text, "a=2.0,3")
    assert set(named(result, "attractor")) == {"equilibrium"} and (result["mean"] == 0).all()


def test_a_loose_tolerance_does_not_multiply_periods():
    with pytest.warns(sweep.SweepWarning, match="too loose"):
        result = attractor("gause", "K=2.4:4:30", rtol=1e-4)
    assert (result["maxima"] == 1).all()
