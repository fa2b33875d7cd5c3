"""The state folder: its lock, and opening, copying and rescuing the database in it."""

import os
import shutil
import sqlite3
import time
from collections.abc import Mapping
from contextlib import closing, suppress
from pathlib import Path

from adapters.store.schema import APPLICATION_ID, MIGRATIONS
from controller.errors import InputError

Database = sqlite3.Connection

FILE_NAME = "cefctl.db"


class FolderInUseError(InputError):
    """A daemon holds the folder's lock."""


def connect(target: Path | str, *, read_only: bool = False) -> Database:
    if read_only:
        target = f"{Path(target).absolute().as_uri()}?mode=ro"
    return sqlite3.connect(
        target, timeout=2, isolation_level=None, check_same_thread=False, uri=read_only
    )


def lock_folder(folder: Path) -> Database:
    """The lock lasts until the returned connection is closed or the process ends in any way."""
    try:
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        (folder / "lock").touch()
    except OSError as error:
        raise InputError(
            f"Cannot keep state in {folder}: {error.strerror}. Give --state a writable folder."
        ) from error
    lock = connect(folder / "lock")
    try:
        lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
    except sqlite3.DatabaseError as error:
        lock.close()
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise InputError(f"Cannot lock {folder / 'lock'}: {error}. Delete it.") from error
        raise FolderInUseError(
            f"Another cefctl daemon is already running on {folder}, and holds its lock. "
            "Stop that one, or give --state another folder."
        ) from None
    return lock


def is_corruption(error: sqlite3.DatabaseError) -> bool:
    code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def check_intact(db: Database) -> None:
    if (finding := db.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
        raise sqlite3.DatabaseError(" ".join(finding.split()))


def format_version(db: Database, path: Path) -> int:
    version: int = db.execute("PRAGMA user_version").fetchone()[0]
    is_ours = db.execute("PRAGMA application_id").fetchone()[0] == APPLICATION_ID
    if not is_ours and db.execute("SELECT 1 FROM sqlite_master").fetchone():
        raise InputError(f"{path} is another program's database. Give --state another folder.")
    if version > len(MIGRATIONS):
        raise InputError(
            f"{path} has format {version}, and this cefctl knows formats up to {len(MIGRATIONS)}. "
            "Upgrade cefctl, or restore a backup from before the upgrade."
        )
    return version


def migrated(db: Database, version: int = 0) -> Database:
    for number, script in enumerate(MIGRATIONS[version:], start=version + 1):
        stamps = f"PRAGMA user_version = {number}; PRAGMA application_id = {APPLICATION_ID}"
        db.executescript(f"BEGIN; {script}; {stamps}; COMMIT")
    return db


def open_file(path: Path) -> Database:
    """Checks and migrates the file. A file of an older format is first backed up beside it."""
    db = connect(path)
    try:
        version = format_version(db, path)
        check_intact(db)
        # FULL: a reading that was acknowledged outlasts a power cut, not only a crash.
        db.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; "
            "PRAGMA journal_size_limit = 16000000"
        )
        if 0 < version < len(MIGRATIONS):
            copy_to_file(db, path.with_name(f"cefctl.format-{version}.db"))
        return migrated(db, version)
    except BaseException:
        db.close()
        raise


def copy_to_file(db: Database, target: Path) -> None:
    """Writes a consistent, checked copy as a single file, or nothing at all."""
    draft = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        with closing(connect(draft)) as copy:
            db.backup(copy)
            copy.execute("PRAGMA journal_mode = DELETE")
            check_intact(copy)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def copy_rows(source: Database, target: Database, only: Mapping[str, str] | None = None) -> None:
    """Copies every readable row, reading each table from both ends up to any damage. `only` maps
    tables to SQL conditions. A failure to write is raised."""
    tables = target.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
    for (table,) in tables:
        columns = target.execute(f"PRAGMA table_info({table})").fetchall()
        keys = [column[1] for column in sorted(columns, key=lambda c: c[5]) if column[5]]
        for direction in ("ASC", "DESC"):
            order = ", ".join(f"{key} {direction}" for key in keys) or f"rowid {direction}"
            query = f"SELECT * FROM {table} WHERE {(only or {}).get(table, 1)} ORDER BY {order}"
            if _copy_until_damage(source, query, target, table):
                break


def _copy_until_damage(source: Database, query: str, target: Database, table: str) -> bool:
    try:
        rows = source.execute(query)
    except sqlite3.DatabaseError:
        return False
    # By name, because a file of an older format has fewer columns.
    names = [column[0] for column in rows.description]
    marks = ", ".join("?" * len(names))
    insert = f"INSERT OR REPLACE INTO {table} ({', '.join(names)}) VALUES ({marks})"
    while True:
        try:
            row = rows.fetchone()
        except sqlite3.DatabaseError:
            return False
        if row is None:
            return True
        with suppress(sqlite3.IntegrityError):
            target.execute(insert, row)


def rescue_into(target: Database, path: Path, only: Mapping[str, str] | None = None) -> None:
    """Copies whatever can still be read from the file at `path`."""
    try:
        source = connect(path, read_only=True)
    except sqlite3.DatabaseError:
        return
    with closing(source):
        source.execute("PRAGMA writable_schema = ON")  # else a cut-off file is refused whole
        target.execute("BEGIN")
        copy_rows(source, target, only)
        target.execute("COMMIT")


def rebuild(path: Path) -> None:
    """Keeps the damaged file under another name, and replaces it with its readable rows."""
    kept = path.with_name(f"cefctl.damaged-{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime())}.db")
    draft = path.with_name(".rebuilt.db")
    draft.unlink(missing_ok=True)
    try:
        with closing(connect(draft)) as fresh:
            rescue_into(migrated(fresh), path)
        for suffix in ("", "-wal"):
            if Path(f"{path}{suffix}").exists():
                shutil.copyfile(f"{path}{suffix}", f"{kept}{suffix}")
    except BaseException:
        for leftover in (draft, kept, Path(f"{kept}-wal")):
            leftover.unlink(missing_ok=True)
        raise
    for suffix in ("-wal", "-shm"):
        Path(f"{path}{suffix}").unlink(missing_ok=True)
    draft.replace(path)


def damaged_files(folder: Path) -> list[Path]:
    return sorted(folder.glob("cefctl.damaged-*.db"))
