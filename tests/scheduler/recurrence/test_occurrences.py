"""When rules fire: around clock changes and month ends, and against two other implementations."""

from datetime import UTC, datetime, time, timedelta
from itertools import islice, pairwise
from zoneinfo import available_timezones

import pytest
from cronsim import CronSim
from dateutil.rrule import rrulestr
from hypothesis import given
from hypothesis import strategies as st

from scheduler.recurrence import Interval, Once, Series
from scheduler.recurrence.days import Days
from scheduler.recurrence.rule import DAWN
from scheduler.when import Context, read_phrase
from scheduler.zones import get_zone, localize, wall_time
from tests.scheduler.recurrence.strategies import NOW, rules, zones

BERLIN = "Europe/Berlin"


def series(text, zone=BERLIN):
    return read_phrase(text, Context(NOW, zone)).rule


def walls(rule, after, count, zone=BERLIN):
    instants = islice(rule.upcoming(localize(datetime.fromisoformat(after), zone), zone), count)
    return [f"{wall_time(instant, zone):%m-%d %H:%M}" for instant in instants]


def test_a_time_in_the_spring_gap_moves_forward_and_keeps_its_order():
    rule = series("daily at 02:30, 03:00 and 03:30")
    assert walls(rule, "2027-03-28", 3) == ["03-28 03:00", "03-28 03:30", "03-29 02:30"]
    assert walls(series("daily at 02:30"), "2027-03-28T03:10", 1) == ["03-28 03:30"]


def test_a_repeated_time_fires_once():
    rule = series("cron 30 2 * * *")
    first = rule.next_after(localize(datetime(2027, 10, 31), BERLIN), BERLIN)
    assert first == datetime(2027, 10, 31, 0, 30, tzinfo=UTC)
    for later in (first, first + timedelta(minutes=45)):
        assert rule.next_after(later, BERLIN) == datetime(2027, 11, 1, 1, 30, tzinfo=UTC)


def test_an_interval_is_elapsed_time():
    rule = series("every 6 hours starting 2027-03-27 18:00")
    assert walls(rule, "2027-03-27T20:00", 2) == ["03-28 00:00", "03-28 07:00"]


def test_a_short_month_uses_its_last_day_except_in_cron_and_rrule():
    assert walls(series("monthly on the 31st"), "2027-02-01", 2) == ["02-28 09:00", "03-31 09:00"]
    for notation in ("cron 0 9 31 * *", "RRULE:FREQ=MONTHLY;BYMONTHDAY=31"):
        assert walls(series(notation), "2027-02-01", 2) == ["03-31 09:00", "05-31 09:00"]


def test_a_window_begins_afresh_each_day():
    rule = series("every 45 minutes on weekdays between 9am and 5pm")
    friday = walls(rule, "2027-01-08", 12)
    assert (friday[0], friday[10], friday[11]) == ("01-08 09:00", "01-08 16:30", "01-11 09:00")


def test_public_holidays_are_left_out_on_the_day_they_are_observed():
    rule = series("weekdays at 9am except US holidays")
    assert walls(rule, "2027-07-02", 2) == ["07-02 09:00", "07-06 09:00"]


def test_a_count_is_of_posts_made_so_an_exception_lengthens_the_series():
    rule = series("daily at 9am starting 2027-01-01, 3 times except Jan 2")
    assert walls(rule, "2026-12-30", 5) == ["01-01 09:00", "01-03 09:00", "01-04 09:00"]


def test_a_long_or_endless_series_has_no_total():
    assert series("every minute until 2027-06-01").total(BERLIN) is None
    assert series("cron * * * * * until 2027-06-01").total(BERLIN) is None
    assert (series("daily").total(BERLIN), series("daily").last(BERLIN)) == (None, None)


@pytest.mark.parametrize("text", ["Jan 5 9am", "daily at 9am, 3 times", "every 2 hours, 3 times"])
def test_another_zone_keeps_the_wall_times(text):
    rule, tokyo = series(text), "Asia/Tokyo"
    moved = rule.rezoned(BERLIN, tokyo)
    assert walls(moved, "2026-01-01", 5, tokyo) == walls(rule, "2026-01-01", 5)


def clock_changes(zone):
    """An instant in the week before each of the zone's changes in 2027."""
    weeks = [datetime(2027, 1, 1, tzinfo=UTC) + timedelta(weeks=week) for week in range(53)]
    offsets = [(week, week.astimezone(get_zone(zone)).utcoffset()) for week in weeks]
    return [(week, old, new) for (week, old), (_, new) in pairwise(offsets) if old != new]


def test_occurrences_strictly_increase_across_every_zones_clock_changes():
    times = tuple(range(0, 86_400, 25 * 60))
    rule = Series(Days(), times, datetime(2026, 1, 1))
    names = sorted(available_timezones() - {"localtime", "Factory", "posixrules"})
    changes = [(zone, week) for zone in names for week, _, _ in clock_changes(zone)]
    assert len(changes) > 200
    for zone, week in changes:
        days = [datetime.combine(week + timedelta(days=n), time.min) for n in range(-1, 10)]
        lengths = [
            (day, localize(after, zone) - localize(day, zone)) for day, after in pairwise(days)
        ]
        day = next(day for day, length in lengths if length != timedelta(days=1))
        nearby = [day + timedelta(days=n, seconds=at) for n in (-1, 0, 1) for at in times]
        expected = sorted({localize(wall, zone) for wall in nearby})
        assert list(islice(rule.upcoming(expected[0], zone), len(expected) - 1)) == expected[1:], (
            zone
        )
        for earlier, later in islice(pairwise(expected), len(times) - 4, len(times) + 14):
            assert rule.next_after(earlier, zone) == later, zone


@given(rules(), zones, st.integers(0, 10**7), st.integers(0, 10**7))
def test_the_latest_occurrence_is_the_last_of_those_in_the_span(rule, zone, skip, length):
    after = NOW + timedelta(seconds=skip)
    some = list(islice(rule.upcoming(after, zone), 60))
    until = min([after + timedelta(seconds=length), *some[-1:]])
    expected = max((instant for instant in some if instant <= until), default=None)
    assert rule.latest_between(after, until, zone) == expected


@given(rules(), zones, st.integers(1, 12))
def test_a_counted_series_agrees_with_itself(rule, zone, count):
    counted = rule if isinstance(rule, Once) else rule.ending(zone, count=count)
    every = list(counted.upcoming(DAWN, zone))
    assert len(every) == counted.total(zone) == (count if rule.recurring else 1)
    assert (counted.first(zone), counted.last(zone)) == (every[0], every[-1])
    assert [counted.position(instant, zone) for instant in every] == list(range(1, len(every) + 1))


@given(rules(), zones)
def test_dateutil_expands_the_rrule_to_the_same_occurrences(rule, zone):
    if (value := rule.rrule(zone)) is None:
        return
    ours = list(islice(rule.upcoming(DAWN, zone), 12))
    theirs = islice(rrulestr(value, dtstart=ours[0].astimezone(get_zone(zone))), 40)
    assert sorted({instant.astimezone(UTC) for instant in theirs})[:12] == ours


def test_there_is_no_rrule_for_what_it_cannot_say():
    assert series("daily except Jan 5").rrule(BERLIN) is None
    assert series("daily at 9:00 and 17:30").rrule(BERLIN) is None
    hourly = Interval(NOW, timedelta(hours=5))
    assert (hourly.rrule(BERLIN), hourly.rrule("Asia/Tokyo")) == (None, "FREQ=HOURLY;INTERVAL=5")


@pytest.mark.parametrize(
    "value",
    [
        "FREQ=YEARLY;BYWEEKNO=20;BYDAY=MO",
        "FREQ=YEARLY;INTERVAL=3;BYYEARDAY=1,100,-1",
        "FREQ=YEARLY;BYMONTH=11;BYDAY=TU;BYMONTHDAY=2,3,4,5,6,7,8",
        "FREQ=YEARLY;BYMONTHDAY=10",
        "FREQ=MONTHLY;BYDAY=TU,WE,TH;BYSETPOS=3",
        "FREQ=MONTHLY;INTERVAL=2",
        "FREQ=WEEKLY;INTERVAL=2;BYDAY=TU,SU;WKST=SU",
        "FREQ=WEEKLY;INTERVAL=2;BYDAY=TU,SU;COUNT=5",
        "FREQ=DAILY;INTERVAL=10;BYMONTH=1,2",
        "FREQ=HOURLY;INTERVAL=3;BYDAY=MO",
        "FREQ=MINUTELY;INTERVAL=20;BYHOUR=9,10",
    ],
)
def test_an_rrule_is_read_as_dateutil_reads_it(value):
    start = datetime(2027, 1, 31, 9, 10, tzinfo=UTC)
    rule = series(f"DTSTART:{start:%Y%m%dT%H%M%S} RRULE:{value}", "UTC")
    expected = list(islice(rrulestr(value, dtstart=start), 15))
    assert list(islice(rule.upcoming(NOW, "UTC"), 15)) == expected


@pytest.mark.parametrize(
    "line",
    ["13 8 * * 1-5", "0 0 1,15 * 3", "0 9 */2 * 1", "*/7 3 L * *", "0 9 LW * *", "5 4 * 2 5L,1#2"],
)
def test_a_cron_line_is_read_as_cronsim_reads_it(line):
    rule = series(f"cron {line}", "UTC")
    assert list(islice(rule.upcoming(NOW, "UTC"), 30)) == list(islice(CronSim(line, NOW), 30))
