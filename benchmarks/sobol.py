"""A Sobol study of the rhino model's 13 parameters, beside SALib driving `scipy.integrate.odeint`.

    python -m benchmarks.sobol [--quick]

The outputs are the three states at t = 100. Both sides sample, integrate and estimate, on one core, with their
libraries imported and sweep's kernel compiled beforehand. odeint keeps its default tolerances. It would need most of
an hour for all the samples, so it is timed on the first of them and scaled; SALib's own work is timed in full.
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from SALib.analyze import sobol as analysis
from SALib.sample import sobol as sampling
from scipy.integrate import odeint

import sweep

T_END, SEED = 100.0, 1
CENTRES = {"a1": 45, "d1": 5, "a": 20, "h": 0.02, "r1": 22, "rho": 2, "d2": 0.3, "P": 10, "s": 1, "K": 0.05}
CENTRES |= {"mu": 1, "A": 0.2, "c": 0.1}  # 0 by default, which has no range around it
RANGES = {name: (0.8 * centre, 1.2 * centre) for name, centre in CENTRES.items()}


def rates(state, t, a1, d1, a, h, r1, rho, d2, P, s, K, mu, A, c):
    x1, x2, y = state.tolist()  # Python's floats are faster than NumPy's scalars
    attack = a * (1 - c) * x1
    share = y / (1 + mu * A + h * attack)
    return (
        a1 * x2 - (d1 + r1) * x1 - attack * share,
        r1 * x1 - (d2 + P + rho * x2) * x2,
        -s * y + K * (attack + mu) * share,
    )


def timed(work):
    start = time.perf_counter()
    result = work()
    return result, time.perf_counter() - start


def study(samples, path):
    options = {"t_end": T_END, "samples": samples, "seed": SEED, "jobs": 1, "plot": False}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sweep.SweepWarning)  # small designs are told to use more samples
        return sweep.sensitivity("rhino-tiger", RANGES, method="sobol", output=path, **options)


def run(quick: bool) -> list[dict]:
    samples, integrated = (512, 60) if quick else (8192, 1500)
    with tempfile.TemporaryDirectory() as folder:
        study(16, Path(folder, "warm.h5"))
        ours, our_time = timed(lambda: study(samples, Path(folder, "study.h5")))
        runs = sweep.open_scan(Path(folder, "study.h5"))
        our_points, finals = np.column_stack([runs[name] for name in RANGES]), runs["final_state"]

    problem = {"num_vars": len(RANGES), "names": list(RANGES), "bounds": list(map(list, RANGES.values()))}
    points, sampling_time = timed(lambda: sampling.sample(problem, samples, calc_second_order=False, seed=SEED))
    np.testing.assert_allclose(our_points, points, rtol=1e-14)
    theirs, odeint_time = timed(
        lambda: [odeint(rates, (1, 1, 1), (0, T_END), tuple(p), mxstep=10**6)[-1] for p in points[:integrated].tolist()]
    )
    indices, analysis_time = timed(
        lambda: [analysis.analyze(problem, y, calc_second_order=False, seed=SEED)["ST"] for y in finals.T]
    )
    their_time = sampling_time + odeint_time * len(points) / integrated + analysis_time
    rows = [
        (f"Sobol study, {len(points):,} runs: sweep, file included", our_time, "s", ""),
        (f"Sobol study: SALib and odeint, scaled from {integrated:,} runs", their_time, "s", ""),
        ("Sobol study against SALib and odeint", their_time / our_time, "×", "≥ 150"),
        ("Sobol study: largest difference in a final state", np.abs(finals[:integrated] - theirs).max(), "", ""),
        ("Sobol study: largest difference in a total index", np.abs(ours["total_order"] - indices).max(), "", ""),
    ]
    return [{"work": work, "figure": float(x), "unit": unit, "target": target} for work, x, unit, target in rows]


if __name__ == "__main__":
    for row in run("--quick" in sys.argv[1:]):
        print(f"{row['work']:<60} {row['figure']:>10.4g} {row['unit']:<2} {row['target']}")
