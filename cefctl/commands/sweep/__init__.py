from typing import Annotated

from typer import Option

from cefctl import options
from cefctl.options import Jobs, Scheduler


def _listed(name: str, about: str) -> object:
    return Option(name, metavar="LIST", help=f"{about} [default: the site's]")


def sweep(
    site: options.SiteFile,
    data: options.DataFile,
    start: options.StartDate,
    end: options.EndDate,
    out: options.OutFolder,
    events: options.EventsFile = None,
    no_cbp: options.NoCbp = False,
    true_site: options.TrueSiteFile = None,
    error: Annotated[str, Option(metavar="LIST", help="Sizes of martingale error.")] = "0.25",
    loads: Annotated[
        str,
        Option(metavar="LIST", help="Given errors: all, cooling, heating, steam, electric, solar."),
    ] = "all",
    policy: Annotated[str | None, _listed("--policy", "Of default, paper and timer.")] = None,
    buffer: Annotated[str | None, _listed("--buffer", "Electric buffers in sigmas.")] = None,
    horizon: Annotated[str | None, _listed("--horizon", "Horizons in hours.")] = None,
    bid: Annotated[str | None, _listed("--bid", "Nominations, like 3MW,5MW.")] = None,
    trials: Annotated[int, Option(min=1, help="Backtests of each setting.")] = 10,
    seed: Annotated[int, Option(min=0, help="The first trial's seed; the others count up.")] = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: options.AsJson = False,
) -> None:
    """Backtest many settings under random forecast errors.

    Every combination of the lists (values with commas between) is run. Repeat the command to
    resume it.
    """
    from cefctl.commands.sweep.run import GridOptions, parse_grid, present_sweep, sweep_into
    from cefctl.inputs import load_scenario

    scenario = load_scenario(site, data, start, end, events, cbp=not no_cbp, true_site=true_site)
    typed = GridOptions(error, loads, policy, buffer, horizon, bid, trials, seed)
    grid = parse_grid(typed, scenario.site.control)
    present_sweep(sweep_into(out, scenario, grid, jobs, scheduler), out, as_json=as_json)
