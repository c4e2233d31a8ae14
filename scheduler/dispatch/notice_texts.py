"""What the notices say. They are worded for their recipient when they are sent."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from scheduler.content import Button
from scheduler.delivery import Delivery, State
from scheduler.i18n import Hint, Reader, _, deferred, formats, joined, lines, ngettext
from scheduler.rooms import Room
from scheduler.schedule import Schedule
from scheduler.zones import wall_time

T = TypeVar("T")

LINES = 8  # failures spelt out in one notice, each with its button
IDS = 30  # further schedules that a notice names

Failure = tuple[Schedule, Delivery]


@dataclass(frozen=True, slots=True)
class NoticeText:
    text: str
    buttons: Sequence[Button] = ()


def group_by(items: Iterable[T], key: Callable[[T], str]) -> dict[str, list[T]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups


def describe_failures(failures: Sequence[Failure], rooms: Mapping[str, Room]) -> NoticeText:
    groups = list(
        group_by(failures, lambda f: f"{f[0].id} {f[1].kind} {bool(f[1].ahead_of)}").values()
    )
    said, buttons = [], []
    for group in groups[:LINES]:
        schedule, latest = max(group, key=lambda failure: failure[1].due_at)
        room_id = latest.room if schedule.posts_also_in(latest.room) else schedule.room
        room = rooms.get(room_id) or Room(room_id)
        if latest.kind != "post" or latest.ahead_of:
            said.append(_describe_chore(schedule, latest, room))
            continue
        said.append(joined(" ", [_describe_post(schedule, latest, room), _others(len(group) - 1)]))
        label = _("Send now") if len(groups) == 1 else _("Send #{id} now", id=schedule.id)
        buttons.append(Button(label, f"/retry {schedule.id} {latest.id}"))
    if rest := [group[0][0] for group in groups[LINES:]]:
        said.append(_("Also not posted: {ids}.", ids=_ids([schedule.id for schedule in rest])))
    if len(failures) > len(said) or rest:
        history = Hint("history", (rest[0] if rest else failures[0][0]).id)
        said.append(_("Each one, with its own button: {command}", command=history))
    return NoticeText(lines(*said), buttons)


def describe_closed_room(paused: Sequence[int], room: Room, reason: str) -> NoticeText:
    return NoticeText(
        lines(
            _("I can no longer post in {room}: {reason}.", room=room.name, reason=reason),
            _(
                "I paused {ids}. Once I can post there again: {command}",
                ids=_ids(paused),
                command=Hint("resume", paused[0]),
            ),
        )
    )


def describe_absent_author(schedules: Sequence[Schedule], room: Room) -> NoticeText:
    first = schedules[0]
    values = {
        "name": first.author_name or first.author,
        "room": room.name,
        "ids": _ids([schedule.id for schedule in schedules]),
    }
    if first.author_status == "barred":
        text = _("{name} may no longer schedule in {room}, so I paused {ids}.", **values)
    else:
        text = _(
            "{name} has left {room}. I go on posting {ids}, without pinging roles or everyone.",
            **values,
        )
    # Translators: a button that makes the moderator who presses it the author of some schedules.
    return NoticeText(text, [Button(_("Take over"), f"/takeover {first.id}", style="primary")])


def with_doubt(reason: str, delivery: Delivery) -> str:
    if delivery.in_doubt:
        return _("{reason}. It may have been posted all the same", reason=reason)
    return reason


@deferred
def without_full_stop(reader: Reader, sentence: str) -> str:
    return reader.plain(sentence).rstrip(".")


def _label(schedule: Schedule, room: Room) -> str:
    if room.id == schedule.author and room.kind == "dm":
        return f"#{schedule.id}"
    # Translators: names a schedule and its room. It is the {schedule} of other messages.
    return _("#{id} in {room}", id=schedule.id, room=room.name)


def _describe_chore(schedule: Schedule, chore: Delivery, room: Room) -> str:
    values = {"schedule": _label(schedule, room), "reason": without_full_stop(chore.reason)}
    match chore.kind:
        case "pin":
            return _("I could not pin a post of {schedule}: {reason}.", **values)
        case "unpin":
            return _("I could not unpin a post of {schedule}: {reason}.", **values)
        case "post":
            return _("I could not send a notice ahead of {schedule}: {reason}.", **values)
        case "edit":
            return _("I could not correct a post of {schedule}: {reason}.", **values)
        case "publish":
            return _("I could not publish a post of {schedule}: {reason}.", **values)
        case _:
            return _("I could not delete a post of {schedule}: {reason}.", **values)


def _describe_post(schedule: Schedule, post: Delivery, room: Room) -> str:
    local = wall_time(post.due_at, schedule.zone).replace(second=0, microsecond=0)
    values = {
        "schedule": _label(schedule, room),
        "due": joined(" ", [formats.moment(local, year=False), schedule.zone]),
        "reason": without_full_stop(post.reason),
    }
    missed = post.state is State.MISSED
    if post.room == room.id:
        if missed:
            return _("{schedule}, due {due}, was missed: {reason}.", **values)
        return _("{schedule}, due {due}, failed: {reason}.", **values)
    # A member is not named: their id is their phone number, and this may end up in the room.
    if room.kind == "list" and missed:
        return _("{schedule}, due {due}, was missed for a member of the list: {reason}.", **values)
    if room.kind == "list":
        return _("{schedule}, due {due}, failed for a member of the list: {reason}.", **values)
    if missed:
        return _("{schedule}, due {due}, was missed in a linked room: {reason}.", **values)
    return _("{schedule}, due {due}, failed in a linked room: {reason}.", **values)


def _others(count: int) -> str:
    if not count:
        return ""
    return ngettext(
        "{count} more of its posts did not go out either.",
        "{count} more of its posts did not go out either.",
        count,
    )


def _ids(ids: Sequence[int]) -> str:
    named = ", ".join(f"#{each}" for each in ids[:IDS])
    if (more := len(ids) - IDS) > 0:
        return ngettext("{ids} and {count} more", "{ids} and {count} more", more, ids=named)
    return named
