"""/schedule, and following an edit of its message."""

from dataclasses import replace

from bot.chat import Response
from bot.commands.editing.flow import Edit
from bot.commands.editing.timing import change_to
from bot.commands.posting import drafts
from bot.commands.posting.drafts import POST, DraftKind, Pending, as_message
from bot.commands.posting.typed import TypedCommand, follow_extras, recall, remember
from bot.conversation.arguments import ANYTHING, BAR, find_readings
from bot.conversation.command import (
    CHANNEL,
    FILE,
    MESSAGE,
    TAG,
    WEBHOOK,
    WHEN,
    Call,
    command,
    source_of,
)
from bot.conversation.hints import YOUR_TEXT, suggesting
from scheduler.content import Content, Extras
from scheduler.errors import Invalid, Refusal
from scheduler.i18n import Hint, _, pgettext
from scheduler.recurrence.building import TOMORROW
from scheduler.roles import Role
from scheduler.schedule import Schedule
from scheduler.service import Change
from scheduler.text import Text
from scheduler.when import Reading, read

_WITH_AN_END = Hint("schedule", pgettext("time phrase", "daily 9am 10 times"), "{n}/{total}")


def _advise(call: Call, error: Refusal) -> Hint | None:
    if isinstance(error, Invalid) and error.field == "when" and error.example:
        return Hint("schedule", error.example, YOUR_TEXT)
    return _WITH_AN_END if error.code == "needs_end" else None


@command(
    "schedule",
    pgettext("usage", "WHEN TEXT"),
    _("Post something later, once or again"),
    Role.AUTHOR,
    rank=1,
    in_private=ANYTHING,
    in_shared=BAR,
    takes_edits=True,
    has_post=True,
    advise=_advise,
    sets_values=2,
    arguments=(
        replace(WHEN, field=True),
        replace(MESSAGE, field=True),
        CHANNEL,
        FILE,
        WEBHOOK,
        TAG,
    ),
    examples=(
        Hint("schedule", TOMORROW, _("Stand-up in room 2")),
        Hint(
            "schedule",
            pgettext("time phrase", "every other tue 18:30 until March 1"),
            "|",
            _("Game night"),
        ),
        Hint(
            "schedule",
            pgettext("time phrase", "in 2h"),
            # Translators: {days} becomes any number, so choose words that suit them all.
            _("Only {days} days to go", days="{days_until:2027-01-01}"),
        ),
    ),
    details=_(
        "A bar or a line break may separate the time from the text. Send it as a reply or a "
        "caption to post that message or file, or alone to be asked step by step. "
        "“template:NAME” as the text follows a template. See also {time}, {variables}.",
        time=Hint("help", "time"),
        variables=Hint("help", "variables"),
    ),
)
async def _schedule(call: Call) -> Response | None:
    return await schedule_post(call)


async def schedule_post(call: Call, kind: DraftKind = POST) -> Response | None:
    request = call.request
    if request.how == "edited":
        source = source_of(request)
        typed = await recall(call, source)
        if source and (made := await call.service.schedules.made_by(call.caller, source)):
            return await _follow_edit(call, made, typed)
        if typed or not call.args:  # its schedule has been erased, or is being asked about
            return None
    call = await drafts.in_target_room(call)
    if call.state is not None:
        return await drafts.from_answer(call, kind)
    pending = drafts.start_draft(call)
    if request.fields.keys() & {"when", "message"}:
        return await drafts.from_fields(call, kind, pending)
    if not call.args:
        return await drafts.proceed(call, kind, pending)
    return await drafts.from_words(call, kind, pending, call.args)


async def _follow_edit(call: Call, schedule: Schedule, was: TypedCommand | None) -> Response | None:
    """Apply only what the edit changed, so that mending a typo moves no time."""
    if not call.args:
        return None
    # Another room may be in use by now, with another zone, language and templates.
    call = replace(call, place=await call.service.access.enter(call.caller, schedule.room))
    edit = Edit(call, schedule)
    if was is None and find_readings(call.args.plain, call.context()) == []:
        # Its time was given in answer to a question.
        content = (await as_message(call, Pending(), call.args)).content
        return await edit.apply(_with_message(Change(), content.text, content))
    reading = _as_before(call, was) if was else None
    change = Change()
    if reading is None:
        with suggesting("edit", schedule.id, "time"):
            reading = read(call.args.plain, call.context())
        change = change_to(reading)
    typed_at = call.caller.at if change.rule or not was else was.at
    now = TypedCommand.of(typed_at, call.args, reading, call.request.content)
    if was:
        change = follow_extras(change, call.request, schedule, was, now)
        if len(now.files or ()) < len(was.files or ()):
            now = replace(now, files=was.files)
    if was is None or was.digest != now.digest:
        draft = await as_message(call, Pending(), reading.message_in(call.args))
        content = (call.request.quoted if draft.content.blank else None) or draft.content
        if draft.template:
            change = replace(change, template=draft.template)
        else:
            change = _with_message(change, content.text, draft.content)
    if change == Change():
        return None
    reply = await edit.apply(change, *(reading.notes if change.rule else ()))
    await remember(call, replace(schedule, rule=change.rule or schedule.rule), now)
    return reply


def _with_message(change: Change, text: Text, typed: Content) -> Change:
    """If what was typed is JSON, the change also has the rest of the message that it describes."""
    extras = typed.extras if typed.extras != Extras() else None
    return replace(change, text=text, embeds=typed.embeds or None, poll=typed.poll, extras=extras)


def _as_before(call: Call, was: TypedCommand) -> Reading | None:
    """The edited command as it would have been read at first, if its time phrase is the same."""
    readings = find_readings(call.args.plain, call.place.context(was.at)) or []
    same = (
        each for each in readings if TypedCommand.of(was.at, call.args, each).phrase == was.phrase
    )
    return next(same, None)
