"""For the bot's admins: /claim to become the first, and /status for each platform's health."""

from datetime import datetime, timedelta

from bot.chat import Figure, Request, Response
from bot.config.platforms import profiles
from bot.conversation import times
from bot.conversation.command import Call, command
from bot.conversation.labels import STATES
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
from scheduler.text import Text

_FAILURES = 3  # How many are spelt out for each platform.


async def _claim_with(service: Service, request: Request, code: str) -> None:
    caller, room = request.caller, request.room
    is_private = caller.audience is None and (room.kind == "dm" or caller.id != room.id)
    await service.claims.claim(caller, code, is_private=is_private)


async def _has_just_claimed(service: Service, request: Request, code: Text) -> bool:
    """Even somebody outside `allowed_rooms` may claim the bot. They are then its admin."""
    if not service.claims.is_open:
        return False
    try:
        await _claim_with(service, request, code.plain)
    except Refusal:
        return False
    return True


@command(
    "claim",
    pgettext("usage", "CODE"),
    _("Become the admin, with the code from the bot's log"),
    Role.MEMBER,
    where="private",
    # A terminal's user needs no code.
    platforms=tuple(name for name, each in profiles().items() if each.section),
    follows_use=False,
    admits=_has_just_claimed,
)
async def claim(call: Call) -> Response:
    await _claim_with(call.service, call.request, call.args.plain)
    return say(_("You are this bot's admin. /status shows its health, and /rooms its rooms."))


@command(
    "status",
    "",
    _("See each platform's health, by DM"),
    Role.ADMIN,
    rank=1,
    where="unseen",
    examples=(Hint("status"),),
    follows_use=False,
)
async def _status(call: Call) -> Response:
    platforms = await call.service.lookup.status(call.caller)
    call.require_privacy(Hint("status"))
    lines: list[Line] = []
    for platform in platforms:
        lines += _describe_health(platform, call.zone, call.caller.at)
        if adapter := call.adapters.get(platform.name):
            lines += map(_describe_figure, await adapter.figures())
    buttons = [Button(pgettext("a button", "Refresh"), "/status")]
    failures = [each for platform in platforms for each in platform.failures]
    if failures and (schedule_id := failures[0].schedule_id):
        buttons.append(Button(_("History of #{id}", id=schedule_id), f"/history {schedule_id}"))
    return say(*lines, buttons=[buttons], replaces=call.pressed)


def _describe_health(platform: PlatformStatus, zone: str, now: datetime) -> list[Wording]:
    state = pgettext("a platform's state", "no outage")
    if not platform.configured:
        state = _("not configured")
    elif platform.outage:
        state = _("unreachable: {reason}", reason=platform.outage)
    return [
        joined(" · ", [bold(platform.name), state]),
        _backlog(platform, zone, now),
        _last_day(platform),
        *(_failure(each, zone, now) for each in platform.failures[:_FAILURES]),
    ]


def _describe_figure(figure: Figure) -> Wording:
    value = percentage(figure.value) if figure.ratio else formats.number(round(figure.value, 2))
    return _("{label}: {value}", label=figure.label, value=value)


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
