"""The branches of cycles born at Hopf points and at their own bifurcations, and the special points on them."""

import itertools
from dataclasses import replace

import numpy as np

from sweep.bifurcation import crossings, mesh, normal_forms
from sweep.bifurcation.branches import Event
from sweep.bifurcation.family import TOO_DEEP, Family, Junction
from sweep.bifurcation.field import Field
from sweep.bifurcation.orbits import Cycle, Orbits, Ray
from sweep.bifurcation.results import CycleBranch, SpecialPoint, place

MAX_DOUBLINGS = 3
MAX_FAMILIES = 40
_FLAT = 1e-7  # a parameter's share of the tangent, or a multiplier's distance from the unit circle, that is noise
_SIGNS = np.array([1, -1])


class Cycles:
    def __init__(self, field: Field, events: list[Event], described: list[SpecialPoint]) -> None:
        self.field = field
        self.branches: list[CycleBranch] = []
        self.points: list[SpecialPoint] = []
        self.warnings: list[str] = []
        pairs = sorted(zip(events, described, strict=True), key=lambda pair: pair[0].u[-1])
        pairs = [(event, point) for event, point in pairs if event.type == "hopf"]
        self.junctions = [self._at_hopf(*pair, deep=False) for pair in pairs]
        folds = [event.u for event in events if event.type != "hopf"]
        for count, junction in enumerate(self.junctions):  # which grows meanwhile
            if count == MAX_FAMILIES:
                self.warnings.append(f"Only the first {MAX_FAMILIES} branches of cycles are followed.")
                break
            if not junction.reached and junction.doublings <= MAX_DOUBLINGS:
                for side in (1, -1) if junction.type == "cycle_branch" else (1,):
                    family = Family(junction, side, self.junctions, folds)
                    if family.end == TOO_DEEP:
                        family = Family(self._at_hopf(*pairs[count], deep=True), side, self.junctions, folds)
                    self._add(family)
                junction.reached = True

    def _at_hopf(self, event: Event, point: SpecialPoint, deep: bool) -> Junction:
        """The first cycle is u + a Re(q exp(i omega t)), with `a` small enough that nothing happens before it."""
        field, u, omega = self.field, event.u, event.frequency
        orbits = Orbits(field, u, deep)
        q = normal_forms.eigenvectors(field, u[None], np.array([omega]))[1][0]
        if abs(q / field.typical)[orbits.absent].max(initial=0) > 1e-9 * abs(q / field.typical).max():
            orbits = orbits.released()  # the oscillation leaves the face
        (l1,), _, (terms,) = normal_forms.first_lyapunov(field, u[None], np.array([omega]))
        relative = np.where(orbits.logarithmic, q / u[:-1], q)
        bounds = [
            0.02 * field.typical @ abs(q),
            0.05 / abs(relative[orbits.logarithmic]).max(initial=0),
            np.sqrt(4e-4 / terms),
            np.sqrt(4e-5 * field.cap[-1] * abs(point.transversality or np.inf) / abs(l1 * omega)),
        ]
        period, count = 2 * np.pi / omega, 2 * mesh.FEWEST
        phases = np.exp(2j * np.pi * (np.arange(count)[:, None] + orbits.scheme.places[1:]) / count)
        shape = (phases[..., None] * relative).real
        ray = Ray(np.zeros_like(shape) + orbits.working(u[:-1]), np.full(count, period / count), u[-1], shape, 0, 0)
        assert point.eigenvalues is not None
        exponents = np.delete(point.eigenvalues, np.argmin(abs(point.eigenvalues - 1j * omega))) * period
        values = np.exp(np.minimum(exponents.real, 700) + 1j * exponents.imag)
        extremes, values = np.tile(field.model_states(u), (2, 1)), values[np.argsort(-abs(values), kind="stable")]
        (p,) = point.parameters.values()
        return Junction("hopf", p, period, extremes, values, orbits, ray, float(np.nanmin(bounds)))

    def _add(self, family: Family) -> None:
        if not family.steps:
            if family.end == "stalled":
                where = self._place(family.origin.p)
                self.warnings.append(f"No cycles could be followed from the {family.origin.type} point at {where}.")
            return
        last = family.cycles[-1].ray.p
        if family.end == "hopf" and family.target is None and self._within(last):
            self.warnings.append(
                f"Cycles shrink to an equilibrium at {self._place(last)}, where no Hopf point is listed. "
                "A branch of equilibria may be missing, or the point is degenerate."
            )
        if family.end == "period_doubling" and family.target is None and self._within(last):
            parent = replace(family.cycles[-1].ray, lengths=family.cycles[-1].ray.lengths / 2)
            self._record(family, replace(family.cycles[-1], ray=parent, multipliers=np.empty(0)), family.end)
            self.warnings.append(
                f"At {self._place(last)} cycles meet a branch of half their period, which is not followed."
            )
        rows = [(s, cycle, "") for s, cycle in zip(family.s, family.cycles, strict=True)]
        rows += self._special(family)
        rows.sort(key=lambda row: row[0])
        for (a, before, _), (b, after, _) in itertools.pairwise(rows.copy()):
            if self._within(before.ray.p) != self._within(after.ray.p):
                rows += self._cut(family, a, b, before.ray.p, after.ray.p)
        rows.sort(key=lambda row: row[0])
        for inside, run in itertools.groupby(rows, lambda row: row[2] == "range" or self._within(row[1].ray.p)):
            if inside:
                piece = list(run)
                self.branches.append(self._branch(family, piece, piece[0] is rows[0], piece[-1] is rows[-1]))

    def _place(self, p: float) -> str:
        return place({self.field.ranges[0].name: p})

    def _within(self, p: float) -> bool:
        slack = 1e-9 * self.field.cap[-1]
        return bool(self.field.low[0] - slack <= p <= self.field.high[0] + slack)

    def _cut(self, family: Family, a: float, b: float, *values: float) -> list[tuple[float, Cycle, str]]:
        """The cycle between two places at which the parameter is at the end of its range."""
        end = self.field.high[0] if max(values) > self.field.high[0] else self.field.low[0]

        def excess(s: np.ndarray) -> np.ndarray:
            corrected = family.orbits.correct(*family.step_to(s[0]))
            return np.array([np.nan if corrected is None else corrected[0].p - end])

        s = crossings.root(excess, np.array([a, b]), np.array(values) - end, 1e-12)
        cycle = family.at(s) if a < s < b else None
        return [] if cycle is None else [(s, cycle, "range")]

    def _tests(self, cycles: list[Cycle | None]) -> tuple[np.ndarray, np.ndarray]:
        """Bounded stand-ins for det(M + 1), det(M - 1) and each |mu| - 1 in order; then the parameter's rate of change.

        The determinants keep a record of a multiplier that rushes through the whole unit disc within one step.
        """
        values, noise = np.full((2, len(cycles), self.field.n + 2), np.nan)
        for k, cycle in enumerate(cycles):
            if cycle is not None:
                sizes = abs(cycle.multipliers)
                gaps = (cycle.multipliers + _SIGNS[:, None]) / (sizes + 1)
                values[k] = (
                    *(np.sign(gaps).prod(axis=1).real * abs(gaps).min(axis=1)),
                    *(1 - 2 / (sizes + 1)),
                    cycle.turn,
                )
                noise[k] = *(_FLAT + cycle.noise / np.r_[1, 1, sizes + 1]), _FLAT
        return values, noise

    def _special(self, family: Family) -> list[tuple[float, Cycle, str]]:
        def tests(s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            return self._tests([family.at(each) for each in s])

        samples = crossings.refine(family.s, *self._tests([*family.cycles]), tests, rounds=7, budget=len(family.s) + 50)
        rows = []
        for crossing in crossings.locate(*samples, tests, tolerance=1e-11):
            cycle = family.at(crossing.s)
            if cycle is None or not self._within(cycle.ray.p):
                continue
            column, turning = crossing.columns[0], abs(cycle.turn) < 1e-4
            # In a canard a multiplier all but jumps, and beside a vast one it is lost. Then only the turn is trusted.
            if cycle.noise > 1e-5 or (crossing.jump and not (turning and self.field.n == 2)):
                column = self.field.n + 1
                if column not in crossing.columns or (crossing.jump and crossing.columns == [column]):
                    continue
            critical = np.r_[-_SIGNS, cycle.multipliers, 1][column]
            if critical.real > 0 and family.meets_parent(crossing.s, cycle):  # that turn is the period doubling
                continue
            if abs(critical.imag) > 1e-5:
                name = "torus"
            else:
                name = "period_doubling" if critical.real < 0 else "cycle_fold" if turning else "cycle_branch"
            rows.append((crossing.s, cycle, name))
            if self._record(family, cycle, name) and name in ("period_doubling", "cycle_branch"):
                self._add_junction(family, crossing.s, cycle, name)
        return rows

    def _record(self, family: Family, cycle: Cycle, name: str) -> bool:
        """List a special point unless it is known, and say whether it was new."""
        ray, names = cycle.ray, self.field.model.states
        for known in (each for each in self.points if each.type == name and each.minimum and each.maximum):
            extremes = np.array([list((each or {}).values()) for each in (known.minimum, known.maximum)])
            (p,) = known.parameters.values()
            alike = (abs(extremes - cycle.extremes) <= 3e-3 * np.ptp(extremes, axis=0) + 1e-9 * np.ptp(extremes)).all()
            if (
                alike
                and abs(p - ray.p) < 1e-6 * self.field.cap[-1]
                and np.isclose(known.period or 0, ray.period, 1e-4, 0)
            ):
                return False
        self.points.append(
            SpecialPoint(
                name,
                *self.field.named(family.orbits.real(ray.nodes[-1, -1], ray.p)),
                period=ray.period,
                multipliers=np.r_[1, cycle.multipliers] if len(cycle.multipliers) else None,
                minimum=dict(zip(names, cycle.extremes[0].tolist(), strict=True)),
                maximum=dict(zip(names, cycle.extremes[1].tolist(), strict=True)),
            )
        )
        return True

    def _add_junction(self, family: Family, s: float, cycle: Cycle, name: str) -> None:
        doubles = name == "period_doubling"
        ray = family.orbits.branch_off(*family.step_to(s), -1 if doubles else 1)
        if ray is not None:
            orbits = family.orbits if doubles else family.orbits.released()
            values, level = cycle.multipliers ** (1 + doubles), family.origin.doublings + doubles
            self.junctions.append(Junction(name, ray.p, ray.period, cycle.extremes, values, orbits, ray, 2e-3, level))

    def _branch(self, family: Family, rows: list[tuple[float, Cycle, str]], first: bool, last: bool) -> CycleBranch:
        """A stretch of a family that lies in the range, with the junctions at which the family begins and ends."""
        field = self.field
        stable: list[bool] = []
        for _, cycle, name in rows:
            largest = abs(cycle.multipliers[0])
            known = np.isfinite(largest) or not stable
            stable.append(bool(largest < 1 - 1e-9) and name in ("", "range") if known else stable[-1])
        table = [(c.ray.p, c.ray.period, c.extremes, c.multipliers) for _, c, _ in rows]
        for junction, at in ((family.origin if first else None, 0), (family.target if last else None, len(rows) + 1)):
            if junction is not None:
                table.insert(at, (junction.p, junction.period, junction.extremes, junction.multipliers))
                stable.insert(at, stable[-1 if at else 0])
        p, period, extremes, multipliers = map(np.array, zip(*table, strict=True))
        for end in (field.low[0], field.high[0]):
            p[abs(p - end) < 2e-9 * field.cap[-1]] = end
        extremes = np.maximum(extremes, 0) if field.domain == "nonnegative" else extremes + 0.0
        low, high = (dict(zip(field.model.states, extremes[:, side].T, strict=True)) for side in (0, 1))
        return CycleBranch(
            {field.ranges[0].name: p},
            (family.origin.type if first else "range", family.end if last else "range"),
            period,
            np.array(stable),
            low,
            high,
            np.c_[np.ones(len(p)), multipliers],
            family.origin.doublings,
        )
