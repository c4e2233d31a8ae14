"""For the bot's admins: /claim to become the first, and /status for each platform's health."""

from collections.abc import Mapping
from datetime import datetime, timedelta

from bot.chat import CommandInfo, Figure, Request, Response
from bot.config.platforms import profiles
from bot.conversation import times
from bot.conversation.command import Call, Command, Extension
from bot.conversation.labels import STATES
from bot.conversation.parsing import split_command
from bot.conversation.replies import Line, say
from scheduler.content import Button
from scheduler.delivery import Delivery
from scheduler.errors import Refusal
from scheduler.i18n import (
    Hint,
    Reader,
    Wording,
    _,
    bold,
    deferred,
    formats,
    joined,
    pgettext,
    shortened,
)
from scheduler.i18n.catalogues import locale_of
from scheduler.roles import Role
from scheduler.service import PlatformStatus, Service

_FAILURES = 3  # How many are spelt out for each platform.


async def claim(service: Service, request: Request, code: str) -> None:
    caller, room = request.caller, request.room
    is_private = caller.audience is None and (room.kind == "dm" or caller.id != room.id)
    await service.claims.claim(caller, code, is_private=is_private)


async def has_just_claimed(service: Service, request: Request) -> bool:
    """Whether an outsider's request is /claim with the right code. They are then the admin."""
    parsed = split_command(request.content.text.strip()) if service.claims.is_open else None
    if parsed is None or parsed.name != "claim":
        return False
    try:
        await claim(service, request, parsed.args.plain)
    except Refusal:
        return False
    return True


async def _claim(call: Call) -> Response:
    await claim(call.service, call.request, call.args.plain)
    return say(_("You are this bot's admin. /status shows its health, and /rooms its rooms."))


def claim_commands(service: Service) -> list[Command]:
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


def describe_health(platform: PlatformStatus, zone: str, now: datetime) -> list[Wording]:
    return [
        joined(" · ", [bold(platform.name), _reachability(platform)]),
        _backlog(platform, zone, now),
        _last_day(platform),
        *(_failure(each, zone, now) for each in platform.failures[:_FAILURES]),
    ]


def describe_figure(figure: Figure) -> Wording:
    value = percentage(figure.value) if figure.ratio else formats.number(round(figure.value, 2))
    return _("{label}: {value}", label=figure.label, value=value)


def _reachability(platform: PlatformStatus) -> Wording:
    if not platform.configured:
        return _("not configured")
    return (
        _("unreachable: {reason}", reason=platform.outage)
        if platform.outage
        else pgettext("a platform's state", "no outage")
    )


def _backlog(platform: PlatformStatus, zone: str, now: datetime) -> Wording:
    backlog = platform.backlog
    queued, held = formats.number(backlog.queued), formats.number(backlog.held)
    if not backlog.oldest:
        return _("Backlog: {queued} queued, {held} held", queued=queued, held=held)
    return _(
        "Backlog: {queued} queued, {held} held, the oldest due {ago}",
        queued=queued,
        held=held,
        ago=times.distance(backlog.oldest, zone, now),
    )


def _last_day(platform: PlatformStatus) -> Wording:
    lateness, failed = platform.lateness, formats.number(len(platform.failures))
    if not lateness:
        return _("Last day: nothing posted; {failed} failed or missed", failed=failed)
    return _(
        "Last day: {posted} posted, {median} late typically, {worst} at worst; "
        "{failed} failed or missed",
        posted=formats.number(len(lateness)),
        median=_delay(lateness[len(lateness) // 2]),
        worst=_delay(lateness[-1]),
        failed=failed,
    )


def _failure(delivery: Delivery, zone: str, now: datetime) -> Wording:
    post = joined(" ", [f"#{delivery.schedule_id}", times.moment(delivery.due_at, zone, now)])
    return joined(" · ", [post, STATES[delivery.state], shortened(delivery.reason, 120)])


def _delay(span: timedelta) -> Wording:
    if span >= timedelta(minutes=1):
        return formats.length(span)
    # Translators: "s" stands for seconds.
    return _("{seconds} s", seconds=with_one_decimal(span.total_seconds()))


@deferred
def with_one_decimal(reader: Reader, amount: float) -> str:
    from babel.numbers import format_decimal

    return format_decimal(amount, "0.0", locale_of(reader.language))


@deferred
def percentage(reader: Reader, share: float) -> str:
    from babel.numbers import format_percent

    locale = locale_of(reader.language)
    with_decimal = locale.percent_formats[None].pattern.replace("0", "0.0")
    return format_percent(share, with_decimal, locale)


def status_commands(adapters: Mapping[str, Extension]) -> list[Command]:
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
