"""Inputs that are not uniform. Quantiles and moments are SciPy's; the indices of a sum are shares of its variance."""

import h5py
import numpy as np
import pytest
from scipy import stats

import sweep
from sweep.model.catalogue import load_model
from sweep.model.values import read_values

SUM = "x' = a + b + c - x\npar a=1, b=1, c=1\n"
TWINS = {
    "0.1:10:log": stats.loguniform(0.1, 10),
    "normal(4, 0.5)": stats.norm(4, 0.5),
    "LogNormal(2,3/2)": stats.lognorm(np.log(1.5), scale=2),
    "triangular(1,2,5)": stats.triang(0.25, 1, 4),
    "triangular(1,1,5)": stats.triang(0, 1, 4),
    "uniform(−1,3)": stats.uniform(-1, 4),
}


@pytest.mark.parametrize("text", TWINS)
def test_each_form_has_scipys_quantiles(text):
    (span,) = read_values(load_model(SUM), f"a={text}".split()).ranges
    levels = np.linspace(0.001, 0.999, 21)
    np.testing.assert_allclose(span.distribution.quantile(levels), TWINS[text].ppf(levels), rtol=1e-12, atol=1e-14)


def test_sobol_indices_follow_the_variances_and_the_file_keeps_the_distributions(tmp_path):
    laws = [TWINS["0.1:10:log"], stats.norm(20, 2), stats.gamma(3, scale=1.5)]
    path = tmp_path / "s.h5"
    result = sweep.sensitivity(SUM, "a=0.1:10:log", "b=normal(20,2)", {"c": laws[2]}, method="sobol", output=path)
    variances = np.array([law.var() for law in laws])
    np.testing.assert_allclose(result["first_order"][0], variances / variances.sum(), atol=0.01)
    assert result.values[0] == pytest.approx(sum(law.mean() for law in laws), rel=1e-3)
    assert result.to_json()["distributions"] == {"a": "0.1:10:log", "b": "normal(20,2)", "c": "gamma(3,scale=1.5)"}
    with h5py.File(path) as file:
        assert stats.kstest(file["c"][::5], laws[2].cdf).statistic < 0.01


def test_morris_screens_an_endless_distribution_within_its_central_part():
    result = sweep.sensitivity(SUM, "a=normal(20,2)", "b=1:3", {"c": stats.Uniform(a=0, b=5)}, method="morris")
    # Every step joins levels that are two thirds of the way apart, and those are symmetric about the median.
    step = 2 * (stats.norm.ppf(0.025 + 0.95 * 2 / 3) - stats.norm.ppf(0.025))
    np.testing.assert_allclose(result["mu_star"][0], [step * 3 / 2, 2, 5], rtol=1e-9)


def test_a_tail_that_crosses_zero_is_reported():
    with pytest.warns(sweep.SweepWarning, match=r"2\.3% of the samples of a=normal\(1,0\.5\) are negative"):
        result = sweep.sensitivity(SUM, "a=normal(1,0.5)", "b=0", "c=0", method="prcc")
    assert result.domain == "real" and result.sampling.failed == 0


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("a=0:10:log", "positive ends"),
        ("a=normal(0,4,0,05)", "needs 2 numbers, with decimal points"),
        ("a=normal(1,0)", "standard deviation above 0"),
        ("a=lognormal(1,0.5)", "factor above 1"),
        ("a=triangular(1,5,2)", "low ≤ mode ≤ high"),
        ("a=gauss(1,2)", "The distributions are normal"),
        ({"a": stats.norm}, "needs its parameters"),
        ({"a": stats.poisson(3)}, "must be continuous"),
        ({"a": stats.norm(0, -1)}, "no range of finite numbers"),
    ],
)
def test_a_bad_distribution_is_named(value, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.sensitivity(SUM, value, method="sobol")


@pytest.mark.parametrize("command", [sweep.sensitivity, sweep.scan, sweep.bifurcations, sweep.simulate, sweep.atlas])
def test_no_other_work_takes_one_for_a_plain_range(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(sweep.InputError, match=r"cannot take a=0\.1:10:log"):
        command(SUM, "a=0.1:10:log")


def test_a_call_of_a_function_is_still_a_value():
    assert read_values(load_model(SUM), ["a=sqrt(4)"]).fixed == {"a": 2}
