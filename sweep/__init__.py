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
    "bifurcations": "sweep.commands.bifurcations",
    "compress": "sweep.commands.scan",
    "equilibria": "sweep.measures.equilibria",
    "models": "sweep.model.catalogue",
    "open_scan": "sweep.commands.scan",
    "plot": "sweep.commands.plot",
    "reproduce": "sweep.studies.reproduce",
    "resume": "sweep.commands.scan",
    "run": "sweep.commands.run",
    "scan": "sweep.commands.scan",
    "sensitivity": "sweep.commands.sensitivity",
    "simulate": "sweep.commands.simulate",
    "status": "sweep.commands.scan",
}

__all__ = ["InputError", "RunError", "SweepError", "SweepWarning", "__version__", *_HOMES]

if TYPE_CHECKING:
    from sweep.analysis.analyse import analyse as analyse
    from sweep.atlases.atlas import atlas as atlas
    from sweep.commands.bifurcations import bifurcations as bifurcations
    from sweep.commands.plot import plot as plot
    from sweep.commands.run import run as run
    from sweep.commands.scan import compress as compress
    from sweep.commands.scan import open_scan as open_scan
    from sweep.commands.scan import resume as resume
    from sweep.commands.scan import scan as scan
    from sweep.commands.scan import status as status
    from sweep.commands.sensitivity import sensitivity as sensitivity
    from sweep.commands.simulate import simulate as simulate
    from sweep.measures.equilibria import equilibria as equilibria
    from sweep.model.catalogue import models as models
    from sweep.studies.reproduce import reproduce as reproduce
else:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'sweep' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return sorted(__all__)
