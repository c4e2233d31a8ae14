"""What a phrase says, before it is set against a calendar and a clock."""

from dataclasses import dataclass, replace
from datetime import datetime
from enum import Enum, IntEnum, auto
from typing import Literal, NamedTuple, TypedDict

from scheduler.recurrence.days import Days, Unit

DayPart = Literal["dawn", "morning", "midday", "afternoon", "evening", "night"]
Which = Literal["this", "coming", "next", "last", "after next"]
DAY_FILTERS = frozenset(("on", "dates", "yearly", "months", "weeks"))
ENDS = frozenset(("until", "count", "lasting", "forever"))
BOUNDS = ENDS | {"start", "excepted"}


class Length(NamedTuple):
    """Months and days are steps on the calendar; seconds are elapsed time."""

    months: int = 0
    days: int = 0
    seconds: int = 0

    def plus(self, other: "Length") -> "Length":
        return Length(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))

    def times(self, factor: int) -> "Length":
        return Length(*(size * factor for size in self))


class ClockStyle(Enum):
    """How much the way a clock is written says about its half of the day."""

    BARE = auto()  # at 5
    MINUTES = auto()  # 5:30
    MARKED = auto()  # 5h, 5 Uhr
    FULL = auto()  # 05:30, 17:30, noon


@dataclass(frozen=True, slots=True)
class ClockTime:
    """A time of day as it was written, which may leave the half of the day open."""

    hour: int
    minute: int = 0
    second: int = 0
    style: ClockStyle = ClockStyle.BARE
    meridiem: Literal["am", "pm"] | None = None
    day_part: DayPart | None = None
    # Minutes to add once the hour is settled: "quarter to twelve" is 12 with -15.
    shift: int = 0
    midnight: bool = False
    # "This time tomorrow": whatever the clock shows now.
    is_now: bool = False
    # The minutes were written out, as in 15h00 but not in 15h.
    has_minutes: bool = False
    # The hour is a word, and people who spell it out seldom use 24 hours: "um drei Uhr".
    is_spoken: bool = False


@dataclass(frozen=True, slots=True)
class Day:
    """A day, as far as it was given."""

    year: int | None = None
    month: int | None = None
    day: int | None = None
    weekday: int | None = None
    # Counted from today, by `shift`.
    relative: bool = False
    # Counted from today, in days from Monday to Friday.
    workdays: int = 0
    # Written year first, as machines do, so that its clock has 24 hours.
    iso: bool = False
    # Written in figures such as 3/4, so that `day` and `month` may be the other way round.
    unordered: bool = False
    # Written as 18.10, which is a clock as well.
    or_clock: bool = False
    # The word before a weekday, as in "next Friday".
    which: Which | None = None
    # A unit counted from the present one: ("week", 1) in "Friday of next week".
    period: tuple[Unit, int] | None = None
    # A day picked within the month or period: the last Friday.
    pick: Days | None = None
    # Added at the end: tomorrow, a week from Friday.
    shift: Length | None = None
    # It stands for its week, from this weekday on: 0 in "the week of March 8", 5 for a weekend.
    week_from: int | None = None

    def moved(self, length: Length) -> "Day":
        return replace(self, shift=length.plus(self.shift or Length()))

    @property
    def is_today(self) -> bool:
        return self.relative and not self.workdays and not any(self.shift or ())

    @property
    def is_weekday_alone(self) -> bool:
        return self.weekday is not None and self == Day(weekday=self.weekday, which=self.which)

    @property
    def is_number_alone(self) -> bool:
        return self.day is not None and self == Day(day=self.day)


@dataclass(frozen=True, slots=True)
class Bound:
    """The start or end of a series: a day, a clock, both, an offset from now, or an instant."""

    day: Day | None = None
    clock: ClockTime | None = None
    offset: Length | None = None
    instant: datetime | None = None
    # "through March" takes in the month, and "until March" stops before it.
    inclusive: bool = True


class Cadence(NamedTuple):
    """How often a repeat on the calendar comes round."""

    unit: Unit
    interval: int = 1
    # How many times in each interval: 2 in "twice a month".
    times: int = 1
    # "of every quarter", which means the quarters of the calendar.
    quarters: bool = False


class Excepted(NamedTuple):
    spans: tuple[tuple[Day, Day], ...] = ()
    patterns: tuple[Days, ...] = ()
    # Countries as written; an empty name is "holidays" with no country.
    holidays: tuple[str, ...] = ()

    def plus(self, other: "Excepted") -> "Excepted":
        return Excepted(
            self.spans + other.spans, self.patterns + other.patterns, self.holidays + other.holidays
        )


class NamedZone(NamedTuple):
    written: str
    candidates: tuple[str, ...]


class Parts(TypedDict, total=False):
    """The parts of a phrase. Each can be given once."""

    instant: datetime
    offset: Length
    day: Day
    period: tuple[Unit, int]
    year: int
    clocks: tuple[ClockTime, ...]
    day_part: DayPart
    zone: NamedZone
    # A repeat in days or longer, and one in seconds.
    cadence: Cadence
    step: int
    # The days of a repeat, with the unit that they imply.
    on: Days
    # Dates of a yearly repeat, as (month, day).
    dates: tuple[tuple[int, int], ...]
    # The same in figures, whose order may be open.
    yearly: Day
    months: tuple[int, ...]
    weeks: tuple[int, ...]
    window: tuple[ClockTime, ClockTime]
    # Minutes past each hour, and those hours if they are listed.
    marks: tuple[tuple[int, ...], tuple[int, ...]]
    cron: str
    rrule: str
    start: Bound
    until: Bound
    count: int
    lasting: Length
    forever: bool
    excepted: Excepted
    # A word makes the days repeat: *every* Monday, *Mondays*.
    every: bool
    # The days may or may not be meant to repeat: "Monday and Friday", "the 1st of the month".
    maybe_every: bool
    # The clock or offset has no word to announce it: "5", "2h".
    unannounced: bool
    sharp: bool
    # How long before each post to give notice of it.
    ahead: tuple[Length, ...]
    # The rules that came before this one: "*Mon 9am* and Fri 5pm".
    previous: tuple["Parts", ...]
    # The cadence came after all of those, and is theirs too.
    all_repeat: bool
    # The day or clock is the start of a range that ends here.
    range_end: Bound


class Binding(IntEnum):
    """How firmly a part belongs to the phrase when it comes last and a message follows."""

    # It is the message's first word: "tomorrow *5* seats left".
    WEAK = auto()
    # It begins the message if a lower-case word follows: "5pm *on 3* servers".
    CONDITIONAL = auto()
    # It could belong to either, so the user is asked: "9am *Central* Park".
    AMBIGUOUS = auto()
    # It belongs to the phrase.
    FIRM = auto()

    def unless(self, is_sure: object) -> "Binding":
        return Binding.FIRM if is_sure else self


class Match(NamedTuple):
    """Parts that were read up to the token `end`."""

    parts: Parts
    end: int
    binding: Binding = Binding.FIRM


def repeats(parts: Parts) -> bool:
    return not parts.keys().isdisjoint(("cadence", "step", "every", "maybe_every", "cron", "rrule"))


def names_time(parts: Parts) -> bool:
    """Whether the time of day is settled without a default."""
    if "offset" in parts and parts["offset"].seconds:
        return True
    return not parts.keys().isdisjoint(("clocks", "instant", "step", "cron", "rrule"))


def names_day(parts: Parts) -> bool:
    return repeats(parts) or not parts.keys().isdisjoint(("day", "period", "offset", "instant"))


def is_complete(parts: Parts) -> bool:
    return names_day(parts) and names_time(parts)
