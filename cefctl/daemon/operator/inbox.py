"""Requests from the command line, passed as files in the state folder.

Files are used because the store has one writer and a daemon need not serve HTTP. Whoever deletes a
request's file owns it: the daemon to carry it out, or the sender to withdraw it.
"""

import json
import logging
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from threading import Thread
from typing import Any

from adapters.files.output import json_text, write_files
from controller.errors import InputError, UnconfirmedError

log = logging.getLogger("cefctl.operator")

TIMEOUT_SECONDS = 300.0


Answer = Callable[[str, Any], dict[str, Any]]
"""A handler that takes the request's kind (its route in the API) and its document."""

# These requests solve plans, so they run on a thread and do not block the daemon's loop.
_SLOW = ("previews", "maintenance")


def _reply(path: Path, answer: Answer, kind: str, document: Any) -> None:
    try:
        reply = answer(kind, document)
    except UnconfirmedError as error:
        reply = {"error": str(error), "what": error.what, "confirm": error.confirmations}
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
        if age > TIMEOUT_SECONDS:  # the sender has timed out and does not expect it to apply
            continue
        try:
            document = dict(json.loads(text))
        except (ValueError, TypeError, RecursionError):
            document = {}
        if (kind := document.pop("kind", "changes")) in _SLOW:
            Thread(target=_reply, args=(path, answer, kind, document), daemon=True).start()
        else:
            _reply(path, answer, kind, document)


def ask_daemon(
    folder: Path, document: dict[str, Any], patience: float = TIMEOUT_SECONDS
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
