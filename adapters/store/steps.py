"""The record of each step: its site file, its inputs and its advice."""

import hashlib
import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from adapters.store import codec
from adapters.store.files import Database
from controller.advice.record import Advice

Inputs = TypeVar("Inputs")


@dataclass(frozen=True)
class SiteText:
    path: str
    text: str
    rate_record: str = ""
    """The text of the file that `urdb` named, as it was at the time."""

    @cached_property
    def digest(self) -> str:
        content = f"{self.path}\n{self.text}{self.rate_record}"
        return hashlib.sha256(content.encode()).hexdigest()[:16]


def add(db: Database, revision: int, site: SiteText, advice: Advice, inputs: Any) -> None:
    db.execute("INSERT OR IGNORE INTO sites VALUES (?, ?, ?)", (site.digest, site.path, site.text))
    if site.rate_record:
        record = (f"{site.digest}:rate", site.path, site.rate_record)
        db.execute("INSERT OR IGNORE INTO sites VALUES (?, ?, ?)", record)
    packed = zlib.compress(codec.dumps(inputs).encode(), 1)
    row = (revision, advice.time, site.digest, codec.dumps(advice), packed)
    db.execute("INSERT OR REPLACE INTO steps VALUES (?, ?, ?, ?, ?)", row)


def advice_between(db: Database, start: int, end: int) -> dict[int, Advice]:
    """Keyed by revision, oldest first. An interval that was replanned has several entries."""
    query = "SELECT revision, setpoints FROM steps WHERE time >= ? AND time < ? ORDER BY revision"
    return {key: codec.loads(Advice, text) for key, text in db.execute(query, (start, end))}


def span(db: Database) -> tuple[int, int] | None:
    first, last = db.execute("SELECT min(time), max(time) FROM steps").fetchone()
    return None if first is None else (first, last)


def inputs_of(db: Database, revision: int, kind: type[Inputs]) -> Inputs | None:
    row = db.execute("SELECT inputs FROM steps WHERE revision = ?", (revision,)).fetchone()
    return None if row is None else codec.loads(kind, zlib.decompress(row[0]))


def site_of(db: Database, revision: int) -> SiteText:
    query = "SELECT path, text FROM sites JOIN steps ON digest IN (site, site || ':rate')"
    rows = db.execute(f"{query} WHERE revision = ? ORDER BY digest", (revision,)).fetchall()
    return SiteText(rows[0][0], *(text for _, text in rows))
