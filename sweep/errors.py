"""The errors and warnings that users see."""

import difflib
import inspect
import warnings
from collections.abc import Iterable


class SweepError(Exception):
    """The base of every error that sweep raises on purpose."""


class InputError(SweepError, ValueError):
    """The request is wrong, and nothing was changed (exit status 2)."""


class RunError(SweepError, RuntimeError):
    """The work could not be finished (exit status 1)."""


class SweepWarning(UserWarning):
    """A result needs care."""


def warn(message: str) -> None:
    """The warning points at the first caller outside this package, which is the user's own line."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "sweep":
        level, frame = level + 1, frame.f_back
    warnings.warn(message, SweepWarning, stacklevel=level)


class Warned(set[str]):
    """The warnings that have been given, so that work done in many pieces gives each only once."""

    def once(self, *messages: str) -> None:
        for message in messages:
            if message not in self:
                self.add(message)
                warn(message)


def as_texts(given: object) -> tuple[str, ...]:
    """An argument that takes one text or several."""
    if given is None:
        return ()
    texts = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
    if not all(isinstance(text, str) for text in texts):
        raise InputError(f"Expected text, or a list of texts, and got {given!r}.")
    return texts


def near_miss(word: str, known: Iterable[str]) -> str:
    """A sentence, with a leading space, that suggests the known word meant, or lists a few when none is close."""
    names = list(known)
    folded = [name.casefold() for name in names]
    close = difflib.get_close_matches(word.casefold(), folded, n=1, cutoff=0.6)
    if close:
        return " Did you mean " + " or ".join(f"'{n}'" for n in names if n.casefold() == close[0]) + "?"
    return f" Choose from: {', '.join(names)}." if 0 < len(names) <= 30 else ""
