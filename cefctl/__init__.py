"""An open controller for a central energy facility. docs/engineer/backtests.md describes the API.

The API loads on first use, so that the command line starts without the numerical libraries.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cefctl.version import __version__
from controller.errors import InputError, SolveError

if TYPE_CHECKING:
    from cefctl.api import Result, optimize, simulate

__all__ = ["InputError", "Result", "SolveError", "__version__", "optimize", "simulate"]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(import_module("cefctl.api"), name)
    raise AttributeError(f"module 'cefctl' has no attribute {name!r}")
