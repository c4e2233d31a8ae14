"""A post as Telegram's messages: cut into parts that each fit one, and each part's request."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, cast

import telegram
from telegram import (
    Bot,
    ForceReply,
    InlineKeyboardButton,
    InlineKeyboardMarkup,
    InputFile,
    LinkPreviewOptions,
    Message,
    ReplyKeyboardMarkup,
    ReplyParameters,
)
from telegram.error import BadRequest

from bot.adapters.telegram.entities import (
    captions_of,
    is_caption_above,
    is_valid_url,
    own_captions,
    preview_options,
    write_entities,
)
from bot.adapters.telegram.ids import native_id, topic_id
from bot.content.markup import embed_text, poll_text, to_spans
from scheduler.content import Attachment, Button, Content, Poll, Post
from scheduler.i18n import _
from scheduler.rooms import Room
from scheduler.text import Text, utf16_length

TEXT, CAPTION, ENTITIES, ALBUM = 4096, 1024, 100, 10
QUESTION, ANSWERS, ANSWER, EXPLANATION = 300, 12, 100, 200
DESCRIPTION, COUNTRIES = 1024, 12
POLL_SECONDS = (5, 2_628_000)

_ALBUMS = {"photo": "visual", "video": "visual", "audio": "audio", "document": "document"}
_CARRIER = Text("🔗")  # the text of a message that is sent only for its buttons
_CAPTIONLESS = ("sticker", "video_note")
Markup = InlineKeyboardMarkup | ReplyKeyboardMarkup | ForceReply

NO_PREVIEW = LinkPreviewOptions(is_disabled=True)

_ROW = 8  # buttons
_VISUAL = ("photo", "video", "animation")
# Telegram's words for a file that it will not take in the form in which it was offered.
# DOCUMENT_INVALID is not among them: it is the answer to a custom emoji that cannot be used.
_BAD_FILE = ("file", "photo_", "image_", "media_", "sticker_", "video_", "voice_", "dimensions")


def split(post: Post) -> list[Post]:
    """Files, then text, then a poll. Buttons go with the last part."""
    content = post.content
    poll = content.poll if content.poll and not poll_fault(content.poll) else None
    files = [each for each in content.attachments if _sendable(each)]
    blocks = [
        to_spans(content.text),
        *map(embed_text, content.embeds),
        *(Text(f"[{each.name}]") for each in content.attachments if not _sendable(each)),
        poll_text(content.poll) if content.poll and not poll else Text(),
    ]
    text = Text.join("\n\n", (each for each in blocks if each.plain.strip()))
    buttons = tuple(each for each in post.buttons if each.command or is_valid_url(each.url))

    parts = [Content(attachments=album) for album in _albums(files)]
    # An album takes no buttons, so a message after it has to carry them.
    needs_carrier = bool(buttons and not poll and parts and len(parts[-1].attachments) > 1)
    captioned = parts and files[0].kind not in _CAPTIONLESS
    captions = own_captions(text, len(files)) if len(parts) == 1 else {}
    each_fits = captions and all(_size(each) <= CAPTION for each in captions.values())
    if each_fits or (captioned and not needs_carrier and _size(text) <= CAPTION):
        parts[0], text = replace(parts[0], text=text), Text()
    parts += map(Content, split_text(_CARRIER if needs_carrier and not text else text))
    if poll:
        parts.append(Content(poll=poll))
    return [
        replace(post, content=part, buttons=buttons if part is parts[-1] else ()) for part in parts
    ]


def split_text(text: Text) -> list[Text]:
    return text.split(TEXT, _size)


def poll_fault(poll: Poll) -> str:
    """Why Telegram would refuse the poll, if it would."""
    shortest, longest = POLL_SECONDS
    if not 0 < utf16_length(poll.question.strip()) <= QUESTION:
        return _("A Telegram poll's question has 1 to 300 characters.")
    if not 0 < len(poll.answers) <= ANSWERS:
        return _("A Telegram poll has 1 to 12 answers.")
    if not all(0 < utf16_length(each.strip()) <= ANSWER for each in poll.answers):
        return _("A Telegram poll's answers have 1 to 100 characters each.")
    if not all(0 <= each < len(poll.answers) for each in poll.correct):
        return _("The quiz's right answer is not one of its answers.")
    if utf16_length(poll.explanation) > EXPLANATION:
        return _("A Telegram quiz's explanation has at most 200 characters.")
    if utf16_length(poll.description) > DESCRIPTION:
        return _("A Telegram poll's description has at most 1,024 characters.")
    if len(poll.countries) > COUNTRIES:
        return _("A Telegram poll can be limited to at most 12 countries.")
    if poll.open_for and not shortest <= poll.open_for.total_seconds() <= longest:
        return _("A Telegram poll can close by itself after 5 seconds to 30 days.")
    return ""


def _size(text: Text) -> int:
    """Telegram silently drops entities past the limit, so too many count as too long."""
    return TEXT + 1 if len(text.spans) > ENTITIES else utf16_length(text.plain)


def _sendable(attachment: Attachment) -> bool:
    return bool(attachment.digest or attachment.fetch or native_id(attachment.native_id))


def _albums(files: list[Attachment]) -> list[tuple[Attachment, ...]]:
    albums = []
    for family, run in groupby(files, lambda each: _ALBUMS.get(each.kind)):
        items, size = tuple(run), ALBUM if family else 1
        albums += [items[at : at + size] for at in range(0, len(items), size)]
    return albums


@dataclass(frozen=True, slots=True)
class Target:
    room: Room
    thread: str = ""
    reply_to: int | None = None


def keyboard(rows: Sequence[Sequence[Button]]) -> InlineKeyboardMarkup | None:
    def key(button: Button) -> InlineKeyboardButton:
        style = None if button.style == "plain" else button.style
        url, command = (button.url, None) if button.url else (None, button.command)
        return InlineKeyboardButton(button.label, url, command, style=style)

    keys = [[key(button) for button in row] for row in rows if row]
    return InlineKeyboardMarkup(keys) if keys else None


def _keyboard_of(part: Post) -> InlineKeyboardMarkup | None:
    rows: list[list[Button]] = []
    for button in part.buttons:
        if not (rows and button.beside and len(rows[-1]) < _ROW):
            rows.append([])
        rows[-1].append(button)
    return keyboard(rows)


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
    if markup := markup or _keyboard_of(part):
        common["reply_markup"] = markup
    if content.attachments:
        return await _send_files(bot, part, common)
    if content.poll:
        return [await _send_poll(bot, content.poll, target.room, common)]
    return [await bot.send_message(**_body(part), **common)]


async def retransmit(
    bot: Bot, chat: str, message_id: int, part: Post, markup: InlineKeyboardMarkup | None = None
) -> None:
    """Replace a message's text or caption. An edit that names no buttons would remove them."""
    text, markup = part.content.text, markup or _keyboard_of(part)
    common: dict[str, Any] = {"chat_id": chat, "message_id": message_id, "reply_markup": markup}
    if part.content.attachments:
        above = is_caption_above(text) or None
        await bot.edit_message_caption(**_caption(text), show_caption_above_media=above, **common)
    else:
        await bot.edit_message_text(**_body(part), **common)


def _body(part: Post) -> dict[str, Any]:
    text = part.content.text
    preview = preview_options(text) if part.link_preview else NO_PREVIEW
    entities = write_entities(text) or None
    return {"text": text.plain, "entities": entities, "link_preview_options": preview}


def _caption(text: Text) -> dict[str, Any]:
    return {"caption": text.plain, "caption_entities": write_entities(text) or None}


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
        fields = _caption(captions[at]) if captions.get(at) else {}
        if each.spoiler and each.kind in _VISUAL:
            fields["has_spoiler"] = True
        if is_caption_above(text) and each.kind in _VISUAL:  # An album's items must all agree.
            fields["show_caption_above_media"] = True
        source = native_id(each.native_id) or InputFile(await each.read(), each.name, attach=album)
        items.append((each.kind, source, fields))
    if album:
        media = [
            getattr(telegram, f"InputMedia{kind.title()}")(source, **fields)
            for kind, source, fields in items
        ]
        return await bot.send_media_group(media=media, **common)
    [(kind, source, fields)] = items
    return [await getattr(bot, f"send_{kind}")(**{kind: source}, **fields, **common)]
