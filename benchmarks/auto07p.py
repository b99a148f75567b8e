"""AUTO-07p as a peer: its executable is built once for each model, and then run with one set of constants at a time.

It gets what sweep does not: a starting point, step sizes, and the label from which each run goes on.
"""

import os
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

import numpy as np

_SOURCE = """
subroutine func(ndim, u, icp, par, ijac, f, dfdu, dfdp)
  integer :: ndim, icp(*), ijac
  double precision :: u(ndim), par(*), f(ndim), dfdu(ndim, ndim), dfdp(ndim, *)
{rates}
end
subroutine stpnt(ndim, u, par, t)
  integer :: ndim
  double precision :: u(ndim), par(*), t
{start}
end
subroutine bcnd
end
subroutine icnd
end
subroutine fopt
end
subroutine pvls
end
"""
# Those of its manual's examples, with tolerances that place points as well as sweep does.
_CONSTANTS = {"NTST": 50, "NCOL": 4, "NMX": 2000, "NPR": 2000, "IID": 0, "EPSL": 1e-9, "EPSU": 1e-9, "EPSS": 1e-7}


def _library() -> list[Path]:
    folder = Path(os.environ.get("AUTO_DIR", "/usr/lib/auto-07p"))
    return sorted((folder / "lib").glob("*.o"))


def installed() -> bool:
    return bool(_library()) and shutil.which("gfortran") is not None


class Auto:
    def __init__(self, folder: Path, rates: Sequence[str], state: Sequence[float], parameters: Sequence[float]) -> None:
        """`rates` are Fortran formulas in u(i) and par(i)."""
        self.folder, self.states = folder, len(rates)
        start = [f"u({i}) = {value:.16e}" for i, value in enumerate(state, 1)]
        start += [f"par({i}) = {value:.16e}" for i, value in enumerate(parameters, 1)]
        lines = "\n".join(f"f({i}) = {rate}" for i, rate in enumerate(rates, 1))
        folder.mkdir()
        (folder / "model.f90").write_text(_SOURCE.format(rates=lines, start="\n".join(start).replace("e", "d")))
        command = ["gfortran", "-O2", "-fopenmp", "model.f90", *map(str, _library()), "-o", "model"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)

    def run(self, name: str, **constants: object) -> np.ndarray:
        """One continuation, kept under `name` for later ones. Returns the rows of its diagram, cut to six columns."""
        text = "\n".join(
            f"{key} = {value!r}" for key, value in {"NDIM": self.states, **_CONSTANTS, **constants}.items()
        )
        subprocess.run(["./model"], input=text + "\n", cwd=self.folder, check=True, capture_output=True, text=True)
        (self.folder / "fort.8").replace(self.folder / f"s.{name}")
        rows = [line.split() for line in (self.folder / "fort.7").read_text().splitlines()]
        return np.array([row[:6] for row in rows if row and row[0] != "0"], dtype=float)


def hopf_points(rows: np.ndarray) -> list[float]:
    _, _, kind, _, parameter, _ = rows.T
    return parameter[kind == 3].tolist()
