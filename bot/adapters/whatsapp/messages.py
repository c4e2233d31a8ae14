"""A post as WhatsApp's messages: cut into parts that each fit one, and each part's JSON."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from bot.adapters.whatsapp.media import Media, choose_format
from bot.presentation.markup import embed_text, poll_text, to_markup
from scheduler.content import Attachment, Button, Content, Post
from scheduler.errors import Refusal
from scheduler.i18n import Reader, _, lines
from scheduler.text import Text, utf16_length

TEXT, CAPTION, INTERACTIVE = 4096, 1024, 1024  # characters
REPLY_BUTTONS, LIST_ROWS = 3, 10
BUTTON_TITLE, ROW_TITLE, ROW_DESCRIPTION = 20, 24, 72


def split(post: Post, *, interactive: bool) -> list[Post]:
    """Files first and then the text, which goes as the last file's caption where it fits."""
    reader = Reader.of(post.language)
    taps = [each for each in post.buttons if each.command][:LIST_ROWS] if interactive else []
    files, lost = _partition_files(post.content.attachments)
    others = [each for each in post.buttons if each not in taps]
    text = _as_text(post.content, lost, others, reader)
    contents = [Content(attachments=(each,)) for each in files]
    if files and choose_format(files[-1]).captioned and not taps and _length(text) <= CAPTION:
        contents[-1] = Content(text, (files[-1],))
    else:
        contents += [Content(piece) for piece in text.split(TEXT, _length)]
    if taps and not (text.plain.strip() and _length(contents[-1].text) <= INTERACTIVE):
        contents.append(Content(reader.text(_("What next?"))))
    parts = [replace(post, content=each, buttons=()) for each in contents]
    if taps:
        parts[-1] = replace(parts[-1], buttons=tuple(taps))
    return parts


def whole_text(post: Post) -> Text:
    """All that the post says in words, with its embeds, its poll and its links."""
    return _as_text(post.content, (), post.buttons, Reader.of(post.language))


async def build_message(part: Post, media: Media) -> dict[str, Any]:
    """For a part that `split` made. Uploads its file."""
    text = to_markup(part.content.text, "whatsapp")
    if part.buttons:
        choices = _build_choices(part.buttons, Reader.of(part.language))
        interactive = {"body": {"text": text}, **choices}
        return {"type": "interactive", "interactive": interactive}
    if not part.content.attachments:
        return {"type": "text", "text": {"body": text, "preview_url": part.link_preview}}
    file = part.content.attachments[0]
    media_format = choose_format(file)
    fields = {"id": await media.upload(file, media_format)}
    if text.strip():
        fields["caption"] = text
    if media_format.form == "document":
        fields["filename"] = file.name
    return {"type": media_format.form, media_format.form: fields}


def _length(text: Text) -> int:
    """Meta does not say what it counts, so take the strictest count."""
    return utf16_length(to_markup(text, "whatsapp"))


def shorten(label: str, most: int) -> str:
    if utf16_length(label) <= most:
        return label
    return label.encode("utf-16-le")[: 2 * (most - 1)].decode("utf-16-le", "ignore").rstrip() + "…"


def _partition_files(
    attachments: Sequence[Attachment],
) -> tuple[list[Attachment], list[Attachment]]:
    """The files that WhatsApp takes, and the others, which a link from another room can bring."""
    files, lost = [], []
    for each in attachments:
        try:
            choose_format(each)
        except Refusal:
            lost.append(each)
        else:
            files.append(each)
    return files, lost


def _as_text(
    content: Content, lost: Sequence[Attachment], buttons: Sequence[Button], reader: Reader
) -> Text:
    missing = (_("({file} cannot be shown on WhatsApp)", file=each.name) for each in lost)
    blocks = [
        content.text,
        *map(embed_text, content.embeds),
        poll_text(content.poll) if content.poll else Text(),
        reader.text(lines(*missing)),
        Text("\n".join(f"{each.label}: {each.url or each.command}" for each in buttons)),
    ]
    return Text.join("\n\n", [each for each in blocks if each.plain.strip()])


def _build_choices(buttons: Sequence[Button], reader: Reader) -> dict[str, Any]:
    labels = {each.label for each in buttons}
    # Reply buttons must differ in their short titles. A list's rows have room for more.
    if (
        len(labels) == len(buttons) <= REPLY_BUTTONS
        and max(map(utf16_length, labels)) <= BUTTON_TITLE
    ):
        replies = [{"type": "reply", "reply": {"id": b.command, "title": b.label}} for b in buttons]
        return {"type": "button", "action": {"buttons": replies}}
    rows: dict[str, dict[str, str]] = {}  # by id, which must be unique
    for each in buttons:
        row = {"id": each.command, "title": shorten(each.label, ROW_TITLE)}
        if row["title"] != each.label:
            row["description"] = shorten(each.label, ROW_DESCRIPTION)
        rows.setdefault(each.command, row)
    # Translators: the button that opens a list of choices. At most 20 characters.
    opener = shorten(reader.plain(_("Choose")), BUTTON_TITLE)
    action = {"button": opener, "sections": [{"rows": list(rows.values())}]}
    return {"type": "list", "action": action}
