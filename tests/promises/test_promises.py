"""The two promises, against every release in released/. Never edit those files."""

import json
import re
import shutil
import sqlite3
import zlib
from contextlib import closing
from pathlib import Path

import pytest

from tests.promises import interface
from tests.support.mosquitto import MOSQUITTO

pytestmark = pytest.mark.slow

RELEASES = sorted((Path(__file__).parent / "released").iterdir())
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
needs_a_broker = pytest.mark.skipif(MOSQUITTO is None, reason="Mosquitto is not installed")


def released(release, name):
    return json.loads((release / f"{name}.json").read_text())


def within(old, new):
    """`new`, less the keys that were added since."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: within(old[key], new[key]) for key in old if key in new}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [within(*pair) for pair in zip(old, new, strict=True)]
    return new


@pytest.fixture
def folder(tmp_path):
    interface.write_campus(tmp_path)
    return tmp_path


@pytest.fixture
def state(folder, release):
    (folder / "state").mkdir()
    shutil.copy(release / "cefctl.db", folder / "state")
    return folder / "state"


def assert_kept(part, present):
    for release in RELEASES:
        assert sorted(set(released(release, "interface")[part]) - present) == [], release.name


@pytest.mark.parametrize("part", ["commands", "site keys", "python"])
def test_every_released_name_is_still_there(part):
    assert_kept(part, interface.PARTS[part](None))


def test_every_released_file_column_and_figure_is_still_written(folder):
    assert_kept("results", interface.results(folder))


@needs_a_broker
def test_every_released_topic_and_route_still_answers_and_no_record_names_a_module(folder):
    assert_kept("service", interface.service(folder))
    with closing(sqlite3.connect(folder / "state" / "cefctl.db")) as db:
        tables = [
            name for (name,) in db.execute("SELECT name FROM sqlite_master WHERE type='table'")
        ]
        cells = [cell for t in tables for row in db.execute(f"SELECT * FROM {t}") for cell in row]
    texts = [zlib.decompress(cell).decode() if isinstance(cell, bytes) else cell for cell in cells]
    records = " ".join(text for text in texts if str(text).startswith("{"))
    assert "levels_kwh" in records
    assert re.findall(r"\b(?:adapters|cefctl|controller|forecasting|sim)\.[a-z_.]+", records) == []


@each_release
def test_the_commands_read_a_released_store_as_they_did(folder, release, state):
    expected = released(release, "stored")
    assert within(expected, interface.stored(folder)) == expected


@needs_a_broker
@each_release
def test_the_daemon_goes_on_from_a_released_store(folder, release, state):
    expected = released(release, "stored")
    last = expected["steps"][-1]
    with interface.daemon_on(folder) as (peer, api):
        assert within(last, peer.expect("cef/setpoints")) == last
        changes = expected["operator"]["changes"]
        assert within(changes, api.view("changes")["changes"]) == changes
        assert api.view("flexibility")["time"] == last["time"]
        told = interface.step(peer, "2025-07-16T15:00:00-07:00")
        assert api.view("now")["event"]["start"] == last["time"]
    assert (told["quality"] != "fallback", told["mode"]) == (True, "auto")
    assert told["peak_to_date_kw"] == 16_250
    notes = {machine["name"]: machine["note"] for machine in told["machines"]}
    assert (notes["chiller 2"], notes["hrc 1"]) == ("out_of_service", "forced_on")
    # After any migration, the old steps are all still there.
    assert within(expected["steps"], interface.stored(folder)["steps"]) == expected["steps"]
