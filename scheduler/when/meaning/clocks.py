"""What time of day a clock means, and notes on the days when the clocks change.

A time of day is in seconds since midnight. `DAY` or more is on the next day.
"""

from bisect import bisect_left
from datetime import datetime, timedelta
from itertools import islice, pairwise

from scheduler.errors import Invalid
from scheduler.i18n import Wording, _, formats
from scheduler.recurrence import Interval, Rule, Series, building
from scheduler.recurrence.building import DEFAULT_TIME
from scheduler.recurrence.times import DAY, seconds_of, time_of, wall_at
from scheduler.when.meaning.resolution import Resolution
from scheduler.when.parts import ClockStyle, ClockTime, DayPart
from scheduler.when.reading import refusal
from scheduler.zones import get_zone, localize, wall_time

HOUR = 3600
NOON = 12 * HOUR
# For each part of the day: its usual hour, the hours that a step runs between ("every 15 minutes
# tonight"), and the first of the twelve that it can mean. The dawn reaches back: "11 ночи".
PART_HOURS: dict[DayPart, tuple[int, tuple[int, int], int]] = {
    "dawn": (6, (0, 6), 21),
    "morning": (9, (6, 12), 0),
    "midday": (12, (11, 14), 10),
    "afternoon": (15, (12, 18), 12),
    "evening": (18, (18, 23), 13),
    "night": (20, (20, 23), 18),
}
# Hours below this are the small hours: "tonight at 2" is after midnight, and "5:30" may be pm.
_FIRST_WAKING_HOUR = 7
_LAST_NIGHT_HOUR = 5
# This covers the dates that a confirmation shows, and a few more.
_NEXT_DATES = 5
_SECOND = timedelta(seconds=1)


def format_seconds(seconds: int) -> Wording:
    return formats.clock(time_of(seconds % DAY))


def with_clock(example: str, clock: ClockTime) -> str:
    """An example that ends in 9am, with the user's own clock instead if that is a sound one."""
    try:
        seconds = settled(clock, None)
    except Invalid:
        return example
    if seconds is None or not 0 < seconds < DAY or seconds == 9 * HOUR:
        return example
    return building.at_another_time(example, format_seconds(seconds))


def default_time(part: DayPart | None, resolution: Resolution, *, today: bool = False) -> int:
    """The time for a phrase without a clock. For `today`, it is the next that has not passed."""
    resolution.clock_assumed = True
    if part is None and (given := resolution.context.default_time):
        return seconds_of(given)
    seconds = PART_HOURS[part][0] * HOUR if part else seconds_of(DEFAULT_TIME)
    if today and part is None:
        now = seconds_of(resolution.wall.time())
        usual = (hours[0] * HOUR for hours in PART_HOURS.values())
        seconds = next((at for at in usual if at > now and at >= seconds), seconds)
    resolution.note(_("No time of day was given, so I took {time}.", time=format_seconds(seconds)))
    return seconds


def times_of_day(
    clocks: tuple[ClockTime, ...], part: DayPart | None, resolution: Resolution
) -> list[int]:
    """The times of a list of clocks, where one may settle the others: "at 9, 1 and 5pm"."""
    if len(clocks) == 1:
        return [time_of_day(clocks[0], part, resolution)]
    if any(clock.hour > 12 or clock.style is ClockStyle.FULL for clock in clocks):
        return [_literal(each) if (at := settled(each, part)) is None else at for each in clocks]
    times = [time_of_day(clocks[-1], part, resolution)]
    for clock in reversed(clocks[:-1]):
        earlier = [at for at in (_literal(clock), _literal(clock) + NOON) if at < times[0]]
        is_open = settled(clock, part) is None
        times.insert(
            0, earlier[-1] if is_open and earlier else time_of_day(clock, part, resolution)
        )
    return times


def time_of_day(
    clock: ClockTime,
    part: DayPart | None,
    resolution: Resolution,
    *,
    soonest: bool = False,
    today: bool = False,
) -> int:
    """The time that a clock means.

    With `soonest` it has no day, so an evening that is still to come is as likely as a morning that
    has passed. With `today`, it is for the day on which it was written.
    """
    if clock.is_now:
        return seconds_of(resolution.wall.time())
    if (seconds := settled(clock, part)) is not None:
        return seconds
    morning = _literal(clock)
    evening = morning + NOON
    style = clock.style
    if style is ClockStyle.MINUTES and not resolution.words.twelve_hour:
        return morning
    if style is not ClockStyle.MARKED or clock.is_spoken:
        evening_is_next = morning <= seconds_of(resolution.wall.time()) < evening
        if today and evening_is_next:
            return _later_today(clock, resolution)
        is_open = style is ClockStyle.BARE and resolution.words.language == "en"
        if is_open or (soonest and evening_is_next) or clock.hour < _FIRST_WAKING_HOUR:
            options = [(format_seconds(morning), morning), (format_seconds(evening), evening)]
            return resolution.choose(f"half of {morning}", options)
    plain_from = {ClockStyle.MARKED: _FIRST_WAKING_HOUR, ClockStyle.MINUTES: 10}.get(style, 12)
    if clock.hour < plain_from:  # Nobody doubts "9h" or "10:00".
        resolution.note(
            _(
                "I took {time} in the morning, not {other}.",
                time=format_seconds(morning),
                other=format_seconds(evening),
            )
        )
    return morning


def _later_today(clock: ClockTime, resolution: Resolution) -> int:
    """Today at 5, said at noon, is in the evening. "Today 9:15" may as well be a slip."""
    morning = _literal(clock)
    time, other = format_seconds(morning + NOON), format_seconds(morning)
    if clock.style is ClockStyle.MINUTES and clock.hour >= _FIRST_WAKING_HOUR:
        return resolution.choose(f"passed {morning}", [("", morning + NOON), ("", morning + DAY)])
    resolution.note(_("{other} has passed today, so I took {time}.", time=time, other=other))
    return morning + NOON


def window(first: ClockTime, last: ClockTime, part: DayPart | None) -> tuple[int, int]:
    """The two ends of a range of hours, which settle each other: "9 to 5", "1 to 5pm"."""
    begin, end = settled(first, part), settled(last, part)
    if begin is None:
        begin = _literal(first)
        if end is None:
            is_afternoon = first.hour < _FIRST_WAKING_HOUR - 1 and first.style is ClockStyle.BARE
        else:
            is_afternoon = last.meridiem == "pm" and begin + NOON < end
        begin += NOON if is_afternoon else 0
    if end is None:
        end = _literal(last)
        end += NOON if end <= begin < end + NOON else 0
    return begin % DAY, end % DAY


def is_after_midnight(clock: ClockTime, part: DayPart | None) -> bool:
    """Whether the clock may belong to the night that follows the day it is named with."""
    is_night = (clock.day_part or part) in ("night", "evening")
    return clock.midnight or (
        is_night and (settled(clock, part) or 0) < (_LAST_NIGHT_HOUR + 1) * HOUR
    )


def _literal(clock: ClockTime, hour: int | None = None) -> int:
    hour = clock.hour if hour is None else hour
    seconds = hour * HOUR + (clock.minute + clock.shift) * 60 + clock.second
    return seconds % DAY if seconds < 0 else seconds


def settled(clock: ClockTime, part: DayPart | None) -> int | None:
    """The time, if the clock or the part of the day says which half of the day it is in."""
    _check(clock)
    part = clock.day_part or part
    hour = clock.hour
    if clock.meridiem and hour <= 12:
        hour = hour % 12 + (12 if clock.meridiem == "pm" else 0)
    elif part and 1 <= hour <= 12:
        # "Quarter to twelve in the morning" is before noon.
        first = 1 if part == "morning" and clock.shift < 0 else PART_HOURS[part][2]
        hour = (first + (hour - first) % 12) % 24
    elif clock.style is not ClockStyle.FULL and 1 <= hour < 12:
        return None
    seconds = _literal(clock, hour)
    if part == "morning" and hour > 12:
        fault = _("{time} is not in the morning.", time=format_seconds(seconds))
    elif part == "afternoon" and hour < 12:
        fault = _("{time} is not in the afternoon.", time=format_seconds(seconds))
    elif part == "evening" and _LAST_NIGHT_HOUR < hour < 12:
        fault = _("{time} is not in the evening.", time=format_seconds(seconds))
    elif part == "night" and _LAST_NIGHT_HOUR < hour < 12:
        fault = _("{time} is not in the night.", time=format_seconds(seconds))
    else:
        return seconds
    raise refusal(fault, format_seconds(hour * HOUR))


def _check(clock: ClockTime) -> None:
    minutes = f":{clock.minute:02}" if clock.minute or not clock.meridiem else ""
    written = f"{clock.hour}{minutes}{clock.meridiem or ''}"
    if clock.minute > 59 or clock.second > 59:
        nearest = f"{min(clock.hour, 23):02}:59"
        raise refusal(
            _("{time} is not a time: minutes and seconds go up to 59.", time=written), nearest
        )
    if clock.hour > 24 or (clock.hour == 24 and (clock.minute or clock.second)):
        raise refusal(_("{time} is not a time: hours go up to 23.", time=written), "23:00")
    is_contradiction = clock.hour > 12 if clock.meridiem == "am" else clock.hour in (0, 24)
    if clock.meridiem and (
        is_contradiction or (clock.hour > 12 and clock.style is ClockStyle.BARE)
    ):
        raise refusal(
            _("{time} is not a time: with am or pm, hours go from 1 to 12.", time=written), "9pm"
        )


def clock_change_at(wall: datetime, zone: str) -> str | None:
    """A note if a clock change skips or repeats this wall time."""
    before, after = (get_zone(zone).utcoffset(wall.replace(fold=fold)) for fold in (0, 1))
    if before == after:
        return None
    clock, day = formats.clock(wall.time()), formats.day(wall)
    actual = wall_time(localize(wall, zone), zone)
    if actual == wall:
        return _(
            "Clocks go back on {date} and {time} comes twice; it posts the first time.",
            date=day,
            time=clock,
        )
    moved = formats.clock(actual.time())
    return _(
        "Clocks go forward on {date} and skip {time}; it posts at {moved}.",
        date=day,
        time=clock,
        moved=moved,
    )


def clock_change_note(rule: Rule, now: datetime, zone: str) -> str | None:
    """A note if the clocks change among the next dates of a series that has some."""
    if not rule.recurring:
        return None

    def offset(instant: datetime) -> timedelta:
        return instant.astimezone(get_zone(zone)).utcoffset() or timedelta()

    instants = list(islice(rule.upcoming(now, zone), _NEXT_DATES))
    eve = instants[0] - timedelta(days=1)  # The first post may itself be in a change.
    for earlier, later in pairwise([eve, *instants]):
        before, after = offset(earlier), offset(later)
        if before == after:
            continue
        span = range((later - earlier) // _SECOND)
        steady = bisect_left(span, True, key=lambda n: offset(earlier + n * _SECOND) != before)
        change = wall_time(earlier + steady * _SECOND, zone)
        if isinstance(rule, Series) and rule.days.includes(change.date()):
            for seconds in rule.times:
                if note := clock_change_at(wall_at(change, seconds), zone):
                    return note
        if earlier is not eve:
            return _effect(rule, formats.day(change), is_forward=after > before)
    return None


def _effect(rule: Rule, day: str, *, is_forward: bool) -> str:
    if isinstance(rule, Interval):
        if is_forward:
            return _("Clocks go forward on {date}; the posts shift on the clock.", date=day)
        return _("Clocks go back on {date}; the posts shift on the clock.", date=day)
    if is_forward:
        return _("Clocks go forward on {date}; the posts keep their local time.", date=day)
    return _("Clocks go back on {date}; the posts keep their local time.", date=day)
