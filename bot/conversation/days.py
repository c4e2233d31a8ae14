"""Which days a command means: a day, a list, a range, a month, a week, or the next few posts."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta

from bot.conversation.command import Call
from bot.conversation.keywords import Keywords
from scheduler.errors import Invalid
from scheduler.i18n import _, formats, joined, quoted
from scheduler.recurrence.rule import TICK
from scheduler.schedule import Schedule
from scheduler.text import Text
from scheduler.when import Context, Period, read_days
from scheduler.when.reading import NO_TIME
from scheduler.zones import localize, wall_time

DAY = timedelta(days=1)
_LONGEST = 14  # The most words in which days are looked for, where other words follow.
_ENDING = re.compile(r"['’]s\b|[?!]|(?<!\d)\.$|,$")


@dataclass(frozen=True, slots=True)
class Days:
    words: str  # as they were typed
    period: Period
    zone: str
    today: date

    @classmethod
    def read(cls, words: str, context: Context) -> "Days":
        words, today = _ENDING.sub("", words), wall_time(context.now, context.zone).date()
        period = read_days(words, context)
        if any(last is None for _first, last in period.ranges):
            # In "el post de mañana", the word for "from" only means "of".
            own = Keywords(tuple(each for each in context.languages if each != "en"))
            of, rest = own.take("which", Text(words), "filler")
            with suppress(Invalid):
                period = read_days(rest.plain, context) if of else period
        return cls(words, period, context.zone, today)

    @property
    def only_day(self) -> date | None:
        ends = {day for each in self.period.ranges for day in each}
        return ends.pop() if len(ends) == 1 else None

    @property
    def label(self) -> str:
        """The dates, so that the reader sees how the words were taken."""
        ends = (dict.fromkeys(each) for each in self.period.ranges[:5])
        named = ([formats.day(day, weekday=True) if day else "…" for day in two] for two in ends)
        return joined(", ", [joined(" – ", each) for each in named])

    def start_of(self, day: date) -> datetime:
        return localize(datetime.combine(day, time()), self.zone)

    def holds(self, instant: datetime) -> bool:
        day = wall_time(instant, self.zone).date()
        return any((first or day) <= day <= (last or day) for first, last in self.period.ranges)

    def in_the_past(self, context: Context) -> "Days":
        """A weekday or a date without its year then means the latest one, and not the next."""
        for back in (0, 7, 366):
            with suppress(Invalid):
                days = self.read(self.words, replace(context, now=context.now - DAY * back))
                if all((first or self.today) <= self.today for first, _last in days.period.ranges):
                    return days
        return self

    def dates(self) -> list[date]:
        """Each of them from today on. If all have passed, the last."""
        found: list[date] = []
        for first, last in self.period.ranges:
            if last is None:
                raise Invalid(_("{words} has no last day.", words=quoted(self.words)), field="date")
            first = min(max(first or self.today, self.today), last)
            found += (first + DAY * count for count in range((last - first).days + 1))
        return found

    def select(self, schedules: Iterable[Schedule], now: datetime) -> list[Schedule]:
        """Those that will post on them, soonest first. Each has that post as its next one."""
        found = []
        for schedule in schedules:
            coming = schedule.as_resumed(now) if schedule.resume_at else replace(schedule)
            for first, last in self.period.ranges or [(None, None)]:
                if first and coming.next_at and coming.next_at < self.start_of(first):
                    coming.aim_after(self.start_of(first) - TICK)
                if coming.next_at and not (last and coming.next_at >= self.start_of(last + DAY)):
                    found.append(coming)
                    break
        return sorted(found, key=lambda each: (each.next_at, each.id))


def take_days(call: Call, text: Text) -> tuple[Days | None, Text]:
    """The days with which a text begins, and the rest. A number alone is an id, even as "the 3"."""
    for word in reversed(list(re.finditer(r"\S+", text.plain[:200]))[:_LONGEST]):
        words = text.plain[: word.end()]
        if re.fullmatch(r"[\d\s,#]+", call.keywords.take("which", Text(words), "filler")[1].plain):
            break
        try:
            return Days.read(words, call.context(call.zone)), text[word.end() :].strip()
        except Invalid as error:
            if error.code == NO_TIME:
                break
    return None, text
