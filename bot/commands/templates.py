"""/template: saved texts that schedules follow."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from bot.chat import Argument, FormField, Response
from bot.commands.posting import drafts
from bot.content.pasted_json import with_text
from bot.conversation import excerpts, questions
from bot.conversation.arguments import first_word, nearest, page_in
from bot.conversation.command import FILE, MESSAGE, WHEN, Call, command, source_of
from bot.conversation.hints import suggesting, with_example
from bot.conversation.questions import Question, one_field
from bot.conversation.refusals import require_no_more
from bot.conversation.replies import PAGE, in_rows, pages, say
from scheduler.codec import from_data, to_data
from scheduler.content import Button
from scheduler.errors import Conflict, Invalid, NotFound, Refusal
from scheduler.i18n import Hint, _, bold, formats, joined, ngettext, pgettext, quoted, shortened
from scheduler.roles import Role
from scheduler.schedule import Template
from scheduler.service import Change
from scheduler.service.validation import losses_in_template
from scheduler.text import Text

_SAMPLE = _("Stand-up in 5 minutes")
_SAVE = Hint("template", "save", "standup", _SAMPLE)
_TEMPLATE = Argument("name", _("The template's name"), required=True, completes="template")


@command(
    "template",
    pgettext("usage", "save|list|show|use|delete NAME"),
    _("Keep texts to reuse"),
    Role.AUTHOR,
    has_post=True,
    subcommands={
        "list": (_("List the saved texts"), ()),
        "save": (_("Save a text that schedules can follow"), (_TEMPLATE, MESSAGE, FILE)),
        "use": (_("Schedule a saved text"), (_TEMPLATE, replace(WHEN, required=True))),
        "show": (_("Show a saved text"), (_TEMPLATE,)),
        "delete": (_("Delete a saved text"), (_TEMPLATE,)),
    },
    examples=(
        _SAVE,
        Hint("template", "use", "standup", pgettext("time phrase", "weekdays 9:25")),
        Hint("template", "list"),
    ),
    details=_("Saving one again changes the coming posts of every schedule that uses it."),
)
async def _template(call: Call) -> Response:
    refusal = _("Only moderators, and authors they name with /roles, can use templates.")
    call.place.require(Role.AUTHOR, refusal=refusal)
    action, rest = first_word(call.args)
    actions = {"save": _save, "show": _show, "delete": _delete, "use": _use}
    if action in ("", "list"):
        require_no_more(call, Text(page_in(rest.plain)[0]))
        return await _list(call, page_in(rest.plain)[1])
    if action not in actions:
        raise Invalid(
            _("I can save, list, show, use or delete a template, not {word}.", word=quoted(action)),
            example=_SAVE if nearest(action, actions) == "save" else Hint("template", "list"),
        )
    name, rest = first_word(rest)
    if not name:
        example = _SAVE if action == "save" else Hint("template", "list")
        raise Invalid(_("Which template? Give its name."), example=example)
    if action in ("show", "delete") and rest.plain.casefold() != "yes":
        require_no_more(call, rest)
    with with_example(Hint("template", "list"), NotFound):
        if action == "show" and call.state:
            return await _undo(call, name)
        return await actions[action](call, name, rest)


async def _list(call: Call, page: int) -> Response:
    saved = await call.service.templates.all(call.caller, call.place.room.id)
    if not saved:
        return say(_("There are no templates here. Try: {command}", command=_SAVE))
    shown = saved[(page - 1) * PAGE : page * PAGE] or saved[:PAGE]
    buttons = [Button(shortened(each.name, 20), f"/template show {each.name}") for each in shown]
    return say(
        bold(ngettext("{count} template", "{count} templates", len(saved))),
        *(joined(" · ", [each.name, excerpts.gist(each.content, 60)]) for each in shown),
        _("To use one: {command}", command=_hint_to_use(shown[0].name)),
        buttons=[
            *(in_rows(buttons, 2) if call.request.abilities.buttons else []),
            pages("/template list", page, page * PAGE < len(saved)),
        ],
        replaces=call.pressed and "page" in call.args.plain,
    )


async def _save(call: Call, name: str, text: Text) -> Response:
    content = drafts.start_draft(call).content
    if text or call.answering:
        content = with_text(content, text)
    if content.blank and not call.answering:
        text_field = replace(one_field(_("Text"), long=True), required=False)
        fields = (text_field, FormField("files", _("Files"), kind="files"))
        prompt = _("What should the template {name} say?", name=quoted(name))
        question = Question(prompt, f"/template save {name}", "prose", fields=fields, title=name)
        return await questions.ask(call, question)
    old = await _state(call, name)
    with suggesting("template", "save", after=[_SAMPLE]):
        changed = await call.service.templates.save(call.caller, call.place.room.id, name, content)
    return say(
        bold(_("Saved the template {name}", name=name)),
        excerpts.quote(content.text),
        *excerpts.extras(content),
        *losses_in_template(content.extras),
        _("The coming posts of {ids} changed with it.", ids=formats.ids(changed))
        if changed
        else _("To use it: {command}", command=_hint_to_use(name)),
        buttons=[[_button_to_use(name), await _undo_button(call, name, old)]],
    )


def _hint_to_use(name: str) -> Hint:
    return Hint("schedule", pgettext("time phrase", "tomorrow 9am"), f"template:{name}")


def _button_to_use(name: str) -> Button:
    return Button(_("Schedule it"), f"/template use {name}", style="primary")


async def _show(call: Call, name: str, rest: Text) -> Response:
    template, users = await call.service.templates.get(call.caller, call.place.room.id, name)
    change = Button(pgettext("a button", "Change"), f"/template save {name}")
    delete = Button(_("Delete"), f"/template delete {name}", style="danger")
    return say(
        bold(_("Template {name}", name=template.name)),
        excerpts.quote(template.content.text),
        *excerpts.extras(template.content),
        _("Used by {ids}.", ids=formats.ids(users)) if users else _("No schedule uses it."),
        buttons=[[_button_to_use(name), change, delete]],
    )


async def _use(call: Call, name: str, when: Text) -> Response:
    await call.service.templates.get(call.caller, call.place.room.id, name)
    pending = drafts.Pending(source=source_of(call.request), template=name)
    with suggesting("template", "use", name):
        return await drafts.with_time(call, drafts.POST, pending, when.plain)


async def _delete(call: Call, name: str, rest: Text) -> Response:
    room, is_sure = call.place.room.id, rest.plain.casefold() == "yes"
    old = await _state(call, name)
    try:
        users = await call.service.templates.delete(call.caller, room, name, in_use=is_sure)
    except Conflict as error:
        warning = _("Coming posts keep its present text. Delete it anyway?")
        prompt = joined(" ", [error.message, warning])
        return await questions.confirm(
            call, prompt, _("Yes, delete it"), f"/template delete {name}"
        )
    return say(
        _("Deleted the template {name}.", name=name),
        _("Its text is kept in {ids}.", ids=formats.ids(users)) if users else None,
        buttons=[[await _undo_button(call, name, old, users)]],
        replaces=call.pressed,
    )


async def _state(call: Call, name: str) -> Any:
    with suppress(NotFound):
        return to_data((await call.service.templates.get(call.caller, call.place.room.id, name))[0])
    return None


async def _undo_button(call: Call, name: str, old: Any, released: Sequence[int] = ()) -> Button:
    command, new = f"/template show {name}", await _state(call, name)
    return await questions.offer_undo(call, command, [old, *released], new)


async def _undo(call: Call, name: str) -> Response:
    """Schedules that it let go follow it again, unless they have been given another text."""
    service, caller, room = call.service, call.caller, call.place.room.id
    stored, *released = questions.state_before(call, await _state(call, name))
    if stored is None:
        return await _delete(call, name, Text())
    old = from_data(Template, stored)
    await service.templates.save(caller, room, name, old.content, old.author)
    for number in released:
        with suppress(Refusal):
            schedule, _place = await service.access.to_manage(caller, number)
            if (schedule.room, schedule.message.content) == (room, old.content):
                await service.schedules.edit(caller, number, Change(template=name))
    return await _show(call, name, Text())
