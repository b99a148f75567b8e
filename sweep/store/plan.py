"""All that defines a scan, and so all that its file holds before any point is computed."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from sweep.measures.measure import Output, Settings
from sweep.store.design import Batch, Grid, Samples, Tiling

if TYPE_CHECKING:
    from sweep.model.model import Model


@dataclass(frozen=True)
class Plan:
    model: "Model"
    settings: Settings
    inputs: np.ndarray  # every parameter and initial value; those that vary hold the model's defaults
    design: Grid | Samples
    outputs: tuple[Output, ...]  # those stored, each with the type that it has in the file
    coordinates: Mapping[str, tuple[str, ...] | tuple[float, ...]]
    tile_points: int
    kind: str = "scan"
    attributes: Mapping[str, str] = field(default_factory=dict)  # further root attributes
    left_out: tuple[str, ...] = ()  # outputs that the measure gives, and `--store` did not ask for

    @cached_property
    def points(self) -> int:
        return math.prod(self.design.shape)

    @cached_property
    def tiling(self) -> Tiling:
        return Tiling(self.points, self.design.row, self.tile_points)

    @property
    def fixed(self) -> dict[str, float]:
        varied = self.design.columns
        pairs = zip(self.model.input_names, self.inputs.tolist(), strict=True)
        return {name: value for name, value in pairs if name not in varied}

    def batch(self, tiles: range) -> Batch:
        return self.design.batch(*self.tiling.span(tiles))

    def cell_shape(self, output: Output) -> tuple[int, ...]:
        """The shape of an output at one point."""
        return tuple(len(self.coordinates[name]) for name in output.dimensions)

    def cell_bytes(self, output: Output) -> int:
        return math.prod(self.cell_shape(output)) * np.dtype(output.dtype).itemsize

    @property
    def point_bytes(self) -> int:
        return sum(map(self.cell_bytes, self.outputs))

    @property
    def file_bytes(self) -> int:
        """The size of the file, with an allowance for HDF5's own records."""
        columns = sum(column.nbytes for column in self.design.columns.values())
        numbering = 8 * self.points if isinstance(self.design, Samples) else 0
        records = 16384 + 1024 * len(self.outputs) + len(self.model.text)
        return self.points * self.point_bytes + columns + numbering + 2 * self.tiling.count + records

    def differences(self, other: "Plan") -> list[str]:
        """In words, what makes `other` a different scan. The tiling and the labels do not."""
        mine, theirs = self.design.columns, other.design.columns
        found = []
        if _words(self.model.text) != _words(other.model.text):
            found.append("the model")
        if type(self.design) is not type(other.design) or list(mine) != list(theirs):
            found.append("the axes")
        else:
            # Logarithmic axes go through pow, which rounds differently from one platform to the next.
            found += [
                f"the values of {name}"
                for name in mine
                if mine[name].shape != theirs[name].shape or not np.allclose(mine[name], theirs[name], 2e-15, 0)
            ]
        for a, b in ((self.fixed, other.fixed), (asdict(self.settings), asdict(other.settings))):
            found += [f"{name} ({b[name]} there, {a[name]} here)" for name in a if name in b and a[name] != b[name]]
        if not self._stores_as(other):
            found.append("the stored quantities or their precision")
        if (self.kind, self.attributes) != (other.kind, other.attributes):
            found.append("the study that it belongs to")
        return found

    def _stores_as(self, other: "Plan") -> bool:
        """`other` may be from a release whose measure had fewer outputs, but it may not have left out any of these."""
        mine, theirs = ({(name_stem(o.name), o.dtype) for o in plan.outputs} for plan in (self, other))
        return theirs <= mine and not any(output.name in other.left_out for output in self.outputs)


def name_stem(name: str) -> str:
    """An output's name without the underscores that keep an observable apart from the measure's own outputs."""
    return re.sub("_+", "_", name).rstrip("_")


def specialised(model: "Model", inputs: Iterable[float], varied: Iterable[int], settings: Settings) -> "Model":
    """The model with the conservation laws that hold at a scan's fixed values. Every process must derive the same."""
    return model.holding(inputs, {*varied, *map(model.index, settings.sensitivities)})


def _words(text: str) -> list[list[str]]:
    """The statements of a model, without its comments."""
    from sweep.model.ode.indexing import written_out
    from sweep.model.ode.lines import Source, logical_lines

    lines = written_out(logical_lines(Source("model", tuple(text.split("\n")))))
    return [line.text.split() for line in lines if line.text]
