"""Requests from the command line, passed as files in the state folder.

The store has one writer, and a daemon need not serve HTTP. Whoever removes a request's file has
decided its fate: the daemon by taking it, or the sender by withdrawing it.
"""

import json
import logging
import secrets
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from adapters.files.output import json_text, write_files
from controller.errors import InputError, UnconfirmedError

log = logging.getLogger("cefctl.operator")

PATIENCE_SECONDS = 300.0


Answer = Callable[[str, Any], dict[str, Any]]
"""Takes the kind of request, which is its route in the API, and the request."""

# These solve plans, for which the daemon's loop must not wait.
_SLOW = ("previews", "maintenance")


def _reply(path: Path, answer: Answer, kind: str, document: Any) -> None:
    try:
        reply = answer(kind, document)
    except UnconfirmedError as error:
        reply = {"error": str(error), "what": error.what, "confirm": error.doubts}
    except InputError as error:
        reply = {"error": str(error)}
    except Exception:
        log.exception("A request from the command line failed.")
        reply = {"error": "The request failed. The daemon's log says why."}
    with suppress(InputError):
        write_files(path.parent, {path.name.replace("request", "answer"): json_text(reply)})


def answer_requests(folder: Path, answer: Answer) -> None:
    for path in sorted(folder.glob("request-*.json")):
        try:
            text, age = path.read_bytes(), time.time() - path.stat().st_mtime
            path.unlink()
        except OSError:
            continue
        if age > PATIENCE_SECONDS:  # its sender is gone, and was never told that it counted
            continue
        try:
            document = dict(json.loads(text))
        except (ValueError, TypeError, RecursionError):
            document = {}
        if (kind := document.pop("kind", "changes")) in _SLOW:
            threading.Thread(
                target=_reply, args=(path, answer, kind, document), daemon=True
            ).start()
        else:
            _reply(path, answer, kind, document)


def ask_daemon(
    folder: Path, document: dict[str, Any], patience: float = PATIENCE_SECONDS
) -> dict[str, Any]:
    key = f"{time.time_ns()}-{secrets.token_hex(4)}"
    request, reply = folder / f"request-{key}.json", folder / f"answer-{key}.json"
    write_files(folder, {request.name: json.dumps(document)})
    deadline = time.monotonic() + patience
    try:
        while not reply.exists() and time.monotonic() < deadline:
            time.sleep(0.05)
    finally:
        try:
            request.unlink()
            outcome = "Nothing was changed. Check its log, and try again."
        except FileNotFoundError:
            outcome = "`cefctl operate show` tells whether the change was made."
    if not reply.exists():
        raise InputError(f"The daemon on {folder} did not answer. {outcome}")
    answer: dict[str, Any] = json.loads(reply.read_bytes())
    reply.unlink()
    if "error" in answer and "confirm" in answer:
        raise UnconfirmedError(answer["what"], tuple(answer["confirm"]))
    if "error" in answer:
        raise InputError(answer["error"])
    return answer
