from cefctl import options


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
    from cefctl import api

    result = api.optimize(site, data, start, end, events=events, cbp=not no_cbp, solver=solver)
    api.present(result, out, as_json=as_json)
