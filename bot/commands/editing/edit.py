"""/edit: its menu, its form, and the list of its fields."""

import re
from dataclasses import replace
from difflib import SequenceMatcher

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
from bot.conversation.refusals import NOT_UNDERSTOOD, Unclear, require_no_more
from bot.conversation.replies import in_rows, say
from bot.conversation.selection import choose
from scheduler.errors import Invalid
from scheduler.i18n import Hint, _, pgettext, quoted, shortened
from scheduler.recurrence.building import TOMORROW
from scheduler.roles import Role
from scheduler.service import Change, Ended
from scheduler.text import Text
from scheduler.when import Ambiguous
from scheduler.zones import find_zone

_ECHOED = 100  # The most characters of the caller's own words that a hint repeats.
_TEXT_FIELDS = ("text", "append", "message", "post", "texts", "correct")

FIELDS = [
    Field("time", timing.edit_time, TOMORROW, ("when", "date")),
    Field("repeat", timing.edit_repeat, pgettext("time phrase", "every week")),
    Field("end", timing.edit_end, pgettext("time phrase", "10 times"), ("until",)),
    Field("zone", timing.edit_zone, "Berlin", ("timezone",)),
    Field("text", contents.edit_text, _("Stand-up moved to room 3"), ("message",)),
    Field("append", contents.append_text, ""),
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
    then="words",
    sets_values=3,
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
    # The field may come first: "change the time of game night to 8pm".
    opening = call.keywords.take("which", call.args, "filler")[1]
    name, rest = call.keywords.take("field", opening)
    if name == "append":  # Where the words to add end is a guess.
        require_no_more(call, call.args if call.is_guess else Text())
    chosen = await choose(replace(call, args=rest) if name else call, several=True)
    is_spoken = bool(name) or not call.request.content.text.plain.startswith("/")
    rest = (f"{name} " + chosen.rest).strip()
    verb, after = call.keywords.take("command", rest, "edit")  # "/edit 12 change the text to…"
    if verb and call.keywords.take("field", call.keywords.take("which", after, "filler")[1])[0]:
        rest, is_spoken = after, True
    field, value = _take_field(call, rest, is_spoken=is_spoken and not call.answering)
    if len(chosen.ids) == 1 and "all" not in chosen.keywords:
        return await _edit_one(call, chosen.ids[0], rest, field, value)
    named = "all" if "all" in chosen.keywords else " ".join(map(str, chosen.ids))
    if field is None or field.name != "zone" or not value:
        cause = _("Only the zone of several schedules can be changed at once.")
        raise Invalid(cause, example=Hint("help", "edit"))
    with suggesting("edit", named, "zone", otherwise="Berlin"):
        zone = find_zone(value.plain)
    return await timing.move_to_zone(call, chosen, zone)


def _take_field(call: Call, text: Text, *, is_spoken: bool) -> tuple[Field | None, Text]:
    """The field with which the text begins, and its value, with keywords in English."""
    keywords, (word, value) = call.keywords, first_word(text)
    field = _BY_NAME.get(word.replace("_", "-").partition(":")[0])
    name, rest = keywords.take("field", text)
    if not (name or field) and is_spoken:
        name, rest = keywords.take("field", keywords.take("which", text, "filler")[1])
    if name and (field is None or len(rest) < len(value)):
        field, value = _BY_NAME[name], rest
    if field is None or field.name in ("time", "post", "texts", "correct", "template"):
        return field, value
    is_prose = field.name in ("text", "append", "title")
    if is_spoken or not is_prose:
        value = keywords.take("link", value, "to")[1]
        is_quoted = re.fullmatch(r'["“„«][^"“”«»]+["“”»]', value.plain)
        value = value[1:-1] if is_quoted else value
    is_literal = is_prose or value.plain == "yes"  # That answers a question.
    return field, value if is_literal else Text(keywords.meaning("value", value.plain)) or value


async def _edit_one(
    call: Call, schedule_id: int, rest: Text, field: Field | None, value: Text
) -> Response:
    name, seen = first_word(rest)[0], version_in(first_word(call.args)[0])
    if name in ("form", "menu"):
        require_no_more(call, value)
    try:
        edit = await start_edit(call, schedule_id, seen, after_end=bool(field and field.after_end))
    except Ended as error:
        return await sent_posts.offer_instead(call, schedule_id, error)
    if name == "form" or (not name and call.request.abilities.forms):
        return await (_submit(edit) if call.request.how == "submitted" else _form(edit))
    if name in ("", "menu"):
        return await _menu(edit)
    if field is None and is_about_time(timing.bare_time(call, rest.plain), call.context()):
        field, value = _BY_NAME["time"], rest
    message = edit.schedule.message
    old = message.content.text.plain.casefold()
    new = rest.plain[:200].casefold()
    is_reworded = SequenceMatcher(None, old[:200], new).ratio() > 0.7 or (" " in old and old in new)
    if field is None and old and is_reworded and not call.is_guess:
        field, value = _BY_NAME["text"], rest
    renames = call.keywords.meaning("command", call.invoked_as) == "edit title"
    if renames and 0 < len(old) <= _ECHOED // 2 and not message.title:
        field = _BY_NAME["text"]  # A short text without a title is what people call its name.
    if field is None:
        cause = _(
            "I cannot edit {word}. Name what to change, such as time or text.", word=quoted(name)
        )
        near = nearest(name, _BY_NAME, 0.75)
        words = value.plain if near else call.keywords.take("link", rest, "to")[1].plain
        is_safe = len(words) <= _ECHOED and "://" not in words  # An address may be a secret.
        hint = edit.hint(near or "text", words if is_safe else "")
        raise Unclear(cause, example=hint, code=None if near else NOT_UNDERSTOOD)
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
