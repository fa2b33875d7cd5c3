import typer

from cefctl import options

app = typer.Typer()


@app.command()
def simulate(
    site: options.SiteFile,
    data: options.DataFile,
    start: options.StartDate,
    end: options.EndDate,
    out: options.OutFolder,
    events: options.EventsFile = None,
    no_cbp: options.NoCbp = False,
    policy: options.PolicyOption = None,
    forecast: options.ForecastOption = None,
    error: options.ErrorOption = None,
    buffer: options.BufferOption = None,
    weather: options.WeatherOption = "none",
    seed: options.SeedOption = 0,
    solver: options.SolverOption = None,
    as_json: options.AsJson = False,
) -> None:
    """Backtest the controller against a simulated plant."""
    from adapters.files.output import check_output_folder
    from adapters.site import load_site
    from cefctl.inputs import forecast_choice, load_scenario, require_weather
    from cefctl.reports.run.files import present_run
    from cefctl.reports.terminal import progress_bar
    from sim.backtest.runs import simulated_run

    tuned = load_site(site).site.with_control(policy=policy, buffer_sigmas=buffer, solver=solver)
    scenario = load_scenario(tuned, data, start, end, events, cbp=not no_cbp)
    choice = forecast_choice(forecast, error, seed, weather)
    require_weather(scenario, choice, data)
    check_output_folder(out)
    with progress_bar("Simulating") as on_progress:
        run = simulated_run(scenario, choice, on_progress)
    present_run(run, out, as_json=as_json)
