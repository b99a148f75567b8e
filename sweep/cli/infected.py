"""The option `--infected`."""

from typing import Annotated

from typer import Option

Infected = Annotated[
    list[str] | None,
    Option("--infected", metavar="STATE,...", help="The states that carry an infection. Adds its reproduction number."),
]
