"""Editing when a schedule posts: its time, repeat, end and zone."""

from dataclasses import replace
from datetime import datetime

from bot.chat import Response
from bot.conversation import time_picker
from bot.conversation.edit_flow import Edit
from bot.conversation.questions import CLOCK, one_field
from bot.presentation import wording
from scheduler.errors import Invalid
from scheduler.recurrence import Once, Series
from scheduler.recurrence import wording as dates
from scheduler.recurrence.times import seconds_of
from scheduler.service import Change
from scheduler.text import Text
from scheduler.when import Ambiguous, Context, Reading, read_end, read_phrase
from scheduler.zones import find_zone, wall_time

_ENDLESS = "never"


def context_of(edit: Edit) -> Context:
    """A new time is read in the schedule's zone, since that is the zone it was shown in."""
    return edit.call.context(edit.schedule.zone)


async def ask_time(edit: Edit, lead: str = "") -> Response:
    schedule = edit.schedule
    lead = lead or f"#{schedule.id} posts {wording.timing(schedule.rule, schedule.zone)}."
    question = edit.question("time", f"{lead}\nWhen should it post instead?")
    return await time_picker.ask_when(edit.call, question, schedule.zone)


def retimed(edit: Edit, phrase: str) -> tuple[Change, tuple[str, ...]]:
    """The change to a new time, and the notes on how it was read."""
    reading = _new_time(edit, phrase)
    return Change(rule=reading.rule, zone=reading.zone), reading.notes


def _new_time(edit: Edit, phrase: str) -> Reading:
    """What a phrase makes of the schedule. A clock time alone keeps a series' days and end."""
    rule, context = edit.schedule.rule, context_of(edit)
    if not (isinstance(rule, Series) and CLOCK.fullmatch(phrase)):
        return read_phrase(phrase, context)

    def moved(reading: Reading) -> Reading:
        at = wall_time(reading.rule.first(reading.zone) or context.now, reading.zone).time()
        start = datetime.combine(rule.start.date(), at)
        series = replace(rule, times=(seconds_of(at),), start=start, notation=None)
        if rule.count is not None:
            if edit.schedule.next_number == 1:  # not begun: an earlier time must not cost a post
                series = series.ending(reading.zone).beginning_after(context.now, reading.zone)
            series = series.ending(reading.zone, count=rule.count)
        return replace(reading, rule=series, notes=())

    try:
        return moved(read_phrase("at " + phrase.casefold().removeprefix("at "), context))
    except Ambiguous as error:
        clocks = [moved(choice.reading).rule.first(context.zone) for choice in error.choices]
        labels = [f"{wall_time(each or context.now, context.zone):%H:%M}" for each in clocks]
        choices = tuple(
            replace(choice, label=label, phrase=label)
            for choice, label in zip(error.choices, labels, strict=True)
        )
        raise Ambiguous(f"That could be {dates.listed(labels, 'or')}.", choices) from None


async def edit_time(edit: Edit, value: Text) -> Response:
    if not value:
        return await ask_time(edit)
    try:
        change, notes = retimed(edit, value.plain)
    except Ambiguous as error:
        return await time_picker.ask_which(edit.call, error, edit.guarded("time"))
    return await edit.apply(change, *notes)


async def edit_repeat(edit: Edit, value: Text) -> Response:
    """A repeat that names no clock time or start keeps those of the next post."""
    schedule, context = edit.schedule, context_of(edit)
    coming = schedule.next_at or schedule.rule.next_after(context.now, schedule.zone)
    wall = wall_time(coming or schedule.rule.last(schedule.zone) or context.now, schedule.zone)
    if not value:
        return await _ask_repeat(edit, wall)
    words = value.plain.casefold()
    if words in ("once", "none", "off", "no", _ENDLESS):
        if coming is None:
            return await ask_time(edit, f"#{schedule.id} has no post to come.")
        return await edit.apply(Change(rule=Once(coming)))
    if words.startswith(("until ", "for ", "forever")) or words.split()[1:] == ["times"]:
        return await edit_end(edit, value)
    try:
        reading = read_phrase(value.plain, context)
    except Ambiguous as error:
        return await time_picker.ask_which(edit.call, error, edit.guarded("time"))
    if not reading.rule.recurring:
        raise Invalid(f"{wording.named(value.plain)} is no repeat.", example="every week")
    reading = _in_step(value.plain, reading, wall, context)
    return await edit.apply(Change(rule=reading.rule, zone=reading.zone), *reading.notes)


def _in_step(phrase: str, reading: Reading, wall: datetime, context: Context) -> Reading:
    clock, start = f" at {dates.clock(wall.time())}", f" starting {wall.date()}"
    rule = reading.rule
    if not isinstance(rule, Series):
        endings = [f"{start} {dates.clock(wall.time())}"]
    else:
        endings = [clock + start, clock] if reading.clock_assumed else [start]
    for ending in endings:
        try:
            return read_phrase(phrase + ending, context)
        except Invalid:
            continue
    return reading


async def _ask_repeat(edit: Edit, wall: datetime) -> Response:
    weekday, schedule = dates.WEEKDAYS[wall.weekday()], edit.schedule
    picks = [
        ("Every day", "every day"),
        ("Weekdays", "every weekday"),
        (f"Every {weekday}", f"every {weekday}"),
        ("Every month", f"monthly on the {dates.ordinal(wall.day)}"),
        *([("Only once", "once"), ("Never end", "forever")] if schedule.rule.recurring else []),
    ]
    hint = "every 2 weeks, weekdays for 8 weeks" + ", until March 1" * schedule.rule.recurring
    prompt = (
        f"#{schedule.id} posts {wording.timing(schedule.rule, schedule.zone)}.\n"
        f"How should it repeat, and until when? For example: {hint}."
    )
    return await edit.ask("repeat", prompt, one_field("Repeat and end", hint=hint), picks)


async def edit_end(edit: Edit, value: Text) -> Response:
    schedule, hint = edit.schedule, "until March 1, 10 times, for 8 weeks, never"
    if not schedule.rule.recurring:
        raise Invalid(
            f"#{schedule.id} posts only once, so it has no end.",
            example=edit.command("repeat every week for 8 weeks"),
        )
    if not value:
        prompt = f"When should #{schedule.id} end? For example: {hint}."
        return await edit.ask("end", prompt, one_field("End", hint=hint), [("Never", _ENDLESS)])
    return await edit.apply(Change(rule=read_end(value.plain, schedule.rule, context_of(edit))))


async def edit_zone(edit: Edit, value: Text) -> Response:
    schedule = edit.schedule
    if not value:
        prompt = f"#{schedule.id} keeps time in {schedule.zone}. Which zone or city instead?"
        others = dict.fromkeys((edit.call.place.zone, edit.call.zone, "UTC"))
        picks = [(wording.shortened(each, 20), each) for each in others if each != schedule.zone]
        return await edit.ask("zone", prompt, one_field("Time zone", schedule.zone), picks)
    return await edit.apply(Change(zone=find_zone(value.plain)))
