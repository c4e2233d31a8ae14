"""Reading embeds, which are pasted as the usual webhook JSON or written in a form."""

import json
import re
from collections.abc import Mapping
from typing import Any

from bot.chat import FormField
from scheduler.content import Content
from scheduler.errors import Invalid
from scheduler.i18n import _, ngettext, quoted
from scheduler.text import Text

Embed = dict[str, Any]

MOST = 10
EXAMPLE = '{"title": "Game night", "description": "5 seats left"}'
_FENCE = re.compile(r"```(?:json)?(.*)```", re.DOTALL)


def read_pasted(text: str, platform: str) -> Content | None:
    """The message that webhook JSON describes, or None if the text is not such JSON."""
    source = _strip_fence(text)
    if not (source.startswith("{") and re.search(r'"embeds"\s*:', source)):
        return None
    data = _parse_json(source)
    if "embeds" not in data:
        return None
    words = data.get("content") or ""
    if not isinstance(words, str):
        raise Invalid(_('In that JSON, "content" must be a text.'), field="embeds")
    return Content(Text.written_in(platform, words), embeds=_embeds_in(data))


def read_embeds(text: str) -> tuple[Embed, ...]:
    """The JSON may be one embed, a list of them, or a whole message."""
    return _embeds_in(_parse_json(_strip_fence(text)))


def check_embed_count(count: int) -> None:
    if count > MOST:
        cause = ngettext(
            "The limit is {count} embed a post.", "The limit is {count} embeds a post.", MOST
        )
        raise Invalid(cause, field="embeds", example="remove 1")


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


def _strip_fence(text: str) -> str:
    return (fenced[1] if (fenced := _FENCE.fullmatch(text.strip())) else text).strip()


def _parse_json(source: str) -> Any:
    try:
        data = json.loads(source)
        json.dumps(data, ensure_ascii=False, allow_nan=False).encode()
    except json.JSONDecodeError as error:
        # Translators: the problem is in the JSON parser's own words, which are English.
        cause = _(
            "That is not valid JSON: {problem} in line {line}, column {column}.",
            problem=error.msg,
            line=error.lineno,
            column=error.colno,
        )
    except (ValueError, RecursionError):
        cause = _("That is not valid JSON: it holds a value that cannot be sent.")
    else:
        return data
    raise Invalid(cause, field="embeds")


def _embeds_in(data: Any) -> tuple[Embed, ...]:
    if isinstance(data, dict):
        data = data.get("embeds", [data]) or []
    if not isinstance(data, list) or not all(each and isinstance(each, dict) for each in data):
        raise Invalid(_("Each embed must be a JSON object with something in it."), field="embeds")
    check_embed_count(len(data))
    return tuple(data)


def _section(embed: Embed, key: str) -> Embed:
    return embed[key] if isinstance(embed.get(key), dict) else {}
