"""A scan as Python users get it."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.errors import InputError, SweepError, near_miss
from sweep.extras import import_xarray
from sweep.measures.measure import STATUS
from sweep.measures.registry import declared
from sweep.model.box import read_box
from sweep.result import Result, counted
from sweep.store.lock import is_being_written
from sweep.store.reader import ScanFile
from sweep.tables import Columns

if TYPE_CHECKING:
    import xarray

    from sweep.scanning.basins import Basins

MOST_NAMED_POINTS = 2_000_000  # naming regimes reads every state, and not just a byte a point
_COUNTED_AT_ONCE = 1 << 20


class Scan(ScanFile, Result):
    """A scan's results, read from its file on demand: `scan["regime"]`, the state `scan["x"]`, the axis `scan["P"]`."""

    _drawing = "sweep.scanning.pictures.figure:draw_scan"
    _drawing_options = ("at", "curves", "contour", "surface")

    picture: Path | None = None  # set when one was drawn along with the scan

    def __getitem__(self, name: str) -> np.ndarray:
        """Names are those in the file, where a user's name that was taken has an underscore."""
        for own, stored in self.names.outputs.items():
            if stored == name:
                return self.read(own)
        for own, stored in self.names.varied.items():
            if stored == name:
                return self.plan.design.columns[own]
        if name in (parts := self._components):
            output, place = parts[name]
            return self.read(output, (..., place))
        known = [*self.names.outputs.values(), *self.names.varied.values(), *parts]
        raise InputError(f"The scan holds no quantity or axis '{name}'.{near_miss(str(name), known)}")

    def __contains__(self, name: object) -> bool:
        return name in (*self.names.outputs.values(), *self.names.varied.values(), *self._components)

    @cached_property
    def _components(self) -> dict[str, tuple[str, int]]:
        """The dataset and the place in it of "x", "maximum:x" and their like."""
        main, parts = declared(self.settings.measure).roles.states, {}
        for output in (output for output in self.outputs if output.dimensions[-1:] == ("state",)):
            for place, state in enumerate(self.model.states):
                if output.name == main:
                    parts[state] = (output.name, place)
                parts[f"{output.name}:{state}"] = (output.name, place)
        return parts

    def _summary(self) -> list[str]:
        from sweep.scanning.regimes import regime_advice

        axes = ", ".join(f"{name}: {size}" for name, size in zip(self.names.dimensions, self.shape, strict=True))
        state = "complete" if self.complete else f"{self.done:,} of {self.points:,} points done"
        lines = [f"Scan of {self.model.name} ({axes}), {state}", f"holding {', '.join(self.names.outputs.values())}"]
        if self.points <= MOST_NAMED_POINTS:
            with suppress(SweepError):  # there may be no regimes, or the file may be gone
                lines += [f"{counted(self.failed, 'point')} failed"] if self.failed else []
                regimes = self.count_regimes()
                lines += [f"{name}: {counted(count, 'point')}" for name, count in regimes.items()]
                lines += regime_advice(regimes)
        return lines

    def _table(self, quantity: str | None) -> Iterator[Columns]:
        from sweep.scanning.table import scan_table

        return scan_table(self, quantity, all_ok=self.complete and not self.failed)

    def _require_regimes(self) -> None:
        if declared(self.settings.measure).roles.regime not in self.names.outputs:
            raise InputError(
                "This scan stores no regimes. Scan with the measure 'equilibrium', 'attractor' or 'outcomes'."
            )

    def regimes(self) -> np.ndarray:
        """Each point's regime in the words of the pictures, such as "no tigers"; "" where a point has no result."""
        from sweep.scanning.regimes import name_regimes

        self._require_regimes()
        grid = [slice(None)] * len(self.shape)
        found = name_regimes(self, lambda name, *components: self.read(name, (*grid, *components)))
        return np.array([*found.names, ""], object)[found.codes]

    def count_regimes(self) -> dict[str, int]:
        """How many points are in each named regime, the largest first."""
        from sweep.scanning.regimes import count_regimes

        self._require_regimes()
        return count_regimes(self)

    @cached_property
    def counts(self) -> Mapping[str, Mapping[str, int]]:
        """For `status`, the finished points with each code; for other coded quantities, the points that are ok."""
        coded = [output for output in self.outputs if output.flags and not output.dimensions]
        counts = {output.name: dict.fromkeys(output.flags, 0) for output in coded}
        for begin, end in self.finished_runs.tolist():
            for start in range(begin, end, _COUNTED_AT_ONCE):
                codes = {name: self.read_run(name, start, min(start + _COUNTED_AT_ONCE, end)) for name in counts}
                ok = codes[STATUS.name] == STATUS.flags.index("ok")
                for name, tally in counts.items():
                    counted = codes[name] if name == STATUS.name or ok.all() else codes[name][ok]
                    for code, meaning in enumerate(tally):
                        tally[meaning] += int(np.count_nonzero(counted == code))
        return {name: {meaning: n for meaning, n in tally.items() if n} for name, tally in counts.items()}

    @property
    def failed(self) -> int:
        """Finished points whose status is not `ok`."""
        return self.done - self.counts[STATUS.name].get("ok", 0)

    @property
    def running(self) -> bool:
        return not self.complete and is_being_written(self._location)

    def numerics(self) -> np.ndarray:
        """The version of the numerics that computed each point, or 0 where the point is unfinished."""
        sizes = np.diff(self.plan.tiling.starts(np.arange(len(self.marks) + 1)))
        return np.repeat(self.marks, sizes).reshape(self.shape)

    def basins(self) -> "Basins":
        """Group the points by the attractor that they reach."""
        from sweep.scanning.basins import find_basins

        return find_basins(self)

    def to_json(self) -> dict[str, Any]:
        return {
            "file": str(self.path),
            "picture": self.picture and str(self.picture),
            "model": self.model.name,
            "measure": self.settings.measure,
            "domain": self.settings.domain,
            "axes": {axis.name: len(axis.values) for axis in self.axes},
            "points": self.points,
            "done": self.done,
            "failed": self.failed,
            "complete": self.complete,
            "running": self.running,
            "counts": {name: dict(tally) for name, tally in self.counts.items()},
            "numerics_versions": list(self.numerics_versions),
            **self._about_outcomes(),
        }

    def _about_outcomes(self) -> dict[str, Any]:
        if not self.settings.box:
            return {}
        return {"box": read_box(self.settings.box), "outcomes": self.count_regimes() if "attractor" in self else {}}

    def to_xarray(self) -> "xarray.Dataset":
        """Everything, in memory, under the file's names. For a scan too large for that, use `xarray.open_dataset`."""
        dataset = import_xarray().Dataset
        grid = self.names.dimensions
        coordinates: dict[str, Any] = {name: list(labels) for name, labels in self.coordinates.items()}
        variables: dict[str, Any] = {}
        for name, values in self.plan.design.columns.items():
            stored, about = self.names.varied[name], {"long_name": self.model.label(name)}
            if self.samples:
                variables[stored] = (grid, values, about)
                coordinates[grid[0]] = np.arange(self.points)
            else:
                coordinates[stored] = (stored, values, about)
        with self.open() as file:
            for output in self.outputs:
                stored = self.names.outputs[output.name]
                attributes = {key: value for key, value in file[stored].attrs.items() if key != "DIMENSION_LIST"}
                variables[stored] = (grid + output.dimensions, self.read(output.name), attributes)
        return dataset(variables, coordinates, self.header)
