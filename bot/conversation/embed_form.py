"""Writing an embed in a form."""

import re
from collections.abc import Mapping
from typing import Any

from bot.chat import FormField
from scheduler.errors import Invalid
from scheduler.i18n import _, quoted

Embed = dict[str, Any]

EXAMPLE = '{"title": "Game night", "description": "5 seats left"}'


def form_fields(embed: Embed) -> tuple[FormField, ...]:
    colour = f"#{embed['color']:06x}" if isinstance(embed.get("color"), int) else ""
    description = str(embed.get("description") or "")
    image = str(_section(embed, "image").get("url", ""))
    return (
        FormField("title", _("Title"), str(embed.get("title") or "")),
        FormField("description", _("Description"), description, kind="lines"),
        FormField("colour", _("Colour"), colour, "#5865f2"),
        FormField("image", _("Image address"), image, "https://"),
        FormField("footer", _("Footer"), str(_section(embed, "footer").get("text", ""))),
    )


def read_form(old: Embed, answers: Mapping[str, str]) -> Embed:
    """The embed as the form left it. What the form does not show stays as it was."""
    title, description, colour, image, footer = (
        answers.get(each.name, "").strip() for each in form_fields({})
    )
    if not (title or description or image or footer or old.get("fields")):
        raise Invalid(_("An embed needs a title, a description, an image or a footer."))
    if colour and not re.fullmatch(r"#?[0-9a-fA-F]{6}", colour):
        raise Invalid(_("{words} is not a colour.", words=quoted(colour)), example="#5865f2")
    if image and not re.fullmatch(r"(https?|attachment)://\S+", image):
        raise Invalid(_("An image's address begins with https://."))
    written = {
        "title": title,
        "description": description,
        "color": int(colour.lstrip("#"), 16) if colour else "",
        "image": image and _section(old, "image") | {"url": image},
        "footer": footer and _section(old, "footer") | {"text": footer},
    }
    return {key: value for key, value in (old | written).items() if value != ""}


def _section(embed: Embed, key: str) -> Embed:
    return embed[key] if isinstance(embed.get(key), dict) else {}
