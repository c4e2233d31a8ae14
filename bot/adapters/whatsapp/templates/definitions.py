"""A template as the account holds it, and the values that may fill it."""

import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from bot.adapters.whatsapp import messages
from bot.adapters.whatsapp.graph import LONGEST_URL, objects, string
from bot.content.markup import to_markup
from scheduler.content import ApprovedTemplate, Post
from scheduler.errors import Invalid
from scheduler.i18n import _, formats, ngettext
from scheduler.text import utf16_length

BODY_LENGTH, HEADER_LENGTH, BUTTONS = 1024, 60, 10
HEADER_MEDIA = ("image", "video", "document")

_PLACEHOLDER = re.compile(r"\{\{(\w+)\}\}")
# Without `account_id` a template's own words are unknown, and are taken to be at most this long.
ASSUMED_BODY, ASSUMED_HEADER = 300, 20

_VARIABLE = re.compile(r"\{\{text\}\}|(\{text\})")  # Doubled braces give the word itself.
_BLANKS = re.compile(r"[\s\x00-\x1f]+")


@dataclass(frozen=True, slots=True)
class Definition:
    status: str
    header_media: str  # empty for a header of text, or none
    header: str
    body: str
    buttons: tuple[tuple[str, bool], ...]  # each one's type, and whether it needs a parameter
    labels: tuple[str, ...] = ()  # of the buttons
    category: str = ""


def read_definition(data: dict[str, Any]) -> Definition:
    parts = {string(each, "type").lower(): each for each in objects(data, "components")}
    header_format = string(parts, "header", "format").lower()
    buttons = objects(parts, "buttons", "buttons")
    return Definition(
        status=string(data, "status"),
        header_media=header_format if header_format in HEADER_MEDIA else "",
        header=string(parts, "header", "text"),
        body=string(parts, "body", "text", most=2 * BODY_LENGTH),
        buttons=tuple(
            (string(each, "type").lower(), "{{" in string(each, "url", most=LONGEST_URL))
            for each in buttons
        ),
        labels=tuple(string(each, "text") for each in buttons),
        category=string(data, "category"),
    )


def placeholders(text: str) -> list[str]:
    """The placeholders in the order of their values: by number, or else as they first appear."""
    names = list(dict.fromkeys(_PLACEHOLDER.findall(text)))
    return sorted(names, key=int) if all(each.isdecimal() for each in names) else names


def fill(text: str, values: tuple[str, ...]) -> str:
    by_name = dict(zip(placeholders(text), values, strict=False))
    return _PLACEHOLDER.sub(lambda found: by_name.get(found[1], ""), text)


def _split_mark(value: str, marks: tuple[str, ...]) -> tuple[str, str]:
    """Splits "url:abc". Without a definition, only such a mark tells a parameter's kind."""
    mark, _colon, rest = value.partition(":")
    return (mark, rest) if mark in marks and rest[:1].strip() else ("", value)


def _text_parameters(values: tuple[str, ...], pattern: str) -> list[dict[str, str]]:
    # A variable may bring in what the check at scheduling did not see.
    parameters = [{"type": "text", "text": " ".join(each.split()) or "-"} for each in values]
    for parameter, name in zip(parameters, placeholders(pattern), strict=False):
        if not name.isdecimal():
            parameter["parameter_name"] = name
    return parameters


def build_components(
    template: ApprovedTemplate, definition: Definition | None
) -> list[dict[str, Any]]:
    known = definition or Definition("", "", "", "", ())
    components: list[dict[str, Any]] = []
    if template.header:
        mark, link = _split_mark(template.header[0], HEADER_MEDIA)
        media = known.header_media or mark
        linked = [{"type": media, media: {"link": link}}]
        parameters = linked if media else _text_parameters(template.header, known.header)
        components.append({"type": "header", "parameters": parameters})
    if template.body:
        components.append(
            {"type": "body", "parameters": _text_parameters(template.body, known.body)}
        )
    for index, given in enumerate(template.buttons):
        mark, value = _split_mark(given, ("url",))
        kind = known.buttons[index][0] if index < len(known.buttons) else mark or "quick_reply"
        key = "payload" if kind == "quick_reply" else "text"
        if value:
            button = {"type": "button", "sub_type": kind, "index": str(index)}
            components.append(button | {"parameters": [{"type": key, key: value}]})
    return components


def _count_uses(values: Iterable[str]) -> int:
    return sum(bool(found[1]) for each in values for found in _VARIABLE.finditer(each))


def carries_text(template: ApprovedTemplate) -> bool:
    return _count_uses((*template.header, *template.body)) > 0


def identify_post(post: Post) -> str:
    """Differs for a post that has been edited since."""
    said = [messages.whole_text(post).plain, *sorted(post.content.digests)]
    return hashlib.sha256("\0".join(said).encode()).hexdigest()[:32]


def insert_text(
    template: ApprovedTemplate, post: Post, definition: Definition | None
) -> tuple[ApprovedTemplate, bool]:
    """Also returns whether the recipient then lacks some of the post."""
    whole = messages.whole_text(post)
    names = ", ".join(each.name for each in post.content.attachments)
    marked, plain = (
        _flatten(each) or names for each in (to_markup(whole, "whatsapp"), whole.plain)
    )

    def fit(values: tuple[str, ...], pattern: str, most: int) -> tuple[tuple[str, ...], bool]:
        def length(text: str) -> int:
            filled = _insert(values, text)
            return utf16_length(fill(pattern, filled) if definition else "".join(filled))

        uses = length("x") - length("")
        room = (most - length("")) // max(uses, 1)
        if utf16_length(marked) <= room:
            return _insert(values, marked), uses > 0
        return _insert(values, _cut(plain, room)), False  # A cut could leave a mark unclosed.

    if definition:
        header, in_header = fit(template.header, definition.header, HEADER_LENGTH)
        body, in_body = fit(template.body, definition.body, BODY_LENGTH)
    else:
        header, in_header = fit(template.header, "", HEADER_LENGTH - ASSUMED_HEADER)
        body, in_body = fit(template.body, "", BODY_LENGTH - ASSUMED_BODY)
    is_partial = bool(post.content.attachments) or not (in_header or in_body)
    return replace(template, header=header, body=body), is_partial


def _insert(values: tuple[str, ...], text: str) -> tuple[str, ...]:
    return tuple(_VARIABLE.sub(lambda found: text if found[1] else "{text}", v) for v in values)


def _flatten(text: str) -> str:
    return _BLANKS.sub(" ", text).strip()


def _cut(text: str, most: int) -> str:
    """At the end of a word if one is near, so that no link is left broken."""
    cut = messages.shorten(text, max(most, 1))
    words = cut.rpartition(" ")[0]
    return words + "…" if cut != text and len(words) > len(cut) // 2 else cut


def check_form(template: ApprovedTemplate) -> None:
    """Refuse what no template takes."""
    if not re.fullmatch(r"[a-z0-9_]{1,512}", template.name):
        raise refuse(
            _("A WhatsApp template's name has only lower-case letters, digits and underscores.")
        )
    if not re.fullmatch(r"([a-z]{2,3}(_[A-Z]{2,3})?)?", template.language):
        raise refuse(_("A template's language is a code such as en_US or de."))
    if len(template.header) > 1 or len(template.buttons) > BUTTONS:
        raise refuse(
            _("A template takes at most 1 header parameter and {most} for buttons.", most=BUTTONS)
        )
    if not all(each.strip() for each in (*template.header, *template.body)):
        raise refuse(_("A template's parameter cannot be empty."))
    for value in (*template.header, *template.body, *template.buttons):
        if re.search(r"[\x00-\x1f\ud800-\udfff]| {5}", value):
            raise refuse(
                _(
                    "WhatsApp takes no line break, tab or five spaces in a row in a template's "
                    "parameter."
                )
            )
    if _count_uses(template.buttons):
        raise refuse(_("A button cannot hold {variable}.", variable="{text}"))
    _check_body_length("".join(template.body))
    if template.header and "://" not in template.header[0]:
        _check_header_length(template.header[0])


def check_against(template: ApprovedTemplate, definition: Definition) -> None:
    name = template.name
    if definition.status != "APPROVED":
        status = definition.status.lower().replace("_", " ")
        # Translators: {status} is Meta's own English word, such as "paused".
        raise refuse(_("The template {name} is {status}, not approved.", name=name, status=status))
    _check_counts(template, definition)
    _check_body_length(fill(definition.body, template.body))
    if not definition.header_media:
        _check_header_length(fill(definition.header, template.header))
    elif not _split_mark(template.header[0], HEADER_MEDIA)[1].startswith("https://"):
        raise refuse(
            {
                "image": _("The header of {name} is the https address of its image.", name=name),
                "video": _("The header of {name} is the https address of its video.", name=name),
                "document": _(
                    "The header of {name} is the https address of its document.", name=name
                ),
            }[definition.header_media]
        )
    given = {number for number, value in enumerate(template.buttons, 1) if value}
    for number, (kind, needed) in enumerate(definition.buttons, 1):
        if needed and number not in given:
            raise refuse(
                _("Button {number} of {name} needs a parameter.", number=number, name=name)
            )
        if needed or kind == "quick_reply":
            given.discard(number)
    if given:
        raise refuse(
            _("Button {number} of {name} takes no parameter.", number=min(given), name=name)
        )


def _check_counts(template: ApprovedTemplate, definition: Definition) -> None:
    in_header = 1 if definition.header_media else len(placeholders(definition.header))
    if in_header != len(template.header):
        raise refuse(
            ngettext(
                "The template {name} takes {count} header parameter, not {given}.",
                "The template {name} takes {count} header parameters, not {given}.",
                in_header,
                name=template.name,
                given=len(template.header),
            )
        )
    if (in_body := len(placeholders(definition.body))) != len(template.body):
        raise refuse(
            ngettext(
                "The template {name} takes {count} body parameter, not {given}.",
                "The template {name} takes {count} body parameters, not {given}.",
                in_body,
                name=template.name,
                given=len(template.body),
            )
        )


def _check_body_length(text: str) -> None:
    if len(text) > BODY_LENGTH:
        raise refuse(
            ngettext(
                "The template's body comes to {count} character. The limit is {most}.",
                "The template's body comes to {count} characters. The limit is {most}.",
                len(text),
                most=formats.number(BODY_LENGTH),
            )
        )


def _check_header_length(text: str) -> None:
    if len(text) > HEADER_LENGTH:
        raise refuse(
            ngettext(
                "The template's header comes to {count} character. The limit is {most}.",
                "The template's header comes to {count} characters. The limit is {most}.",
                len(text),
                most=HEADER_LENGTH,
            )
        )


def refuse(message: str) -> Invalid:
    return Invalid(message, field="approved_template")
