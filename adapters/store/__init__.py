"""The daemon's state, in one SQLite file. docs/integrator/daemon.md describes the format."""

from adapters.store.database import Store
from adapters.store.files import Database

__all__ = ["Database", "Store"]
