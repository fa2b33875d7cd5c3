"""A run's tables, for the report and the terminal alike."""

from collections.abc import Callable

import numpy as np

from cefctl.reports.page import Table, number
from controller.calendar import local_time
from controller.market.tariff import ALL_HOURS
from controller.plant.thermostat import ThermostatRules
from sim.backtest.result import Run
from sim.backtest.score import Score


def bill_table(run: Run) -> Table:
    references, real = run.references, run.references.as_run
    scores = {"This run": run.score, "No storage": references.no_storage, "Timer": references.timer}
    if not run.is_optimum:
        scores["Optimum"] = references.optimum
    if real:
        scores["As run"] = real

    def row(label: str, cell: Callable[[Score], str], *, metered: bool = False) -> list[str]:
        """For the plant as it was really run, only what the grid meter shows is known."""
        return [label, *(cell(s) if metered or s is not real else "n/a" for s in scores.values())]

    def share(score: Score) -> str:
        captured = run.references.share(score)
        return "n/a" if captured is None else f"{captured:.1%}"

    def unmet(network: str) -> list[str]:
        unit = run.scenario.site.units.stored(network)
        label = f"Unmet {network}, {unit.label}"
        return row(label, lambda s: number(unit.show(s.unmet_kwh[network])))

    currency = run.scenario.site.units.currency
    parts = [
        row(f"Electric energy, {currency}", lambda s: number(s.total("energy_usd")), metered=True),
        row(f"Demand charges, {currency}", lambda s: number(s.total("demand_usd")), metered=True),
        row(f"Gas, {currency}", lambda s: number(s.total("gas_usd"))),
        row(f"Upkeep, {currency}", lambda s: number(s.total("upkeep_usd"))),
        row(f"Carbon, {currency}", lambda s: number(s.total("carbon_usd"))),
        row(f"CBP payment, {currency}", lambda s: number(-s.cbp_usd)),
        row(f"Other programmes, {currency}", lambda s: number(-s.programs_usd), metered=True),
        row(f"Refilling the storage, {currency}", lambda s: number(s.refill_usd)),
    ]
    rows = [cells for cells in parts if set(cells[1:]) - {"0", "n/a"}]
    rows.append(row(f"Net bill, {currency}", lambda s: number(s.net_usd)))
    if not run.is_optimum:
        rows.append(row("Share of attainable saving", share))
    rows.append(row("Highest peak, kW", _peak, metered=True))
    rows += [unmet(n) for n in run.score.unmet_kwh if run.dispatch.conditions.loads[n].any()]
    if run.score.event_hours:
        rows.append(row("Worst event hour, of the bid", _worst))
    return Table(["", *scores], rows)


def _peak(score: Score) -> str:
    return number(max(bill.peaks_kw[ALL_HOURS] for bill in score.bills))


def _worst(score: Score) -> str:
    return "n/a" if score.worst_delivery is None else f"{score.worst_delivery:.0%}"


def month_table(run: Run) -> Table:
    """A charge that is zero in every month is left out."""
    charges: dict[str, Callable[[Score], float]] = {
        "Energy": lambda month: month.total("energy_usd"),
        "Demand": lambda month: month.total("demand_usd"),
        "Gas": lambda month: month.total("gas_usd"),
        "Upkeep": lambda month: month.total("upkeep_usd"),
        "Carbon": lambda month: month.total("carbon_usd"),
        "CBP": lambda month: -month.cbp_usd,
        "Other programmes": lambda month: -month.programs_usd,
    }
    months, currency = run.score.by_month, run.scenario.site.units.currency
    columns: dict[str, Callable[[Score], float]] = {
        "Peak, kW": lambda month: sum(bill.peaks_kw[ALL_HOURS] for bill in month.bills),
        **{f"{n}, {currency}": usd for n, usd in charges.items() if any(map(usd, months.values()))},
        f"Net, {currency}": lambda month: month.net_usd,
    }
    rows = [[name, *(number(read(m)) for read in columns.values())] for name, m in months.items()]
    if run.electricity["exported_kwh"] < 0.5:
        return Table(["Month", *columns], rows)
    for row in rows:
        own = run.electricity_by_month.get(row[0], {})
        row += [number(own.get(key, 0.0)) for key in ("exported_kwh", "export_usd")]
    return Table(["Month", *columns, "Exported, kWh", f"Exports earned, {currency}"], rows)


def electricity_table(run: Run) -> Table:
    plant, currency = run.scenario.site.plant, run.scenario.site.units.currency
    figures = [
        ("Imported, kWh", "imported_kwh", True),
        ("Exported, kWh", "exported_kwh", True),
        (f"Exports earned, {currency}", "export_usd", run.electricity["exported_kwh"] >= 0.5),
        ("Generated, kWh", "generated_kwh", plant.generators),
        ("Solar used, kWh", "solar_used_kwh", plant.solar),
        ("Solar curtailed, kWh", "solar_curtailed_kwh", plant.solar),
        ("Into batteries, kWh", "battery_charged_kwh", plant.batteries),
        ("Out of batteries, kWh", "battery_discharged_kwh", plant.batteries),
    ]
    rows = [[title, number(run.electricity[key])] for title, key, applies in figures if applies]
    return Table(["", "This run"], rows)


def event_table(run: Run) -> Table:
    """One row for each event day."""
    hours, raised = run.score.event_hours, run.references.raised_baseline_kw(run.score)
    starts = [local_time(hour.start, run.scenario.site.timezone) for hour in hours]
    figures = np.array([(h.baseline_kw, h.load_kw, h.delivered_kw, h.share) for h in hours])
    rows = []
    for day in sorted({start.date() for start in starts}):
        chosen = np.flatnonzero([start.date() == day for start in starts])
        baseline, load, delivered, share = figures[chosen].mean(axis=0)
        span = f"{starts[chosen[0]]:%H}:00 to {starts[chosen[-1]].hour + 1:02}:00"
        powers = map(number, (baseline, load, delivered, raised[chosen].mean()))
        worst = min(hours[row].ratio for row in chosen)
        rows.append([f"{day:%a %d %b %Y}, {span}", *powers, f"{worst:.0%}", f"{share:.0%}"])
    header = ["Event", "Baseline, kW", "Load, kW", "Delivered, kW", "By a raised baseline, kW"]
    return Table([*header, "Worst hour", "Paid"], rows)


def machine_table(run: Run) -> Table:
    rows, makes_ice = [], any(group.mode.charges for group in run.scenario.site.plant.groups)
    for use in run.machine_use:
        starts = number(use.starts), f"{use.starts_per_day:.2f}"
        hours = [number(use.run_hours), *[number(use.ice_hours)] * makes_ice]
        load = f"{use.mean_load:.0%}" if use.run_hours else "n/a"
        rows.append([use.name, *starts, *hours, load])
    header = ["Machine", "Starts", "Starts a day", "Hours run", *["Making ice"] * makes_ice]
    return Table([*header, "Mean load when running"], rows)


def learned_table(run: Run) -> Table:
    def cell(value: float | None, unit: str) -> str:
        return "n/a" if value is None else number(value, 0 if unit == "kW" else 3)

    rows = [
        [f"{r.figure}, {r.unit}", *(cell(v, r.unit) for v in (r.site_file, r.learned, r.true))]
        for r in run.comparisons
    ]
    return Table(["", "Site file", "Learned", "True"], rows)


def thermostat_table(run: Run) -> Table:
    site, timeline, rows = run.scenario.site, run.scenario.timeline, []
    network = ThermostatRules.network
    saved_kw = run.scenario.conditions.loads[network] - run.dispatch.conditions.loads[network]
    unit = site.units.stored(network)
    risks = {"cooling": "Unmet cooling", "event": "A missed event"}
    for day in run.thermostat_days:
        start, called = (local_time(time, site.timezone) for time in (day.start, day.called_at))
        kwh = saved_kw[timeline.between(day.start, day.end)].sum() * timeline.step_hours
        times = f"{start:%a %d %b %Y, %H:%M}", f"{called:%a %H:%M}"
        rows.append([*times, risks[day.reason], number(unit.show(kwh))])
    return Table(["From", "Called at", "To prevent", f"Cooling saved, {unit.label}"], rows)
