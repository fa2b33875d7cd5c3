"""What each kind of change does, and when it is refused."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

from adapters.store.changes import OPEN_ENDED
from cefctl.daemon.operator.change_context import ChangeContext, Effect
from cefctl.daemon.operator.undo import rewind_to, undo
from controller.calendar import DAY, interval_start, local_time, month_at
from controller.errors import InputError
from controller.market.programs.events import Event
from controller.market.programs.interface import Program
from controller.market.tariff import ALL_HOURS
from controller.market.tariff.peaks import PeakCorrection
from controller.plant.availability import Override
from controller.site import Site

_EVENT_RANGE = 366 * DAY
_SUSPECT_PEAK_DEVIATION = 0.25
# With no peak on record, the only reference is the planned load, so the tolerance is wider.
_SUSPECT_LOAD_FACTOR = 2.0


def machine_names(site: Site) -> list[str]:
    return [name for group in site.plant.groups for name in group.machines]


def called_programs(site: Site) -> dict[str, Program]:
    """The site's programmes that have events, by name."""
    return {program.name: program for program in site.programs if program.event_label}


def event_name(site: Site, event: Event) -> str:
    """The event's display name, such as "CBP event"."""
    program = called_programs(site).get(event.program)
    label = program.event_label if program else f'Event of "{event.program}"'
    return label[0].upper() + label[1:]


def _override(at: ChangeContext, kind: Literal["out_of_service", "forced_on"]) -> Effect:
    machine = at.request.choice("machine", machine_names(at.site))
    start, end = at.request.time("start", at.now), at.request.time("end", OPEN_ENDED)
    if end <= max(start, at.now):
        raise InputError(f"The end must be after {at.clock(max(start, at.now))}.")
    kept = {key: old for key, old in at.standing.overrides.items() if old.end > at.now}
    for old in kept.values():
        overlaps = old.machine == machine and old.start < end and start < old.end
        if overlaps and (old.state, kind) == ("out_of_service", "forced_on"):
            raise InputError(
                f"{machine} is out of service {at.span(old.start, old.end)}. Release it first."
            )
    kept[at.standing.last_change] = Override(machine, kind, start, end)
    what = f"{machine} {kind.replace('_', ' ')} {at.span(start, end)}"
    return Effect(replace(at.standing, overrides=kept), what)


def _release(at: ChangeContext) -> Effect:
    live = {key: old for key, old in at.standing.overrides.items() if old.end > at.now}
    # A machine that has left the site file can still be released.
    names = dict.fromkeys([*machine_names(at.site), *(old.machine for old in live.values())])
    machine = at.request.choice("machine", names)
    ended = [key for key, old in live.items() if old.machine == machine]
    if "override" in at.request.fields:
        ended = [key for key in ended if key == at.request.amount("override")]
    if not ended:
        raise InputError(f"{machine} has no such override. It may have ended or been released.")
    states = " or ".join(sorted({live[key].state.replace("_", " ") for key in ended}))
    kept = {key: old for key, old in live.items() if key not in ended}
    standing = replace(at.standing, overrides=kept)
    # A machine released promptly must not be held by a start or stop that it never made.
    if made := next((entry for entry in at.undoable if entry.change in ended), None):
        rewind = rewind_to(at, made, None if made is at.undoable[-1] else machine)
        standing = replace(standing, rewind=rewind or standing.rewind)
    return Effect(standing, f"{machine} released from being {states}")


def _event(at: ChangeContext) -> Effect:
    request, programs, zone = at.request, called_programs(at.site), at.site.timezone
    if not programs:
        raise InputError("This site is not in the CBP. Add a [cbp] section to its site file.")
    program = programs[request.choice("program", programs, next(iter(programs)))]
    start, end = request.time("start"), request.time("end")
    if not 0 < end - start <= DAY:
        raise InputError("An event must end after it starts, and within a day.")
    if abs(start - at.now) > _EVENT_RANGE:
        raise InputError(f"{at.clock(start)} is over a year from now. Check the date.")
    name = request.text("event") if "event" in request.fields else None
    others = [old for old in at.events.values() if old.id != name]
    clashes = (old for old in program.own(others) if old.start < end and start < old.end)
    if clash := next(clashes, None):
        raise InputError(
            f'The event "{clash.id}" already runs {at.span(clash.start, clash.end)}. '
            "Cancel it first."
        )
    event = Event(name or f"manual-{at.standing.last_change}", start, end, program.name)
    day = local_time(start, zone).date()
    found = program.breaches([*others, event], zone)
    warnings = [f"The event {breach.reason}." for breach in found if breach.day == day]
    if idle := program.idle_in(month_at(start, zone)):
        warnings.append(f"{idle}, so the plan sheds nothing.")
    confirmations = ["The event is over, so it changes only baselines and the payment."] * (
        end <= at.now
    )
    if (old := at.events.get(event.id)) and old.start <= at.now and old != event:
        confirmations.append(f"It replaces one that has begun, {at.span(old.start, old.end)}.")
    what = f"{event_name(at.site, event)} {at.span(start, end)}"
    return Effect(at.standing, what, tuple(warnings), tuple(confirmations), {event.id: event})


def _cancel_event(at: ChangeContext) -> Effect:
    name = at.request.text("event")
    event = next((old for old in at.events.values() if " ".join(old.id.split()) == name), None)
    if event is None:
        raise InputError(f'There is no event "{name}". It may have been cancelled already.')
    recent = (old for old in at.standing.cancelled if old.end > at.now - _EVENT_RANGE)
    what = f"{event_name(at.site, event)} {at.span(event.start, event.end)} cancelled"
    warning = (
        f"The event {'is over' if event.end <= at.now else 'has begun'}. Cancelling it changes the "
        "expected payment and later baselines, so do it only if the utility never called it."
    )
    standing = replace(at.standing, cancelled=(*recent, event))
    return Effect(standing, what, (), (warning,) * (event.start <= at.now), {event.id: None})


def _other_peaks(at: ChangeContext) -> tuple[str, dict[int, PeakCorrection]]:
    """The requested demand charge, and all corrections except this month's for that charge."""
    names = [charge.name for charge in at.site.tariff.demand_charges]
    charge = at.request.choice("charge", names, ALL_HOURS)
    return charge, {
        key: old
        for key, old in at.standing.peaks.items()
        if old.charge != charge or old.until < at.peak_start(charge, at.now)
    }


def _peak_name(charge: str) -> str:
    return "Peak to date" if charge == ALL_HOURS else f"Peak to date ({charge})"


def _peak_confirmations(at: ChangeContext, charge: str, kw: float) -> tuple[str, ...]:
    record, planned = (at.advice.peak_to_date_kw, at.advice.grid_kw) if at.advice else (0, None)
    if charge == ALL_HOURS and record and abs(kw / record - 1) > _SUSPECT_PEAK_DEVIATION:
        return (f"That is far from the {record:,.0f} kW on record. Check its unit.",)
    usual = max(record, planned or 0)
    if usual > 0 and not 1 / _SUSPECT_LOAD_FACTOR <= kw / usual <= _SUSPECT_LOAD_FACTOR:
        return (f"That is far from the site's load of about {usual:,.0f} kW. Check its unit.",)
    return ()


def _peak(at: ChangeContext) -> Effect:
    site, (charge, peaks), kw = at.site, _other_peaks(at), at.request.amount("peak_kw")
    until = at.request.time("until", at.now)
    if not at.peak_start(charge, at.now) <= until <= at.now:
        raise InputError(f"The peak's time must lie in this month, up to {at.clock(at.now)}.")
    until = interval_start(until, site.control.step_minutes, site.timezone)
    peaks[at.standing.last_change] = PeakCorrection(until, kw, charge)
    what = f"{_peak_name(charge)} corrected to {kw:,.0f} kW as of {at.clock(until)}"
    return Effect(
        replace(at.standing, peaks=peaks), what, confirmations=_peak_confirmations(at, charge, kw)
    )


def _clear_peak(at: ChangeContext) -> Effect:
    charge, peaks = _other_peaks(at)
    if len(peaks) == len(at.standing.peaks):
        raise InputError("No operator has corrected that peak this month.")
    return Effect(replace(at.standing, peaks=peaks), f"{_peak_name(charge)} no longer corrected")


def _mode(at: ChangeContext) -> Effect:
    mode = at.request.choice("mode", ("advisory", "auto"))
    return Effect(replace(at.standing, mode=mode), f"Mode set to {mode}")


ACTIONS: dict[str, Callable[[ChangeContext], Effect]] = {
    "out_of_service": lambda at: _override(at, "out_of_service"),
    "forced_on": lambda at: _override(at, "forced_on"),
    "release": _release,
    "event": _event,
    "cancel_event": _cancel_event,
    "peak": _peak,
    "clear_peak": _clear_peak,
    "mode": _mode,
    "undo": undo,
}
