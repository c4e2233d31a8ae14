"""The calendars that a room follows, and making their schedules follow them.

Each occurrence gets an ordinary one-off schedule. A few change in each transaction, together with
the feed's record of them, so a crash at any point neither loses nor repeats an announcement.
"""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

from scheduler.background import in_background
from scheduler.changes.batch import Batch
from scheduler.changes.limits import TITLE_LENGTH, check_characters, check_id, check_limit
from scheduler.changes.notices import (
    UNEXPECTED,
    NoticeText,
    alert_within_limit,
    group_by,
    is_first,
    make_notice,
    tell_author,
)
from scheduler.changes.writing import Asker, Revision, not_in_every_room, write
from scheduler.codec import NAME_LENGTH
from scheduler.content import Content, Options
from scheduler.delivery import State
from scheduler.errors import Forbidden, Invalid, NotFound, Refusal
from scheduler.feed import HORIZON, SOURCE, Announcement, CalendarEvent, Feed, Snapshot
from scheduler.i18n import Hint, _, formats, lines, ngettext, quoted, shortened
from scheduler.posts import variables
from scheduler.posts.feeds import (
    DEFAULT_TEXT,
    Difference,
    Wanted,
    announcement_of,
    check_feed_text,
    describe_news,
    differences,
    digest,
    public_title,
    wanted_for,
)
from scheduler.posts.render import render
from scheduler.recurrence import Once
from scheduler.roles import Caller
from scheduler.rooms import Address
from scheduler.schedule import ACTIVE, Action, Message, Query, Schedule, Status
from scheduler.service.access import Part, Place, require_takes_posts, veil_private
from scheduler.service.drafts import Draft
from scheduler.service.quota import Files
from scheduler.service.schedules import Schedules, ValidatedDraft
from scheduler.store import Transaction
from scheduler.text import Text
from scheduler.zones import wall_time

MAX_EVENTS = 500  # the nearest ones; a private chat gets half of its limit on schedules
LEASE = timedelta(minutes=2)  # after which an update that never finished is begun again
_FULL_READ = timedelta(days=1)  # An unchanged calendar is read this often, for its next days.
_REMEMBERED = timedelta(days=2)  # after its start, in case the event is then moved
_SLICE = 8  # changes in one transaction
_DUE_AT_ONCE = 200
_MOST_TOLD = 10_000  # rooms and members of lists, of one change
_EMPTY = _("The calendar has no events. If it stays empty, I will cancel its posts.")
LONGEST_AHEAD = timedelta(days=30)


@dataclass(frozen=True, slots=True)
class Step:
    """A new event lacks `old`. One that is gone lacks `new` and its `draft`."""

    old: Announcement | None
    new: Announcement | None
    draft: ValidatedDraft | None = None
    change: Difference | None = None  # None: the calendar has not changed, so no room is told


@dataclass(eq=False)
class FeedWriter:
    """Takes steps in one transaction. What people did to a schedule stays as far as it can."""

    _batch: Batch
    _asker: Asker
    _known: list[Announcement]
    _schedules: Schedules

    async def take(self, steps: Sequence[Step]) -> tuple[Announcement, ...]:
        """Returns the feed's announcements afterwards."""
        ids = {
            n for step in steps if (old := step.old) for n in (old.schedule_id, old.announced_by)
        }
        stored = await self._batch.tx.schedules.get(ids)
        for step in steps:
            old, new, draft = step.old, step.new, step.draft
            schedule = stored.get(old.schedule_id) if old else None
            announcer = stored.get(old.announced_by or old.schedule_id) if old else None
            is_told = announcer and await self._tell_rooms(step, announcer)
            if old and new and draft:
                await self._follow(old, new, draft, schedule)
            elif new and draft:
                await self._add(new, draft)
            elif old:
                # Its post stays cancelled if a person wanted that, and no room has heard of it.
                is_kept = not schedule or schedule.status is Status.CANCELLED
                is_stopped = schedule and schedule.status in ACTIVE and await self._cancel(schedule)
                if is_stopped or is_told or (step.change and not is_kept):
                    self._known.remove(old)  # If the event comes back, it is announced after all.
        return tuple(self._known)

    async def _tell_rooms(self, step: Step, schedule: Schedule) -> bool:
        """If the event has moved or is cancelled, tell each room that has had its announcement."""
        old, change, batch = step.old, step.change, self._batch
        if not (old and change and change.is_news and old.start > batch.now):
            return False
        new, current = step.new or change.moved_to, step.draft.schedule if step.draft else schedule
        # A new zone for the room shifts the events that name none, and that is no move.
        was = old.start, wall_time(old.start, schedule.zone)
        if new and (new.start in was or wall_time(new.start, current.zone) in was):
            return False
        posts = await batch.tx.deliveries.history(
            schedule_id=schedule.id, states=(State.SENT, State.SENDING), limit=_MOST_TOLD
        )
        if not posts or (new and new.day and new.day == old.day):
            return False
        room, targets = await batch.room(schedule.room), set(await batch.targets_for(schedule))
        title = render(current, old.start, 1, room, room).title
        name = quoted(title) if title else _("Untitled event")
        if old.private or (new and new.private) or schedule.message.options.private:
            name = _("(private)")
        said = NoticeText(describe_news(name, old, new, current.zone))
        for address in {Address(post.room, post.thread) for post in posts if post.room in targets}:
            batch.notify(make_notice(str(address), said))
        return True

    async def _add(self, new: Announcement, draft: ValidatedDraft) -> None:
        if not new.schedule_id:
            [result] = await self._schedules.add_in(self._batch, self._asker.caller, [draft])
            new = replace(new, schedule_id=result.schedule.id)
        self._known.append(new)

    async def _follow(
        self, old: Announcement, new: Announcement, draft: ValidatedDraft, schedule: Schedule | None
    ) -> None:
        is_waiting = schedule and (schedule.next_at or schedule.status is Status.PAUSED)
        was_dropped = schedule is None or schedule.status is Status.CANCELLED
        is_postponed = new.start != old.start and new.post_at > self._batch.now
        if schedule and is_postponed and not (is_waiting or was_dropped):
            # Its post has gone or is going, so the new date gets a post of its own.
            if schedule.status in ACTIVE:
                await self._cancel(schedule)
            self._known.remove(old)
            await self._add(replace(new, announced_by=old.announced_by or schedule.id), draft)
            return
        at, new = self._known.index(old), replace(new, announced_by=old.announced_by)
        self._known[at] = replace(new, schedule_id=old.schedule_id)
        is_brought_back = old.announced_by and new.start != old.start and not is_postponed
        if schedule and is_waiting and is_brought_back:  # Its first post and the notice will do.
            await self._cancel(schedule)
            self._known[at] = replace(new, schedule_id=old.announced_by)
        elif schedule and schedule.status in ACTIVE:
            after, changed = replace(schedule), []
            if is_waiting and new.post_at != old.post_at and not schedule.rule.recurring:
                _retime(after, draft.schedule)
                changed.append("time")
            if new.text != old.text:
                _reword(after, draft.schedule)
                changed.append("text")
            if changed:
                action = Action("changed", tuple(changed))
                await write(Revision(self._batch, schedule, after, action), self._asker)

    async def _cancel(self, schedule: Schedule) -> bool:
        """False if its post is being sent and may still appear."""
        revision = Revision.of(self._batch, schedule, Action("cancelled"))
        revision.schedule.stop(Status.CANCELLED)
        await write(revision, self._asker)
        return not revision.leaving


def _reword(schedule: Schedule, wanted: Schedule) -> None:
    old, new = schedule.message, wanted.message
    content = replace(old.content, text=new.content.text)
    options = replace(old.options, private=old.options.private or new.options.private)
    schedule.message = replace(old, content=content, title=new.title, options=options)
    if schedule.room == wanted.room and schedule.author_status is None:
        schedule.message = schedule.message.pinging_as(new)
    schedule.template = None


def _retime(schedule: Schedule, new: Schedule) -> None:
    assert isinstance(new.rule, Once)
    schedule.rule, schedule.zone, schedule.total = new.rule, new.zone, new.total
    options = replace(schedule.message.options, late_limit=new.message.options.late_limit)
    schedule.message = replace(schedule.message, options=options)
    if schedule.status is Status.SCHEDULED:
        schedule.next_at = new.rule.at


class Overtaken(Exception):
    """The feed was changed, removed or updated by someone else meanwhile."""


def require_feeds(place: Place) -> None:
    place.require_keeper(refusal=_("Only moderators can manage the calendars that a room follows."))


def caller_for(feed: Feed, now: datetime) -> Caller:
    return Caller(feed.owner, feed.owner_name, now, permit=feed.permit)


@dataclass(eq=False)
class FeedSync(Part):
    _schedules: Schedules
    _files: Files

    async def due(self) -> list[int]:
        async with self._core.store.read() as tx:
            return await tx.feeds.due(self._core.clock.now(), _DUE_AT_ONCE)

    async def claim(self, feed_id: int) -> Feed | None:
        """None if another worker is fetching it."""
        now = self._core.clock.now()
        async with self._core.store.write() as tx:
            is_ours = await tx.feeds.postpone(feed_id, now, now + LEASE)
            return await tx.feeds.get(feed_id) if is_ours else None

    async def owners_place(self, feed: Feed) -> Place:
        """The feed's room, if its owner still has the right to a feed there."""
        place = await self._access.place(caller_for(feed, self._core.clock.now()), feed.room)
        if not (place and place.is_keeper):
            cause = _(
                "Its owner no longer moderates the room. A moderator can take it over: {command}",
                command=Hint("feed", "refresh", feed.id),
            )
            raise Forbidden(cause)
        place.require_scheduling()
        return place

    def window(self, feed: Feed) -> tuple[datetime, datetime]:
        """The starts that matter. An event added just before it began is still announced."""
        now, interval = self._core.clock.now(), self._core.policy.feeds.interval
        return max(feed.read_at or now, now - 2 * interval), now + feed.ahead + HORIZON

    async def follow(self, feed: Feed, place: Place, snapshot: Snapshot, *, tell: bool) -> Feed:
        """Raises `Overtaken`. With `tell`, the owner gets a notice of any new problem."""
        now = self._core.clock.now()
        is_losing_all = snapshot.is_empty and any(each.start > now for each in feed.announcements)
        if is_losing_all and feed.problem != _EMPTY:  # A server in trouble may answer so once.
            return await self._conclude(feed, _EMPTY, tell=tell, valid_until=None)
        most = place.limits.schedules_per_dm // 2 if place.room.kind == "dm" else MAX_EVENTS
        events, valid_until = snapshot.events[:most], now + _FULL_READ
        if left_out := snapshot.events[most:]:
            valid_until = min(valid_until, now + (left_out[0].start - feed.ahead - now) / 2)
        kept = tuple(each for each in feed.announcements if each.start > now - _REMEMBERED)
        feed = replace(feed, announcements=kept, name=snapshot.name, valid_until=None)
        changes = await in_background(_changes, feed, place, events, snapshot, now)
        known = [change.old for change in changes if change.old and change.new]
        rooms, barred = await self.rights(caller_for(feed, now), feed, known)
        changes = [c for c in changes if not (c.old and c.new and c.old.schedule_id in barred)]
        steps, faults = await self._prepare(feed, place, changes)
        faults += map(not_in_every_room, barred)
        try:
            for start in range(0, len(steps), _SLICE):
                feed = await self._take(feed, steps[start : start + _SLICE], rooms)
        except Refusal as refusal:
            return await self.record_failure(feed, refusal.message, tell=tell)
        return await self._conclude(
            feed,
            _incomplete([*faults, *snapshot.unreadable.values()]),
            tell=tell,
            read_at=now,
            validators=snapshot.validators,
            valid_until=valid_until,
        )

    async def rights(
        self, caller: Caller, feed: Feed, known: Sequence[Announcement]
    ) -> tuple[set[str], list[int]]:
        """The rooms of these posts in which the caller may schedule, and the posts with others."""
        async with self._core.store.read() as tx:
            found = await tx.schedules.get({each.schedule_id for each in known})
        reach = {n: {a.room for a in s.addresses} for n, s in found.items() if s.status in ACTIVE}
        others = set[str]().union(*reach.values()) - {feed.room}
        rooms = {feed.room} | await self._access.open_rooms(caller, others)
        return rooms, sorted(number for number in reach if reach[number] - rooms)

    async def record_unchanged(self, feed: Feed) -> Feed:
        return await self._conclude(feed, feed.problem, tell=False, read_at=self._core.clock.now())

    async def record_failure(self, feed: Feed, cause: str, *, tell: bool) -> Feed:
        return await self._conclude(feed, _failure(cause), tell=tell, valid_until=None)

    async def record_fault(self, feed_id: int) -> None:
        """Its update met an unexpected error. Its owner and the admins hear of that once."""
        async with self._core.batch() as batch:
            feed = await batch.tx.feeds.get(feed_id)
            if feed is None or feed.removed:
                return
            if feed.problem != _failure(UNEXPECTED):
                text = _("Feed {id} met an unexpected error. My log has more.", id=feed_id)
                await alert_within_limit(batch, f"feed {feed_id}", text, but=feed.owner)
        await self.record_failure(feed, UNEXPECTED, tell=True)

    async def finish_removal(self, feed: Feed) -> int:
        """Cancel a removed feed's posts, then delete it. Returns how many were cancelled."""
        known, cancelled = feed.announcements, 0
        with suppress(Overtaken):
            for start in range(0, len(known), _SLICE):
                steps = [Step(each, None) for each in known[start : start + _SLICE]]
                before, feed = feed, await self._take(feed, steps)
                cancelled += len(before.announcements) - len(feed.announcements)
            async with self._core.store.write() as tx:
                await tx.feeds.delete(feed.id)
        return cancelled

    async def _prepare(
        self, feed: Feed, place: Place, changes: Sequence[Difference]
    ) -> tuple[list[Step], list[str]]:
        """The checked steps, and why each event that gets none was refused."""
        caller = caller_for(feed, self._core.clock.now())
        steps, faults = [], []
        pings = None
        twins = await self._existing_posts(feed) if changes and not feed.announcements else {}
        due = {change.new.announcement.post_at for change in changes if change.new}
        others = (each for at in twins if at not in due for each in twins[at])
        retimed = [each for each in others if (each.source or "").startswith("import:")]  # by hand
        for change in changes:
            if (new := change.new) is None:
                steps.append(Step(change.old, None, change=change))
                continue
            try:
                pings = pings or await self._own_pings(caller, feed, place, new)
                draft = await self._schedules.prepare(caller, _draft(feed, new, caller.at), place)
            except Refusal as refusal:
                faults.append(refusal.message)
                continue
            draft.schedule.message = draft.schedule.message.pinging_as(pings)
            twin = _take_twin(twins.get(new.announcement.post_at, []), draft.schedule.message)
            twin = twin or _take_twin(retimed, draft.schedule.message)
            announcement = replace(new.announcement, schedule_id=twin)
            steps.append(Step(change.old, announcement, draft, change))
        return steps, faults

    async def _own_pings(self, caller: Caller, feed: Feed, place: Place, sample: Wanted) -> Message:
        """A post pings whom the feed's own text names, whatever a calendar's words look like."""
        event = CalendarEvent(uid="", start=sample.event.start, zone=sample.zone)
        event = replace(event, title="-", place="-", link="-", description="-")
        neutral = wanted_for(feed, event, place.reader, sample.zone)
        draft = replace(_draft(feed, neutral, caller.at), source=None)
        return (await self._schedules.prepare(caller, draft, place)).schedule.message

    async def _existing_posts(self, feed: Feed) -> dict[datetime | None, list[Schedule]]:
        """An import of an export brings a feed's posts without it. The feed then adopts them."""
        async with self._core.store.read() as tx:
            found = await tx.schedules.find([feed.room], Query(recurring=False))
            feeds = await tx.feeds.in_rooms([feed.room])
        taken = {each.schedule_id for other in feeds for each in other.announcements}
        free = (s for s in found if s.id not in taken and not (s.source or "").startswith(SOURCE))
        return group_by(free, lambda schedule: schedule.rule.last(schedule.zone))

    async def _take(self, feed: Feed, steps: Sequence[Step], rooms: Collection[str] = ()) -> Feed:
        async with self._core.batch() as batch:
            feed = await _next_version(batch, feed)
            asker = Asker(caller_for(feed, batch.now), rooms, self._files.store)
            writer = FeedWriter(batch, asker, [*feed.announcements], self._schedules)
            feed = replace(feed, announcements=await writer.take(steps))
            await batch.tx.feeds.save(feed)
        return feed

    async def _conclude(self, feed: Feed, problem: str, *, tell: bool, **values: Any) -> Feed:
        is_news = tell and problem and problem != feed.problem
        async with self._core.batch() as batch:
            check_at = batch.now + self._core.policy.feeds.interval
            feed = await _next_version(batch, feed)
            feed = replace(feed, problem=problem, check_at=check_at, **values)
            await batch.tx.feeds.save(feed)
            if is_news and await is_first(batch, f"feed {feed.id} {digest(str(problem))}"):
                await _tell_owner(batch, feed)
        return feed


def _take_twin(candidates: list[Schedule], wanted: Message) -> int:
    """The id of one with the event's title or text, or 0. Its feed may have had another text."""
    for schedule in candidates:
        title, text = schedule.message.title, schedule.message.content.text
        if (title and title == wanted.title) or text.plain == wanted.content.text.plain:
            candidates.remove(schedule)
            return schedule.id
    return 0


async def _next_version(batch: Batch, feed: Feed) -> Feed:
    stored = await batch.tx.feeds.get(feed.id)
    if stored is None or (stored.version, stored.room) != (feed.version, feed.room):
        raise Overtaken
    return replace(feed, version=feed.version + 1, check_at=batch.now + LEASE)


def _changes(
    feed: Feed, place: Place, events: Sequence[CalendarEvent], snapshot: Snapshot, now: datetime
) -> list[Difference]:
    zone = place.settings.zone if place.settings.zone_is_set else place.own_zone
    if zone is None and place.zone != "UTC":  # The operator has chosen the default.
        zone = place.zone
    wanted = [wanted_for(feed, event, place.reader, zone) for event in events]
    in_doubt = {digest(uid) for uid in snapshot.unreadable}
    changes = differences(feed.announcements, wanted, now)
    gone = [each.old for each in changes if each.old and not each.new]
    singles = (announcement_of(feed, event) for event in snapshot.singles if gone)
    moved = {each.occurrence: each for each in singles}
    present = {each.announcement.occurrence for each in wanted}
    # One that was announced, and is only crowded out by nearer ones, must not be called cancelled.
    cut_at = events[-1].start if events and snapshot.events[len(events) :] else None
    return [
        Difference(old, None, old.occurrence not in present, moved.get(old.occurrence))
        for old in gone
        if old.uid not in in_doubt and not (cut_at and old.start >= cut_at and old.post_at <= now)
    ] + [each for each in changes if each.new]


def _draft(feed: Feed, wanted: Wanted, now: datetime) -> Draft:
    """An announcement that is overdue is posted at once, and may be late until its event."""
    announcement, event = wanted.announcement, wanted.event
    at = max(announcement.post_at, now + timedelta(seconds=1))
    late_limit = max(event.start - at, timedelta(minutes=15)) if feed.ahead else None
    return Draft(
        address=Address(feed.room, feed.thread),
        rule=Once(at),
        zone=wanted.zone,
        content=Content(wanted.text),
        title=str(shortened(variables.escape(public_title(event)), TITLE_LENGTH)),
        options=Options(private=event.private, late_limit=late_limit),
        source=f"{SOURCE}{feed.id}:{feed.version}:{digest(announcement)}",
    )


def _failure(cause: str) -> str:
    return lines(cause, _("The posts that are already scheduled stay as they are."))


def _incomplete(faults: Sequence[str]) -> str:
    if not (count := len(faults)):
        return ""
    missing = ngettext(
        "{count} event cannot be announced.", "{count} events cannot be announced.", count
    )
    return lines(missing, faults[0])


async def _tell_owner(batch: Batch, feed: Feed) -> None:
    heading = _(
        "Feed {id}, {name} in {room}, has a problem.",
        id=feed.id,
        name=quoted(feed.name) if feed.name else _("a calendar"),
        room=(await batch.room(feed.room)).name,
    )
    said = NoticeText(lines(heading, feed.problem))
    await tell_author(batch, feed.owner, Address(feed.room, feed.thread), said)


@dataclass(eq=False)
class Feeds(Part):
    """Nothing here fetches a calendar. `bot.transfer.feeds` does, and hands it to `FeedSync`."""

    _sync: FeedSync

    async def all(self, caller: Caller, room: str) -> list[Feed]:
        place = await self._enter(caller, room)
        async with self._core.store.read() as tx:
            return [feed for feed in await tx.feeds.in_rooms([place.room.id]) if not feed.removed]

    async def get(self, caller: Caller, feed_id: int) -> Feed:
        feed = None
        if 0 < feed_id < 2**63:
            async with self._core.store.read() as tx:
                feed = await tx.feeds.get(feed_id)
        is_visible = feed and not feed.removed and caller.audience in (None, feed.room)
        if not (feed and is_visible and (place := await self._access.place(caller, feed.room))):
            raise _no_such_feed(feed_id)
        require_feeds(place)
        return feed

    async def posts(self, caller: Caller, feed: Feed) -> list[Schedule]:
        """Its schedules that are still to come, soonest first."""
        place = await self._enter(caller, feed.room)
        async with self._core.store.read() as tx:
            found = await tx.schedules.get({each.schedule_id for each in feed.announcements})
        coming = [each for each in found.values() if each.next_at and each.room == feed.room]
        coming.sort(key=lambda each: (each.next_at, each.id))
        return [veil_private(caller, place, schedule) for schedule in coming]

    async def prepare(
        self, caller: Caller, address: Address, url: str, ahead: timedelta, text: Text | None
    ) -> Feed:
        """A checked feed that is not stored yet, or the room's feed that has this address."""
        place = await self._enter(caller, address.room)
        place.require_scheduling()
        require_takes_posts(place.room)
        check_id(address.thread, "room")
        _check_settings(ahead, text)
        now = self._core.clock.now()
        feed = Feed(room=place.room.id, thread=address.thread, owner="", url=url, check_at=now)
        feed = owned_by(caller, replace(feed, ahead=ahead, text=text))
        async with self._core.store.read() as tx:
            return await self._twin_within_limits(tx, caller, feed) or feed

    async def add(self, caller: Caller, prepared: Feed) -> Feed:
        """If the process stops before its first update, it is fetched again shortly."""
        feed = replace(prepared, check_at=self._core.clock.now() + LEASE)
        async with self._core.store.write() as tx:
            twin = await self._twin_within_limits(tx, caller, feed)
            return twin or replace(feed, id=await tx.feeds.add(feed))

    async def change(
        self, caller: Caller, feed_id: int, ahead: timedelta | None = None, text: Text | None = None
    ) -> Feed:
        """The caller becomes its owner, and its next fetch reads the whole calendar again."""
        feed = await self.get(caller, feed_id)
        _check_settings(ahead or timedelta(), text)
        if ahead is not None or text is not None:
            _rooms, barred = await self._sync.rights(caller, feed, feed.announcements)
            if barred:
                raise Forbidden(not_in_every_room(barred[0]), field="also_in")
        async with self._core.store.write() as tx:
            feed = await self._revised(tx, feed_id)
            text = feed.text if text is None else text
            feed = replace(
                owned_by(caller, feed),
                ahead=feed.ahead if ahead is None else ahead,
                text=None if text == DEFAULT_TEXT else text,
                valid_until=None,
            )
            await tx.feeds.save(feed)
        return feed

    async def remove(self, caller: Caller, feed_id: int) -> int:
        """Forget its address and cancel its posts. Returns how many were still to come."""
        await self.get(caller, feed_id)
        async with self._core.store.write() as tx:
            feed = replace(await self._revised(tx, feed_id), removed=True, url="")
            await tx.feeds.save(feed)
        return await self._sync.finish_removal(owned_by(caller, feed))

    async def _revised(self, tx: Transaction, feed_id: int) -> Feed:
        """Its next version, which overtakes any update that is under way."""
        feed = await tx.feeds.get(feed_id)
        if feed is None or feed.removed:
            raise _no_such_feed(feed_id)
        return replace(feed, version=feed.version + 1, check_at=self._core.clock.now() + LEASE)

    async def _enter(self, caller: Caller, room: str) -> Place:
        place = await self._access.enter(caller, room)
        require_feeds(place)
        return place

    async def _twin_within_limits(self, tx: Transaction, caller: Caller, new: Feed) -> Feed | None:
        """The feed that already posts this calendar there. Without one, there must be space."""
        limits = self._core.policy.limits
        in_room = [feed for feed in await tx.feeds.in_rooms([new.room]) if not feed.removed]
        for feed in in_room:
            if (feed.url, feed.thread, feed.ahead) == (new.url, new.thread, new.ahead):
                return feed
        check_limit("room's feeds", len(in_room) + 1, limits.feeds_per_room, "url")
        if self._access.is_admin(caller):
            return None
        own = await tx.feeds.count(caller.id)
        check_limit("person's feeds", own + 1, limits.feeds_per_person, "url")
        if await tx.feeds.count() >= limits.total_feeds:
            raise Invalid(_("I already follow as many calendars as I may."), field="url")
        return None


def owned_by(caller: Caller, feed: Feed) -> Feed:
    name = caller.name[:NAME_LENGTH]
    return replace(feed, owner=caller.id, owner_name=name, permit=caller.permit)


def _check_settings(ahead: timedelta, text: Text | None) -> None:
    if not timedelta() <= ahead <= LONGEST_AHEAD:
        cause = _("A feed announces at most {length} ahead.", length=formats.length(LONGEST_AHEAD))
        raise Invalid(cause, field="ahead")
    if text is not None:
        check_feed_text(text)
        check_characters(text.plain, "text")


def _no_such_feed(feed_id: int) -> NotFound:
    return NotFound(_("There is no feed {id} here.", id=feed_id), field="feed")
