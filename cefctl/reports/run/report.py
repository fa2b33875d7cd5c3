from cefctl.reports.page import Section, render_page
from cefctl.reports.programs import outcome_table
from cefctl.reports.run.figure import run_figure
from cefctl.reports.run.machines import machine_figure
from cefctl.reports.run.savings import gap_lines, saving_lines
from cefctl.reports.run.tables import (
    bill_table,
    electricity_table,
    event_table,
    learned_table,
    machine_table,
    month_table,
    thermostat_table,
)
from cefctl.reports.schematic import plant_schematic
from controller.calendar import local_time
from sim.backtest.learned_plant import COMPARED_DAYS
from sim.backtest.result import Run


def _bill_sections(run: Run) -> list[Section]:
    plant, lines = run.scenario.site.plant, saving_lines(run)
    upkeep = ["the generators' running and start costs"] * bool(plant.generators)
    upkeep += ["battery wear"] * bool(plant.batteries)
    if run.score.total("upkeep_usd"):
        lines.append(f"Upkeep is {', and '.join(upkeep)}.")
    bill = Section("The bill", " ".join(lines), bill_table(run))
    if run.is_optimum:
        return [bill]
    optimum = "The optimum is the best schedule with every load, price and event known in advance."
    text = " ".join([optimum, *gap_lines(run)])
    return [bill, Section("Where the rest of the saving went", text)]


def _event_section(run: Run) -> Section:
    delivered = sum(hour.delivered_kw for hour in run.score.event_hours)
    raised = run.references.raised_baseline_kw(run.score).sum()
    text = "Means over each event's hours."
    if delivered > 0:
        text += (
            f" {max(raised, 0) / delivered:.0%} of the delivery came from a baseline higher than "
            "that of the best schedule outside the CBP; the rest from a lower load in the event."
        )
    return Section("CBP events", text, event_table(run))


def _plant_sections(run: Run) -> list[Section]:
    sections = []
    if run.comparisons:
        text = (
            "The plant differed from its site file. Power is for what the machines made in the "
            f"run's last {COMPARED_DAYS} days, with their pumps and fans. “Learned” is the "
            "controller's last estimate, which rests on the sensors alone."
        )
        sections.append(Section("What the controller learned", text, learned_table(run)))
    if run.thermostat_days:
        text = "The controller asked the campus to raise its thermostats by 2 °F until midnight."
        sections.append(Section("Thermostat days", text, thermostat_table(run)))
    if run.schedule and run.machine_use:
        text = "The commands for each machine. A blank strip is a machine that is off."
        figure = machine_figure(run, run.schedule)
        sections.append(Section("Machines", text, machine_table(run), figure))
    return sections


def _time_section(run: Run) -> Section:
    plant = run.scenario.site.plant
    has_sinks = any(g.heat_sources or g.mode.charges or g.mode.rejects for g in plant.groups)
    text = ""
    if any(not tank.is_commanded for tank in plant.tanks):
        text += "Where the machines make more than the load a tank fills; where less, it empties. "
    if has_sinks or plant.most_generated_kw:
        text += "Supplies are stacked above zero, and uses other than the load below it. "
    if run.score.event_hours:
        text += "CBP events are shaded. "
    text += "Drag across a panel to zoom, and choose “all” for the whole run."
    return Section("Over time", text, figure=run_figure(run))


def run_report(run: Run) -> str:
    site = run.scenario.site
    first = local_time(run.scenario.start, site.timezone)
    last = local_time(run.scenario.end - 1, site.timezone)
    outcomes = outcome_table(run.score.settlements, site.timezone, site.units.currency)
    electricity = Section("Electricity", table=electricity_table(run))
    sections = [
        *_bill_sections(run),
        Section(
            "The plant",
            "Mean flows over the run. Lines join only at a dot, and a dashed line carried nothing.",
            schematic=plant_schematic(run.scenario.true_plant.plant, site.units, run.dispatch),
        ),
        *([electricity] if site.plant.most_generated_kw else []),
        _time_section(run),
        *([_event_section(run)] if run.score.event_hours else []),
        *([Section("Programmes", table=outcomes)] if outcomes.rows else []),
        *_plant_sections(run),
        Section("By month", "As billed, with nothing for refilling storage.", month_table(run)),
    ]
    subtitle = f"{run.title}, {first:%d %b %Y} to {last:%d %b %Y}. Times are {site.timezone}."
    return render_page(site.name, sections, subtitle=subtitle, notes=run.notes)
