"""Reading the store from outside the daemon, and copying it."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from adapters.store import files
from controller.errors import InputError


@contextmanager
def reading(folder: Path) -> Iterator[files.Database]:
    """Opens a consistent, read-only snapshot, which is safe while the daemon runs."""
    path = folder / files.FILE_NAME
    if not path.is_file():
        raise InputError(f"{path} does not exist. Give --state the folder that `cefctl run` has.")
    try:
        with closing(files.connect(path, read_only=True)) as db:
            db.execute("BEGIN")
            files.format_version(db, path)
            yield db
    except sqlite3.DatabaseError as error:
        if files.is_corruption(error):
            raise InputError(
                f"{path} is damaged ({error}). Start the daemon on it, which saves what can be "
                "read, or restore a backup."
            ) from error
        raise InputError(f"Cannot read or copy {path}: {error}.") from error


def back_up(state: Path, out: Path) -> Path:
    """Never overwrites an existing store, which might be the only good copy."""
    target = out / files.FILE_NAME
    if target.exists():
        raise InputError(f"{target} already exists. Give --out a new folder.")
    with reading(state) as db:
        try:
            out.mkdir(parents=True, exist_ok=True, mode=0o700)
            files.copy_to_file(db, target)
        except OSError as error:
            raise InputError(f"Cannot write {target}: {error.strerror}.") from error
    return target
