"""The log of flexibility estimates: the last one made for each interval."""

import json
from collections.abc import Mapping
from typing import Any

from adapters.store.files import Database


def add(db: Database, time: int, figures: Mapping[str, Any]) -> None:
    db.execute("INSERT OR REPLACE INTO flexibility VALUES (?, ?)", (time, json.dumps(figures)))


def since(db: Database, start: float) -> list[str]:
    """Returns JSON texts, oldest first. The caller parses them after releasing the store."""
    query = "SELECT figures FROM flexibility WHERE time >= ? ORDER BY time"
    return [text for (text,) in db.execute(query, (start,))]
