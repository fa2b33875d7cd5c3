"""The one table reader behind every command."""

from adapters.files.tables.options import ReadOptions
from adapters.files.tables.table import Table, read_table

__all__ = ["ReadOptions", "Table", "read_table"]
