from contextlib import closing

import numpy as np
import pytest

from adapters.store import Store, changes, intervals, state
from controller.calendar import Timeline, month_span
from controller.market.tariff.peaks import PeakCorrection
from tests.support.planning import ZONE, event, refusal, write_events, write_site

SUMMER = Timeline(month_span("2025-06", ZONE)[0], 61 * 24, 60, ZONE)
BID = 'nomination = { "2025-07" = "1000 kW" }\n'


def record(store, point, value, span=None, *, revision=1, trusted=True):
    chosen = SUMMER.between(*((span.start, span.end) if span else (SUMMER.start, SUMMER.end)))
    series = intervals.Series(np.full(SUMMER.count, value), np.full(SUMMER.count, trusted))
    store.run(lambda db: intervals.append(db, point, SUMMER, series, chosen, revision))


@pytest.fixture
def store(tmp_path):
    """Open and locked throughout, as a running daemon holds it."""
    with closing(Store(tmp_path / "state")) as opened:
        called = event("2025-07-15")
        record(opened, "grid", 10_000.0)
        record(opened, "price", 0.1)
        record(opened, "grid", 9100.0, called, revision=2)
        opened.run(lambda db: state.put_event(db, called))
        yield opened


@pytest.fixture
def settle(cefctl, tmp_path):
    def run(*options, more=""):
        files = ["--site", write_site(tmp_path, cbp=BID + more), "--state", tmp_path / "state"]
        return cefctl("settle", *files, "--month", "2025-07", "--json", *options)

    return run


def test_the_latest_readings_and_the_stores_own_events(store, settle, tmp_path):
    found = settle().json
    assert (found["cbp_usd"], found["energy_usd"], found["notes"]) == (18_000, 743_640, [])
    other = write_events(tmp_path, ("2025-07-14", 14, 15))
    assert settle("--events", other).json["cbp_usd"] == -12_000


def test_it_neither_waits_for_a_write_nor_sees_half_of_one(store, settle):
    def cancel_while_settling(db):
        state.cancel_event(db, event("2025-07-15").id)
        return settle().json["cbp_usd"]

    assert store.run(cancel_while_settling) == 18_000
    assert (settle().json["cbp_usd"], store.trouble) == (20_000, "")


def test_the_peak_is_the_meters_own_and_can_be_corrected(store, settle):
    record(store, "grid_peak", 12_000.0, event("2025-07-08"))
    record(store, "grid_peak", 10_500.0, event("2025-07-22"))
    record(store, "grid", 90_000.0, event("2025-07-23"), revision=2, trusted=False)
    assert settle().json["demand_usd"] == 2 * 12_000
    known = '[[daemon.known_peaks]]\nuntil = 2025-07-10T00:00:00\npeak = "{} kW"'
    assert settle(more=known.format(11_000)).json["peak_kw"] == {"2025-07": 11_000}
    found = settle(more=known.format(10_200)).json
    assert found["peak_kw"] == {"2025-07": 10_500}
    assert any("corrected to 10,200 kW" in note for note in found["notes"])


def test_a_peak_that_an_operator_corrected_counts(store, settle):
    standing = changes.OperatorSettings(
        peaks={1: PeakCorrection(event("2025-07-10").start, 11_500.0)}
    )
    store.run(lambda db: state.put(db, "standing", standing))
    assert settle().json["peak_kw"] == {"2025-07": 11_500}


def test_a_store_that_is_missing_or_empty(settle, tmp_path):
    assert "does not exist" in refusal(settle())
    assert not (tmp_path / "state").exists()
    Store(tmp_path / "state").close()
    assert "no grid readings" in refusal(settle())
