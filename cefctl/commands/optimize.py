import typer

from cefctl import options

app = typer.Typer()


@app.command()
def optimize(
    site: options.SiteFile,
    data: options.DataFile,
    start: options.StartDate,
    end: options.EndDate,
    out: options.OutFolder,
    events: options.EventsFile = None,
    no_cbp: options.NoCbp = False,
    solver: options.SolverOption = None,
    as_json: options.AsJson = False,
) -> None:
    """Find the best schedule with the whole future known."""
    from adapters.files.output import check_output_folder
    from adapters.site import load_site
    from cefctl.inputs import load_scenario
    from cefctl.reports.run.files import present_run
    from cefctl.reports.terminal import progress_bar
    from sim.backtest.runs import optimal_run

    tuned = load_site(site).site.with_control(solver=solver)
    scenario = load_scenario(tuned, data, start, end, events, cbp=not no_cbp)
    check_output_folder(out)
    with progress_bar("Optimizing") as on_progress:
        run = optimal_run(scenario)
        on_progress(1, 1)
    present_run(run, out, as_json=as_json)
