"""The rules of the 24-hour window. Nothing here reads a clock, a database or the network."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Literal

from bot.adapters.whatsapp.faults import fault_of
from storage.whatsapp import Chat, Send

DAY = timedelta(hours=24)  # the window's length, and the least time between two prompts
EXPIRING = timedelta(hours=2)
RECENT = timedelta(hours=23)  # under a day, so that a daily series does not hang on milliseconds

WindowState = Literal["never opened", "open", "expiring", "expired"]


@dataclass(frozen=True, slots=True)
class Window:
    """A contact's or a group's, as /window and the API show it."""

    room: str
    name: str
    state: WindowState
    closes_at: datetime | None  # None unless it is open or expiring
    stopped: bool
    blocked: bool
    held: int  # posts that wait for it


@dataclass(frozen=True, slots=True)
class Rules:
    margin: timedelta  # the window counts as closed this much before WhatsApp closes it

    def closes_at(self, chat: Chat, now: datetime) -> datetime | None:
        """None if it is closed."""
        if chat.heard_at is None or chat.refused:
            return None
        end = chat.heard_at + DAY - self.margin
        return end if now < end else None

    def is_open(self, chat: Chat, now: datetime) -> bool:
        return self.closes_at(chat, now) is not None

    def state(self, chat: Chat, now: datetime) -> WindowState:
        if end := self.closes_at(chat, now):
            return "expiring" if end - now < EXPIRING else "open"
        return "expired" if chat.heard_at else "never opened"

    def expiring_if_heard(self, now: datetime) -> tuple[datetime, datetime]:
        """The bounds of the last messages whose windows are expiring."""
        oldest = now + self.margin - DAY
        return oldest, oldest + EXPIRING

    def window(self, chat: Chat, now: datetime, held: int) -> Window:
        state, end = self.state(chat, now), self.closes_at(chat, now)
        return Window(chat.id, chat.name, state, end, chat.stopped, chat.blocked, held)


def silenced(chat: Chat) -> str | None:
    """Why nothing at all may be sent to the chat."""
    if chat.blocked:
        return "An admin has blocked the contact"
    return "The contact sent STOP" if chat.stopped else None


def heard(chat: Chat, at: datetime) -> Chat:
    """After a message with this timestamp. Webhooks come in any order, so an older one is moot."""
    if chat.heard_at and at < chat.heard_at:
        return chat
    return replace(chat, heard_at=at, refused=False)


def chose(chat: Chat, stop: bool, at: datetime) -> Chat:
    """After a STOP or a START. The one that was sent last counts, not the one that came last."""
    if chat.chose_at and at < chat.chose_at:
        return chat
    return replace(chat, stopped=stop, chose_at=at)


def refused(chat: Chat, send: Send) -> Chat:
    """After error 131047 for a send. It says nothing of a window that has been opened since."""
    return replace(chat, refused=True) if chat.heard_at == send.heard_at else chat


def merged(into: Chat, other: Chat) -> Chat:
    """Two records that turn out to be one person."""
    chat = replace(
        into,
        user_id=into.user_id or other.user_id,
        name=into.name or other.name,
        blocked=into.blocked or other.blocked,
    )
    if other.heard_at and (chat.heard_at is None or chat.heard_at < other.heard_at):
        chat = replace(chat, heard_at=other.heard_at, refused=other.refused)
    return chose(chat, other.stopped, other.chose_at) if other.chose_at else chat


def next_prompt(prompts: Sequence[Send], now: datetime) -> datetime:
    """When the once-a-day cap next allows a re-open template or a nudge."""
    return max([now, *(each.at + DAY for each in prompts)])


def already_asked(prompts: Sequence[Send], held_since: datetime) -> bool:
    """Whether an unanswered re-open template speaks for a post that is held since then.

    One that failed for good does too, since another would fail alike.
    """
    return any(
        each.kind == "reopen"
        and each.answered_at is None
        and each.at > held_since - RECENT
        and (each.taken or (each.error is not None and fault_of(each.error).lasting))
        for each in prompts
    )
