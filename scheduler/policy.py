"""What the operator has decided."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Literal

from scheduler.limits import Limits


@dataclass(frozen=True, slots=True)
class DeliveryPolicy:
    late_limit: timedelta | Literal["always"] = timedelta(hours=1)
    uncertain: Literal["resend", "ask"] = "resend"
    # How long a dead worker's deliveries wait. A living one renews three times a lease.
    lease: timedelta = timedelta(seconds=15)


@dataclass(frozen=True, slots=True)
class FeedPolicy:
    interval: timedelta = timedelta(minutes=15)  # between two fetches of one calendar
    allow_private: bool = False  # also fetch from private addresses, and over plain HTTP


class ClaimedAdmins(list[str]):
    """Stands for the admins where the operator has named none. /claim fills it in."""


@dataclass(frozen=True, slots=True)
class Policy:
    zone: str = "UTC"
    language: str = "en"
    admins: Sequence[str] = ()
    allowed_rooms: frozenset[str] = frozenset()  # empty: every room
    keep_history: timedelta = timedelta(days=90)
    delivery: DeliveryPolicy = field(default_factory=DeliveryPolicy)
    limits: Limits = field(default_factory=Limits)
    feeds: FeedPolicy = field(default_factory=FeedPolicy)
    # The new ids of allowed rooms that have moved, as `scheduler.moves` learns of them.
    moved_rooms: set[str] = field(default_factory=set, compare=False)

    def allows(self, lineage: Sequence[str]) -> bool:
        """Whether the bot works in a room, given its id and then those of its parents."""
        allowed = self.allowed_rooms
        if not allowed or not allowed.isdisjoint(lineage):
            return True
        return lineage[0] in self.admins or lineage[0] in self.moved_rooms
