"""The result of `atlas`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sweep.atlases.folder import Names
from sweep.errors import InputError
from sweep.result import Result, counted
from sweep.scanning.result import Scan
from sweep.tables import Columns, joined


@dataclass(frozen=True)
class Atlas(Result):
    folder: Path
    parameters: Names
    scans: Mapping[Names, Scan]  # such as scans["P", "A"] and scans["P",]
    complete: bool
    overview: Path | None = None
    page: Path | None = None

    _drawing = "sweep.atlases.overview:draw_atlas"
    _drawing_options = ("contour", "curves", "surface")

    def _names(self, text: str) -> Names:
        """The key in `scans` for "P" or "P,A"."""
        wanted = {name.strip() for name in text.split(",")}
        for names in self.scans:
            if set(names) == wanted:
                return names
        raise InputError(f"The atlas has no scan '{text}'. Name one or two of {', '.join(self.parameters)}.")

    def _summary(self) -> list[str]:
        state = "complete" if self.complete else "unfinished"
        return [
            f"Atlas over {', '.join(self.parameters)}, {state}",
            f"{counted(len(self.scans), 'scan')} in {self.folder}",
        ]

    def _table(self, quantity: str | None) -> Iterator[Columns]:
        """The rows of every scan, or of the one named, each with the values of all the atlas's parameters."""
        for names in self.scans if quantity is None else [self._names(quantity)]:
            scan = self.scans[names]
            for piece in scan._table(None):
                rest, rows = dict(piece), len(piece["status"])
                values = {
                    name: rest.pop(scan.names.varied[name]) if name in names else np.full(rows, scan.fixed[name])
                    for name in self.parameters
                }
                yield joined(values, rest, {"scan": np.full(rows, ",".join(names), object)})

    def to_json(self) -> dict[str, Any]:
        return {
            "folder": str(self.folder),
            "parameters": list(self.parameters),
            "complete": self.complete,
            "overview": self.overview and str(self.overview),
            "page": self.page and str(self.page),
            "pairs": [scan.to_json() for names, scan in self.scans.items() if len(names) == 2],
            "singles": [scan.to_json() for names, scan in self.scans.items() if len(names) == 1],
        }
