"""Keeping the daemon's processes small."""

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
    """glibc keeps what a refit of the forecast has freed. Other C libraries lack the call."""
    import ctypes

    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
