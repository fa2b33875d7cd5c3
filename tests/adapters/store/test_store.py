import sqlite3
from contextlib import closing
from functools import partial

import pytest

from adapters.site.service import StoreSection
from adapters.store import Store, files, outbox, readings, state
from adapters.store.retention import prune
from adapters.store.schema import MIGRATIONS
from controller.calendar import DAY, HOUR
from controller.errors import InputError
from controller.market.programs.events import Event

EVENT = Event("a", 1000, 2000)


@pytest.fixture
def open_store(tmp_path, cleanup):
    return lambda folder=tmp_path: cleanup(closing(Store(folder)))


def add(store, times):
    times = [float(time) for time in times]
    store.run(partial(readings.add, series="grid", times=times, values=times))


def times_in(store):
    return store.run(lambda db: readings.between(db, "grid", 0, 1e12)).times.tolist()


def filled(store, count=5000):
    store.run(partial(state.put_event, event=EVENT))
    add(store, range(count))
    store.close()
    return store.path


def test_one_daemon_at_a_time(open_store):
    first = open_store()
    with pytest.raises(InputError, match="already running"):
        open_store()
    first.close()
    assert open_store().trouble == ""


def test_an_older_format_is_copied_and_migrated_and_a_newer_refused(open_store, monkeypatch):
    path, version = filled(open_store(), 3), len(MIGRATIONS)
    with monkeypatch.context() as patch:
        patch.setattr(files, "MIGRATIONS", [*MIGRATIONS, "CREATE TABLE later (x)"])
        store = open_store()
        assert store.run(lambda db: db.execute("SELECT * FROM later").fetchall()) == []
        assert times_in(store) == [0, 1, 2]
        store.close()
    with pytest.raises(InputError, match=f"format {version + 1}"):
        open_store()
    path.with_name(f"cefctl.format-{version}.db").replace(path)
    assert times_in(open_store()) == [0, 1, 2]


def test_another_program_s_database_is_left_alone(open_store, tmp_path):
    with closing(sqlite3.connect(tmp_path / "cefctl.db")) as db:
        db.execute("CREATE TABLE theirs (x)")
    before = (tmp_path / "cefctl.db").read_bytes()
    with pytest.raises(InputError, match="another program"):
        open_store()
    assert (tmp_path / "cefctl.db").read_bytes() == before


@pytest.mark.parametrize("harm", ["a page overwritten", "cut short"])
def test_what_can_be_read_of_a_damaged_store_is_saved(open_store, tmp_path, harm):
    path = filled(open_store())
    data = bytearray(path.read_bytes())
    if harm == "cut short":
        del data[-2 * 4096 :]
    else:
        data[-10 * 4096 : -9 * 4096] = b"\xff" * 4096
    path.write_bytes(data)
    store = open_store()
    assert 4000 < len(times_in(store)) < 5000
    assert store.run(state.events) == (EVENT,)
    assert [kept.read_bytes() for kept in files.damaged_files(tmp_path)] == [data]


def test_a_full_database_goes_on_in_memory_and_returns_to_the_disk(open_store):
    store = open_store()
    store.run(partial(state.put_event, event=EVENT))
    store.run(partial(outbox.add, lines=["before"]))
    store.run(lambda db: db.execute("PRAGMA max_page_count = 1").fetchall())
    add(store, range(5000))
    assert "full" in store.trouble
    assert store.run(state.events) == (EVENT,)
    store.run(partial(state.cancel_event, event_id="a"))
    store.run(partial(outbox.add, lines=["during"]))
    store.try_disk_again()
    assert store.trouble == ""
    store.close()
    again = open_store()
    assert (len(times_in(again)), again.run(state.events)) == (5000, ())
    assert list(again.run(partial(outbox.oldest, count=9)).values()) == ["before", "during"]


def test_retention_spares_what_is_recent_or_unused_and_outlasts_a_leap_of_the_clock(open_store):
    store, keep, now = open_store(), StoreSection(keep_readings="2 d", keep_steps="3 d"), 100 * DAY

    def step_at(*times):
        insert = "INSERT INTO steps (time, site, setpoints, inputs) VALUES (?, '', '', '')"
        store.run(lambda db: db.executemany(insert, [(time,) for time in times]).rowcount)

    step_at(now - 10 * DAY, *range(now, now + 48 * HOUR, HOUR))
    add(store, [now - 9 * DAY, now - DAY])
    store.run(partial(readings.take_unsettled, series="grid", before=now))
    add(store, [now - 5 * DAY])
    step_at(now + 3000 * DAY)
    prune(store, keep)
    assert times_in(store) == [now - 5 * DAY, now - DAY]
    assert store.run(lambda db: db.execute("SELECT min(time) FROM steps").fetchone()) == (now,)


def test_a_backup_is_a_state_folder_and_replaces_nothing(open_store, tmp_path, cefctl):
    add(open_store(tmp_path / "state"), [1, 2])
    command = ("backup", "--state", tmp_path / "state", "--out", tmp_path / "copy")
    assert cefctl(*command).code == 0
    assert "already exists" in cefctl(*command).err
    assert times_in(open_store(tmp_path / "copy")) == [1, 2]


@pytest.mark.parametrize(("content", "complaint"), [(None, "not exist"), (b"x" * 9000, "damaged")])
def test_there_is_no_backup_of_nothing(tmp_path, cefctl, content, complaint):
    if content:
        (tmp_path / "cefctl.db").write_bytes(content)
    outcome = cefctl("backup", "--state", tmp_path, "--out", tmp_path / "copy")
    assert (outcome.code, complaint in outcome.err) == (2, True)
    assert not (tmp_path / "copy").exists()
