"""A delivery: one thing to send to one room, and how far it has come."""

from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import Literal

from scheduler.content import Post
from scheduler.i18n.stored import StoredWords


class State(StrEnum):
    QUEUED = "queued"
    SENDING = "sending"
    HELD = "held"
    SENT = "sent"
    FAILED = "failed"
    MISSED = "missed"
    SKIPPED = "skipped"
    CANCELLED = "cancelled"


OPEN = (State.QUEUED, State.SENDING, State.HELD)
UNDELIVERED = (State.FAILED, State.MISSED)

Chore = Literal["pin", "unpin", "publish", "delete"]
# Notices and chores wait in lanes as posts do, with the same pacing, retries and durability.
# A referral asks the platform who runs its room, and then becomes a notice to each of them.
Kind = Literal["post", "notice", "referral", "edit"] | Chore
Amended = Literal["corrected", "deleted"]
Receipt = Literal["delivered", "read"]


def lanes_of(room: str) -> tuple[str, str]:
    """Where a room's deliveries wait. Chores wait apart, so that a failing pin delays no post."""
    return room, f"{room} chores"


@dataclass(frozen=True, slots=True)
class Payload:
    """What a delivery carries itself, instead of reading it from its schedule."""

    post: Post | None = None  # a notice; or a post, fixed once its first part has gone
    fallbacks: tuple["Notice", ...] = ()  # If this notice is refused, all of these are sent.
    message_ids: tuple[str, ...] = ()  # what a chore acts on; for an edit, then the post's first
    words: tuple[StoredWords, ...] = ()  # as in `Notice`
    but: str = ""  # as in `Notice`
    post_id: int | None = None  # the delivery that a chore corrects or deletes
    repeat: int = 0  # which repeat of a reminder it is, from 1
    has_more_rooms: bool = False  # held until the rest of its occurrence has been queued
    damaged: bool = False  # what was stored could not be read
    agendas: dict[str, str] = field(default_factory=dict)  # fixed before its first attempt


@dataclass(frozen=True, slots=True)
class Notice:
    address: str
    post: Post  # in English
    fallbacks: tuple["Notice", ...] = ()
    words: tuple[StoredWords, ...] = ()  # its text and then its buttons' labels, to be worded
    for_moderators: bool = False  # it goes to those who run the room, not to the room
    but: str = ""  # a moderator who is left out


@dataclass(slots=True, kw_only=True)
class Delivery:
    id: int = 0
    kind: Kind = "post"
    schedule_id: int | None = None
    room: str
    thread: str = ""
    due_at: datetime
    number: int = 1  # which occurrence of its schedule
    shared: bool = False  # the same occurrence goes to other rooms too
    payload: Payload | None = None
    ahead_of: datetime | None = None  # it is a notice ahead of the post that is due then

    state: State = State.QUEUED
    attempts: int = 0  # requests that were neither throttled nor stopped by an outage
    failures: int = 0  # in a row, for the part now being sent
    reason: str = ""
    parts: dict[int, tuple[str, ...]] = field(default_factory=dict)  # message ids, by sent part
    link: str = ""
    sent_at: datetime | None = None
    receipt: Receipt | None = None
    amended: Amended | None = None  # what was done to it after it had gone out
    doubted_at: datetime | None = None  # when a request left whose fate is still unknown
    possible_duplicate: bool = False
    deadline: datetime | None = None  # still unsent then, it is missed

    # Set only on the delivery at the head of its lane: when it may next be claimed.
    # While it is being sent, that is the end of the lease.
    ready_at: datetime | None = None
    # When to look at it although nobody claims it: queued, its deadline; held, the end of the
    # hold; failed or missed, when to tell the author.
    check_at: datetime | None = None
    claims: int = 0  # only the holder of the latest claim may record a result
    claimed_at: datetime | None = None
    # What happened while it was being sent. One of very many is also withdrawn in this way.
    interrupt: Literal["withdrawn", "released"] | None = None

    @property
    def has_more_rooms(self) -> bool:
        return self.payload is not None and self.payload.has_more_rooms

    @property
    def agendas(self) -> dict[str, str]:
        return self.payload.agendas if self.payload else {}

    @property
    def lane(self) -> str:
        return self.room if self.kind in ("post", "notice") else lanes_of(self.room)[1]

    @property
    def message_ids(self) -> tuple[str, ...]:
        return tuple(each for part in sorted(self.parts) for each in self.parts[part])

    @property
    def in_doubt(self) -> bool:
        return self.doubted_at is not None or self.possible_duplicate

    @property
    def leaving(self) -> bool:
        """Whether some of it may have reached the room, although it is not done."""
        return self.state is State.SENDING or self.in_doubt or bool(self.parts)


@dataclass(frozen=True, slots=True)
class OccurrenceCounts:
    """How one occurrence fared with all its recipients. Each of them is counted once."""

    schedule_id: int
    due_at: datetime
    read: int
    delivered: int
    sent: int  # with no receipt yet
    substituted: int  # Something else went in the post's place.
    waiting: int
    held: int
    failed: int  # or missed
    skipped: int  # or cancelled
    failure_id: int | None  # One of the failed deliveries, by which all of them are sent again.
    substitutes_read: int = 0  # These two are among the substituted.
    substitutes_delivered: int = 0
