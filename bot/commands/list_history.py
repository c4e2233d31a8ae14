"""/history for posts that go to a list: a line for each occurrence, and a file of who got what."""

import asyncio
import csv
import io
from collections.abc import Sequence
from dataclasses import replace

from bot.chat import Response
from bot.conversation.command import Call
from bot.conversation.paging import PAGE, pages
from bot.presentation import times
from bot.presentation.history import HistoryRows
from bot.presentation.reach import describe_counts
from bot.presentation.responses import in_rows, say
from bot.transfer.cells import guard
from scheduler.content import Attachment, Button
from scheduler.delivery import Delivery, State
from scheduler.i18n import Hint, _, bold, joined, ngettext, pgettext
from scheduler.schedule import Schedule
from scheduler.zones import wall_time

_COLUMNS = ("due", "post", "recipient", "name", "outcome", "receipt", "sent", "reason")


async def show(
    call: Call, about: int | str, zone: str, page: int, more: Sequence[Button]
) -> Response:
    """`about` is a schedule's id, or a room. `more` are further buttons."""
    service, number = call.service, about if isinstance(about, int) else None
    found = await service.reach.occurrences(call.caller, about, (page - 1) * PAGE, PAGE + 1)
    events = (await service.lookup.history(call.caller, about, 0, PAGE))[1] if page == 1 else []
    rows = HistoryRows(zone, call.caller.at, {}, with_ids=number is None)
    failed = [each for each in found[:PAGE] if each.failure_id]
    retries = [
        Button(
            rows.retry_label(each, len(failed) == 1), f"/retry {each.schedule_id} {each.failure_id}"
        )
        for each in failed
    ]
    # Translators: a button for a file that says which member got which post.
    file = [Button(_("Who got what"), f"/history {number} csv")] if number and found else []
    heading = _("History") if number is None else _("History of #{id}", id=number)
    return say(
        joined(" · ", [bold(heading), _("times in {zone}", zone=zone)]),
        *map(rows.occurrence, found[:PAGE]),
        None if found or page > 1 else _("Nothing has been posted yet."),
        bold(pgettext("a heading in the history", "Changes")) if events else None,
        *map(rows.change, events),
        buttons=[
            file,
            pages(f"/history {number or ''}".strip(), page, len(found) > PAGE),
            *in_rows(retries, 2),
            more,
        ],
        replaces=call.pressed and "page" in call.args.plain,
    )


async def describe_latest(call: Call, schedule: Schedule) -> str | None:
    """The counts of a schedule's latest occurrence, if it goes to a list."""
    if not await call.service.reach.reaches_list(*(each.room for each in schedule.addresses)):
        return None
    for latest in await call.service.reach.occurrences(call.caller, schedule.id, limit=1):
        due = times.moment(latest.due_at, schedule.zone, call.caller.at)
        return joined(" · ", [due, describe_counts(latest)])
    return None


async def export(call: Call, number: int) -> Response:
    call.require_privacy(Hint("history", number, "csv"))
    schedule, _place = await call.service.access.to_manage(call.caller, number)
    rows = await call.service.reach.recipients(call.caller, number)
    if not rows:
        return say(_("Nothing has been posted yet."))
    data = await asyncio.to_thread(_write_csv, rows, schedule.zone)
    file = Attachment.of("document", f"history-{number}.csv", "text/csv", data)
    text = ngettext(
        "The latest {count} delivery of #{id}",
        "The latest {count} deliveries of #{id}",
        len(rows),
        id=number,
    )
    return replace(
        say(joined(" · ", [text, _("times in {zone}", zone=schedule.zone)])), files=(file,)
    )


def _write_csv(rows: Sequence[tuple[Delivery, str]], zone: str) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_COLUMNS)
    for delivery, name in rows:
        due, sent = (
            f"{wall_time(each, zone):%Y-%m-%d %H:%M:%S}" if each else ""
            for each in (delivery.due_at, delivery.sent_at)
        )
        is_substitute = delivery.state is State.SENT and delivery.reason
        outcome = "template only" if is_substitute else delivery.state
        cells = due, delivery.number, delivery.room, name, outcome, delivery.receipt or ""
        writer.writerow(guard(str(each)) for each in (*cells, sent, delivery.reason))
    return text.getvalue().encode("utf-8-sig")
