"""Which topics carry which series."""

from collections import defaultdict

from adapters.files.quantities import conversion
from adapters.mqtt.telemetry.machines import tag_sources
from adapters.mqtt.telemetry.samples import Source, counter_series, forecast_series
from adapters.mqtt.topics import Topics
from adapters.site import SiteConfig
from adapters.site.telemetry import PERCENT, PointSection
from controller.plant.points import PUBLISHED, point_of, points_of
from controller.site import Site


def tank_capacity(site: Site, point: str) -> float:
    """Zero for a point that is not one of the site's tanks or batteries."""
    return sum(tank.capacity_kwh for tank in site.plant.storage if tank.name == point)


def _source(site: Site, point: str, series: str, form: PointSection) -> Source:
    if form.unit is None:
        scale, offset = site.units.of(point).size, site.units.of(point).zero
    elif form.unit in PERCENT:
        scale, offset = tank_capacity(site, point) / 100, 0.0
    else:
        target = "kWh" if form.counter else point_of(point).unit
        scale, offset = conversion(form.unit, target, site.units, point)
    return Source(point, series, form, scale, offset, site.timezone)


def sources_by_topic(config: SiteConfig) -> dict[str, list[Source]]:
    """A point that is mapped to another topic keeps its standard one too, in the standard form."""
    site, topics = config.site, Topics(config.mqtt.prefix)
    sources: dict[str, list[Source]] = defaultdict(list)
    for point in points_of(site.plant):
        form, standard = config.telemetry.of(point), topics.telemetry(point)
        series = counter_series(point) if form.counter else point
        sources[form.topic or standard].append(_source(site, point, series, form))
        if form.topic not in (None, standard):
            sources[standard].append(_source(site, point, point, PointSection()))
    for point in PUBLISHED:
        source = _source(site, point, forecast_series(point), PointSection())
        sources[topics.forecast(point)].append(source)
    for topic, tag in tag_sources(config):
        sources[topic].append(tag)
    return dict(sources)


def subscriptions(config: SiteConfig) -> list[str]:
    """Uses wildcards, so that a misspelt point is received and reported."""
    topics = Topics(config.mqtt.prefix)
    standard = topics.telemetry(""), topics.forecast("")
    mapped = [topic for topic in sources_by_topic(config) if not topic.startswith(standard)]
    wanted = [*(f"{stem}#" for stem in standard), topics.event, topics.machines, *mapped]
    return list(dict.fromkeys(wanted))
