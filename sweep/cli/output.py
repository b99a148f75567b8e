"""Printing: results to standard output, everything else to standard error. Text is never read as markup."""

import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from sweep.errors import RunError
from sweep.plain_data import plain_data

warned: set[str] = set()  # during the present command


def show(text: str = "") -> None:
    try:
        print(text, flush=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise RunError(f"Could not write to standard output: {error.strerror}.") from None


def note(text: str) -> None:
    """Progress and warnings. A closed terminal or a log on a full disk must not end the work."""
    with suppress(OSError):
        print(text, file=sys.stderr, flush=True)


def note_warning(message: object, *_: object, **__: object) -> None:
    """Each distinct warning is printed once. The signature is that of `warnings.showwarning`."""
    if str(message) not in warned:
        warned.add(str(message))
        note(f"Warning: {message}")


def show_json(result: Mapping[str, Any]) -> None:
    """One strict JSON object at full precision, with null for NaN and the infinities."""
    show(json.dumps(plain_data(result), allow_nan=False))


def show_table(header: Sequence[str], rows: Iterable[Sequence[object]], *, indent: int = 0, digits: int = 10) -> None:
    """Aligned columns that never wrap or cut a number. Floats get `digits` significant digits; `header` may be ()."""
    lines = [[f"{cell:.{digits}g}" if isinstance(cell, float) else str(cell) for cell in row] for row in rows]
    if header:
        lines.insert(0, list(header))
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        show(" " * indent + "  ".join(map(str.ljust, line, widths)).rstrip())
