"""Making a feed's schedules follow its calendar.

Each occurrence gets an ordinary one-off schedule. A few change in each transaction, together with
the feed's record of them, so a crash at any point neither loses nor repeats an announcement.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

from scheduler import variables
from scheduler.background import in_background
from scheduler.content import Content, Options
from scheduler.dispatch.batch import Batch
from scheduler.dispatch.notice_texts import NoticeText
from scheduler.dispatch.notices import UNEXPECTED, alert_within_limit, is_first, tell_author
from scheduler.errors import Forbidden, Refusal
from scheduler.feed import SOURCE, CalendarEvent, Feed, Snapshot
from scheduler.feed_posts import Difference, Wanted, differences, digest, wanted_for
from scheduler.i18n import Hint, _, lines, ngettext, quoted, shortened
from scheduler.recurrence import Once
from scheduler.roles import Caller
from scheduler.rooms import Address
from scheduler.schedule import Message, Query
from scheduler.service.access import Part
from scheduler.service.bounds import TITLE_LENGTH
from scheduler.service.drafts import Draft
from scheduler.service.feed_changes import FeedWriter, Step
from scheduler.service.place import Place
from scheduler.service.quota import Quota
from scheduler.service.schedules import Schedules

HORIZON = timedelta(days=62)  # how far ahead posts are scheduled
MAX_EVENTS = 500  # the nearest ones; a private chat gets half of its limit on schedules
LEASE = timedelta(minutes=2)  # after which an update that never finished is begun again
_FULL_READ = timedelta(days=1)  # An unchanged calendar is read this often, for its next days.
_REMEMBERED = timedelta(days=2)  # after its start, in case the event is then moved
_SLICE = 8  # changes in one transaction
_DUE_AT_ONCE = 200


class Overtaken(Exception):
    """The feed was changed, removed or updated by someone else meanwhile."""


def require_feeds(place: Place) -> None:
    place.require_keeper(refusal=_("Only moderators can manage the calendars that a room follows."))


def caller_for(feed: Feed, now: datetime) -> Caller:
    return Caller(feed.owner, feed.owner_name, now, permit=feed.permit)


@dataclass(eq=False)
class FeedSync(Part):
    _schedules: Schedules
    _quota: Quota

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
        most = place.limits.schedules_per_dm // 2 if place.room.kind == "dm" else MAX_EVENTS
        events, valid_until = snapshot.events[:most], now + _FULL_READ
        if left_out := snapshot.events[most:]:
            valid_until = min(valid_until, now + (left_out[0].start - feed.ahead - now) / 2)
        kept = tuple(each for each in feed.announcements if each.start > now - _REMEMBERED)
        feed = replace(feed, announcements=kept, name=snapshot.name, valid_until=None)
        changes = await in_background(_changes, feed, place, events, snapshot, now)
        steps, faults = await self._prepare(feed, place, changes)
        try:
            for start in range(0, len(steps), _SLICE):
                feed = await self._take(feed, steps[start : start + _SLICE])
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
        for change in changes:
            if (new := change.new) is None:
                steps.append(Step(change.old, None))
                continue
            try:
                pings = pings or await self._own_pings(caller, feed, place, new)
                draft = await self._schedules.prepare(caller, _draft(feed, new, caller.at), place)
            except Refusal as refusal:
                faults.append(refusal.message)
                continue
            draft.schedule.message = draft.schedule.message.pinging_as(pings)
            twin = twins.pop((new.announcement.post_at, new.text.plain), 0)
            steps.append(Step(change.old, replace(new.announcement, schedule_id=twin), draft))
        return steps, faults

    async def _own_pings(self, caller: Caller, feed: Feed, place: Place, sample: Wanted) -> Message:
        """A post pings whom the feed's own text names, whatever a calendar's words look like."""
        event = CalendarEvent(uid="", start=sample.event.start, zone=sample.zone)
        event = replace(event, title="-", place="-", link="-", description="-")
        neutral = wanted_for(feed, event, place.reader, sample.zone)
        draft = replace(_draft(feed, neutral, caller.at), source=None)
        return (await self._schedules.prepare(caller, draft, place)).schedule.message

    async def _existing_posts(self, feed: Feed) -> dict[tuple[datetime | None, str], int]:
        """An import of an export brings a feed's posts without it. The feed then adopts them."""
        async with self._core.store.read() as tx:
            found = await tx.schedules.find([feed.room], Query(recurring=False))
        return {
            (schedule.next_at, schedule.message.content.text.plain): schedule.id
            for schedule in found
            if schedule.thread == feed.thread and not (schedule.source or "").startswith(SOURCE)
        }

    async def _take(self, feed: Feed, steps: Sequence[Step]) -> Feed:
        async with self._core.batch() as batch:
            feed = await _next_version(batch, feed)
            caller = caller_for(feed, batch.now)
            writer = FeedWriter(batch, caller, [*feed.announcements], self._schedules, self._quota)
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
    return [
        each
        for each in differences(feed.announcements, wanted, now)
        if each.new or (each.old and each.old.uid not in in_doubt)
    ]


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
        title=str(shortened(variables.escape(event.title), TITLE_LENGTH)),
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
