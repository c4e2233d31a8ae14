"""A schedule, its coming posts, and the records and queries that concern one.

A queued post is an ordinary one-off schedule that is marked as queued. Its time is its slot, so the
order of the queue is the order of those times.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from enum import StrEnum
from itertools import islice
from typing import Literal

from scheduler.content import Campaign, Content, Options
from scheduler.recurrence import Rule
from scheduler.recurrence.rule import DAWN, TICK
from scheduler.rooms import Address


@dataclass(frozen=True, slots=True)
class Timetable:
    room: str
    rule: Rule
    zone: str
    set_by: str  # who is told when the queue is running out
    is_warned: bool = False  # they have been told since a post was last added

    def slots_after(self, instant: datetime) -> Iterator[datetime]:
        return self.rule.upcoming(instant, self.zone)


@dataclass(frozen=True, slots=True)
class QueueExtent:
    """How many posts wait in a queue, and the slot of the last."""

    length: int = 0
    last: datetime | None = None


class Status(StrEnum):
    SCHEDULED = "scheduled"
    PAUSED = "paused"
    COMPLETED = "completed"
    FAILED = "failed"
    CANCELLED = "cancelled"


ACTIVE = (Status.SCHEDULED, Status.PAUSED)

# "named": somebody else made them the author, so they may never have had a role.
# "left": they left the room. "barred": they were banned, or lost their role.
AuthorStatus = Literal["named", "left", "barred"]


@dataclass(frozen=True, slots=True)
class Message:
    """All that shapes a schedule's posts, apart from their time and place."""

    content: Content
    title: str = ""
    options: Options = field(default_factory=Options)
    campaign: Campaign | None = None
    pings: tuple[str, ...] = ()
    linked_pings: dict[str, tuple[str, ...]] = field(default_factory=dict)  # by linked room
    language: str = "en"  # of the dates that variables fill in
    # The words that the bot adds are in that language too. Older messages keep them in English.
    translated: bool = False
    rooms_by: str = ""  # whose right it is to post in the schedule's other rooms
    asked_in: str = ""  # the shared room's address, if a private reminder was asked for in one

    def in_own_language(self) -> "Message":
        return self if self.language == "en" else replace(self, translated=True)

    def pinging_as(self, other: "Message") -> "Message":
        return replace(self, pings=other.pings, linked_pings=other.linked_pings)

    @property
    def searchable(self) -> str:
        texts = (self.content.text, *(self.campaign.texts if self.campaign else ()))
        return "\n".join([self.title, *(text.plain for text in texts)]).casefold()


@dataclass(slots=True, kw_only=True)
class Schedule:
    id: int = 0
    room: str
    thread: str = ""
    also_in: tuple[str, ...] = ()  # the addresses of the other rooms in which it posts
    author: str
    author_name: str = ""
    author_status: AuthorStatus | None = None  # None while they have the role that they wrote with
    message: Message
    template: str | None = None  # the name of the room's template that the content follows
    rule: Rule
    zone: str
    status: Status = Status.SCHEDULED
    # None unless scheduled; also None while the last occurrence is being delivered.
    next_at: datetime | None = None
    next_number: int = 1  # of the next occurrence, for {n} and a campaign's texts
    total: int | None = None  # occurrences in all; None for an endless series
    send_count: int = 0  # occurrences posted
    skips: Sequence[datetime] = ()  # in order: a tuple, unless there are many
    resume_at: datetime | None = None
    # It posts nothing from the first of these until the second, although it is not paused.
    break_from: datetime | None = None
    break_until: datetime | None = None
    snoozed_until: datetime | None = None  # when a reminder is posted once more
    queue_rank: int | None = None  # see `rank`
    queued: bool = False  # a one-off whose time is a slot of its room's timetable
    ahead_after: datetime | None = None  # its notices ahead are dealt with up to this instant
    version: int = 1  # rises with each change that someone makes
    source: str | None = None  # unique: the message, import row or API key that made it
    created_at: datetime
    changed_at: datetime | None = None  # when it was last changed, or ended
    veiled: bool = False  # this copy lacks its content, which is private; never stored
    # What could not be read from the database and has a placeholder in this copy; never stored.
    damaged: frozenset[Literal["message", "time"]] = frozenset()

    @property
    def addresses(self) -> list[Address]:
        """Its own room, then the others."""
        return [Address(self.room, self.thread), *map(Address.parse, self.also_in)]

    def posts_also_in(self, room: str) -> bool:
        return bool(self.also_in) and any(each.room == room for each in self.addresses[1:])

    def thread_in(self, room: str) -> str:
        if room == self.room:
            return self.thread
        return next((each.thread for each in self.addresses if each.room == room), "")

    @property
    def rank(self) -> int:
        """It orders a queue, paused posts included. A move deals out the posts' ranks anew."""
        return self.queue_rank or self.id

    def snooze(self, now: datetime) -> datetime | None:
        """The end of a snooze that is still to bring a post."""
        until = self.snoozed_until
        return until if until and until > now and self.status is Status.SCHEDULED else None

    def has_break(self, now: datetime) -> bool:
        return self.break_until is not None and self.break_until > now

    def break_around(self, instant: datetime) -> datetime | None:
        """The end of its break, if the instant lies in that."""
        start, end = self.break_from, self.break_until
        return end if start and end and start <= instant < end else None

    def is_skipped(self, instant: datetime) -> bool:
        index = bisect_left(self.skips, instant)
        return index < len(self.skips) and self.skips[index] == instant

    def post_after(self, instant: datetime) -> datetime | None:
        """The first occurrence after `instant` that is neither skipped nor in its break."""
        upcoming = self.rule.next_after(instant, self.zone)
        gap = None
        while upcoming is not None and self.is_skipped(upcoming):
            gap = gap or self.rule.shortest_gap() or TICK
            upcoming = self.rule.next_after(self._end_of_run(upcoming, gap), self.zone)
        end = upcoming and self.break_around(upcoming)
        return self.post_after(end - TICK) if end else upcoming

    def latest_post_between(self, after: datetime, until: datetime) -> datetime | None:
        """The latest occurrence in (after, until] that is neither skipped nor in its break."""
        latest = self._latest_unskipped(after, until)
        if latest and self.break_from and self.break_around(latest):
            return self._latest_unskipped(after, self.break_from - TICK)
        return latest

    def _latest_unskipped(self, after: datetime, until: datetime) -> datetime | None:
        latest = self.rule.latest_between(after, until, self.zone)
        if latest is None or not self.is_skipped(latest):
            return latest
        # Search the skips for the first one with no post between it and `until`.
        skips = self.skips
        first, last = bisect_right(skips, after), bisect_left(skips, latest)

        def ends_the_posts(index: int) -> bool:
            following = self.post_after(skips[index])
            return following is None or following > until

        index = bisect_left(range(last), True, lo=first, key=ends_the_posts)
        return self.rule.latest_between(after, skips[index] - TICK, self.zone)

    def _end_of_run(self, skipped: datetime, gap: timedelta) -> datetime:
        """The last of the skips that follow this one at the rule's shortest gap.

        No occurrence fits between two of them, so whole days of skips are passed by bisection.
        """
        skips = self.skips
        first = bisect_left(skips, skipped)

        def is_beyond(index: int) -> bool:
            return skips[index] - skipped != (index - first) * gap

        return skips[bisect_left(range(len(skips)), True, lo=first + 1, key=is_beyond) - 1]

    def aim_after(self, instant: datetime) -> None:
        """Make the first post after `instant` the next one. A series never repeats a number."""
        self.next_at = self.post_after(instant)
        number = self.number_of(self.next_at) if self.next_at else self.next_number
        if number < self.next_number and self.rule.recurring:
            *_earlier, passed = islice(self.rule.upcoming(DAWN, self.zone), self.next_number - 1)
            self.aim_after(passed)
        else:
            self.next_number = number

    def rewind(self, now: datetime) -> None:
        """Aim afresh, as posts that were left out may be wanted again."""
        if not self.counts_attempts:
            self.next_number = 1
        self.aim_after(min(now, (self.next_at or now + TICK) - TICK))

    @property
    def counts_attempts(self) -> bool:
        """Whether a post's number counts only the posts that were tried, and not its place.

        That is so in an endless series. It is also so where texts are shuffled, because a skipped
        post must not use up a text.
        """
        campaign = self.message.campaign
        return self.total is None or (campaign is not None and campaign.shuffle)

    def number_of(self, occurrence: datetime) -> int:
        if self.counts_attempts:
            return self.next_number
        return self.rule.position(occurrence, self.zone)

    def stop(self, status: Status, resume_at: datetime | None = None) -> None:
        self.status, self.next_at, self.resume_at = status, None, resume_at

    def restart(self, after: datetime) -> None:
        self.status, self.resume_at = Status.SCHEDULED, None
        if self.message.options.ahead:  # Those that fell due during a pause are not caught up.
            self.ahead_after = after
        self.aim_after(after)

    def without_content(self) -> "Schedule":
        veil = replace(
            self.message,
            content=Content(),
            options=replace(self.message.options, buttons=(), approved_template=None),
            campaign=self.message.campaign and Campaign(),
        )
        return replace(self, message=veil, template=None, veiled=True)

    def as_resumed(self, now: datetime) -> "Schedule":
        """A paused schedule as it will go on, for showing its next post. Others as they are."""
        if self.status is not Status.PAUSED:
            return self
        resumed = replace(self)
        resumed.restart((self.resume_at or now) - TICK)
        return resumed

    def upcoming(self, limit: int) -> list[datetime]:
        """The next instants at which it will post."""
        found: list[datetime] = []
        instant = self.next_at
        while instant is not None and len(found) < limit:
            if not self.is_skipped(instant):
                found.append(instant)
            instant = self.post_after(instant)
        return found


@dataclass(frozen=True, slots=True)
class Template:
    room: str
    name: str
    content: Content
    author: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Query:
    """Which schedules. An empty or None field does not filter."""

    statuses: Collection[Status] = ACTIVE
    recurring: bool | None = None
    author: str | None = None
    words: str = ""  # all must occur in the title or text, in any case
    template: str | None = None
    order: Literal["next_at", "-next_at", "id", "-id"] = "next_at"
    offset: int = 0
    limit: int | None = None
    # Also the caller's own schedules in the other rooms of the server, if only they will see them.
    own_elsewhere: bool = False
    guest: tuple[str, frozenset[str]] | None = None  # In these rooms, only this author's count.


EventType = Literal[
    "schedule.created",
    "schedule.updated",
    "schedule.cancelled",
    "schedule.completed",
    "delivery.sent",
    "delivery.failed",
    "delivery.missed",
    "delivery.held",
]


@dataclass(frozen=True, slots=True)
class Action:
    """What was done to a schedule."""

    name: str  # "created", "changed", "skipped", "paused", "sent now" and so on
    fields: tuple[str, ...] = ()  # those that were changed
    days: tuple[date, ...] = ()  # those that were skipped, in the schedule's zone
    reason: str = ""  # why the bot did it, in English


@dataclass(slots=True)
class Event:
    """Something that happened, written by the transaction that did it. Holds no message text."""

    type: EventType
    at: datetime
    room: str
    schedule_id: int | None
    delivery_id: int | None = None
    due_at: datetime | None = None
    detail: str = ""  # what changed ("time, text", "paused"), or a delivery's reason
    actor: str | None = None  # None: the bot itself
    actor_name: str = ""
    request: str | None = None
    id: int = 0  # rises in commit order
    action: Action | None = None  # what `detail` says of a schedule, for programs


def undo_note(schedule_id: int) -> str:
    """The key of the note that holds a schedule as it was before its latest change."""
    return f"undo {schedule_id}"


def future_posts(schedule: Schedule, since: datetime | None = None) -> Iterator[datetime]:
    """In order, from `since` on. A paused schedule has some only if its pause has an end."""
    start = schedule.next_at or schedule.resume_at
    if start is None or (schedule.queued and schedule.resume_at):  # That one has no slot yet.
        return
    after = max(start, since or start) - TICK
    while instant := schedule.post_after(after):
        yield instant
        after = instant
