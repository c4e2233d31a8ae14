"""Editing what a schedule posts, where, and whose it is."""

from dataclasses import replace

from bot.chat import FormField, Response
from bot.conversation import (
    pasted_json,
)
from bot.conversation.arguments import (
    can_pick_room,
    find_person,
    find_room,
    first_word,
    is_nothing,
    managed_rooms,
)
from bot.conversation.edit_flow import Edit
from bot.conversation.questions import one_field
from bot.presentation.labels import file_name
from bot.presentation.responses import in_rows, say
from scheduler.codec import from_data
from scheduler.content import Button
from scheduler.errors import Invalid, ThreadNeeded
from scheduler.i18n import _, joined, ngettext, pgettext, shortened
from scheduler.roles import Role
from scheduler.rooms import Address
from scheduler.service import Change
from scheduler.text import Text

_OFFERED = 6  # rooms or people


def with_text(change: Change, text: Text) -> Change:
    if pasted := pasted_json.read_pasted(text.plain):
        return replace(
            change, text=pasted.text, embeds=pasted.embeds, poll=pasted.poll, extras=pasted.extras
        )
    return replace(change, text=text)


async def edit_text(edit: Edit, value: Text) -> Response:
    call, content = edit.call, edit.schedule.message.content
    if call.state:  # A button has brought the text with its formatting.
        value = from_data(Text, call.state)
    elif not value and call.request.quoted:
        value = call.request.quoted.text
    files = call.request.content.attachments
    if not value and not files:
        field = one_field(_("Text"), edit.editable(content.text) or "", long=True)
        prompt = _("What should #{id} say instead?", id=edit.schedule.id)
        return await edit.ask("text", prompt, field, takes="prose")
    change = Change(add_attachments=files)
    if value.plain == "-":
        return await edit.apply(replace(change, text=Text()))
    return await edit.apply(with_text(change, value) if value else change)


async def edit_title(edit: Edit, value: Text) -> Response:
    title = edit.schedule.message.title
    if not value:
        prompt = _("What should #{id} be called in lists?", id=edit.schedule.id)
        picks = [(_("No title"), "none")] if title else []
        return await edit.ask("title", prompt, one_field(_("Title"), title), picks, takes="prose")
    return await edit.apply(Change(title="" if is_nothing(value) else value.plain))


async def edit_attachments(edit: Edit, value: Text) -> Response:
    call, number = edit.call, edit.schedule.id
    word, rest = first_word(value)
    attached = edit.schedule.message.content.attachments
    if word in ("remove", "none", "clear"):
        stored, _place = await call.service.access.to_manage(call.caller, number)
        everything = range(1, len(stored.message.content.attachments) + 1)
        which = rest.plain.replace(",", " ").split()
        if word != "remove" or which == ["all"]:
            which = list(map(str, everything))
        if not which or not all(each.isdecimal() and len(each) < 4 for each in which):
            example = "remove 1" if everything else None
            raise Invalid(_("Give the attachment's number."), example=example)
        return await edit.apply(Change(remove_attachments=tuple(int(n) - 1 for n in which)))
    quoted = call.request.quoted
    if files := (*call.request.content.attachments, *(quoted.attachments if quoted else ())):
        return await edit.apply(Change(add_attachments=files))
    if call.answering:
        raise Invalid(_("That holds no file. Send a picture, a video or a document."))
    if word or not attached:
        field = FormField("files", _("Files"), kind="files", required=True)
        return await edit.ask(
            "attachments add", _("Send the files to add to #{id}.", id=number), field
        )
    numbers = range(1, len(attached) + 1)
    removals = [
        Button(_("Remove {number}", number=n), edit.guarded(f"attachments remove {n}"))
        for n in numbers
    ]
    return say(
        ngettext(
            "#{id} has {count} attachment.",
            "#{id} has {count} attachments.",
            len(attached),
            id=number,
        ),
        *(joined(". ", [str(n), shortened(file_name(attached[n - 1]), 60)]) for n in numbers),
        buttons=[
            [
                edit.button(pgettext("a button that adds files", "Add"), "attachments add"),
                edit.button(_("‹ Back"), "menu"),
            ],
            *in_rows(removals, 4),
        ],
        replaces=call.pressed,
    )


async def edit_room(edit: Edit, value: Text) -> Response:
    call = edit.call
    if words := value.plain or call.request.fields.get("room"):
        return await _move(edit, words)
    # A room's members are not told which other rooms the caller runs.
    rooms = [] if call.caller.audience else [room for room, _count in await managed_rooms(call)]
    others = [room for room in rooms if room.id != edit.schedule.room and room.kind != "server"]
    picks = [(shortened(room.name, 20), room.id) for room in others[:_OFFERED]]
    prompt = _(
        "Where should #{id} post? Give a room's name, or its number in /rooms.", id=edit.schedule.id
    )
    field = one_field(_("Room"), hint=_("Its name or id"))
    if can_pick_room(call):
        field = FormField("room", _("Channel"), kind="room", required=True)
    return await edit.ask("room", prompt, field, picks)


async def _move(edit: Edit, room: str) -> Response:
    try:
        return await edit.apply(Change(address=(await find_room(edit.call, room))[1]))
    except ThreadNeeded as error:
        buttons = [
            Button(shortened(name, 40), edit.guarded(f"room {Address(error.room, thread)}"))
            for thread, name in error.threads.items()
        ]
        return say(error.message, buttons=in_rows(buttons, 4), refused=True)


async def edit_author(edit: Edit, value: Text) -> Response:
    call, schedule = edit.call, edit.schedule
    place = await call.service.access.enter(call.caller, schedule.room)
    place.require(Role.MODERATOR, refusal=_("Only moderators can change the author."))
    if value or call.request.people:
        return await edit.apply(Change(author=await find_person(call, schedule.room, value.plain)))
    seen = await call.service.people.seen_in(call.caller, schedule.room)
    others = [each for each in seen if each.id != schedule.author][:_OFFERED]
    picks = [(shortened(each.name or each.id, 20), each.id) for each in others]
    prompt = _(
        "#{id} is by {author}. Who takes it over?",
        id=schedule.id,
        author=schedule.author_name or schedule.author,
    )
    return await edit.ask("author", prompt, one_field(_("Author"), hint=_("A name or id")), picks)


async def edit_template(edit: Edit, value: Text) -> Response:
    call, schedule = edit.call, edit.schedule
    if value:
        return await edit.apply(Change(template=value.plain))
    saved = await call.service.templates.all(call.caller, schedule.room)
    picks = [(shortened(each.name, 20), each.name) for each in saved[:_OFFERED]]
    prompt = _("Which template should #{id} follow?", id=schedule.id)
    return await edit.ask("template", prompt, one_field(_("Template")), picks)
