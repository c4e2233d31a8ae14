from datetime import date, time, timedelta

import pytest

from scheduler.errors import Invalid
from scheduler.limits import Limits
from scheduler.recurrence import Once, build_rule, check_rule
from tests.scheduler.recurrence.strategies import NOW

ZONE = "America/Chicago"


def build(frequency, **fields):
    return build_rule(now=NOW, zone=ZONE, frequency=frequency, **fields)


@pytest.mark.parametrize(
    ("frequency", "fields", "phrase"),
    [
        ("minutely", {"interval": 15}, "every 15 minutes starting 2026-12-19 07:35"),
        ("hourly", {"interval": 2, "at": time(6)}, "every 2 hours starting 2026-12-19 08:00"),
        ("daily", {"count": 3}, "every day at 09:00 starting 2026-12-19, 3 times"),
        (
            "weekly",
            {"interval": 2, "weekdays": [3, 1], "at": time(18, 30)},
            "every 2 weeks on Tuesday and Thursday at 18:30 starting 2026-12-22",
        ),
        (
            "monthly",
            {"day_of_month": -1},
            "every month on the last day at 09:00 starting 2026-12-31",
        ),
        (
            "yearly",
            {"start": date(2027, 7, 4)},
            "every year on 4 July at 09:00 starting 2027-07-04",
        ),
    ],
)
def test_fields_make_the_rule_that_words_would(frequency, fields, phrase):
    assert build(frequency, **fields).phrase(ZONE) == phrase


def test_both_ends_are_included_and_the_earlier_end_wins():
    march = {"at": time(14, 30), "start": date(2027, 3, 1), "until": date(2027, 3, 29)}
    totals = [build("weekly", **march, count=count).total(ZONE) for count in (None, 2, 9)]
    assert totals == [5, 2, 5]


@pytest.mark.parametrize(
    ("frequency", "fields", "field"),
    [
        ("often", {}, "frequency"),
        ("daily", {"interval": 0}, "interval"),
        ("weekly", {"weekdays": [7]}, "weekdays"),
        ("monthly", {"weekdays": [1]}, "weekdays"),
        ("monthly", {"day_of_month": 32}, "day_of_month"),
        ("daily", {"day_of_month": 1}, "day_of_month"),
        ("daily", {"count": 0}, "count"),
        ("daily", {"count": 10**9}, "count"),
        ("hourly", {"count": 10**18}, "count"),
        ("daily", {"start": date.max}, "start"),
        ("daily", {"start": date(2027, 2, 1), "until": date(2027, 1, 1)}, "until"),
        ("daily", {"until": date(2026, 1, 1)}, "when"),
    ],
)
def test_a_bad_field_is_named(frequency, fields, field):
    with pytest.raises(Invalid) as refusal:
        build(frequency, **fields)
    assert refusal.value.field == field


def test_the_limits_are_the_configured_ones():
    limits = Limits(years_ahead=1, fastest_repeat=timedelta(minutes=10))
    for rule, cause in [
        (Once(NOW), "in the past"),
        (Once(NOW + timedelta(days=400)), "limit is 1 year"),
        (build("minutely", interval=5), "limit is every 10 minutes"),
    ]:
        with pytest.raises(Invalid, match=cause):
            check_rule(rule, now=NOW, zone=ZONE, limits=limits)
