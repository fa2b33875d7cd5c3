"""A run's saving in words, for the report and the terminal alike."""

from controller.explain.words import listed, time_of_day
from controller.market.programs.cbp.program import Cbp
from sim.backtest.result import Run
from sim.backtest.savings import part_months

_PARTS = {
    "energy_usd": "electric energy",
    "gas_usd": "gas",
    "carbon_usd": "carbon",
    "demand_usd": "demand charges",
    "upkeep_usd": "upkeep",
    "cbp_usd": "the CBP payment",
    "programs_usd": "the other programmes",
    "refill_usd": "refilling the storage",
}
_MOST_CHARGES = 4


def _compared(saving_usd: float, run: Run) -> str:
    if abs(saving_usd) < 0.5:
        return "the same as"
    money = run.scenario.site.units.money(abs(saving_usd))
    return f"{money} {'less' if saving_usd > 0 else 'more'} than"


def _timer_text(run: Run) -> str:
    site, timer = run.scenario.site, run.references.timer
    text = f"It cost {_compared(timer.net_usd - run.score.net_usd, run)} a timer"
    if tanks := [f"the {tank.label}" for tank in site.plant.storage]:
        start, end = time_of_day(site.timer.start), time_of_day(site.timer.end)
        text += f" that draws {site.timer.depth:.0%} of {listed(tanks)} from {start} to {end}"
    unmet = [
        f"{site.units.stored(network).text(kwh)} of {network}"
        for network in site.plant.served
        if site.units.stored(network).show(kwh := timer.unmet_kwh[network]) >= 0.5
    ]
    lacks = ["makes no CBP bid"] if site.program(Cbp) else []
    lacks += [f"leaves {listed(unmet)} unmet"] if unmet else []
    return f"{text}. The timer {listed(lacks)}." if lacks else f"{text}."


def _no_storage_text(run: Run) -> str:
    site = run.scenario.site
    lacks = ["tanks"] * bool(site.plant.tanks) + ["battery"] * bool(site.plant.batteries)
    lacking = f"no {listed(lacks, ' or ') or 'storage'}"
    habits = [f"follows the load with {lacking}" if site.plant.groups else f"has {lacking}"]
    habits += ["runs its generators by a simple price rule"] * bool(site.plant.generators)
    habits += ["stays out of the CBP"] * bool(site.program(Cbp))
    return f"a {'plant' if site.plant.groups else 'site'} that {listed(habits)}"


def saving_lines(run: Run) -> list[str]:
    mine, references = run.score, run.references
    compared = _compared(references.no_storage.net_usd - mine.net_usd, run)
    lines = [f"This run cost {compared} {_no_storage_text(run)}.", _timer_text(run)]
    if (earned := run.electricity["export_usd"]) and run.electricity["exported_kwh"] >= 0.5:
        money = run.scenario.site.units.money(abs(earned))
        lines.append(
            f"It exported {run.electricity['exported_kwh']:,.0f} kWh, which "
            f"{'earned' if earned > 0 else 'cost'} {money}. Electric energy is net of that."
        )
    if real := references.as_run:
        compared = _compared(real.electricity_usd - mine.electricity_usd, run)
        real_plant = "the plant as it was really run; gas is not compared"
        lines.append(f"Its electric energy and demand cost {compared} those of {real_plant}.")
    if mine.total("demand_usd") and (months := list(part_months(run.scenario))):
        lines.append(f"That counts a whole month's demand charge for part of {listed(months)}.")
    return lines


def gap_lines(run: Run) -> list[str]:
    """Where the rest of the saving went, the largest part first."""
    gap, units = run.gap, run.scenario.site.units
    lines = [f"This run cost {_compared(-gap.total_usd, run)} the optimum."]
    for part, usd in sorted(gap.parts_usd.items(), key=lambda pair: -pair[1]):
        if abs(usd) >= 0.5:
            detail = _demand_detail(run) if part == "demand_usd" else ""
            verb = "lost" if usd > 0 else "gained"
            lines.append(f"It {verb} {units.money(abs(usd))} on {_PARTS[part]}{detail}.")
    return lines


def _demand_detail(run: Run) -> str:
    is_named = len(run.scenario.site.tariff.demand_charges) > 1
    found = [
        (usd, f"{month} ({name})" if is_named else month)
        for month, charges in run.gap.demand_usd.items()
        for name, usd in charges.items()
        if abs(usd) >= 0.5
    ]
    found.sort(key=lambda pair: -abs(pair[0]))
    if len(found) < 2:
        return "".join(f" in {place}" for _, place in found)
    total = run.gap.parts_usd["demand_usd"]
    sign = 1 if total > 0 else -1
    texts = [f"{sign * usd:,.0f} in {place}" for usd, place in found[:_MOST_CHARGES]]
    if rest := found[_MOST_CHARGES:]:
        texts.append(f"{sign * sum(usd for usd, _ in rest):,.0f} in the others")
    return f": {listed(texts)}"
