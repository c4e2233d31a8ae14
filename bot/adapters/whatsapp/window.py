"""The rules of the 24-hour window. Nothing here reads a clock, a database or the network."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Literal

from bot.adapters.whatsapp.faults import classify_error
from scheduler.i18n import _
from storage.whatsapp import ChatState, Send

DAY = timedelta(hours=24)  # the window's length, and the least time between two prompts
EXPIRING = timedelta(hours=2)
# This is under a day, so that milliseconds do not decide whether a daily series prompts again.
RECENT = timedelta(hours=23)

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
class WindowRules:
    margin: timedelta  # the window counts as closed this much before WhatsApp closes it

    def closes_at(self, chat: ChatState, now: datetime) -> datetime | None:
        """None if it is closed."""
        if chat.heard_at is None or chat.refused:
            return None
        end = chat.heard_at + DAY - self.margin
        return end if now < end else None

    def is_open(self, chat: ChatState, now: datetime) -> bool:
        return self.closes_at(chat, now) is not None

    def state(self, chat: ChatState, now: datetime) -> WindowState:
        if end := self.closes_at(chat, now):
            return "expiring" if end - now < EXPIRING else "open"
        return "expired" if chat.heard_at else "never opened"

    def expiring_range(self, now: datetime) -> tuple[datetime, datetime]:
        """A window is expiring if the chat's last message lies between these two instants."""
        oldest = now + self.margin - DAY
        return oldest, oldest + EXPIRING

    def window(self, chat: ChatState, now: datetime, held: int) -> Window:
        state, end = self.state(chat, now), self.closes_at(chat, now)
        return Window(chat.id, chat.name, state, end, chat.stopped, chat.blocked, held)


def reason_to_skip(chat: ChatState) -> str | None:
    """Why nothing at all may be sent to the chat."""
    if chat.blocked:
        return _("An admin has blocked the contact")
    return _("The contact sent STOP") if chat.stopped else None


def record_message(chat: ChatState, at: datetime) -> ChatState:
    """Webhooks come in any order, so a message older than the last one changes nothing."""
    if chat.heard_at and at < chat.heard_at:
        return chat
    return replace(chat, heard_at=at, refused=False)


def record_choice(chat: ChatState, stop: bool, at: datetime) -> ChatState:
    """Record a STOP or a START. The one that was sent last counts, whichever arrived last."""
    if chat.chose_at and at < chat.chose_at:
        return chat
    return replace(chat, stopped=stop, chose_at=at)


def record_refusal(chat: ChatState, send: Send) -> ChatState:
    """Record error 131047 for a send, unless a later message has opened a new window."""
    return replace(chat, refused=True) if chat.heard_at == send.heard_at else chat


def merge(into: ChatState, other: ChatState) -> ChatState:
    """Combine two records that turn out to be one person."""
    chat = replace(
        into,
        user_id=into.user_id or other.user_id,
        name=into.name or other.name,
        blocked=into.blocked or other.blocked,
    )
    if other.heard_at and (chat.heard_at is None or chat.heard_at < other.heard_at):
        chat = replace(chat, heard_at=other.heard_at, refused=other.refused)
    return record_choice(chat, other.stopped, other.chose_at) if other.chose_at else chat


def next_prompt_at(prompts: Sequence[Send], now: datetime) -> datetime:
    """When the once-a-day cap next allows a re-open template or a nudge."""
    return max([now, *(each.at + DAY for each in prompts)])


def is_already_prompted(prompts: Sequence[Send], held_since: datetime) -> bool:
    """Whether an unanswered re-open template already covers a post that is held since then.

    One that failed for good also counts, because another would fail alike.
    """
    return any(
        each.kind == "reopen"
        and each.answered_at is None
        and each.at > held_since - RECENT
        and (each.is_accepted or (each.error is not None and classify_error(each.error).is_final))
        for each in prompts
    )
