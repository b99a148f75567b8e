"""Finding a model from a built-in name, a path or its text."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, overload

from sweep.errors import InputError, near_miss, warn
from sweep.model.limits import MAX_CHARACTERS, MAX_TABLE_CHARACTERS
from sweep.model.model import Model
from sweep.model.ode.files import with_files
from sweep.model.ode.printing import model_text
from sweep.model.ode.reader import read_model, read_source
from sweep.model.sbml.document import MAX_SBML_CHARACTERS
from sweep.model.sbml.reader import read_sbml
from sweep.model.spelling import decode, plain
from sweep.model.values import ValueLike, read_values

ModelLike = Model | str | os.PathLike[str]

_BUILT_IN = Path(__file__).parent / "builtin"
_MAX_BYTES = 4 * MAX_CHARACTERS + 2 * MAX_TABLE_CHARACTERS
_MAX_NOTES = 5


@dataclass(frozen=True)
class Catalogue:
    """The built-in models."""

    models: tuple[Model, ...]

    def to_json(self) -> dict[str, Any]:
        return {"models": [model.to_json() for model in self.models]}


@overload
def models(model: None = None) -> Catalogue: ...
@overload
def models(model: ModelLike, *values: ValueLike, expand: bool = False) -> Model: ...
def models(model: ModelLike | None = None, *values: ValueLike, expand: bool = False) -> Catalogue | Model:
    """The built-in models, or the one model given by name, path or text. `str` of a model is its `.ode` text.

    With `expand`, or with `values` as new defaults, the text is written afresh: one equation for each state, with
    indices, functions and sums written out.
    """
    if model is None:
        if expand:
            raise InputError("Name the model to expand.")
        return Catalogue(tuple(map(_built_in, built_in_names())))
    found = _load(model)
    if not (values or expand):
        return found
    chosen = read_values(found, values)
    chosen.allow("models")
    defaults = dict(zip(found.input_names, chosen.inputs.tolist(), strict=True)) | chosen.fixed
    starts = {i: formula for i, formula in found.starts.items() if found.states[i] not in chosen.fixed}
    changed = replace(found, defaults=tuple(defaults.values()), starts=starts, t_end=chosen.t_end, dt=chosen.dt)
    return read_model(model_text(changed), found.name)


def built_in_names() -> list[str]:
    return sorted(path.stem for path in _BUILT_IN.glob("*.ode"))


def load_model(model: ModelLike) -> Model:
    """The model, with a warning for each doubtful spot in its text. A Model comes back as it is."""
    return _load(model)


def _load(model: ModelLike) -> Model:
    if isinstance(model, Model):
        return model
    found = _find(model)
    for note in found.notes[:_MAX_NOTES]:
        warn(note)
    if len(found.notes) > _MAX_NOTES:
        warn(f"{found.name} has {len(found.notes) - _MAX_NOTES} more remarks, which 'sweep models' lists.")
    return found


def _built_in(name: str) -> Model:
    return read_model((_BUILT_IN / f"{name}.ode").read_text(encoding="utf-8"), name)


def _find(model: str | os.PathLike[str]) -> Model:
    if not isinstance(model, str | os.PathLike):
        raise InputError(f"A model is a built-in name, a path or .ode text, not {type(model).__name__}.")
    given = os.fspath(model)
    if isinstance(model, str) and given in built_in_names():
        return _built_in(given)
    path = Path(os.path.expanduser(given))
    if given and os.path.exists(path) and not os.path.isdir(path):
        return _read_file(path)
    spelled = plain(given[:MAX_CHARACTERS])
    if isinstance(model, str) and _is_xml(given):
        return read_sbml(given, "model", "model")
    if isinstance(model, str) and ("\n" in given or ("=" in spelled and ("'" in spelled or "/dt" in spelled.lower()))):
        return read_model(with_files(given, Path.cwd(), "model"))
    if (name := spelled.strip().lower().replace("_", "-")) in built_in_names():
        return _built_in(name)
    raise InputError(_not_found(given, path))


def _read_file(path: Path) -> Model:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
            is_sbml = path.suffix.lower() in (".xml", ".sbml") or _is_xml(decode(data[:400]))
            data += file.read(4 * MAX_SBML_CHARACTERS) if is_sbml else b""
    except OSError as error:
        raise InputError(f"Cannot read '{path}': {error.strerror}.") from None
    if data.startswith(b"\x89HDF"):
        raise InputError(f"'{path}' is a file of results, not a model. Try 'sweep plot' or 'sweep status' on it.")
    if data.startswith((b"{\\rtf", b"PK\x03\x04", b"%PDF")):
        raise InputError(f"'{path}' is a formatted document. Save the model as plain text.")
    name = path.stem.encode(errors="replace").decode()
    if is_sbml:
        return read_sbml(decode(data), name, str(path))
    if len(data) > _MAX_BYTES:
        raise InputError(f"{path} is too long for a model: the limit is {MAX_CHARACTERS:,} characters.")
    return read_source(with_files(decode(data), path.parent, str(path)), name, str(path))


def _is_xml(text: str) -> bool:
    return text[:400].lstrip("\ufeff \t\r\n").startswith(("<?xml", "<sbml", "<!--", "<!DOCTYPE"))


def _not_found(given: str, path: Path) -> str:
    if given and os.path.isdir(path):
        return f"'{given}' is a folder. Name the .ode file in it."
    if "=" in given and not given.lower().endswith(".ode"):
        return f"The model comes before values such as '{given}'. 'sweep models' lists the built-in ones."
    try:
        nearby = [str(each) for each in sorted(path.parent.glob("*.[oO][dD][eE]*"))]
    except (OSError, ValueError):
        nearby = []
    hint = near_miss(given[:200], [*built_in_names(), *nearby])
    return f"There is no built-in model or file named '{given[:200]}'.{hint}"
