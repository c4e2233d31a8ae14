"""Telling authors, moderators and admins what went wrong: durably, grouped, never as a flood."""

import logging
import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import TypeVar

from scheduler.changes.batch import Batch
from scheduler.content import Button, Content, Post
from scheduler.delivery import Delivery, Notice, Payload, State
from scheduler.i18n import ENGLISH, Hint, Reader, _, deferred, formats, joined, lines, ngettext
from scheduler.roles import Role
from scheduler.rooms import Address, Room, platform_of
from scheduler.schedule import Schedule
from scheduler.text import Text
from scheduler.zones import wall_time

T = TypeVar("T")
K = TypeVar("K")

LINES = 8  # failures spelt out in one notice, each with its button
IDS = 30  # further schedules that a notice names

Failure = tuple[Schedule, Delivery]

log = logging.getLogger(__name__)

QUIET = timedelta(minutes=5)  # between two failure notices to one author
ALERT_QUIET = timedelta(days=1)  # between two alerts on one topic
MENTION_QUIET = timedelta(hours=1)  # between two mentions in a room for one reminder
LONGEST_KEY = 256  # characters; PostgreSQL cannot index a key of a few thousand bytes
MOST_MODERATORS = 10  # who are sent one notice
ALERTS_A_DAY = 10  # One bug can meet thousands of rows. The log names them all.
UNEXPECTED = _("The bot met an unexpected error; its log has more")
OPEN_YOUR_CHAT = _("Allow my direct messages or start a chat with me, and reminders will follow.")


@dataclass(frozen=True, slots=True)
class NoticeText:
    text: str
    buttons: Sequence[Button] = ()


def group_by(items: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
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
        others = ngettext(
            "{count} more of its posts did not go out either.",
            "{count} more of its posts did not go out either.",
            len(group) - 1,
        )
        post = _describe_post(schedule, latest, room)
        said.append(joined(" ", [post, others if group[1:] else None]))
        label = _("Send now") if len(groups) == 1 else _("Send #{id} now", id=schedule.id)
        buttons.append(Button(label, f"/retry {schedule.id} {latest.id}"))
    if rest := [group[0][0] for group in groups[LINES:]]:
        said.append(_("Also not posted: {ids}.", ids=formats.ids((each.id for each in rest), IDS)))
    if len(failures) > len(said) or rest:
        history = Hint("history", (rest[0] if rest else failures[0][0]).id)
        said.append(_("Each one, with its own button: {command}", command=history))
    return NoticeText(lines(*said), buttons)


def describe_passed(ids: Sequence[int]) -> str:
    return _(
        "Nothing is left to post after the pause: {ids}. To choose a new time: {command}",
        ids=formats.ids(ids),
        command=Hint("resume", ids[0], "time"),
    )


def describe_closed_room(paused: Sequence[int], room: Room, reason: str) -> NoticeText:
    ids, resume = formats.ids(paused, IDS), Hint("resume", paused[0])
    cause = _("I can no longer post in {room}: {reason}.", room=room.name, reason=reason)
    remedy = _("I paused {ids}. Once I can post there again: {command}", ids=ids, command=resume)
    return NoticeText(lines(cause, remedy))


def describe_absent_author(schedules: Sequence[Schedule], room: Room) -> NoticeText:
    first = schedules[0]
    values = {
        "name": first.author_name or first.author,
        "room": room.name,
        "ids": formats.ids((schedule.id for schedule in schedules), IDS),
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


def make_notice(address: str, said: NoticeText, fallbacks: Sequence[Notice] = ()) -> Notice:
    post = Post(Content(ENGLISH.text(said.text)), link_preview=False, buttons=tuple(said.buttons))
    words = (said.text, *(button.label for button in said.buttons))
    return Notice(address, post, tuple(fallbacks), words)


async def is_first(batch: Batch, topic: str, quiet: timedelta = ALERT_QUIET) -> bool:
    """True once for each topic, and again after the quiet time."""
    key = f"alert {topic}"[:LONGEST_KEY]
    if await batch.tx.notes.get(key, batch.now) is not None:
        return False
    await batch.tx.notes.put(key, True, batch.now + quiet)
    return True


async def alert(batch: Batch, topic: str, text: str, but: str = "") -> None:
    """Tell the admins, except the one named in `but`, at most once a day for each topic."""
    if await is_first(batch, topic):
        log.error("%s", text)
        for notice in _to_admins(batch, NoticeText(text), but):
            batch.notify(notice)


async def alert_within_limit(batch: Batch, topic: str, text: str, but: str = "") -> None:
    if not await is_first(batch, f"set aside {topic}"):
        return
    for count in range(ALERTS_A_DAY):
        if await is_first(batch, f"set aside, number {count}"):
            await alert(batch, topic, text, but)
            return
    await alert(batch, "much set aside", _("More has been set aside. My log names it all."))


async def report_failures(batch: Batch, deliveries: Sequence[Delivery]) -> None:
    """Tell each author who is due a notice of those of these failures that are theirs."""
    tx = batch.tx
    schedules = await tx.schedules.get({delivery.schedule_id or 0 for delivery in deliveries})
    failures = []
    for delivery in deliveries:
        if schedule := schedules.get(delivery.schedule_id or 0):
            failures.append((schedule, delivery))
        else:  # Its schedule has been erased, so there is nobody to tell.
            delivery.check_at = None
            batch.save(delivery)
    by_pace = group_by(failures, lambda failure: f"notices {failure[0].author}"[:LONGEST_KEY])
    paces = await tx.lanes.paces(by_pace)
    for name, theirs in by_pace.items():
        if all(each.check_at and each.check_at > batch.now for _schedule, each in theirs):
            continue
        pace = paces.get(name)
        wait_until = pace.until if pace and pace.until > batch.now else None
        for _schedule, delivery in theirs:
            delivery.check_at = wait_until
            batch.save(delivery)
        if wait_until is None:
            batch.pacing.wait(name, QUIET.total_seconds())
            await _tell_of_failures(batch, theirs)


async def tell_author(batch: Batch, author: str, about: Address, said: NoticeText) -> None:
    _tell_author(batch, author, await batch.tx.rooms.get([author, about.room]), said, {about: said})


async def tell_of_delay(batch: Batch, chore: Delivery, seconds: float) -> None:
    """A post of many messages, or a fast series, has many such chores but brings one notice."""
    schedule = (await batch.tx.schedules.get([chore.schedule_id or 0])).get(chore.schedule_id or 0)
    asked_at = chore.due_at if chore.kind == "edit" else ""  # Each correction gets its answer.
    topic = f"delay {chore.schedule_id} {chore.kind} {asked_at}"
    if schedule is None or not await is_first(batch, topic, timedelta(seconds=seconds)):
        return
    room = await batch.room(chore.room if schedule.posts_also_in(chore.room) else schedule.room)
    wait = formats.length(timedelta(minutes=math.ceil(seconds / 60)))
    again = _("I will try again by myself. Time left: {length}.", length=wait)
    said = NoticeText(lines(_describe_chore(schedule, chore, room), again))
    await tell_author(batch, schedule.author, schedule.addresses[0], said)


async def mention_where_asked(batch: Batch, reminder: Schedule) -> None:
    """Tell the author that their private chat is closed. Others read this, so it quotes nothing."""
    address, author = reminder.message.asked_in, reminder.author
    if address and await is_first(batch, f"mention {reminder.id}", MENTION_QUIET):
        text = _(
            "{name}, your reminder #{id} is due, but I cannot write to you privately.",
            name=Text(reminder.author_name or "@").styled("mention", author),
            id=reminder.id,
        )
        notice = make_notice(address, NoticeText(joined(" ", [text, OPEN_YOUR_CHAT])))
        batch.notify(replace(notice, post=replace(notice.post, pings=(author,))))


async def _tell_of_failures(batch: Batch, failures: Sequence[Failure]) -> None:
    author = failures[0][0].author
    ids = {address.room for schedule, _delivery in failures for address in schedule.addresses}
    rooms = await batch.tx.rooms.get([author, *ids])
    by_room = group_by(failures, lambda failure: failure[0].room).values()
    parts = {part[0][0].addresses[0]: describe_failures(part, rooms) for part in by_room}
    _tell_author(batch, author, rooms, describe_failures(failures, rooms), parts)


def _tell_author(
    batch: Batch,
    author: str,
    rooms: Mapping[str, Room],
    whole: NoticeText,
    parts: Mapping[Address, NoticeText],
) -> None:
    """Tell the author the whole privately. Failing that, each room hears of its own part."""
    about = [address.room for address in parts]
    notices: list[Notice] = []
    for (room_id, thread), said in parts.items():
        room = rooms.get(room_id, Room(room_id))
        in_public = _to_room_or_admins(batch, room, thread, said, author)
        if room.kind in ("channel", "forum"):
            in_public = _to_moderators(batch, room, said, in_public, author)
        notices += in_public
    is_user = len(author) <= LONGEST_KEY and (author not in rooms or rooms[author].kind == "dm")
    if is_user and platform_of(author) in {*batch.platforms, *map(platform_of, about)}:
        notices = [make_notice(author, whole, notices)]
    _send(batch, notices, about)


def tell_moderators(batch: Batch, room: Room, thread: str, said: NoticeText, but: str) -> None:
    """Tell a room's moderators privately. Failing that, tell the room or the bot's admins."""
    fallbacks = _to_room_or_admins(batch, room, thread, said, but)
    _send(batch, _to_moderators(batch, room, said, fallbacks, but), [room.id])


def tell_moderator(batch: Batch, room: Room, person: str, said: NoticeText) -> None:
    """Tell one of a room's moderators privately. Failing that, tell the others."""
    notices = _to_room_or_admins(batch, room, "", said, person)
    if room.kind != "dm":
        notices = _to_moderators(batch, room, said, notices, person)
    is_user = person != room.id or room.kind == "dm"  # A group's admin may write as the group.
    if is_user and platform_of(person) in batch.platforms:
        notices = [make_notice(person, said, notices)]
    _send(batch, notices, [room.id])


async def pass_on(batch: Batch, referral: Delivery, admins: Sequence[str]) -> None:
    """Send a referral's notice to the admins that the platform named, and to named moderators.

    The fallbacks follow if there are none, or if the first of them cannot be reached.
    """
    payload = referral.payload or Payload()
    lineage = [room.id for room, _overrides in await batch.tx.rooms.lineage(referral.room)]
    granted = [
        person.id
        for _room, person, role in await batch.tx.rooms.grants(lineage)
        # A role can also be granted to a group, which has never used the bot and has no chat.
        if role is Role.MODERATOR and await batch.tx.people.get(person.id)
    ]
    people = [each for each in dict.fromkeys([*admins, *granted]) if each != payload.but]
    people = people[:MOST_MODERATORS]
    fallbacks = tuple(notice for notice in payload.fallbacks if notice.address not in people)
    if not people or payload.post is None:
        _send(batch, fallbacks, [referral.room])
        return
    for person in people:
        batch.notify(Notice(person, payload.post, fallbacks, payload.words))
        fallbacks = ()


def _to_moderators(
    batch: Batch, room: Room, said: NoticeText, fallbacks: Sequence[Notice], but: str
) -> Sequence[Notice]:
    if room.platform not in batch.platforms:
        return fallbacks
    return [replace(make_notice(room.id, said, fallbacks), for_moderators=True, but=but)]


def _to_room_or_admins(
    batch: Batch, room: Room, thread: str, said: NoticeText, but: str
) -> Sequence[Notice]:
    """Only a group is told itself. A channel's readers are an audience, and never hear of it."""
    admins = _to_admins(batch, said, but)
    if room.kind in ("group", "thread"):
        return [make_notice(str(Address(room.id, thread)), said, admins)]
    return admins


def _to_admins(batch: Batch, said: NoticeText, but: str) -> list[Notice]:
    reachable = (admin for admin in batch.policy.admins if platform_of(admin) in batch.platforms)
    return [make_notice(admin, said) for admin in reachable if admin != but]


def _send(batch: Batch, notices: Sequence[Notice], about: Collection[str]) -> None:
    for notice in notices:
        batch.notify(notice)
    if not notices:
        log.error("Nobody can be told about %s. Name admins in the configuration", ", ".join(about))
