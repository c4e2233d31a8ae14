"""Approved templates: filling them in, and checking that they can be filled in."""

import asyncio
import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from bot.adapters.whatsapp.config import WhatsAppConfig
from bot.adapters.whatsapp.faults import Fault
from bot.adapters.whatsapp.graph import Graph
from bot.adapters.whatsapp.json_fields import LONGEST_URL, objects, string
from scheduler.clock import Clock
from scheduler.content import ApprovedTemplate
from scheduler.errors import Invalid
from scheduler.i18n import Reader, _, formats, ngettext, pgettext

FRESH = timedelta(minutes=1)  # an import or a list asks for one template many times in a row
BODY_LENGTH, HEADER_LENGTH, BUTTONS = 1024, 60, 10

_PLACEHOLDER = re.compile(r"\{\{(\w+)\}\}")
_HEADER_MEDIA = ("image", "video", "document")


@dataclass(frozen=True, slots=True)
class Definition:
    """A template as the account holds it."""

    status: str
    header_media: str  # empty for a header of text, or none
    header: str
    body: str
    buttons: tuple[tuple[str, bool], ...]  # each one's type, and whether it needs a parameter


class TemplateCatalogue:
    """Definitions are known only where `account_id` is configured."""

    def __init__(self, graph: Graph, clock: Clock, config: WhatsAppConfig) -> None:
        self._graph = graph
        self._clock = clock
        self._config = config
        self._known: dict[str, tuple[dict[str, Definition], datetime]] = {}
        self._asking = asyncio.Lock()

    def reopen(self, name: str, whole: bool = False) -> ApprovedTemplate:
        """The re-open template, for a contact's first name or a group's `whole` one."""
        # The greeting stands inside the template, so it is in the template's language.
        reader = Reader.of(self._config.template_language.partition("_")[0])
        words = name.split() or [reader.plain(pgettext("in place of a name, after Hi", "there"))]
        greeting = " ".join(words) if whole else words[0]
        return ApprovedTemplate(self._config.reopen_template, body=(greeting,))

    async def message(self, template: ApprovedTemplate) -> dict[str, Any]:
        language = template.language or self._config.template_language
        try:
            definition = (await self._languages(template.name)).get(language)
        except Fault as fault:
            if not (fault.is_final or fault.needs_admin):
                raise
            definition = None  # a token may send without the right to read templates
        filled = {
            "name": template.name,
            "language": {"code": language, "policy": "deterministic"},
            "components": _build_components(template, definition),
        }
        return {"type": "template", "template": filled}

    async def check(self, template: ApprovedTemplate) -> None:
        """Refuse what does not fit the approved template. Raises `Fault` if that cannot be read."""
        if not self._config.account_id:
            return
        name, language = template.name, template.language or self._config.template_language
        languages = await self._languages(name)
        if not languages:
            raise _refuse(_("The WhatsApp account has no template {name}.", name=name))
        if language not in languages:
            raise _refuse(
                _(
                    "The template {name} exists in {languages}, not in {language}.",
                    name=name,
                    languages=", ".join(sorted(languages)),
                    language=language,
                )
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
                languages = {string(each, "language"): _read_definition(each) for each in found}
                self._known[name] = languages, now
            return self._known[name][0]


def check_form(template: ApprovedTemplate) -> None:
    """Refuse what no template takes."""
    if not re.fullmatch(r"[a-z0-9_]{1,512}", template.name):
        raise _refuse(
            _("A WhatsApp template's name has only lower-case letters, digits and underscores.")
        )
    if not re.fullmatch(r"([a-z]{2,3}(_[A-Z]{2,3})?)?", template.language):
        raise _refuse(_("A template's language is a code such as en_US or de."))
    if len(template.header) > 1 or len(template.buttons) > BUTTONS:
        raise _refuse(
            _("A template takes at most 1 header parameter and {most} for buttons.", most=BUTTONS)
        )
    if not all(each.strip() for each in (*template.header, *template.body)):
        raise _refuse(_("A template's parameter cannot be empty."))
    for value in (*template.header, *template.body, *template.buttons):
        if re.search(r"[\x00-\x1f\ud800-\udfff]| {5}", value):
            raise _refuse(
                _(
                    "WhatsApp takes no line break, tab or five spaces in a row in a template's "
                    "parameter."
                )
            )
    _check_body_length("".join(template.body))
    if template.header and "://" not in template.header[0]:
        _check_header_length(template.header[0])


def _check_against(template: ApprovedTemplate, definition: Definition) -> None:
    name = template.name
    if definition.status != "APPROVED":
        status = definition.status.lower().replace("_", " ")
        # Translators: {status} is Meta's own English word, such as "paused".
        raise _refuse(_("The template {name} is {status}, not approved.", name=name, status=status))
    _check_counts(template, definition)
    _check_body_length(_fill(definition.body, template.body))
    if not definition.header_media:
        _check_header_length(_fill(definition.header, template.header))
    elif not _split_mark(template.header[0], _HEADER_MEDIA)[1].startswith("https://"):
        raise _refuse(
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
            raise _refuse(
                _("Button {number} of {name} needs a parameter.", number=number, name=name)
            )
        if needed or kind == "quick_reply":
            given.discard(number)
    if given:
        raise _refuse(
            _("Button {number} of {name} takes no parameter.", number=min(given), name=name)
        )


def _check_counts(template: ApprovedTemplate, definition: Definition) -> None:
    in_header = 1 if definition.header_media else len(_placeholders(definition.header))
    if in_header != len(template.header):
        raise _refuse(
            ngettext(
                "The template {name} takes {count} header parameter, not {given}.",
                "The template {name} takes {count} header parameters, not {given}.",
                in_header,
                name=template.name,
                given=len(template.header),
            )
        )
    if (in_body := len(_placeholders(definition.body))) != len(template.body):
        raise _refuse(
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
        raise _refuse(
            ngettext(
                "The template's body comes to {count} character. The limit is {most}.",
                "The template's body comes to {count} characters. The limit is {most}.",
                len(text),
                most=formats.number(BODY_LENGTH),
            )
        )


def _check_header_length(text: str) -> None:
    if len(text) > HEADER_LENGTH:
        raise _refuse(
            ngettext(
                "The template's header comes to {count} character. The limit is {most}.",
                "The template's header comes to {count} characters. The limit is {most}.",
                len(text),
                most=HEADER_LENGTH,
            )
        )


def _refuse(message: str) -> Invalid:
    return Invalid(message, field="approved_template")


def _read_definition(data: dict[str, Any]) -> Definition:
    parts = {string(each, "type").lower(): each for each in objects(data, "components")}
    header_format = string(parts, "header", "format").lower()
    return Definition(
        status=string(data, "status"),
        header_media=header_format if header_format in _HEADER_MEDIA else "",
        header=string(parts, "header", "text"),
        body=string(parts, "body", "text", most=2 * BODY_LENGTH),
        buttons=tuple(
            (string(each, "type").lower(), "{{" in string(each, "url", most=LONGEST_URL))
            for each in objects(parts, "buttons", "buttons")
        ),
    )


def _placeholders(text: str) -> list[str]:
    """The placeholders in the order of their values: by number, or else as they first appear."""
    names = list(dict.fromkeys(_PLACEHOLDER.findall(text)))
    return sorted(names, key=int) if all(each.isdecimal() for each in names) else names


def _fill(text: str, values: tuple[str, ...]) -> str:
    by_name = dict(zip(_placeholders(text), values, strict=True))
    return _PLACEHOLDER.sub(lambda found: by_name[found[1]], text)


def _split_mark(value: str, marks: tuple[str, ...]) -> tuple[str, str]:
    """Splits "url:abc". Without a definition, only such a mark tells a parameter's kind."""
    mark, _colon, rest = value.partition(":")
    return (mark, rest) if mark in marks and rest[:1].strip() else ("", value)


def _text_parameters(values: tuple[str, ...], pattern: str) -> list[dict[str, str]]:
    # A variable may bring in what the check at scheduling did not see.
    parameters = [{"type": "text", "text": " ".join(each.split()) or "-"} for each in values]
    for parameter, name in zip(parameters, _placeholders(pattern), strict=False):
        if not name.isdecimal():
            parameter["parameter_name"] = name
    return parameters


def _build_components(
    template: ApprovedTemplate, definition: Definition | None
) -> list[dict[str, Any]]:
    known = definition or Definition("", "", "", "", ())
    components: list[dict[str, Any]] = []
    if template.header:
        mark, link = _split_mark(template.header[0], _HEADER_MEDIA)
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
