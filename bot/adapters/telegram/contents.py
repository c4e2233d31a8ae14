"""What a Telegram message says, as content."""

import mimetypes
import re
from collections.abc import Sequence
from datetime import timedelta
from functools import partial
from typing import Any

from telegram import Message

from bot.adapters.telegram.api import Api
from bot.adapters.telegram.entities import read_text
from bot.adapters.telegram.failures import Failure
from bot.adapters.telegram.ids import our_id
from scheduler.content import Attachment, AttachmentKind, Content, Poll
from scheduler.errors import Invalid, TooLarge
from scheduler.i18n import _
from scheduler.text import Text

COMMAND = re.compile(r"/(?P<name>\w+)(?P<to>@\w+)?(?!\S)", re.ASCII)

# A name for files that come without. An animation is also given as a document, so it goes first.
_NAMES: dict[AttachmentKind, str] = {
    "photo": "photo.jpg",
    "video": "video.mp4",
    "animation": "animation.mp4",
    "audio": "audio.mp3",
    "voice": "voice.ogg",
    "video_note": "video.mp4",
    "sticker": "sticker.webp",
    "document": "file",
}


def text_of(message: Message) -> Text:
    entities = message.entities or message.caption_entities
    return read_text(message.text or message.caption or "", entities)


def leading_item(album: Sequence[Message]) -> Message:
    """The item whose caption stands for the album: a command, else the first there is."""
    return min(album, key=lambda each: (not COMMAND.match(each.caption or ""), not each.caption))


def content_of(api: Api, album: Sequence[Message]) -> Content:
    """Of one message, or of the items of one album."""
    message = leading_item(album)
    attachments = tuple(filter(None, (_attachment(api, each) for each in album)))
    return Content(text_of(message), attachments, poll=_poll(message))


def describe_losses(album: Sequence[Message], content: Content) -> list[str]:
    """What the content lacks of the message, through no fault of its sender."""
    message = album[0]
    if message.media_group_id and len(album) == 1:
        return [
            _(
                "Telegram showed me only one item of that album. For all of it, make me an admin "
                "here and send it again, or send it to me privately."
            )
        ]
    if message.poll and message.poll.type == "quiz" and not message.poll.correct_option_ids:
        return [
            _(
                "Telegram hid the quiz's right answer from me, so it is an ordinary poll. "
                "To keep the answer, make the quiz in your private chat with me."
            )
        ]
    if content.blank:
        return [_("I can post text, files, stickers and polls, but not that kind of message.")]
    return []


def _poll(message: Message) -> Poll | None:
    if not (poll := message.poll):
        return None
    seconds = poll.to_dict().get("open_period")  # the property warns that its type will change
    return Poll(
        poll.question,
        tuple(option.text for option in poll.options),
        multiple=poll.allows_multiple_answers,
        anonymous=poll.is_anonymous,
        correct=tuple(poll.correct_option_ids or ()),
        explanation=poll.explanation or "",
        open_for=timedelta(seconds=seconds) if seconds else None,
    )


def _attachment(api: Api, message: Message) -> Attachment | None:
    kind = next((each for each in _NAMES if getattr(message, each)), None)
    if kind is None:
        return None
    file: Any = message.photo[-1] if kind == "photo" else getattr(message, kind)  # the largest
    name = getattr(file, "file_name", None) or _NAMES[kind]
    if kind == "sticker" and (file.is_video or file.is_animated):
        name = "sticker.webm" if file.is_video else "sticker.tgs"
    guessed = "image/webp" if name.endswith(".webp") else mimetypes.guess_type(name)[0]
    return Attachment(
        kind,
        name,
        getattr(file, "mime_type", None) or guessed or "application/octet-stream",
        file.file_size or 0,
        native_id=our_id(file.file_id),
        spoiler=bool(message.has_media_spoiler),
        fetch=partial(_download, api, file.file_id, name),
    )


async def _download(api: Api, file_id: str, name: str) -> bytes:
    try:
        file = await api.call_with_retries(lambda: api.chat.get_file(file_id))
        return bytes(await api.call_with_retries(file.download_as_bytearray))
    except Failure as failure:
        if failure.says("too big"):
            message = _(
                "{name} is over 20 MB, the most that Telegram lets a bot download.", name=name
            )
            raise TooLarge(message, field="attachments") from None
        message = _("Telegram did not let me download {name}. Please send it again.", name=name)
        raise Invalid(message, field="attachments") from None
