from typing import Annotated, Literal

import typer

from cefctl import options
from cefctl.options import BrokerUrl


def plant(
    site: options.SiteFile,
    data: options.DataFile,
    start: options.StartDate,
    end: options.EndDate,
    mqtt: BrokerUrl,
    out: options.OutFolder,
    events: options.EventsFile = None,
    true_site: options.TrueSiteFile = None,
    clock: Annotated[
        Literal["mqtt", "wall"], typer.Option(help="Tick in lock-step, or run in real time.")
    ] = "mqtt",
    weather: options.WeatherOption = "none",
    timeout: Annotated[
        int, typer.Option(min=1, metavar="SECONDS", help="How long to wait for setpoints.")
    ] = 60,
    as_json: options.AsJson = False,
) -> None:
    """Run a simulated plant at the other end of MQTT."""
    from adapters.mqtt import Topics, broker_at
    from adapters.site import load_site
    from cefctl.commands.plant.exchange import Exchange
    from cefctl.commands.plant.historian import Historian
    from cefctl.commands.plant.operation import Operation
    from cefctl.inputs import forecast_choice, load_scenario, require_weather
    from cefctl.reports.run.files import present_run
    from cefctl.reports.terminal import note, progress_bar
    from sim.plant import SimulatedPlant

    config = load_site(site)
    broker, topics = broker_at(mqtt, config.mqtt), Topics(config.mqtt.prefix)
    scenario = load_scenario(site, data, start, end, events, true_site=true_site)
    choice = forecast_choice("learned", weather=weather)
    require_weather(scenario, choice, data)
    simulated, exchange = SimulatedPlant(scenario), Exchange(broker, topics, timeout, note)
    with exchange.link, progress_bar("Operating") as on_progress:
        exchange.require_broker()
        operation = Operation(
            Historian(simulated, topics, choice.sees_weather, noisy_weather=choice.noisy_weather),
            exchange,
            lambda _: on_progress(simulated.steps_done, scenario.timeline.count),
        )
        (operation.in_lock_step if clock == "mqtt" else operation.by_wall_clock)()
    run = operation.result("The simulated plant, controlled over MQTT", choice.caveat)
    present_run(run, out, as_json=as_json)
