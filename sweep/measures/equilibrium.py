"""The equilibrium measure: the equilibrium that a map shows, and its stability."""

import numpy as np

from sweep.errors import warn
from sweep.measures.measure import STATUS, Declaration, Output, Roles, Settings, observed_outputs
from sweep.model.model import Model
from sweep.solvers import stability as certainty
from sweep.solvers.chains import Chains, spacing_for
from sweep.solvers.points import Points
from sweep.solvers.roots import MOST_ENUMERATED, MOST_ROOTS, root_search
from sweep_kernels import status
from sweep_kernels.equilibria import choice
from sweep_kernels.lanes.kernel import Kernel
from sweep_kernels.symbolic.expression import evaluate

PARTIAL_SEARCH = (
    f"More than {MOST_ENUMERATED} species can be absent, which is too many combinations to try. Only those on the way "
    "to equilibria that no absent species can invade are examined, so other equilibria may be missed."
)
CONTINUUM = (
    "The equilibria form a continuum, and the points given are arbitrary ones on it. Where the model ends up depends "
    "on its start: use 'sweep simulate', or --measure final or attractor."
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
        self.tile_points = min(max(2**23 // (faces * (self.system.n + 3) ** 2), 256), 2**15)
        self.warnings: set[str] = set()
        # Once glibc has freed a block this large, it keeps smaller ones instead of returning them to the system.
        # Faulting each tile's arrays in afresh took a quarter of the time.
        np.empty(30 << 20, dtype=np.uint8)

    def _warn_once(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.add(message)
            warn(message)

    def _best(self, points: Points, stop: np.ndarray, flowing: bool = False) -> tuple[np.ndarray, bool]:
        """The ranking kernel's rows for each point, and whether the count of roots proves that none was missed."""
        chains, proved = Chains.through(points, self.search.width), self.search.bounded
        best = np.zeros((choice.VARIABLES + self.system.n, *chains.values.shape[1:]))
        for roots, used in self.search.roots(chains, stop, flowing):
            self.rank(*chains.arguments, roots, used, best)
            proved = proved and used.min() == len(roots) and not np.isnan(roots[:, :, 0].sum())
            if used.max() == MOST_ROOTS:
                self._warn_once(TOO_MANY)
        return chains.in_order(best), proved

    def _follow_the_flow(self, points: Points, best: np.ndarray, stop: np.ndarray) -> None:
        """Before saying that nothing is stable, follow the trajectory: at some points, and at all if it matters."""
        wanting = np.flatnonzero(best[choice.STABLE_COUNT] == 0)
        for which in (
            (wanting[:: spacing_for(points)], wanting)[: 1 + (spacing_for(points) > 1)] if len(wanting) else ()
        ):
            other, _ = self._best(points.chosen(which), stop, flowing=True)
            better = other[choice.SCORE] > best[choice.SCORE, which]
            best[:, which[better]] = other[:, better]
            if not better.any():
                break

    def _look_closer(self, points: Points, best: np.ndarray) -> None:
        """Where the leading eigenvalue is nearly zero, the root may be multiple, or one of a continuum."""
        which = np.flatnonzero(best[choice.DOUBTFUL])
        if len(which) == 0:
            return
        p = points.chosen(which).inputs()
        x = certainty.sharpened(self.system, best[choice.VARIABLES :, which].T, p)
        values, verdicts = certainty.stability(self.system, x, p)
        neutral = which[verdicts == "nonhyperbolic"]
        best[choice.VARIABLES :, which] = x.T
        best[choice.GROWTH, neutral] = values[verdicts == "nonhyperbolic", 0].real
        best[choice.STABLE_COUNT, neutral] -= best[choice.REGIME, neutral] == choice.STABLE
        best[choice.REGIME, neutral] = choice.NEUTRAL
        if certainty.on_a_line(self.system, x, p).any():
            self._warn_once(CONTINUUM)

    def _elasticities(self, points: Points, x: np.ndarray) -> np.ndarray:
        """(point, parameter, state)"""
        chains = Chains.through(points, self.search.width)
        out = np.empty((len(chains.point), len(self.by) * len(self.states), self.search.width))
        self.respond(*chains.arguments, np.ascontiguousarray(x[:, chains.point].transpose(1, 0, 2)), out)
        return out.transpose(0, 2, 1).reshape(-1, len(self.by), len(self.states))[chains.place]

    def compute(self, points: Points, stop: np.ndarray) -> dict[str, np.ndarray]:
        best, proved = self._best(points, stop)
        if not self.search.exhaustive:
            self._warn_once(PARTIAL_SEARCH)
        elif not proved:
            self._follow_the_flow(points, best, stop)
        self._look_closer(points, best)
        growth, frequency, regime, stable_count = best[choice.GROWTH : choice.VARIABLES]
        x = best[choice.VARIABLES :]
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
            regular = ~np.isin(regime, (choice.NONE, choice.NEUTRAL))
            result["elasticity"] = np.where(regular[:, None, None], self._elasticities(points, x), np.nan)
        if (missing := regime == choice.NONE).any():
            # No equilibrium is an answer, unless the equations, or their slopes at a root, are not numbers.
            start = evaluate(self.system.start, p=inputs)
            broken = ~np.isfinite(evaluate(self.system.rhs, x=start, p=inputs)).all(axis=0)
            unjudged = best[choice.SCORE] > 0
            result["status"][missing & (broken | unjudged)] = status.NOT_FINITE
            states[:, missing] = growth[missing] = frequency[missing] = np.nan
        for output, formula in self.observed.items():
            result[output.name] = np.where(missing, np.nan, evaluate([formula], x=states, p=inputs, t=[np.nan])[0])
        return result


DECLARATION = Declaration(
    EquilibriumMeasure,
    ("sensitivities",),
    Roles(
        states="equilibrium",
        regime="regime",
        presence="equilibrium",
        rivals="n_stable",
        eigenvalue=("growth_rate", "frequency"),
    ),
    needs=lambda model, values, settings: model.require_autonomous(),
)
