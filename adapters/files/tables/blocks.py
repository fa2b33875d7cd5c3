"""Files whose header comes again: exports pasted end to end, or a block for each day or meter."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice, pairwise

from adapters.files.tables.body import MISSING_VALUE_MARKS, after_lines
from adapters.files.tables.cells import kind
from adapters.files.tables.layout import Layout, Row, filled, find_layout

_DATE_OR_TIME = r"\d:\d\d|\d[-/.]\d\d?[-/.]\d"
_UNDATED_LINE = re.compile(rf'\n(?!"?\d|[^\n]*?(?:{_DATE_OR_TIME}))([^\n]+)'.encode())
_UP_TO_THE_MINUTE = re.compile(rb"\d[^\n]*?\d:\d\d")
_MOST_TITLE_LINES = 2000
_SAMPLE_ROWS = 20


@dataclass(frozen=True)
class _Block:
    start: int
    data: int
    end: int
    layout: Layout


def _cells(line: bytes, separator: str) -> Row:
    return next(csv.reader([line.decode()], delimiter=separator, skipinitialspace=True), [])


def _is_data(row: Row) -> bool:
    cells = filled(row)[:40]
    return {"stamp", "number"} <= set(map(kind, cells)) and not cells[0].endswith(":")


def _may_be_header(row: Row) -> bool:
    names = [cell for cell in filled(row[1:]) if cell not in MISSING_VALUE_MARKS]
    return bool(names) and not row[0].endswith(":") and all(kind(n) == "text" for n in names[:40])


def _lines_from(content: bytes, start: int) -> Iterator[tuple[int, bytes]]:
    while start < len(content):
        end = content.find(b"\n", start) + 1 or len(content)
        yield start, content[start:end]
        start = end


def _end_of_data_above(content: bytes, end: int, separator: str) -> int | None:
    for _ in range(_MOST_TITLE_LINES):
        if not end:
            break
        start = content.rfind(b"\n", 0, end - 1) + 1
        if _is_data(_cells(content[start:end], separator)):
            # Rows that have a time but no number belong to the data too.
            below = ((at, _cells(line, separator)) for at, line in _lines_from(content, end))
            return next(at for at, row in below if not row or kind(row[0]) != "stamp")
        end = start
    return None


def _cuts(content: bytes, separator: str) -> Iterator[tuple[int, int]]:
    """Yields the offsets at which data ends and then starts again under a header."""
    passed = 0
    for match in _UNDATED_LINE.finditer(content):
        if match.start(1) < passed or not _may_be_header(row := _cells(match[1], separator)):
            continue
        lines = islice(_lines_from(content, match.end() + 1), _MOST_TITLE_LINES)
        rows = ((at, _cells(line, separator)) for at, line in lines)
        if (first := next(((at, cells) for at, cells in rows if _is_data(cells)), None)) is None:
            return
        names, values = len(filled(row)), len(filled(first[1]))
        if names >= values - 1 and content.count(b'"', passed, match.start()) % 2 == 0:
            if (end := _end_of_data_above(content, match.start(1), separator)) is not None:
                yield end, first[0]
            passed = first[0]


def _blocks(content: bytes, separator: str) -> list[_Block]:
    cuts, blocks = list(_cuts(content, separator)), []
    for (start, data), (end, _) in pairwise([(0, 0), *cuts, (len(content), 0)] if cuts else []):
        judged = min(end, after_lines(content, data, _SAMPLE_ROWS)) if start else end
        layout = find_layout(content[start:judged], separator)
        assert layout is not None  # It has a row of data.
        blocks.append(_Block(start, after_lines(content, start, layout.lines_above), end, layout))
    return blocks


def _labels(content: bytes, blocks: list[_Block]) -> list[str]:
    """Under one header, blocks that cover the same times are told apart by their titles."""
    texts = [[" ".join(filled(row)) for row in reversed(b.layout.titles)] for b in blocks]
    undated = [[text for text in own if not re.search(_DATE_OR_TIME, text)] for own in texts]
    labels = next((own for own in zip(*undated, strict=False) if len(set(own)) > 1), ())
    if labels:
        pair = blocks[0], next(b for b, at in zip(blocks, labels, strict=True) if at != labels[0])
        for one, other in (pair, pair[::-1]):
            time = _UP_TO_THE_MINUTE.search(content, one.data, one.end)
            if time and content.find(time[0], other.data, other.end) >= 0:
                return [label.split(": ", 1)[-1] for label in labels]
    return [""] * len(blocks)


def _gathered(content: bytes, blocks: list[_Block]) -> bytes:
    """Joins the blocks' data. Lines between them are blanked, to preserve line numbers."""
    pieces = [content[blocks[0].start : blocks[0].end]]
    for before, block in pairwise(blocks):
        pieces += [b"\n" * content.count(b"\n", before.end, block.data)]
        pieces += [content[block.data : block.end]]
    return b"".join(pieces)


def split_tables(content: bytes, whole: Layout) -> list[tuple[bytes, Layout]]:
    """Returns a table for each different header. `whole` is the layout read as one table."""
    is_dated = any(_is_data(row) for row in whole.sample)
    blocks = _blocks(content, whole.separator) if is_dated else []
    # A single dated row under its own header, above the rest, is the export's metadata.
    titles: list[Row] = []
    while len(blocks) > 1 and sum(map(_is_data, blocks[0].layout.sample)) < 2:
        above, below = (block.layout for block in blocks[:2])
        if len(above.names) == len(below.names) and {*above.names[1:]} & {*below.names[1:]}:
            break
        titles += [*above.titles, above.names, *above.sample]
        del blocks[0]
    if not blocks:
        return [(content, whole)]
    first = blocks[0].layout
    by_header: dict[tuple[str, ...], list[_Block]] = {}
    for block in blocks:
        by_header.setdefault((*filled(block.layout.names), *block.layout.units), []).append(block)
    tables = []
    for alike in by_header.values():
        by_label: dict[str, list[_Block]] = {}
        for block, label in zip(alike, _labels(content, alike), strict=True):
            by_label.setdefault(label, []).append(block)
        for label, own in by_label.items():
            gathered, layout = _gathered(content, own), own[0].layout
            if len(layout.names) == len(first.names):
                names = [new or old for new, old in zip(layout.names, first.names, strict=True)]
                layout = replace(layout, names=names)
            layout = replace(
                layout,
                titles=[*layout.titles, *titles, *first.titles * (own[0] is not blocks[0])],
                lines_before=content.count(b"\n", 0, own[0].start),
                label=label,
            )
            tables.append((gathered, layout))
    return tables
