"""/history: what was delivered, and who changed what."""

import re
from collections.abc import Mapping
from datetime import datetime

from bot.chat import CommandInfo, Response
from bot.commands.listing import PAGE, pages
from bot.conversation.arguments import id_in, page_in
from bot.conversation.command import Call, Command
from bot.presentation import wording
from bot.presentation.responses import in_rows, say
from scheduler.content import Button
from scheduler.delivery import UNDELIVERED, Delivery
from scheduler.errors import Invalid
from scheduler.roles import Role
from scheduler.schedule import Event
from scheduler.text import Text
from scheduler.zones import wall_time

# An event's detail is one of these verbs, or else the fields that were changed.
_VERBS = ("paused", "resumed", "cancelled", "restored", "erased", "skipped", "sent")


async def _history(call: Call) -> Response:
    words, page = page_in(call.args.plain)
    number, zone, home = id_in(words), call.zone, call.place.room.id
    if words and number is None:
        raise Invalid(f"{wording.named(words)} is not a schedule's id.")
    if number is not None:
        schedule, _ = await call.service.access.to_manage(call.caller, number)
        zone, home = schedule.zone, schedule.room
    found, events = await call.service.lookup.history(
        call.caller, home if number is None else number, (page - 1) * PAGE, PAGE + 1
    )
    deliveries, now, in_room = found[:PAGE], call.caller.at, number is None
    known = await call.service.rooms.known([each.room for each in deliveries if each.room != home])
    # A linked room may be someone's own chat, whose name is not for this room's members.
    rooms = {
        key: "a linked room" if call.caller.audience else room.name for key, room in known.items()
    }
    changes = [_change(each, zone, now, in_room) for each in events[:PAGE] if page == 1]
    unsent = {(d.schedule_id, d.due_at): d for d in deliveries if d.state in UNDELIVERED}
    retries = [_retry(each, zone, now, in_room, len(unsent)) for each in unsent.values()]
    return say(
        wording.bold("History" if in_room else f"History of #{number}") + f" · times in {zone}",
        *(_delivery(each, zone, now, rooms, in_room) for each in deliveries),
        None if deliveries or page > 1 else "Nothing has been posted yet.",
        wording.bold("Changes") if changes else None,
        *changes,
        buttons=[*in_rows(retries, 2), pages(f"/history {words}".strip(), page, len(found) > PAGE)],
        replaces=call.pressed and words != call.args.plain,
    )


def _delivery(
    delivery: Delivery, zone: str, now: datetime, rooms: Mapping[str, str], with_id: bool
) -> Text:
    outcome = str(delivery.state)
    if delivery.sent_at:
        due, sent = (wall_time(each, zone) for each in (delivery.due_at, delivery.sent_at))
        is_same_day = due.date() == sent.date()
        at = f"{sent:%H:%M:%S}" if is_same_day else wording.moment(delivery.sent_at, zone, now)
        outcome += f" {at}"
    parts = [
        f"#{delivery.schedule_id} " * with_id + wording.moment(delivery.due_at, zone, now),
        f"to {rooms[delivery.room]}" if delivery.room in rooms else "",
        outcome,
        wording.quantity(delivery.attempts, "attempt") if delivery.attempts else "",
        delivery.receipt or "",
        wording.shortened(re.sub("^By ", "by ", delivery.reason), 200),
        "possibly twice" if delivery.possible_duplicate else "",
        Text("link").styled("link", delivery.link) if delivery.link else "",
    ]
    return Text.join(" · ", filter(None, parts))


def _retry(delivery: Delivery, zone: str, now: datetime, with_id: bool, among: int) -> Button:
    due = wording.moment(delivery.due_at.replace(second=0), zone, now).partition(" ")[2]
    label = f"#{delivery.schedule_id} {due}" if with_id else due
    label = "Send now" if among == 1 and not with_id else wording.shortened(f"Send {label}", 20)
    return Button(label, f"/retry {delivery.schedule_id} {delivery.id}")


def _change(event: Event, zone: str, now: datetime, with_id: bool) -> str:
    what = "created" if event.type == "schedule.created" else event.detail
    if what != "created" and not what.startswith(_VERBS):
        what = f"changed {what}"
    at = wording.moment(event.at.replace(second=0, microsecond=0), zone, now)
    who = event.actor_name or event.actor or "the bot"
    return f"#{event.schedule_id} " * with_id + f"{at} · {what} · {who}"


COMMANDS = [
    Command(
        CommandInfo("history", "[ID]", "See what was posted and who changed what", Role.AUTHOR),
        _history,
        examples=("/history 12", "/history"),
        details="Without an id, the whole room's, for moderators. "
        "A failed or missed post has a button that sends it now.",
    )
]
