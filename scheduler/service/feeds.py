"""The calendars that a room follows: adding, listing, changing and removing them."""

from dataclasses import dataclass, replace
from datetime import timedelta

from scheduler.characters import NAME_LENGTH
from scheduler.errors import Invalid, NotFound
from scheduler.feed import Feed
from scheduler.feed_posts import DEFAULT_TEXT, check_feed_text
from scheduler.i18n import _, formats
from scheduler.roles import Caller
from scheduler.rooms import Address
from scheduler.schedule import Schedule
from scheduler.service.access import Part
from scheduler.service.bounds import check_characters, check_id
from scheduler.service.feed_sync import LEASE, FeedSync, require_feeds
from scheduler.service.place import Place, require_takes_posts, veil_private
from scheduler.service.quota_refusals import check_limit
from scheduler.store import Transaction
from scheduler.text import Text

LONGEST_AHEAD = timedelta(days=30)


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
        feed = _owned_by(caller, replace(feed, ahead=ahead, text=text))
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
        await self.get(caller, feed_id)
        _check_settings(ahead or timedelta(), text)
        async with self._core.store.write() as tx:
            feed = await self._revised(tx, feed_id)
            text = feed.text if text is None else text
            feed = replace(
                _owned_by(caller, feed),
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
        return await self._sync.finish_removal(_owned_by(caller, feed))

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


def _owned_by(caller: Caller, feed: Feed) -> Feed:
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
