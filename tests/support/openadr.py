"""openleadr's server on loopback, over TLS if it is given keys."""

import warnings
from datetime import UTC, datetime, timedelta

from aiohttp.web import NotAppKeyWarning
from openleadr import OpenADRServer, utils

from tests.support.loops import LoopThread
from tests.support.processes import free_port

VEN_ID = "0042"
HOUR = 3600


def signal(values, seconds=HOUR, name="SIMPLE", kind="level", **more):
    intervals = [{"duration": timedelta(seconds=seconds), "signal_payload": v} for v in values]
    names = {"signal_name": name, "signal_type": kind, "signal_id": name}
    return {"intervals": intervals, **names, **more}


def event(name, start, signals=None, targets=None, **descriptor):
    signals = signals or [signal([1, 2])]
    length = sum((interval["duration"] for interval in signals[0]["intervals"]), timedelta())
    about = {"event_id": name, "modification_number": 0, "event_status": "far", "priority": 0}
    about |= {"market_context": "urn:cbp", "created_date_time": datetime.now(UTC)}
    return {
        "event_descriptor": about | descriptor,
        "active_period": {"dtstart": datetime.fromtimestamp(start, UTC), "duration": length},
        "event_signals": signals,
        "targets": targets or [{"ven_id": VEN_ID}],
        "response_required": "always",
    }


class Vtn:
    """`answers` has each `(event id, optIn or optOut)` that it was given."""

    def __init__(self, keys=None):
        self.keys, self.port, self.answers, self.registrations = keys, free_port(), [], 0
        self.is_registered = False
        scheme = "https" if keys else "http"
        self.url = f"{scheme}://127.0.0.1:{self.port}/OpenADR2/Simple/2.0b"

    def fingerprint(self, name):
        return utils.certificate_fingerprint((self.keys / f"{name}.pem").read_text())

    def _register(self, request):
        if request["ven_name"] != "campus & plant":
            return False
        self.registrations += 1
        self.is_registered = True
        return VEN_ID, "registration-1"

    def _lookup(self, ven_id):
        known = {"registration_id": "registration-1"} if self.is_registered else {}
        return known | {"fingerprint": self.keys and self.fingerprint("client")}

    def _start(self):
        tls = {}
        if keys := self.keys:
            cert, key = str(keys / "server.pem"), str(keys / "server.key")
            tls = {"cert": cert, "key": key, "http_cert": cert, "http_key": key}
            tls["http_ca_file"] = str(keys / "ca.pem")
        with warnings.catch_warnings(action="ignore", category=NotAppKeyWarning):
            self.server = OpenADRServer(
                "utility",
                http_port=self.port,
                requested_poll_freq=timedelta(seconds=1),
                ven_lookup=self._lookup,
                show_fingerprint=False,
                **tls,
            )
        self.server.add_handler("on_create_party_registration", self._register)
        service = self.server.services["event_service"]
        take_answer = service.handlers["oadrCreatedEvent"]

        def note(message):
            self.answers += [(a["event_id"], a["opt_type"]) for a in message["event_responses"]]
            return take_answer(message)

        service.handlers["oadrCreatedEvent"] = note
        return self.server.run()

    def __enter__(self):
        self._thread = LoopThread()
        self._thread.call(self._start)
        return self

    def __exit__(self, *_):
        self._thread.call(self.server.stop)
        self._thread.close()

    def table(self, more="", name="campus & plant"):
        text = f'[bridges.openadr]\nurl = "{self.url}"\nven_name = "{name}"\n{more}\n'
        files = {"cert_file": "client.pem", "key_file": "client.key", "ca_file": "ca.pem"}
        unset = {key: file for key, file in files.items() if self.keys and key not in more}
        return text + "".join(f'{key} = "{self.keys / file}"\n' for key, file in unset.items())

    # The server reads an id of digits as a number, and files the client's events under that.
    def add(self, name, start, *details, **descriptor):
        """In place of any event of that name."""
        self.drop(name)
        made = event(name, start, *details, **descriptor)
        events = self.server.events.setdefault(int(VEN_ID), [])
        self._thread.call(lambda: events.append(made))
        self.server.events_updated[int(VEN_ID)] = True

    def cancel(self, name):
        self._thread.call(lambda: self.server.cancel_event(int(VEN_ID), name))

    def drop(self, name):
        """It is no longer listed, and nothing says so."""
        events = self.server.events.get(int(VEN_ID), [])
        self._thread.call(lambda: utils.pop_by(events, "event_descriptor.event_id", name))
