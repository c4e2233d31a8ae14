"""/edit: its menu, its form, and the list of its fields."""

from dataclasses import replace

from bot.chat import Argument, FormField, Response
from bot.commands.editing import (
    ahead_and_rooms,
    campaign_texts,
    contents,
    options,
    sent_posts,
    timing,
)
from bot.commands.editing.flow import Edit, Field, start_edit
from bot.commands.editing.timing import is_about_time
from bot.conversation import confirmations, questions, time_picker
from bot.conversation.arguments import first_word, nearest, version_in
from bot.conversation.command import CHANNEL, FILE, ID, TAG, WEBHOOK, Call, command
from bot.conversation.hints import SAMPLE_ID, suggesting, without_hint
from bot.conversation.replies import in_rows, say
from bot.conversation.selection import take_ids, with_id
from scheduler.errors import Invalid
from scheduler.i18n import Hint, _, pgettext, quoted, shortened
from scheduler.recurrence.building import TOMORROW
from scheduler.roles import Role
from scheduler.service import Change, Ended
from scheduler.text import Text
from scheduler.when import Ambiguous
from scheduler.zones import find_zone

_ECHOED = 100  # The most characters of the caller's own words that a hint repeats.
_TEXT_FIELDS = ("text", "message", "post", "texts", "correct")

FIELDS = [
    Field("time", timing.edit_time, TOMORROW, ("when", "date")),
    Field("repeat", timing.edit_repeat, pgettext("time phrase", "every week")),
    Field("end", timing.edit_end, pgettext("time phrase", "10 times"), ("until",)),
    Field("zone", timing.edit_zone, "Berlin", ("timezone",)),
    Field("text", contents.edit_text, _("Stand-up moved to room 3"), ("message",)),
    Field("title", contents.edit_title, pgettext("a sample title: a team's meeting", "Stand-up")),
    Field("attachments", contents.edit_attachments, "add", ("attachment", "files", "file")),
    Field("embeds", contents.edit_embeds, contents.SAMPLE_EMBED, ("embed",)),
    Field("template", contents.edit_template, ""),
    Field("room", contents.edit_room, "", ("channel",)),
    Field("author", contents.edit_author, "me"),
    *ahead_and_rooms.FIELDS,
    *sent_posts.FIELDS,
    *options.FIELDS,
    *campaign_texts.FIELDS,
]
_BY_NAME = {name: field for field in FIELDS for name in (field.name, *field.aliases)}


@command(
    "edit",
    pgettext("usage", "ID [FIELD VALUE]"),
    _("Change a schedule and keep its id"),
    Role.AUTHOR,
    rank=1,
    target="schedule",
    aliases=("change",),
    has_post=True,
    arguments=(
        ID,
        Argument("field", _("Leave it out for a form"), offers=tuple(each.name for each in FIELDS)),
        Argument("value", _("Leave it out to be asked"), prose_after=_TEXT_FIELDS),
        replace(FILE, description=_("A file to add"), implies="attachments"),
        replace(CHANNEL, description=_("Move it to this channel"), implies="room"),
        replace(WEBHOOK, implies="room"),
        replace(TAG, implies="room"),
    ),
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
)
async def _edit(call: Call) -> Response:
    ids, rest = take_ids(call, call.args)
    word, after_all = first_word(call.args)
    name, value = first_word(after_all if word == "all" else rest)
    field = _find_field(name)
    if word != "all" and not (len(ids) > 1 and field):
        return await with_id(_edit_one)(call)
    named = "all" if word == "all" else " ".join(map(str, ids))
    if field is None or field.name != "zone" or not value:
        raise Invalid(
            _("Only the zone of several schedules can be changed at once."),
            example=Hint("edit", named, "zone", "Berlin"),
        )
    with suggesting("edit", named, "zone", otherwise="Berlin"):
        zone = find_zone(value.plain)
    return await timing.move_to_zone(call, ids, zone)


def _find_field(name: str) -> Field | None:
    return _BY_NAME.get(name.replace("_", "-").partition(":")[0])


async def _edit_one(call: Call, schedule_id: int, rest: Text) -> Response:
    name, value = first_word(rest)
    field, seen = _find_field(name), version_in(first_word(call.args)[0])
    try:
        edit = await start_edit(call, schedule_id, seen, after_end=bool(field and field.after_end))
    except Ended as error:
        return await sent_posts.offer_instead(call, schedule_id, error)
    if name == "form" or (not name and call.request.abilities.forms):
        return await (_submit(edit) if call.request.how == "submitted" else _form(edit))
    if name in ("", "menu"):
        return await _menu(edit)
    if field is None and is_about_time(rest.plain, call.context()):
        field, value = _find_field("time"), rest
    if field is None:
        near = _BY_NAME.get(nearest(name, _BY_NAME) or "")
        as_text = edit.hint("text", rest.plain) if len(rest) <= _ECHOED else edit.hint("text")
        raise Invalid(
            _(
                "I cannot edit {word}. Name what to change, such as time or text.",
                word=quoted(name),
            ),
            example=edit.hint(near.name, near.example) if near else as_text,
        )
    if call.answering:
        return await field.edit(edit, value)
    if edit.has_fixed_length and field.name in ("time", "repeat", "end"):
        with without_hint():
            return await field.edit(edit, value)
    sample = "" if field.name == "text" else field.example  # Pasted, it would replace their text.
    with suggesting("edit", schedule_id, field.name, otherwise=sample):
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
            # Translators: {names} are English keywords to type, such as time and text.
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
        change = contents.with_text(
            change, Text.written_in(request.room.platform, changed["message"])
        )
    if changed.get("when"):
        try:
            timed, notes = timing.retimed(edit, changed["when"])
        except Ambiguous as error:
            if change != Change():  # The other changes would be lost while a question waits.
                raise
            return await time_picker.ask_which(edit.call, error, edit.guarded("time"))
        change = replace(change, rule=timed.rule, zone=timed.zone, options=timed.options)
    if change == Change():
        return await _menu(edit)
    reply = await edit.apply(change, *notes)
    return replace(reply, buttons=(*reply.buttons, (edit.button(_("More…"), "menu"),)))
