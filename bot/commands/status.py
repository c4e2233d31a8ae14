"""/status: how each platform is doing."""

from collections.abc import Mapping
from datetime import datetime, timedelta

from bot.chat import CommandInfo, Figure, Response
from bot.conversation.command import Call, Command, Extension
from bot.presentation import wording
from bot.presentation.responses import Line, say
from scheduler.content import Button
from scheduler.roles import Role
from scheduler.service import PlatformStatus

_FAILURES = 3  # spelt out for each platform


def commands(adapters: Mapping[str, Extension]) -> list[Command]:
    async def show_status(call: Call) -> Response:
        platforms = await call.service.lookup.status(call.caller)
        call.require_privacy("/status")
        lines: list[Line] = []
        for platform in platforms:
            adapter = adapters.get(platform.name)
            lines += _health(platform, call.zone, call.caller.at)
            lines += map(_figure, await adapter.figures() if adapter else [])
        failed = [each.schedule_id for platform in platforms for each in platform.failures]
        look = [Button(f"History of #{each}", f"/history {each}") for each in failed[:1] if each]
        return say(*lines, buttons=[[Button("Refresh", "/status"), *look]], replaces=call.pressed)

    info = CommandInfo("status", "", "See each platform's health, by DM", Role.ADMIN)
    return [Command(info, show_status, examples=("/status",), follows_use=False)]


def _health(platform: PlatformStatus, zone: str, now: datetime) -> list[Line]:
    backlog, lateness, failures = platform.backlog, platform.lateness, platform.failures
    state = f"unreachable: {platform.outage}" if platform.outage else "no outage"
    waiting = f"Backlog: {backlog.queued:,} queued, {backlog.held:,} held"
    if backlog.oldest:
        waiting += f", the oldest due {wording.distance(backlog.oldest, zone, now)}"
    posted = "Last day: nothing posted"
    if lateness:
        median, worst = _seconds(lateness[len(lateness) // 2]), _seconds(lateness[-1])
        posted = f"Last day: {len(lateness):,} posted, {median} late as a rule, {worst} at worst"
    return [
        wording.bold(platform.name) + f" · {state if platform.configured else 'not configured'}",
        waiting,
        f"{posted}; {len(failures):,} failed or missed",
        *(
            f"#{each.schedule_id} {wording.moment(each.due_at, zone, now)} · {each.state}"
            f" · {wording.shortened(each.reason, 120)}"
            for each in failures[:_FAILURES]
        ),
    ]


def _seconds(span: timedelta) -> str:
    return f"{span.total_seconds():.1f} s" if span < timedelta(minutes=1) else wording.length(span)


def _figure(figure: Figure) -> str:
    value = f"{figure.value:.1%}" if figure.ratio else f"{round(figure.value, 2):,.10g}"
    return f"{figure.label}: {value}"
