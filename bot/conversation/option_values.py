"""Reading the values of the options that take more than a word."""

import re

from bot.conversation.arguments import BAR, BAR_OR_LINE, split
from scheduler.content import ApprovedTemplate, Button
from scheduler.errors import Invalid
from scheduler.i18n import _, quoted
from scheduler.text import Text

_NAME_AND_LANGUAGE = re.compile(r"([a-z0-9_]{1,512})(?:\s+([a-z]{2,3}(?:_[A-Za-z]{2,4})?))?")
_PARAMETER = re.compile(r"(?:(header|body|button)s?\s*:\s*)?(.*)", re.IGNORECASE | re.DOTALL)


def read_link_buttons(value: Text) -> tuple[Button, ...]:
    """Each is a label and then an address. Bars or line breaks stand between them."""
    buttons = []
    for line in filter(None, split(value, BAR_OR_LINE)):
        *label, url = line.plain.split()
        buttons.append(Button(" ".join(label), url=url))
    return tuple(buttons)


def read_approved_template(value: Text) -> ApprovedTemplate:
    """NAME [LANGUAGE] | value | header: value | button: value"""
    heading, *parameters = (part.plain for part in split(value, BAR))
    found = _NAME_AND_LANGUAGE.fullmatch(heading)
    if found is None:
        raise Invalid(
            _(
                "{words} is not an approved template's name and language. "
                "A name has small letters, digits and underscores.",
                words=quoted(heading),
            )
        )
    values: dict[str, tuple[str, ...]] = {"header": (), "body": (), "button": ()}
    for parameter in filter(None, map(_PARAMETER.fullmatch, parameters)):
        if not parameter[2]:
            raise Invalid(_("One of the template's values is empty."))
        values[(parameter[1] or "body").casefold()] += (parameter[2],)
    return ApprovedTemplate(found[1], found[2] or "", *values.values())
