"""A little of a post's content, by which a reader can recognise it."""

import re
from dataclasses import replace

from bot.content.layouts import is_layout
from bot.content.markup import embed_text, stand_in, to_spans
from bot.conversation.labels import file_name
from scheduler.content import Content
from scheduler.i18n import Wording, _, joined, pgettext, shortened
from scheduler.text import Text

_QUOTED_CHARACTERS, _QUOTED_LINES = 500, 12


def quote(text: Text) -> Text:
    """The beginning of a text with its formatting, behind a bar."""
    text = to_spans(text).strip()
    spans = (
        replace(span, kind="code", value="") if span.kind == "pre" else span
        for span in text.spans
        if span.kind != "quote"
    )
    text = Text(text.plain, tuple(spans))
    rows = list(re.finditer(r"^.*", text.plain[:_QUOTED_CHARACTERS], re.MULTILINE))[:_QUOTED_LINES]
    quoted = Text.join("\n", ["│ " + text[row.start() : row.end()] for row in rows if text])
    return quoted + "…" if rows[-1].end() < len(text) else quoted


def extras(content: Content) -> list[Wording]:
    """A line for each thing that a content holds besides its text."""
    found = []
    if poll := content.poll:
        whole = poll.question + " " + " / ".join(poll.answers)
        found.append(_("Poll: {poll}", poll=shortened(whole, 200)))
    if files := [shortened(file_name(each), 40) for each in content.attachments]:
        found.append(_("Attached: {files}", files=joined(", ", files)))
    found += [_("Embed: {name}", name=embed_name(embed)) for embed in content.embeds]
    return found


def embed_name(embed: dict[str, object]) -> Wording:
    name = embed_text(embed).plain if is_layout(embed) else None
    name = name or str(embed.get("title") or embed.get("description") or "")
    return shortened(name, 60) if name else pgettext("an embed", "untitled")


def gist(content: Content, most: int = 40) -> Wording:
    """Its first words, or else what else it holds."""
    return first_words(content.text, most) or shortened(joined(" ", extras(content)), most)


def first_words(text: Text, most: int) -> Wording:
    """Formatting is dropped, so spoilers are blanked out and a mention becomes a word."""
    text = to_spans(text)
    letters = list(text.plain)
    for span in text.spans:
        if span.kind == "spoiler":
            letters[span.start : span.end] = "░" * (span.end - span.start)
    parts, done = list[str](), 0
    for span in sorted(text.spans, key=lambda each: each.start):
        if done <= span.start and (word := stand_in(span)) and letters[span.start] != "░":
            parts += ["".join(letters[done : span.start]), word]
            done = span.end
    return shortened(joined("", [*parts, "".join(letters[done:])]), most)
