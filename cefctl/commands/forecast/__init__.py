from cefctl import options


def forecast(
    site: options.SiteFile,
    data: options.DataFile,
    start: options.StartDate,
    end: options.EndDate,
    out: options.OutFolder,
    weather: options.WeatherOption = "none",
    as_json: options.AsJson = False,
) -> None:
    """Backtest the learned load and solar forecasts against naive ones."""
    from cefctl.commands.forecast.run import run_forecast_backtest

    run_forecast_backtest(site, data, start, end, out, weather, as_json=as_json)
