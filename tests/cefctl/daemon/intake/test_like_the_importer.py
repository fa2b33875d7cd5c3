"""The same samples give the same intervals, sent to the daemon or saved in a file."""

import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.files.importing.exports import Exports
from adapters.files.importing.mapping import resolve
from adapters.files.importing.pipeline import Settings, build_history
from adapters.files.tables import ReadOptions
from adapters.files.tables.zones import parse_zone
from tests.support.daemon import NOW, Bench, at, sample, write_site

pytestmark = pytest.mark.slow

HOURS = 30


@st.composite
def series(draw):
    """A point, its unit, what the site file says of it, and minutes between samples."""
    steps = st.sampled_from([5, 15, 30, 60])
    kind = draw(st.sampled_from(["on change", "long silences", "scheduled", "price", "counter"]))
    if kind in ("scheduled", "counter"):
        step = draw(steps)
        lost = draw(st.sets(st.integers(1, 23), max_size=3)) if kind == "scheduled" else ()
        minutes = [step * n for n in range(1, 26) if n not in lost]
        keys = f'period = "{step} min"' + '\ncounter = true\nunit = "kWh"' * (kind == "counter")
        return "grid", "kWh:counter" if kind == "counter" else "kW", keys, minutes
    least, most = {"on change": (1, 179), "long silences": (1, 400), "price": (61, 400)}[kind]
    # Waits that differ by over a tenth, and are not whole quarter hours, are no schedule.
    choices = [n for n in (1, 4, 11, 23, 37, 52, 71, 97, 128, 173, 250, 397) if least <= n <= most]
    waits = st.lists(st.sampled_from(choices), min_size=4, max_size=7, unique=True)
    minutes = np.cumsum(draw(waits.filter(lambda drawn: sum(drawn[1:]) > 120)))
    if kind == "price":
        return "price", "USD/kWh", "", minutes.tolist()
    return "grid", "kW", 'period = "24 h"' * (kind == "long silences"), minutes.tolist()


@settings(max_examples=40, deadline=None)
@given(series(), st.randoms(use_true_random=False))
def test_the_daemon_and_the_importer_agree(drawn, random):
    point, unit, keys, minutes = drawn
    hours = np.array(minutes) / 60 - HOURS
    values = np.array(random.sample(range(11_000, 15_000), len(hours)), dtype=float)
    if "counter" in unit:
        values = np.cumsum(values * (hours[1] - hours[0]))
    values /= 1e5 if point == "price" else 1
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(write_site(Path(folder), f"[telemetry.points.{point}]\n{keys}" * bool(keys)))
        with closing(bench.store):
            bench.send(point, [sample(*pair) for pair in zip(hours, values, strict=True)])
            # Trusted or not: a long hold may look stuck, which is another rule's concern.
            live = bench.look().past.series[point].values[-HOURS:]
        path = Path(folder) / "trend.csv"
        pd.DataFrame({"time": map(at, hours), "x": values}).to_csv(path, index=False)
        source = resolve(f"{point}=x:{unit}", Exports([path], None, ReadOptions()))
    rules_off = Settings(parse_zone("UTC"), keep=("wild", "frozen", "dead_zero"))
    imported = build_history([source], rules_off, lambda _: None)
    index = pd.date_range(end=pd.Timestamp(NOW - 3600, unit="s", tz="UTC"), periods=HOURS, freq="h")
    saved = imported.history[point].reindex(index).to_numpy(copy=True)
    for gap in imported.changes.query("change == 'filled_short'").itertuples():
        saved[(gap.start - NOW) // 3600 + HOURS : (gap.end - NOW) // 3600 + HOURS] = np.nan
    # Only the daemon expects more samples, so the two may differ after the last.
    closed = np.arange(1, HOURS + 1) - HOURS <= hours[-1]
    np.testing.assert_allclose(saved[closed], live[closed], rtol=1e-9)
