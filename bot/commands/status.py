"""/status: how each platform is doing."""

from collections.abc import Mapping

from bot.chat import CommandInfo, Response
from bot.conversation.command import Call, Command, Extension
from bot.presentation.health import describe_figure, describe_health
from bot.presentation.responses import Line, say
from scheduler.content import Button
from scheduler.i18n import Hint, _, pgettext
from scheduler.roles import Role


def commands(adapters: Mapping[str, Extension]) -> list[Command]:
    async def show_status(call: Call) -> Response:
        platforms = await call.service.lookup.status(call.caller)
        call.require_privacy(Hint("status"))
        lines: list[Line] = []
        for platform in platforms:
            lines += describe_health(platform, call.zone, call.caller.at)
            if adapter := adapters.get(platform.name):
                lines += map(describe_figure, await adapter.figures())
        buttons = [Button(pgettext("a button", "Refresh"), "/status")]
        failures = [each for platform in platforms for each in platform.failures]
        if failures and (number := failures[0].schedule_id):
            buttons.append(Button(_("History of #{id}", id=number), f"/history {number}"))
        return say(*lines, buttons=[buttons], replaces=call.pressed)

    info = CommandInfo(
        "status", "", _("See each platform's health, by DM"), Role.ADMIN, where="unseen"
    )
    return [Command(info, show_status, examples=(Hint("status"),), follows_use=False)]
