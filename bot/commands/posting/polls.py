"""/poll"""

import re
from collections.abc import Mapping
from dataclasses import replace

from bot.chat import Argument, Response
from bot.commands.posting import drafts
from bot.commands.posting.drafts import POST, Pending
from bot.content.pasted_json import refuse_pasted
from bot.conversation.arguments import BAR, BAR_OR_LINE, find_readings, split
from bot.conversation.command import DESTINATION, WHEN, Call, command, source_of
from scheduler.content import Content, Poll
from scheduler.errors import Invalid
from scheduler.i18n import Hint, _, pgettext, quoted
from scheduler.roles import Role
from scheduler.text import Text
from scheduler.when import read_duration
from scheduler.when.reminders import is_time

_FRIDAY = pgettext("time phrase", "friday 11am")
_COMMA = re.compile(",")
_PARTS = _("A poll needs a question and at least two answers.")
_SAMPLE_POLL = ("|", _("Lunch?"), "|", _("Pizza"), "|", _("Sushi"))


@command(
    "poll",
    pgettext("usage", "WHEN | QUESTION | ANSWER | ANSWER…"),
    _("Post a poll later"),
    Role.AUTHOR,
    in_shared=BAR,
    has_post=True,
    arguments=(
        replace(WHEN, field=True),
        Argument("question", _("What to ask"), field=True),
        Argument("answers", _("With bars between them: Pizza | Sushi"), field=True),
        Argument("multiple", _("Allow several answers"), "boolean", words="multiple", field=True),
        Argument("duration", _("How long it stays open, such as: 3 days"), field=True),
        *DESTINATION,
    ),
    examples=(Hint("poll", _FRIDAY, *_SAMPLE_POLL),),
    details=_(
        "End with “| multiple” to allow several answers, “| public” to show who voted, or "
        "“| duration: 3 days” to close it after that time."
    ),
)
async def _poll(call: Call) -> Response:
    call = await drafts.in_target_room(call)
    if call.state is not None:
        return await drafts.from_answer(call, _POLL)
    pending = Pending(source=source_of(call.request))
    if (fields := call.request.fields).keys() - {"room"}:
        pending = replace(pending, content=_from_options(fields))
        return await drafts.from_fields(call, _POLL, pending)
    if not call.args:
        return await drafts.proceed(call, _POLL, pending)
    if text := _with_time_first(call):
        return await drafts.from_words(call, _POLL, pending, text)
    return await drafts.proceed(call, _POLL, await _as_poll(call, pending, call.args))


def _with_time_first(call: Call) -> Text | None:
    """None if the poll has no time. One in its question or among its answers is not its time."""
    first, *others = [part for part in split(call.args, BAR_OR_LINE) if part] or [call.args]
    context = call.context()
    readings = find_readings(first.plain, context)
    if readings is None or (readings and readings[0].phrase_span[0] == 0):
        return call.args
    ends_with_time = len(others) > 2 and is_time(others[-1].plain, context)
    if ends_with_time and not is_time(others[0].plain, context):
        return Text.join(" | ", [others[-1], first, *others[:-1]])
    return None


async def _as_poll(call: Call, pending: Pending, text: Text) -> Pending:
    """What is not yet a whole poll is kept as the draft's text, and the next answer adds to it."""
    if not text:
        return pending
    begun = pending.content.text.plain.splitlines()
    separator = _COMMA if begun and not BAR_OR_LINE.search(text.plain) else BAR_OR_LINE
    added = [part.plain for part in split(text, separator) if part]
    if len(added) == 1 and not begun and (one := re.fullmatch(r"(.+\?) (.+,.+)", added[0])):
        added = [one[1], *filter(None, map(str.strip, one[2].split(",")))]  # "Lunch? Pizza, Sushi"
    parts = [*begun, *(each for each in added if each not in begun)]
    options = {}
    # In a form, each line is an answer, even one that is called like an option.
    has_options = call.request.how != "submitted" or BAR.search(text.plain)
    while has_options and len(parts) > 3 and (found := _option_in(call, parts[-1])):
        options[found[0]] = found[1]
        parts.pop()
    if len(parts) < 3:
        return replace(pending, content=Content(Text("\n".join(parts))))
    return replace(pending, content=Content(poll=_make_poll(parts[0], parts[1:], options)))


def _option_in(call: Call, part: str) -> tuple[str, str] | None:
    words, colon, value = part.partition(":")
    name = call.keywords.meaning("option", words)
    return (name, value) if name in (("duration",) if colon else ("multiple", "public")) else None


def _from_options(fields: Mapping[str, str]) -> Content:
    """Each part has a name of its own, so no answer can be taken for an option."""
    question, written = fields.get("question", "").strip(), Text(fields.get("answers", ""))
    separator = BAR_OR_LINE if BAR_OR_LINE.search(written.plain) else _COMMA
    answers = [each.plain for each in split(written, separator) if each]
    if question and len(answers) >= 2:
        return Content(poll=_make_poll(question, answers, fields))
    if fields.keys() & {"multiple", "duration"}:  # The form has no place for these.
        raise Invalid(_PARTS, example=Hint("poll", _FRIDAY, *_SAMPLE_POLL))
    return Content(Text("\n".join([question, *answers]).rstrip()))


def _make_poll(question: str, answers: list[str], options: Mapping[str, str]) -> Poll:
    for text in (question, *answers):
        refuse_pasted(text)
    try:
        open_for = read_duration(options["duration"].strip()) if "duration" in options else None
    except Invalid as error:
        length = pgettext("time phrase", "3 days")
        example = Hint("poll", _FRIDAY, *_SAMPLE_POLL, "|", "duration:", length)
        raise Invalid(error.message, field="poll", example=example) from None
    multiple, anonymous = "multiple" in options, "public" not in options
    return Poll(question, tuple(answers), multiple, anonymous, open_for=open_for)


def _ask_for_parts(pending: Pending, time: str) -> str:
    match pending.content.text.plain.strip().splitlines():
        case []:
            return _(
                "For {time}: what should the poll ask? Send the question and then its answers, "
                "one on each line.",
                time=time,
            )
        case [question]:
            return _(
                "{question} needs at least two answers. Send them, one on each line.",
                question=quoted(question, 100),
            )
    return _("A poll needs at least two answers. Send another.")


_POLL = replace(
    POST,
    name="poll",
    shape=_as_poll,
    is_blank=lambda pending: pending.content.poll is None,
    has_one_text=False,
    follows_edits=False,
    what=_ask_for_parts,
    title=_("Schedule a poll"),
    both=_PARTS,
    label=_("The question, then an answer on each line"),
    missing=_PARTS,
    takes_files=False,
)
