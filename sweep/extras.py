"""Libraries that only an optional extra installs."""

from importlib import import_module
from typing import Any


def import_extra(module: str, extra: str, purpose: str) -> Any:
    """The module, or an ImportError that says how to install what `purpose` needs."""
    try:
        return import_module(module)
    except ImportError:
        raise ImportError(f"{purpose} needs {module}: pip install 'sweep-engine[{extra}]'") from None


def import_xarray() -> Any:
    return import_extra("xarray", "xarray", "to_xarray")
