"""Remembering what a /schedule message said, to tell later what an edit of it has changed."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from bot.chat import Request
from bot.conversation.button_layout import token_for
from bot.conversation.command import Call
from scheduler.codec import from_data, to_data, to_json
from scheduler.content import Content
from scheduler.schedule import Schedule
from scheduler.service import Change
from scheduler.service.notes import Note
from scheduler.text import Text
from scheduler.when import Reading

_ENDLESS = timedelta(days=3650)


@dataclass(frozen=True, slots=True)
class TypedCommand:
    at: datetime
    phrase: str
    digest: str  # Only a digest of the message is kept, so that it cannot outlive its schedule.
    files: tuple[str, ...] | None = None  # Their fingerprints. Older records have none.
    link_preview: bool = True

    @classmethod
    def of(
        cls, at: datetime, text: Text, reading: Reading, content: Content | None = None
    ) -> "TypedCommand":
        """`content` is the whole message, with the files that came with it."""
        content = content or Content()
        phrase = " ".join(reading.phrase_in(text.plain).casefold().split())
        digest = token_for(to_json(reading.message_in(text)))
        files = tuple(each.fingerprint for each in content.attachments)
        return cls(at, phrase, digest, files, content.extras.link_preview)


def follow_extras(
    change: Change, request: Request, schedule: Schedule, was: TypedCommand, now: TypedCommand
) -> Change:
    """Add what an edit did to the command's own files and link preview."""
    if now.link_preview != was.link_preview:
        change = replace(change, options={**change.options, "link_preview": now.link_preview})
    own, stored = request.content.attachments, len(schedule.message.content.attachments)
    first = len(request.quoted.attachments) if request.quoted else 0  # Its own follow those.
    before = stored - first if was.files is None else len(was.files)
    # An edit cannot remove a file. If there are fewer, the platform has shown only some of them.
    if now.files == was.files or not own or len(own) < before:
        return change
    replaced = tuple(range(first, min(first + before, stored)))
    return replace(change, remove_attachments=replaced, add_attachments=own)


def note_of(call: Call, typed: TypedCommand | None, schedule: Schedule) -> Note | None:
    """What the command said, to be kept for as long as its schedule may be."""
    if not (typed and schedule.source):
        return None
    last = schedule.rule.last(schedule.zone)
    lifetime = max(last - call.caller.at, timedelta()) if last else _ENDLESS
    keep = lifetime + call.service.policy.keep_history
    return Note(f"typed {schedule.source}", to_data(typed), keep)


async def remember(call: Call, schedule: Schedule, typed: TypedCommand) -> None:
    if note := note_of(call, typed, schedule):
        await call.service.notes.put(note.key, note.value, note.keep)


async def recall(call: Call, source: str | None) -> TypedCommand | None:
    data = await call.service.notes.get(f"typed {source}")
    return None if data is None else from_data(TypedCommand, data)
