"""The built-in models against the equations of their papers, typed here apart from the files, and `sweep models`."""

import json

import numpy as np
import pytest

import sweep
from sweep.cli.app import execute
from sweep.model.values import read_values
from sweep_kernels.symbolic.expression import evaluate


def rhino_tiger(mu=0, food=0, c=0):
    def rates(x1, x2, y):
        attack = 20 * (1 - c) * x1
        share = y / (1 + mu * food + 0.02 * attack)
        return 45 * x2 - 27 * x1 - attack * share, 22 * x1 - 10.3 * x2 - 2 * x2**2, 0.05 * (attack + mu) * share - y

    return rates


PAPERS = {
    "rhino-tiger": rhino_tiger(),
    "rhino-tiger-1": rhino_tiger(),
    "rhino-tiger-2": rhino_tiger(10, 0.2),
    "rhino-tiger-3": rhino_tiger(10, 0.2, 0.5),
    "lotka-volterra": lambda x, y: (x * (1 - y / 2), y * (x - 3) / 4),
    "gause": lambda x, y: (x * (1 - x / 3 - y / (1 + x)), y * (0.5 * x / (1 + x) - 0.2)),
    "migration": lambda x, y: (x * (0.33 - 0.3 * x - 0.2 * y), y * (0.63 - 0.47 * y + 0.37 * x)),
    "tiger-deer": lambda x, y: (x * (0.01 * y - 0.5), y * (5 - 0.005 * y - 0.02 * x)),
    "tiger-deer-rhino": lambda x, y, z: (
        x * (36 * y - 20.56 - 0.009 * x - 12 * z),
        y * (46.875 - 0.058 * y - 36 * x) + 12 * x * z,
        z * (42.06 - 0.01953 * z - 12 * x) + 36 * x * y,
    ),
}


@pytest.mark.parametrize("model", sweep.models().models, ids=lambda model: model.name)
def test_equations_and_labels(model):
    x = np.random.default_rng(0).uniform(0, 5, (len(model.states), 20))
    np.testing.assert_allclose(evaluate(model.system.rhs, x=x, p=model.defaults), PAPERS[model.name](*x), rtol=1e-11)
    assert (set(model.labels), model.notes) == (set(model.input_names), ())


# Where each row ends up, from tight-tolerance integration independent of this package.
LIMITS = [
    (1.759305, 1.747146),
    (0, 0.725),
    (0.135349, 1.446977),
    (5.275182, 6.313006),
    (3.415999, 4.614789),
    (1.237209, 0.786047),
    (6.071338, 7.358854),
    (0, 0.123894),
]


@pytest.mark.parametrize(("row", "limit"), list(enumerate(LIMITS, 1)))
def test_the_rows_of_the_migration_model(row, limit):
    model = sweep.models("migration")
    p = read_values(model, [f"set=row{row}"]).inputs
    assert evaluate(model.system.rhs, x=limit, p=p) == pytest.approx([0, 0], abs=1e-4)


def test_the_list(capsys):
    assert execute(["models", "--json"]) == 0
    assert {each["name"] for each in json.loads(capsys.readouterr().out)["models"]} == set(PAPERS)


def test_what_is_shown_is_a_model_file(capsys):
    assert execute(["models", "rhino-tiger", "P=12"]) == 0
    shown = sweep.models(capsys.readouterr().out)
    assert (shown.system, shown.to_json()["parameters"]["P"]) == (sweep.models("rhino-tiger").system, 12)
    assert execute(["models", "x[1..2]'=(-1)^[j]*(x1-x2)", "--expand"]) == 0
    text = capsys.readouterr().out
    assert "x2' = x1 - x2\n" in text
    assert "# Conserved: x1 + x2\n" in text
