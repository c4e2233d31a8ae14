"""The Take over button, which moderators get when an author has left or lost their role."""

from bot.chat import CommandInfo, Response
from bot.conversation.arguments import with_id
from bot.conversation.command import Call, Command
from bot.presentation.responses import say
from scheduler.i18n import Hint, _, formats
from scheduler.roles import Role
from scheduler.schedule import Status
from scheduler.text import Text


async def _take_over(call: Call, schedule_id: int, _rest: Text) -> Response:
    taken = await call.service.authors.take_over(call.caller, schedule_id)
    done = _("You are now the author of {ids}.", ids=formats.ids(each.id for each in taken))
    paused = [each.id for each in taken if each.status is Status.PAUSED]
    if not paused:
        return say(done, replaces=call.pressed)
    still_paused = _(
        "Still paused: {ids}. To go on: {command}",
        ids=formats.ids(paused),
        command=Hint("resume", paused[0]),
    )
    return say(done, still_paused, replaces=call.pressed)


_SUMMARY = _("Take over the schedules of an author who is gone")
_INFO = CommandInfo("takeover", "ID", _SUMMARY, Role.MODERATOR, hidden=True)
COMMANDS = [Command(_INFO, with_id("takeover", _take_over))]
