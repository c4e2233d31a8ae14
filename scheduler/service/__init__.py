"""Everything that users can do. Chat, the API and import all call this, and rights live here."""

from collections.abc import Mapping

from scheduler.changes.batch import Core
from scheduler.clock import Clock
from scheduler.errors import TimePassed
from scheduler.platform import Platform
from scheduler.policy import Policy
from scheduler.service.access import Access, Place
from scheduler.service.amendments import Amendments
from scheduler.service.bulk import Bulk
from scheduler.service.drafts import Change, Draft, Ended, Result, Results
from scheduler.service.feeds import Feeds, FeedSync
from scheduler.service.lifecycle import Lifecycle, Reviser
from scheduler.service.lookup import Hold, Lookup, Page, PlatformStatus, Reach
from scheduler.service.outbox import Notes, Outbox
from scheduler.service.people import AdminClaim, Authors, People
from scheduler.service.queue import PostingQueue
from scheduler.service.quota import Files, Quota
from scheduler.service.reminders import Reminders
from scheduler.service.rooms import OtherRooms, Rooms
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
    "Results",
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
        self.access = access = Access(core)
        quota = Quota(core, access)
        self.files = Files(core, access, quota)
        self.other_rooms = OtherRooms(core, access)
        validator = Validator(core, access, self.files, quota, self.other_rooms)
        reviser = Reviser(core, access, self.files)
        self.amendments = Amendments(core, access, validator)
        self.schedules = Schedules(core, access, validator, self.files, quota, reviser)
        self.lifecycle = Lifecycle(core, access, reviser)
        self.lookup = Lookup(core, access)
        self.reach = Reach(core, access)
        self.rooms = Rooms(core, access)
        self.authors = Authors(core, access, validator, reviser)
        self.people = People(core, access, self.authors)
        self.templates = Templates(core, access, validator)
        self.reminders = Reminders(core, access, self.rooms, self.schedules, reviser)
        self.outbox = Outbox(core, access)
        self.claims = AdminClaim(core, access)
        self.notes = Notes(core, access)
        self.feed_sync = FeedSync(core, access, self.schedules, self.files)
        self.feeds = Feeds(core, access, self.feed_sync)
        self.bulk = Bulk(core, access, self.schedules, self.lifecycle, self.files, self.outbox)
        self.queue = PostingQueue(core, access, self.schedules, self.bulk, reviser)
