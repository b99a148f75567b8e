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
    "define": "sweep.model.python.define",
    "equilibria": "sweep.solvers.equilibria",
    "export": "sweep.kinds",
    "load": "sweep.kinds",
    "models": "sweep.model.catalogue",
    "open_scan": "sweep.scanning.api",
    "outcomes": "sweep.multistability.api",
    "plot": "sweep.kinds",
    "portrait": "sweep.bifurcation.portraits.api",
    "reproduce": "sweep.studies.reproduce",
    "resume": "sweep.scanning.api",
    "run": "sweep.scanning.run",
    "scan": "sweep.scanning.api",
    "sensitivity": "sweep.sensitivities.api",
    "simulate": "sweep.simulation.api",
    "status": "sweep.scanning.api",
    # The types of results, for annotations.
    "Analysis": "sweep.analysis.result",
    "Atlas": "sweep.atlases.result",
    "Bifurcations": "sweep.bifurcation.results",
    "Equilibria": "sweep.solvers.equilibria",
    "Estimate": "sweep.scanning.estimate",
    "Model": "sweep.model.model",
    "Outcomes": "sweep.multistability.result",
    "Portrait": "sweep.bifurcation.portraits.result",
    "Reproduction": "sweep.studies.reproduce",
    "Result": "sweep.result",
    "Run": "sweep.scanning.run",
    "Scan": "sweep.scanning.result",
    "Sensitivity": "sweep.sensitivities.result",
    "Simulation": "sweep.simulation.results",
}

__all__ = ["InputError", "RunError", "SweepError", "SweepWarning", "__version__", *_HOMES]

if TYPE_CHECKING:
    from sweep.analysis.analyse import analyse as analyse
    from sweep.analysis.result import Analysis as Analysis
    from sweep.atlases.atlas import atlas as atlas
    from sweep.atlases.result import Atlas as Atlas
    from sweep.bifurcation.api import bifurcations as bifurcations
    from sweep.bifurcation.portraits.api import portrait as portrait
    from sweep.bifurcation.portraits.result import Portrait as Portrait
    from sweep.bifurcation.results import Bifurcations as Bifurcations
    from sweep.kinds import export as export
    from sweep.kinds import load as load
    from sweep.kinds import plot as plot
    from sweep.model.catalogue import models as models
    from sweep.model.model import Model as Model
    from sweep.model.python.define import define as define
    from sweep.multistability.api import outcomes as outcomes
    from sweep.multistability.result import Outcomes as Outcomes
    from sweep.result import Result as Result
    from sweep.scanning.api import compress as compress
    from sweep.scanning.api import open_scan as open_scan
    from sweep.scanning.api import resume as resume
    from sweep.scanning.api import scan as scan
    from sweep.scanning.api import status as status
    from sweep.scanning.estimate import Estimate as Estimate
    from sweep.scanning.result import Scan as Scan
    from sweep.scanning.run import Run as Run
    from sweep.scanning.run import run as run
    from sweep.sensitivities.api import sensitivity as sensitivity
    from sweep.sensitivities.result import Sensitivity as Sensitivity
    from sweep.simulation.api import simulate as simulate
    from sweep.simulation.results import Simulation as Simulation
    from sweep.solvers.equilibria import Equilibria as Equilibria
    from sweep.solvers.equilibria import equilibria as equilibria
    from sweep.studies.reproduce import Reproduction as Reproduction
    from sweep.studies.reproduce import reproduce as reproduce
else:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'sweep' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return sorted(__all__)
