"""The equilibrium measure: the equilibrium that a map shows, and its stability."""

from functools import lru_cache

import numpy as np

from sweep.errors import Warned
from sweep.measures.measure import STATUS, Declaration, Output, Roles, Settings, elasticity_output, observed_outputs
from sweep.model.counters import counters_notice, steady_system
from sweep.model.model import Model
from sweep.solvers.chains import Chains
from sweep.solvers.points import Points
from sweep.solvers.roots import MOST_ROOTS, root_search
from sweep.solvers.selection import Selector
from sweep.solvers.time_scales import separated
from sweep_kernels import status
from sweep_kernels.equilibria import choice
from sweep_kernels.lanes.kernel import Kernel
from sweep_kernels.symbolic.expression import Vector, evaluate
from sweep_kernels.symbolic.system import System

# A tile should take about a second. It holds this many faces times matrix entries where roots are only carried along,
# and fewer where they must be searched for.
CARRIED_WORK, SEARCHED_WORK = 2**24, 2**20
SMALLEST_TILE, LARGEST_TILE = 8, 2**17


class EquilibriumMeasure:
    def __init__(self, model: Model, settings: Settings) -> None:
        model.require_autonomous()
        self.model, self.system = model, steady_system(model)
        self.selector = Selector(model, settings.domain)
        self.states = choice.clean_states(self.system)
        self.by = tuple(map(model.index, settings.sensitivities))
        self.coordinates = {"state": model.states, **({"parameter": settings.sensitivities} if self.by else {})}
        own = [
            Output("equilibrium", "equilibrium", dimensions=("state",)),
            Output("growth_rate", "leading growth rate", scale="diverging"),
            Output("frequency", "angular frequency of the leading eigenvalue"),
            Output("n_stable", "number of stable equilibria", "int16", scale="count"),
            Output("n_oscillatory", "number of equilibria that a cycle may surround", "uint8", scale="count"),
            Output("regime", "regime", "uint8", flags=choice.REGIMES, scale="coded"),
            STATUS,
        ]
        if self.by:
            own.append(Output("elasticity", "elasticity", dimensions=("parameter", "state"), scale="diverging"))
        self.observed = observed_outputs(model, settings, own)
        self.timeless = {output: formula for output, formula in self.observed.items() if "t" not in formula.vectors}
        taken = {output.name for output in (*own, *self.observed)}
        self.responses = [elasticity_output(output, taken) for output in self.timeless] if self.by else []
        self.outputs = (*own, *self.observed, *self.responses)
        self.tile_points = _tile_points(model, settings.domain)
        self.warnings = Warned()
        # Once glibc has freed a block this large, it keeps smaller ones instead of returning them to the system.
        # Faulting each tile's arrays in afresh took a quarter of the time.
        np.empty(30 << 20, dtype=np.uint8)

    def _elasticities(self, points: Points, x: np.ndarray) -> np.ndarray:
        """(point, parameter, state and then observable)"""
        quantities = len(self.states) + len(self.responses)
        width = self.selector.width
        chains = Chains.through(points, width)
        respond = _response(separated(self.system, points.inputs()).system, width, self.by, (*self.timeless.values(),))
        out = np.empty((chains.links, len(self.by) * quantities, width))
        respond(*chains.arguments, np.ascontiguousarray(x[chains.point].transpose(0, 2, 1)), out)
        out[np.isnan(out)] = np.nan  # the sign of a kernel's NaN can differ between two compilations, and files may not
        return out.transpose(0, 2, 1).reshape(-1, len(self.by), quantities)[chains.place]

    def compute(self, points: Points, stop: np.ndarray) -> dict[str, np.ndarray]:
        shown, warnings = self.selector.select(points, stop)
        self.warnings.once(*counters_notice(self.model), *warnings)
        inputs = points.inputs()
        states = shown.x if self.states == self.system.x else evaluate(self.states, x=shown.x.T, p=inputs).T
        result = {
            "equilibrium": states,
            "growth_rate": shown.growth,
            "frequency": shown.frequency,
            "n_stable": shown.n_stable,
            "n_oscillatory": shown.n_oscillatory,
            "regime": shown.regime,
            "status": np.full(points.count, status.OK, dtype=np.uint8),
        }
        if self.by:
            regular = np.isin(shown.regime, (choice.STABLE, choice.OSCILLATORY, choice.UNSTABLE))
            defined = (regular[:, None] & ~np.isnan(states))[:, None]
            elasticities = self._elasticities(points, shown.x)
            result["elasticity"] = np.where(defined, elasticities[..., : len(self.states)], np.nan)
            for place, output in enumerate(self.responses, len(self.states)):
                result[output.name] = np.where(regular[:, None], elasticities[..., place], np.nan)
        if (missing := shown.regime == choice.NONE).any():
            # No equilibrium is an answer, unless the equations, or their slopes at a root, are not numbers.
            start = evaluate(self.system.start, p=inputs)
            broken = ~np.isfinite(evaluate(self.system.rhs, x=start, p=inputs)).all(axis=0)
            unjudged = shown.score > 0
            result["status"][missing & (broken | unjudged)] = status.NOT_FINITE
            states[missing] = shown.growth[missing] = shown.frequency[missing] = np.nan
        for output, formula in self.observed.items():
            result[output.name] = np.where(missing, np.nan, evaluate([formula], x=states.T, p=inputs, t=[np.nan])[0])
        return result


@lru_cache(maxsize=8)
def _response(system: System, width: int, by: tuple[int, ...], observed: Vector) -> Kernel:
    return Kernel("sweep_kernels.equilibria.response:build", width, system=system, by=by, observed=observed)


def _tile_points(model: Model, domain: str) -> int:
    # A parameter that is zero by default may be what the scan varies, and must not rule faces out.
    typical = Points.single(np.where(model.defaults, model.defaults, 1.0))
    search = root_search(model, typical, domain)
    bounds, entries = search.bounds(typical.inputs()), (search.system.n + 3) ** 2
    if bounds is None:  # pivoting visits about as many faces as there are states
        points = SEARCHED_WORK // (search.system.n * entries)
    else:
        work = CARRIED_WORK if max(bounds.values(), default=0) <= MOST_ROOTS else SEARCHED_WORK
        points = work // (max(len(bounds), 1) * entries)
    return min(max(points, SMALLEST_TILE), LARGEST_TILE)


DECLARATION = Declaration(
    EquilibriumMeasure,
    ("sensitivities",),
    Roles(
        states="equilibrium",
        regime="regime",
        presence="equilibrium",
        rivals="n_stable",
        cycle_centres="n_oscillatory",
        eigenvalue=("growth_rate", "frequency"),
    ),
    needs=lambda model, values, settings: model.require_autonomous(),
)
