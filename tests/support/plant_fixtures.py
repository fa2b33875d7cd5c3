"""The demo's other plants, with a few weeks of their histories."""

from functools import cache
from io import StringIO
from types import SimpleNamespace

import pandas as pd
import pytest

from cefctl.commands.demo.files import files_of
from sim.campus.plants import DEMO_PLANTS


@cache
def _generated(plant):
    files = files_of(plant)
    rows, month = pd.read_csv(StringIO(files["history.csv"])), f"{DEMO_PLANTS[plant].start:%Y-%m}"
    return files["site.toml"], rows[rows["time"].str.startswith(month)]


@pytest.fixture
def demo_plant(tmp_path):
    """Writes a plant's files. `edits` replaces text in the site file, `more` is added to it, and
    `rows` changes the history."""

    def write(plant, edits=None, more="", rows=lambda rows: rows, name="site"):
        text, history = _generated(plant)
        for old, new in (edits or {}).items():
            assert old in text, old
            text = text.replace(old, new)
        site, data = tmp_path / f"{name}.toml", tmp_path / f"{name}.csv"
        site.write_text(text + more)
        rows(history.copy()).to_csv(data, index=False)
        return SimpleNamespace(site=site, data=data, options=("--site", site, "--data", data))

    return write
