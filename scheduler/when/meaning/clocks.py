"""What time of day a clock means, in seconds since midnight. `DAY` or more is on the next day."""

from scheduler.errors import Invalid
from scheduler.recurrence import wording
from scheduler.recurrence.building import DEFAULT_TIME
from scheduler.recurrence.times import DAY, seconds_of, time_of
from scheduler.when.meaning.setting import Setting
from scheduler.when.parts import Clock, DayPart, Dial
from scheduler.when.reading import refusal

HOUR = 3600
NOON = 12 * HOUR
_DEFAULT_HOURS: dict[DayPart, int] = {
    "dawn": 6,
    "morning": 9,
    "midday": 12,
    "afternoon": 15,
    "evening": 18,
    "night": 20,
}
# Hours below this are the small hours: "tonight at 2" is after midnight, and "5:30" may be pm.
_FIRST_WAKING_HOUR = 7
_LAST_NIGHT_HOUR = 5


def shown(seconds: int) -> str:
    return wording.clock(time_of(seconds % DAY))


def with_clock(example: str, clock: Clock) -> str:
    """An example that ends in 9am, with the user's own clock instead if that is a sound one."""
    try:
        seconds = _settled(clock, None)
    except Invalid:
        return example
    if (
        seconds is None
        or not 0 < seconds < DAY
        or seconds == 9 * HOUR
        or not example.endswith(" 9am")
    ):
        return example
    return example.removesuffix("9am") + shown(seconds)


def default_time(part: DayPart | None, setting: Setting) -> int:
    seconds = _DEFAULT_HOURS[part] * HOUR if part else seconds_of(DEFAULT_TIME)
    setting.clock_assumed = True
    setting.note(f"No time of day was given, so I took {shown(seconds)}.")
    return seconds


def times_of_day(
    clocks: tuple[Clock, ...], part: DayPart | None, setting: Setting, *, soonest: bool = False
) -> list[int]:
    """The times of a list of clocks, where one may settle the others: "at 9, 1 and 5pm".

    With `soonest`, the clock is for today or has no day, so an evening that is still to come is
    as likely as a morning that has passed.
    """
    if len(clocks) == 1:
        return [time_of_day(clocks[0], part, setting, soonest=soonest)]
    if any(clock.hour > 12 or clock.dial is Dial.FULL for clock in clocks):
        return [
            _literal(clock) if (at := _settled(clock, part)) is None else at for clock in clocks
        ]
    times = [time_of_day(clocks[-1], part, setting)]
    for clock in reversed(clocks[:-1]):
        earlier = [at for at in (_literal(clock), _literal(clock) + NOON) if at < times[0]]
        is_open = _settled(clock, part) is None
        times.insert(0, earlier[-1] if is_open and earlier else time_of_day(clock, part, setting))
    return times


def time_of_day(
    clock: Clock, part: DayPart | None, setting: Setting, *, soonest: bool = False
) -> int:
    if clock.is_now:
        return seconds_of(setting.wall.time())
    if (settled := _settled(clock, part)) is not None:
        return settled
    morning = _literal(clock)
    evening = morning + NOON
    dial = clock.dial
    if dial is Dial.MINUTES and not setting.words.twelve_hour:
        return morning
    if dial is not Dial.MARKED:
        evening_is_next = soonest and morning <= seconds_of(setting.wall.time()) < evening
        is_open = dial is Dial.BARE and setting.words.language == "en"
        if is_open or evening_is_next or clock.hour < _FIRST_WAKING_HOUR:
            options = [(shown(morning), morning), (shown(evening), evening)]
            return setting.choose(f"half of {morning}", options)
    is_plain = {Dial.MARKED: _FIRST_WAKING_HOUR, Dial.MINUTES: 10}.get(dial, 12) <= clock.hour
    if not is_plain:  # Nobody doubts "9h" or "10:00".
        setting.note(f"I took {shown(morning)} in the morning, not {shown(evening)}.")
    return morning


def window(first: Clock, last: Clock, part: DayPart | None) -> tuple[int, int]:
    """The two ends of a range of hours, which settle each other: "9 to 5", "1 to 5pm"."""
    begin, end = _settled(first, part), _settled(last, part)
    if begin is None:
        begin = _literal(first)
        if end is None:
            is_afternoon = first.hour < _FIRST_WAKING_HOUR - 1 and first.dial is Dial.BARE
        else:
            is_afternoon = last.meridiem == "pm" and begin + NOON < end
        begin += NOON if is_afternoon else 0
    if end is None:
        end = _literal(last)
        end += NOON if end <= begin < end + NOON else 0
    return begin % DAY, end % DAY


def is_after_midnight(clock: Clock, part: DayPart | None) -> bool:
    """Whether the clock may belong to the night that follows the day it is named with."""
    is_night = (clock.day_part or part) in ("night", "evening")
    return clock.midnight or (
        is_night and (_settled(clock, part) or 0) < (_LAST_NIGHT_HOUR + 1) * HOUR
    )


def _literal(clock: Clock, hour: int | None = None) -> int:
    hour = clock.hour if hour is None else hour
    seconds = hour * HOUR + (clock.minute + clock.shift) * 60 + clock.second
    return seconds % DAY if seconds < 0 else seconds


def _settled(clock: Clock, part: DayPart | None) -> int | None:
    """The time, if the clock or the part of the day says which half of the day it is in."""
    _check(clock)
    part = clock.day_part or part
    hour = clock.hour
    if clock.meridiem and hour <= 12:
        hour = hour % 12 + (12 if clock.meridiem == "pm" else 0)
    elif part and 1 <= hour <= 12:
        hour = _hour_in(part, clock)
    elif clock.dial is not Dial.FULL and 1 <= hour < 12:
        return None
    if part and not _fits(hour, part):
        raise refusal(f"{shown(_literal(clock, hour))} is not in the {part}.", shown(hour * HOUR))
    return _literal(clock, hour)


def _hour_in(part: DayPart, clock: Clock) -> int:
    hour = clock.hour % 12
    match part:
        case "morning":  # "Quarter to twelve in the morning" is before noon.
            return 12 if hour == 0 and clock.shift < 0 else hour
        case "dawn":  # The words for the small hours also reach back: "11 ночи".
            return hour + 12 if hour >= 9 else hour
        case "midday":
            return hour if hour >= 10 else hour + 12
        case "night":
            return hour if hour <= _LAST_NIGHT_HOUR else hour + 12
        case "evening":
            return hour + 12 if hour else 0
        case "afternoon":
            return hour + 12


def _fits(hour: int, part: DayPart) -> bool:
    if part == "morning":
        return hour <= 12
    if part == "afternoon":
        return hour >= 12
    return part not in ("evening", "night") or hour >= 12 or hour <= _LAST_NIGHT_HOUR


def _check(clock: Clock) -> None:
    minutes = f":{clock.minute:02}" if clock.minute or not clock.meridiem else ""
    written = f"{clock.hour}{minutes}{clock.meridiem or ''}"
    if clock.minute > 59 or clock.second > 59:
        nearest = f"{min(clock.hour, 23):02}:59"
        raise refusal(f"{written} is not a time: minutes and seconds go up to 59.", nearest)
    if clock.hour > 24 or (clock.hour == 24 and (clock.minute or clock.second)):
        raise refusal(f"{written} is not a time: hours go up to 23.", "23:00")
    is_contradiction = clock.hour > 12 if clock.meridiem == "am" else clock.hour in (0, 24)
    if clock.meridiem and (is_contradiction or (clock.hour > 12 and clock.dial is Dial.BARE)):
        raise refusal(f"{written} is not a time: with am or pm, hours go from 1 to 12.", "9pm")
