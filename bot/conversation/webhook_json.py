"""One message in the usual webhook JSON, as content. Whatever cannot be kept is named.

The JSON may come from anyone, so no value is trusted to have the right type.
"""

from datetime import timedelta
from typing import Any

from bot.presentation import layouts
from bot.presentation.layouts import Component
from bot.presentation.markup import EMBED_DIALECT
from scheduler.content import Button, Content, Extras, Poll
from scheduler.errors import Invalid
from scheduler.i18n import _, ngettext
from scheduler.service.extras import describe_lost_button
from scheduler.text import Text

Json = dict[str, Any]

MOST_EMBEDS = 10
_MOST_ITEMS = 40  # in any one list
_DEEPEST = 3  # a button, in a row, in a container
_SUPPRESS_EMBEDS, _SILENT, IS_LAYOUT = 1 << 2, 1 << 12, 1 << 15
_MENUS = (3, 5, 6, 7, 8)
_LOST_MENU = _("I left out menus and disabled buttons.")
_LOST_EMOJI = _("I left out the custom emoji on buttons and poll answers.")


def read_message(data: Json) -> Content:
    """Its text, embeds, components, poll and flags. Files are the caller's concern."""
    losses: list[str] = []
    flags = _typed(data, "flags", int) or 0
    embeds, buttons = read_embed_list(data.get("embeds") or []), []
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


def read_embed_list(data: Any) -> tuple[Json, ...]:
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
