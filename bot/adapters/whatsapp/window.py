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

DAILY_PROMPTS = 3  # After this many unanswered prompts, a contact is asked weekly.
WEEKLY_PROMPTS = 3  # After this many more, they are asked monthly.

OPTED_OUT = _("The recipient has turned off marketing messages")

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
    opted_out: bool = False
    added_by: str | None = None
    added_at: datetime | None = None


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
        wishes = chat.stopped, chat.blocked, held, chat.opted_out
        return Window(chat.id, chat.name, state, end, *wishes, chat.added_by, chat.added_at)


def reason_to_skip(chat: ChatState) -> str | None:
    """Why nothing at all may be sent to the chat."""
    if chat.blocked:
        return _("An admin has blocked the contact")
    return _("The contact sent STOP") if chat.stopped else None


def wants_posts(chat: ChatState) -> bool:
    return not (chat.blocked or chat.stopped or chat.opted_out)


def record_message(chat: ChatState, at: datetime) -> ChatState:
    """Webhooks come in any order, so a message older than the last one changes nothing."""
    if chat.heard_at and at < chat.heard_at:
        return chat
    return replace(chat, heard_at=at, refused=False)


def record_choice(chat: ChatState, stop: bool, at: datetime) -> ChatState:
    """Record a STOP or a START. The one that was sent last counts, whichever arrived last."""
    if chat.chose_at and at < chat.chose_at:
        return chat
    return replace(chat, stopped=stop, chose_at=at, opted_out=chat.opted_out and stop)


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
        opted_out=into.opted_out or other.opted_out,
        added_by=into.added_by or other.added_by,
        added_at=into.added_at or other.added_at,
        reached_at=into.reached_at or other.reached_at,
    )
    if other.heard_at and (chat.heard_at is None or chat.heard_at < other.heard_at):
        chat = replace(chat, heard_at=other.heard_at, refused=other.refused)
    if other.chose_at and not (chat.chose_at and other.chose_at < chat.chose_at):
        chat = replace(chat, stopped=other.stopped, chose_at=other.chose_at)
    return chat


def prompt_gap(ignored: int) -> timedelta:
    """The least time until the next re-open template, after so many that went unanswered."""
    if ignored < DAILY_PROMPTS:
        return DAY
    return timedelta(days=7 if ignored < DAILY_PROMPTS + WEEKLY_PROMPTS else 30)


def unanswered(chat: ChatState, prompts: Sequence[Send]) -> list[Send]:
    heard_at = chat.heard_at
    return [
        each for each in prompts if not each.answered_at and not (heard_at and each.at < heard_at)
    ]


def next_prompt_at(chat: ChatState, prompts: Sequence[Send], now: datetime) -> datetime:
    """When a re-open template may next go, given the earlier ones. A nudge never delays it."""
    ignored = [each for each in unanswered(chat, prompts) if each.state != "failed"]
    waits = [each.at + DAY for each in prompts if not _was_malformed(each)]
    if ignored:
        waits.append(ignored[-1].at + prompt_gap(len(ignored)))
    return max([now, *waits])


def _was_malformed(send: Send) -> bool:
    """Such a request may be mended at any moment, and trying again troubles nobody."""
    fault = classify_error(send.error) if send.error else None
    return fault is not None and fault.is_final and not fault.is_about_recipient
