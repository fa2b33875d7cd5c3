"""The past day and the plan's horizon, on one timeline."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from cefctl.daemon.console.now import storage_kind
from cefctl.daemon.console.tracking import AdviceByTime, measured, pairs, past_day
from cefctl.daemon.step.snapshot import Snapshot
from controller.calendar import Array, Timeline, interval_start, local_time
from controller.market.programs.baseline import measure
from controller.market.programs.cbp.program import Cbp
from controller.market.programs.events import event_days, event_hours
from controller.plant.equipment import Plant
from controller.plant.machines import Group
from controller.plant.networks import THERMAL
from controller.studies.consequences import record_with_plan
from controller.units import Unit

Columns = Iterator[tuple[str, Unit, Array]]


def _timeline(step: Snapshot) -> Timeline:
    day = past_day(step)
    return step.site.timeline(day.start, step.site.horizon(day.end).end)


def _totals(plant: Plant) -> dict[str, list[Group]]:
    """The groups whose outputs are charted as a sum."""
    ice_makers = [group for group in plant.groups if group.mode.charges]
    found = {"generation": plant.generators, "ice_making": ice_makers}
    return {name: groups for name, groups in found.items() if groups}


def _past(step: Snapshot, advised: AdviceByTime) -> Columns:
    site = step.site
    for point in ("grid", *site.reported_loads, *site.plant.initial_levels):
        yield f"{point}_measured", site.units.of(point), measured(step, point, past_day(step))
    if site.plant.generators:
        yield "generation_measured", site.units.grid, measured(step, "generation", past_day(step))
    prices = site.tariff.energy_prices(past_day(step), measured(step, "price", past_day(step)))
    yield "price_measured", site.units.price, prices
    for name, pair in pairs(step, advised, past_day(step)).items():
        yield f"{name}_commanded", pair.unit, pair.commanded
        yield f"{name}_measured", pair.unit, pair.actual
    log, day = step.decision.memory.commands, past_day(step)
    for name, groups in _totals(site.plant).items():
        made = [log.over(f"output {group.name}", day) for group in groups]
        yield f"{name}_commanded", site.units.of(groups[0].network), np.sum(made, axis=0)


def _ahead(step: Snapshot) -> Columns:
    plant, units = step.site.plant, step.site.units
    forecast, plan = step.decision.forecast, step.decision.plan
    for load, band in forecast.loads.items() if forecast else ():
        for name, values in (("forecast", band.mean), ("low", band.low), ("high", band.high)):
            yield f"{load}_{name}", units.of(load), values
    if plan is None:
        return
    yield "grid_planned", units.grid, plan.grid_kw
    yield "price_forecast", units.price, plan.conditions.price
    for name, groups in _totals(plant).items():
        made = [plan.output_kw[group.name] for group in groups]
        yield f"{name}_planned", units.of(groups[0].network), np.sum(made, axis=0)
    if plant.solar:
        yield "solar_used_planned", units.grid, plan.solar_used_kw
    if step.site.tariff.export_price is not None:
        yield "export_price_forecast", units.price, plan.conditions.sale_price
    for network in plant.served:
        yield f"{network}_made_planned", units.of(network), plant.made_kw(network, plan.output_kw)
    for tank in plant.storage:
        name, unit = tank.name, units.of(tank.name)
        yield f"{name}_planned", unit, plan.level_kwh[name]
        yield f"{name}_discharge_planned", units.of(tank.network), plan.discharge_kw[name]
        yield f"{name}_reserve", unit, tank.min_kwh + plan.reserve_kwh[name]


def _baseline(step: Snapshot, timeline: Timeline) -> Array:
    """The CBP baseline, before day-of adjustment, in hours when an event is or could be called."""
    program, state, zone = step.site.program(Cbp), step.decision.state, timeline.zone
    values = np.full(timeline.count, np.nan)
    if program is None or state is None:
        return values
    starts = np.array([interval_start(time, 60, zone) for time in timeline.instants.tolist()])
    called, shown = event_hours(program.own(state.events), zone), []
    for hour in np.unique(starts).tolist():
        clock = local_time(hour, zone)
        open_hours = range(*program.in_month(clock.month).hours)
        is_open = program.may_call(clock.date()) and clock.hour in open_hours
        if (is_open or hour in called) and program.nomination(f"{clock:%Y-%m}"):
            shown.append(hour)
    # On an event day, the event's own hours determine which past days count as the highest.
    days, rule = event_days(state.events, zone), replace(program.baseline, is_adjusted=False)
    record = record_with_plan(state.record, step.decision.plan)
    for hours in (shown, [hour for hour in shown if hour in called]):
        for result in measure(rule, record, hours, days):
            values[starts == result.start] = result.baseline_kw
    return values


def series_view(step: Snapshot, advised: AdviceByTime) -> dict[str, Any]:
    site, timeline, first = step.site, _timeline(step), past_day(step).count
    spans = {(event.start, event.end) for event in step.observed.seen.events}
    spans |= {(call.start, call.end) for call in step.decision.advice.calls}
    series = {}
    for offset, columns in ((0, _past(step, advised)), (first, _ahead(step))):
        for name, unit, values in columns:
            padded = np.full(timeline.count, np.nan)
            padded[offset : offset + len(values)] = unit.show(values)
            series[f"{name}_{unit.suffix}"] = padded.round(5 if unit is site.units.price else 1) + 0
    text, tanks = site.time_text, site.plant.storage
    shown = sorted((a, b) for a, b in spans if b > timeline.start and a < timeline.end)
    return {
        "time": step.payload["time"],
        "end": text(timeline.end),
        "step_minutes": timeline.step_minutes,
        "times": [text(time) for time in timeline.instants.tolist()],
        "series": series | {"baseline_kw": _baseline(step, timeline).round(1)},
        "peak_to_date_kw": step.decision.advice.peak_to_date_kw,
        "peak_until": text(site.tariff.cycles.at(past_day(step).end, site.timezone).end),
        "networks": [{"name": n, "tank": "".join(THERMAL[n].tanks[:1])} for n in site.plant.served],
        "storage": [
            {"name": tank.name, "network": tank.network, "kind": storage_kind(site.plant, tank)}
            for tank in tanks
        ],
        "capacities": {t.name: site.units.of(t.name).show(t.capacity_kwh) for t in tanks},
        "events": [{"start": text(start), "end": text(end)} for start, end in shown],
    }


def machines_view(step: Snapshot, advised: AdviceByTime) -> dict[str, Any]:
    """Each machine's run periods: as commanded so far, and as planned after this interval. The
    plan does not say which machines will make ice, so only commands have a mode."""
    site, advice = step.site, step.decision.advice
    commands = sorted({**advised, advice.time: advice}.items())
    past = ((m, time, old.valid_until) for time, old in commands for m in old.machines)
    ahead = (
        (replace(machine, mode=""), max(start, advice.valid_until), end)
        for machine, start, end in advice.spells()
        if end > advice.valid_until
    )
    spells: dict[str, list[list[Any]]] = {machine.name: [] for machine in advice.machines}
    for machine, start, end in (*past, *ahead):
        own = spells.get(machine.name, [])
        if own and (own[-1][0], *own[-1][2:]) == (machine.state, start, machine.mode):
            own[-1][2] = end
        elif machine.state != "off":
            own.append([machine.state, start, end, machine.mode])
    text, machines = site.time_text, []
    for name, own in spells.items():
        shown = [
            {"state": state, "start": text(start), "end": text(end)}
            | ({"mode": mode} if mode else {})
            for state, start, end, mode in own
        ]
        machines.append({"name": name, "spells": shown})
    return {"machines": machines}
