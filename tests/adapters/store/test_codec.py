from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pytest

from adapters.store import codec
from controller.calendar import Array, Timeline
from controller.market.programs.events import Event


@dataclass(frozen=True)
class Old:
    count: int
    removed: str = "gone"


@dataclass(frozen=True)
class New:
    count: int
    events: tuple[Event, ...] = ()
    latest: Event | None = None
    by_month: Mapping[int, tuple[float, Event]] = field(default_factory=dict)
    note: str = ""


@dataclass(frozen=True)
class Numbers:
    series: Mapping[str, Array]
    frame: pd.DataFrame


def test_nested_values_come_back_equal():
    event = Event("$array", 1, 2)
    value = New(3, (event,), event, {7: (0.1 + 0.2, event)}, "caf\udce9")
    assert codec.loads(New, codec.dumps(value)) == value


def test_arrays_and_frames_come_back_bit_for_bit():
    values = np.array([np.pi, np.nan, -np.inf, 1e-300])
    frame = pd.DataFrame({"price": values}, Timeline(1_750_000_500, 4, 15, "UTC").index)
    back = codec.loads(Numbers, codec.dumps(Numbers({"$array": values, "$frame": values}, frame)))
    assert back.series["$array"].tobytes() == values.tobytes()
    pd.testing.assert_frame_equal(back.frame, frame, check_exact=True)


def test_added_fields_take_defaults_and_removed_ones_are_ignored():
    assert codec.loads(New, codec.dumps(Old(3))) == New(3)


def test_a_later_version_is_refused():
    with pytest.raises(ValueError, match="version 3"):
        codec.loads(int, '{"version": 3, "value": 1}')


def test_a_record_of_the_wrong_kind_is_refused():
    with pytest.raises(ValueError, match="count"):
        codec.loads(Old, '{"version": 1, "value": {"count": "many"}}')
