"""/poll"""

import re
from dataclasses import replace

from bot.chat import CommandInfo, Response
from bot.conversation import drafting
from bot.conversation.arguments import BAR_OR_LINE, split
from bot.conversation.command import Call, Command
from bot.conversation.drafting import Pending
from scheduler.content import Content, Poll
from scheduler.i18n import Hint, _, pgettext
from scheduler.roles import Role
from scheduler.text import Text

_FLAGS = ("multiple", "public")
_COMMA = re.compile(",")
_SAMPLE_POLL = ("|", _("Lunch?"), "|", _("Pizza"), "|", _("Sushi"))


async def _poll(call: Call) -> Response:
    call = await drafting.in_target_room(call)
    if call.state is not None:
        return await drafting.from_answer(call, _as_poll)
    pending = Pending(command="poll", source=drafting.source_of(call.request))
    if not call.args:
        return await drafting.proceed(call, pending)
    return await drafting.from_words(call, "poll", call.args, pending, _as_poll)


async def _as_poll(call: Call, pending: Pending, text: Text) -> Pending:
    """What is not yet a whole poll is kept as the draft's text, and the next answer adds to it."""
    if not text:
        return pending
    begun = pending.content.text.plain.splitlines()
    separator = _COMMA if begun and not BAR_OR_LINE.search(text.plain) else BAR_OR_LINE
    added = [part.plain for part in split(text, separator) if part]
    parts = [*begun, *(each for each in added if each not in begun)]
    flags = set()
    while len(parts) > 3 and parts[-1].casefold() in _FLAGS:
        flags.add(parts.pop().casefold())
    if len(parts) < 3:
        return replace(pending, content=Content(Text("\n".join(parts))))
    poll = Poll(parts[0], tuple(parts[1:]), "multiple" in flags, anonymous="public" not in flags)
    return replace(pending, content=Content(poll=poll))


COMMANDS = [
    Command(
        CommandInfo(
            "poll",
            pgettext("usage", "WHEN | QUESTION | ANSWER | ANSWER…"),
            _("Post a poll later"),
            Role.AUTHOR,
        ),
        _poll,
        examples=(Hint("poll", pgettext("time phrase", "friday 11am"), *_SAMPLE_POLL),),
        details=_(
            "End with “| multiple” to allow several answers, or “| public” to show who voted."
        ),
    ),
]
