"""/claim: becoming the first admin."""

from bot.chat import CommandInfo, Response
from bot.config.platforms import profiles
from bot.conversation import claiming
from bot.conversation.command import Call, Command
from bot.presentation.responses import say
from scheduler.i18n import _, pgettext
from scheduler.roles import Role
from scheduler.service import Service


async def _claim(call: Call) -> Response:
    await claiming.claim(call.service, call.request, call.args.plain)
    return say(_("You are this bot's admin. /status shows its health, and /rooms its rooms."))


def commands(service: Service) -> list[Command]:
    """It is listed only if the bot started without an admin. A terminal's user needs no code."""
    info = CommandInfo(
        "claim",
        pgettext("usage", "CODE"),
        _("Become the admin, with the code from the bot's log"),
        Role.MEMBER,
        hidden=not service.claims.is_open,
        where="private",
    )
    platforms = tuple(name for name, each in profiles().items() if each.section)
    return [Command(info, _claim, platforms, follows_use=False)]
