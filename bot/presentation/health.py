"""The lines of /status: each platform's outage, backlog, lateness and failures."""

from datetime import datetime, timedelta

from bot.chat import Figure
from bot.presentation import times
from bot.presentation.labels import STATES
from scheduler.delivery import Delivery
from scheduler.i18n import Reader, Wording, _, bold, deferred, formats, joined, pgettext, shortened
from scheduler.i18n.locales import locale_of
from scheduler.service import PlatformStatus

_FAILURES = 3  # How many are spelt out for each platform.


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
