"""/template: saved texts that schedules follow."""

from dataclasses import replace

from bot.chat import CommandInfo, FormField, Response
from bot.commands import embeds
from bot.commands.listing import PAGE, pages
from bot.conversation import drafting, questions
from bot.conversation.arguments import first_word, nearest, page_in
from bot.conversation.command import Call, Command
from bot.conversation.questions import Question, one_field
from bot.presentation import excerpts, wording
from bot.presentation.responses import in_rows, say
from bot.presentation.wording import ids, trying
from scheduler.content import Button
from scheduler.errors import Conflict, Invalid, NotFound
from scheduler.roles import Role
from scheduler.text import Text

_SAVE = "/template save standup Stand-up in 5 minutes"


async def _template(call: Call) -> Response:
    call.place.require(Role.AUTHOR, "use templates")
    action, rest = first_word(call.args)
    actions = {"save": _save, "show": _show, "delete": _delete, "use": _use}
    if action in ("", "list"):
        return await _list(call, page_in(rest.plain)[1])
    if action not in actions:
        raise Invalid(
            f"I can save, list, show, use or delete a template, not {wording.named(action)}.",
            example=f"/template {nearest(action, ['list', *actions]) or 'list'}",
        )
    name, rest = first_word(rest)
    if not name:
        example = _SAVE if action == "save" else f"/template {action} standup"
        raise Invalid("Which template? Give its name.", example=example)
    try:
        return await actions[action](call, name, rest)
    except NotFound as error:
        error.example = "/template list"
        raise


async def _list(call: Call, page: int) -> Response:
    saved = await call.service.templates.all(call.caller, call.place.room.id)
    if not saved:
        return say(f"There are no templates here. Try: {_SAVE}")
    shown = saved[(page - 1) * PAGE : page * PAGE] or saved[:PAGE]
    buttons = [Button(wording.shortened(t.name, 20), f"/template show {t.name}") for t in shown]
    return say(
        wording.bold(wording.quantity(len(saved), "template")),
        *(f"{each.name} · {excerpts.gist(each.content, 60)}" for each in shown),
        f"To use one: /schedule tomorrow 9am template:{shown[0].name}",
        buttons=[
            *(in_rows(buttons, 2) if call.request.abilities.buttons else []),
            pages("/template list", page, page * PAGE < len(saved)),
        ],
        replaces=call.pressed and "page" in call.args.plain,
    )


async def _save(call: Call, name: str, text: Text) -> Response:
    content = drafting.given(call).content
    if text or call.answering:
        content = replace(content, text=text)
    if pasted := embeds.pasted(text.plain, call.request.room.platform):
        content = replace(pasted, attachments=content.attachments)
    if content.blank and not call.answering:
        text_field = replace(one_field("Text", long=True), required=False)
        fields = (text_field, FormField("files", "Files", kind="files"))
        prompt = f"What should the template {wording.named(name)} say?"
        question = Question(prompt, f"/template save {name}", "prose", fields=fields, title=name)
        return await questions.ask(call, question)
    with trying("/template save", "Stand-up in 5 minutes"):
        changed = await call.service.templates.save(call.caller, call.place.room.id, name, content)
    return say(
        wording.bold(f"Saved the template {name}"),
        excerpts.quote(content.text),
        *excerpts.extras(content),
        f"The coming posts of {ids(changed)} changed with it."
        if changed
        else f"To use it: /schedule tomorrow 9am template:{name}",
        buttons=[[_use_button(name)]],
    )


def _use_button(name: str) -> Button:
    return Button("Schedule it", f"/template use {name}", style="primary")


async def _show(call: Call, name: str, rest: Text) -> Response:
    template, users = await call.service.templates.get(call.caller, call.place.room.id, name)
    change = Button("Change", f"/template save {name}")
    return say(
        wording.bold(f"Template {template.name}"),
        excerpts.quote(template.content.text),
        *excerpts.extras(template.content),
        f"Used by {ids(users)}." if users else "No schedule uses it.",
        buttons=[
            [
                _use_button(name),
                change,
                Button("Delete", f"/template delete {name}", style="danger"),
            ]
        ],
    )


async def _use(call: Call, name: str, when: Text) -> Response:
    await call.service.templates.get(call.caller, call.place.room.id, name)
    pending = drafting.Pending(drafting.source_of(call.request), template=name)
    with trying(f"/template use {name}"):
        return await drafting.timed(call, pending, when.plain)


async def _delete(call: Call, name: str, rest: Text) -> Response:
    room, is_sure = call.place.room.id, rest.plain.casefold() == "yes"
    try:
        users = await call.service.templates.delete(call.caller, room, name, in_use=is_sure)
    except Conflict as error:
        prompt = f"{error.message} Coming posts keep its present text. Delete it anyway?"
        return await questions.confirm(call, prompt, "Yes, delete it", f"/template delete {name}")
    kept = f"Its text lives on in {ids(users)}." if users else None
    return say(f"Deleted the template {name}.", kept, replaces=call.pressed)


COMMANDS = [
    Command(
        CommandInfo(
            "template", "save|list|show|use|delete NAME", "Keep texts to reuse", Role.AUTHOR
        ),
        _template,
        examples=(_SAVE, "/template use standup weekdays 9:25", "/template list"),
        details="Saving one again changes the coming posts of every schedule that uses it.",
    )
]
