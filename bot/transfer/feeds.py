"""Following calendars: fetching each one, and handing its events to the service."""

import asyncio
import logging
from contextlib import suppress
from datetime import timedelta
from importlib import import_module

from scheduler.background import in_background
from scheduler.errors import Refusal, log_fault
from scheduler.feed import Feed, Snapshot, Validators
from scheduler.roles import Caller
from scheduler.rooms import Address
from scheduler.service import Place, Service
from scheduler.service.feeds import Overtaken
from scheduler.store import StoreUnavailable
from scheduler.text import Text

log = logging.getLogger(__name__)

_AT_ONCE = 4


async def add_feed(
    service: Service,
    caller: Caller,
    address: Address,
    url: str,
    ahead: timedelta = timedelta(),
    text: Text | None = None,
) -> Feed:
    """Nothing is stored unless the address gives a calendar. Asking twice adds one feed."""
    feed = await service.feeds.prepare(caller, address, url, ahead, text)
    if feed.id:
        return await change_feed(service, caller, feed.id, text=text)
    place, sync = await service.access.enter(caller, feed.room), service.feed_sync
    snapshot = await _read(service, feed, place)
    assert snapshot is not None
    feed = await service.feeds.add(caller, feed)
    with suppress(Overtaken):
        await sync.follow(feed, place, snapshot, tell=False)
    return await service.feeds.get(caller, feed.id)


async def change_feed(
    service: Service,
    caller: Caller,
    feed_id: int,
    ahead: timedelta | None = None,
    text: Text | None = None,
) -> Feed:
    """Change its settings, if any are given, and read the calendar at once."""
    feed = await service.feeds.change(caller, feed_id, ahead, text)
    with suppress(Overtaken):
        await _update(service, feed, await service.access.enter(caller, feed.room))
    return await service.feeds.get(caller, feed_id)


async def update_due_feeds(service: Service) -> None:
    """Any number of workers may call this. One feed's fault never stops another."""
    turn = asyncio.Semaphore(_AT_ONCE)

    async def update(feed_id: int) -> None:
        async with turn:
            try:
                feed = await service.feed_sync.claim(feed_id)
                if feed and feed.removed:
                    await service.feed_sync.finish_removal(feed)
                elif feed:
                    await _update(service, feed, None)
            except (Overtaken, StoreUnavailable):
                pass  # It is due again when its lease ends.
            except Exception as error:
                log_fault(log, error, "Feed %d could not be updated", feed_id)
                # This feed is tried again later, and the other feeds must go on.
                with suppress(Exception):
                    await service.feed_sync.record_fault(feed_id)

    await asyncio.gather(*map(update, await service.feed_sync.due()))


async def _update(service: Service, feed: Feed, place: Place | None) -> None:
    """Without a `place`, nobody is waiting for a reply, so the owner is told of any problem."""
    sync, tell = service.feed_sync, place is None
    try:
        place = place or await sync.owners_place(feed)
        snapshot = await _read(service, feed, place)
    except Refusal as refusal:
        await sync.record_failure(feed, refusal.message, tell=tell)
        return
    if snapshot is None:
        await sync.record_unchanged(feed)
    else:
        await sync.follow(feed, place, snapshot, tell=tell)


async def _read(service: Service, feed: Feed, place: Place) -> Snapshot | None:
    """None if the calendar has not changed."""
    # Their libraries are large, and many bots follow no calendar.
    await in_background(import_module, "bot.transfer.calendars.snapshots")
    from bot.transfer.calendars.fetching import fetch
    from bot.transfer.calendars.snapshots import take_snapshot

    policy = service.policy
    is_recent = feed.valid_until is not None and service.clock.now() < feed.valid_until
    download = await fetch(
        feed.url,
        feed.validators if is_recent else Validators(),
        limit_mb=policy.limits.import_mb,
        allow_private=policy.feeds.allow_private,
    )
    if download is None:
        return None
    zone = place.settings.zone if place.settings.zone_is_set else place.zone
    return await in_background(take_snapshot, download, zone, *service.feed_sync.window(feed))
