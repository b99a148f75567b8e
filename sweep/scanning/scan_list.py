"""Reading a TOML list of scans: `[defaults]`, then a `[[scan]]` table for each."""

import re
import tomllib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sweep.errors import InputError, near_miss
from sweep.running import RunOptions
from sweep.scanning.request import Request
from sweep.solvers.options import OPTIONS

MOST_BYTES = 4 << 20
_FORM = "The file has one [defaults] table, if any, and a [[scan]] table for each scan."

# Each key is the option of `sweep scan` with that name.
_TEXT, _WHOLE, _SWITCH = "text in quotes", "a whole number", "true or false"
_TEXTS, _VALUES, _TIME = "a list of texts", 'a list such as ["P=0:40:400", "mu=10"], or a table', 'a time such as "8h"'
_FORMULA = "a number, or a formula in quotes"
_SOLVER_FORMS = {"word": _TEXT, "number": _FORMULA, "whole": _WHOLE, "formula": _FORMULA}
_SETTINGS = {
    **dict.fromkeys(("measure", "domain", "when"), _TEXT),
    **{name: _SOLVER_FORMS[option.form] for name, option in OPTIONS.items()},
    **dict.fromkeys(("observe", "sensitivities", "infected"), _TEXTS),
    "spectrum": _SWITCH,
    "starts": _WHOLE,
}
_KEYS = {
    **dict.fromkeys(("model", "output", "rows", "precision", "scheduler"), _TEXT),
    **_SETTINGS,
    "values": _VALUES,
    "store": _TEXTS,
    "plot": _SWITCH,
    "jobs": _WHOLE,
    "time_limit": _TIME,
}


@dataclass(frozen=True)
class Entry:
    place: str  # for messages
    request: Request
    output: Path
    plot: bool
    options: RunOptions


def read_scan_list(path: Path) -> list[Entry]:
    """Every fault in the file's form is reported at once. Paths in it are relative to its folder."""
    defaults: dict[str, Any] = {}
    tables: list[Any] = []
    faults: list[str] = []
    for key, content in _parse(path).items():
        if key.casefold() == "defaults" and isinstance(content, dict):
            defaults |= _checked(content, "[defaults]", faults)
        elif key.casefold() == "scan":
            tables += content if isinstance(content, list) else [content]
        elif _spelled(key) in _KEYS:
            faults.append(f"'{key}' stands outside any table. Put it under [defaults] or a [[scan]].")
        else:
            faults.append(f"Unknown table or key '{key}'.{near_miss(key, ['defaults', 'scan'])} {_FORM}")
    if not all(isinstance(table, dict) for table in tables) or not (tables or faults):
        raise InputError(f"'{path}' lists no scans. {_FORM}")
    entries = []
    for number, table in enumerate(tables, 1):
        known = len(faults)
        own = _checked(table, f"Scan {number}", faults)
        if len(faults) == known:
            try:
                entries.append(_entry(number, defaults, own, path.parent))
            except InputError as error:
                faults.append(f"Scan {number}: {error}")
    refuse(path, faults)
    return entries


def refuse(path: Path, faults: list[str]) -> None:
    if faults:
        raise InputError("\n  ".join([f"Nothing was run, because of these faults in '{path}':", *faults]))


def _parse(path: Path) -> dict[str, Any]:
    from sweep.model.spelling import decode

    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        nearby = [str(other) for other in path.parent.glob("*.toml")] if not path.exists() else []
        raise InputError(f"Cannot read '{path}': {error.strerror}.{near_miss(str(path), nearby)}") from None
    if data.startswith(b"\x89HDF"):
        raise InputError(f"'{path}' holds results, not a list of scans. 'sweep resume' finishes it.")
    if len(data) > MOST_BYTES:
        raise InputError(f"'{path}' is too long for a list of scans: the limit is {MOST_BYTES >> 20} MiB.")
    text = re.sub(r"\r\n?", "\n", decode(data).rstrip("\x1a\0"))
    with suppress(tomllib.TOMLDecodeError, RecursionError):
        return tomllib.loads(text)
    try:
        return tomllib.loads(text.replace("\u00a0", " "))  # text pasted from a web page has no-break spaces
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        lines, place = text.split("\n"), re.search(r"line (\d+)", str(error))
        line = lines[int(place[1]) - 1] if place else ""
        hint = " A path with backslashes needs single quotes, or forward slashes." if "\\" in line else ""
        if re.search("[“”‘’]", line):
            hint = " The line has curly quotes. Type straight ones."
        raise InputError(
            f"'{path}' is not valid TOML: {error}.{hint}" + (f"\n  {line[:200]}" if line else "")
        ) from None


def _spelled(key: str) -> str:
    return re.sub(r"[- ]", "_", key.strip("- ").casefold())


def _checked(table: dict[str, Any], place: str, faults: list[str]) -> dict[str, Any]:
    checked: dict[str, Any] = {}
    for written, value in table.items():
        key = _spelled(written)
        if key not in _KEYS:
            hint = near_miss(key, _KEYS)
            if not hint.startswith(" Did"):
                hint = f' A value for the model goes in values = ["{written}=..."].{hint}'
            faults.append(f"{place}: unknown key '{written}'.{hint}")
        elif key in checked:
            faults.append(f"{place}: '{key}' is given twice.")
        elif not _fits(value, _KEYS[key]):
            faults.append(f"{place}: '{written}' must be {_KEYS[key]}, not {value!r}.")
        else:
            checked[key] = value
    return checked


def _fits(value: Any, form: str) -> bool:
    if form == _VALUES and isinstance(value, dict):
        return not any(isinstance(item, bool) for item in value.values())
    if form in (_TEXTS, _VALUES):
        return all(isinstance(item, str) for item in _listed(value))
    if form == _WHOLE:
        return type(value) is int or (type(value) is float and value.is_integer())
    return type(value) in {_TEXT: (str,), _FORMULA: (str, int, float), _SWITCH: (bool,), _TIME: (str, int, float)}[form]


def _listed(value: Any) -> tuple[Any, ...]:
    return tuple(value) if isinstance(value, list) else (value,)


def _entry(number: int, defaults: dict[str, Any], own: dict[str, Any], folder: Path) -> Entry:
    from sweep.model.catalogue import built_in_names

    given: dict[str, Any] = {
        key: int(value) if _KEYS[key] == _WHOLE else value for key, value in (defaults | own).items()
    }
    for key in ("model", "output"):
        if not given.get(key, "").strip():
            raise InputError(f"the key '{key}' is missing or empty.")
    if not given["output"].isprintable():
        raise InputError("'output' holds a control character. Write a path with forward slashes.")
    model = given["model"]
    if "\n" not in model and model.strip().lower().replace("_", "-") not in built_in_names():
        model = str(folder / Path(model).expanduser())
    settings = {key: value for key, value in given.items() if key in _SETTINGS}
    request = Request(
        model,
        _listed(own.get("values", [])),
        settings,
        given.get("store"),
        given.get("precision", "double"),
        _listed(defaults.get("values", [])),
        folder / Path(given["rows"]).expanduser() if "rows" in given else None,
    )
    options = RunOptions(given.get("jobs"), given.get("scheduler"), given.get("time_limit"))
    output = folder / Path(given["output"]).expanduser()
    return Entry(f"Scan {number} ({given['output']})", request, output, given.get("plot", True), options)
