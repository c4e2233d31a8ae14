"""Editing how a schedule is posted: silent, pinned, deleted later, with buttons and so on."""

import re
from collections.abc import Awaitable, Callable
from dataclasses import replace
from typing import Any

from bot.chat import Response
from bot.conversation.arguments import BAR, BAR_OR_LINE, is_nothing, split, switch
from bot.conversation.edit_flow import Edit, Field
from bot.conversation.questions import one_field
from bot.presentation import cards, wording
from bot.presentation.responses import in_rows, say
from bot.presentation.wording import on_off
from scheduler.content import ApprovedTemplate, Button
from scheduler.errors import Invalid
from scheduler.rooms import platform_of
from scheduler.service import Change
from scheduler.text import Text
from scheduler.when import read_duration

# By the field of `Options`.
_SWITCHES = {
    "silent": "Silent",
    "pin": "Pin",
    "publish": "Publish",
    "link_preview": "Link preview",
    "private": "Private",
}
# What a platform must be able to do for the menu to offer a field.
_CHORES = {"pin": "pin", "publish": "publish", "delete-after": "delete"}
_LINK_EXAMPLE = "Sign up https://example.org"
_APPROVED_EXAMPLE = "reminder_due en_US | {name} | {date}"
_PARAMETER = re.compile(r"(?:(header|body|button)s?\s*:\s*)?(.*)", re.IGNORECASE | re.DOTALL)


async def _set(edit: Edit, **options: Any) -> Response:
    reply = await edit.apply(Change(options=options))
    if not edit.call.request.abilities.buttons:
        return reply
    return replace(reply, buttons=(*reply.buttons, (edit.button("Options", "options"),)))


async def _menu(edit: Edit, value: Text) -> Response:
    if value:
        raise Invalid("Name the option itself.", example=edit.command("silent on"))
    options, buttons = edit.schedule.message.options, []
    for key, label in _SWITCHES.items():
        wanted = on_off(not getattr(options, key))
        buttons.append(edit.button(f"{label} {wanted}", f"{key.replace('_', '-')} {wanted}"))
    buttons += [
        edit.button("Delete later", "delete-after"),
        edit.button("Link buttons", "buttons"),
        edit.button("Late limit", "late-limit"),
        edit.button("‹ Back", "menu"),
    ]
    platform = edit.call.service.platforms.get(platform_of(edit.schedule.room))
    lacking = {name for name, chore in _CHORES.items() if platform and chore not in platform.chores}
    buttons = [each for each in buttons if each.command.split()[2] not in lacking]
    return say(
        f"Options of #{edit.schedule.id}: {cards.options(options) or 'none'}.",
        buttons=in_rows(buttons, 3),
        replaces=edit.call.pressed,
    )


def _switch(key: str) -> Callable[[Edit, Text], Awaitable[Response]]:
    async def turn(edit: Edit, value: Text) -> Response:
        return await _set(edit, **{key: switch(value.plain or "on")})

    return turn


async def _delete_after(edit: Edit, value: Text) -> Response:
    if not value:
        picks = [("After 1 hour", "1h"), ("After 1 day", "1d"), ("At the next post", "next")]
        hint = "2h, 3 days, next, off"
        prompt = f"When should a post of #{edit.schedule.id} be deleted? For example: {hint}."
        field = one_field("Delete after", hint=hint)
        return await edit.ask("delete-after", prompt, field, [*picks, ("Never", "off")])
    words = value.plain.casefold()
    if is_nothing(value) or words == "never":
        return await _set(edit, delete_after=None, delete_previous=False)
    if words in ("next", "next post"):
        return await _set(edit, delete_after=None, delete_previous=True)
    span = read_duration(words.removeprefix("after "))
    return await _set(edit, delete_after=span, delete_previous=False)


async def _late_limit(edit: Edit, value: Text) -> Response:
    if not value:
        picks = [("10 minutes", "10m"), ("1 day", "1d"), ("Always", "always")]
        hint = "30m, 2h, always, default"
        prompt = f"After an outage, how late may #{edit.schedule.id} be? For example: {hint}."
        field = one_field("Late limit", hint=hint)
        return await edit.ask("late-limit", prompt, field, [*picks, ("Default", "default")])
    words = value.plain.casefold()
    if words in ("default", "always"):
        return await _set(edit, late_limit=None if words == "default" else words)
    return await _set(edit, late_limit=read_duration(words))


async def _buttons(edit: Edit, value: Text) -> Response:
    if not value:
        old = edit.schedule.message.options.buttons
        typed = "\n".join(f"{each.label} {each.url}" for each in old)
        prompt = f"Send a label and an address on each line, such as: {_LINK_EXAMPLE}"
        field = one_field("A label and an address on each line", typed, _LINK_EXAMPLE, long=True)
        return await edit.ask("buttons", prompt, field, [("No buttons", "none")] * bool(old))
    buttons = []
    for line in [] if is_nothing(value) else filter(None, split(value, BAR_OR_LINE)):
        *label, url = line.plain.split()
        buttons.append(Button(" ".join(label), url=url))
    return await _set(edit, buttons=tuple(buttons))


async def _approved_template(edit: Edit, value: Text) -> Response:
    if not value:
        prompt = f"Send the template's name, language and values, such as: {_APPROVED_EXAMPLE}"
        field = one_field("Name, language and values", hint=_APPROVED_EXAMPLE)
        return await edit.ask("approved-template", prompt, field)
    if is_nothing(value):
        return await _set(edit, approved_template=None)
    heading, *parameters = (part.plain for part in split(value, BAR))
    found = re.fullmatch(r"([a-z0-9_]{1,512})(?:\s+([a-z]{2,3}(?:_[A-Za-z]{2,4})?))?", heading)
    if found is None:
        raise Invalid(
            f"{wording.named(heading)} is not an approved template's name and language. "
            "A name has small letters, digits and underscores."
        )
    values: dict[str, tuple[str, ...]] = {"header": (), "body": (), "button": ()}
    for parameter in filter(None, map(_PARAMETER.fullmatch, parameters)):
        if not parameter[2]:
            raise Invalid("One of the template's values is empty.")
        values[(parameter[1] or "body").casefold()] += (parameter[2],)
    approved = ApprovedTemplate(found[1], found[2] or "", *values.values())
    return await _set(edit, approved_template=approved)


FIELDS = [
    Field("options", _menu, "", ("option",)),
    *(Field(key.replace("_", "-"), _switch(key), "on") for key in _SWITCHES),
    Field("delete-after", _delete_after, "2h", ("delete",)),
    Field("late-limit", _late_limit, "2h", ("late",)),
    Field("buttons", _buttons, _LINK_EXAMPLE, ("button",)),
    Field("approved-template", _approved_template, _APPROVED_EXAMPLE),
]
