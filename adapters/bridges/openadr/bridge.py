"""Polls the server and passes its events to the daemon before it answers the server."""

import asyncio
import json
import logging
import time
from contextlib import suppress
from typing import Any

from adapters.bridges.openadr.events import VtnEvent
from adapters.bridges.openadr.interpret import EventRequest, interpret
from adapters.bridges.openadr.ledger import Entry, Ledger, updated_ledger, withdrawn_prices
from adapters.bridges.openadr.session import NotRegisteredError, Session
from adapters.bridges.outcomes import ConnectionTest
from adapters.bridges.port import BridgeLink
from adapters.bridges.samples import forecast, time_text
from adapters.mqtt import Message
from adapters.site import SiteConfig
from adapters.site.bridges.openadr import OpenAdrSection
from controller.market.programs.events import DEFAULT_PROGRAM

log = logging.getLogger("cefctl.bridge")

# The reply to a poll can be lost, so the whole list is asked for now and then.
_SYNC_SECONDS = 600.0


class OpenAdrBridge:
    def __init__(self, config: SiteConfig, section: OpenAdrSection) -> None:
        self._config, self._section, self._session = config, section, Session(section)
        self._ledger = Ledger()
        self._prices: list[dict[int, float]] = []
        self._answered: set[tuple[str, int]] = set()
        self._daemon_is_online, self._daemon_starts = False, 0
        self._sync_counts: tuple[int, int] | None = None
        """Counts of broker connections and daemon starts. A change causes a full resend."""

    def _missing_program(self) -> list[str]:
        name = self._section.program or DEFAULT_PROGRAM
        if self._section.opt == "out" or any(p.name == name for p in self._config.site.programs):
            return []
        return [
            f'Events would be accepted but not acted on, as the site has no programme "{name}". '
            "Add [cbp], or name a program of [programs]."
        ]

    async def connection_test(self) -> ConnectionTest:
        session = self._session
        name = await session.query_server_id()
        connection_test = ConnectionTest(warnings=self._missing_program())
        connection_test.passed.append(f"{session.host} answers as the OpenADR server {name}.")
        connection_test.passed.append(
            "Registering was not tried, as that could disturb a running bridge."
        )
        if session.fingerprint:
            connection_test.passed.append(
                f"The utility needs our fingerprint, {session.fingerprint}."
            )
        return connection_test

    def _on_message(self, port: BridgeLink, message: Message) -> None:
        with suppress(ValueError, TypeError, KeyError, RecursionError):
            if message.topic == port.topics.status:
                is_online = json.loads(message.payload)["online"] is True
                self._daemon_starts += is_online and not self._daemon_is_online
                self._daemon_is_online = is_online

    async def run(self, port: BridgeLink) -> None:
        port.on_message = lambda message: self._on_message(port, message)
        if saved := await port.load_state():
            with suppress(ValueError):
                self._ledger = Ledger.model_validate_json(saved)
        while True:
            await self._session.register()
            events = await self._session.all_events()
            with suppress(NotRegisteredError):
                await self._keep_polling(port, events)
            await asyncio.sleep(self._session.poll_seconds)

    async def _keep_polling(self, port: BridgeLink, events: list[VtnEvent]) -> None:
        session, sync_due = self._session, time.monotonic() + _SYNC_SECONDS
        while True:
            await self._handle_events(port, events)
            await asyncio.sleep(session.poll_seconds)
            polled = await session.poll()
            if polled is None and time.monotonic() > sync_due:
                polled, sync_due = await session.all_events(), time.monotonic() + _SYNC_SECONDS
            events = events if polled is None else polled
            entries = self._ledger.events.values()
            count = sum(entry.end > port.now() and not entry.is_cancelled for entry in entries)
            port.working(f"Registered with {session.host}. Events in force or to come: {count}.")

    async def _handle_events(self, port: BridgeLink, events: list[VtnEvent]) -> None:
        now, ven_id = port.now(), self._session.ven_id
        listed = [(event, interpret(event, self._section, ven_id, now)) for event in events]
        await self._send_to_daemon(port, listed, now)
        live = [pair for pair in listed if pair[0].status not in ("cancelled", "completed")]
        problems = [request.problem for _, request in live if request.problem]
        if self._prices and not self._config.site.tariff.uses_market:
            problems.append("The server sends prices, but [tariff] energy_price is used instead.")
        if any(request.spans for _, request in live):
            problems += self._missing_program()
        port.report("the events", problems)
        for event, request in listed:
            if (event.id, event.modification) not in self._answered:
                await self._answer(port, event, request)
        self._answered = {(event.id, event.modification) for event in events}

    async def _answer(self, port: BridgeLink, event: VtnEvent, request: EventRequest) -> None:
        facts = {"bridge": port.name, "event": event.id, "status": event.status}
        facts |= {"opt": "in" if request.opts_in else "out"}
        log.info("Heard a test event." if event.is_test else "Heard an event.", extra=facts)
        if event.wants_answer and event.status != "completed":
            # Opting out of a cancellation would mean that we go on with the event.
            opts_in = request.opts_in or event.status == "cancelled"
            await self._session.answer(event, opts_in=opts_in)

    def _notice(self, port: BridgeLink, name: str, entry: Entry) -> dict[str, Any]:
        span = {"start": time_text(entry.start), "end": time_text(entry.end)}
        program = {"program": self._section.program} if self._section.program else {}
        if port.name != self._section.kind:  # two servers may number their events alike
            name = f"{port.name}:{name}"
        return {"id": name, **span, "cancelled": entry.is_cancelled, **program}

    async def _send_to_daemon(
        self, port: BridgeLink, listed: list[tuple[VtnEvent, EventRequest]], now: float
    ) -> None:
        before, after = self._ledger, updated_ledger(self._ledger, listed, now)
        sync_counts = port.connections, self._daemon_starts
        price_topic = port.topics.forecast("price")
        resend_all = sync_counts != self._sync_counts
        for name, entry in after.events.items():
            sent, notice = before.events.get(name), self._notice(port, name, entry)
            if resend_all or not sent or self._notice(port, name, sent) != notice:
                await port.deliver(port.topics.event, notice)
        withdrawn = withdrawn_prices(before, after, now)
        for start, end in withdrawn:
            span = {"start": time_text(start), "end": time_text(end)}
            await port.deliver(price_topic, span | {"cancelled": True})
        # The highest priority is sent last, so that it wins where events overlap.
        ranked = sorted(listed, key=lambda pair: (pair[0].priority > 0, -pair[0].priority))
        prices = [request.prices for event, request in ranked if event.id in after.prices]
        for own in prices if resend_all or withdrawn or prices != self._prices else ():
            await port.deliver(price_topic, forecast(self._config, "price", own))
        if resend_all or after != before:
            await port.save_state(after.model_dump())
        self._ledger, self._prices, self._sync_counts = after, prices, sync_counts
