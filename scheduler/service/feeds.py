"""The calendars that a room follows, and making their schedules follow them.

Each occurrence gets an ordinary one-off schedule. A few change in each transaction, together with
the feed's record of them, so a crash at any point neither loses nor repeats an announcement.
"""

from collections.abc import Collection, Mapping, Sequence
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
    announcement_of,
    check_feed_text,
    describe_news,
    differences,
    digest,
    text_for,
)
from scheduler.posts.render import render
from scheduler.recurrence import Once
from scheduler.roles import Caller
from scheduler.rooms import Address
from scheduler.schedule import ACTIVE, Action, Query, Schedule, Status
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
_Wanted = Mapping[Announcement, CalendarEvent]
_Drafts = Mapping[Announcement, ValidatedDraft]


@dataclass(eq=False)
class FeedWriter:
    """Makes changes in one transaction. What people did to a schedule stays as far as it can."""

    _batch: Batch
    _asker: Asker
    _drafts: _Drafts
    _schedules: Schedules

    async def apply(self, feed: Feed, change: Difference) -> Announcement | None:
        """Returns what the feed remembers in place of the old announcement."""
        old, new = change.old, change.new
        if old is None:
            return new if not new or new.schedule_id else await self._add(new)
        stored = await self._batch.tx.schedules.get({old.schedule_id, old.announced_by})
        schedule = stored.get(old.schedule_id)
        announcer = stored.get(old.announced_by or old.schedule_id)
        is_told = announcer and change.is_news and await self._tell_rooms(old, change, announcer)
        if new:
            return await self._follow(old, new, schedule)
        # Its post stays cancelled if a person wanted that, and no room has heard of it.
        is_kept = feed.removed or not schedule or schedule.status is Status.CANCELLED
        is_stopped = schedule and await self._cancel(schedule)
        # If an event that is forgotten comes back, it is announced after all.
        return old if is_kept and not (is_stopped or is_told) else None

    async def _tell_rooms(self, old: Announcement, change: Difference, schedule: Schedule) -> bool:
        """If the event has moved or is cancelled, tell each room that has had its announcement."""
        batch, new = self._batch, change.new or change.moved_to
        current = self._drafts[change.new].schedule if change.new else schedule
        # A new zone for the room shifts the events that name none, and that is no move.
        was = old.start, old.day or wall_time(old.start, schedule.zone)
        now_is = (new.start, new.day or wall_time(new.start, current.zone)) if new else ()
        if any(each in was for each in now_is) or old.start <= batch.now:
            return False
        posts = await batch.tx.deliveries.history(
            schedule_id=schedule.id, states=(State.SENT, State.SENDING), limit=_MOST_TOLD
        )
        room, targets = await batch.room(schedule.room), set(await batch.targets_for(schedule))
        title = render(current, old.start, 1, room, room).title
        name = quoted(title) if title else _("Untitled event")
        if old.private or (new and new.private) or schedule.message.options.private:
            name = _("(private)")
        said = NoticeText(describe_news(name, old, new, current.zone))
        for address in {Address(post.room, post.thread) for post in posts if post.room in targets}:
            batch.notify(make_notice(str(address), said))
        return bool(posts)

    async def _add(self, new: Announcement) -> Announcement:
        drafts = [self._drafts[new]]
        [result] = await self._schedules.add_in(self._batch, self._asker.caller, drafts)
        return replace(new, schedule_id=result.schedule.id)

    async def _follow(
        self, old: Announcement, new: Announcement, schedule: Schedule | None
    ) -> Announcement:
        followed = replace(new, schedule_id=old.schedule_id, announced_by=old.announced_by)
        if schedule is None or schedule.status is Status.CANCELLED:
            return followed
        is_waiting = schedule.next_at or schedule.status is Status.PAUSED
        is_moved, is_ahead = new.start != old.start, new.post_at > self._batch.now
        if is_moved and is_ahead and not is_waiting:
            # Its post has gone or is going, so the new date gets a post of its own.
            await self._cancel(schedule)
            return replace(await self._add(new), announced_by=old.announced_by or schedule.id)
        if is_moved and not is_ahead and is_waiting and old.announced_by:
            await self._cancel(schedule)  # It is brought back: its first post and a notice will do.
            return replace(followed, schedule_id=old.announced_by)
        after, wanted, changed = replace(schedule), self._drafts[new].schedule, []
        message, options = schedule.message, schedule.message.options
        if is_waiting and new.post_at != old.post_at and not schedule.rule.recurring:
            after.rule, after.zone, after.total = wanted.rule, wanted.zone, wanted.total
            after.next_at = schedule.next_at and wanted.rule.last(wanted.zone)
            options = replace(options, late_limit=wanted.message.options.late_limit)
            changed.append("time")
        if new.text != old.text:
            content = replace(message.content, text=wanted.message.content.text)
            message, after.template = replace(message, content=content), None
            if schedule.room == wanted.room and schedule.author_status is None:
                message = message.pinging_as(wanted.message)
        if new.text != old.text or new.private != old.private:
            options = replace(options, private=options.private or new.private)
            if (new.title, new.private) != (old.title, old.private):  # Else it may be a person's.
                message = replace(message, title=wanted.message.title)
            changed.append("text")
        if changed and schedule.status in ACTIVE:
            after.message = replace(message, options=options)
            action = Action("changed", tuple(changed))
            await write(Revision(self._batch, schedule, after, action), self._asker)
        return followed

    async def _cancel(self, schedule: Schedule) -> bool:
        """False if it had ended, or if its post is being sent and may still appear."""
        if schedule.status not in ACTIVE:
            return False
        revision = Revision.of(self._batch, schedule, Action("cancelled"))
        revision.schedule.stop(Status.CANCELLED)
        await write(revision, self._asker)
        return not revision.leaving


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
            return await self._conclude(replace(feed, valid_until=None), _EMPTY, tell=tell)
        most = place.limits.schedules_per_dm // 2 if place.room.kind == "dm" else MAX_EVENTS
        events, valid_until = snapshot.events[:most], now + _FULL_READ
        if left_out := snapshot.events[most:]:
            valid_until = min(valid_until, now + (left_out[0].start - feed.ahead - now) / 2)
        kept = tuple(each for each in feed.announcements if each.start > now - _REMEMBERED)
        feed = replace(feed, announcements=kept, name=snapshot.name, valid_until=None)
        changes, wanted = await in_background(_changes, feed, place, events, snapshot, now)
        known = [change.old for change in changes if change.old and change.new]
        rooms, barred = await self.rights(caller_for(feed, now), feed, known)
        changes = [c for c in changes if not (c.old and c.new and c.old.schedule_id in barred)]
        drafts, faults = await self._prepare(feed, place, changes, wanted)
        faults += (*map(not_in_every_room, barred), *snapshot.unreadable.values())
        changes = [each for each in changes if each.new is None or each.new in drafts]
        if changes and not feed.announcements:
            changes = await self._adopting(feed, drafts)
        try:
            feed = await self._apply(feed, changes, drafts, rooms)
        except Refusal as refusal:
            return await self.record_failure(feed, refusal.message, tell=tell)
        missing = ngettext(
            "{count} event cannot be announced.", "{count} events cannot be announced.", len(faults)
        )
        feed = replace(feed, read_at=now, validators=snapshot.validators, valid_until=valid_until)
        return await self._conclude(feed, lines(missing, faults[0]) if faults else "", tell=tell)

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
        return await self._conclude(replace(feed, read_at=self._core.clock.now()), feed.problem)

    async def record_failure(self, feed: Feed, cause: str, *, tell: bool) -> Feed:
        return await self._conclude(replace(feed, valid_until=None), _failure(cause), tell=tell)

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
        changes = [Difference(each, None, is_news=False) for each in feed.announcements]
        with suppress(Overtaken):
            feed = await self._apply(feed, changes, {}, ())
            async with self._core.store.write() as tx:
                await tx.feeds.delete(feed.id)
        return len(changes) - len(feed.announcements)

    async def _prepare(
        self, feed: Feed, place: Place, changes: Sequence[Difference], wanted: _Wanted
    ) -> tuple[_Drafts, list[str]]:
        """The checked drafts, and why each event that gets none was refused."""
        caller, prepare = caller_for(feed, self._core.clock.now()), self._schedules.prepare
        drafts, faults, own = {}, [], None
        for new in (change.new for change in changes if change.new):
            # A post pings whom the feed's own text names, whatever a calendar's words look like.
            neutral = replace(wanted[new], title="-", place="-", link="-", description="-")
            source = f"{SOURCE}{feed.id}:{feed.version}:{digest(new)}"
            try:
                own = own or await prepare(caller, _draft(feed, place, neutral, caller.at), place)
                draft = replace(_draft(feed, place, wanted[new], caller.at), source=source)
                drafts[new] = ready = await prepare(caller, draft, place)
                ready.schedule.message = ready.schedule.message.pinging_as(own.schedule.message)
            except Refusal as refusal:
                faults.append(refusal.message)
        return drafts, faults

    async def _adopting(self, feed: Feed, drafts: _Drafts) -> list[Difference]:
        """An import of an export brings a feed's posts without it. The feed then adopts them."""
        async with self._core.store.read() as tx:
            found = await tx.schedules.find([feed.room], Query(recurring=False))
            feeds = await tx.feeds.in_rooms([feed.room])
        taken = {each.schedule_id for other in feeds for each in other.announcements}
        free = (s for s in found if not (s.source or "").startswith(SOURCE))
        by_time, changes = group_by(free, lambda each: each.rule.last(each.zone)), []
        due = {new.post_at for new in drafts}
        others = (each for at in by_time if at not in due for each in by_time[at])
        retimed = [each for each in others if (each.source or "").startswith("import:")]  # by hand
        for new, draft in drafts.items():
            near = (*by_time.get(new.post_at, ()), *retimed)
            twins = (s.id for s in near if _is_twin(s, draft.schedule))
            taken.add(twin := next((each for each in twins if each not in taken), 0))
            changes.append(Difference(None, replace(new, schedule_id=twin)))
        return changes

    async def _apply(
        self, feed: Feed, changes: Sequence[Difference], drafts: _Drafts, rooms: Collection[str]
    ) -> Feed:
        for start in range(0, len(changes), _SLICE):
            async with self._core.batch() as batch:
                feed, known = await _next_version(batch, feed), [*feed.announcements]
                asker = Asker(caller_for(feed, batch.now), rooms, self._files.store)
                writer = FeedWriter(batch, asker, drafts, self._schedules)
                for change in changes[start : start + _SLICE]:
                    known = [each for each in known if each is not change.old]
                    known += filter(None, [await writer.apply(feed, change)])
                await batch.tx.feeds.save(feed := replace(feed, announcements=tuple(known)))
        return feed

    async def _conclude(self, feed: Feed, problem: str, *, tell: bool = False) -> Feed:
        is_news = tell and problem and problem != feed.problem
        async with self._core.batch() as batch:
            check_at = batch.now + self._core.policy.feeds.interval
            feed = replace(await _next_version(batch, feed), problem=problem, check_at=check_at)
            await batch.tx.feeds.save(feed)
            if is_news and await is_first(batch, f"feed {feed.id} {digest(str(problem))}"):
                heading = _(
                    "Feed {id}, {name} in {room}, has a problem.",
                    id=feed.id,
                    name=quoted(feed.name) if feed.name else _("a calendar"),
                    room=(await batch.room(feed.room)).name,
                )
                said = NoticeText(lines(heading, problem))
                await tell_author(batch, feed.owner, Address(feed.room, feed.thread), said)
        return feed


def _is_twin(found: Schedule, wanted: Schedule) -> bool:
    """Its feed may have had another text, so the event's title is enough."""
    one, other = found.message, wanted.message
    return "" != one.title == other.title or one.content.text.plain == other.content.text.plain


async def _next_version(batch: Batch, feed: Feed) -> Feed:
    stored = await batch.tx.feeds.get(feed.id)
    if stored is None or (stored.version, stored.room) != (feed.version, feed.room):
        raise Overtaken
    return replace(feed, version=feed.version + 1, check_at=batch.now + LEASE)


def _changes(
    feed: Feed, place: Place, events: Sequence[CalendarEvent], snapshot: Snapshot, now: datetime
) -> tuple[list[Difference], _Wanted]:
    zone = _zone_of(place)
    wanted = {announcement_of(feed, e, text_for(feed, e, place.reader, zone)): e for e in events}
    in_doubt = {digest(uid) for uid in snapshot.unreadable}
    changes = differences(feed.announcements, wanted, now)
    gone = [each.old for each in changes if each.old and not each.new]
    singles = (announcement_of(feed, event) for event in snapshot.singles if gone)
    moved = {each.occurrence: each for each in singles}
    present = {each.occurrence for each in wanted}
    # One that was announced, and is only crowded out by nearer ones, must not be called cancelled.
    cut_at = events[-1].start if events and snapshot.events[len(events) :] else None
    return [
        Difference(old, None, old.occurrence not in present, moved.get(old.occurrence))
        for old in gone
        if old.uid not in in_doubt and not (cut_at and old.start >= cut_at and old.post_at <= now)
    ] + [each for each in changes if each.new], wanted


def _zone_of(place: Place) -> str | None:
    """None if nobody has chosen one: neither the room, nor the owner, nor the operator."""
    zone = place.settings.zone if place.settings.zone_is_set else place.own_zone
    return zone or (None if place.zone == "UTC" else place.zone)


def _draft(feed: Feed, place: Place, event: CalendarEvent, now: datetime) -> Draft:
    """An announcement that is overdue is posted at once, and may be late until its event."""
    at, zone = max(event.start - feed.ahead, now + timedelta(seconds=1)), _zone_of(place)
    late_limit = max(event.start - at, timedelta(minutes=15)) if feed.ahead else None
    title = "" if event.private else event.title  # Members see a private schedule's title.
    return Draft(
        address=Address(feed.room, feed.thread),
        rule=Once(at),
        zone=zone or event.zone,
        content=Content(text_for(feed, event, place.reader, zone)),
        title=str(shortened(variables.escape(title), TITLE_LENGTH)),
        options=Options(private=event.private, late_limit=late_limit),
    )


def _failure(cause: str) -> str:
    return lines(cause, _("The posts that are already scheduled stay as they are."))


@dataclass(eq=False)
class Feeds(Part):
    """Nothing here fetches a calendar. `bot.transfer.feeds` does, and hands it to `FeedSync`."""

    _sync: FeedSync

    async def all(self, caller: Caller, room: str) -> list[Feed]:
        place = await self._enter(caller, room)
        async with self._core.store.read() as tx:
            return [feed for feed in await tx.feeds.in_rooms([place.room.id]) if not feed.removed]

    async def get(self, caller: Caller, feed_id: int) -> Feed:
        async with self._core.store.read() as tx:
            feed = await tx.feeds.get(feed_id) if 0 < feed_id < 2**63 else None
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
        values: dict[str, Any] = {} if ahead is None else {"ahead": ahead}
        if text is not None:
            values["text"] = None if text == DEFAULT_TEXT else text
        return await self._revise(caller, feed_id, valid_until=None, **values)

    async def remove(self, caller: Caller, feed_id: int) -> int:
        """Forget its address and cancel its posts. Returns how many were still to come."""
        await self.get(caller, feed_id)
        feed = await self._revise(caller, feed_id, removed=True, url="")
        return await self._sync.finish_removal(feed)

    async def _revise(self, caller: Caller, feed_id: int, **values: Any) -> Feed:
        """Save its next version as the caller's, which overtakes any update that is under way."""
        async with self._core.store.write() as tx:
            feed = await tx.feeds.get(feed_id)
            if feed is None or feed.removed:
                raise _no_such_feed(feed_id)
            feed = replace(feed, version=feed.version + 1, check_at=self._core.clock.now() + LEASE)
            await tx.feeds.save(feed := replace(owned_by(caller, feed), **values))
        return feed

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
