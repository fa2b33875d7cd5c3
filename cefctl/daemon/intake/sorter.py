"""Parses and validates messages, separating what is to be stored from what is refused."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from time import monotonic

import numpy as np

from adapters.mqtt import Message, Topics
from adapters.mqtt.telemetry.machines import MACHINES, MachineSource, ReportReader
from adapters.mqtt.telemetry.notices import Tick, read_event, read_tick
from adapters.mqtt.telemetry.payload import Fault, RefusedError, parse_json
from adapters.mqtt.telemetry.samples import Samples, Source, withdrawn_span
from adapters.mqtt.telemetry.sources import sources_by_topic
from adapters.mqtt.telemetry.validator import Validator
from adapters.site import SiteConfig
from cefctl.daemon.intake.interval_means import FaultCounts
from cefctl.daemon.intake.past_intervals import PAST_DAYS
from cefctl.daemon.intake.weather_age import IssueTime, issue_time
from controller.calendar import DAY
from controller.market.programs.events import Event

log = logging.getLogger("cefctl.telemetry")

_FAR_AHEAD = 400 * DAY
_LOG_PAUSE_SECONDS = 60.0


@dataclass
class Batch:
    readings: dict[Source, Samples] = field(default_factory=lambda: defaultdict(Samples))
    retained: dict[Source, Samples] = field(default_factory=lambda: defaultdict(Samples))
    """Readings that the broker had retained."""
    forecasts: list[tuple[Source, Samples, bool]] = field(default_factory=list)
    """Each forecast, with a flag for whether the broker had retained it."""
    withdrawn: list[tuple[Source, float, float]] = field(default_factory=list)
    """Spans for which a forecast no longer holds. They take effect before `forecasts`."""
    weather_issues: list[IssueTime] = field(default_factory=list)
    events: list[tuple[Event | str, bool]] = field(default_factory=list)
    """Each event, or the id of one to cancel, with a flag for whether it was retained."""
    in_order: list[Tick | tuple[str, float]] = field(default_factory=list)
    """Ticks in arrival order, with the unstamped (series, value) pairs that await the next one."""
    set_aside: FaultCounts = field(default_factory=Counter)


def _withdraw(batch: Batch, source: Source, message: Message, span: tuple[float, float]) -> None:
    if message.retained:
        raise RefusedError("ageless", "the broker held this withdrawal, so it may be out of date")
    batch.withdrawn.append((source, *span))
    for samples in (own for other, own, _ in batch.forecasts if other is source):
        kept = [place for place, at in enumerate(samples.times) if not span[0] <= at < span[1]]
        samples.times = [samples.times[place] for place in kept]
        samples.values = [samples.values[place] for place in kept]


class Sorter:
    def __init__(self, config: SiteConfig, *, follows_ticks: bool) -> None:
        self._limits, self._topics = config.telemetry, Topics(config.mqtt.prefix)
        self._sources = sources_by_topic(config)
        self._validator = Validator(config.site, config.telemetry)
        self._follows_ticks = follows_ticks
        self._reports = ReportReader(config.site)
        topics = self._topics
        self._names = {topics.event: "event", topics.clock: "clock", topics.machines: MACHINES}
        self._logged: dict[tuple[str, Fault], float] = {}

    def sort(self, messages: Iterable[Message], present: float | None) -> Batch:
        """`present` is None until the first tick has arrived."""
        batch = Batch()
        for message in messages:
            try:
                present = self._sort_one(batch, message, present)
            except RefusedError as refusal:
                self._refuse(batch, self._name(message.topic), refusal, message.topic)
            except Exception:  # one message must never hold up the rest
                log.exception("A message could not be read.", extra={"topic": message.topic[:200]})
                batch.set_aside[self._name(message.topic), "malformed"] += 1
        forecasts = [(source, samples) for source, samples, _ in batch.forecasts]
        for source, samples in [*batch.readings.items(), *batch.retained.items(), *forecasts]:
            self._screen(batch, source, samples, present)
        return batch

    def _name(self, topic: str) -> str:
        """The topic's name in metric labels, which must come from a fixed set."""
        if topic in self._sources:
            return self._sources[topic][0].point
        return self._names.get(topic, "other")

    def _sort_one(self, batch: Batch, message: Message, present: float | None) -> float | None:
        topic = message.topic
        if self._name(topic) == "other":
            raise RefusedError("unknown_topic", "no point has this topic")
        if topic == self._topics.clock:
            return self._sort_tick(batch, message, present)
        document = parse_json(message.payload, self._limits)
        if topic == self._topics.event:
            batch.events.append((read_event(document), message.retained))
        if topic == self._topics.machines and topic not in self._sources:
            found, refusals = self._reports.read(document)
            for refusal in refusals:
                self._refuse(batch, MACHINES, refusal, topic)
            for source, samples in found.items():
                self._sort_samples(batch, source, message, samples, present)
        for source in self._sources.get(topic, ()):
            if source.is_forecast and (span := withdrawn_span(document)):
                _withdraw(batch, source, message, span)
                continue
            samples = source.read(document)
            if source.is_forecast and source.point == "outdoor" and samples.times:
                batch.weather_issues.append(issue_time(document, message, samples, present))
            self._sort_samples(batch, source, message, samples, present)
        return present

    def _sort_tick(self, batch: Batch, message: Message, present: float | None) -> float | None:
        if not self._follows_ticks:  # a subscription left by an earlier run
            return present
        tick = read_tick(parse_json(message.payload, self._limits))
        behind = 0.0 if present is None else present - tick.time
        # A large step back is accepted: it restarts a simulation or corrects a mistaken jump.
        if behind > 0 and (behind <= DAY or message.retained or message.queued):
            raise RefusedError("out_of_order", "the clock has already passed that time")
        batch.in_order.append(tick)
        return tick.time

    def _sort_samples(
        self,
        batch: Batch,
        source: Source,
        message: Message,
        samples: Samples,
        present: float | None,
    ) -> None:
        for refusal in samples.refusals:
            self._refuse(batch, source.point, refusal, message.topic)
        if samples.is_bare:
            if message.retained or (message.queued and not self._follows_ticks):
                raise RefusedError("ageless", "the broker held this bare number, so it has no age")
            if self._follows_ticks or present is None:
                if self._impossible(source, np.array(samples.values)).any():
                    raise RefusedError("impossible", "no such value can be true")
                batch.in_order.append((source.series, samples.values[0]))
                return
            samples.times.append((message.received or present) - source.shift)
        if source.is_forecast:
            batch.forecasts.append((source, samples, message.retained))
        elif samples.times:
            gathered = (batch.retained if message.retained else batch.readings)[source]
            gathered.times += samples.times
            gathered.values += samples.values

    def _impossible(self, source: Source, values: np.ndarray) -> np.ndarray:
        if source.is_counter or isinstance(source, MachineSource):
            return np.asarray(~np.isfinite(values))
        return self._validator.impossible(source.point, values)

    def _screen(self, batch: Batch, source: Source, samples: Samples, now: float | None) -> None:
        times, values = np.array(samples.times), np.array(samples.values)
        ahead = np.zeros(len(times)) if now is None else times - now
        # With a simulated clock, how far time has advanced is unknown until the next tick.
        looks_ahead = source.is_forecast or self._follows_ticks
        tolerance = _FAR_AHEAD if looks_ahead else self._limits.future_tolerance
        rules: list[tuple[Fault, np.ndarray, str]] = [
            ("impossible", self._impossible(source, values), "no such value can be true"),
            ("future", ahead > tolerance, "it is dated in the future"),
            ("stale", ahead < -PAST_DAYS * DAY, f"it is over {PAST_DAYS} days old"),
        ]
        kept = np.ones(len(times), dtype=bool)
        for fault, broken, why in rules:
            if count := int((broken & kept).sum()):
                self._refuse(batch, source.point, RefusedError(fault, why), source.series, count)
                kept &= ~broken
        samples.times, samples.values = times[kept].tolist(), values[kept].tolist()

    def _refuse(
        self, batch: Batch, point: str, refusal: RefusedError, where: str, count: int = 1
    ) -> None:
        key, now = (point, refusal.fault), monotonic()
        batch.set_aside[key] += count
        if now - self._logged.get(key, -np.inf) > _LOG_PAUSE_SECONDS:
            self._logged[key] = now
            facts = {"point": point, "fault": refusal.fault}
            log.warning("Set aside a message for %s: %s.", where[:200], refusal, extra=facts)
