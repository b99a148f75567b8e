"""The compiler and its cache. Expected values are NumPy's."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from sweep_kernels.lanes.kernel import Kernel
from sweep_kernels.symbolic.expression import apply, variables

SAMPLES = "tests.kernels.sample_kernels"
X, Y = variables("x", 2)


@pytest.mark.parametrize("width", [1, 2, 16])
def test_lanes_match_numpy(width):
    x = np.random.default_rng(width).normal(size=(2, width))
    out = np.empty(width)
    any_negative = Kernel(f"{SAMPLES}:clipped", width, expression=X**3 - apply("atan", Y) * X)(x, out)
    expected = x[0] ** 3 - np.arctan(x[1]) * x[0]
    np.testing.assert_allclose(out, np.maximum(expected, 0), rtol=1e-14)
    assert any_negative == (expected < 0).any()


def scaled(cache, factor, folder=Path(__file__).parents[2], module=SAMPLES):
    """In a new process, the product of 3 and `factor`, and whether it had to be compiled."""
    script = f"""
import sys, numpy as np
from sweep_kernels.lanes.kernel import Kernel
from sweep_kernels.symbolic.expression import variable
out = np.empty(1)
Kernel("{module}:scalar", 1, expressions=(variable("x") * {factor},))(np.array([3.0]), out)
print(out[0], "numba" in sys.modules)
"""
    environment = {**os.environ, "SWEEP_CACHE_DIR": str(cache)}
    run = subprocess.run(
        [sys.executable, "-B", "-c", script], cwd=folder, env=environment, text=True, capture_output=True
    )
    assert run.returncode == 0, run.stderr
    return run.stdout.strip()


def test_the_cache_is_used_and_survives_damage(tmp_path):
    assert scaled(tmp_path, 2) == "6.0 True"
    assert scaled(tmp_path, 2) == "6.0 False"
    skeleton, entry = sorted(tmp_path.iterdir(), key=lambda path: b"BC\xc0\xde" not in path.read_bytes())  # bitcode
    assert scaled(tmp_path, 5) == "15.0 True"
    assert len(list(tmp_path.iterdir())) == 3  # other equations of the same outline use the same skeleton
    skeleton.write_bytes(skeleton.read_bytes()[:-9])
    entry.write_bytes(entry.read_bytes()[:-9])
    assert scaled(tmp_path, 2) == "6.0 True"
    assert scaled(entry / "not a folder", 2) == "6.0 True"


def test_a_changed_source_is_never_stale(tmp_path):
    source = Path(__file__).with_name("sample_kernels.py").read_text()
    (tmp_path / "copy_of_samples.py").write_text(source)
    assert scaled(tmp_path / "cache", 2, tmp_path, "copy_of_samples") == "6.0 True"
    (tmp_path / "copy_of_samples.py").write_text(source.replace("model.f(x, out)", "model.f(x, out); out[0] += 1"))
    assert scaled(tmp_path / "cache", 2, tmp_path, "copy_of_samples") == "7.0 True"
