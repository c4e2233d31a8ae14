"""What a Telegram message says, as content."""

import mimetypes
import re
from collections.abc import Sequence
from datetime import timedelta
from functools import partial
from typing import Any, Literal

from telegram import Message

from bot.adapters.telegram.api import Api
from bot.adapters.telegram.failures import Failure, NoFiles
from bot.adapters.telegram.ids import our_id
from bot.adapters.telegram.layout import read_layout
from bot.adapters.telegram.losses import describe_losses
from scheduler.content import Attachment, AttachmentKind, Button, Content, Extras, Poll
from scheduler.errors import Invalid, NotDownloadable, TooLarge
from scheduler.i18n import _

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
_STYLES: dict[str | None, Literal["plain", "primary", "danger"]] = {
    "primary": "primary",
    "danger": "danger",
}


def main_item(album: Sequence[Message]) -> Message:
    """The item whose caption stands for the album: a command, else the first there is."""
    return min(album, key=lambda each: (not COMMAND.match(each.caption or ""), not each.caption))


def content_of(api: Api, album: Sequence[Message], *, is_quoted: bool = False) -> Content:
    """Of one message, or of the items of one album."""
    message = main_item(album)
    attachments = tuple(filter(None, (_attachment(api, each) for each in album)))
    preview = message.link_preview_options
    extras = Extras(
        _link_buttons(message),
        link_preview=not (preview and preview.is_disabled),
        losses=describe_losses(album, is_quoted=is_quoted),
    )
    return Content(read_layout(album, message), attachments, poll=_poll(message), extras=extras)


def _link_buttons(message: Message) -> tuple[Button, ...]:
    rows = message.reply_markup.inline_keyboard if message.reply_markup else ()
    return tuple(
        Button(key.text, url=key.url or "", style=_STYLES.get(key.style, "plain"), beside=at > 0)
        for row in rows
        for at, key in enumerate(each for each in row if each.url)
    )


def _poll(message: Message) -> Poll | None:
    if not (poll := message.poll):
        return None
    seconds = poll.to_dict().get("open_period")  # the property warns that its type will change
    if poll.close_date and not seconds:
        seconds = max((poll.close_date - message.date).total_seconds(), 0)
    is_usual = poll.allows_revoting == (poll.type != "quiz")
    return Poll(
        poll.question,
        tuple(option.text for option in poll.options),
        multiple=poll.allows_multiple_answers,
        anonymous=poll.is_anonymous,
        correct=tuple(poll.correct_option_ids or ()),
        explanation=poll.explanation or "",
        open_for=timedelta(seconds=seconds) if seconds else None,
        description=poll.description or "",
        revoting=None if is_usual else poll.allows_revoting,
        members_only=poll.members_only,
        countries=tuple(poll.country_codes or ()),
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
        fingerprint=file.file_unique_id,
        fetch=partial(_download, api, file.file_id, name),
    )


async def _download(api: Api, file_id: str, name: str) -> bytes:
    try:
        file = await api.call_with_retries(lambda: api.chat.get_file(file_id))
        return bytes(await api.call_with_retries(file.download_as_bytearray))
    except NoFiles:
        message = _(
            "My Bot API server does not hand over {name}. Its operator can run it with --local "
            "and share its folder with me.",
            name=name,
        )
        raise NotDownloadable(message, field="attachments") from None
    except Failure as failure:
        if failure.says("too big"):
            message = _(
                "{name} is over 20 MB, the most that Telegram lets a bot download.", name=name
            )
            raise TooLarge(message, field="attachments") from None
        message = _("Telegram did not let me download {name}. Please send it again.", name=name)
        raise Invalid(message, field="attachments") from None
