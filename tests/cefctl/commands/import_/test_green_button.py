import pandas as pd
import pytest

from adapters.files.meter import read_meter
from adapters.files.tables import read_table, table
from controller.errors import InputError

START = pd.Timestamp("2025-05-20 07:00Z")


def element(name, *children, **fields):
    inner = "".join(f"<e:{key}>{value}</e:{key}>" for key, value in fields.items())
    return f"<e:{name}>{inner}{''.join(children)}</e:{name}>\n"


def entry(content, own="", *related, title=""):
    links = [f'<link rel="self" href="{own}"/>'] * bool(own)
    links += [f'<link rel="related" href="{link}"/>' for link in related]
    return f"<entry>{''.join(links)}<title>{title}</title><content>{content}</content></entry>\n"


def block(values, seconds=3600, hour=0, head=""):
    first = int(START.timestamp()) + 3600 * hour
    periods = (
        element("timePeriod", duration=seconds, start=first + n * seconds)
        for n in range(len(values))
    )
    readings = (
        element("IntervalReading", p, value=v) for p, v in zip(periods, values, strict=True)
    )
    return element("IntervalBlock", head, *readings)


def channel(name, *blocks, meter="m/1", **form):
    """Its reading type comes last, where only the links can find it."""
    return (
        entry(element("MeterReading"), f"{meter}/r/{name}", f"type/{name}")
        + "".join(entry(one, f"{meter}/r/{name}/b/{n}") for n, one in enumerate(blocks))
        + entry(element("ReadingType", **{"uom": 72} | form), f"type/{name}")
    )


def feed(*entries):
    head = '<?xml version="1.0" encoding="UTF-8"?>\n<feed xmlns="urn:atom" xmlns:e="urn:espi">\n'
    return head + "".join(entries) + "</feed>\n"


SOLAR = feed(
    entry(element("UsagePoint"), "m/1", title="Café"),
    channel("1", block([900, 950]), block([1000], hour=2), flowDirection=1, powerOfTenMultiplier=3),
    channel("10", block([0, 50_000, 200_000]), flowDirection=19),
)


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "usage.xml").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return tmp_path / "usage.xml"

    return save


def test_the_suggested_mapping_gives_the_net_load(cefctl, imported, saved):
    maps = cefctl("import", saved(SOLAR), "--json").json["suggested_maps"]
    assert maps == ["grid=Delivered:kWh", "grid=-Received:kWh"]
    history, _ = imported(saved(SOLAR), *(f"--map={text}" for text in maps), zone="Asia/Tokyo")
    assert (history.index[0], list(history["grid_kw"])) == (START, [900, 900, 800])


@pytest.mark.parametrize(
    "content",
    [
        *(SOLAR.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        SOLAR.replace("UTF-8", "UTF-16").encode("utf-16"),
        SOLAR.replace("UTF-8", "UTF-16"),
        SOLAR.replace("\n", "\r\n"),
        SOLAR.replace("\n", "\r"),
        SOLAR.replace("\n", ""),
        "\n " + SOLAR,
        SOLAR.partition("\n")[2],
        SOLAR.replace("<e:", "<").replace("</e:", "</"),
    ],
    ids=range(12),
)
def test_it_reads_the_same_however_it_was_saved(saved, content):
    found = read_table(saved(content)).time_series(None)
    assert found.to_dict("list") == {"Delivered": [900, 950, 1000], "Received": [0, 50, 200]}


def test_each_reading_lasts_as_long_as_it_says(imported, saved):
    blocks = block([4000]), block([1000, 2000, 3000, 4000], 900, 1), block([6000], hour=7)
    history, _ = imported(saved(feed(channel("1", *blocks))), "--map=grid=Delivered")
    assert list(history["grid_kw"].fillna(0)) == [4, 10, 0, 0, 0, 0, 0, 6]


def test_meters_units_and_daily_totals_are_kept_apart(saved):
    content = feed(
        entry(element("UsagePoint"), "m/1", title="North"),
        entry(element("UsagePoint"), "m/2", title="South"),
        entry(element("UsagePoint", element("ServiceCategory", kind=1)), "m/3"),
        channel("a", block([1000, 1000])),
        channel("b", block([24_000], 86_400)),
        channel("c", block([3000, 3000]), uom=38),
        channel("d", block([2000, 2000]), meter="m/2"),
        channel("e", block([500, 500]), meter="m/3", uom=169, powerOfTenMultiplier=-2),
    )
    assert read_table(saved(content)).time_series(None).iloc[0].to_dict() == {
        "North Delivered": 1,
        "North Delivered daily": 24,
        "North Delivered kW": 3,
        "South Delivered": 2,
        "Gas Delivered": 5,
    }


def test_without_links_a_reading_type_applies_to_the_blocks_after_it(saved):
    ways = [entry(element("ReadingType", uom=72, flowDirection=way)) for way in (1, 19)]
    blocks = [entry(block([value, value])) for value in (5000, 1000)]
    found = read_table(saved(feed(ways[0], blocks[0], ways[1], blocks[1]))).time_series(None)
    assert found.iloc[0].to_dict() == {"Delivered": 5, "Received": 1}
    with pytest.raises(InputError, match="nothing says which of the file's reading types"):
        read_table(saved(feed(*ways, *blocks)))


def test_a_block_may_state_its_own_unit_and_a_meter_file_may_be_xml(saved):
    head = element("interval", unitOfMeasure="kWH", secondsPerInterval=1800)
    content = block([1.5, 2], 1800, head=head).replace("<e:duration>1800</e:duration>", "")
    readings, minutes = read_meter(saved(feed(entry(content))), "UTC", 30, None, None)
    assert (list(readings["grid"]), minutes) == ([3, 4], 30)


REFUSED = {
    "declares XML entities": SOLAR.replace("<feed", '<!DOCTYPE feed [<!ENTITY a "aa">]><feed'),
    "refers to another file": SOLAR.replace("<feed", '<!DOCTYPE feed SYSTEM "other.dtd"><feed'),
    "line 7: the XML is damaged or cut short": "\n".join(SOLAR.split("\n")[:7]),
    'line 8: the value "9 5" is not a number': SOLAR.replace(">900<", ">9 5<"),
    "no Green Button interval readings": feed(entry(element("UsagePoint"))),
    "nests deeper": feed("<a>" * 60),
}


@pytest.mark.parametrize("message", REFUSED)
def test_an_unsafe_or_broken_file_is_refused(cefctl, saved, message):
    outcome = cefctl("import", saved(REFUSED[message]))
    assert (outcome.code, message in outcome.err) == (2, True), outcome.err


def test_a_file_past_the_limit_is_not_parsed(saved, monkeypatch):
    monkeypatch.setattr(table, "MAX_XML_BYTES", 1_000_000)
    with pytest.raises(InputError, match="over the limit of 1 MB"):
        read_table(saved("<?xml never closed" + " " * 1_000_000))
