"""Limits the memory that the daemon's processes use."""

import sys
from contextlib import suppress
from typing import Any

# pandas and pint load these if they happen to be installed: 80 MB that the daemon never uses.
_UNUSED = ("pyarrow", "dask")


def skip_unused_libraries() -> None:
    """Call it before pandas or pint is imported."""
    if "pandas" not in sys.modules:
        absent: Any = None
        for name in _UNUSED:
            sys.modules.setdefault(name, absent)


def release_free_memory() -> None:
    """Return the memory freed by a forecast refit to the OS. Only glibc has this call."""
    import ctypes

    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
