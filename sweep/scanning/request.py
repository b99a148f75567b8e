"""A scan as users ask for it, checked and turned into a Plan."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep.errors import InputError
from sweep.files import PathLike, check_output
from sweep.scanning.planning import plan_scan, split_names
from sweep.scanning.result import Scan
from sweep.scanning.rows import read_rows, values_with_rows
from sweep.scanning.runner import resume_command
from sweep.store.format import SUFFIXES
from sweep.store.plan import Plan

if TYPE_CHECKING:
    from sweep.model.catalogue import ModelLike
    from sweep.model.values import ValueLike


@dataclass(frozen=True)
class Request:
    model: "ModelLike"
    values: Sequence["ValueLike"]
    settings: dict[str, Any] = field(default_factory=dict)  # the arguments of `choose_settings`
    store: str | Sequence[str] | None = None
    precision: str = "double"
    shared_values: Sequence["ValueLike"] = ()  # a scan file's defaults, which `values` overrides name by name
    rows: Any = None  # a table with a point in each row, in place of axes

    def plan(self) -> Plan:
        from sweep.measures.registry import choose_settings, without_box
        from sweep.model.catalogue import load_model
        from sweep.model.values import warn_idle_axes

        model = load_model(self.model)
        columns = {} if self.rows is None else read_rows(model, self.rows)
        values = values_with_rows(model, self.values, self.shared_values, columns)
        without_box(model, values, self.settings.get("measure")).allow("scan", axes=True)
        by = split_names(self.settings.get("sensitivities"))
        if by == ["all"] and "all" not in model.input_names:
            by = list(model.parameters)
        settings = choose_settings(model, values, **{**self.settings, "sensitivities": by})
        samples = {name: column.values for name, column in columns.items()} or None
        plan = plan_scan(model, values, settings, samples=samples, store=self.store, precision=self.precision)
        also = [*model.observables(settings.observe).values()]
        warn_idle_axes(model, values, also + ([model.condition(settings.when).g] if settings.when else []))
        return plan


def picture_beside(path: Path) -> Path:
    return path.with_suffix(".png")


def check_outputs(output: PathLike, *, plot: bool, overwrite: bool) -> Path:
    """Refuse a file or picture that may not be written, and point to `resume` where that is what is wanted."""
    path = check_output(output, SUFFIXES, overwrite=True)
    if path.exists() and not overwrite:
        found = None
        with suppress(InputError):
            found = Scan(path)
        if found is not None and found.running:
            raise InputError(f"'{path}' exists, and is being written by another process.")
        if found is not None and not found.complete:
            raise InputError(
                f"'{path}' exists, and holds an unfinished scan. Finish it with '{resume_command(path)}', "
                "or replace it with --overwrite."
            )
    check_output(path, SUFFIXES, overwrite=overwrite)
    if plot:
        check_output(picture_beside(path), (".png",), overwrite=overwrite)
    return path
