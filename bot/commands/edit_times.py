"""Editing when a schedule posts: its time, repeat, end and zone."""

from datetime import datetime

from bot.chat import Response
from bot.conversation import time_picker
from bot.conversation.command import Call
from bot.conversation.edit_flow import Edit
from bot.conversation.questions import one_field
from bot.conversation.retiming import align_repeat, change_to, read_new_time
from bot.conversation.several import act_in_queue_order, find_all, report_several
from bot.presentation import times
from bot.presentation.responses import say
from scheduler.errors import Invalid
from scheduler.i18n import Hint, Wording, _, formats, joined, lines, pgettext, quoted, shortened
from scheduler.recurrence import Once
from scheduler.schedule import ACTIVE, Schedule
from scheduler.service import Change, Result
from scheduler.text import Text
from scheduler.when import Ambiguous, Context, read_end, read_phrase
from scheduler.zones import find_zone, wall_time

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


def _context_of(edit: Edit) -> Context:
    """A new time is read in the schedule's zone, since that is the zone it was shown in."""
    return edit.call.context(edit.schedule.zone)


def _present_timing(schedule: Schedule) -> Wording:
    timing = times.timing(schedule.rule, schedule.zone)
    return _("#{id} posts {timing}.", id=schedule.id, timing=timing)


async def ask_time(edit: Edit, lead: str = "") -> Response:
    prompt = lines(lead or _present_timing(edit.schedule), _("When should it post instead?"))
    return await time_picker.ask_when(edit.call, edit.question("time", prompt), edit.schedule.zone)


def retimed(edit: Edit, phrase: str) -> tuple[Change, tuple[str, ...]]:
    """The change to a new time, and the notes on how it was read."""
    reading = read_new_time(edit.schedule, phrase, _context_of(edit))
    return change_to(reading), reading.notes


async def edit_time(edit: Edit, value: Text) -> Response:
    if not value:
        return await ask_time(edit)
    try:
        change, notes = retimed(edit, value.plain)
    except Ambiguous as error:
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
            return await ask_time(edit, _("#{id} has no post to come.", id=schedule.id))
        return await edit.apply(Change(rule=Once(coming)))
    if words.startswith(("until ", "for ", "forever")) or words.split()[1:] == ["times"]:
        return await edit_end(edit, value)
    try:
        reading = read_phrase(value.plain, context)
    except Ambiguous as error:
        return await time_picker.ask_which(edit.call, error, edit.guarded("time"))
    except Invalid as error:
        error.example = _EVERY_WEEK
        raise
    if not reading.rule.recurring:
        cause = _("{words} does not repeat.", words=quoted(value.plain))
        raise Invalid(cause, example=_EVERY_WEEK)
    reading = align_repeat(value.plain, reading, wall, context)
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
    return await edit.ask(
        "end",
        prompt,
        one_field(pgettext("when a series ends", "End"), hint=hint),
        [(_("Never"), _ENDLESS)],
    )


async def edit_zone(edit: Edit, value: Text) -> Response:
    if value:
        return await edit.apply(Change(zone=find_zone(value.plain)))
    number, zone = edit.schedule.id, edit.schedule.zone
    prompt = _("#{id} keeps time in {zone}. Which zone or city instead?", id=number, zone=zone)
    others = dict.fromkeys((edit.call.place.zone, edit.call.zone, "UTC"))
    picks = [(shortened(each, 20), each) for each in others if each != zone]
    return await edit.ask("zone", prompt, one_field(_("Time zone"), zone), picks)


async def move_to_zone(call: Call, numbers: list[int], zone: str) -> Response:
    """Give these schedules the zone. With no numbers, give it to all that the caller manages."""
    if not numbers:
        # A queued post follows its slot, and would leave the queue if it were moved by itself.
        found = await find_all(call, *ACTIVE)
        numbers = [each.id for each in found if each.zone != zone and not each.queued]
    if not numbers:
        return say(_("You have no schedule in another zone here."), replaces=call.pressed)

    async def move(number: int) -> Result:
        try:
            return await call.service.schedules.edit(call.caller, number, Change(zone=zone))
        except Invalid as error:  # Such as a time that has passed there, which names no schedule.
            error.message = joined(" · ", [f"#{number}", error.message])
            raise

    results, refused = await act_in_queue_order(call, numbers, move, stops=True)
    done = formats.ids(each.schedule.id for each in results)
    kept = _("The clock times are the same, and are now in {zone}.", zone=zone)
    left = [
        each.schedule.id
        for each in results
        if each.before and each.before.queued != each.schedule.queued
    ]
    unqueued = _("No longer in the queue: {ids}.", ids=formats.ids(left)) if left else None
    return report_several(call, _("Changed {ids}", ids=done), [kept, unqueued, *refused])
