"""What `/metrics` shows."""

import collections
import threading
from collections.abc import Mapping

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from adapters.mqtt.telemetry.payload import Fault
from controller.advice.record import Advice
from controller.plant.networks import THERMAL

_STEP_BUCKETS = (0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 120)


class Metrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def counter(name: str, text: str, *labels: str) -> Counter:
            return Counter(f"cefctl_{name}", text, labels, registry=registry)

        def gauge(name: str, text: str, *labels: str) -> Gauge:
            return Gauge(f"cefctl_{name}", text, labels, registry=registry)

        self.readings = counter("readings", "New readings stored.", "point")
        self._set_aside = counter("doubted", "Readings set aside or flagged.", "point", "fault")
        self._steps = counter("steps", "Control steps.", "quality")
        self._corrections = counter("corrections", "Changes within an interval.", "reason")
        self._step_seconds = Histogram(
            "cefctl_step_seconds", "Time to setpoints.", registry=registry, buckets=_STEP_BUCKETS
        )
        self._valid_until = gauge("setpoints_valid_until_seconds", "When the setpoints expire.")
        self._peak = gauge("peak_to_date_kw", "The month's peak so far.")
        self._shortage = gauge("shortage_kwh", "Load that the plan cannot serve.", "side")
        self._shortage_start = gauge("shortage_start_seconds", "When that begins, or 0.", "side")
        self.alarms = gauge("alarm", "1 while the alarm is active.", "alarm")
        self.connected = gauge("mqtt_connected", "1 while the broker is connected.")
        self.outbox = gauge("outbox_batches", "Batches that wait for InfluxDB.")
        for quality in ("optimal", "degraded", "fallback"):
            self._steps.labels(quality)
        self._lock = threading.Lock()
        self._faults = collections.Counter[Fault]()
        self._recent_faults: set[tuple[str, Fault]] = set()

    def count_set_aside(self, tally: Mapping[tuple[str, Fault], int]) -> None:
        with self._lock:
            for (point, fault), count in tally.items():
                if count:
                    self._set_aside.labels(point, fault).inc(count)
                    self._faults[fault] += count
                    self._recent_faults.add((point, fault))

    def faults(self) -> dict[Fault, int]:
        """The count of each kind of fault since the daemon started."""
        with self._lock:
            return dict(self._faults)

    def take_recent_faults(self) -> frozenset[tuple[str, Fault]]:
        """Each point's kinds of fault since the last call."""
        with self._lock:
            recent, self._recent_faults = frozenset(self._recent_faults), set()
        return recent

    def count_step(self, advice: Advice, seconds: float) -> None:
        self._steps.labels(advice.quality).inc()
        self._step_seconds.observe(seconds)
        self._valid_until.set(advice.valid_until)
        self._peak.set(advice.peak_to_date_kw)
        self._show_shortages(advice)

    def count_correction(self, advice: Advice) -> None:
        self._corrections.labels(advice.explanation.reason).inc()
        self._show_shortages(advice)

    def _show_shortages(self, advice: Advice) -> None:
        for network in THERMAL:
            short = next((found for found in advice.shortages if found.network == network), None)
            self._shortage.labels(network).set(short.kwh if short else 0)
            self._shortage_start.labels(network).set(short.start if short else 0)
