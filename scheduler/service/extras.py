"""A copied message's buttons and flags become options, and what cannot be kept is named."""

from dataclasses import replace
from urllib.parse import urlsplit

from scheduler.characters import is_storable
from scheduler.content import Button, Extras
from scheduler.i18n import _, ngettext, quoted
from scheduler.schedule import Message

LINK_BUTTONS = 25
LABEL_LENGTH, URL_LENGTH = 80, 512
_MOST_READ = 100  # No platform puts more buttons under a message.


def is_link_button(button: Button) -> bool:
    label, url = button.label.strip(), button.url
    if button.command or not 0 < len(label) <= LABEL_LENGTH or len(url) > URL_LENGTH:
        return False
    try:
        parts = urlsplit(url)
    except ValueError:
        return False
    is_clean = url.isprintable() and " " not in url and is_storable(label)
    return is_clean and parts.scheme in ("http", "https") and bool(parts.hostname)


def apply_extras(message: Message) -> tuple[Message, list[str]]:
    """The message with its content's extras among its options, and what was lost."""
    extras, options = message.content.extras, message.options
    if extras == Extras():
        return message, []
    losses, buttons = list(extras.losses[:_MOST_READ]), list(options.buttons)
    for button in extras.buttons[:_MOST_READ]:
        if not is_link_button(button):
            losses.append(describe_lost_button(button.label))
        elif button not in options.buttons:
            buttons.append(button)
    most = max(LINK_BUTTONS, len(options.buttons))  # Too many of its own are refused later.
    if len(buttons) > most:
        losses.append(
            ngettext(
                "I kept only the first {count} link button.",
                "I kept only the first {count} link buttons.",
                most,
            )
        )
    options = replace(
        options,
        buttons=tuple(buttons[:most]),
        link_preview=options.link_preview and extras.link_preview,
        silent=options.silent or extras.silent,
    )
    content = replace(message.content, extras=Extras())
    return replace(message, content=content, options=options), losses


def describe_lost_button(label: str) -> str:
    return _(
        "I left out the button {label}: I can copy only links to websites.", label=quoted(label)
    )


def losses_in_template(extras: Extras) -> list[str]:
    """A template holds content but no options."""
    if replace(extras, losses=()) == Extras():
        return list(extras.losses)
    note = _("A template keeps no buttons or options. Set them on each schedule with /edit.")
    return [*extras.losses, note]
