"""The global methods: where each samples the unit cube, and what it estimates from the outputs there.

A design comes in blocks of runs that belong together (a Saltelli cross, a Morris trajectory, one Latin hypercube
point), so that a block with a failed run can be left out whole.
"""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from sweep.sensitivities.result import CONFIDENCE

Z = NormalDist().inv_cdf(0.5 + CONFIDENCE / 2)  # half an interval, in standard errors
MORRIS_LEVELS = 4
TIED_DIGITS = 11  # outputs that agree to so many differ by the solver's error, and a plateau must not be ranked by that
NO_SLOPE = 1e-11  # of one rank on another: less is rounding
LEAST_RESIDUAL = 1e-16  # of the variance: where one parameter orders the output, the others then get 0, not 0/0

# For each index, its value for each parameter, and the ends of its interval with shape (parameter, 2) if it has one.
Estimates = dict[str, tuple[np.ndarray, np.ndarray | None]]
Estimator = Callable[[np.ndarray], Estimates]  # from outputs of shape (block, run)


@dataclass(frozen=True)
class Method:
    samples: int  # the default number of blocks
    runs: Callable[[int], int]  # in a block, for this many parameters
    design: Callable[[int, int, int], np.ndarray]  # (blocks, parameters, seed) to an array (block, run, parameter)
    estimator: Callable[[np.ndarray, int], Estimator]  # for these blocks of the design, and a seed
    indices: tuple[str, ...]
    with_intervals: tuple[str, ...]
    independent: tuple[int, ...]  # the runs of a block that are independent and uniform over the box


def _around(value: np.ndarray, half_width: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return value, np.stack([value - half_width, value + half_width], axis=-1)


def _saltelli(blocks: int, count: int, seed: int) -> np.ndarray:
    """A, then A with each column in turn from B, then B. SALib's sampler gives the same, in a Python loop."""
    from scipy.stats import qmc

    a, b = np.split(qmc.Sobol(2 * count, seed=seed).random(blocks)[:, None], 2, axis=2)
    return np.where(np.vstack([np.zeros(count), np.eye(count), np.ones(count)]), b, a)


def _sobol(y: np.ndarray) -> Estimates:
    """Saltelli's estimator for the first order, and Jansen's for the total."""
    from SALib.analyze.sobol import first_order, total_order

    y = (y - y.mean()) / y.std()
    a, mixed, b = np.broadcast_arrays(y[:, :1], y[:, 1:-1], y[:, -1:])
    # An index is mean(u) / mean(v), so by the delta method its error is that of the mean of (u − S v) / mean(v).
    # That is the limit of SALib's bootstrap, at a hundredth of the cost.
    independent = y[:, [0, -1]]
    v = ((independent - independent.mean()) ** 2).mean(axis=1, keepdims=True)
    estimates: Estimates = {}
    for name, index, u in (
        ("first_order", first_order(a, mixed, b), b * (mixed - a)),
        ("total_order", total_order(a, mixed, b), (a - mixed) ** 2 / 2),
    ):
        standard_error = (u - index * v).std(axis=0, ddof=1) / (v.mean() * np.sqrt(len(y)))
        estimates[name] = _around(index, Z * standard_error)
    return estimates


def _problem(count: int) -> dict[str, Any]:
    """The unit cube, as SALib describes it."""
    return {"num_vars": count, "names": [str(place) for place in range(count)], "bounds": [[0.0, 1.0]] * count}


def _trajectories(blocks: int, count: int, seed: int) -> np.ndarray:
    from SALib.sample.morris import sample

    points = sample(_problem(count), blocks, MORRIS_LEVELS, seed=np.random.default_rng(seed))
    return points.reshape(blocks, count + 1, count)


def _morris(x: np.ndarray, seed: int) -> Estimator:
    from SALib.analyze.morris import analyze

    count = x.shape[2]

    def estimate(y: np.ndarray) -> Estimates:
        options = {"conf_level": CONFIDENCE, "num_levels": MORRIS_LEVELS, "seed": np.random.default_rng(seed)}
        found = analyze(_problem(count), x.reshape(-1, count), y.ravel(), **options)
        mu_star, spread, sigma, mu = (np.array(found[key], float) for key in ("mu_star", "mu_star_conf", "sigma", "mu"))
        return {"mu_star": _around(mu_star, spread), "sigma": (sigma, None), "mu": (mu, None)}

    return estimate


def _hypercube(blocks: int, count: int, seed: int) -> np.ndarray:
    from scipy.stats import qmc

    return qmc.LatinHypercube(count, seed=seed).random(blocks)[:, None]


def _prcc(x: np.ndarray, seed: int) -> Estimator:
    """With y regressed on all the ranked parameters, a partial correlation is t / √(t² + degrees of freedom)."""
    from scipy import stats

    def centred_ranks(values: np.ndarray) -> np.ndarray:
        return stats.rankdata(values, axis=0) - (len(values) + 1) / 2

    ranks = centred_ranks(x[:, 0])
    inverse = np.linalg.inv(ranks.T @ ranks)
    freedom = len(ranks) - ranks.shape[1] - 1

    def estimate(y: np.ndarray) -> Estimates:
        mantissa, exponent = np.frexp(y[:, 0])
        target = centred_ranks(np.ldexp(np.round(mantissa, TIED_DIGITS), exponent))
        slopes = inverse @ (ranks.T @ target)
        residual = max(np.sum((target - ranks @ slopes) ** 2), LEAST_RESIDUAL * (target @ target))
        t = np.where(np.abs(slopes) < NO_SLOPE, 0, slopes) * np.sqrt(freedom / (residual * np.diag(inverse)))
        prcc = t / np.sqrt(t**2 + freedom)
        _, ends = _around(np.arcsinh(t / np.sqrt(freedom)), np.array(Z / np.sqrt(freedom - 1)))  # Fisher's z
        return {"prcc": (prcc, np.tanh(ends)), "p_value": (2 * stats.t.sf(np.abs(t), freedom), None)}

    return estimate


METHODS = {
    "sobol": Method(
        samples=8192,
        runs=lambda count: count + 2,
        design=_saltelli,
        estimator=lambda x, seed: _sobol,
        indices=("first_order", "total_order"),
        with_intervals=("first_order", "total_order"),
        independent=(0, -1),
    ),
    "morris": Method(
        samples=1000,
        runs=lambda count: count + 1,
        design=_trajectories,
        estimator=_morris,
        indices=("mu_star", "sigma", "mu"),
        with_intervals=("mu_star",),
        independent=(),
    ),
    "prcc": Method(
        samples=4000,
        runs=lambda count: 1,
        design=_hypercube,
        estimator=_prcc,
        indices=("prcc", "p_value"),
        with_intervals=("prcc",),
        independent=(0,),
    ),
}
