"""Refusing, when a post is scheduled, a template that WhatsApp would refuse when it is due."""

import re

from bot.adapters.whatsapp.template_definitions import (
    BODY_LENGTH,
    BUTTONS,
    HEADER_LENGTH,
    HEADER_MEDIA,
    Definition,
    fill,
    placeholders,
    split_mark,
)
from bot.adapters.whatsapp.template_text import count_uses
from scheduler.content import ApprovedTemplate
from scheduler.errors import Invalid
from scheduler.i18n import _, formats, ngettext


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
    if count_uses(template.buttons):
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
    elif not split_mark(template.header[0], HEADER_MEDIA)[1].startswith("https://"):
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
