"""The tutorial's model, commands and Python, run as they are written there."""

import re
import shlex
from pathlib import Path

import numpy as np

import sweep
from sweep.cli.app import execute

DOCS = Path(__file__).parents[1] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


def test_the_tutorial(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("chain.ode").write_text(*blocks("tutorial.md", "ode"))
    for block in blocks("tutorial.md", "console"):
        command, _, shown = block.partition("\n")
        assert execute(shlex.split(command.removeprefix("$ sweep "))) == 0
        printed = capsys.readouterr()
        assert re.search(
            ".*".join(r"\s+".join(map(re.escape, part.split())) for part in shown.split("...")), printed.out, re.DOTALL
        )
        assert "Warning" not in printed.err
    assert {path.name for path in tmp_path.iterdir()} >= {"map.h5", "map.png", "carnivores.pdf", "run.png"}

    names = {}
    exec(*blocks("tutorial.md", "python"), names)
    # By hand: y = d2/(a2 - b2*d2) = 1/8, x solves (1 - x)(1 + b1*x) = 5y, and z follows from y' = 0.
    b1 = np.linspace(1, 6, 300)
    x = (b1 - 1 + np.sqrt((b1 - 1) ** 2 + 1.5 * b1)) / (2 * b1)
    np.testing.assert_allclose(names["carnivores"][:, 1], 12.5 * (5 * x / (1 + b1 * x) - 0.4), rtol=1e-9)


def test_the_example_in_the_reference_is_the_built_in_model():
    assert sweep.models(*blocks("models.md", "ode")).system == sweep.models("gause").system
