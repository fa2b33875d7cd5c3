"""Logs one JSON object per line to stderr, from a thread so that a full pipe blocks nothing."""

import json
import logging
import os
import queue
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime

_STANDARD = {*vars(logging.makeLogRecord({})), "message", "color_message"}


class _JsonLines(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.lines: queue.Queue[bytes] = queue.Queue(10_000)

    def emit(self, record: logging.LogRecord) -> None:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        } | {key: value for key, value in vars(record).items() if key not in _STANDARD}
        if record.exc_info:
            entry["exception"] = logging.Formatter().formatException(record.exc_info)
        with suppress(queue.Full):
            self.lines.put_nowait(f"{json.dumps(entry, default=str)}\n".encode())

    def write_all(self) -> None:
        while line := self.lines.get():
            with suppress(OSError):
                os.write(2, line)


@contextmanager
def json_logs(level: str) -> Iterator[None]:
    """`level` applies only to cefctl's loggers, as a library's debug lines might hold a token."""
    handler, root = _JsonLines(), logging.getLogger()
    writer = threading.Thread(target=handler.write_all, name="log", daemon=True)
    writer.start()
    root.addHandler(handler)
    logging.getLogger("cefctl").setLevel(level.upper())
    logging.captureWarnings(True)
    try:
        yield
    finally:
        logging.captureWarnings(False)
        root.removeHandler(handler)
        with suppress(queue.Full):
            handler.lines.put_nowait(b"")
        writer.join(1)
