"""Remembering what a /schedule message said, to tell later what an edit of it has changed."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from bot.conversation.button_layout import token_for
from bot.conversation.command import Call
from scheduler.codec import from_data, to_data, to_json
from scheduler.schedule import Schedule
from scheduler.text import Text
from scheduler.when import Reading

_ENDLESS = timedelta(days=3650)


@dataclass(frozen=True, slots=True)
class TypedCommand:
    at: datetime
    phrase: str
    digest: str  # Only a digest of the message is kept, so that it cannot outlive its schedule.

    @classmethod
    def of(cls, at: datetime, text: Text, reading: Reading) -> "TypedCommand":
        phrase = " ".join(reading.phrase_in(text.plain).casefold().split())
        return cls(at, phrase, token_for(to_json(message_in(text, reading))))


def message_in(text: Text, reading: Reading) -> Text:
    return reading.message_in(text)


async def remember(call: Call, schedule: Schedule, typed: TypedCommand) -> None:
    """Keep what the command said for as long as its schedule may be kept."""
    if schedule.source:
        last = schedule.rule.last(schedule.zone)
        lifetime = max(last - call.caller.at, timedelta()) if last else _ENDLESS
        keep = lifetime + call.service.policy.keep_history
        await call.service.notes.put(f"typed {schedule.source}", to_data(typed), keep)


async def recall(call: Call, source: str | None) -> TypedCommand | None:
    data = await call.service.notes.get(f"typed {source}")
    return None if data is None else from_data(TypedCommand, data)
