"""The attractor measure: what each trajectory does in the long run."""

from dataclasses import replace

import numpy as np

from sweep.attractors.classifier import Classifier, may_be_forced
from sweep.attractors.found import KINDS
from sweep.errors import Warned
from sweep.measures.measure import STATUS, Declaration, Output, Roles, Settings, observed_outputs
from sweep.model.forcing import find_forcing
from sweep.model.model import Model
from sweep.model.values import Values
from sweep.names import unused_name
from sweep.solvers.lyapunov import check_spectrum
from sweep.solvers.options import STEPPING
from sweep.solvers.points import Points
from sweep_kernels.observers.table import PEAKS

SUMMARIES = ("minimum", "maximum", "mean")
# Of the monodromy matrices in one tile. The slowest few points cost as much in a small tile as in a large one.
TILE_ENTRIES = 2**18
LARGEST_TILE, SMALLEST_TILE = 16_384, 32


class AttractorMeasure:
    def __init__(self, model: Model, settings: Settings) -> None:
        self.n, self.spectrum = len(model.states), settings.spectrum
        self.states, self.warnings = model.states, Warned()
        self.coordinates: dict[str, tuple[str, ...] | tuple[float, ...]] = {"state": model.states}
        self.coordinates["peak"] = tuple(range(1, PEAKS + 1))
        own = [
            Output("attractor", "attractor", "uint8", flags=KINDS, scale="coded"),
            Output("minimum", "minimum", dimensions=("state",)),
            Output("maximum", "maximum", dimensions=("state",)),
            Output("mean", "time mean", dimensions=("state",)),
            Output("period", "period"),
            Output("maxima", "maxima in a period", "int16", scale="count"),
            Output("lyapunov", "largest Lyapunov exponent", scale="diverging"),
            Output("peaks", f"local maxima of {model.states[0]}", "float32", dimensions=("peak",)),
            STATUS,
            Output("present", "present", "uint8", dimensions=("state",), scale="count"),
            Output("multiplier", "largest Floquet multiplier"),
            Output("loops", "loops in a period", "int16", scale="count"),
            Output("state_peaks", "local maxima", "float32", dimensions=("state", "peak")),
        ]
        if may_be_forced(model, settings.period):
            own.append(Output("subharmonic", "period in forcing periods", "int16", scale="count"))
        if self.spectrum:
            check_spectrum(model)
            self.coordinates["exponent"] = tuple(range(1, self.n + 1))
            own.append(Output("spectrum", "Lyapunov exponent", dimensions=("exponent",), scale="diverging"))
        observed = observed_outputs(model, settings, own)
        self.classifier = Classifier(model, settings, settings.domain, tuple(observed.values()))
        self.observed: list[dict[str, Output]] = []
        taken = {output.name for output in (*own, *observed)}
        for output in observed:
            self.observed.append({"mean": replace(output, label=f"time mean of {output.label}")})
            for extreme in ("minimum", "maximum"):
                name = unused_name(f"{output.name}_{extreme}", taken)
                self.observed[-1][extreme] = Output(name, f"{extreme} of {output.label}")
        self.outputs = (*own, *(output for group in self.observed for output in group.values()))
        self.tile_points = min(max(TILE_ENTRIES // (self.n + 1) ** 2, SMALLEST_TILE), LARGEST_TILE)

    def compute(self, points: Points, stop: np.ndarray) -> dict[str, np.ndarray]:
        found = self.classifier.classify(points, stop, spectrum=self.spectrum)
        self.warnings.once(*found.warnings(self.states))
        result = {
            **vars(found),
            "attractor": found.kind,
            "present": found.present.astype(np.uint8),
            "peaks": found.peaks[:, 0],
            "state_peaks": found.peaks,
            **{name: getattr(found, name)[:, : self.n] for name in SUMMARIES},
        }
        for place, group in enumerate(self.observed, start=self.n):
            result |= {group[name].name: getattr(found, name)[:, place] for name in SUMMARIES}
        return {output.name: result[output.name] for output in self.outputs}


def needs_periodic_forcing(model: Model, values: Values, settings: Settings) -> None:
    """Time may enter the equations only periodically."""
    varied = [axis.index for axis in values.axes] + [each.index for each in values.ranges]
    find_forcing(model, values.inputs.tolist(), varied, settings.period)


DECLARATION = Declaration(
    AttractorMeasure,
    (*STEPPING, "period", "spectrum"),
    Roles(states="mean", regime="attractor", presence="maximum", extremes=("minimum", "maximum")),
    needs=needs_periodic_forcing,
    pointwise=True,
    much_python=True,
    loosest_rtol=1e-7,  # a return must be told from a near miss
    noise=3e-5,  # the extremes of a cycle are taken once it has all but closed
)
