"""The pseudo-arclength loop, for every branch and curve: of equilibria, and of periodic orbits.

A `DefiningSystem` says which points belong to its line, and judges them. A `Trace` chooses the length of each step,
guards against a jump to another line, and ends at an edge, at its own start, or where the system says.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import Generic, TypeVar

import numpy as np

from sweep.bifurcation import crossings

Point = TypeVar("Point")  # a solution with its tangent
Chart = TypeVar("Chart")  # coordinates about a point, of which the first is the distance along its tangent

AIM = 0.6  # the strain that the next step is sized for. It grows about in proportion to the step.
SHRINK, MOST_GROWTH = 0.4, 1.6  # factors for the step; no sequence of them repeats a length
CROSSING = 2e-7  # two lines that come this close are taken to cross
MOST_CREEPING = 200  # steps towards a change of orientation, after which it has been avoided
FEWEST_IN_LOOP = 12  # steps. No tangent turns by a twelfth of a circle in one.


@dataclass(eq=False, slots=True)
class Step(Generic[Chart]):
    """The points at distances up to `length` along the tangent of a chart."""

    chart: Chart
    length: float


class DefiningSystem(ABC, Generic[Point, Chart]):
    """It serves one trace, and may keep notes on it."""

    shortest: float  # step
    longest: float
    most_steps: int
    most_work: float = inf  # in the units of `work`
    stops_on_edge = False  # or else one step beyond it, so that a zero of a test function on the edge is seen
    against_edge = -inf  # a trace that stalls with less room has come to rest against the edge

    @abstractmethod
    def chart_ahead(self, trace: "Trace[Point, Chart]") -> Chart:
        """The chart for the next step, about the trace's last point."""

    @abstractmethod
    def solve(self, step: Step[Chart], h: float) -> Point | None:
        """The system's point at the distance h."""

    @abstractmethod
    def strain(self, step: Step[Chart], point: Point) -> float:
        """The worst objection to a step, such as the turn of the tangent, in units of what is allowed."""

    @abstractmethod
    def edge(self, point: Point) -> tuple[float, str]:
        """The room that is left to the nearest edge, negative beyond it, and the name of the ending there."""

    @abstractmethod
    def share_to_start(self, trace: "Trace[Point, Chart]") -> float | None:
        """How far along the last step the first point lies, if the step passes it in its own direction."""

    @abstractmethod
    def ending(self, trace: "Trace[Point, Chart]") -> str | None:
        """The system's own reason why the trace ends with its last point, if it has one."""

    def obstacle(self, trace: "Trace[Point, Chart]", h: float) -> str | None:
        """An ending that lies just ahead, if one can be told when steps have been refused down to the length h."""
        return None

    def stall(self, trace: "Trace[Point, Chart]") -> str | tuple[Step[Chart], Point]:
        """When even the shortest step is refused: the ending, or a way past what is there."""
        return "stalled"

    def orientation(self, point: Point) -> float:
        """A sign that changes only across a branch point, or 0 if the system has none."""
        return 0.0

    def work(self, chart: Chart) -> int:
        """What it costs to try a step."""
        return 1


@dataclass(frozen=True)
class _Suspect:
    """A step that changed the orientation: across a branch point, or by a jump to a neighbouring line."""

    after: int  # steps
    length: float


class Trace(Generic[Point, Chart]):
    """A branch or curve, followed one way to its `end`. `points[k + 1]` lies at the end of `steps[k]`."""

    def __init__(self, system: DefiningSystem[Point, Chart], first: Point, h: float) -> None:
        self.system, self.points = system, [first]
        self.steps: list[Step[Chart]] = []
        self.work = 0
        self.end = self._follow(h)

    def _follow(self, h: float) -> str:
        system, first_length = self.system, h
        chart, suspect, crosses = None, None, False
        while len(self.steps) < system.most_steps and self.work < system.most_work:
            chart = system.chart_ahead(self) if chart is None else chart
            self.work += system.work(chart)
            step = Step(chart, h)
            point = system.solve(step, h)
            strain = inf if point is None else system.strain(step, point)
            # Creep up on a change of orientation. Lines that only come close are then told apart, and it goes away.
            if point is not None and strain < 1 and not crosses and self._turns_over(point):
                suspect, strain = suspect or _Suspect(len(self.steps), h), inf
            crosses = False
            if point is not None and strain < 1:
                if end := self._take(step, point):
                    return end
                h = min(max(h * min(AIM / (strain + 1e-9), MOST_GROWTH), system.shortest), system.longest)
                chart = None
                if suspect and (h > suspect.length or len(self.steps) > suspect.after + MOST_CREEPING):
                    suspect = None
            elif suspect and h < CROSSING:
                # They do cross. Go back and take the long step, which is well conditioned.
                del self.points[suspect.after + 1 :], self.steps[suspect.after :]
                h, chart, suspect, crosses = suspect.length, None, None, True
            else:
                h *= SHRINK
                if end := system.obstacle(self, h):
                    return end
                if h < system.shortest:
                    if end := self._stalls():
                        return end
                    h, chart = first_length, None
        return "step_limit"

    def _turns_over(self, point: Point) -> bool:
        return self.system.orientation(point) * self.system.orientation(self.points[-1]) < 0

    def _take(self, step: Step[Chart], point: Point) -> str | None:
        """Add a step, and say why the trace ends with it, if it does."""
        system = self.system
        self.steps.append(step)
        self.points.append(point)
        room, edge = system.edge(point)
        if room < 0 and system.stops_on_edge:
            self.stop_where(lambda each: system.edge(each)[0])
            return edge
        if len(self.steps) >= FEWEST_IN_LOOP and (share := system.share_to_start(self)) is not None:
            self._shorten_last(share)
            return "closed"
        return system.ending(self) or (edge if room < 0 else None)

    def _stalls(self) -> str | None:
        """Why no step can be taken, unless the system finds a way on."""
        room, edge = self.system.edge(self.points[-1])
        if room < self.system.against_edge:
            return edge
        found = self.system.stall(self)
        return found if isinstance(found, str) else self._take(*found)

    @property
    def s(self) -> np.ndarray:
        """The place of each point: the length of the steps that lead to it."""
        return np.cumsum([0.0, *(step.length for step in self.steps)])

    def step_at(self, s: float) -> tuple[Step[Chart], float]:
        """The step in which a place lies, and the distance along it."""
        places = self.s
        k = min(max(int(np.searchsorted(places, s)) - 1, 0), len(self.steps) - 1)
        return self.steps[k], s - places[k]

    def at(self, s: float) -> Point | None:
        return self.system.solve(*self.step_at(s))

    def drop_last(self) -> None:
        del self.points[-1], self.steps[-1]

    def stop_where(self, function: Callable[[Point], float]) -> None:
        """Cut the last step short at the zero of a function that has become negative."""
        step, values = self.steps[-1], np.array([function(point) for point in self.points[-2:]])

        def along(shares: np.ndarray) -> np.ndarray:
            point = self.system.solve(step, shares[0] * step.length)
            return np.array([np.nan if point is None else function(point)])

        share = crossings.root(along, np.array([0.0, 1.0]), values, 1e-9) if values[0] > 0 else 0.0
        if share > 0:
            self._shorten_last(share)
        else:
            self.drop_last()

    def _shorten_last(self, share: float) -> None:
        step = Step(self.steps[-1].chart, share * self.steps[-1].length)
        if (point := self.system.solve(step, step.length)) is not None:
            self.steps[-1], self.points[-1] = step, point
