import pandas as pd
import pytest

from adapters.files.meter import read_meter
from controller.errors import InputError


def test_a_wild_reading_is_handed_over_and_counts_as_missing(tmp_path):
    times = pd.date_range("2025-05-31", periods=48, freq="h", name="time")
    path = tmp_path / "meter.csv"
    pd.DataFrame({"grid_kw": [500] * 23 + [7000] + [500] * 24}, times).to_csv(path)
    found = []
    readings, _ = read_meter(path, "America/Denver", 60, None, None, found.append)
    assert (readings["grid"].max(), readings["bridged"].sum()) == (500, 1)
    assert [(wild.time.month, wild.description) for wild in found] == [
        (5, "7,000 kW at 2025-05-31 23:00")
    ]
    with pytest.raises(InputError, match=r'line 25, column "grid_kw": "7000" is far beyond'):
        read_meter(path, "America/Denver", 60, None, None)
