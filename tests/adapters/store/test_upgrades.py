"""Renamed fields of a released store. The codec alone would drop them in silence."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from adapters.store import codec
from cefctl.daemon.step.records import LastStep
from controller.advice.record import Advice, Shortage

STORE = Path(__file__).parents[2] / "promises" / "released" / "770efd2" / "cefctl.db"


@pytest.fixture
def stored():
    with closing(sqlite3.connect(f"file:{STORE}?immutable=1", uri=True)) as db:
        (text,) = db.execute("SELECT value FROM state WHERE name = 'last_step'").fetchone()
    return json.loads(text)


def test_tanks_and_loads_are_found_under_their_new_names(stored):
    old, last = stored["value"], codec.loads(LastStep, json.dumps(stored))
    plan, targets = last.memory.last_plan, last.setpoints.targets
    assert last.levels.kwh["hot_tank"] == old["levels"]["kwh"]["heating"]
    by_tank = [
        last.levels.kwh,
        last.setpoints.discharge_kw,
        targets.levels_kwh,
        targets.reserves_kwh,
    ]
    by_tank += [plan.level_kwh, plan.discharge_kw, plan.opening_kwh, plan.reserve_kwh]
    assert [list(mapping) for mapping in by_tank] == [["cold_tank", "hot_tank"]] * 8
    by_network = [plan.conditions.loads, plan.unmet_kw, targets.loads_kw]
    assert [list(mapping) for mapping in by_network] == [["cooling", "heating"]] * 3


def test_what_was_learned_and_what_was_short_are_kept(stored):
    old = stored["value"]["setpoints"]
    old["estimate"] |= {"cooling": {"hrc": 0.9}, "heating": {"side": 0.8}, "doubted_hours": 7}
    old |= {"rejected_kw": 40.0, "shortages": [{"side": "heating", "start": 1, "end": 2, "kwh": 3}]}
    advice = codec.loads(Advice, json.dumps(stored | {"value": old}))
    assert advice.estimate.supply == {"cooling": {"hrc": 0.9}, "heating": {"side": 0.8}}
    assert (advice.estimate.suspect_hours, advice.rejected_kw) == (7, {"heating": 40})
    assert advice.shortages == (Shortage("heating", 1, 2, 3),)
    assert codec.loads(Advice, codec.dumps(advice)).estimate == advice.estimate
