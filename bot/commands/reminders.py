"""/remind, and the buttons under a reminder: Snooze and Done."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from bot.chat import Argument, Response
from bot.commands.posting import drafts
from bot.commands.posting.drafts import POST, DraftKind, Pending
from bot.commands.posting.schedule import schedule_post
from bot.content.pasted_json import refuse_pasted
from bot.conversation import cards, room_in_use, time_picker, times
from bot.conversation.arguments import ANYTHING, find_readings, find_room, first_word, is_length
from bot.conversation.cards import Action
from bot.conversation.command import CHANNEL, FILE, ID, WHEN, Call, command, is_private, source_of
from bot.conversation.hints import YOUR_TEXT, suggesting
from bot.conversation.replies import Line, say
from bot.conversation.selection import choose
from scheduler.content import Button, Content, Options
from scheduler.errors import Invalid, NotFound
from scheduler.i18n import Hint, _, joined, lines, pgettext
from scheduler.posts.variables import escape_variables
from scheduler.recurrence import Once
from scheduler.recurrence.building import TOMORROW
from scheduler.roles import Role
from scheduler.rooms import Address
from scheduler.schedule import Status
from scheduler.service import Draft, Place
from scheduler.text import Text
from scheduler.when import Ambiguous, Context, read_duration, read_phrase
from scheduler.when.reminders import (
    DEFAULT_PACE,
    ReminderRequest,
    is_time,
    part_at_task,
    read_request,
    read_task,
)

_ROOM = re.compile(r"<#[0-9]+>|[#@][^\W\d]\S*")
_IN_TEN_MINUTES = pgettext("time phrase", "in 10 minutes")
_DONE = pgettext("a reminder's button", "Done")


async def _find_chat(call: Call) -> Place:
    """The place where the caller gets their reminders."""
    room = call.request.room
    if room.kind != "dm" and is_private(call.request):  # They are alone here already.
        return await call.service.access.enter(call.caller, room.id)
    return await call.service.reminders.own_chat(call.caller, call.place)


async def _as_personal(call: Call) -> Call:
    """The call in the room where it was typed, reading times in the zone closest to the person.

    That is their own zone, or else that of their own chat, of this room or of the room in use.
    """
    request, access = call.request, call.service.access
    here = await access.enter(call.caller, request.room.id)
    call = replace(call, place=here, thread=request.thread)
    places: list[Place | None] = [await _find_chat(call), here]
    if used := await room_in_use.in_use(call.service, request):
        places.append(await access.place(call.caller, used.room))
    zones = (each.settings.zone for each in places if each and each.settings.zone_is_set)
    return replace(call, place=replace(here, own_zone=here.own_zone or next(zones, None)))


async def _store(call: Call, pending: Pending, draft: Draft, notes: Sequence[Line]) -> Response:
    chat = await _find_chat(call)
    asked_in = Address(call.request.room.id, call.request.thread)
    result = await call.service.reminders.create(call.caller, chat, draft, asked_in)
    schedule = result.schedule
    action = Action.ALREADY_SCHEDULED if result.repeated else Action.SCHEDULED
    buttons = []
    # In a shared room, buttons could not reach a schedule of the caller's private chat.
    if call.caller.audience is None:
        buttons = [Button(_("Edit"), f"/edit {schedule.id}")]
        if not schedule.message.options.until_done:
            minutes = int(DEFAULT_PACE.total_seconds()) // 60
            buttons.append(
                Button(_("Repeat until done"), f"/edit {schedule.id} until-done {minutes}m")
            )
        buttons.append(cards.cancel_button(schedule.id))
    is_here = chat.room.id == call.request.room.id
    agendas = await call.service.lookup.agendas(schedule, chat.room)
    return say(
        _("I will remind you here.") if is_here else _("I will remind you in a private chat."),
        cards.card(schedule, chat.room, call.caller.at, action=action, agendas=agendas),
        *notes,
        *result.notes,
        buttons=[buttons],
        replaces=call.pressed,
    )


@command(
    "remind",
    pgettext("usage", "[me|here] WHEN TEXT"),
    _("Get a private reminder"),
    Role.MEMBER,
    rank=1,
    aliases=("remindme", "reminder"),
    everyday=True,
    implied="me",
    in_private=ANYTHING,
    has_post=True,
    arguments=(
        replace(WHEN, field=True),
        Argument("message", _("What to remind you of"), field=True),
        Argument("repeat", _("Repeat it until it is done, such as: 15 minutes"), field=True),
        Argument("here", _("Remind this channel, not only you"), "boolean", words="here"),
        replace(CHANNEL, description=_("Remind that channel, not only you")),
        FILE,
    ),
    examples=(
        Hint("remind", "me", _IN_TEN_MINUTES, _("Check the oven")),
        Hint("remind", "me", pgettext("time phrase", "every day at 8pm"), _("Water the plants")),
        Hint("remind", "here", TOMORROW, _("Stand-up in room 2")),
    ),
    details=_(
        "The words may come in any order. Send it as a reply to be reminded of that message. "
        "End it with “until done” to have it repeated until you press Done. "
        "With “here” or a #channel it is the same as /schedule."
    ),
    follows_use=False,
)
async def remind(call: Call) -> Response | None:
    if call.state is not None:
        return await drafts.from_answer(await _as_personal(call), _REMINDER)
    request = read_request(call.args, call.place.language, is_reply=bool(call.request.quoted))
    word, rest = first_word(request.text)
    if _ROOM.fullmatch(word) and request.text == call.args:
        return await _remind_room(await _in_room(call, word), rest)
    if request.for_room or call.request.fields.get("room"):
        in_use = await room_in_use.call_in_use(call.service, call.request, call.args)
        return await _remind_room(
            replace(call, place=in_use.place, thread=in_use.thread), request.text
        )
    return await _remind_caller(await _as_personal(call), request)


async def _in_room(call: Call, name: str) -> Call:
    try:
        place, address = await find_room(call, name)
    except NotFound:
        if not name.startswith("@"):
            raise
        raise Invalid(
            _("I can remind you or a room, but not another person."),
            example=Hint("remind", "me", TOMORROW, YOUR_TEXT),
        ) from None
    if call.caller.audience not in (None, place.room.id):
        call.require_privacy(Hint("remind", name, TOMORROW, YOUR_TEXT))
    return replace(call, place=place, thread=address.thread)


async def _remind_room(call: Call, text: Text) -> Response | None:
    async def as_task(call: Call, pending: Pending, message: Text) -> Pending:
        return await drafts.as_message(call, pending, _task_in(call, message))

    return await schedule_post(
        replace(call, args=part_at_task(text, call.context())), replace(POST, shape=as_task)
    )


async def _remind_caller(call: Call, request: ReminderRequest) -> Response:
    fields, pace = call.request.fields, request.until_done
    if fields.get("repeat"):
        pace = read_duration(fields["repeat"])
    pending = Pending(
        source=source_of(call.request),
        content=_quote_original(call),
        options=Options(reminder=True, until_done=pace),
    )
    if fields.keys() & {"when", "message"}:
        return await drafts.from_fields(call, _REMINDER, pending)
    if (
        pace
        and request.names_pace
        and (not request.text or find_readings(request.text.plain, call.context()) == [])
    ):
        pending = replace(pending, rule=Once(call.caller.at + pace), zone=call.place.zone)
        return await drafts.proceed(call, _REMINDER, await _as_task(call, pending, request.text))
    if not request.text:
        return await drafts.proceed(call, _REMINDER, pending)
    text = part_at_task(request.text, call.context())
    return await drafts.from_words(call, _REMINDER, pending, text)


def _quote_original(call: Call) -> Content:
    """The files that came with the command, and the message that it replies to with its link."""
    original = call.request.quoted or Content()
    words = original.text or Text(original.poll.question if original.poll else "")
    # Braces in the original message are ordinary text, not variables.
    parts = [escape_variables(words).styled("quote"), Text(call.request.quoted_link)]
    files = (*original.attachments, *call.request.content.attachments)
    return Content(Text.join("\n", filter(None, parts)), files, original.embeds)


def _task_in(call: Call, message: Text) -> Text:
    """What follows a bar, or fills a field of its own, is the task as it stands."""
    before = call.request.content.text.plain.removesuffix(message.plain)
    if call.request.fields or before.rstrip().endswith("|"):
        return message
    return read_task(message, call.place.language)


async def _as_task(call: Call, pending: Pending, message: Text) -> Pending:
    refuse_pasted(message.plain)
    text = Text.join("\n", filter(None, [_task_in(call, message), pending.content.text]))
    return replace(pending, content=replace(pending.content, text=text))


_REMINDER = DraftKind(
    name="remind",
    shape=_as_task,
    store=_store,
    find_home=_find_chat,
    when=_("When should I remind you?"),
    what=lambda _draft, time: _("For {time}: what should I remind you of?", time=time),
    title=_("Remind me"),
    both=_("What should I remind you of?"),
)


async def _find_reminder(call: Call) -> tuple[int | None, Text]:
    """The reminder that is named or replied to, or else the latest here. Also the other words."""
    latest = await call.service.reminders.latest(call.caller, call.request.room.id)
    # The number in "/snooze 10 minutes" belongs to a length, and so is no id.
    is_amount = re.fullmatch(r"[0-9]+\s+[^\W\d]+", call.args.plain) and is_length(call.args.plain)
    link, length = call.keywords.take("link", call.args, "for")
    is_amount = is_amount or bool(link and call.command.then and length.plain.isdecimal())
    is_when = is_amount or (call.command.then and is_time(call.args.plain, call.context()))
    is_when = is_when and not re.match(r"#?[0-9]+(?:\s|$)", "" if is_amount else call.args.plain)
    if not (latest or call.request.reply_to) and (is_when or not call.args):
        return None, call.args
    words = Text() if is_when else call.args
    chosen = await choose(replace(call, args=words), default=[latest] if latest else [])
    return chosen.ids[0], call.args if is_when else chosen.rest


def _no_reminder(call: Call) -> Response | None:
    if call.place.role < Role.AUTHOR and not call.request.content.text.plain.startswith("/"):
        return None  # This is a recipient who is answering a post.
    if call.caller.audience and not call.request.addressed:
        return None  # It is meant for another bot.
    example = Hint("remind", "me", _IN_TEN_MINUTES, YOUR_TEXT)
    raise Invalid(_("I have not reminded you of anything here lately."), example=example)


@command(
    "snooze",
    pgettext("usage", "[ID] [WHEN]"),
    _("Get a reminder again later"),
    Role.MEMBER,
    where="unseen",
    arguments=(replace(ID, required=False), WHEN),
    then="time",
    sets_values=2,
    statuses=(Status.SCHEDULED, Status.COMPLETED),
    follows_use=False,
)
async def _snooze(call: Call) -> Response | None:
    schedule_id, when = await _find_reminder(call)
    if schedule_id is None:
        return _no_reminder(call)
    schedule, place = await call.service.access.to_manage(call.caller, schedule_id)
    zone, now = schedule.zone, call.caller.at
    try:
        with suggesting("snooze", schedule_id, otherwise="1h"):
            until = _read_end_of_snooze(call, when, place.context(now, zone))
    except Ambiguous as error:
        return await time_picker.ask_which(call, error, f"/snooze {schedule_id}")
    result = await call.service.reminders.snooze(call.caller, schedule_id, until)
    time = joined(" ", [times.moment(until, zone, now), times.countdown(until, zone, now)])
    buttons = [
        Button(_("In 1 hour"), f"/snooze {schedule_id} 1h"),
        Button(pgettext("a button", "Tomorrow"), f"/snooze {schedule_id} tomorrow"),
        Button(_DONE, f"/done {schedule_id}", style="primary"),
    ]
    buttons = cards.with_undo(buttons, call.request.abilities, result.schedule)
    snoozed = _("Snoozed #{id} until {time}", id=schedule_id, time=time)
    return say(joined(" · ", [snoozed, cards.gist(result.schedule)]), buttons=[buttons])


def _read_end_of_snooze(call: Call, when: Text, context: Context) -> datetime:
    now = context.now.replace(microsecond=0)
    link, rest = call.keywords.take("link", when, "until", "for")
    words = f"{rest.plain}m" if link == "for" and rest.plain.isdecimal() else rest.plain
    try:
        return now + (read_duration(words) if words else DEFAULT_PACE)
    except Invalid:
        rule = read_phrase(when.plain if words.isdecimal() else words, context).rule
    if not isinstance(rule, Once):
        raise Invalid(_("A snooze ends at one time, not on a repeat."))
    return rule.at


@command(
    "done",
    "[ID]",
    _("Mark a reminder as done"),
    Role.MEMBER,
    where="unseen",
    arguments=(replace(ID, required=False),),
    statuses=(Status.SCHEDULED, Status.COMPLETED),
    target="schedule",
    follows_use=False,
)
async def _done(call: Call) -> Response | None:
    schedule_id, _rest = await _find_reminder(call)
    if schedule_id is None:
        return _no_reminder(call)
    # A button belongs to a reminder that has come already.
    result = await call.service.reminders.finish(call.caller, schedule_id, early=not call.pressed)
    schedule, undo = result.schedule, cards.undo_button(result.schedule)
    done = joined(" · ", [_("Marked #{id} as done", id=schedule_id), cards.gist(schedule)])
    for instant in result.skipped:
        time = times.moment(instant, schedule.zone, call.caller.at)
        done = lines(done, _("It will not post on {time}.", time=time))
    if schedule.status is not Status.SCHEDULED or schedule.next_at is None:
        return say(done, buttons=[[undo]])
    stop = Button(_("End the series"), f"/cancel {schedule_id}", style="danger")
    return say(done, cards.next_dates(schedule, call.caller.at), buttons=[[stop, undo]])
