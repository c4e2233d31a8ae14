"""Rules of every kind that words can say, for property tests."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

from hypothesis import strategies as st

from scheduler.recurrence import Combined, Interval, Once, Series
from scheduler.recurrence.days import WORKWEEK, Days
from scheduler.recurrence.series import Exclusions

NOW = datetime(2026, 12, 19, 13, 20, tzinfo=UTC)

zones = st.sampled_from(["UTC", "Europe/Berlin", "America/Santiago", "Australia/Lord_Howe"])


def some(values, most=3):
    """A tuple in the order that rules keep: from the start, then from the end."""
    chosen = st.sets(st.sampled_from(list(values)), min_size=1, max_size=most)
    return chosen.map(lambda found: tuple(sorted(found, key=lambda n: (n < 0, n))))


def days_in(unit, **filters):
    return st.builds(Days, unit=st.just(unit), interval=st.integers(1, 2), **filters)


nth_weekday = st.tuples(st.tuples(st.sampled_from([1, 2, 3, 4, -1, -2]), st.integers(0, 6)))
days = st.one_of(
    days_in("day"),
    days_in("week", weekdays=some(range(7), most=6)),
    days_in("month", month_days=some([*range(1, 32), -1, -2])),
    days_in("month", nth_weekdays=nth_weekday),
    st.builds(Days, unit=st.just("month"), interval=st.integers(2, 3), weekdays=some(range(7))),
    days_in("month", weekdays=st.just(WORKWEEK), positions=some([1, 2, -1])),
    days_in("year", months=some(range(1, 13)), month_days=some(range(1, 30))),
    days_in("year", months=some(range(1, 13)), nth_weekdays=nth_weekday),
)
times = some(range(0, 86_400, 900)) | st.builds(
    lambda first, step, count: tuple(range(first, first + step * count, step)),
    st.sampled_from([0, 9 * 3600, 13 * 3600 + 1800]),
    st.sampled_from([600, 2700, 3600]),
    st.integers(5, 10),
)
future_dates = st.dates(date(2027, 1, 1), date(2028, 12, 31))
instants = st.integers(1, 10**8).map(lambda seconds: NOW + timedelta(seconds=seconds))


@st.composite
def series(draw):
    start = datetime.combine(draw(future_dates), datetime.min.time())
    rule = Series(draw(days), draw(times), start)
    if draw(st.booleans()) and draw(st.booleans()):
        first = draw(future_dates)
        last = first + timedelta(days=draw(st.integers(0, 9)))
        rule = replace(rule, exclusions=Exclusions(spans=((first, last),)))
    return rule.beginning_after(NOW, "UTC")


@st.composite
def combined(draw):
    plain = series().map(lambda rule: replace(rule, exclusions=Exclusions()))
    members = draw(st.lists(plain, min_size=2, max_size=3, unique=True))
    return Combined.of([*members, *draw(st.lists(st.builds(Once, instants), max_size=1))])


def rules():
    steps = st.integers(1, 3000).map(lambda minutes: timedelta(minutes=minutes))
    intervals = st.builds(Interval, instants, steps, st.none(), st.none())
    return st.one_of(series(), series(), intervals, st.builds(Once, instants))
