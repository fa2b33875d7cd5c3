"""Writing results so that a failure leaves no half-written file."""

import json
import math
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from controller.errors import InputError

_FORMULA = re.compile(r"[\t\r]|\s*[-=+@]")


def check_output_folder(folder: Path) -> None:
    """Fail before a long run, not after it. Creates nothing."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, so {folder} cannot hold results. Choose a folder.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{nearest} is not writable. Choose another folder for the results.")


def write_files(folder: Path, files: Mapping[str, str]) -> None:
    """Write every file under a temporary name first, then rename them all."""
    drafts = {name: folder / f".{name}.{os.getpid()}.part" for name in files}
    for name in files:
        if (folder / name).is_dir():
            raise InputError(f"Cannot write {folder / name}: a folder has that name.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            for name, text in files.items():
                drafts[name].write_text(text, encoding="utf-8", newline="")
            for name, draft in drafts.items():
                draft.replace(folder / name)
        finally:
            for draft in drafts.values():
                draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write results to {folder}: {error.strerror}.") from error


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value.isoformat() if hasattr(value, "isoformat") else value


def json_text(value: Any, indent: int | None = 2) -> str:
    """Strict JSON: arrays become lists, times ISO 8601, and NaN and infinity null."""
    return json.dumps(_plain(value), indent=indent, allow_nan=False)


def as_text_cell(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, str) and _FORMULA.match(value):
        return "'" + value
    return value


def csv_text(table: pd.DataFrame) -> str:
    """CSV without the index, in which text stays text in a spreadsheet."""
    safe = table.rename(columns=as_text_cell)
    for name in safe.select_dtypes(exclude="number").columns:
        safe[name] = safe[name].map(as_text_cell)
    return safe.to_csv(index=False, lineterminator="\n")
