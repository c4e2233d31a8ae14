"""A template as the account holds it, and the parameters that fill it in a request."""

import re
from dataclasses import dataclass
from typing import Any

from bot.adapters.whatsapp.json_fields import LONGEST_URL, objects, string
from scheduler.content import ApprovedTemplate

BODY_LENGTH, HEADER_LENGTH, BUTTONS = 1024, 60, 10
HEADER_MEDIA = ("image", "video", "document")

_PLACEHOLDER = re.compile(r"\{\{(\w+)\}\}")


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


def split_mark(value: str, marks: tuple[str, ...]) -> tuple[str, str]:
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
        mark, link = split_mark(template.header[0], HEADER_MEDIA)
        media = known.header_media or mark
        linked = [{"type": media, media: {"link": link}}]
        parameters = linked if media else _text_parameters(template.header, known.header)
        components.append({"type": "header", "parameters": parameters})
    if template.body:
        components.append(
            {"type": "body", "parameters": _text_parameters(template.body, known.body)}
        )
    for index, given in enumerate(template.buttons):
        mark, value = split_mark(given, ("url",))
        kind = known.buttons[index][0] if index < len(known.buttons) else mark or "quick_reply"
        key = "payload" if kind == "quick_reply" else "text"
        if value:
            button = {"type": "button", "sub_type": kind, "index": str(index)}
            components.append(button | {"parameters": [{"type": key, key: value}]})
    return components
