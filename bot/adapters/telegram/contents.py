"""What a message or an album says, as content, and what a copy of it lacks."""

import mimetypes
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from functools import partial
from typing import Any, Literal

from telegram import Message

from bot.adapters.telegram.api import Api, Failure, NoFiles
from bot.adapters.telegram.entities import read_layout, read_text
from bot.adapters.telegram.ids import our_id
from scheduler.content import Attachment, AttachmentKind, Button, Content, Extras, Poll
from scheduler.errors import Invalid, NotDownloadable, TooLarge
from scheduler.i18n import _
from scheduler.rooms import Room
from scheduler.service import Service
from scheduler.service.validation import describe_lost_button

SETTLE = 1.0  # seconds without a new item, after which an album counts as whole
_ALBUM_KEPT = timedelta(days=2)  # for a reply that schedules it

# What a post is made from. Who sent it, and what it replied to, is not kept.
_ITEM_FIELDS = (
    *("message_id", "date", "chat", "media_group_id", "caption", "caption_entities"),
    *("photo", "video", "audio", "document", "has_media_spoiler", "show_caption_above_media"),
    *("live_photo", "effect_id"),
)
NOT_THAT_KIND = _("I can post text, files, stickers and polls, but not that kind of message.")
_OTHER_KINDS = (
    *("checklist", "contact", "dice", "game", "giveaway", "giveaway_winners", "invoice"),
    *("location", "rich_message", "story", "venue"),
)
_NOT_A_REPLY = _("The copy is posted by itself, without the message that it quotes.")
_LOSSES = {
    **dict.fromkeys(_OTHER_KINDS, NOT_THAT_KIND),
    "paid_media": _("Telegram lets no bot copy paid photos and videos."),
    "live_photo": _("A live photo is posted as a still picture."),
    "effect_id": _("The message's effect is not copied."),
    "forward_origin": _("The copy does not say where it was forwarded from."),
    "reply_to_story": _NOT_A_REPLY,
    "external_reply": _(
        "I cannot read a message that is quoted from another chat. To post it, forward it to me."
    ),
}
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


def _album_key(chat: int, album: str) -> str:
    return f"telegram album {chat} {album}"


async def remember_albums(service: Service, messages: Iterable[dict[str, Any]]) -> None:
    """Called as updates arrive, while the album's first item may be waiting for the rest."""
    albums: dict[str, dict[str, Any]] = defaultdict(dict)
    for each in messages:
        if album := each.get("media_group_id"):
            sender, chat = our_id(each.get("from", {}).get("id", "")), each["chat"]["id"]
            if not service.access.is_outsider(sender, [Room(our_id(chat))]):
                item = {name: each[name] for name in _ITEM_FIELDS if name in each}
                albums[_album_key(chat, album)][str(each["message_id"])] = item
    for key, items in albums.items():
        known = await service.notes.get(key) or {"items": {}}
        stored = {"at": service.clock.now().timestamp(), "items": known["items"] | items}
        await service.notes.put(key, stored, _ALBUM_KEPT)


async def whole_album(service: Service, message: Message) -> list[Message]:
    """The message and all that is known of its album, in order."""
    if not message.media_group_id:
        return [message]
    key, waited_at = _album_key(message.chat_id, message.media_group_id), None
    while (stored := await service.notes.get(key)) and stored["at"] != waited_at:
        waited_at = stored["at"]
        if (wait := waited_at + SETTLE - service.clock.now().timestamp()) > 0:
            await service.clock.sleep(min(wait, SETTLE))
    items = [Message.de_json(each) for each in stored["items"].values()] if stored else []
    by_id = {each.message_id: each for each in (*items, message)}
    return [by_id[each] for each in sorted(by_id)]


def is_other_kind(message: Message) -> bool:
    """Whether a person sent it as a message of a kind that cannot be posted."""
    return any(_has(message, name) for name in (*_OTHER_KINDS, "paid_media"))


def _describe_losses(album: Sequence[Message], *, is_quoted: bool) -> tuple[str, ...]:
    losses = [loss for each in album for loss in _losses_of(each)]
    if NOT_THAT_KIND in losses:  # There is no copy that could lack anything else.
        return (NOT_THAT_KIND,)
    if is_quoted and any(each.quote for each in album):
        losses.append(_NOT_A_REPLY)
    if album[0].media_group_id and len(album) == 1:
        losses.append(
            _(
                "Telegram showed me only one item of that album. For all of it, make me an admin "
                "here and send it again, or send it to me privately."
            )
        )
    return tuple(dict.fromkeys(losses))


def _has(message: Message, name: str) -> bool:
    """The library keeps the fields that are newer than itself in `api_kwargs`."""
    return bool(getattr(message, name, None) or message.api_kwargs.get(name))


def _losses_of(message: Message) -> Iterator[str]:
    yield from (loss for name, loss in _LOSSES.items() if _has(message, name))
    if message.video and message.video.to_dict().keys() & {"cover", "start_timestamp"}:
        yield _("A video's own cover and starting point are not copied.")
    for row in message.reply_markup.inline_keyboard if message.reply_markup else ():
        yield from (describe_lost_button(key.text) for key in row if not key.url)
        if any(key.url and (key.icon_custom_emoji_id or key.style == "success") for key in row):
            yield _("The buttons lose their icons, and green ones their colour.")
    if not (poll := message.poll):
        return
    if poll.type == "quiz" and not poll.correct_option_ids:
        yield _(
            "Telegram hid the quiz's right answer from me, so it is an ordinary poll. "
            "To keep the answer, make the quiz in your private chat with me."
        )
    texts = [
        (poll.question, poll.question_entities),
        (poll.explanation, poll.explanation_entities),
        (poll.description, poll.description_entities),
        *((each.text, each.text_entities) for each in poll.options),
    ]
    if any(read_text(plain or "", entities).spans for plain, entities in texts):
        yield _("The poll's formatting and custom emoji are not copied.")
    if poll.media or poll.explanation_media or any(each.media for each in poll.options):
        yield _("The pictures, files and links that are attached to the poll are not copied.")


def main_item(album: Sequence[Message]) -> Message:
    """The item whose caption stands for the album: a command, else the first there is."""
    return min(album, key=lambda each: (not COMMAND.match(each.caption or ""), not each.caption))


def content_of(api: Api, album: Sequence[Message], *, is_quoted: bool = False) -> Content:
    """Of one message, or of the items of one album."""
    message = main_item(album)
    attachments = tuple(filter(None, (attachment_of(api, each) for each in album)))
    preview = message.link_preview_options
    buttons = tuple(
        Button(key.text, url=key.url or "", style=_STYLES.get(key.style, "plain"), beside=at > 0)
        for row in (message.reply_markup.inline_keyboard if message.reply_markup else ())
        for at, key in enumerate(each for each in row if each.url)
    )
    extras = Extras(
        buttons,
        link_preview=not (preview and preview.is_disabled),
        losses=_describe_losses(album, is_quoted=is_quoted),
    )
    return Content(read_layout(album, message), attachments, poll=_poll(message), extras=extras)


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


def attachment_of(api: Api, message: Message) -> Attachment | None:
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
