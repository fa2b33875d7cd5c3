import io
import signal
import sys
from contextlib import ExitStack

import pandas as pd
import pytest

from tests.support.planning import flat_history, refusal, write_events, write_rows, write_site
from tests.support.processes import Process, cefctl_process, free_port, wait_for

pytestmark = pytest.mark.slow

MANY = ["--error", "0.5,1", "--policy", "default,paper", "--trials", 4]


@pytest.fixture
def command(tmp_path):
    write_rows(tmp_path / "history.csv", flat_history())
    write_events(tmp_path, ("2025-07-15", 14, 18))
    write_site(tmp_path, horizon=12, cbp='nomination = { "2025-07" = "500 kW" }')
    files = ["--site", tmp_path / "site.toml", "--data", tmp_path / "history.csv"]
    window = ["--start", "2025-07-15", "--end", "2025-07-16"]
    return ["sweep", *files, "--events", tmp_path / "events.csv", *window, "--json"]


@pytest.fixture
def sweep(cefctl, command, tmp_path):
    return lambda *options, out="out": cefctl(
        *command, "--out", tmp_path / out, "--jobs", 1, *options
    )


def saved(folder):
    return {path.name: path.stat().st_mtime_ns for path in (folder / "trials").glob("*.json")}


def rows_of(folder):
    return (folder / "trials.csv").read_text()


def test_a_trial_is_the_backtest_that_simulate_runs(sweep, cefctl, command, tmp_path):
    setting = ["--error", 1, "--buffer", 1, "--policy", "paper"]
    (found,) = sweep(*setting, "--seed", 5, "--trials", 3).json["settings"]
    alone = cefctl("simulate", *command[1:], *setting, "--seed", 6, "--out", tmp_path / "one").json
    rows = pd.read_csv(io.StringIO(rows_of(tmp_path / "out")), index_col="seed")
    assert rows.loc[6, "net_usd"] == pytest.approx(alone["net_usd"], abs=0.01)
    low, middle, high = sorted(rows["net_usd"])
    assert low < middle < high
    expected = {"q1": (low + middle) / 2, "median": middle, "q3": (middle + high) / 2}
    assert found["net_usd"] == pytest.approx(expected, abs=0.001)


@pytest.mark.parametrize(
    "axis",
    [
        *[("--error", "0,1"), ("--buffer", "0,3"), ("--horizon", "2,12"), ("--bid", "0,0.8MW")],
        *[("--policy", "default,paper"), ("--loads", "cooling,electric")],
    ],
)
def test_every_axis_reaches_the_controller(sweep, axis):
    first, second = sweep("--trials", 1, *axis).json["settings"]
    assert first["net_usd"] != second["net_usd"]


def test_trials_without_error_are_run_once(sweep, tmp_path):
    found = sweep("--error", 0, "--loads", "cooling,electric", "--trials", 5).json
    assert (len(found["settings"]), len(saved(tmp_path / "out"))) == (2, 1)
    assert "Plant &lt;b&gt;one" in (tmp_path / "out/report.html").read_text()


def test_more_trials_add_to_those_saved_and_a_damaged_one_is_run_again(sweep, tmp_path):
    sweep("--trials", 3)
    kept = saved(tmp_path / "out")
    (tmp_path / "out/trials" / kept.popitem()[0]).write_text('{"key": "cut sho')
    assert "2 of 4 trials" in sweep("--trials", 4).err
    assert kept.items() < saved(tmp_path / "out").items()
    sweep("--trials", 4, out="fresh")
    assert rows_of(tmp_path / "out") == rows_of(tmp_path / "fresh")


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("site.toml", "2 USD/kW", "3 USD/kW"),
        ("history.csv", "15T03:00:00-07:00,4000", "15T03:00:00-07:00,4500"),
        ("events.csv", "18:00", "17:00"),
    ],
)
def test_changed_inputs_are_noticed(sweep, tmp_path, name, old, new):
    before = sweep("--trials", 1).json
    (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))
    after = sweep("--trials", 1)
    assert "have changed" in after.err
    assert after.json["settings"] != before["settings"]


def test_a_hopeless_bid_is_told_of(sweep):
    notes = sweep("--trials", 1, "--bid", "500kW,9MW").json["notes"]
    (told,) = (note for note in notes if "cannot deliver" in note)
    assert "9,000 kW" in told


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["--error", "0.25,,1"], '"" is not a number'),
        (["--horizon", "1.5"], "a whole number"),
        (["--policy", "best"], "one of default, paper"),
        (["--bid", "5"], "with its unit"),
        (["--bid", "1MW", "--end", "2025-07-15", "--start", "2025-07-14"], "with an event between"),
        (["--trials", 10**6], "Lower --trials"),
        (["--scheduler", "tcp://127.0.0.1:1"], "Give one"),
    ],
)
def test_bad_input(sweep, tmp_path, options, expected):
    assert expected in refusal(sweep(*options))
    assert not (tmp_path / "out").exists()


@pytest.fixture
def interruptible():
    """A background job ignores SIGINT, and the processes that it starts would too."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("interruptible")
def test_an_interrupted_sweep_on_two_cores_goes_on_where_it_stopped(sweep, command, tmp_path):
    out = tmp_path / "out"
    with cefctl_process([*command, *MANY, "--out", out, "--jobs", 2], tmp_path / "log") as running:
        wait_for(lambda: len(saved(out)) >= 2 or not running.is_running, "two trials")
        running.popen.send_signal(signal.SIGINT)
        assert running.wait() != 0
    kept = saved(out)
    assert 2 <= len(kept) < 16, running.log
    assert f"{len(kept)} of 16 trials" in sweep(*MANY).err
    assert kept.items() < saved(out).items()
    sweep(*MANY, out="whole")
    assert rows_of(out) == rows_of(tmp_path / "whole")


def test_a_cluster_that_loses_a_worker_gives_the_local_results(sweep, command, tmp_path):
    pytest.importorskip("distributed")
    port, out = free_port(), tmp_path / "cluster"
    address = f"tcp://127.0.0.1:{port}"
    private = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

    with ExitStack() as stack:

        def dask(name, *arguments):
            line = [sys.executable, "-m", "dask", *arguments, *private]
            return stack.enter_context(Process(line, tmp_path / f"{name}.log"))

        dask("scheduler", "scheduler", "--port", port).wait_listening(port)
        alone = ["--no-nanny", "--nthreads", 1, "--local-directory", tmp_path]
        workers = [dask(name, "worker", address, *alone) for name in ("first", "second")]
        wait_for(lambda: all("Registered to" in worker.log for worker in workers), "the workers")
        line = [*command, *MANY, "--out", out, "--scheduler", address]
        running = stack.enter_context(cefctl_process(line, tmp_path / "sweep.log"))
        wait_for(lambda: len(saved(out)) >= 2 or not running.is_running, "two trials")
        workers[0].kill()
        assert len(saved(out)) < 16
        assert running.wait() == 0, running.log

    sweep(*MANY, out="local")
    for name in ("trials.csv", "summary.json"):
        assert (out / name).read_text() == (tmp_path / "local" / name).read_text()
