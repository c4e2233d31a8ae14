"""Reading a campaign's message: its texts, and the options that stand around them."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from bot.conversation.arguments import BAR, nearest, split
from bot.conversation.pasted_json import refuse_pasted
from scheduler.i18n import _, ngettext, quoted
from scheduler.text import Text

STAR = re.compile(r"(?<!\S)\*(?!\S)")
_OPTION = re.compile(
    r"(?P<name>title|target)\s*[:=]\s*(?P<value>.+)|(?P<flag>rotate|shuffle|free[- ]?form)",
    re.IGNORECASE,
)
_NAMED = re.compile(r"(?P<name>[\w-]{1,20})\s*[:=]\s*(?!//)(?P<value>.+)")
_LIKE_AN_OPTION = re.compile(rf"[\w-]+(?: [\w-]+)?|{_NAMED.pattern}")
_EMPHASIS = re.compile(r"(?<![\w*])\*{1,3}[^\s*][^*\n]{0,500}(?<!\s)\*{1,3}(?![\w*])")


def split_texts(message: Text) -> list[Text]:
    """Only an asterisk that stands alone separates texts, so `*bold*` is left as it is."""
    refuse_pasted(message.plain)
    return split(message, STAR)


def take_options(message: Text) -> tuple[Text, dict[str, str]]:
    """The message without the options before or after it, and those options by name."""
    options = {}
    for at_end in (True, False):
        while message:
            bars = [bar.span() for bar in BAR.finditer(message.plain)]
            # Without a bar, the whole message may be one option.
            start, end = bars[-1 if at_end else 0] if bars else (len(message), len(message))
            before, after = message[:start].strip(), message[end:].strip()
            found = _OPTION.fullmatch((after if at_end else before).plain)
            if found is None:
                break
            name = re.sub(r"\W", "", found["name"] or found["flag"]).casefold()
            options[name], message = found["value"] or "", before if at_end else after
    return message, options


@dataclass(frozen=True, slots=True)
class Doubt:
    """Something in a campaign's message that may be a mistyped option or separator."""

    key: str  # Identifies the question, so that it is asked only once.
    question: str
    answers: tuple[tuple[str, Text], ...]  # Each label, with the message as it would then be.


def find_doubt(message: Text, settled: Collection[str]) -> Doubt | None:
    sections = [each for each in split(message, BAR) if each]
    options = [each for each in sections if _OPTION.fullmatch(each.plain)]
    others = [each for each in sections if not _OPTION.fullmatch(each.plain)]
    for index, section in enumerate(others if len(others) > 1 else ()):
        meant = _nearest_option(section.plain)
        # In the middle of a single text, a bar is more likely to be part of that text.
        is_placed_so = (
            section is sections[-1] or STAR.search(message.plain) or _NAMED.fullmatch(section.plain)
        )
        is_suspect = meant or (
            index > 0 and is_placed_so and _LIKE_AN_OPTION.fullmatch(section.plain)
        )
        if is_suspect and section.plain not in settled:
            rest = [*others[:index], *others[index + 1 :], *options]
            answers = (
                *(
                    [(_("I meant {option}", option=meant), _join([*rest, Text(meant)]))]
                    if meant
                    else []
                ),
                (_("Leave it out"), _join(rest)),
                (_("Keep it in the text"), _join([*others, *options])),
            )
            question = _("I know no option {name}. What is it?", name=quoted(section.plain))
            return Doubt(section.plain, question, answers)
    body = _join(others)
    texts = [each for each in _split_at_stray_stars(body) if each]
    if len(texts) < 2 or "*" in settled or STAR.search(body.plain):
        return None
    several = ngettext("{count} text", "{count} texts", len(texts))
    return Doubt(
        "*",
        _("Only an asterisk with a space on each side separates texts. How many texts is this?"),
        ((several, _join([Text.join(" * ", texts), *options])), (_("One text"), message)),
    )


def _join(sections: list[Text]) -> Text:
    return Text.join(" | ", sections)


def _nearest_option(section: str) -> str | None:
    """The option as it would be spelt rightly, if the section is nearly one."""
    if found := _NAMED.fullmatch(section):
        name = nearest(found["name"].casefold(), ("title", "target"), 0.7)
        return name and f"{name}: {found['value']}"
    return nearest(section.casefold(), ("rotate", "shuffle", "free-form"), 0.7)


def _split_at_stray_stars(text: Text) -> list[Text]:
    """Split at the asterisks that do not enclose emphasised words."""
    masked = _EMPHASIS.sub(lambda found: "_" * len(found[0]), text.plain)
    stars = [found.span() for found in re.finditer(r"\*+", masked)]
    edges = [0, *(edge for star in stars for edge in star), len(text)]
    return [each.strip() for each in text.slices(list(zip(edges[::2], edges[1::2], strict=True)))]
