"""Approved templates: filling them in, and checking that they can be filled in."""

import asyncio
import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from bot.adapters.whatsapp.config import WhatsAppConfig
from bot.adapters.whatsapp.faults import Fault
from bot.adapters.whatsapp.graph import Graph
from bot.adapters.whatsapp.json_fields import objects, string
from bot.presentation.wording import quantity
from scheduler.clock import Clock
from scheduler.content import ApprovedTemplate
from scheduler.errors import Invalid

FRESH = timedelta(minutes=1)  # an import or a list asks for one template many times in a row
BODY_LENGTH, HEADER_LENGTH, BUTTONS = 1024, 60, 10

_PLACEHOLDER = re.compile(r"\{\{(\w+)\}\}")
_HEADER_MEDIA = ("image", "video", "document")
_FIELD = "approved_template"


@dataclass(frozen=True, slots=True)
class Definition:
    """A template as the account holds it."""

    status: str
    header_media: str  # empty for a header of text, or none
    header: str
    body: str
    buttons: tuple[tuple[str, bool], ...]  # each one's type, and whether it needs a parameter


class Templates:
    """Definitions are known only where `account_id` is configured."""

    def __init__(self, graph: Graph, clock: Clock, config: WhatsAppConfig) -> None:
        self._graph = graph
        self._clock = clock
        self._config = config
        self._known: dict[str, tuple[dict[str, Definition], datetime]] = {}
        self._asking = asyncio.Lock()

    def reopen(self, name: str, whole: bool = False) -> ApprovedTemplate:
        """The re-open template, for a contact's first name or a group's `whole` one."""
        words = name.split() or ["there"]
        greeting = " ".join(words) if whole else words[0]
        return ApprovedTemplate(self._config.reopen_template, body=(greeting,))

    async def message(self, template: ApprovedTemplate) -> dict[str, Any]:
        language = template.language or self._config.template_language
        try:
            definition = (await self._languages(template.name)).get(language)
        except Fault as fault:
            if not (fault.lasting or fault.for_admins):
                raise
            definition = None  # a token may send without the right to read templates
        filled = {
            "name": template.name,
            "language": {"code": language, "policy": "deterministic"},
            "components": _components(template, definition),
        }
        return {"type": "template", "template": filled}

    async def check(self, template: ApprovedTemplate) -> None:
        """Refuse what does not fit the approved template. Raises `Fault` if that cannot be read."""
        if not self._config.account_id:
            return
        name, language = template.name, template.language or self._config.template_language
        languages = await self._languages(name)
        if not languages:
            raise Invalid(f"The WhatsApp account has no template {name}.", field=_FIELD)
        if language not in languages:
            raise Invalid(
                f"The template {name} exists in {', '.join(sorted(languages))}, not in {language}.",
                field=_FIELD,
            )
        _check_against(template, languages[language])

    async def _languages(self, name: str) -> dict[str, Definition]:
        if not self._config.account_id:
            return {}
        async with self._asking:
            now = self._clock.now()
            self._known = {key: each for key, each in self._known.items() if each[1] > now - FRESH}
            if name not in self._known:
                found = await self._graph.templates(name)
                languages = {string(each, "language"): _definition(each) for each in found}
                self._known[name] = languages, now
            return self._known[name][0]


def check_form(template: ApprovedTemplate) -> None:
    """Refuse what no template takes."""
    if not re.fullmatch(r"[a-z0-9_]{1,512}", template.name):
        raise Invalid(
            "A WhatsApp template's name has only lower-case letters, digits and underscores.",
            field=_FIELD,
        )
    if not re.fullmatch(r"([a-z]{2,3}(_[A-Z]{2,3})?)?", template.language):
        raise Invalid("A template's language is a code such as en_US or de.", field=_FIELD)
    if len(template.header) > 1 or len(template.buttons) > BUTTONS:
        raise Invalid(
            f"A template takes at most 1 header parameter and {BUTTONS} for buttons.", field=_FIELD
        )
    if not all(each.strip() for each in (*template.header, *template.body)):
        raise Invalid("A template's parameter cannot be empty.", field=_FIELD)
    for value in (*template.header, *template.body, *template.buttons):
        if re.search(r"[\x00-\x1f\ud800-\udfff]| {5}", value):
            raise Invalid(
                "WhatsApp takes no line break, tab or five spaces in a row in a template's "
                "parameter.",
                field=_FIELD,
            )
    _check_length("body", "".join(template.body), BODY_LENGTH)
    if template.header and "://" not in template.header[0]:
        _check_length("header", template.header[0], HEADER_LENGTH)


def _check_against(template: ApprovedTemplate, definition: Definition) -> None:
    name = template.name
    if definition.status != "APPROVED":
        status = definition.status.lower().replace("_", " ")
        raise Invalid(f"The template {name} is {status}, not approved.", field=_FIELD)
    in_header = 1 if definition.header_media else len(_names(definition.header))
    for part, wanted, given in (
        ("header", in_header, len(template.header)),
        ("body", len(_names(definition.body)), len(template.body)),
    ):
        if wanted != given:
            count = quantity(wanted, f"{part} parameter")
            raise Invalid(f"The template {name} takes {count}, not {given}.", field=_FIELD)
    _check_length("body", _filled(definition.body, template.body), BODY_LENGTH)
    if not definition.header_media:
        _check_length("header", _filled(definition.header, template.header), HEADER_LENGTH)
    elif not _marked(template.header[0], _HEADER_MEDIA)[1].startswith("https://"):
        raise Invalid(
            f"The header of {name} is the https address of its {definition.header_media}.",
            field=_FIELD,
        )
    given_at = {index for index, value in enumerate(template.buttons) if value}
    for index, (kind, needed) in enumerate(definition.buttons):
        if needed and index not in given_at:
            raise Invalid(f"Button {index + 1} of {name} needs a parameter.", field=_FIELD)
        if needed or kind == "quick_reply":
            given_at.discard(index)
    if given_at:
        raise Invalid(f"Button {min(given_at) + 1} of {name} takes no parameter.", field=_FIELD)


def _check_length(part: str, text: str, most: int) -> None:
    if len(text) > most:
        raise Invalid(
            f"The template's {part} comes to {len(text):,} characters. The limit is {most:,}.",
            field=_FIELD,
        )


def _definition(data: dict[str, Any]) -> Definition:
    parts = {string(each, "type").lower(): each for each in objects(data, "components")}
    header_format = string(parts, "header", "format").lower()
    return Definition(
        status=string(data, "status"),
        header_media=header_format if header_format in _HEADER_MEDIA else "",
        header=string(parts, "header", "text"),
        body=string(parts, "body", "text"),
        buttons=tuple(
            (string(each, "type").lower(), "{{" in string(each, "url"))
            for each in objects(parts, "buttons", "buttons")
        ),
    )


def _names(text: str) -> list[str]:
    """The placeholders in the order of their values: by number, or else as they first appear."""
    names = list(dict.fromkeys(_PLACEHOLDER.findall(text)))
    return sorted(names, key=int) if all(each.isdecimal() for each in names) else names


def _filled(text: str, values: tuple[str, ...]) -> str:
    by_name = dict(zip(_names(text), values, strict=True))
    return _PLACEHOLDER.sub(lambda found: by_name[found[1]], text)


def _marked(value: str, marks: tuple[str, ...]) -> tuple[str, str]:
    """Splits "url:abc". Without a definition, only such a mark tells a parameter's kind."""
    mark, _, rest = value.partition(":")
    return (mark, rest) if mark in marks and rest[:1].strip() else ("", value)


def _texts(values: tuple[str, ...], pattern: str) -> list[dict[str, str]]:
    # A variable may bring in what the check at scheduling did not see.
    parameters = [{"type": "text", "text": " ".join(each.split()) or "-"} for each in values]
    for parameter, name in zip(parameters, _names(pattern), strict=False):
        if not name.isdecimal():
            parameter["parameter_name"] = name
    return parameters


def _components(template: ApprovedTemplate, definition: Definition | None) -> list[dict[str, Any]]:
    known = definition or Definition("", "", "", "", ())
    components: list[dict[str, Any]] = []
    if template.header:
        mark, link = _marked(template.header[0], _HEADER_MEDIA)
        media = known.header_media or mark
        linked = [{"type": media, media: {"link": link}}]
        parameters = linked if media else _texts(template.header, known.header)
        components.append({"type": "header", "parameters": parameters})
    if template.body:
        components.append({"type": "body", "parameters": _texts(template.body, known.body)})
    for index, given in enumerate(template.buttons):
        mark, value = _marked(given, ("url",))
        kind = known.buttons[index][0] if index < len(known.buttons) else mark or "quick_reply"
        key = "payload" if kind == "quick_reply" else "text"
        if value:
            button = {"type": "button", "sub_type": kind, "index": str(index)}
            components.append(button | {"parameters": [{"type": key, key: value}]})
    return components
