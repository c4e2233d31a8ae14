"""JSON that is pasted as a post's text: a message that it describes is posted, and never the JSON.

JSON that describes no message in any known format is ordinary text.
"""

import json
import re
from dataclasses import replace
from typing import Any

from bot.conversation.webhook_json import IS_LAYOUT, Json, read_embed_list, read_message
from bot.presentation import layouts
from scheduler.content import Content
from scheduler.errors import Invalid
from scheduler.i18n import _, formats, ngettext, shortened
from scheduler.text import Text

_FENCE = re.compile(r"```\w*+(.*?)(?:```)?|`(.*)`", re.DOTALL)
_QUOTE = "[\"'“”„‘’«»]"  # Phones replace straight quotation marks, which breaks the JSON.
# It may follow comments, and have keys without quotation marks, as in JavaScript.
_OPENING = re.compile(
    rf"(?://.*+\s++)*+(?:\[\s*+)?\{{\s*+(?:{_QUOTE}|\w++:\s*+(?:{_QUOTE}|[\[{{]))"
)
_WEBHOOK = r"https?:[\w./\\-]{1,60}?/api[\w/\\]{0,8}/webhooks\\?/[0-9]{1,20}\\?/"
_ADDRESS = re.compile(rf"({_WEBHOOK})[\w-]+")
_ADDRESS_AS_VALUE = re.compile(rf"(?:{_QUOTE}\s*+[:,]|[{{,]\s*+\w++:|\[)\s*+{_QUOTE}{_WEBHOOK}")

_SHOWN = {"content", "embeds", "embed", "components", "poll"}
# These mark a message, or a backup of messages, that has nothing which can be posted.
_UNSHOWN = {
    *("username", "avatar_url", "attachments", "sticker_ids", "allowed_mentions"),
    *("thread_name", "applied_tags", "flags", "tts"),
}
_BACKUP_KEYS = ({"version", "backups"}, {"messages", "targets"})
_WRAPPERS = ("backups", "backup", "messages", "message", "data")  # of Discohook's exports
_EMBED_KEYS = {
    *("title", "description", "fields", "image", "thumbnail", "author", "footer"),
    *("url", "color", "colour", "timestamp", "type", "id", "video", "provider", "flags"),
}
# These say nothing about how the message looks or whom it reaches.
_BOOKKEEPING = {"id", "_id", "version", "name", "nonce", "enforce_nonce", "type"}
_OTHER_FORMATS = {
    "blocks": "Slack Block Kit",
    "icon_emoji": "Slack",
    "cardsV2": "Google Chat",
    "reply_markup": "Telegram Bot API",
    "parse_mode": "Telegram Bot API",
    "chat_id": "Telegram Bot API",
    "messaging_product": "WhatsApp Cloud API",
    "@type": "Microsoft MessageCard",
    "plainText": "NadekoBot",
}
_SLACK_KEYS = {"attachments", "channel", "username", "icon_url", "mrkdwn"}  # beside "text"
_KEYS = "|".join([*_SHOWN, *_WRAPPERS[:3], *_OTHER_FORMATS, "targets", "title", "description"])
_TELLING_KEY = re.compile(rf"(?:{_QUOTE}(?:{_KEYS}){_QUOTE}|[{{,]\s*+(?:{_KEYS}))\s*+:")

_EMPTY = _("That JSON describes a message with nothing in it.")


def is_message_json(text: str) -> bool:
    """Whether it looks like JSON with a message in it, valid or not."""
    source = _strip_fence(text)
    return bool(_OPENING.match(source) and _TELLING_KEY.search(source))


def read_pasted(text: str) -> Content | None:
    """The message that the JSON describes, or None if the text is not such JSON."""
    data = None
    if _OPENING.match(source := _strip_fence(text)):
        try:
            data = _parse(source)
        except Invalid:
            if is_message_json(text):
                raise
    content = _read(data)
    if _ADDRESS.search(repr(content)) if content else _ADDRESS_AS_VALUE.search(text):
        cause = _("That JSON holds a webhook's secret address, so I will not post it.")
        raise Invalid(cause, field="embeds")
    return content


def with_text(content: Content, text: Text) -> Content:
    """The content with this text, or with the message that the text describes in JSON."""
    if pasted := read_pasted(text.plain):
        return replace(
            pasted, attachments=content.attachments, extras=content.extras + pasted.extras
        )
    return replace(content, text=text)


def read_embeds(text: str) -> tuple[Json, ...]:
    """The JSON may be one embed, a list of them, a layout, or a whole message."""
    data = _parse(_strip_fence(text))
    if content := _read(data):
        return content.embeds
    if _ADDRESS_AS_VALUE.search(text):
        return read_embed_list(None)
    return read_embed_list([data] if isinstance(data, dict) else data)


def refuse_pasted(text: str) -> None:
    """For a text that cannot have embeds or buttons, such as one of a campaign's."""
    if read_pasted(text):
        raise Invalid(_("That is a message's JSON, and only text can go here."), field="embeds")


def hide_secrets(text: str) -> str:
    """For keeping or repeating a refused text, which may hold a webhook's address."""
    return _ADDRESS.sub(r"\1…", text)


def _read(data: Any) -> Content | None:
    if name := _other_format(data):
        cause = _("That is {format} JSON. I read only Discord's.", format=name)
        raise Invalid(cause, field="embeds")
    left_out: dict[str, None] = {}
    messages = _find_messages(data, left_out)
    if not messages:
        if _is_empty_message(data):
            raise Invalid(_EMPTY, field="embeds")
        return None
    if len(messages) > 1:
        cause = ngettext(
            "That JSON holds {count} message, as a Discohook backup does. Paste one at a time.",
            "That JSON holds {count} messages, as a Discohook backup does. Paste one at a time.",
            len(messages),
        )
        raise Invalid(cause, field="embeds")
    content = read_message(messages[0])
    if content.blank and content.extras.buttons:  # Only a layout can hold buttons alone.
        flags = (messages[0].get("flags") or 0) | IS_LAYOUT
        content = read_message({**messages[0], "flags": flags})
    if content.blank:
        raise Invalid(_EMPTY, field="embeds")
    if left_out:
        keys = formats.listed(str(shortened(key, 30)) for key in list(left_out)[:10])
        note = _("I did not use these parts of the JSON: {keys}.", keys=keys)
        return replace(
            content, extras=replace(content.extras, losses=(*content.extras.losses, note))
        )
    return content


def _other_format(data: Any) -> str | None:
    if not isinstance(data, dict) or data.keys() & _SHOWN:
        return None
    if "text" in data and data.keys() & _SLACK_KEYS:
        return "Slack"
    if data.get("type") == "AdaptiveCard" or "vnd.microsoft.card" in str(data.get("attachments")):
        return "Microsoft Adaptive Card"
    return next((name for key, name in _OTHER_FORMATS.items() if key in data), None)


def _is_empty_message(data: Any) -> bool:
    """One that holds a webhook's address is refused for that instead."""
    if not isinstance(data, dict) or _ADDRESS.search(str(data)):
        return False
    return data.keys() <= _UNSHOWN or any(keys <= data.keys() for keys in _BACKUP_KEYS)


def _find_messages(data: Any, left_out: dict[str, None], depth: int = 0) -> list[Json]:
    """The messages in it. The keys whose values go unused are added to `left_out`."""
    items = data if isinstance(data, list) else [data]
    if depth > len(_WRAPPERS) or not items or not all(isinstance(each, dict) for each in items):
        return []
    if all(map(_is_component, items)):
        return [{"components": items}]
    if all(each.get("type") == layouts.BUTTON and "style" in each for each in items):
        return [{"components": [{"type": layouts.ROW, "components": items}]}]
    if all(isinstance(each.get("question"), dict) and "answers" in each for each in items):
        return [{"poll": each} for each in items]
    if all(map(_is_embed, items)):
        return [{"embeds": items}]
    found = []
    for each in items:
        if each.keys() & _SHOWN:
            embeds = each.get("embeds") or ([each["embed"]] if each.get("embed") else None)
            found.append({**each, "embeds": embeds})
            used = {*_SHOWN, "flags"}
        else:
            inner = (_find_messages(each.get(key), left_out, depth + 1) for key in _WRAPPERS)
            found += [message for messages in inner for message in messages]
            used = {*_WRAPPERS}
        unused = (key for key, value in each.items() if value and key not in used | _BOOKKEEPING)
        left_out.update(dict.fromkeys(unused))
    return found


def _is_component(data: Json) -> bool:
    kinds = (layouts.ROW, layouts.SECTION, layouts.TEXT, layouts.GALLERY, layouts.CONTAINER)
    return data.get("type") in (*kinds, layouts.SEPARATOR, layouts.FILE) and bool(
        data.keys() & {"components", "content", "items", "divider", "spacing", "file"}
    )


def _is_embed(data: Json) -> bool:
    has_part = any(isinstance(data.get(key), dict) for key in ("author", "footer", "thumbnail"))
    return data.keys() <= _EMBED_KEYS and bool(
        has_part or data.keys() & {"title", "description", "fields", "image"}
    )


def _strip_fence(text: str) -> str:
    text = text.strip().removeprefix("\N{BYTE ORDER MARK}")
    fenced = _FENCE.fullmatch(text)
    return (fenced[1] or fenced[2] or "" if fenced else text).strip()


def _parse(source: str) -> Any:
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
