"""Communities with many faces, against a plain loop over all the faces."""

import itertools
import warnings

import numpy as np
import pytest

import sweep
from sweep.model.catalogue import load_model
from sweep.solvers.pruning import Pruner
from sweep_kernels.equilibria.faces import Faces
from tests.measures.textbook import scan


def chain(n):
    """The reference trap food_chain_10.ode, at any length."""
    return load_model(f"""
x1' = x1*(r - x1/K) - a*x1*x2/(1 + h*x1)
x[2..{n - 1}]' = e*a*x[j-1]*x[j]/(1 + h*x[j-1]) - m*x[j] - 0.05*x[j]^2 - a*x[j]*x[j+1]/(1 + h*x[j])
x{n}' = e*a*x{n - 1}*x{n}/(1 + h*x{n - 1}) - m*x{n} - 0.05*x{n}^2
par r=1, K=3, a=1, h=0.3, e=0.8, m=0.05
init x[1..{n}]=0.5
""")


@pytest.mark.parametrize("n", [3, 10, 30])
def test_a_consumer_with_no_food_is_on_no_face(n):
    model = chain(n)
    faces = Pruner(Faces(model.system)).surviving(list(model.defaults), 1024)
    assert faces.tolist() == [[k < length for k in range(n)] for length in range(n, -1, -1)]


def test_no_face_is_dropped_that_some_point_allows():
    """With a negative death rate, a consumer can live alone."""
    model = chain(3)
    p = list(model.defaults)
    p[model.index("m")] = np.array([0.05, -0.05])
    assert len(Pruner(Faces(model.system)).surviving(p, 1024)) == 8


def stable_communities(A, r):
    found = []
    for face in map(np.array, itertools.product([False, True], repeat=len(r))):
        x = np.zeros(len(r))
        x[face] = np.linalg.solve(A[face][:, face], r[face])
        if (x >= 0).all() and np.linalg.eigvals(np.diag(r - A @ x) - x[:, None] * A).real.max() < 0:
            found.append(x)
    return found


def test_twelve_competitors_get_their_true_count_of_stable_communities():
    n, random = 12, np.random.default_rng(2)
    rivalry = np.round(random.uniform(0.1, 1.5, (n, n)) * (1 - np.eye(n)), 2)
    rivalry = (rivalry + rivalry.T) / 2
    sums = [" + ".join(f"{rivalry[i, j]}*x{j}" for j in range(n) if j != i) for i in range(n)]
    text = "par c=1\n" + "".join(f"x{i}' = x{i}*(1 - x{i} - c*({sums[i]}))\ninit x{i}=0.1\n" for i in range(n))
    with warnings.catch_warnings(action="error", category=sweep.SweepWarning):
        few, many = scan(text, "c=0.613:1.313:3"), scan(text, "c=0.613:1.313:9")
    expected = [stable_communities(np.eye(n) + c * rivalry, np.ones(n)) for c in few.axes[0].values]
    assert few["n_stable"].tolist() == many["n_stable"][::4].tolist() == list(map(len, expected))
    assert few["n_stable"].max() > 2
    for shown, communities in zip(few["equilibrium"], expected, strict=True):
        assert any(np.allclose(shown, each, rtol=1e-9, atol=0) for each in communities)
