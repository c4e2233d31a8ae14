"""A typed /schedule message: what it said, what an edit of it changed, and how to mend its time."""

from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from bot.chat import Request
from bot.conversation.arguments import BAR_OR_LINE
from bot.conversation.command import Call
from bot.conversation.hints import YOUR_TEXT
from bot.conversation.replies import token_for
from scheduler.codec import from_data, to_data, to_json
from scheduler.content import Content
from scheduler.errors import Invalid
from scheduler.i18n import Hint
from scheduler.recurrence.building import TOMORROW
from scheduler.schedule import Schedule
from scheduler.service import Change
from scheduler.service.outbox import Note
from scheduler.text import Text
from scheduler.when import Context, Reading, read
from scheduler.when.vocabulary import vocabulary
from scheduler.zones import fold

_ENDLESS = timedelta(days=3650)
_SHORT_MESSAGE = 80  # The most characters of a message that an example repeats.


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


def correct_command(
    name: str, text: str, error: Invalid, context: Context, needs_text: bool
) -> Hint:
    """The command with the example in place of its faulty time, if its message can be told."""
    phrase = error.example or TOMORROW
    if bar := BAR_OR_LINE.search(text):
        message = text[bar.end() :].strip()
    else:
        # The example for a cron line with six fields ends as that line does.
        _line, fields, rest = text.partition(phrase.removeprefix("cron"))
        message = rest.strip() if fields and "*" in fields else _after_time(text.split(), context)
        if _holds_the_fault(message, error, context):
            message = ""
    if 0 < len(message) <= _SHORT_MESSAGE:
        for arguments in ((phrase, message), (phrase, "|", message)):
            with suppress(Invalid):
                if read(" ".join(arguments), context).message == message:
                    return Hint(name, *arguments)
    return Hint(name, phrase, YOUR_TEXT if needs_text else "")


def _holds_the_fault(message: str, error: Invalid, context: Context) -> bool:
    """Whether the refused time stands later in the sentence, and so is still in `message`."""
    try:
        read(message, context)
    except Invalid as again:
        return again.message == error.message
    return False


def _after_time(words: list[str], context: Context) -> str:
    """What follows the opening words that look like a time. Empty if none do."""
    known = [vocabulary(language).entries for language in {context.language, "en"}]
    figures = [any(map(str.isdigit, word)) for word in words[:_SHORT_MESSAGE]]
    for at, word in enumerate(words[:_SHORT_MESSAGE]):
        is_time_word = any(figures[at : at + 2]) or any((fold(word),) in each for each in known)
        if not is_time_word or (word.istitle() and any(figures[:at]) and ":" in words[at - 1]):
            return " ".join(words[at:]) if at else ""
    return ""
