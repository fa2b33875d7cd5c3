"""Transactions that continue in memory while the disk fails, and return to it when it works."""

import sqlite3
import threading
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from adapters.store import files
from adapters.store.files import Database

Result = TypeVar("Result")

_RECENT = "time >= (SELECT coalesce(max(time), 0) - 3 * 86400 FROM steps)"
_LAST_AVAILABILITY = (
    "series LIKE '%:available' "
    "AND time = (SELECT max(time) FROM readings AS other WHERE other.series = readings.series)"
)
_ROWS_KEPT_IN_MEMORY = {
    "readings": f"({_RECENT} OR {_LAST_AVAILABILITY})",
    "steps": _RECENT,
    "flexibility": _RECENT,
    "outbox": "0",
    "outbox_refused": "0",
}
_PROGRAMMING_ERRORS = (sqlite3.IntegrityError, sqlite3.ProgrammingError)


def _transaction(db: Database, work: Callable[[Database], Result]) -> Result:
    db.execute("BEGIN")
    try:
        result = work(db)
        db.execute("COMMIT")
    except BaseException:
        db.rollback()
        raise
    return result


class Store:
    """Any thread may use it. It holds the folder's lock until it is closed."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.path = folder, folder / files.FILE_NAME
        self.trouble = ""
        """Why nothing is reaching the disk; empty while all is well."""
        self._mutex = threading.RLock()
        self._folder_lock = files.lock_folder(folder)
        try:
            self._db = self._open()
        except (sqlite3.DatabaseError, OSError) as error:
            self._fall_back_to_memory(error)
        except BaseException:
            self._folder_lock.close()
            raise

    def run(self, work: Callable[[Database], Result]) -> Result:
        """`work` is one transaction. It is run again if the disk fails, so it must change nothing
        but the database. The result is on disk if `trouble` is empty afterwards."""
        with self._mutex:
            try:
                return _transaction(self._db, work)
            except sqlite3.DatabaseError as error:
                if self.trouble or isinstance(error, _PROGRAMMING_ERRORS):
                    raise
                failed = self._db
                self._fall_back_to_memory(error)
                failed.close()
            return _transaction(self._db, work)

    def try_disk_again(self) -> None:
        """Moves what was kept in memory to the file, if the file will take it."""
        if not self.trouble:
            return
        try:
            disk = self._open()
        except (sqlite3.DatabaseError, OSError):
            return
        with self._mutex:
            try:
                _transaction(disk, self._write_back)
            except sqlite3.DatabaseError:
                disk.close()
                return
            self._db.close()
            self._db, self.trouble = disk, ""

    def close(self) -> None:
        with self._mutex:
            self._db.close()
            self._folder_lock.close()

    def _open(self) -> Database:
        try:
            return files.open_file(self.path)
        except sqlite3.DatabaseError as error:
            if not files.is_corruption(error):
                raise
        files.rebuild(self.path)
        return files.open_file(self.path)

    def _fall_back_to_memory(self, error: Exception) -> None:
        memory = files.migrated(files.connect(":memory:"))
        files.rescue_into(memory, self.path, _ROWS_KEPT_IN_MEMORY)
        self._db, self.trouble = memory, str(error) or type(error).__name__
        self._events_on_disk = memory.execute("SELECT id FROM events").fetchall()

    def _write_back(self, disk: Database) -> None:
        # These rows were all copied to memory, where some may have been deleted since.
        disk.executemany("DELETE FROM events WHERE id = ?", self._events_on_disk)
        disk.execute("DELETE FROM unstamped")
        files.copy_rows(self._db, disk)
