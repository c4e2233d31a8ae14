"""Reading a new time or repeat for a schedule, keeping what the phrase does not mention."""

from contextlib import suppress
from dataclasses import replace
from datetime import datetime

from bot.conversation.questions import CLOCK
from scheduler.errors import Invalid
from scheduler.i18n import _, formats
from scheduler.recurrence import Series
from scheduler.recurrence.times import seconds_of
from scheduler.schedule import Schedule
from scheduler.when import Ambiguous, Context, Reading, read_phrase
from scheduler.zones import wall_time


def read_new_time(schedule: Schedule, phrase: str, context: Context) -> Reading:
    """A clock time alone keeps a series' days and end."""
    rule = schedule.rule
    if not (isinstance(rule, Series) and CLOCK.fullmatch(phrase)):
        return read_phrase(phrase, context)

    def move_series(reading: Reading) -> Reading:
        at = wall_time(reading.rule.first(reading.zone) or context.now, reading.zone).time()
        start = datetime.combine(rule.start.date(), at)
        series = replace(rule, times=(seconds_of(at),), start=start, notation=None)
        if rule.count is not None:
            if schedule.next_number == 1:
                # The series has not begun, so an earlier time must not cost it its first post.
                series = series.ending(reading.zone).beginning_after(context.now, reading.zone)
            series = series.ending(reading.zone, count=rule.count)
        return replace(reading, rule=series, notes=())

    try:
        return move_series(read_phrase("at " + phrase.casefold().removeprefix("at "), context))
    except Ambiguous as error:
        choices = []
        for choice in error.choices:
            first = move_series(choice.reading).rule.first(context.zone) or context.now
            at = wall_time(first, context.zone).time()
            choices.append(replace(choice, label=formats.clock(at), phrase=f"{at:%H:%M}"))
        readings = formats.listed([choice.label for choice in choices], "or")
        cause = _("That could be {readings}.", readings=readings)
        raise Ambiguous(cause, tuple(choices)) from None


def align_repeat(phrase: str, reading: Reading, wall: datetime, context: Context) -> Reading:
    """A repeat that names no clock time or start takes them from `wall`, the next post's time."""
    clock = wall.time().isoformat("seconds" if wall.second else "minutes")
    start = f"starting {wall.date()}"
    if not isinstance(reading.rule, Series):
        endings = [f"{start} {clock}"]
    elif reading.clock_assumed:
        endings = [f"at {clock} {start}", f"at {clock}"]
    else:
        endings = [start]
    for ending in endings:
        with suppress(Invalid):
            return read_phrase(f"{phrase} {ending}", context)
    return reading
