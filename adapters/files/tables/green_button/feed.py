"""Parses the feed's entries as a stream, with XML entities forbidden."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl, Locator

from defusedxml import DefusedXmlException, sax

from adapters.files.tables.cells import quoted
from controller.errors import InputError

_DECLARATION = re.compile(rb"<\?xml\s[^>\n]*\?>")
_RESOURCES = ("usagepoint", "meterreading", "readingtype", "intervalblock")
_MAX_DEPTH = 50


class Reading(NamedTuple):
    line: int
    start: float
    seconds: float
    value: float


@dataclass
class Resource:
    """A usage point, a meter reading, a reading type or a block of intervals."""

    kind: str
    position: int
    line: int
    entry: dict[str, list[str]]
    """Its entry's `title`, and its links by their relation."""
    fields: dict[str, str] = field(default_factory=dict)
    readings: list[Reading] = field(default_factory=list)

    def links(self, *relations: str) -> list[str]:
        return [link for relation in relations for link in self.entry.get(relation, [])]


class _Reader(ContentHandler):
    """Utilities differ in prefixes, case and nesting, so only an element's own name counts."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.resources: list[Resource] = []
        self._path, self._position = path, Locator()
        self._open: list[str] = []
        self._text: list[str] = []
        self._entry: dict[str, list[str]] = {}
        self._reading: dict[str, str] | None = None

    def setDocumentLocator(self, locator: Locator) -> None:  # noqa: N802
        self._position = locator

    @property
    def _line(self) -> int:
        return self._position.getLineNumber() or 0

    def startElement(self, name: str, attrs: AttributesImpl) -> None:  # noqa: N802
        own = name.rpartition(":")[2].lower()
        self._open.append(own)
        self._text.clear()
        if len(self._open) > _MAX_DEPTH:
            raise InputError(
                f"{self._path}, line {self._line}: the XML nests deeper than any Green Button "
                "file. Download it again."
            )
        if own == "intervalreading":
            self._reading = {}
        elif own == "entry":
            self._entry = {}
        elif own == "link":
            link = attrs.get("href", "").strip().rstrip("/").casefold()
            self._entry.setdefault(attrs.get("rel", ""), []).append(link)
        elif own in _RESOURCES:
            self._add(own)

    def _add(self, kind: str) -> None:
        self.resources.append(Resource(kind, len(self.resources), self._line, self._entry))

    def characters(self, content: str) -> None:
        self._text.append(content)

    def endElement(self, name: str) -> None:  # noqa: N802
        own, text = self._open.pop(), "".join(self._text).strip()
        self._text.clear()
        if own == "intervalreading":
            self._close_reading(self._reading or {})
        elif self._reading is not None:
            self._reading[own] = text
        elif own == "title" and "entry" in self._open:
            self._entry["title"] = [" ".join(text.split())]
        elif text and self.resources and self.resources[-1].kind in self._open:
            self.resources[-1].fields.setdefault(own, text)

    def _close_reading(self, fields: dict[str, str]) -> None:
        self._reading = None
        if not self.resources or self.resources[-1].kind != "intervalblock":
            self._add("intervalblock")
        start, seconds, value = (
            number(fields, name, self._path, self._line) for name in ("start", "duration", "value")
        )
        self.resources[-1].readings.append(Reading(self._line, start, seconds, value))


def number(fields: dict[str, str], name: str, path: Path, line: int) -> float:
    """Returns NaN if the element is missing or empty."""
    try:
        return float(fields.get(name.lower()) or math.nan)
    except ValueError:
        raise InputError(
            f"{path}, line {line}: the {name} {quoted(fields[name.lower()])} is not a number. "
            "Correct it, or download the file again."
        ) from None


def read_feed(content: bytes, path: Path) -> list[Resource]:
    """Keeps the file's order. `content` is already UTF-8, whatever its declaration says."""
    reader = _Reader(path)
    try:
        sax.parseString(_DECLARATION.sub(b"", content, 1), reader)
    except DefusedXmlException:
        raise InputError(
            f"{path} declares XML entities or refers to another file, which is not safe to read "
            "and which Green Button files never do. Download it again from the utility."
        ) from None
    except SAXParseException as error:
        raise InputError(
            f"{path}, line {error.getLineNumber()}: the XML is damaged or cut short "
            f"({error.getMessage()}). Download it again."
        ) from None
    return reader.resources
