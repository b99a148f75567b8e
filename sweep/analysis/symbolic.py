"""Running the symbolic work under a time limit. SymPy cannot be stopped from within, so it gets its own process."""

import io
import os
import pickle
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from sweep.analysis.findings import Equations, NextGeneration, Solution
from sweep.errors import warn
from sweep.model.model import Model


@dataclass(frozen=True)
class Epidemic:
    """A request for the formula of R0."""

    infected: tuple[str, ...]
    kept: tuple[int, ...]  # its own symbols, since it needs none of the whole model's conservation laws


@dataclass(frozen=True)
class Request:
    model: Model
    inputs: np.ndarray
    kept: tuple[int, ...]  # the inputs that stay symbols
    points: np.ndarray  # (equilibrium, state), as found numerically
    deadline: float  # as time.time()
    epidemic: Epidemic | None = None


@dataclass
class Working:
    """All that has been worked out so far."""

    equations: Equations | None = None
    solutions: list[Solution] = field(default_factory=list)
    matches: dict[int, int] = field(default_factory=dict)  # the solution that gives each point
    all_solved: bool = False
    all_linearised: bool = False
    next_generation: NextGeneration = field(default_factory=NextGeneration)


def work_out(
    model: Model,
    inputs: np.ndarray,
    kept: tuple[int, ...],
    points: np.ndarray,
    seconds: float,
    epidemic: Epidemic | None = None,
) -> Working:
    """Whatever can be had in the time."""
    found = Working()
    if seconds == 0:
        return found
    request = pickle.dumps(Request(model, inputs, kept, points, time.time() + seconds, epidemic))
    # The same modules as here, and a fixed order for SymPy's sets, so that the formulas are the same in every run.
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "PYTHONHASHSEED": "0"}
    command = [sys.executable, "-P", "-m", "sweep.analysis.worker"]
    try:
        run = subprocess.run(command, input=request, capture_output=True, timeout=seconds, env=environment, check=True)
        output = run.stdout
    except subprocess.TimeoutExpired as late:
        output = late.stdout or b""
    except (subprocess.CalledProcessError, OSError) as error:
        output = getattr(error, "stdout", b"")
        cause = getattr(error, "stderr", b"").decode(errors="replace").strip().rpartition("\n")[2] or error
        warn(f"The symbolic work stopped early: {cause}")
    stream = io.BytesIO(output)
    with suppress(EOFError, pickle.UnpicklingError):  # the last message may be cut off
        while True:
            found = pickle.load(stream)
    return found
