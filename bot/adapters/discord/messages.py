"""A post as Discord messages, and whom they may ping."""

import io
import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import timedelta
from itertools import zip_longest
from typing import Any, TypeVar

import discord

from bot.adapters.discord import embeds, ids
from bot.content.layouts import is_layout, walk
from bot.content.markup import embed_text, to_markup, to_spans
from scheduler.content import Attachment, Button, Content, Poll, Post
from scheduler.rooms import Room
from scheduler.text import Text

USERS, EVERYONE = "users", "everyone"
MOST_ROLES = 100

_EVERYONE = re.compile(r"@(?:everyone|here)")
_ROLE = re.compile(r"<@&([0-9]{1,20})>")
_USER = re.compile(r"<@!?[0-9]{1,20}>")
_CODE = re.compile(r"```.*?```|`[^`]+`", re.DOTALL)  # where a mention pings nobody
T = TypeVar("T")

MIB = 1024 * 1024
TEXT_LENGTH = 2000
FILES, STICKERS = 10, 3  # in one message
REQUEST_BYTES = 24 * MIB  # Discord takes 25 MiB. The rest is left for the text and the encoding.
ROW_LENGTH, ROWS = 5, 5
LABEL_LENGTH, TITLE_LENGTH = 80, 100
QUESTION_LENGTH, ANSWER_LENGTH, ANSWERS = 300, 55, 10
POLL_USUAL, POLL_LONGEST = timedelta(days=1), timedelta(days=32)

_OPENING, _CLOSING = "```\n", "\n```"
_STYLES = {
    "plain": discord.ButtonStyle.secondary,
    "primary": discord.ButtonStyle.primary,
    "danger": discord.ButtonStyle.danger,
}


def pings_named_in(markup: str) -> list[str]:
    markup = _CODE.sub("", markup)
    found = [name for name, mark in ((USERS, _USER), (EVERYONE, _EVERYONE)) if mark.search(markup)]
    return found + list(dict.fromkeys(_ROLE.findall(markup)))


class _File(discord.File):
    """The library marks a spoiler only by its name, and Discord now asks for a field."""

    def to_dict(self, index: int) -> dict[str, Any]:
        return super().to_dict(index) | ({"is_spoiler": True} if self.spoiler else {})


def markup(text: Text) -> str:
    return to_markup(text, "discord")


def clipped(text: str, limit: int) -> str:
    return text if len(text) <= limit else text[: limit - 1] + "…"


def sticker_ids(content: Content) -> list[str]:
    return [ids.snowflake_of(each.native_id) for each in content.attachments if _is_sticker(each)]


def uploads(content: Content) -> list[Attachment]:
    return [each for each in content.attachments if each.digest or each.fetch]


def cards_of(content: Content) -> list[dict[str, Any]]:
    """Its embeds proper, without its layouts."""
    return [each for each in content.embeds if not is_layout(each)]


def layouts_of(content: Content) -> list[dict[str, Any]]:
    return [each for each in content.embeds if is_layout(each)]


def split(post: Post, room: Room | None = None) -> list[Post]:
    """Text first. Embeds and files join its last message, as far as they fit."""
    content = post.content
    texts = _pieces(content.text)
    laid_out = [_layout_part(each, content) for each in layouts_of(content)]
    shown = {id(file) for part in laid_out for file in part.attachments}
    others = [each for each in uploads(content) if id(each) not in shown]
    files = _batches(others, FILES, lambda each: each.size, REQUEST_BYTES)
    stickers = _batches([each for each in content.attachments if _is_sticker(each)], STICKERS)
    cards = _batches(cards_of(content), embeds.PER_MESSAGE, embeds.size, embeds.CHARACTERS)
    extras = [
        Content(attachments=(*some_files, *some_stickers), embeds=some_cards)
        for some_files, some_stickers, some_cards in zip_longest(
            files, stickers, cards, fillvalue=()
        )
    ]
    parts = [Content(text) for text in texts]
    # The flag that hides a link's preview would hide the post's own embeds too.
    apart = bool(cards and texts) and _hides_previews(post, texts[-1])
    if parts and extras and not apart:
        extras[0] = replace(extras[0], text=parts.pop().text)
    in_forum = room is not None and room.kind == "forum"
    if in_forum and laid_out and not (parts or extras):  # A layout cannot open a forum post.
        parts.append(Content(Text(_title(post))))
    parts += extras + laid_out
    if content.poll:  # A poll can share a message only with text, and cannot open a forum post.
        if in_forum and not parts:
            parts.append(Content(Text(content.poll.question[:TEXT_LENGTH])))
        ends_in_text = parts and not (extras or laid_out or in_forum)
        parts.append(Content(parts.pop().text if ends_in_text else Text(), poll=content.poll))
    elif laid_out and post.buttons:
        used = len(list(walk(laid_out[-1].embeds[0])))
        if used + len(post.buttons) + len(_link_rows(post.buttons)) > embeds.COMPONENTS:
            parts.append(Content())
    title = _title(post)
    return [
        replace(post, content=part, title=title, buttons=post.buttons if at == len(parts) else ())
        for at, part in enumerate(parts, 1)
    ]


async def arguments(part: Post) -> dict[str, Any]:
    """What discord.py's ways of sending have in common, for one part of a post."""
    content, pings = part.content, part.pings
    roles = [discord.Object(int(each)) for each in pings if each.isdecimal()]
    users = [discord.Object(int(ids.snowflake_of(each))) for each in pings if ids.is_id(each)]
    found: dict[str, Any] = {
        "content": markup(content.text),
        "embeds": [discord.Embed.from_dict(each) for each in embeds.fit_embeds(cards_of(content))],
        "files": [await _file(each) for each in uploads(content)],
        "allowed_mentions": discord.AllowedMentions(
            everyone=EVERYONE in pings,
            users=USERS in pings or users or False,
            roles=roles[:MOST_ROLES] or False,
            replied_user=False,
        ),
    }
    found = {key: value for key, value in found.items() if value}
    if content.poll:
        found["poll"] = _poll(content.poll)
    if part.buttons:
        found["view"] = view(_link_rows(part.buttons))
    for layout in layouts_of(content):
        rows = found["view"].to_components() if part.buttons else []
        found["view"] = embeds.RawLayoutView([*embeds.fit_layout(layout), *rows])
    return found


def flags(part: Post) -> discord.MessageFlags:
    hidden = _hides_previews(part, part.content.text)
    return discord.MessageFlags(suppress_notifications=part.silent, suppress_embeds=hidden)


def rows_of(rows: Sequence[Sequence[Button]]) -> list[tuple[Button, ...]]:
    """The same rows if they fit under one message, else rows that are filled up."""
    wrapped = [each for row in rows for each in _batches(row, ROW_LENGTH)]
    if len(wrapped) <= ROWS:
        return wrapped
    return _batches([button for row in rows for button in row], ROW_LENGTH)


def view(rows: Sequence[Sequence[Button]]) -> discord.ui.View:
    buttons = discord.ui.View(timeout=None)
    for number, row in enumerate(rows):
        for button in row:
            item: discord.ui.Button[discord.ui.View] = discord.ui.Button(
                label=clipped(button.label.strip() or "\u200b", LABEL_LENGTH),
                style=_STYLES[button.style],
                url=button.url or None,
                # The position keeps apart two buttons with one command, which Discord would refuse.
                custom_id=None if button.url else f"{len(buttons.children)}:{button.command}",
                row=number,
            )
            buttons.add_item(item)
    buttons.stop()  # A press carries its command, so the library need not remember the view.
    return buttons


def _link_rows(buttons: Sequence[Button]) -> list[tuple[Button, ...]]:
    """The rows that a copied message had. Buttons that were given no rows fill them up."""
    rows: list[list[Button]] = []
    has_rows = any(each.beside for each in buttons)
    for button in buttons:
        if not rows or (has_rows and not button.beside):
            rows.append([])
        rows[-1].append(button)
    return rows_of(rows)[:ROWS]


def _layout_part(layout: dict[str, Any], content: Content) -> Content:
    """A layout has a message to itself, with only the files that it shows."""
    by_name = {each.name: each for each in reversed(uploads(content))}
    shown = (by_name[name] for name in dict.fromkeys(embeds.files_in(layout)) if name in by_name)
    return Content(attachments=tuple(shown), embeds=(layout,))


def _pieces(text: Text) -> list[Text]:
    """A code block that a cut goes through is closed there, and opened again."""
    whole = markup(text)
    has_block = len(whole) > TEXT_LENGTH and "```" in whole
    limit = TEXT_LENGTH - len(_OPENING + _CLOSING) if has_block else TEXT_LENGTH
    pieces, inside = [], False
    for piece in text.split(limit, lambda each: len(markup(each))):
        was_inside = inside
        if has_block and markup(piece).count("```") % 2 == 1:
            inside = not inside
        if was_inside or inside:  # It becomes one piece of markup, so that none of it is escaped.
            opening, closing = _OPENING if was_inside else "", _CLOSING if inside else ""
            piece = Text.written_in(ids.PLATFORM, opening + markup(piece) + closing)
        pieces.append(piece)
    return pieces


def _is_sticker(attachment: Attachment) -> bool:
    without_bytes = not (attachment.digest or attachment.fetch)
    return attachment.kind == "sticker" and without_bytes and ids.is_id(attachment.native_id)


def _hides_previews(post: Post, text: Text) -> bool:
    return not post.link_preview and re.search("https?://", markup(text)) is not None


def _title(post: Post) -> str:
    """The name of the forum post that it would open."""
    content = post.content
    names = (
        post.title,
        to_spans(content.text).plain.strip().partition("\n")[0].lstrip("#> "),
        *(str(each.get("title") or "") for each in content.embeds),
        *(embed_text(each).plain.partition("\n")[0] for each in layouts_of(content)),
        content.poll.question if content.poll else "",
        *(each.name for each in content.attachments),
    )
    return clipped(next((each.strip() for each in names if each.strip()), "Post"), TITLE_LENGTH)


async def _file(attachment: Attachment) -> discord.File:
    name = re.sub(r'["\\/\x00-\x1f\x7f]', "_", attachment.name) or "file"  # it goes in a header
    spoiler = attachment.spoiler or name.startswith("SPOILER_")
    return _File(io.BytesIO(await attachment.read()), name, spoiler=spoiler)


def _poll(poll: Poll) -> discord.Poll:
    hours = math.ceil(min(poll.open_for or POLL_USUAL, POLL_LONGEST) / timedelta(hours=1))
    question = clipped(poll.question, QUESTION_LENGTH)
    built = discord.Poll(question, timedelta(hours=max(hours, 1)), multiple=poll.multiple)
    for answer in poll.answers[:ANSWERS]:
        built.add_answer(text=clipped(answer, ANSWER_LENGTH))
    return built


def _batches(
    items: Iterable[T], count: int, weigh: Callable[[T], int] = lambda _: 0, weight: int = 0
) -> list[tuple[T, ...]]:
    """In order, with at most `count` items and `weight` in each, unless one alone weighs more."""
    batches: list[tuple[T, ...]] = []
    for item in items:
        grown = (*batches[-1], item) if batches else ()
        if grown and len(grown) <= count and sum(map(weigh, grown)) <= weight:
            batches[-1] = grown
        else:
            batches.append((item,))
    return batches
