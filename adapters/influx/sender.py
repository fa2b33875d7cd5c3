"""Empties the outbox into InfluxDB, from a thread of its own."""

import logging
import threading
import time
from functools import partial

from influxdb_client.client.exceptions import InfluxDBError
from influxdb_client.client.influxdb_client import InfluxDBClient
from influxdb_client.client.write_api import SYNCHRONOUS
from urllib3.exceptions import HTTPError

from adapters.files.certificates import client_tls_context
from adapters.files.secrets import read_secret
from adapters.site.service import InfluxSection
from adapters.store import Store, outbox
from controller.errors import InputError

log = logging.getLogger("cefctl.influxdb")

_BATCHES_AT_ONCE = 10
_TIMEOUT_MS = 10_000
_LONGEST_PAUSE_SECONDS = 15.0
_BAD_DATA_STATUSES = (400, 413, 422)
_TOO_OLD = "beyond retention policy"
_REFUSAL_SHOWN_SECONDS = 2 * 3600.0


class Sender:
    """Writes are synchronous: the client's batching mode would only log a failure."""

    def __init__(self, section: InfluxSection, store: Store) -> None:
        if section.ca_file and not section.ca_file.is_file():
            raise InputError(f"influxdb.ca_file {section.ca_file} does not exist. Correct it.")
        self.problem = ""
        """Why records are waiting; empty while they flow."""
        self._refused_at = -float("inf")
        self._section, self._store = section, store
        self._token = read_secret("CEFCTL_INFLUXDB_TOKEN", section.token_file) or ""
        self._client = InfluxDBClient(
            section.url,
            token=self._token,
            org=section.org,
            timeout=_TIMEOUT_MS,
            ssl_ca_cert=section.ca_file and str(section.ca_file),
            ssl_context=section.ca_file and client_tls_context(section.ca_file, "influxdb.ca_file"),
        )
        self._api = self._client.write_api(SYNCHRONOUS)
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="influxdb", daemon=True)

    @property
    def was_recently_refused(self) -> bool:
        """Stays true for longer than a step, so that a fault at every step shows continuously."""
        return time.monotonic() - self._refused_at < _REFUSAL_SHOWN_SECONDS

    def start(self) -> None:
        self._store.run(outbox.requeue_refused)
        self._thread.start()

    def stop(self) -> None:
        """Whatever is unsent, or unconfirmed, is sent after the next start."""
        self._stopping.set()
        self._thread.join(2)
        self._client.close()

    def _run(self) -> None:
        pause = 0.0
        while True:
            is_last = self._stopping.wait(pause)
            try:
                batches = self._store.run(partial(outbox.oldest, count=_BATCHES_AT_ONCE))
                self._send(batches)
                self.problem, pause = "", 0.0 if len(batches) == _BATCHES_AT_ONCE else 0.5
            except Exception as error:  # this thread must survive any error
                if not isinstance(error, InfluxDBError | HTTPError | OSError) and not is_last:
                    log.error("Sending to InfluxDB failed: %s", self._describe(error))
                self.problem = self._describe(error)
                pause = min(max(2 * pause, 0.5), _LONGEST_PAUSE_SECONDS)
            if is_last:
                return

    def _send(self, batches: dict[int, str]) -> None:
        if not batches:
            return
        try:
            body = "\n".join(batches.values())
            self._api.write(self._section.bucket, record=body, write_precision="s")
        except InfluxDBError as error:
            if getattr(error, "status", None) not in _BAD_DATA_STATUSES:
                raise
            if len(batches) > 1:
                for key, lines in batches.items():
                    self._send({key: lines})
                return
            if _TOO_OLD not in (why := self._describe(error)):
                self._refused_at = time.monotonic()
                log.error("InfluxDB refused a batch, which is kept in the store: %s", why)
                self._store.run(partial(outbox.set_aside, key=min(batches), why=why))
                return
            # InfluxDB has stored the rest of the batch, and will never accept these.
            log.warning("InfluxDB left out records older than it keeps: %s", why)
        self._store.run(partial(outbox.remove, ids=list(batches)))

    def _describe(self, error: Exception) -> str:
        text = str(error)
        if isinstance(error, InfluxDBError):
            text = f"it answered {getattr(error, 'status', '')} {error.message or ''}"
        text = text.replace(self._token, "(token)") if self._token else text
        return " ".join(text.split())[:300]
