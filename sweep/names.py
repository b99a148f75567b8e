"""Keeping a user's names apart from our own."""

from collections.abc import Container


def unused_name(name: str, taken: Container[str]) -> str:
    """The name itself, with underscores added for as long as it is taken."""
    while name in taken:
        name += "_"
    return name
