"""JSON that is pasted as a post's text: a message that it describes is posted, and never the JSON.

The JSON may come from anyone, so no value is trusted to have the right type.

JSON that describes no message in any known format is ordinary text.
"""

import json
import re
from dataclasses import replace
from datetime import timedelta
from typing import Any

from bot.content import layouts
from bot.content.layouts import Component
from bot.content.markup import EMBED_DIALECT
from scheduler.content import Button, Content, Extras, Poll
from scheduler.errors import Invalid
from scheduler.i18n import _, formats, ngettext, shortened
from scheduler.service.validation import describe_lost_button
from scheduler.text import Text

Json = dict[str, Any]

MOST_EMBEDS = 10
_MOST_ITEMS = 40  # in any one list
_DEEPEST = 3  # a button, in a row, in a container
_SUPPRESS_EMBEDS, _SILENT, IS_LAYOUT = 1 << 2, 1 << 12, 1 << 15
_MENUS = (3, 5, 6, 7, 8)
_LOST_MENU = _("I left out menus and disabled buttons.")
_LOST_EMOJI = _("I left out the custom emoji on buttons and poll answers.")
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


def read_message(data: Json) -> Content:
    """Its text, embeds, components, poll and flags. Files are the caller's concern."""
    losses: list[str] = []
    flags = _typed(data, "flags", int) or 0
    embeds, buttons = _read_embed_list(data.get("embeds") or []), []
    components = _objects(data, "components")
    is_layout = flags & IS_LAYOUT or any(each.get("type") != layouts.ROW for each in components)
    components = _without_controls(components, losses)
    if is_layout and components:
        embeds += ({"components": components},)
    else:
        buttons = [button for row in components for button in _link_buttons(row, losses)]
    poll = _typed(data, "poll", dict)
    return Content(
        Text.written_in(EMBED_DIALECT, _typed(data, "content", str) or ""),
        embeds=embeds,
        poll=_read_poll(poll, losses) if poll else None,
        extras=Extras(
            tuple(buttons),
            link_preview=not flags & _SUPPRESS_EMBEDS,
            silent=bool(flags & _SILENT),
            losses=tuple(dict.fromkeys(losses)),
        ),
    )


def _read_embed_list(data: Any) -> tuple[Json, ...]:
    if not isinstance(data, list) or not all(each and isinstance(each, dict) for each in data):
        raise Invalid(_("Each embed must be a JSON object with something in it."), field="embeds")
    check_embed_count(len(data))
    return tuple(data)


def check_embed_count(count: int) -> None:
    if count > MOST_EMBEDS:
        cause = ngettext(
            "The limit is {count} embed a post.", "The limit is {count} embeds a post.", MOST_EMBEDS
        )
        raise Invalid(cause, field="embeds")


def _without_controls(components: list[Json], losses: list[str], depth: int = 1) -> list[Component]:
    """Only the bot that made a button or a menu could answer it. Links need no answer."""
    kept: list[Component] = []
    for each in components:
        if depth > _DEEPEST:
            raise _unreadable("components")
        if each.get("type") in _MENUS:
            losses.append(_LOST_MENU)
        elif each.get("type") == layouts.BUTTON and not each.get("url"):
            losses.append(describe_lost_button(_label(each, "label", [])))
        elif "components" not in each:
            kept.append(each)
        elif inner := _without_controls(_objects(each, "components"), losses, depth + 1):
            accessory = _typed(each, "accessory", dict)
            if accessory and not _without_controls([accessory], losses, depth + 1):
                kept += inner  # A section cannot be without its accessory, but its texts can.
            else:
                kept.append({**each, "components": inner})
    return kept


def _link_buttons(row: Component, losses: list[str]) -> list[Button]:
    found: list[Button] = []
    for each in _objects(row, "components"):
        if each.get("disabled"):
            losses.append(_LOST_MENU)
        else:
            label, url = _label(each, "label", losses), _typed(each, "url", str) or ""
            found.append(Button(label, url=url, beside=bool(found)))
    return found


def _read_poll(poll: Json, losses: list[str]) -> Poll:
    answers = (_typed(each, "poll_media", dict) or {} for each in _objects(poll, "answers"))
    hours = _typed(poll, "duration", int)
    if hours is not None and not 0 < hours < 100_000:
        raise _unreadable("duration")
    return Poll(
        _label(_typed(poll, "question", dict) or {}, "text", losses),
        tuple(_label(each, "text", losses) for each in answers),
        multiple=bool(poll.get("allow_multiselect")),
        anonymous=False,
        open_for=timedelta(hours=hours) if hours else None,
    )


def _label(holder: Json, key: str, losses: list[str]) -> str:
    """A standard emoji becomes the label's first character. A custom one cannot."""
    words, emoji = _typed(holder, key, str) or "", _typed(holder, "emoji", dict) or {}
    name = _typed(emoji, "name", str) or ""
    if emoji.get("id"):
        losses.append(_LOST_EMOJI)
        return words or name
    return f"{name} {words}".strip()


def _objects(holder: Json, key: str) -> list[Json]:
    found: list[Json] = _typed(holder, key, list) or []
    if len(found) > _MOST_ITEMS or not all(isinstance(each, dict) for each in found):
        raise _unreadable(key)
    return found


def _typed(holder: Json, key: str, kind: type) -> Any:
    value = holder.get(key)
    if value is not None and not isinstance(value, kind):
        raise _unreadable(key)
    return value


def _unreadable(key: str) -> Invalid:
    cause = _('In that JSON, "{key}" does not hold what a message has there.', key=key)
    return Invalid(cause, field="embeds")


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
        return _read_embed_list(None)
    return _read_embed_list([data] if isinstance(data, dict) else data)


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
        extras = replace(content.extras, losses=(*content.extras.losses, note))
        return replace(content, extras=extras)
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
