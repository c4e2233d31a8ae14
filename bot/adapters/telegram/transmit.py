"""One part of a post or a reply, as a Bot API request."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

from telegram import (
    Bot,
    ForceReply,
    InlineKeyboardButton,
    InlineKeyboardMarkup,
    InputFile,
    InputMediaAudio,
    InputMediaDocument,
    InputMediaPhoto,
    InputMediaVideo,
    LinkPreviewOptions,
    Message,
    ReplyKeyboardMarkup,
    ReplyParameters,
)
from telegram.error import BadRequest

from bot.adapters.telegram.entities import write_entities
from bot.adapters.telegram.ids import native_id, topic_id
from bot.adapters.telegram.layout import captions_of, is_caption_above, preview_options
from scheduler.content import Attachment, Button, Poll, Post
from scheduler.rooms import Room

Markup = InlineKeyboardMarkup | ReplyKeyboardMarkup | ForceReply

NO_PREVIEW = LinkPreviewOptions(is_disabled=True)

_ALBUM_ITEMS: dict[str, Any] = {
    "photo": InputMediaPhoto,
    "video": InputMediaVideo,
    "audio": InputMediaAudio,
    "document": InputMediaDocument,
}
_ROW = 8  # buttons
_VISUAL = ("photo", "video", "animation")
# Telegram's words for a file that it will not take in the form in which it was offered.
_BAD_FILE = ("file", "photo_", "image_", "media_", "sticker_", "video_", "voice_", "dimensions")


@dataclass(frozen=True, slots=True)
class Target:
    room: Room
    thread: str = ""
    reply_to: int | None = None


def keyboard(rows: Sequence[Sequence[Button]]) -> InlineKeyboardMarkup | None:
    def key(button: Button) -> InlineKeyboardButton:
        style = None if button.style == "plain" else button.style
        if button.url:
            return InlineKeyboardButton(button.label, url=button.url, style=style)
        return InlineKeyboardButton(button.label, callback_data=button.command, style=style)

    keys = [[key(button) for button in row] for row in rows if row]
    return InlineKeyboardMarkup(keys) if keys else None


def _rows(buttons: Sequence[Button]) -> list[list[Button]]:
    rows: list[list[Button]] = []
    for button in buttons:
        if rows and button.beside and len(rows[-1]) < _ROW:
            rows[-1].append(button)
        else:
            rows.append([button])
    return rows


async def transmit(
    bot: Bot, target: Target, part: Post, markup: Markup | None = None
) -> Sequence[Message]:
    """`part` is one that `split` returned. `markup` takes the place of its buttons."""
    content = part.content
    common: dict[str, Any] = {
        "chat_id": target.room.native_id,
        "message_thread_id": topic_id(target.thread),
        "disable_notification": part.silent or None,
    }
    if target.reply_to:
        common["reply_parameters"] = ReplyParameters(
            target.reply_to, allow_sending_without_reply=True
        )
    if markup := markup or keyboard(_rows(part.buttons)):
        common["reply_markup"] = markup
    if content.attachments:
        return await _send_files(bot, part, common)
    if content.poll:
        return [await _send_poll(bot, content.poll, target.room, common)]
    message = await bot.send_message(
        text=content.text.plain,
        entities=write_entities(content.text) or None,
        link_preview_options=preview_options(content.text) if part.link_preview else NO_PREVIEW,
        **common,
    )
    return [message]


async def retransmit(
    bot: Bot, chat: str, message_id: int, part: Post, markup: InlineKeyboardMarkup | None = None
) -> None:
    """Replace a message's text or caption. An edit that names no buttons would remove them."""
    text, markup = part.content.text, markup or keyboard(_rows(part.buttons))
    if part.content.attachments:
        await bot.edit_message_caption(
            chat,
            message_id,
            caption=text.plain,
            caption_entities=write_entities(text) or None,
            show_caption_above_media=is_caption_above(text) or None,
            reply_markup=markup,
        )
    else:
        await bot.edit_message_text(
            text.plain,
            chat,
            message_id,
            entities=write_entities(text) or None,
            link_preview_options=preview_options(text) if part.link_preview else NO_PREVIEW,
            reply_markup=markup,
        )


async def _send_poll(bot: Bot, poll: Poll, room: Room, common: dict[str, Any]) -> Message:
    is_channel = room.kind == "channel"  # Its polls are anonymous, and only it can limit voters.
    return await bot.send_poll(
        question=poll.question,
        options=poll.answers,
        is_anonymous=poll.anonymous or is_channel,
        type="quiz" if poll.correct else "regular",
        allows_multiple_answers=poll.multiple or len(poll.correct) > 1,
        correct_option_ids=cast(Any, sorted(set(poll.correct))) or None,
        explanation=poll.explanation or None,
        description=poll.description or None,
        allows_revoting=poll.revoting,
        members_only=(is_channel and poll.members_only) or None,
        country_codes=(is_channel and poll.countries) or None,
        open_period=int(poll.open_for.total_seconds()) if poll.open_for else None,
        **common,
    )


async def _send_files(bot: Bot, part: Post, common: dict[str, Any]) -> Sequence[Message]:
    """By file id; failing that as uploads; failing that as plain documents.

    A refused request posted nothing, so trying the next form cannot post twice.
    """
    forms = [part.content.attachments]
    if all(each.fetch for each in forms[0]):
        uploads = tuple(replace(each, native_id="") for each in forms[0])
        forms += [uploads, tuple(replace(each, kind="document") for each in uploads)]
    *earlier, last = dict.fromkeys(forms)
    for files in earlier:
        try:
            return await _send_in_form(bot, part, files, common)
        except BadRequest as error:
            if not any(word in error.message.lower() for word in _BAD_FILE):
                raise
    return await _send_in_form(bot, part, last, common)


async def _send_in_form(
    bot: Bot, part: Post, files: Sequence[Attachment], common: dict[str, Any]
) -> Sequence[Message]:
    text, album = part.content.text, len(files) > 1
    items: list[tuple[str, str | InputFile, dict[str, Any]]] = []
    captions = captions_of(text, len(files))
    for at, each in enumerate(files):
        fields: dict[str, Any] = {}
        if caption := captions.get(at):
            fields = {"caption": caption.plain, "caption_entities": write_entities(caption) or None}
        if each.spoiler and each.kind in _VISUAL:
            fields["has_spoiler"] = True
        if is_caption_above(text) and each.kind in _VISUAL:  # An album's items must all agree.
            fields["show_caption_above_media"] = True
        source = native_id(each.native_id) or InputFile(await each.read(), each.name, attach=album)
        items.append((each.kind, source, fields))
    if album:
        media = [_ALBUM_ITEMS[kind](source, **fields) for kind, source, fields in items]
        return await bot.send_media_group(media=media, **common)
    [(kind, source, fields)] = items
    return [await getattr(bot, f"send_{kind}")(**{kind: source}, **fields, **common)]
