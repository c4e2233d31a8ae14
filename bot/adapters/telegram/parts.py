"""Cut a post into parts that each fit one request."""

from dataclasses import replace
from itertools import groupby

from bot.adapters.telegram.entities import is_valid_url
from bot.adapters.telegram.ids import native_id
from bot.adapters.telegram.layout import own_captions
from bot.presentation.markup import embed_text, poll_text, to_spans
from scheduler.content import Attachment, Content, Poll, Post
from scheduler.i18n import _
from scheduler.text import Text, utf16_length

TEXT, CAPTION, ENTITIES, ALBUM = 4096, 1024, 100, 10
QUESTION, ANSWERS, ANSWER, EXPLANATION = 300, 12, 100, 200
DESCRIPTION, COUNTRIES = 1024, 12
POLL_SECONDS = (5, 2_628_000)

_ALBUMS = {"photo": "visual", "video": "visual", "audio": "audio", "document": "document"}
_CARRIER = Text("🔗")  # the text of a message that is sent only for its buttons
_CAPTIONLESS = ("sticker", "video_note")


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
    if captions and all(_size(each) <= CAPTION for each in captions.values()):
        parts[0] = replace(parts[0], text=text)
        if needs_carrier:
            parts.append(Content(_CARRIER))
    elif captioned and not needs_carrier and _size(text) <= CAPTION:
        parts[0] = replace(parts[0], text=text)
    else:
        if needs_carrier and not text:
            text = _CARRIER
        parts += map(Content, split_text(text))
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
