"""The equilibrium measure: the equilibrium that a map shows, and its stability."""

import numpy as np

from sweep.errors import warn
from sweep.measures.chains import Chains
from sweep.measures.equilibrium_search import MOST_ENUMERATED, MOST_ROOTS, root_search
from sweep.measures.measure import STATUS, Output, Points, Settings, observed_outputs
from sweep.model.model import Model
from sweep_kernels import status
from sweep_kernels.equilibria import choice
from sweep_kernels.lanes.kernel import Kernel
from sweep_kernels.symbolic.expression import evaluate

PARTIAL_SEARCH = (
    f"More than {MOST_ENUMERATED} species can be absent, which is too many combinations to try. Only those on the way "
    "to equilibria that no absent species can invade are examined, so other equilibria may be missed."
)
TOO_MANY = (
    f"There are at least {MOST_ROOTS} equilibria with the same species present: a continuum, or a periodic row. "
    "Those nearest to the initial state are kept."
)


class EquilibriumMeasure:
    def __init__(self, model: Model, settings: Settings) -> None:
        model.require_autonomous()
        self.model, self.system = model, model.reduced
        self.search = root_search(self.system, model.system, settings.domain)
        self.states = choice.clean_states(self.system)
        nonnegative, width = settings.domain == "nonnegative", self.search.width
        self.rank = Kernel("sweep_kernels.equilibria.ranking:build", width, system=self.system, nonnegative=nonnegative)
        self.by = tuple(map(model.index, settings.sensitivities))
        self.respond = Kernel("sweep_kernels.equilibria.response:build", width, system=self.system, by=self.by)
        self.coordinates = {"state": model.states, **({"parameter": settings.sensitivities} if self.by else {})}
        own = [
            Output("equilibrium", "equilibrium", dimensions=("state",)),
            Output("growth_rate", "leading growth rate", scale="diverging"),
            Output("frequency", "angular frequency of the leading eigenvalue"),
            Output("n_stable", "number of stable equilibria", "int16", scale="count"),
            Output("regime", "regime", "uint8", flags=choice.REGIMES, scale="coded"),
            STATUS,
        ]
        if self.by:
            own.append(Output("elasticity", "elasticity", dimensions=("parameter", "state"), scale="diverging"))
        self.observed = observed_outputs(model, settings, own)
        self.outputs = (*own, *self.observed)
        faces = 2 ** min(int(self.search.faces.optional.sum()), MOST_ENUMERATED)
        self.tile_points = min(max(2**22 // (faces * (self.system.n + 3) ** 2), 256), 2**15)
        self.warnings: set[str] = set()

    def _warn_once(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.add(message)
            warn(message)

    def compute(self, points: Points, stop: np.ndarray) -> dict[str, np.ndarray]:
        width = self.search.width
        chains = Chains.through(points, width)
        best = np.zeros((chains.values.shape[1], choice.VARIABLES + self.system.n, width))
        for roots, used in self.search.roots(chains, stop):
            self.rank(*chains.arguments, roots, used, best)
            if used.max() == MOST_ROOTS:
                self._warn_once(TOO_MANY)
        if not self.search.exhaustive:
            self._warn_once(PARTIAL_SEARCH)

        rows = best.transpose(1, 0, 2)[choice.GROWTH :].reshape(-1, best.shape[0] * width).take(chains.place, 1)
        growth, frequency, regime, stable_count, *x = rows
        inputs = points.inputs()
        states = evaluate(self.states, x=x, p=inputs)
        result = {
            "equilibrium": states.T,
            "growth_rate": growth,
            "frequency": frequency,
            "n_stable": stable_count.astype(np.int16),
            "regime": regime.astype(np.uint8),
            "status": np.full(points.count, status.OK, dtype=np.uint8),
        }
        if self.by:
            out = np.empty((len(best), len(self.by) * len(states), width))
            self.respond(*chains.arguments, best, out)
            slopes = out.transpose(0, 2, 1).reshape(-1, len(self.by), len(states))[chains.place]
            result["elasticity"] = np.where(
                np.isin(regime, (choice.NONE, choice.NEUTRAL))[:, None, None], np.nan, slopes
            )
        if (missing := regime == choice.NONE).any():
            # No equilibrium is an answer, unless the equations, or their slopes at a root, are not numbers.
            start = evaluate(self.system.start, p=inputs)
            broken = ~np.isfinite(evaluate(self.system.rhs, x=start, p=inputs)).all(axis=0)
            unjudged = best[:, choice.SCORE].ravel()[chains.place] > 0
            result["status"][missing & (broken | unjudged)] = status.NOT_FINITE
            states[:, missing] = growth[missing] = frequency[missing] = np.nan
        for output, formula in self.observed.items():
            result[output.name] = np.where(missing, np.nan, evaluate([formula], x=states, p=inputs, t=[np.nan])[0])
        return result
