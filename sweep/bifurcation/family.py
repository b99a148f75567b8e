"""Following one branch of cycles to its end, and saying why it ends there."""

from dataclasses import dataclass

import numpy as np

from sweep.bifurcation import spectra
from sweep.bifurcation.orbits import DEEPEST, Cycle, Metric, Orbits, Ray

LONGEST, SHORTEST = 0.035, 1e-7  # steps
CLOSE_ENOUGH = 2e-4  # to a period doubling, where the parameter changes as the square of this
MAX_STEPS, MAX_INTERVALS = 3000, 400_000  # for one branch; the intervals are summed over its cycles
MARGIN, MARGIN_STEPS = 0.1, 80  # how far a branch is followed outside the range, in case it turns back
TOO_DEEP = "too_deep"  # no ending: a state has fallen so low that the branch must be followed again in its logarithm
LONG = 20  # times the shortest period, beyond which a period may be found to have no bound


@dataclass(eq=False)
class Junction:
    """A Hopf point, period doubling or branch point of cycles, as the end of the branch that is born there."""

    type: str
    p: float
    period: float
    extremes: np.ndarray
    multipliers: np.ndarray
    orbits: Orbits
    ray: Ray
    first_step: float  # from a Hopf point, the amplitude of the first cycle
    doublings: int = 0
    reached: bool = False


class Family:
    """`cycles[k + 1]` lies at the step `steps[k] = (ray, metric, h)` from `cycles[k]`."""

    def __init__(self, origin: Junction, side: int, junctions: list[Junction], folds: list[np.ndarray]) -> None:
        self.origin, self.orbits, self.field = origin, origin.orbits, origin.orbits.field
        self.junctions, self.folds = junctions, folds
        self.cycles: list[Cycle] = []
        self.steps: list[tuple[Ray, Metric, float]] = []
        self.target: Junction | None = None
        self.shortest, self.largest, self.outside = origin.period, 0.0, 0
        self.peaks = origin.ray.nodes.max(axis=(0, 1))
        self.end = self._follow(side)
        # The error in a state that is far below its peak can stall a branch, or seem to take it out of the domain.
        if self.end in ("stalled", "domain") and self.cycles and self._too_deep(self.cycles[-1].ray, 1e-3):
            self.end = TOO_DEEP
        self.s = np.r_[0, np.cumsum([h for *_, h in self.steps])]

    def step_to(self, s: float) -> tuple[Ray, Metric, float]:
        k = min(max(int(np.searchsorted(self.s, s)) - 1, 0), len(self.steps) - 1)
        return *self.steps[k][:2], s - self.s[k]

    def at(self, s: float) -> Cycle | None:
        return self.orbits.advance(*self.step_to(s))

    def meets_parent(self, s: float, cycle: Cycle) -> bool:
        """Whether the cycle at s cannot be told from one of half its period, taken twice."""
        return self.field.n > 2 and self._near_parent(cycle.ray, self.step_to(s)[1], 25)

    def _metric(self, nodes: np.ndarray, period: float, p: float) -> Metric:
        orbits, (low, high) = self.orbits, (nodes.min(axis=(0, 1)), nodes.max(axis=(0, 1)))
        # A state that hardly oscillates may still drift, so its level counts too once the cycle is large.
        levels = np.where(orbits.logarithmic, 1, np.maximum(orbits.typical, abs(high)))
        states = np.maximum(orbits.sizes(nodes), 0.3 * levels * min(((high - low) / levels).max(), 1))
        # A logarithm that sinks as a whole, and a period that grows for ever, are followed in ever longer steps.
        states += np.where(orbits.logarithmic, np.maximum(self.peaks - high, 0), 0)
        unit = min(max(abs(p), self.field.floor[-1]), self.field.cap[-1]) / 4
        return Metric(states, float(np.clip(period / self.shortest / 4, 0.5, 4)), unit)

    def _first(self, side: int) -> tuple[Cycle | None, float]:
        ray = self.origin.ray
        ray = Ray(ray.nodes, ray.lengths, ray.p, side * ray.d_nodes, side * ray.d_period, 0.0)
        for factor in (1, 0.2, 0.03, 4):
            h = factor * self.origin.first_step
            from_hopf = self.origin.type == "hopf"
            metric = self._metric(ray.nodes + from_hopf * h * ray.d_nodes, ray.period, ray.p)
            length = np.sqrt(metric.product(ray, ray)) if from_hopf else 1.0
            cycle = self.orbits.advance(metric.unit(ray), metric, h * length)
            if cycle is not None and (cycle.strain < 1 or not from_hopf):
                return cycle, LONGEST if from_hopf else h
        return None, 0.0

    def _follow(self, side: int) -> str:
        cycle, h = self._first(side)
        if cycle is None:
            return "stalled"
        if self._leaves_domain(cycle):
            return "domain"
        self.cycles.append(cycle)
        work = 0
        while len(self.steps) < MAX_STEPS and work < MAX_INTERVALS:
            ray = self.orbits.remesh(cycle.ray)
            self.shortest, self.peaks = (
                min(self.shortest, ray.period),
                np.maximum(self.peaks, ray.nodes.max(axis=(0, 1))),
            )
            metric, work = self._metric(ray.nodes, ray.period, ray.p), work + len(ray.lengths)
            ray, previous = metric.unit(ray), cycle
            while (cycle := self.orbits.advance(ray, metric, h)) is None or not self._sound(ray, cycle, metric, h):
                if h < CLOSE_ENOUGH and self._near_parent(ray, metric):
                    near = [each for each in self._near(previous, 1e-5) if each.type == "period_doubling"]
                    return self._arrive(near, previous) or "period_doubling"
                h *= 0.4
                if h < SHORTEST:
                    return self._unbounded_period(slack=100) or "stalled"
            if end := self._arrival(previous, cycle, metric, h):
                return end
            self.cycles.append(cycle)
            self.steps.append((ray, metric, h))
            if end := self._ending(cycle):
                return end
            h = min(h * min(0.6 / (cycle.strain + 1e-9), 1.6), LONGEST)
        return "step_limit"

    def _sound(self, ray: Ray, cycle: Cycle, metric: Metric, h: float) -> bool:
        # A small turn that does not shrink with the step comes from the change of mesh.
        if not (cycle.strain < (1 if h > 1e-3 else 4) and self.orbits.errors(cycle.ray.nodes).max() < 300):
            return False
        if self.orbits.deep and (cycle.ray.nodes[..., self.orbits.fed] < DEEPEST + 10).any():
            return False
        # A step may not pass through a period doubling, nor land on the parent cycle taken twice.
        if self.field.n == 2:
            return True
        before, after = (self.orbits.asymmetry(each) / metric.states for each in (ray, cycle.ray))
        return bool((before * after).sum() > 0.2 * (before**2).sum())

    def _near_parent(self, ray: Ray, metric: Metric, steps: int = 5) -> bool:
        return bool(np.sqrt(((self.orbits.asymmetry(ray) / metric.states) ** 2).mean()) < steps * CLOSE_ENOUGH)

    def _near(self, cycle: Cycle, share: float) -> list[Junction]:
        """The junctions that look like this cycle and lie within a share of the range from it."""
        reach = share * self.field.cap[-1]
        return [
            each for each in self.junctions if abs(each.p - cycle.ray.p) < reach and self._resembles(each, cycle, 0.02)
        ]

    def _leaves_domain(self, cycle: Cycle) -> bool:
        low, high = cycle.extremes
        return self.field.domain == "nonnegative" and bool((low < -1e-6 * abs(high - low) - 1e-12 * high.max()).any())

    def _resembles(self, junction: Junction, cycle: Cycle, tolerance: float) -> bool:
        amplitude = cycle.extremes[1] - cycle.extremes[0]
        reach = tolerance * (amplitude + 0.1 * np.ptp(junction.extremes, axis=0).max() * (junction.type != "hopf"))
        close = abs(junction.extremes - cycle.extremes) <= reach + 1e-3 * amplitude.max() * (junction.type == "hopf")
        return bool(close.all()) and abs(np.log(junction.period / cycle.ray.period)) < 0.03

    def _arrive(self, candidates: list[Junction], cycle: Cycle) -> str | None:
        if not candidates:
            return None
        self.target = min(candidates, key=lambda each: float(abs(each.extremes - cycle.extremes).max()))
        self.target.reached = True
        return self.target.type

    def _arrival(self, previous: Cycle, cycle: Cycle, metric: Metric, h: float) -> str | None:
        """A step through a branch point of cycles turns back on to the same cycles, or leaves the domain."""
        outside = self._leaves_domain(cycle)
        if not outside and previous.turn * cycle.turn > 0:
            return None
        reach = metric.p * h * max(abs(previous.turn), abs(cycle.turn))
        candidates = [
            each
            for each in self.junctions
            if each.type == "cycle_branch"
            and -1e-7 * metric.p <= (each.p - previous.ray.p) * np.sign(previous.turn) <= 1.5 * reach
            and self._resembles(each, previous, 12 * h + 1e-4)
        ]
        return self._arrive(candidates, previous) or ("domain" if outside else None)

    def _ending(self, cycle: Cycle) -> str | None:
        field, ray = self.field, cycle.ray
        beyond = max(field.low[0] - ray.p, ray.p - field.high[0]) / field.cap[-1]
        self.outside = self.outside + 1 if beyond > 0 else 0
        if beyond > MARGIN or self.outside > MARGIN_STEPS:
            return "range"
        if self._too_deep(ray, 1e-6):
            return TOO_DEEP
        u = self.orbits.real(ray.nodes[:, -1], ray.p)
        if (abs(u) > 1e-2 * field.far).any() or self._blows_up_at_end():
            return "unbounded"
        sunk = self.orbits.logarithmic & (ray.nodes.max(axis=(0, 1)) < self.peaks - 16)
        if sunk.any() and abs(cycle.turn) < 1e-4 and abs(ray.d_period) < 1e-4:  # a species is lost from the whole cycle
            return self._arrive(self._near(cycle, 1e-5), cycle) or "domain"
        return self._shrunk(cycle) or self._unbounded_period(slack=1)

    def _too_deep(self, ray: Ray, share: float) -> bool:
        fed = ray.nodes[:, -1, self.orbits.fed]
        low = bool((fed.min(axis=0) < share * fed.max(axis=0)).any())
        return low and self.origin.type == "hopf" and not self.orbits.deep

    def _blows_up_at_end(self) -> bool:
        """Whether the cycles, already vast, grow as a power of their small distance from a range's end."""
        field, pair = self.field, (self.cycles[max(len(self.cycles) - 6, 0)], self.cycles[-1])
        before, gap = (min(each.ray.p - field.low[0], field.high[0] - each.ray.p) for each in pair)
        earlier, size = (np.ptp(each.extremes, axis=0).max() for each in pair)
        vast = size > 100 * max(abs(self.origin.extremes).max(), field.typical.max())
        return bool(0 < gap < min(before, 2e-4 * field.cap[-1]) and vast and size > earlier * (before / gap) ** 0.4)

    def _shrunk(self, cycle: Cycle) -> str | None:
        """Whether the cycle has become as small as the first one from some Hopf point would be, and surrounds it."""
        size, before = (np.ptp(each.ray.nodes, axis=(0, 1)) / self.orbits.typical for each in (cycle, self.cycles[-2]))
        self.largest = max(self.largest, size.max())
        if size.max() >= before.max():
            return None
        amplitude = np.linalg.norm(cycle.extremes[1] - cycle.extremes[0])
        candidates = [
            each
            for each in self.junctions
            if each.type == "hopf"
            and amplitude < 5 * each.first_step
            and abs(each.p - cycle.ray.p) < 1e-3 * self.field.cap[-1]
            and self._resembles(each, cycle, 1.0)
        ]
        candidates.sort(key=lambda each: abs(each.p - cycle.ray.p))
        return self._arrive(candidates[:1], cycle) or ("hopf" if size.max() < 1e-5 * min(self.largest, 1) else None)

    def _unbounded_period(self, slack: float) -> str | None:
        """Whether the period grows while the parameter and the orbit's outline have come to rest, and if so why."""
        field, cycle = self.field, self.cycles[-1]
        ray, earlier = cycle.ray, self.cycles[max(len(self.cycles) - 4, 0)]
        growth = np.log(ray.period / earlier.ray.period)
        if ray.period < (LONG if slack == 1 else 2) * self.shortest or growth <= 0:
            return None
        drift = max(abs(ray.d_p / ray.d_period), abs(ray.p - earlier.ray.p) / growth)
        gap = ray.p - field.low[0] if ray.d_p < 0 else field.high[0] - ray.p
        if slack == 1 and drift / 3 < gap < 3 * drift < 3e-3 * field.cap[-1]:  # as a rate falls to zero
            return "infinite_period"
        amplitude = np.ptp(cycle.extremes, axis=0) + 1e-9 * np.ptp(cycle.extremes)
        settled = (abs(cycle.extremes - earlier.extremes) <= 1e-3 * slack * growth * amplitude).all()
        if not (settled and drift < 1e-7 * slack * field.cap[-1]):
            return "infinite_period" if ray.period > 1e7 * self.shortest else None
        u = self.orbits.real(ray.nodes.reshape(-1, field.n), ray.p)
        size = np.ptp(u[:, :-1], axis=0) + 1e-6 * field.typical
        slowest = u[np.argmin(np.linalg.norm(field.rates(u) / size, axis=1))]
        for fold in self.folds:
            if (
                abs(fold[-1] - ray.p) < 2 * drift + 1e-10 * field.cap[-1]
                and (abs(fold - slowest)[:-1] < 0.02 * size).all()
            ):
                return "saddle_node_on_cycle"
        newton = spectra.solve(field.jacobian(slowest)[:, :-1], field.rates(slowest))
        return "homoclinic" if (abs(newton) < 1e-3 * size).all() else "infinite_period"
