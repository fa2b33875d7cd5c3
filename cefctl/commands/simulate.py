from typing import Annotated

from typer import Option

from cefctl import options


def simulate(
    site: options.SiteFile,
    data: options.DataFile,
    start: options.StartDate,
    end: options.EndDate,
    out: options.OutFolder,
    events: options.EventsFile = None,
    no_cbp: options.NoCbp = False,
    true_site: options.TrueSiteFile = None,
    policy: options.PolicyOption = None,
    forecast: options.ForecastOption = None,
    error: options.ErrorOption = None,
    buffer: options.BufferOption = None,
    weather: options.WeatherOption = "none",
    seed: options.SeedOption = 0,
    solver: options.SolverOption = None,
    explain_days: Annotated[
        int, Option(metavar="DAYS", min=0, help="Explain the advice of this many final days.")
    ] = 14,
    as_json: options.AsJson = False,
) -> None:
    """Backtest the controller against a simulated plant."""
    from cefctl import api
    from cefctl.reports.terminal import progress_bar

    with progress_bar("Simulating") as on_progress:
        result = api.simulate(
            site,
            data,
            start,
            end,
            events=events,
            cbp=not no_cbp,
            true_site=true_site,
            policy=policy,
            forecast=forecast,
            error=error,
            buffer=buffer,
            weather=weather,
            seed=seed,
            solver=solver,
            explain_days=explain_days,
            on_progress=on_progress,
        )
    api.present(result, out, as_json=as_json)
