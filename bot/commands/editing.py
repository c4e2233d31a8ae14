"""/edit: its menu, its form, and the fields that need no module of their own."""

from dataclasses import replace

from bot.chat import CommandInfo, FormField, Response
from bot.commands import (
    edit_campaigns,
    edit_options,
    edit_posts,
    edit_reach,
    edit_times,
    embeds,
    rescheduling,
)
from bot.conversation import (
    confirmations,
    embed_form,
    pasted_json,
    post_forms,
    questions,
    time_picker,
)
from bot.conversation.arguments import (
    find_person,
    find_room,
    first_word,
    is_nothing,
    managed_rooms,
    nearest,
    version_in,
    with_id,
)
from bot.conversation.command import Call, Command
from bot.conversation.edit_flow import Edit, Field, start_edit
from bot.conversation.hints import hinting
from bot.conversation.questions import one_field
from bot.conversation.retiming import is_about_time
from bot.conversation.several import take_ids
from bot.presentation.examples import SAMPLE_ID, TOMORROW
from bot.presentation.labels import file_name
from bot.presentation.responses import in_rows, say
from scheduler.codec import from_data
from scheduler.content import Button
from scheduler.errors import Invalid, ThreadNeeded
from scheduler.i18n import Hint, _, joined, ngettext, pgettext, quoted, shortened
from scheduler.roles import Role
from scheduler.rooms import Address
from scheduler.service import Change, Ended
from scheduler.text import Text
from scheduler.when import Ambiguous
from scheduler.zones import find_zone

_OFFERED = 6  # rooms or people


async def _edit(call: Call) -> Response:
    numbers, rest = take_ids(call, call.args)
    word, after_all = first_word(call.args)
    name, value = first_word(after_all if word == "all" else rest)
    field = _find_field(name)
    if word != "all" and not (len(numbers) > 1 and field):
        return await with_id("edit", _edit_one)(call)
    named = "all" if word == "all" else " ".join(map(str, numbers))
    if field is None or field.name != "zone" or not value:
        raise Invalid(
            _("Only the zone of several schedules can be changed at once."),
            example=Hint("edit", named, "zone", "Berlin"),
        )
    with hinting("edit", named, "zone", otherwise="Berlin"):
        zone = find_zone(value.plain)
    return await edit_times.move_to_zone(call, numbers, zone)


def _find_field(name: str) -> Field | None:
    name = name.replace("_", "-").partition(":")[0]
    return next((field for field in FIELDS if name in (field.name, *field.aliases)), None)


async def _edit_one(call: Call, number: int, rest: Text) -> Response:
    name, value = first_word(rest)
    field, seen = _find_field(name), version_in(first_word(call.args)[0])
    try:
        edit = await start_edit(call, number, seen, after_end=bool(field and field.after_end))
    except Ended as error:
        return await edit_posts.offer_instead(call, number, error)
    if name == "form" or (not name and call.request.abilities.forms):
        return await (_submit(edit) if call.request.how == "submitted" else _form(edit))
    if name in ("", "menu"):
        return await _menu(edit)
    if field is None and is_about_time(rest.plain, call.context()):
        field, value = _find_field("time"), rest
    if field is None:
        by_name = {each: field for field in FIELDS for each in (field.name, *field.aliases)}
        near = by_name[nearest(name, by_name) or "time"]
        raise Invalid(
            _(
                "I cannot edit {word}. Name what to change, such as time or text.",
                word=quoted(name),
            ),
            example=edit.hint(near.name, near.example),
        )
    if call.answering:
        return await field.edit(edit, value)
    with hinting("edit", number, field.name, otherwise=field.example):
        return await field.edit(edit, value)


async def _menu(edit: Edit) -> Response:
    call, message = edit.call, edit.schedule.message
    offered = {
        "time": _("Time"),
        "repeat": _("Repeat and end"),
        "zone": _("Zone"),
        "text": _("Text"),
        "title": _("Title"),
        "attachments": _("Attachments"),
        "room": _("Room"),
        "options": _("Options"),
        "author": _("Author"),
        "campaign": _("Campaign") if message.campaign else "",
        "embeds": _("Embeds") if message.content.embeds or call.request.abilities.forms else "",
    }
    buttons = [edit.button(label, name) for name, label in offered.items() if label]
    card = await confirmations.card_for(call, edit.schedule)
    if not call.request.abilities.buttons:
        names = ", ".join(name for name, label in offered.items() if label)
        return say(
            card,
            _("You can change its {names}. Try: {example}", names=names, example=edit.hint("time")),
        )
    return say(card, _("What do you want to change?"), buttons=in_rows(buttons, 3))


async def _form(edit: Edit) -> Response:
    """The commonest changes at once. Submitting it unchanged leads to the whole menu."""
    schedule = edit.schedule
    fields = [
        FormField(
            "when",
            shortened(_("When ({zone})", zone=schedule.zone), 45),
            schedule.rule.phrase(schedule.zone),
        ),
        FormField("title", _("Title"), schedule.message.title),
        FormField("files", _("Add files"), kind="files"),
    ]
    text, campaign = edit.editable(schedule.message.content.text), schedule.message.campaign
    if text is not None and not (campaign and campaign.texts):
        fields.insert(1, FormField("message", _("Message"), text, kind="lines"))
    question = edit.question(
        "form", _("What do you want to change in #{id}?", id=schedule.id), *fields
    )
    shown = {field.name: edit.call.reader.plain(field.value) for field in fields}
    question = questions.address(edit.call, replace(question, state=shown))
    return await questions.ask_with_buttons(
        edit.call, question, [[edit.button(_("More…"), "menu")]]
    )


async def _submit(edit: Edit) -> Response:
    request, shown = edit.call.request, edit.call.state or {}
    changed = {
        name: value.strip()
        for name, value in request.fields.items()
        if value.strip() != shown.get(name, "").strip()
    }
    change = Change(title=changed.get("title"), add_attachments=request.content.attachments)
    notes: tuple[str, ...] = ()
    if "message" in changed:
        change = _with_text(change, Text.written_in(request.room.platform, changed["message"]))
    if changed.get("when"):
        try:
            timed, notes = edit_times.retimed(edit, changed["when"])
        except Ambiguous as error:
            if change != Change():  # The other changes would be lost while a question waits.
                raise
            return await time_picker.ask_which(edit.call, error, edit.guarded("time"))
        change = replace(change, rule=timed.rule, zone=timed.zone, options=timed.options)
    if change == Change():
        return await _menu(edit)
    reply = await edit.apply(change, *notes)
    return replace(reply, buttons=(*reply.buttons, (edit.button(_("More…"), "menu"),)))


def _with_text(change: Change, text: Text) -> Change:
    if pasted := pasted_json.read_pasted(text.plain):
        return replace(
            change, text=pasted.text, embeds=pasted.embeds, poll=pasted.poll, extras=pasted.extras
        )
    return replace(change, text=text)


async def _text(edit: Edit, value: Text) -> Response:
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
    return await edit.apply(_with_text(change, value) if value else change)


async def _title(edit: Edit, value: Text) -> Response:
    title = edit.schedule.message.title
    if not value:
        prompt = _("What should #{id} be called in lists?", id=edit.schedule.id)
        picks = [(_("No title"), "none")] if title else []
        return await edit.ask("title", prompt, one_field(_("Title"), title), picks, takes="prose")
    return await edit.apply(Change(title="" if is_nothing(value) else value.plain))


async def _attachments(edit: Edit, value: Text) -> Response:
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
            raise Invalid(_("Give the attachment's number."), example="remove 1")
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
            [edit.button(_("Add"), "attachments add"), edit.button(_("‹ Back"), "menu")],
            *in_rows(removals, 4),
        ],
        replaces=call.pressed,
    )


async def _room(edit: Edit, value: Text) -> Response:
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
    if post_forms.can_pick_room(call):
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


async def _author(edit: Edit, value: Text) -> Response:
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


async def _template(edit: Edit, value: Text) -> Response:
    call, schedule = edit.call, edit.schedule
    if value:
        return await edit.apply(Change(template=value.plain))
    saved = await call.service.templates.all(call.caller, schedule.room)
    picks = [(shortened(each.name, 20), each.name) for each in saved[:_OFFERED]]
    prompt = _("Which template should #{id} follow?", id=schedule.id)
    return await edit.ask("template", prompt, one_field(_("Template")), picks)


FIELDS = [
    Field("time", edit_times.edit_time, TOMORROW, ("when", "date")),
    Field("repeat", edit_times.edit_repeat, pgettext("time phrase", "every week")),
    Field("end", edit_times.edit_end, pgettext("time phrase", "10 times"), ("until",)),
    Field("zone", edit_times.edit_zone, "Berlin", ("timezone",)),
    Field("text", _text, _("Stand-up moved to room 3"), ("message",)),
    Field("title", _title, _("Stand-up")),
    Field("attachments", _attachments, "add", ("attachment", "files", "file")),
    Field("embeds", embeds.edit_embeds, embed_form.EXAMPLE, ("embed",)),
    Field("template", _template, ""),
    Field("room", _room, "", ("channel",)),
    Field("author", _author, "me"),
    *edit_reach.FIELDS,
    *edit_posts.FIELDS,
    *edit_options.FIELDS,
    *edit_campaigns.FIELDS,
]

COMMANDS = [
    Command(
        CommandInfo(
            "edit",
            pgettext("usage", "ID [FIELD VALUE]"),
            _("Change a schedule and keep its id"),
            Role.AUTHOR,
        ),
        _edit,
        examples=(
            Hint("edit", SAMPLE_ID),
            Hint("edit", SAMPLE_ID, "time", pgettext("time phrase", "friday 5pm")),
            Hint("edit", SAMPLE_ID, "text", _("Moved to room 3")),
            Hint("edit", "all", "zone", "Berlin"),
        ),
        details=_(
            "Without a value I ask for it. Fields: {names}.",
            names=", ".join(field.name for field in FIELDS),
        ),
    ),
    *rescheduling.COMMANDS,
]
