"""A model's trajectory by SciPy, resets included, so that many models can be checked with nothing to compile."""

import numpy as np
from scipy.integrate import solve_ivp

from sweep_kernels.symbolic.expression import evaluate


def values_at(model, formulas, times):
    """(formula, time)"""
    system, p, times = model.system, model.defaults, np.array(times, dtype=float)

    def conditions(t, x):
        return evaluate([reset.condition for reset in system.resets], t=[t], x=x, p=p)

    def due(before, after):
        pairs = zip(system.resets, before, after, strict=True)
        return [reset for reset, a, b in pairs if a * reset.direction <= 0 and np.sign(a) == -np.sign(b) != 0]

    t, x, states = 0.0, evaluate(system.start, p=p), np.empty((system.n, len(times)))
    floor = 1e-14 * np.clip(abs(x).max(), 1e-9, 1)
    while t < times[-1]:
        path = solve_ivp(
            lambda t, x: evaluate(system.rhs, t=[t], x=x, p=p),
            (t, times[-1]),
            x,
            method="LSODA",
            rtol=1e-8,
            atol=floor,
            dense_output=True,
        ).sol
        states[:, times >= t] = path(times[times >= t])
        grid = np.linspace(t, times[-1], 200)
        values = conditions(grid, np.column_stack([x, path(grid[1:])])).T
        i = next((i for i in range(len(grid) - 1) if due(values[i], values[i + 1])), None)
        if i is None:
            break
        low, t = grid[i : i + 2]
        for _ in range(50):
            middle = (low + t) / 2
            low, t = (low, middle) if due(values[i], conditions(middle, path(middle))) else (middle, t)
        x, done, before = path(t), [], values[i]
        while acting := [reset for reset in due(before, conditions(t, x)) if reset.repeats or reset not in done]:
            before = conditions(t, x)
            for reset in acting:
                x = evaluate(reset.assignments, t=[t], x=x, p=p)
            done += acting
    return evaluate([model.expression(each) for each in formulas], t=[times], x=states, p=p)
