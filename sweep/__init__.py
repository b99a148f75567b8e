"""Bifurcation and parameter-sweep engine for small ODE models.

The names in `__all__` are the public interface; every submodule is internal. Each name is imported on first use,
so that a command pays only for the libraries that it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sweep.errors import InputError, RunError, SweepError, SweepWarning
from sweep.version import __version__

_HOMES = {
    "analyse": "sweep.analysis.analyse",
    "atlas": "sweep.atlases.atlas",
    "bifurcations": "sweep.bifurcation.api",
    "compress": "sweep.scanning.api",
    "equilibria": "sweep.solvers.equilibria",
    "models": "sweep.model.catalogue",
    "open_scan": "sweep.scanning.api",
    "plot": "sweep.kinds",
    "reproduce": "sweep.studies.reproduce",
    "resume": "sweep.scanning.api",
    "run": "sweep.scanning.run",
    "scan": "sweep.scanning.api",
    "sensitivity": "sweep.sensitivities.api",
    "simulate": "sweep.simulation.api",
    "status": "sweep.scanning.api",
}

__all__ = ["InputError", "RunError", "SweepError", "SweepWarning", "__version__", *_HOMES]

if TYPE_CHECKING:
    from sweep.analysis.analyse import analyse as analyse
    from sweep.atlases.atlas import atlas as atlas
    from sweep.bifurcation.api import bifurcations as bifurcations
    from sweep.kinds import plot as plot
    from sweep.model.catalogue import models as models
    from sweep.scanning.api import compress as compress
    from sweep.scanning.api import open_scan as open_scan
    from sweep.scanning.api import resume as resume
    from sweep.scanning.api import scan as scan
    from sweep.scanning.api import status as status
    from sweep.scanning.run import run as run
    from sweep.sensitivities.api import sensitivity as sensitivity
    from sweep.simulation.api import simulate as simulate
    from sweep.solvers.equilibria import equilibria as equilibria
    from sweep.studies.reproduce import reproduce as reproduce
else:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'sweep' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return sorted(__all__)
