"""Replies and posts as styled lines. No character of theirs can steer the terminal."""

from collections.abc import Iterable
from itertools import pairwise

from bot.adapters.terminal import files
from bot.adapters.terminal.console import Fragments
from bot.config import Config
from bot.logs import visible
from bot.presentation.markup import embed_text, poll_text, to_spans
from scheduler.content import Attachment, Post
from scheduler.i18n import Reader, _
from scheduler.text import Text

QUIET = "ansibrightblack"
_STYLES = {
    "bold": "bold",
    "italic": "italic",
    "underline": "underline",
    "strike": "strike",
    "spoiler": "reverse",
    "code": "ansicyan",
    "pre": "ansicyan",
    "link": "underline",
}


def styled(style: str, text: str) -> Fragments:
    return [(style, visible(text.replace("\r\n", "\n"), keep="\n\t"))] if text else []


def lines(parts: Iterable[Fragments]) -> Fragments:
    return [fragment for part in parts if part for fragment in (("", "\n"), *part)][1:]


def show_text(text: Text) -> Fragments:
    text = to_spans(text)
    cuts = {0, len(text), *(edge for span in text.spans for edge in (span.start, span.end))}
    fragments: Fragments = []
    for start, end in pairwise(sorted(cuts)):
        spans = [span for span in text.spans if span.start <= start < span.end]
        style = " ".join(_STYLES[span.kind] for span in spans if span.kind in _STYLES)
        piece = text.plain[start:end]
        if any(span.kind == "quote" for span in spans):
            begins_line = text.plain[start - 1 : start] in ("", "\n")
            rows = piece.splitlines(keepends=True)
            piece = ("│ " if begins_line else "") + "│ ".join(rows)
        fragments += styled(style, piece)
        for span in spans:
            is_end_of_link = span.kind == "link" and span.end == end
            if is_end_of_link and span.value != text.plain[span.start : end]:
                fragments += styled(QUIET, f" <{span.value}>")
    return fragments


async def show_post(config: Config, reader: Reader, heading: str, post: Post) -> Fragments:
    """The post without its buttons, which the conversation numbers."""
    content = post.content
    return lines(
        [
            styled("bold ansigreen", f"── {reader.plain(heading)} ──"),
            show_text(content.text),
            *(show_text(embed_text(embed).styled("quote")) for embed in content.embeds),
            show_text(poll_text(content.poll)) if content.poll else [],
            *[await show_file(config, reader, each) for each in content.attachments],
        ]
    )


async def show_file(config: Config, reader: Reader, file: Attachment) -> Fragments:
    try:
        where = str(files.save(config, file.name, await file.read()))
    except LookupError:
        where = file.name
    except OSError as error:
        where = _(
            "{file} could not be saved: {reason}.", file=file.name, reason=str(error.strerror)
        )
    return styled(QUIET, reader.plain(_("File:")) + " ") + styled("", reader.plain(where))
