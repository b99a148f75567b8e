"""The designs and estimators, with no model: against Ishigami's exact indices, SALib, and textbook definitions."""

import numpy as np
import pytest
from SALib.analyze import sobol as salib_analysis
from SALib.sample import sobol as salib_sampling
from SALib.test_functions import Ishigami
from scipy import stats

from sweep.sensitivities.methods import METHODS

SOBOL = METHODS["sobol"]
# The partial variances of sin x + 7 sin² y + 0.1 z⁴ sin x on [−π, π]³, by integration.
V1, V2, V13 = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
ISHIGAMI = {
    "first_order": [V1, V2, 0] / np.float64(V1 + V2 + V13),
    "total_order": np.array([V1 + V13, V2, V13]) / (V1 + V2 + V13),
}


def ishigami(blocks, seed):
    x = SOBOL.design(blocks, 3, seed)
    y = Ishigami.evaluate(np.pi * (2 * x.reshape(-1, 3) - 1)).reshape(blocks, -1)
    return x, y, SOBOL.estimator(x, seed)(y)


def test_the_default_size_gives_ishigamis_indices_for_any_of_many_seeds():
    for seed in range(30):
        for name, (values, ends) in ishigami(SOBOL.samples, seed)[2].items():
            assert values == pytest.approx(ISHIGAMI[name], abs=0.01)
            assert np.all((ends[:, 0] < ISHIGAMI[name]) & (ISHIGAMI[name] < ends[:, 1]))


def test_the_design_indices_and_intervals_are_salibs():
    x, y, found = ishigami(1024, 5)
    problem = {"num_vars": 3, "names": list("xyz"), "bounds": [[0, 1]] * 3}
    np.testing.assert_array_equal(
        x.reshape(-1, 3), salib_sampling.sample(problem, 1024, calc_second_order=False, seed=5)
    )
    theirs = salib_analysis.analyze(problem, y.ravel(), calc_second_order=False, num_resamples=1000, seed=1)
    for name, key in (("first_order", "S1"), ("total_order", "ST")):
        values, ends = found[name]
        assert values == pytest.approx(theirs[key], abs=1e-12)
        assert ends[:, 1] - values == pytest.approx(theirs[f"{key}_conf"], rel=0.08)


def test_prcc_is_the_correlation_of_rank_residuals():
    x = METHODS["prcc"].design(200, 3, 0)
    y = np.exp(3 * x[..., 0]) - 5 * x[..., 1] + np.random.default_rng(0).normal(size=(200, 1))
    found = METHODS["prcc"].estimator(x, 0)(y)
    ranks = stats.rankdata(np.column_stack([x[:, 0], y]), axis=0)
    for column in range(3):
        others = np.column_stack([np.ones(200), np.delete(ranks[:, :3], column, axis=1)])
        pair = ranks[:, [column, 3]]
        r = stats.pearsonr(*(pair - others @ np.linalg.lstsq(others, pair)[0]).T).statistic
        assert found["prcc"][0][column] == pytest.approx(r, abs=1e-12)
        assert found["prcc"][1][column] == pytest.approx(
            np.tanh(np.arctanh(r) + np.array([-1, 1]) * 1.96 / 195**0.5), abs=1e-4
        )
        assert found["p_value"][0][column] == pytest.approx(2 * stats.t.sf(abs(r) * np.sqrt(196 / (1 - r**2)), 196))


def test_prcc_of_an_output_that_one_parameter_orders_is_not_noise():
    x = METHODS["prcc"].design(4000, 3, 0)
    assert METHODS["prcc"].estimator(x, 0)(1 / x[..., 1])["prcc"][0] == pytest.approx([0, -1, 0], abs=1e-9)
