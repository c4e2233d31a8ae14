"""Everything that users can do. Chat, the API and import all call this, and rights live here."""

from collections.abc import Mapping

from scheduler.clock import Clock
from scheduler.platform import Platform
from scheduler.policy import Policy
from scheduler.service.access import Access
from scheduler.service.amendments import Amendments
from scheduler.service.authors import Authors
from scheduler.service.bulk import Bulk
from scheduler.service.claims import Claims
from scheduler.service.core import Core
from scheduler.service.drafts import Change, Draft, Ended, Result, TimePassed
from scheduler.service.feed_sync import FeedSync
from scheduler.service.feeds import Feeds
from scheduler.service.files import Files
from scheduler.service.lifecycle import Lifecycle
from scheduler.service.lookup import Lookup, Page, PlatformStatus
from scheduler.service.notes import Notes
from scheduler.service.other_rooms import OtherRooms
from scheduler.service.outbox import Outbox
from scheduler.service.people import People
from scheduler.service.place import Place
from scheduler.service.queue import PostingQueue
from scheduler.service.quota import Quota
from scheduler.service.reach import Hold, Reach
from scheduler.service.reminders import Reminders
from scheduler.service.rooms import Rooms
from scheduler.service.schedules import Schedules
from scheduler.service.templates import Templates
from scheduler.service.validation import Validator
from scheduler.store import Store

__all__ = [
    "Change",
    "Draft",
    "Ended",
    "Hold",
    "Page",
    "Place",
    "PlatformStatus",
    "Result",
    "Service",
    "TimePassed",
]


class Service:
    """`platforms` is read at each use, so adapters can be added after the service is made."""

    def __init__(
        self, store: Store, clock: Clock, policy: Policy, platforms: Mapping[str, Platform]
    ) -> None:
        core = Core(store, clock, policy, platforms)
        self.clock = clock
        self.policy = policy
        self.platforms = platforms
        self.access = Access(core)
        quota = Quota(core, self.access)
        self.files = Files(core, self.access, quota)
        self.other_rooms = OtherRooms(core, self.access)
        validator = Validator(core, self.files, quota, self.other_rooms)
        self.amendments = Amendments(core, self.access, validator)
        self.schedules = Schedules(core, self.access, validator)
        self.lifecycle = Lifecycle(core, self.access, validator)
        self.lookup = Lookup(core, self.access)
        self.reach = Reach(core, self.access)
        self.rooms = Rooms(core, self.access)
        self.authors = Authors(core, self.access, validator)
        self.people = People(core, self.access, self.authors)
        self.templates = Templates(core, self.access, validator)
        self.reminders = Reminders(core, self.access, self.rooms, self.schedules, quota)
        self.outbox = Outbox(core)
        self.claims = Claims(core, self.access)
        self.notes = Notes(core)
        self.feed_sync = FeedSync(core, self.access, self.schedules, quota)
        self.feeds = Feeds(core, self.access, self.feed_sync)
        self.bulk = Bulk(core, self.schedules, self.lifecycle, validator, self.outbox)
        self.queue = PostingQueue(core, self.access, self.schedules, self.bulk)
