"""What the scheduler needs from a chat platform, and how one process keeps to its rate."""

import asyncio
import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Literal

from scheduler.clock import Clock
from scheduler.content import Options, Post
from scheduler.delivery import Chore, Delivery
from scheduler.i18n import Speller, Words, _, shortened
from scheduler.outcomes import Outcome, Permanent, Unsettled
from scheduler.roles import Caller, Standing
from scheduler.rooms import Room
from scheduler.schedule import Schedule
from scheduler.text import Text

LONGEST_WAIT = timedelta(seconds=2)  # any departure further off dates from before a clock step
# Of a platform's rate while posts are waiting. It is under half, as a departure is sometimes lost.
REPLY_SHARE = 0.4
# Why somebody is no longer in a room. "unclear": they either left or were banned.
Absence = Literal["left", "banned", "unclear"]
NameOf = Callable[[str], Awaitable[str | None]]


@dataclass(slots=True, eq=False)
class _Ticket:
    departure: datetime


class RateLimiter:
    """Departures come from the database, which shares a platform's rate among the workers.

    The argument `slot` is a departure. Its name is part of the public surface.
    """

    def __init__(self, rate: float) -> None:
        count = math.ceil(rate) + 1
        self._left: deque[datetime] = deque(maxlen=count)
        self._window = timedelta(seconds=(count - 0.5) / rate)
        self._posts: list[_Ticket] = []
        self._step = timedelta(seconds=1 / rate)
        self._replies = asyncio.Lock()  # It lets those who wait for it through in order.
        self._last_reply: datetime | None = None
        self.has_backlog = False  # The dispatcher says here whether posts are waiting.

    async def admit_reply(self, clock: Clock) -> None:
        """Wait until a reply may ask for a departure, so that a flood of them cannot take all.

        This needs no database, because one worker answers all of a platform's commands.
        """
        async with self._replies:
            gap = self._step / REPLY_SHARE if self.has_backlog or self._posts else self._step
            wait = self._last_reply + gap - clock.now() if self._last_reply else timedelta()
            if timedelta() < wait <= gap:
                await clock.sleep(wait.total_seconds())
            self._last_reply = clock.now()

    async def wait_to_post(self, clock: Clock, slot: datetime) -> None:
        ticket = _Ticket(slot)
        self._posts.append(ticket)
        try:
            await self._wait_to_leave(clock, ticket)
        finally:
            self._posts.remove(ticket)

    async def wait_to_reply(self, clock: Clock, slot: datetime) -> None:
        """Somebody is waiting for it, so it trades places with the post that would leave next."""
        ticket = _Ticket(slot)
        first = min(self._posts, key=lambda each: each.departure, default=ticket)
        if first.departure < slot:
            first.departure, ticket.departure = slot, first.departure
        await self._wait_to_leave(clock, ticket)

    let_post, let_reply = wait_to_post, wait_to_reply  # Older names.

    async def _wait_to_leave(self, clock: Clock, ticket: _Ticket) -> None:
        while True:
            now, leave_at = clock.now(), ticket.departure
            # After a stall several leave at once, and must not crowd the second that follows.
            if len(self._left) == self._left.maxlen:
                leave_at = max(leave_at, self._left[0] + self._window)
            if not now < leave_at <= now + LONGEST_WAIT:
                self._left.append(now)
                return
            await clock.sleep((leave_at - now).total_seconds())


@dataclass(frozen=True, slots=True)
class Job:
    """One part of a delivery: one request that posts something."""

    delivery: Delivery  # to read: kind, thread, due_at, doubted_at, claims, earlier parts' ids
    room: Room
    post: Post  # as `Platform.split` returned it
    part: int = 0
    whole: Post | None = None  # the post before it was split
    schedule: Schedule | None = None

    @property
    def key(self) -> str:
        """The same on every attempt at this part, and different for every other part."""
        return f"{self.delivery.id}.{self.part}"


@dataclass(frozen=True, slots=True)
class Correction:
    """New words for one message of a post that has gone out."""

    room: Room
    post: Post  # the part as `Platform.split` returned it; its files have no bytes, and stay
    message_id: str
    first_message_id: str  # of the whole post


@dataclass(frozen=True, slots=True)
class Proposal:
    """A schedule that is about to be stored, as one room would get it."""

    caller: Caller
    room: Room
    thread: str
    posts: Sequence[Post]  # one for each different text that it will post
    options: Options
    due_at: datetime | None  # its next occurrence; None if no forecast is wanted
    zone: str
    gap: timedelta | None = None  # the longest between its next few occurrences
    linked: bool = False  # an admin's link brings it here: the caller needs no right in `room`


@dataclass(frozen=True, slots=True)
class Review:
    notes: tuple[str, ...] = ()  # sentences for the confirmation
    pings: tuple[str, ...] = ()  # whom the caller may ping; comes back as `Post.pings`


@dataclass(frozen=True, slots=True)
class Rate:
    """At most `count` messages in any `seconds`."""

    count: int
    seconds: float


class Platform(ABC):
    name: str
    rate: float | None = None  # requests a second over all rooms and workers; None: no limit
    chores: tuple[Chore, ...] = ("pin", "unpin", "delete")  # what `tend` can do
    can_edit: bool = False  # whether `edit` works
    deletable_for: timedelta | None = None  # how long a post can be deleted; None: for ever
    moderators: str = ""  # a sentence on who moderates a room without being named
    server_wide: bool = True  # a setting or role given in a room is its whole server's
    keeps_files: bool = False  # A file's `native_id` can be sent for ever, at any size.
    spell: Speller | None = None  # how a suggested command is typed; None: /name, then arguments

    @cached_property
    def title(self) -> str:
        """Its name as people write it."""
        return self.name.title()

    @cached_property
    def rate_limiter(self) -> RateLimiter:
        """Shared by posts and replies, on a platform that has a rate."""
        assert self.rate is not None
        return RateLimiter(self.rate)

    @property
    def turnstile(self) -> RateLimiter:
        """An older name of `rate_limiter`."""
        return self.rate_limiter

    def syntax(self, command: str) -> Words | None:
        """How a command is entered here, for /help. None: as its name and its usage say."""
        return None

    def room_rates(self, room: Room) -> Sequence[Rate]:
        """The limits on posts and replies in one room, all of which hold at once."""
        return ()

    def split(self, post: Post, room: Room) -> Sequence[Post]:
        """The post as parts that each take one request. The same input gives the same parts.

        It never refuses: what this platform cannot show, it shows as nearly as it can.
        """
        return (post,)

    async def with_names(self, post: Post, name_of: NameOf) -> Post:
        """The post with names in place of other platforms' mentions, which hold only an id."""
        return post

    async def name_of(self, tag: str, rooms: Sequence[Room], author: str) -> str | None:
        """What its own mention, such as `discord:<@5>`, shows to the author in these rooms."""
        return None

    def texts_of(self, part: Post) -> Mapping[int, Text]:
        """A part's words, by the place of each message that shows some, as an album's items may."""
        return {0: part.content.text}

    def first_words(self, text: Text, most: int) -> str:
        """How an agenda names a post: on one line, without markup, and hiding any spoiler."""
        hides = any(span.kind == "spoiler" for span in text.spans)
        return "…" if hides else str(shortened(text.plain, most))

    def is_person(self, user: str) -> bool:
        """False for a chat in whose name somebody writes."""
        return True

    @abstractmethod
    async def send(self, job: Job) -> Outcome:
        """Make one attempt, under a deadline of its own. An exception counts as uncertain."""

    async def settle(self, job: Job) -> Outcome:
        """Called instead of `send` while an earlier attempt's fate is unknown.

        Find out (`Sent`, `Unsent`), wait (`Held`), or send again if that cannot post it twice.
        """
        return Unsettled()

    async def tend(self, chore: Chore, room: Room, message_ids: Sequence[str]) -> Outcome:
        """Pin, unpin, publish or delete a post. Doing it twice must be harmless."""
        return Permanent(_("{platform} cannot do that to a post", platform=self.title))

    async def edit(self, correction: Correction) -> Outcome:
        """Replace a message's text or caption, pinging nobody. Doing it twice must be harmless."""
        return Permanent(_("{platform} cannot do that to a post", platform=self.title))

    async def review(self, proposal: Proposal) -> Review:
        """Raise a `Refusal` now for whatever would fail when the post is due."""
        return Review()

    async def preview_substitute(self, schedule: Schedule, post: Post, number: int) -> str | None:
        """What some recipients would get in place of the post with this number, if anything."""
        return None

    async def interpret_reply(self, room: str, message_id: str, text: Text) -> Text:
        """The command that a reply stands for, if this platform sent the message to be answered.

        The room may be on any platform.
        """
        return text

    @abstractmethod
    async def standing(self, user: str, room: Room) -> Standing | None:
        """What the user is in the room right now. None shuts them out, whatever was granted.

        Raise `Unverified` if the platform will not say.
        """

    async def absence(self, user: str, room: Room) -> Absence | None:
        """Why `standing` gave None for a schedule's author.

        Return None if the platform will not say whether they are there, and raise if it is not
        answering. In both cases their posts go on unchanged.
        """
        return "unclear"

    def personal_pings(self, pings: Sequence[str]) -> tuple[str, ...]:
        """Those of a post's pings that reach no role and not everyone."""
        return ()

    async def admins_of(self, room: Room) -> Sequence[str]:
        """The ids of the people who run the room, the owner first, to be told of its problems.

        Raise if the platform is not answering. The question is then asked again later.
        """
        return ()

    async def find_room(self, room: str) -> Sequence[Room]:
        """A room that was named by id before the bot saw it, then its parents. Empty if none."""
        return ()

    async def introduce(self, caller: Caller, room: str) -> Sequence[Room]:
        """Like `find_room`, for a room that only comes to exist because this caller names it.

        Raise a `Refusal` to say what the caller must do first.
        """
        return ()

    def aliases(self, identifier: str) -> Sequence[str]:
        """Other ways to write the id of a room or a user, which mean the same one."""
        return ()

    async def hold_ends_at(self, delivery: Delivery) -> datetime | None:
        """When the platform gives a held post up. None if it does not know."""
        return None

    async def rooms_of(self, user: str) -> Sequence[str]:
        """Rooms that the user may moderate, beyond those in which the bot has seen them."""
        return ()


def title_of(platforms: Mapping[str, Platform], name: str) -> str:
    """Also for a platform that is not configured."""
    return platforms[name].title if name in platforms else name.title()
