import json
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scheduler.errors import Invalid
from scheduler.recurrence import Interval, Once, rule_from_json
from scheduler.when import Context, read_phrase
from tests.scheduler.recurrence.strategies import NOW, rules

SERIES = {
    "kind": "series",
    "days": {"unit": "week", "interval": 2, "weekdays": [1]},
    "times": ["09:00-16:30/2700"],
    "start": "2026-12-22T09:00:00",
    "until": "2027-03-01T23:59:59",
    "except": {"spans": [["2027-01-05", "2027-01-05"]], "holidays": ["US"]},
}
INTERVAL = {"kind": "interval", "start": "2026-12-19T13:20:00+00:00", "seconds": 300, "count": 4}


def test_the_stored_form_does_not_change():
    text = (
        "every other Tuesday every 45 minutes from 9 to 5 until March 1 except Jan 5, US holidays"
    )
    assert read_phrase(text, Context(NOW, "UTC")).rule.to_json() == SERIES
    assert Interval(NOW, timedelta(minutes=5), count=4).to_json() == INTERVAL
    assert Once(NOW).to_json() == {"kind": "once", "at": "2026-12-19T13:20:00+00:00"}


@given(rules())
def test_a_rule_comes_back_equal(rule):
    assert rule_from_json(json.loads(json.dumps(rule.to_json()))) == rule


def test_an_instant_with_an_offset_becomes_utc():
    at = rule_from_json({"kind": "once", "at": "2027-01-01T09:00+02:00"}).at
    assert (at, at.tzinfo) == (datetime(2027, 1, 1, 7, tzinfo=UTC), UTC)


@pytest.mark.parametrize(
    "data",
    [
        None,
        {},
        {"kind": "sometimes"},
        {"kind": "once", "at": "2027-01-01T09:00"},
        {"kind": "once", "at": "9999-12-31T23:59:59Z"},
        {**INTERVAL, "seconds": 0},
        {**INTERVAL, "count": 10**30},
        {**SERIES, "times": []},
        {**SERIES, "times": ["00:00-23:59/1"]},
        {**SERIES, "days": {"unit": "week", "weekdays": [7]}},
        {**SERIES, "days": {"unit": "week", "weekdays": ""}},
        {**SERIES, "days": {"unit": "week", "colour": 1}},
        {**SERIES, "except": {"holidays": ["XX"]}},
    ],
)
def test_a_damaged_rule_is_refused(data):
    with pytest.raises(Invalid):
        rule_from_json(data)


values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.text(max_size=3), st.lists, max_leaves=4
)
DAY_FIELDS = ["unit", "interval", "months", "month_days", "weekdays", "nth_weekdays", "positions"]


@given(st.sampled_from([*SERIES, "count", *DAY_FIELDS]), values)
def test_whatever_is_accepted_can_be_used(key, value):
    change = {"days": {**SERIES["days"], key: value}} if key in DAY_FIELDS else {key: value}
    with suppress(Invalid):
        rule = rule_from_json({**SERIES, **change})
        assert rule.describe("UTC").startswith("every")
        assert all(instant > NOW for instant in rule.upcoming(NOW, "UTC"))
