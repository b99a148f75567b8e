"""Equilibria that most seeds miss, in arbitrary units, at unrelated points. Expected counts are worked by hand."""

import numpy as np
import pytest

from sweep.measures.measure import Settings
from sweep.measures.registry import make_measure
from sweep.model.catalogue import load_model
from sweep.solvers.points import Points


def in_units(equations, parameters, start):
    """The model with state s measured in the unit u_s."""
    lines = [f"{s} = u_{s}*scaled_{s}\nscaled_{s}' = ({rate})/u_{s}\npar u_{s}=1" for s, rate in equations.items()]
    lines += [f"init scaled_{s}={value}" for s, value in zip(equations, start, strict=True)]
    return load_model("\n".join([*lines, f"par {parameters}"]))


def stable_at_random(model, name, values, spread):
    """The map's states and count of stable equilibria. The initial state is the same in every unit."""
    n, random = len(model.states), np.random.default_rng(5)
    units = 10 ** random.uniform(-spread, spread, (n, len(values)))
    varied = [model.index(name), *(model.index("u_" + s.removeprefix("scaled_")) for s in model.states)]
    varied += [model.index(s) for s in model.states]
    columns = np.vstack([values, units, np.array(model.defaults[-n:])[:, None] / units])
    measure = make_measure(model, Settings(domain="nonnegative"))
    result = measure.compute(Points(np.array(model.defaults), tuple(varied), columns), np.zeros(1, dtype=int))
    return result["equilibrium"] * units.T, result["n_stable"]


@pytest.mark.parametrize("spread", [0, 4])
def test_the_infected_state_of_the_standard_virus_model(spread):
    equations = {"T": "1e4 - 0.01*T - 2.4e-8*T*V", "I": "2.4e-8*T*V - I", "V": "p*I - 23*V"}
    p = np.random.default_rng(1).permutation(np.geomspace(100, 1e6, 400))
    states, stable = stable_at_random(in_units(equations, "p=1", (1e6, 0, 1e-6)), "p", p, spread)
    np.testing.assert_allclose(states[:, 0], np.minimum(1e6, 23 / (2.4e-8 * p)), rtol=1e-9)
    assert (stable == 1).all()


@pytest.mark.parametrize("spread", [0, 4])
def test_the_endemic_state_of_a_vector_borne_disease(spread):
    equations = {
        "S": "40 - 4e-5*S - b*S*V/1e6",
        "E": "b*S*V/1e6 - 0.2*E",
        "I": "0.2*E - 0.1*I",
        "M": "3e5 - 0.1*M - b*M*I/1e6",
        "V": "b*M*I/1e6 - 0.1*V",
    }
    b = np.random.default_rng(1).permutation(np.geomspace(0.01, 10, 400))
    states, stable = stable_at_random(in_units(equations, "b=1", (1e6, 0, 1, 3e6, 0)), "b", b, spread)
    assert ((states[:, 2] > 0) == (300 * b**2 > 1)).all()  # R0
    assert (stable == 1).all()


@pytest.mark.parametrize("spread", [0, 4])
def test_a_stable_state_beside_a_stable_origin(spread):
    """Mating makes births quadratic. Adults persist where b A / (1e3 + A) = 2 (0.1 + A / 1e7) has roots."""
    equations = {"J": "b*A^2/(1e3 + A) - J", "A": "0.5*J - 0.1*A - A^2/1e7"}
    b = np.random.default_rng(1).permutation(np.geomspace(0.1, 100, 400))
    _, stable = stable_at_random(in_units(equations, "b=1", (0, 2)), "b", b, spread)
    assert (stable == 1 + (b / 2 - 0.1001 > np.sqrt(4e-5))).all()
