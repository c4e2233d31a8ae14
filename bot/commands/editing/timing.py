"""Editing when a schedule posts: its time, repeat, end and zone. What is not mentioned is kept."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, time, timedelta

from bot.chat import Response
from bot.commands.editing.flow import Edit
from bot.conversation import cards, time_picker, times
from bot.conversation.arguments import find_readings, is_length
from bot.conversation.command import Call
from bot.conversation.confirmations import done_and_causes, notes_of, report_several
from bot.conversation.hints import with_example
from bot.conversation.questions import CLOCK, one_field
from bot.conversation.replies import say
from bot.conversation.selection import Selection
from scheduler.errors import Invalid
from scheduler.i18n import Hint, Wording, _, formats, joined, lines, pgettext, quoted, shortened
from scheduler.recurrence import Combined, Once, Rule, Series
from scheduler.schedule import Schedule
from scheduler.service import Change
from scheduler.text import Text
from scheduler.when import (
    Ambiguous,
    Choice,
    Context,
    Reading,
    is_clock,
    read_day,
    read_duration,
    read_end,
    read_phrase,
)
from scheduler.when.interpretation import could_be
from scheduler.when.reminders import is_time
from scheduler.zones import find_zone, localize, wall_time

_SHIFT = re.compile(r"(?P<by>by )?(?P<length>.+?)(?: (?P<way>later|earlier))?", re.IGNORECASE)
_ENDLESS = "never"
_EVERY_WEEK = pgettext("time phrase", "every week")
# The label of the button that makes a schedule weekly, and its answer. Monday comes first.
_WEEKLY = (
    (_("Every Monday"), "every Monday"),
    (_("Every Tuesday"), "every Tuesday"),
    (_("Every Wednesday"), "every Wednesday"),
    (_("Every Thursday"), "every Thursday"),
    (_("Every Friday"), "every Friday"),
    (_("Every Saturday"), "every Saturday"),
    (_("Every Sunday"), "every Sunday"),
)


def bare_time(call: Call, words: str) -> str:
    """The words without a "to" that is no part of the time, and a shift as English puts it."""
    keywords = call.keywords
    text = keywords.without_courtesy(Text(words.rstrip("!?")))
    text = next(keywords.search("link", text, "instead"), ("", text))[1]  # The old time follows.
    way, length = keywords.take_last("link", text, "later", "earlier")
    if not way:
        way, length = keywords.take("link", text, "later", "earlier")
    link, length = keywords.take("link", length, "for")
    is_shift = way or (link and keywords.take("link", text, "to")[0] == "")
    if is_shift and is_length(length.plain):
        return f"{length.plain} {way or 'later'}"
    link, rest = keywords.take("link", text, "to")
    is_needed = link and not is_about_time(rest.plain, call.context())
    is_needed = is_needed or (rest.plain[:1].isdigit() and is_clock(text.plain, call.context()))
    return text.plain if is_needed and is_time(text.plain, call.context()) else rest.plain


def is_about_time(words: str, context: Context) -> bool:
    """Whether the words are meant as a time and nothing else, even if it is a wrong one."""
    if _read_shift(words) or CLOCK.fullmatch(words):
        return True
    readings = find_readings(words, context)
    return readings is None or any(not reading.message for reading in readings)


def _read_shift(words: str) -> timedelta | None:
    """The length in "by 2 days", "an hour later" or "30 minutes earlier", which is negative."""
    if (found := _SHIFT.fullmatch(words)) and (found["by"] or found["way"]):
        with suppress(Invalid):
            length = read_duration(found["length"])
            return -length if (found["way"] or "").casefold() == "earlier" else length
    return None


def _read_shifted(schedule: Schedule, shift: timedelta, context: Context) -> Reading:
    """Whole days keep the clock time, even where the clocks change between them."""
    rule, zone = schedule.rule, schedule.zone
    if not isinstance(rule, Once):
        cause = _("#{id} repeats, so give its new time in full.", id=schedule.id)
        raise Invalid(cause, example=rule.phrase(zone))
    moved = rule.at + shift if shift.seconds else localize(wall_time(rule.at, zone) + shift, zone)
    return read_phrase(Once(moved).phrase(zone), context)


def change_to(reading: Reading) -> Change:
    """A new time keeps the schedule's notices ahead, unless it names others."""
    options = {"ahead": reading.ahead} if reading.ahead else {}
    return Change(rule=reading.rule, zone=reading.zone, options=options)


def _read_new_time(schedule: Schedule, phrase: str, context: Context) -> Reading:
    """A clock time alone keeps the day, or a series' days and end. A day alone keeps the hour."""
    rule = schedule.rule
    if shift := _read_shift(phrase):
        return _read_shifted(schedule, shift, context)
    if CLOCK.fullmatch(phrase):
        phrase = "at " + phrase.casefold().removeprefix("at ")
    is_clock_alone = is_clock(phrase, context)
    if isinstance(rule, Series | Combined) and is_clock_alone:
        return _read_new_clock(schedule, rule, phrase, context)
    coming = schedule.next_at or rule.next_after(context.now, schedule.zone)
    wall = wall_time(coming or rule.last(schedule.zone) or context.now, schedule.zone)
    today = wall_time(context.now, context.zone).date()
    if isinstance(rule, Once) and is_clock_alone and wall.date() > today:
        context = replace(context, default_day=wall.date())
    context = replace(context, default_time=wall.time())
    reading = read_phrase(phrase, context)
    if isinstance(rule, Series) and reading.clock_assumed and not reading.rule.recurring:
        _ask_if_weekly(rule, phrase, reading, context)
    if isinstance(rule, Series) and isinstance(reading.rule, Series):
        aligned = _align_repeat(phrase, reading, wall, context)  # "every other week" keeps its day
        if isinstance(aligned.rule, Series) and aligned.rule.days != reading.rule.days:
            return aligned
    if isinstance(rule, Once) and not is_clock_alone:
        _ask_which_week(rule, phrase, reading, context)
    return reading


def _ask_which_week(old: Once, phrase: str, coming: Reading, context: Context) -> None:
    """For a post that is far off, a weekday may be the coming one or the one nearest to it."""
    days, zone = (old.at - context.now).days - 3, coming.zone
    if days < 4 or not isinstance(coming.rule, Once):
        return
    try:  # Read on another weekday, only the name of a weekday still gives that weekday.
        later = context.now + timedelta(days=days - (days % 7 == 0))
        near = read_phrase(phrase, replace(context, now=later))
    except Invalid:
        return
    gap = wall_time(near.rule.first(zone) or later, zone) - wall_time(coming.rule.at, zone)
    if gap and not gap % timedelta(weeks=1) and gap <= old.at - context.now + timedelta(weeks=1):
        _ask_between((near.rule, coming.rule), coming, zone)


def _ask_if_weekly(series: Series, phrase: str, once: Reading, context: Context) -> None:
    """For a weekly series, a weekday alone may be its new day, or the day of a single post."""
    zone, start = context.zone, wall_time(once.rule.first(once.zone) or context.now, context.zone)
    if series.days.unit != "week" or not _is_weekday(phrase, start.date(), context):
        return
    days = replace(series.days, weekdays=(start.weekday(),))
    try:
        moved = replace(series, days=days, start=start, notation=None)
        if series.count is not None:
            left = sum(1 for _instant in series.upcoming(context.now, zone))
            moved = moved.ending(zone, count=left)
    except ValueError:
        return
    _ask_between((moved, once.rule), once, zone)


def _ask_between(rules: tuple[Rule, Rule], reading: Reading, zone: str) -> None:
    choices = tuple(
        Choice(rule.describe(zone), rule.phrase(zone), replace(reading, rule=rule))
        for rule in rules
    )
    raise Ambiguous(could_be([choice.label for choice in choices]), choices)


def _is_weekday(phrase: str, day: date, context: Context) -> bool:
    """Whether the phrase names `day` by its weekday. Read later, it then means the next week."""
    later = localize(datetime.combine(day + timedelta(days=2), time()), context.zone)
    try:
        return read_day(phrase, replace(context, now=later)) == day + timedelta(days=7)
    except Invalid:
        return False


def _read_new_clock(
    schedule: Schedule, rule: Series | Combined, phrase: str, context: Context
) -> Reading:
    def move_series(reading: Reading) -> Reading:
        at = wall_time(reading.rule.first(reading.zone) or context.now, reading.zone).time()
        series = rule.at_time(at, reading.zone)
        if rule.count is not None:
            if schedule.next_number == 1:
                # The series has not begun, so an earlier time must not cost it its first post.
                series = series.ending(reading.zone).beginning_after(context.now, reading.zone)
            series = series.ending(reading.zone, count=rule.count)
        return replace(reading, rule=series, notes=())

    try:
        return move_series(read_phrase(phrase, context))
    except Ambiguous as error:
        choices = []
        for choice in error.choices:
            first = move_series(choice.reading).rule.first(context.zone) or context.now
            at = wall_time(first, context.zone).time()
            choices.append(replace(choice, label=formats.clock(at), phrase=f"{at:%H:%M}"))
        raise Ambiguous(could_be([choice.label for choice in choices]), tuple(choices)) from None


def _align_repeat(phrase: str, reading: Reading, wall: datetime, context: Context) -> Reading:
    """A repeat that names no clock time or start takes them from `wall`, the next post's time."""
    for day in (wall.date(), None):  # The repeat may end before that day.
        with suppress(Invalid):
            return read_phrase(phrase, replace(context, default_day=day, default_time=wall.time()))
    return reading


def _context_of(edit: Edit) -> Context:
    """A new time is read in the schedule's zone, since that is the zone it was shown in."""
    return edit.call.context(edit.schedule.zone)


def _present_timing(schedule: Schedule) -> Wording:
    timing = times.timing(schedule.rule, schedule.zone)
    return _("#{id} posts {timing}.", id=schedule.id, timing=timing)


async def _ask_time(edit: Edit, lead: str = "") -> Response:
    prompt = lines(lead or _present_timing(edit.schedule), _("When should it post instead?"))
    return await time_picker.ask_when(edit.call, edit.question("time", prompt), edit.schedule.zone)


def retimed(edit: Edit, phrase: str) -> tuple[Change, tuple[str, ...]]:
    """The change to a new time, and the notes on how it was read."""
    reading = _read_new_time(edit.schedule, bare_time(edit.call, phrase), _context_of(edit))
    return change_to(reading), reading.notes


def _near_present_time(schedule: Schedule, choices: tuple[Choice, ...]) -> Text | None:
    """In talk, "make it 7" means the 7 o'clock that is near the time which it replaces."""
    old = wall_time(schedule.next_at, schedule.zone).hour if schedule.next_at else -24
    firsts = ((each, each.reading.rule.first(schedule.zone)) for each in choices)
    near = [each for each, at in firsts if at and abs(wall_time(at, schedule.zone).hour - old) < 4]
    return Text(near[0].phrase) if len(near) == 1 else None


async def edit_time(edit: Edit, value: Text) -> Response:
    if not value:
        return await _ask_time(edit)
    try:
        change, notes = retimed(edit, value.plain)
    except Ambiguous as error:
        if edit.call.is_guess and (near := _near_present_time(edit.schedule, error.choices)):
            return await edit_time(replace(edit, call=replace(edit.call, is_guess=False)), near)
        return await time_picker.ask_which(edit.call, error, edit.guarded("time"))
    return await edit.apply(change, *notes)


async def edit_repeat(edit: Edit, value: Text) -> Response:
    schedule, context = edit.schedule, _context_of(edit)
    coming = schedule.next_at or schedule.rule.next_after(context.now, schedule.zone)
    wall = wall_time(coming or schedule.rule.last(schedule.zone) or context.now, schedule.zone)
    if not value:
        return await _ask_repeat(edit, wall)
    words = value.plain.casefold()
    if words in ("once", "none", "off", "no", _ENDLESS):
        if coming is None:
            return await _ask_time(edit, _("#{id} has no post to come.", id=schedule.id))
        return await edit.apply(Change(rule=Once(coming)))
    if words.startswith(("until ", "for ", "forever")) or words.split()[1:] == ["times"]:
        return await edit_end(edit, value)
    try:
        with with_example(_EVERY_WEEK):
            reading = read_phrase(value.plain, context)
    except Ambiguous as error:
        return await time_picker.ask_which(edit.call, error, edit.guarded("time"))
    if not reading.rule.recurring:
        cause = _("{words} does not repeat.", words=quoted(value.plain))
        raise Invalid(cause, example=_EVERY_WEEK)
    reading = _align_repeat(value.plain, reading, wall, context)
    return await edit.apply(change_to(reading), *reading.notes)


async def _ask_repeat(edit: Edit, wall: datetime) -> Response:
    picks = [
        (_("Every day"), "every day"),
        (pgettext("a button: Monday to Friday", "Weekdays"), "every weekday"),
        _WEEKLY[wall.weekday()],
        (_("Every month"), f"monthly on day {wall.day}"),
    ]
    hint = joined(
        ", ",
        [pgettext("time phrase", "every 2 weeks"), pgettext("time phrase", "weekdays for 8 weeks")],
    )
    if edit.schedule.rule.recurring:
        picks += [(_("Only once"), "once"), (_("Never end"), "forever")]
        hint = joined(", ", [hint, pgettext("time phrase", "until March 1")])
    prompt = lines(
        _present_timing(edit.schedule),
        _("How should it repeat, and until when? For example: {examples}.", examples=hint),
    )
    return await edit.ask("repeat", prompt, one_field(_("Repeat and end"), hint=hint), picks)


async def edit_end(edit: Edit, value: Text) -> Response:
    schedule = edit.schedule
    if not schedule.rule.recurring:
        raise Invalid(
            _("#{id} posts only once, so it has no end.", id=schedule.id),
            example=Hint(
                "edit", schedule.id, "repeat", pgettext("time phrase", "every week for 8 weeks")
            ),
        )
    if value:
        rule = read_end(value.plain, schedule.rule, _context_of(edit))
        return await edit.apply(Change(rule=rule))
    hint = joined(
        ", ",
        [
            pgettext("time phrase", "until March 1"),
            pgettext("time phrase", "10 times"),
            pgettext("time phrase", "for 8 weeks"),
            _ENDLESS,
        ],
    )
    prompt = _("When should #{id} end? For example: {examples}.", id=schedule.id, examples=hint)
    field = one_field(pgettext("when a series ends", "End"), hint=hint)
    return await edit.ask("end", prompt, field, [(_("Never"), _ENDLESS)])


async def edit_zone(edit: Edit, value: Text) -> Response:
    if value:
        return await edit.apply(Change(zone=find_zone(value.plain)))
    schedule_id, zone = edit.schedule.id, edit.schedule.zone
    prompt = _("#{id} keeps time in {zone}. Which zone or city instead?", id=schedule_id, zone=zone)
    others = dict.fromkeys((edit.call.place.zone, edit.call.zone, "UTC"))
    picks = [(shortened(each, 20), each) for each in others if each != zone]
    return await edit.ask("zone", prompt, one_field(_("Time zone"), zone), picks)


async def move_to_zone(call: Call, chosen: Selection, zone: str) -> Response:
    ids = chosen.ids
    if "all" in chosen.keywords:
        # A queued post follows its slot, and would leave the queue if it were moved by itself.
        ids = [each.id for each in chosen.found if each.zone != zone and not each.queued]
    if not ids:
        return say(_("You have no schedule in another zone here."), replaces=call.pressed)
    results = await call.service.schedules.edit_each(call.caller, ids, Change(zone=zone))
    for schedule_id, error in results.refused.items():
        if isinstance(error, Invalid):  # Such as a time that has passed.
            error.message = joined(" · ", [f"#{schedule_id}", error.message])
    done, refused = done_and_causes(results)
    kept = _("The clock times are the same, and are now in {zone}.", zone=zone)
    heading = _("Changed {ids}", ids=formats.ids(each.id for each in done))
    notes = [kept, *notes_of(results), *refused]
    return report_several(call, heading, done, notes, cards.undo_button(*done))
