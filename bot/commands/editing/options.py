"""Editing how a schedule is posted: silent, pinned, deleted later, with buttons and so on."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

from bot.chat import Response
from bot.commands.editing.flow import Edit, Field
from bot.conversation import cards
from bot.conversation.arguments import BAR, BAR_OR_LINE, is_nothing, split, switch
from bot.conversation.questions import one_field
from bot.conversation.refusals import require_no_more
from bot.conversation.replies import in_rows, say
from scheduler.content import ApprovedTemplate, Button
from scheduler.errors import Invalid
from scheduler.i18n import _, joined, pgettext, quoted
from scheduler.rooms import platform_of
from scheduler.service import Change
from scheduler.text import Text
from scheduler.when import read_duration
from scheduler.when.reminders import DEFAULT_PACE

_NAME_AND_LANGUAGE = re.compile(r"([a-z0-9_]{1,512})(?:\s+([a-z]{2,3}(?:_[A-Za-z]{2,4})?))?")
_PARAMETER = re.compile(r"(?:(header|body|button)s?\s*:\s*)?(.*)", re.IGNORECASE | re.DOTALL)
# For each field of `Options` that is a switch, the labels of the buttons that turn it on and off.
_SWITCHES = {
    "silent": (_("Silent on"), _("Silent off")),
    "pin": (_("Pin on"), _("Pin off")),
    "publish": (_("Publish on"), _("Publish off")),
    "link_preview": (_("Link preview on"), _("Link preview off")),
    "private": (_("Private on"), _("Private off")),
}
# What a platform must be able to do for the menu to offer a field.
_CHORES = {"pin": "pin", "publish": "publish", "delete-after": "delete"}
_LINK_EXAMPLE = joined(" ", [pgettext("a sample link button", "Sign up"), "https://example.org"])
_APPROVED_EXAMPLE = "reminder_due en_US | {name} | {date}"


def _read_link_buttons(value: Text) -> tuple[Button, ...]:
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


async def _set_options(edit: Edit, **options: Any) -> Response:
    reply = await edit.apply(Change(options=options))
    if not edit.call.request.abilities.buttons:
        return reply
    return replace(reply, buttons=(*reply.buttons, (edit.button(_("Options"), "options"),)))


async def _show_menu(edit: Edit, value: Text) -> Response:
    schedule, options = edit.schedule, edit.schedule.message.options
    require_no_more(edit.call, value)
    buttons = {}
    for key, labels in _SWITCHES.items():
        name = key.replace("_", "-")
        buttons[name] = edit.toggle(name, getattr(options, key), *labels)
    others = {
        "delete-after": pgettext("a post's setting", "Delete later"),
        "buttons": _("Link buttons"),
        "late-limit": pgettext("a post's setting", "Late limit"),
        "ahead": _("Notices ahead"),
        "rooms": _("Several rooms"),
        "menu": _("‹ Back"),
    }
    buttons |= {name: edit.button(label, name) for name, label in others.items()}
    platform = edit.call.service.platforms.get(platform_of(schedule.room))
    for name, chore in _CHORES.items():
        if platform and chore not in platform.chores:
            del buttons[name]
    chosen = cards.options(options) or pgettext("a value that is not set", "none")
    return say(
        _("Options of #{id}: {options}.", id=schedule.id, options=chosen),
        buttons=in_rows(list(buttons.values()), 3),
        replaces=edit.call.pressed,
    )


async def _edit_switch(key: str, edit: Edit, value: Text) -> Response:
    return await _set_options(edit, **{key: switch(value.plain or "on")})


async def _edit_delete_after(edit: Edit, value: Text) -> Response:
    if not value:
        picks = [
            (_("After 1 hour"), "1h"),
            (_("After 1 day"), "1d"),
            (_("At the next post"), "next"),
            (_("Never"), "off"),
        ]
        # Translators: two lengths of time, which must parse.
        hint = joined(", ", [_("2h, 3 days"), "next", "off"])
        prompt = _(
            "When should a post of #{id} be deleted? For example: {examples}.",
            id=edit.schedule.id,
            examples=hint,
        )
        field = one_field(pgettext("a post's setting", "Delete after"), hint=hint)
        return await edit.ask("delete-after", prompt, field, picks)
    words = value.plain.casefold()
    if is_nothing(value) or words == "never":
        return await _set_options(edit, delete_after=None, delete_previous=False)
    if words in ("next", "next post"):
        return await _set_options(edit, delete_after=None, delete_previous=True)
    span = read_duration(words.removeprefix("after "))
    return await _set_options(edit, delete_after=span, delete_previous=False)


async def _edit_late_limit(edit: Edit, value: Text) -> Response:
    if not value:
        picks = [
            (_("10 minutes"), "10m"),
            (_("1 day"), "1d"),
            (_("Always"), "always"),
            (_("Default"), "default"),
        ]
        hint = "30m, 2h, always, default"
        prompt = _(
            "After an outage, how late may #{id} be? For example: {examples}.",
            id=edit.schedule.id,
            examples=hint,
        )
        field = one_field(pgettext("a post's setting", "Late limit"), hint=hint)
        return await edit.ask("late-limit", prompt, field, picks)
    words = value.plain.casefold()
    if words in ("default", "always"):
        return await _set_options(edit, late_limit=None if words == "default" else words)
    return await _set_options(edit, late_limit=read_duration(words))


async def _edit_buttons(edit: Edit, value: Text) -> Response:
    if value:
        buttons = () if is_nothing(value) else _read_link_buttons(value)
        return await _set_options(edit, buttons=buttons)
    old = edit.schedule.message.options.buttons
    typed = "\n".join(f"{each.label} {each.url}" for each in old)
    prompt = _(
        "Send a label and an address on each line, such as: {example}", example=_LINK_EXAMPLE
    )
    field = one_field(_("A label and an address on each line"), typed, _LINK_EXAMPLE, long=True)
    return await edit.ask("buttons", prompt, field, [(_("No buttons"), "none")] if old else [])


async def _edit_approved_template(edit: Edit, value: Text) -> Response:
    if value:
        approved = None if is_nothing(value) else read_approved_template(value)
        return await _set_options(edit, approved_template=approved)
    prompt = _(
        "Send the template's name, language and values, such as: {example}",
        example=_APPROVED_EXAMPLE,
    )
    field = one_field(_("Name, language and values"), hint=_APPROVED_EXAMPLE)
    return await edit.ask("approved-template", prompt, field)


async def _edit_until_done(edit: Edit, value: Text) -> Response:
    if is_nothing(value):
        return await _set_options(edit, until_done=None)
    pace = DEFAULT_PACE if value.plain.casefold() in ("", "on") else read_duration(value.plain)
    return await _set_options(edit, reminder=True, until_done=pace)


FIELDS = [
    Field("options", _show_menu, "", ("option",)),
    *(Field(key.replace("_", "-"), partial(_edit_switch, key), "on") for key in _SWITCHES),
    Field("delete-after", _edit_delete_after, "2h", ("delete",)),
    Field("late-limit", _edit_late_limit, "2h", ("late",)),
    Field("until-done", _edit_until_done, "10m"),
    Field("buttons", _edit_buttons, _LINK_EXAMPLE, ("button",)),
    Field("approved-template", _edit_approved_template, _APPROVED_EXAMPLE),
]
