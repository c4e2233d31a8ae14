"""The time phrases that refusals suggest.

Each is translated, and must then be understood in its language. To keep them few, those for
repeats are made from the clauses of a rule's description where they can be.
"""

from datetime import date

from scheduler.i18n import Reader, Wording, Words, deferred, formats, joined, pgettext
from scheduler.recurrence import day_names, wording
from scheduler.recurrence.day_wording import describe_days
from scheduler.recurrence.days import Days

# Translators: a message with the context "time phrase" is suggested to users, so the bot must
# understand it in your language. Try it with `postdate when --lang`. This one is the {time} of
# "{day} {time}" and the {times} of "{repeat} at {times}".
_NINE = pgettext("time phrase", "9am")


@deferred
def example_at(reader: Reader, days: Words, repeats: bool, at: Words) -> Wording:
    if repeats:
        return wording.at_times(days, at)
    # Translators: as in "tomorrow 9am" or "25 Dec 2026 18:00".
    return pgettext("time phrase", "{day} {time}", day=days, time=at)


def once(day: Words, at: Words = _NINE) -> Wording:
    """tomorrow 9am"""
    return example_at(day, False, at)


def on_date(day: date) -> Wording:
    """25 Dec 2026 9am"""
    return once(formats.day(day))


def repeating(days: Days) -> Wording:
    """every Monday at 9am"""
    return example_at(describe_days(days), True, _NINE)


def at_another_time(example: str, at: Words) -> str:
    """The example at this time, if it is one of those that are at 9am for want of a better."""
    is_timed = isinstance(example, Wording) and example.writer.__name__ == example_at.__name__
    if isinstance(example, Wording) and is_timed and example.args[2] is _NINE:
        return example_at(example.args[0], example.args[1], at)
    return example


def last_day_of(month: int) -> Wording:
    # Translators: {month} has the form that it has in a date.
    day = pgettext("time phrase", "last day of {month}", month=wording.month_in_date(month))
    return once(day)


def for_four_weeks(rule: Words) -> Wording:
    return pgettext("time phrase", "{rule} for 4 weeks", rule=rule)


def counted(rule: Words, count: int) -> Wording:
    return joined(", ", [rule, *wording.ending(None, count)])


TOMORROW_ALONE = pgettext("time phrase", "tomorrow")
TOMORROW = once(TOMORROW_ALONE)
FRIDAY_ALONE = pgettext("time phrase", "friday")
FRIDAY = once(pgettext("time phrase", "Friday"))
END_OF_MONTH = once(pgettext("time phrase", "end of the month"))
PICKED_DAY = once(pgettext("time phrase", "last Friday of next month"))
IN_A_YEAR = pgettext("time phrase", "in 1 year")
EVERY_DAY = repeating(Days())
EVERY_MONDAY = example_at(day_names.EVERY_WEEKDAY[0], True, _NINE)
SEVERAL = formats.listed([EVERY_MONDAY, example_at(day_names.EVERY_WEEKDAY[4], True, "17:00")])
WITHIN_HOURS = pgettext("time phrase", "every hour from 9am to 5pm")
PAST_EACH_HOUR = pgettext("time phrase", "every hour at :15")
EXCEPT_HOLIDAYS = pgettext("time phrase", "every weekday at 9am except US holidays")
# Translators: the end of a series, as it follows "/edit 12 end".
FOR_EIGHT_WEEKS = pgettext("time phrase", "for 8 weeks")
