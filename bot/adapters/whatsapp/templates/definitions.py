"""A template as the account holds it, and the values that may fill it."""

import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any

from bot.adapters.whatsapp import messages
from bot.adapters.whatsapp.graph import LONGEST_URL, objects, string
from bot.content.markup import to_markup
from scheduler.content import ApprovedTemplate, Post
from scheduler.errors import Invalid
from scheduler.i18n import Reader, _, formats, joined
from scheduler.text import utf16_length

BODY_LENGTH, HEADER_LENGTH, BUTTONS = 1024, 60, 10
HEADER_MEDIA = ("image", "video", "document")
CODE_LENGTH = 15  # of a button that copies a code
# Headers, buttons and other components whose values are more than a text or an address.
_UNSUPPORTED = {
    "location",
    "product",
    "gif",
    "mpm",
    "order_details",
    "carousel",
    "limited_time_offer",
}
_PARAMETERS = {"quick_reply": "payload", "copy_code": "coupon_code"}  # Any other button's is text.
_MARKS = ("url", "copy_code")

_PLACEHOLDER = re.compile(r"\{\{(\w+)\}\}")
# Without `account_id` a template's own words are unknown, and are taken to be at most this long.
ASSUMED_BODY, ASSUMED_HEADER = 300, 20

_VARIABLE = re.compile(r"\{\{text\}\}|(\{text\})")  # Doubled braces give the word itself.
_BLANKS = re.compile(r"[\s\x00-\x1f]+")
_LINK = re.compile(r"https?://[^\s*`]*[^\s*`_~).,!?]")


@dataclass(frozen=True, slots=True)
class Definition:
    name: str
    language: str
    status: str
    category: str
    rejection: str
    header_media: str  # empty for a header of text, or none
    header: str
    body: str
    buttons: tuple[tuple[str, bool, str], ...]  # type, whether it needs a parameter, and label
    unsupported: str  # A part of it that the bot cannot fill.

    @property
    def is_marketing(self) -> bool:
        return self.category == "MARKETING"


def read_definition(data: dict[str, Any]) -> Definition:
    parts = {string(each, "type").lower(): each for each in objects(data, "components")}
    header_format = string(parts, "header", "format").lower()
    buttons = tuple(
        (kind, kind == "copy_code" or "{{" in string(b, "url", most=LONGEST_URL), string(b, "text"))
        for b in objects(parts, "buttons", "buttons")
        if (kind := string(b, "type").lower())
    )
    return Definition(
        **{key: string(data, key) for key in ("name", "language", "status", "category")},
        rejection=string(data, "rejected_reason").removeprefix("NONE"),
        header_media=header_format if header_format in HEADER_MEDIA else "",
        header=string(parts, "header", "text"),
        body=string(parts, "body", "text", most=2 * BODY_LENGTH),
        buttons=buttons,
        unsupported=min(
            _UNSUPPORTED & {header_format, *parts, *(b[0] for b in buttons)}, default=""
        ),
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
    known = definition or read_definition({})
    components: list[dict[str, Any]] = []
    if template.header:
        mark, link = _split_mark(template.header[0], HEADER_MEDIA)
        media = known.header_media or mark
        linked: list[dict[str, Any]] = [{"type": media, media: {"link": link}}]
        parameters = linked if media else _text_parameters(template.header, known.header)
        components.append({"type": "header", "parameters": parameters})
    if parameters := _text_parameters(template.body, known.body):
        components.append({"type": "body", "parameters": parameters})
    for index, given in enumerate(template.buttons):
        mark, value = _split_mark(given, _MARKS)
        kind = known.buttons[index][0] if index < len(known.buttons) else mark or "quick_reply"
        key = _PARAMETERS.get(kind, "text")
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
    """Also returns whether the text was cut."""
    whole = messages.whole_text(post)
    if not whole.plain.strip():
        whole = Reader.of(post.language).text(_("This post has a file. Reply to see it."))
    marked, plain = map(_flatten, (to_markup(whole, "whatsapp"), whole.plain))
    link = "".join(_LINK.findall(marked)[-1:])

    def fit(values: tuple[str, ...], pattern: str, most: int) -> tuple[tuple[str, ...], bool]:
        def length(text: str) -> int:
            filled = _insert(values, text)
            return utf16_length(fill(pattern, filled) if definition else "".join(filled))

        uses = length("x") - length("")
        room = (most - length("")) // max(uses, 1)
        if utf16_length(marked) <= room:
            return _insert(values, marked), uses > 0
        return _insert(values, _cut(plain, room, link)), False  # A mark might stay unclosed.

    known, assumed = definition or read_definition({}), definition is None
    header, in_header = fit(template.header, known.header, HEADER_LENGTH - assumed * ASSUMED_HEADER)
    body, in_body = fit(template.body, known.body, BODY_LENGTH - assumed * ASSUMED_BODY)
    is_cut = carries_text(template) and not (in_header or in_body)
    return replace(template, header=header, body=body), is_cut


def _insert(values: tuple[str, ...], text: str) -> tuple[str, ...]:
    return tuple(_VARIABLE.sub(lambda found: text if found[1] else "{text}", v) for v in values)


def _flatten(text: str) -> str:
    """A parameter cannot hold a line break, so a dot keeps the lines apart."""
    return " · ".join(filter(None, (_BLANKS.sub(" ", each).strip() for each in text.splitlines())))


def _cut(text: str, most: int, link: str = "") -> str:
    """At the end of a word if one is near, so that no link is left broken. `link` is kept."""
    cut = messages.shorten(text, max(most, 1))
    words = cut.rpartition(" ")[0].rstrip(" ·")
    cut = words + "…" if cut != text and len(words) > len(cut) // 2 else cut
    if link not in cut and 2 * utf16_length(link) < most:
        return f"{_cut(text, most - utf16_length(link) - 2)} {link}"
    return cut


def check_form(template: ApprovedTemplate) -> None:
    """Refuse what no template takes."""
    texts, cause = (*template.header, *template.body), None
    if not re.fullmatch(r"[a-z0-9_]{1,512}", template.name):
        cause = _("A WhatsApp template's name has only lower-case letters, digits and underscores.")
    elif not re.fullmatch(r"([a-z]{2,3}(_[A-Z]{2,3})?)?", template.language):
        cause = _("A template's language is a code such as en_US or de.")
    elif len(template.header) > 1 or len(template.buttons) > BUTTONS:
        cause = _(
            "A template takes at most 1 header parameter and {most} for buttons.", most=BUTTONS
        )
    elif not all(map(str.strip, texts)):
        cause = _("A template's parameter cannot be empty.")
    elif re.search(r"[\x00-\x1f\ud800-\udfff]| {5}", "|".join((*texts, *template.buttons))):
        cause = _(
            "WhatsApp takes no line break, tab or five spaces in a row in a template's parameter."
        )
    elif _count_uses(template.buttons):
        cause = _("A button cannot hold {variable}.", variable="{text}")
    if cause:
        raise refuse(cause)
    header = "".join(template.header)
    _check_lengths("" if "://" in header else header, "".join(template.body))


def check_against(template: ApprovedTemplate, definition: Definition) -> None:
    name = template.name
    if definition.status != "APPROVED":
        status = definition.status.lower().replace("_", " ")
        # Translators: {status} is Meta's own English word, such as "paused".
        cause = _("The template {name} is {status}, not approved.", name=name, status=status)
        raise refuse(joined(" ", [cause, explain_rejection(definition.rejection)]))
    if part := definition.unsupported:
        # Translators: {part} is Meta's own English word, such as "location".
        raise refuse(_("I cannot fill the “{part}” of the template {name}.", name=name, part=part))
    in_header = 1 if definition.header_media else len(placeholders(definition.header))
    in_body = len(placeholders(definition.body))
    if (in_header, in_body) != (len(template.header), len(template.body)):
        cause = _(
            "The template {name} takes this many parameters: {header} in its header and {body} in "
            "its body.",
            name=name,
            header=in_header,
            body=in_body,
        )
        raise refuse(cause)
    _check_lengths(fill(definition.header, template.header), fill(definition.body, template.body))
    link = _split_mark("".join(template.header), HEADER_MEDIA)[1]
    if definition.header_media and not link.startswith("https://"):
        raise refuse(_("The header of {name} is the https address of its file.", name=name))
    for number, (button, value) in enumerate(zip_longest(definition.buttons, template.buttons), 1):
        kind, is_needed, _label = button or ("", False, "")
        if is_needed and not value:
            raise refuse(
                _("Button {number} of {name} needs a parameter.", number=number, name=name)
            )
        if value and not (is_needed or kind == "quick_reply"):
            raise refuse(
                _("Button {number} of {name} takes no parameter.", number=number, name=name)
            )
        if kind == "copy_code" and len(_split_mark(value, _MARKS)[1]) > CODE_LENGTH:
            raise refuse(_("A code to copy has at most {most} characters.", most=CODE_LENGTH))


def explain_rejection(reason: str) -> str | None:
    return _("Meta's reason: {reason}", reason=reason) if reason else None


def warn_of_marketing(name: str) -> str:
    return _(
        "Meta classes the template {name} as marketing, which is capped for each person, and "
        "reaches no US number and nobody who has turned marketing off.",
        name=name,
    )


def _check_lengths(header: str, body: str) -> None:
    if excess := max(len(header) - HEADER_LENGTH, len(body) - BODY_LENGTH, 0):
        cause = _(
            "A template holds {header} characters in its header and {body} in its body. "
            "Characters too many: {excess}.",
            header=HEADER_LENGTH,
            body=formats.number(BODY_LENGTH),
            excess=formats.number(excess),
        )
        raise refuse(cause)


def refuse(message: str) -> Invalid:
    return Invalid(message, field="approved_template")
