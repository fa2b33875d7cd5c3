"""Holds the site file in use, and reloads a changed one once it has been validated."""

import logging
from collections.abc import Callable
from contextlib import suppress
from operator import attrgetter
from pathlib import Path

from adapters.files.tables.text import read_text
from adapters.mqtt.telemetry.sources import subscriptions
from adapters.site import SiteConfig, parse_site
from adapters.store.steps import SiteText
from controller.errors import InputError

log = logging.getLogger("cefctl.site")

_NEED_A_RESTART = ("timezone", "units", "control.step_minutes", "mqtt", "influxdb")


def _parsed(text: str, path: Path) -> SiteConfig:
    config = parse_site(text, path)
    try:
        subscriptions(config)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    charges = [charge.name for charge in config.site.tariff.demand_charges]
    for known in config.daemon.known_peaks:
        if known.charge not in charges:
            raise InputError(
                f'{path}: daemon.known_peaks: "{known.charge}" is not a demand charge. '
                f"Use one of {', '.join(charges)}."
            )
    return config


class SiteFile:
    def __init__(self, path: Path) -> None:
        text = read_text(path)
        self.config = _parsed(text, path)
        self._path = path.absolute()
        self.text = SiteText(str(self._path), text, self.config.tariff.record_text)
        self._last_checked = self._last_read = text + self._record_stamp()
        self.problem = ""
        """Why the file on disk is not the one in use."""

    def refresh(
        self, *, at_once: bool = False, admit: Callable[[SiteConfig], None] | None = None
    ) -> bool:
        """Return True if a changed file was loaded. Unless `at_once`, two calls in a row must read
        the same text, so that a half-saved file is not loaded. `admit` is a final check, which
        rejects the file by raising."""
        try:
            text = read_text(self._path)
            read = text + self._record_stamp()
            is_steady, self._last_read = at_once or read == self._last_read, read
            if not is_steady or (read == self._last_checked and not at_once):
                return False
            self._last_checked = read
            config = _parsed(text, self._path)
            self._require_no_restart(config)
            if admit:
                admit(config)
        except Exception as error:  # nothing in a file may stop a running daemon
            self.problem = f"The last good site file stays in use. {error}"
            if not self._path.is_file():
                self._last_checked = ""
            return False
        self.config, self.problem = config, ""
        self.text = SiteText(str(self._path), text, config.tariff.record_text)
        self._last_checked = self._last_read = text + self._record_stamp()
        log.info("Took up the site file.", extra={"path": str(self._path)})
        return True

    def _record_stamp(self) -> str:
        """A stamp that changes whenever the site's rate record file does."""
        with suppress(OSError):
            if path := self.config.tariff.urdb:
                return f"\n{path.stat().st_mtime_ns} {path.stat().st_size}"
        return ""

    def _require_no_restart(self, new: SiteConfig) -> None:
        changed = [k for k in _NEED_A_RESTART if attrgetter(k)(new) != attrgetter(k)(self.config)]
        if not changed and subscriptions(new) != subscriptions(self.config):
            changed = ["a telemetry topic"]
        if changed:
            raise InputError(f"{self._path}: a change of {', '.join(changed)} needs a restart.")
