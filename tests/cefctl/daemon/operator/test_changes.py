"""Which changes are taken, and what they leave in the store."""

from contextlib import closing

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from adapters.site import load_site
from adapters.store import Store, changes, state
from cefctl.daemon.operator.changes import enter, standing_fields
from cefctl.daemon.operator.request import FIELDS
from controller.errors import InputError
from sim.campus.generated import SITE_TOML
from tests.support.daemon import HOUR, NOW, at


class OperatorService:
    def __init__(self, folder):
        (folder / "site.toml").write_text(SITE_TOML)
        self.site, self.store = load_site(folder / "site.toml").site, Store(folder / "state")

    def __call__(self, action, now=NOW, **fields):
        document = {"action": action, "who": "Operator", "why": "A test", **fields}
        return enter(self.store, self.site, now, document, "console")

    def standing(self, now=NOW):
        return self.store.run(lambda db: standing_fields(db, self.site, now))

    def everything(self):
        return self.store.run(
            lambda db: (changes.newest(db), changes.standing(db), state.events(db))
        )


@pytest.fixture
def operator_service(tmp_path):
    with closing((made := OperatorService(tmp_path)).store):
        yield made


def test_an_override_is_in_site_time_and_lasts_until_its_end_or_release(operator_service):
    made = operator_service(
        "out_of_service", machine="Chiller  2", start="2025-07-09T14:00", end=at(8)
    )
    assert made["what"] == "chiller 2 out of service from Wed 9 Jul 14:00 to Wed 9 Jul 18:00"
    assert (made["time"], made["who"]) == ("2025-07-09T10:00:00-07:00", "Operator")
    operator_service("forced_on", machine="chiller 2", start=at(8))
    assert [o["end"] for o in operator_service.standing(NOW + 8 * HOUR)["overrides"]] == [None]
    operator_service("release", machine="chiller 2", override=2)
    assert [o["id"] for o in operator_service.standing()["overrides"]] == [1]
    assert [change.id for change in operator_service.everything()[0]] == [3, 2, 1]


def test_a_peak_replaces_this_months_correction_only(operator_service):
    operator_service("peak", now=NOW - 20 * 24 * HOUR, peak_kw=1)
    operator_service("peak", peak_kw=2)
    operator_service("peak", peak_kw=3, until=at(-5.5))
    peaks = operator_service.everything()[1].peaks.values()
    assert [(p.kw, p.until) for p in peaks] == [(1, NOW - 480 * HOUR), (3, NOW - 6 * HOUR)]
    operator_service("clear_peak")
    assert operator_service.standing()["peaks"] == []


def test_an_event_outside_the_programmes_rules_is_taken_with_a_warning(operator_service):
    made = operator_service("event", start="2025-07-12T14:00", end="2025-07-12T16:00")
    assert made["warnings"] == ["The event falls on a weekend or a holiday."]
    assert operator_service("event", start=at(4), end=at(6), event="manual-1")["warnings"] == []
    assert len(operator_service.standing()["events"]) == 1


@pytest.mark.parametrize(
    ("action", "fields", "said"),
    [
        ("explode", {}, "Use one of: out_of_service"),
        ("mode", {"mode": "auto", "why": "  "}, '"why" must be plain text'),
        ("mode", {"mode": "auto", "who": None}, '"who" is missing'),
        ("mode", {"mode": "auto", "who": "\x1b[2J"}, '"who" must be plain text'),
        ("forced_on", {"machine": "chiller 9"}, "chiller 1, chiller 2"),
        ("forced_on", {"machine": "hrc 1"}, "Release it first"),
        ("forced_on", {"machine": "hrc 2", "until": at(1)}, "not a field"),
        ("forced_on", {"machine": "hrc 2", "end": at(-1)}, "must be after Wed 9 Jul 10:00"),
        ("forced_on", {"machine": "hrc 2", "end": "2026-03-08T02:30"}, "clocks skip"),
        ("forced_on", {"machine": "hrc 2", "now": None}, "does not know the time"),
        ("release", {"machine": "hrc 2"}, "no such override"),
        ("event", {"start": at(5), "end": at(7)}, '"manual-2" already runs'),
        ("event", {"start": at(9), "end": at(8)}, "end after it starts"),
        ("event", {"start": "9/7/25 2pm", "end": at(8)}, "Write it like"),
        ("cancel_event", {"event": "none"}, "There is no event"),
        ("peak", {"peak_kw": float("nan")}, "must be a number"),
        ("peak", {"peak_kw": 1, "until": at(2)}, "must lie in this month"),
        ("clear_peak", {}, "No operator has corrected"),
    ],
)
def test_a_refusal_says_why_and_changes_nothing(operator_service, action, fields, said):
    operator_service("out_of_service", machine="hrc 1")
    operator_service("event", start=at(4), end=at(6))
    before = operator_service.everything()
    with pytest.raises(InputError, match=said):
        operator_service(action, **fields)
    assert operator_service.everything() == before


values = (
    st.sampled_from(["chiller 1", "auto", "all_hours", at(-1), at(3), "0001-01-01", "9999-12-31"])
    | st.text(max_size=8)
    | st.floats()
    | st.integers()
    | st.lists(st.booleans(), max_size=1)
)
requests = st.one_of(
    st.fixed_dictionaries({"action": st.just(action)}, optional=dict.fromkeys(names, values))
    for action, names in FIELDS.items()
)


@settings(max_examples=200, suppress_health_check=list(HealthCheck))
@given(requests)
def test_any_request_is_either_recorded_or_refused(operator_service, fields):
    count = operator_service.everything()[1].last_change
    try:
        count = operator_service(**fields)["id"]
    except InputError as refusal:
        assert str(refusal).endswith(".")
    assert len(operator_service.everything()[0]) == count
