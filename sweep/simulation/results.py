"""What `sweep.simulate` returns."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.errors import InputError, near_miss
from sweep.extras import import_xarray
from sweep.measures.measure import Settings
from sweep.model.model import Model
from sweep.result import Result, choose_table, counted, listed
from sweep.tables import Columns, columns_of, joined

if TYPE_CHECKING:
    import xarray


@dataclass(frozen=True)
class Event:
    t: float
    state: dict[str, float]


@dataclass(frozen=True)
class Trajectory:
    values: dict[str, float]  # every parameter and initial value
    states: np.ndarray  # (time, state); NaN from a failure on
    observables: dict[str, np.ndarray]
    events: tuple[Event, ...]
    status: str
    reached: float  # the time; before `t_end` only after a failure
    steps: int  # rejected ones included
    convergence: np.ndarray | None = None  # (checkpoint, 1 + state): a time, and the Lyapunov exponents up to it

    @property
    def spectrum(self) -> np.ndarray | None:
        return None if self.convergence is None else self.convergence[-1, 1:]

    def __getitem__(self, name: str) -> np.ndarray:
        """A state or an observable over time."""
        states = list(self.values)[-self.states.shape[1] :]  # the initial values come last
        columns = self.observables | dict(zip(states, self.states.T, strict=True))
        if name not in columns:
            raise InputError(f"The simulation has no state or observable '{name}'.{near_miss(str(name), columns)}")
        return columns[name]


@dataclass(frozen=True)
class Simulation(Result):
    """One run for each combination of listed values. With a single run, its fields can be read from here."""

    model: Model
    settings: Settings
    t: np.ndarray
    runs: tuple[Trajectory, ...]
    output: Path | None = None

    _drawing = "sweep.simulation.pictures:draw_simulation"

    def __getitem__(self, name: str) -> np.ndarray:
        """A state or an observable over time, with a row for each run if there are several. "t" gives the times."""
        if name == "t":
            return self.t
        return self.runs[0][name] if len(self.runs) == 1 else np.array([run[name] for run in self.runs])

    def _summary(self) -> list[str]:
        lines = [f"Simulation of {self.model.name} to t = {self.t[-1]:g}, {counted(len(self.t), 'sample')}"]
        for run in self.runs:
            apart = listed({name: run.values[name] for name in self.varied})
            last = dict(zip(self.model.states, run.states[-1], strict=True))
            ending = f"ends at {listed(last)}" if run.status == "ok" else f"{run.status} at t = {run.reached:g}"
            lines.append(
                f"{apart}: " * bool(apart) + ending + f"; {counted(len(run.events), 'event')}" * bool(run.events)
            )
        return lines

    def _table(self, quantity: str | None) -> Iterator[Columns]:
        """A row for each time, or for each event. With several runs, the values that tell them apart come last."""
        names = list(dict.fromkeys([*self.model.states, *self.runs[0].observables]))
        chosen = choose_table(quantity, [*names, "series", "events", "stroboscopic"]) if quantity else None
        sampled = [(self.t, run) for run in self.runs]
        if chosen == "stroboscopic" and chosen not in names:
            sampled = [(each.t, each.runs[0]) for each in self.stroboscopic()]
        for t, run in sampled:
            if chosen == "events" and chosen not in names:
                table = columns_of([{"t": event.t, **event.state} for event in run.events], ["t", *self.model.states])
            else:
                table = {"t": t} | {name: run[name] for name in ([chosen] if chosen in names else names)}
            apart = {f"{name}(0)" if name in self.model.states else name: run.values[name] for name in self.varied}
            yield joined(table, {name: np.full(len(table["t"]), value) for name, value in apart.items()})

    @property
    def _only(self) -> Trajectory:
        if len(self.runs) > 1:
            raise InputError(f"This simulation has {len(self.runs)} runs. Choose one, as in .runs[0].")
        return self.runs[0]

    @property
    def states(self) -> np.ndarray:
        return self._only.states

    @property
    def observables(self) -> dict[str, np.ndarray]:
        return self._only.observables

    @property
    def events(self) -> tuple[Event, ...]:
        return self._only.events

    @property
    def spectrum(self) -> np.ndarray | None:
        return self._only.spectrum

    @property
    def steps(self) -> int:
        return self._only.steps

    @property
    def varied(self) -> list[str]:
        """The names whose values differ between runs."""
        return [name for name in self.model.input_names if len({run.values[name] for run in self.runs}) > 1]

    def stroboscopic(self) -> tuple["Simulation", ...]:
        """For each run of a forced model, a simulation that holds the state once in each forcing period."""
        from sweep.simulation.stroboscope import once_a_period

        return once_a_period(self)

    def _run_json(self, run: Trajectory) -> dict[str, Any]:
        spectrum = {} if run.spectrum is None else {"lyapunov_spectrum": run.spectrum.tolist()}
        return {
            "t": run.reached,
            "state": dict(zip(self.model.states, run.states[-1].tolist(), strict=True)),
            "events": [{"t": event.t, "state": event.state} for event in run.events],
            "observables": {name: float(values[-1]) for name, values in run.observables.items()},
            **spectrum,
            "parameters": {name: run.values[name] for name in self.model.parameters},
            "initial_state": {name: run.values[name] for name in self.model.states},
            "status": run.status,
            "steps": run.steps,
        }

    def to_json(self) -> dict[str, Any]:
        """The keys of the first run; with several, `runs` lists them all."""
        runs = [self._run_json(run) for run in self.runs]
        general = {"model": self.model.name, "domain": self.settings.domain, "method": self.settings.method}
        return {**general, **runs[0], **({"runs": runs} if len(runs) > 1 else {})}

    @property
    def fixed(self) -> dict[str, float]:
        """The values that all runs share."""
        varied = self.varied
        return {name: value for name, value in self.runs[0].values.items() if name not in varied}

    def to_xarray(self) -> "xarray.Dataset":
        """What the root of the HDF5 file holds."""
        from sweep.simulation.arrays import KIND, arrange  # h5py is slow to import
        from sweep.store.format import header

        arrays = arrange(self.model, self.t, [(run.states, run.observables) for run in self.runs])
        variables = {
            name: (each.dimensions, each.values, {"long_name": each.label} if each.label else {})
            for name, each in arrays.variables.items()
        }
        about = header(KIND, self.model, self.fixed, asdict(self.settings))
        return import_xarray().Dataset(variables, arrays.coordinates, about)
