"""The default policy: the plain costs, margins that are priced by the forecast's error, a soft end
level, and the programmes' expected payments. docs/engineer/policy.md gives the reasoning."""

from dataclasses import replace

from controller.forecast import Forecast
from controller.market.programs.planning import Errors
from controller.model.problem import Problem
from controller.policy.base_problem import PlanningContext, base_problem, loads_first, with_programs
from controller.policy.battery_risk import battery_values, with_likely_peaks
from controller.policy.capacity_risk import storage_values
from controller.policy.grid_cases import GridCases
from controller.policy.headroom import buffer_kw, grid_sigma_kw, with_headroom
from controller.policy.month_peaks import with_peaks_for_the_month
from controller.policy.reserves import RESERVE_SIGMAS, hedge, with_reserve, with_soft_end


def default_problem(context: PlanningContext, forecast: Forecast) -> Problem:
    site, buffer = context.site, buffer_kw(context, forecast)
    problem = with_headroom(base_problem(context), context.state, buffer, forecast)
    values = {}
    if site.plant.batteries and site.tariff.has_demand_charge:
        cases = GridCases(problem, context.state, forecast)
        problem = with_likely_peaks(problem, cases)
        values = battery_values(with_peaks_for_the_month(problem), cases)
    sigmas = {network: forecast.loads[network].sigma for network in site.plant.networks}
    margins = {network: RESERVE_SIGMAS * sigma[0] for network, sigma in sigmas.items()}
    errors = Errors(forecast.loads["electric"].sigma, sigmas, margins, buffer)
    problem = with_programs(problem, context.view("default", errors))
    storage, grid_sigma = {}, grid_sigma_kw(context.state, forecast)
    for tank in site.plant.storage:
        if tank.is_battery or tank != site.plant.tank(tank.network):
            storage[tank.name] = with_soft_end(problem, tank)
            continue
        band = forecast.loads[tank.network]
        storage[tank.name] = terms = with_reserve(problem, tank, band)
        if tank.network in site.plant.without_backup:
            storage[tank.name] = replace(
                terms,
                values=storage_values(problem, tank, forecast),
                hedge=hedge(problem, tank, terms.reserve_kwh, band, grid_sigma),
            )
    for name, value in values.items():
        storage[name] = replace(storage[name], values=(value,))
    return with_peaks_for_the_month(loads_first(replace(problem, storage=storage)))
