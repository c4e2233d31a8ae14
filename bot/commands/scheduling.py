"""/schedule, /poll and /again."""

import re
from dataclasses import replace

from bot.chat import CommandInfo, Response
from bot.commands import embeds
from bot.conversation import drafting
from bot.conversation.arguments import BAR_OR_LINE, split, with_id
from bot.conversation.command import Call, Command
from bot.conversation.drafting import Pending, Typed
from bot.conversation.edit_flow import Edit
from bot.presentation.wording import trying
from scheduler.content import Content, Poll
from scheduler.errors import Forbidden, Invalid
from scheduler.roles import Role
from scheduler.schedule import Schedule, Status
from scheduler.service import Change
from scheduler.text import Text
from scheduler.when import Ambiguous, Reading, read

_TEMPLATE = re.compile(r"template(:\s*|\s+)([\w-]+)", re.IGNORECASE)
_POLL_FLAGS = ("multiple", "public")


async def _schedule(call: Call) -> Response | None:
    request = call.request
    if request.how == "edited":
        source = drafting.source_of(request)
        typed = await drafting.typed_as(call, source)
        if source and (made := await call.service.schedules.made_by(call.caller, source)):
            return await _follow_edit(call, made, typed)
        if typed or not call.args:  # its schedule has been erased, or is being asked about
            return None
    call = await drafting.entered(call)
    if call.state is not None:
        return await drafting.from_answer(call, _as_message)
    pending = drafting.given(call)
    if request.fields.keys() & {"when", "message"}:
        return await drafting.from_fields(call, pending, _as_message)
    if not call.args:
        return await drafting.proceed(call, pending)
    return await drafting.from_words(call, "schedule", call.args, pending, _as_message)


async def _as_message(call: Call, pending: Pending, text: Text) -> Pending:
    if not text:
        return pending
    if found := _TEMPLATE.fullmatch(text.plain):
        name = found[2].casefold()
        saved = await call.service.templates.all(call.caller, call.place.room.id)
        # Without a colon, "template review" may well be the message.
        if ":" in found[1] or any(each.name == name for each in saved):
            if not pending.content.blank:
                raise Invalid("A template brings its own text and files. Send the command alone.")
            return replace(pending, template=name)
    if pasted := embeds.pasted(text.plain, call.request.room.platform):
        content = replace(pending.content, text=pasted.text, embeds=pasted.embeds)
        return replace(pending, content=content)
    return replace(pending, content=replace(pending.content, text=text))


async def _follow_edit(call: Call, schedule: Schedule, was: Typed | None) -> Response | None:
    """Apply only what the edit changed, so that mending a typo moves no time."""
    if not call.args:
        return None
    # Another room may be in use by now, with another zone, language and templates.
    call = replace(call, place=await call.service.access.enter(call.caller, schedule.room))
    edit = Edit(call, schedule)
    reading = _as_before(call, was) if was else None
    change = Change()
    if reading is None:
        with trying(f"/edit {schedule.id} time"):
            reading = read(call.args.plain, call.context())
        change = Change(rule=reading.rule, zone=reading.zone)
    now = Typed.of(call.caller.at if change.rule or not was else was.at, call.args, reading)
    if was is None or was.digest != now.digest:
        draft = await _as_message(call, Pending(None), drafting.message_in(call.args, reading))
        content = draft.content if draft.content.text else call.request.quoted or draft.content
        if draft.template:
            change = replace(change, template=draft.template)
        else:
            change = replace(change, text=content.text, embeds=draft.content.embeds or None)
    if change == Change():
        return None
    reply = await edit.apply(change, *(reading.notes if change.rule else ()))
    await drafting.remember(call, replace(schedule, rule=change.rule or schedule.rule), now)
    return reply


def _as_before(call: Call, was: Typed) -> Reading | None:
    """The edited command as it would have been read at first, if its time phrase is the same."""
    try:
        readings = [read(call.args.plain, call.place.context(was.at))]
    except Ambiguous as error:
        readings = [choice.reading for choice in error.choices]
    except Invalid:
        return None
    same = (each for each in readings if Typed.of(was.at, call.args, each).phrase == was.phrase)
    return next(same, None)


async def _poll(call: Call) -> Response:
    call = await drafting.entered(call)
    if not call.args:
        raise Invalid("A poll needs a time, a question and at least two answers.")
    pending = Pending(drafting.source_of(call.request))
    return await drafting.from_words(call, "poll", call.args, pending, _as_poll)


async def _as_poll(call: Call, pending: Pending, text: Text) -> Pending:
    parts = [part.plain for part in split(text, BAR_OR_LINE) if part]
    flags = set()
    while len(parts) > 3 and parts[-1].casefold() in _POLL_FLAGS:
        flags.add(parts.pop().casefold())
    if len(parts) < 3:
        raise Invalid(
            "A poll needs a question and at least two answers.", example="| Lunch? | Pizza | Sushi"
        )
    poll = Poll(parts[0], tuple(parts[1:]), "multiple" in flags, anonymous="public" not in flags)
    return replace(pending, content=Content(poll=poll))


async def _again(call: Call, number: int, when: Text) -> Response:
    _, place = await call.service.access.to_manage(call.caller, number)
    schedule = await call.service.lookup.get(call.caller, number)
    if schedule.veiled:
        raise Forbidden(f"#{number} is private. Send me /again {number} in a private chat.")
    message = schedule.message
    pending = Pending(
        drafting.source_of(call.request),
        message.content,
        schedule.template,
        message.title,
        message.options,
        message.campaign and replace(message.campaign, edited={}),
        zone=schedule.zone,
        zone_named=True,
    )
    if schedule.template:
        saved = await call.service.templates.all(call.caller, schedule.room)
        if all(each.name != schedule.template for each in saved):
            pending = replace(pending, template=None)
    call = replace(call, place=place, thread=schedule.thread)
    texts = len(message.campaign.texts) if message.campaign else 0
    with trying(f"/again {number}", otherwise=f"daily 9am {texts} times" if texts else ""):
        return await drafting.timed(call, pending, when.plain)


COMMANDS = [
    Command(
        CommandInfo("schedule", "WHEN TEXT", "Post something later, once or again", Role.AUTHOR),
        _schedule,
        examples=(
            "/schedule tomorrow 9am Stand-up in room 2",
            "/schedule every other tue 18:30 until March 1 | Game night",
            "/schedule in 2h Only {days_until:2027-01-01} days to go",
        ),
        details="A bar or a line break may part the time from the text. Send it as a reply or a "
        "caption to post that message or file, or alone to be asked step by step. "
        "“template:NAME” as the text follows a template. See also /help time, /help variables.",
    ),
    Command(
        CommandInfo("poll", "WHEN | QUESTION | ANSWER | ANSWER…", "Post a poll later", Role.AUTHOR),
        _poll,
        examples=("/poll friday 11am | Lunch? | Pizza | Sushi",),
        details="End with “| multiple” to allow several answers, or “| public” to show who voted.",
    ),
    Command(
        CommandInfo("again", "ID [WHEN]", "Schedule a copy, such as of an ended one", Role.AUTHOR),
        with_id("again", _again, Status.COMPLETED, Status.CANCELLED),
        examples=("/again 12 tomorrow 9am",),
    ),
]
