"""The one equilibrium that a map shows at each point, with counts of the others."""

from dataclasses import dataclass, fields

import numpy as np

from sweep.model.absence import vanishing_states
from sweep.model.counters import steady_system
from sweep.model.model import Model
from sweep.solvers.chains import Chains, spacing_for
from sweep.solvers.points import Points
from sweep.solvers.roots import BETWEEN_SEARCHES, PARTIAL_SEARCH, TOO_MANY, lanes_for, root_search
from sweep.solvers.stability import CONTINUUM, UNDECIDED, inputs_of, judged, on_a_line, sharpened
from sweep_kernels.equilibria import choice
from sweep_kernels.lanes.kernel import Kernel

_REGIMES = {
    "stable": choice.STABLE,
    "unstable": choice.UNSTABLE,
    "nonhyperbolic": choice.NEUTRAL,
    "undecided": choice.UNDECIDED,
}
_BATCH_ENTRIES = 1 << 18  # of the Jacobians that are judged at once


@dataclass(frozen=True)
class Shown:
    """Arrays over the points. Where there is no equilibrium, all are zero."""

    x: np.ndarray  # (point, variable)
    growth: np.ndarray
    frequency: np.ndarray
    regime: np.ndarray
    score: np.ndarray  # the higher, the better the claim to be shown
    n_stable: np.ndarray
    n_oscillatory: np.ndarray

    @classmethod
    def empty(cls, count: int, n: int) -> "Shown":
        types = (float, float, np.uint8, np.int16, np.int16, np.uint8)
        return cls(np.empty((count, n)), *(np.empty(count, each) for each in types))

    @property
    def arrays(self) -> list[np.ndarray]:
        return [getattr(self, each.name) for each in fields(self)]


class Selector:
    def __init__(self, model: Model, domain: str) -> None:
        self.model, self.domain, self.system = model, domain, steady_system(model)
        self.width, nonnegative = lanes_for(self.system), domain == "nonnegative"
        # A supply that is zero by default may stay so.
        unused = {index: 0.0 for index, value in enumerate(model.defaults) if value == 0}
        vanishing = sorted({*vanishing_states(model), *vanishing_states(model, unused)}) if nonnegative else ()
        self._rank = Kernel(
            "sweep_kernels.equilibria.ranking:build",
            self.width,
            system=self.system,
            whole=model.system,
            nonnegative=nonnegative,
            can_vanish=tuple(vanishing),
        )
        self._unpack = Kernel("sweep_kernels.equilibria.unpacking:build", self.width, n=self.system.n)

    def select(self, points: Points, stop: np.ndarray) -> tuple[Shown, list[str]]:
        """Also gives what the user must be warned of."""
        warnings: list[str] = []
        shown, doubtful = self._best(points, stop, warnings)
        if doubtful.any() and PARTIAL_SEARCH not in warnings:
            self._follow_the_flow(points, np.flatnonzero(doubtful & (shown.n_stable == 0)), shown, stop, warnings)
        self._check_singular(points, shown, warnings)
        if (shown.regime == choice.UNDECIDED).any():
            warnings.append(UNDECIDED)
        return shown, warnings

    def _best(
        self, points: Points, stop: np.ndarray, warnings: list[str], flowing: bool = False
    ) -> tuple[Shown, np.ndarray]:
        """Also marks the points at which nothing proves that no root was missed."""
        search, chains = root_search(self.model, points, self.domain), Chains.through(points, self.width)
        if search.bounds(points.inputs()) is None:
            warnings.append(PARTIAL_SEARCH)
        # The kernel clears `best` as it goes, which saves a pass through memory.
        best, fresh = np.empty((chains.links, choice.VARIABLES + self.system.n, self.width)), True
        no_verdicts = np.empty((0, 0, 0, 0))
        doubtful, places, x = np.zeros(points.count, bool), [], []
        for found in search.roots(chains, stop, flowing):
            if not found.complete:
                doubtful[slice(None) if found.doubtful is None else found.doubtful] = True
            if found.skipping:
                warnings.append(BETWEEN_SEARCHES)
            if found.overflowing:
                warnings.append(TOO_MANY)
            unsure = np.empty((len(found.roots), *chains.point.shape))
            marked = np.zeros(unsure.shape[:2], np.uint8)
            self._rank(*chains.arguments, found.roots, found.used, no_verdicts, unsure, marked, best, fresh)
            fresh = False
            if marked.any():
                slots, links = np.nonzero(marked)
                rows, lanes = np.nonzero(unsure[slots, links])
                slots, links = slots[rows], links[rows]
                places.append(links * self.width + lanes)
                x.append(found.roots[slots, links, :, lanes])
        if fresh:
            best[:] = 0
        if places:
            self._rank_unsure(chains, np.concatenate(places), np.concatenate(x), best, stop, warnings)
        shown = Shown.empty(points.count, self.system.n)
        self._unpack(best, chains.point, *shown.arrays)
        return shown, doubtful

    def _rank_unsure(
        self, chains: Chains, places: np.ndarray, x: np.ndarray, best: np.ndarray, stop: np.ndarray, warnings: list[str]
    ) -> None:
        own = np.isin(places, chains.place)  # the other places only fill the lanes up
        places, x = places[own], x[own]
        verdicts = np.zeros((len(x), choice.VERDICT_ROWS))
        for rows in np.array_split(np.arange(len(x)), 1 + x.size * self.system.n // _BATCH_ENTRIES):
            if len(rows) and not stop[0]:
                x[rows], verdicts[rows] = self._verdicts(x[rows], inputs_of(chains.flat().inputs(), places[rows]))
        if (verdicts[:, choice.REGIME] == choice.UNDECIDED).any():
            warnings.append(UNDECIDED)
        roots, used = chains.in_slots(places, x)
        no_marks = np.empty((0, 0, 0)), np.empty((0, 0), np.uint8)
        self._rank(*chains.arguments, roots, used, chains.in_slots(places, verdicts)[0], *no_marks, best, False)

    def _verdicts(self, x: np.ndarray, p: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """The roots with their zeros made exact, and their verdicts in the form that the ranking kernel takes."""
        x = sharpened(self.system, x, p)
        spectrum, words = judged(self.system, x, p)
        regime = np.select([words == word for word in _REGIMES], list(_REGIMES.values()), choice.NONE)
        # A fast eigenvalue whose real part is only rounding may stand before a slow one that truly grows.
        leading = np.arange(len(x)), spectrum.signs.argmax(axis=1)
        growth, frequency = spectrum.values[leading].real, abs(spectrum.cleaned[leading].imag)
        regime[(regime == choice.UNSTABLE) & (frequency > 0)] = choice.OSCILLATORY
        return x, np.column_stack([growth, frequency, regime, (spectrum.signs > 0).sum(axis=1) % 2 == 0])

    def _follow_the_flow(
        self, points: Points, wanting: np.ndarray, shown: Shown, stop: np.ndarray, warnings: list[str]
    ) -> None:
        """Before saying that nothing is stable, follow the trajectory: at some points, and at all if it matters."""
        spacing = spacing_for(points)
        for which in [wanting[::spacing], wanting] if spacing > 1 else [wanting]:
            if len(which) == 0:
                return
            other, _ = self._best(points.chosen(which), stop, warnings, flowing=True)
            better = other.score > shown.score[which]
            if not better.any():
                return
            np.maximum(other.n_oscillatory, shown.n_oscillatory[which], out=other.n_oscillatory)
            for mine, theirs in zip(shown.arrays, other.arrays, strict=True):
                mine[which[better]] = theirs[better]

    def _check_singular(self, points: Points, shown: Shown, warnings: list[str]) -> None:
        """A root with an eigenvalue of zero may be one of a continuum, or have a slow eigenvalue that grows."""
        which = np.flatnonzero(shown.regime == choice.NEUTRAL)
        which = which[shown.frequency[which] == 0]
        if len(which) == 0:
            return
        p = points.chosen(which).inputs()
        shown.x[which], verdicts = self._verdicts(shown.x[which], p)
        shown.growth[which], shown.frequency[which], shown.regime[which], _ = verdicts.T
        if on_a_line(self.system, shown.x[which], p).any():
            warnings.append(CONTINUUM)
