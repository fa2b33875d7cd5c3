"""Each machine's latest reported state, leaving out readings that have expired."""

from adapters.mqtt.telemetry.machines import machine_series
from adapters.site import SiteConfig
from adapters.site.telemetry import Signal
from adapters.store import Database, readings
from cefctl.daemon.intake.sensor_checks import Sensor
from controller.calendar import DAY
from controller.plant.live import MachineReport
from controller.plant.machines import Group

# No minimum run or rest time is longer than this, and looking further back is slow.
_MAX_LOOKBACK = 2 * DAY
# A machine that reports only its output counts as off below this share of its capacity.
_IDLE_SHARE = 0.02
_SIGNALS: tuple[Signal, ...] = ("on", "output", "power", "available")

Latest = dict[Signal, tuple[float, float]]


def _latest(db: Database, machine: str, present: float) -> Latest:
    found = {s: readings.latest(db, machine_series(machine, s), present) for s in _SIGNALS}
    return {signal: reading for signal, reading in found.items() if reading}


def _report(db: Database, machine: str, current: Latest, group: Group) -> MachineReport:
    if group.is_generator and "output" not in current and current.get("power", (0, 0))[1] < 0:
        current = current | {"output": (current["power"][0], -current["power"][1])}
    values = {signal: value for signal, (_, value) in current.items()}
    on = time = since = None
    if "on" in current:
        time, state = current["on"]
        on, series = bool(state), machine_series(machine, "on")
        since = readings.same_since(db, series, state, time, _MAX_LOOKBACK)
    elif "output" in current:
        time, on = current["output"][0], current["output"][1] > _IDLE_SHARE * group.machine_kw
    return MachineReport(
        on=on,
        time=time,
        since=since,
        output_kw=values.get("output"),
        power_kw=values.get("power"),
        available=bool(values["available"]) if "available" in values else None,
    )


def machine_reports(
    db: Database, config: SiteConfig, present: float
) -> tuple[dict[str, MachineReport], Sensor]:
    """The reports of machines with current data, and the health of the reporting as a whole."""
    telemetry, reports, report_times, is_current = config.telemetry, {}, [], False
    for group, machine in ((g, name) for g in config.site.plant.groups for name in g.machines):
        latest = _latest(db, machine, present)
        report_times += [time for time, _ in latest.values()]
        current = {
            signal: reading
            for signal, reading in latest.items()
            if present - reading[0] <= telemetry.period_of(machine, signal) + telemetry.lateness
        }
        is_current |= bool(current)
        if "available" in latest and not latest["available"][1]:
            current["available"] = latest["available"]
        if current:
            reports[machine] = _report(db, machine, current, group)
    return reports, Sensor("ok" if is_current else "silent", max(report_times, default=None))
