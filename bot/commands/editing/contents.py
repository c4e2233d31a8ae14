"""Editing what a schedule posts, where, and whose it is."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from bot.chat import FormField, Response
from bot.commands.editing.flow import Edit
from bot.content import pasted_json
from bot.content.layouts import is_layout
from bot.content.pasted_json import MOST_EMBEDS, check_embed_count, read_embeds
from bot.conversation import excerpts, questions
from bot.conversation.arguments import (
    can_pick_room,
    find_person,
    find_room,
    first_word,
    is_nothing,
    managed_rooms,
)
from bot.conversation.hints import suggesting
from bot.conversation.labels import file_name
from bot.conversation.questions import one_field
from bot.conversation.replies import in_rows, say
from scheduler.codec import from_data
from scheduler.content import Button
from scheduler.errors import Forbidden, Invalid, ThreadNeeded
from scheduler.i18n import Hint, _, joined, ngettext, pgettext, quoted, shortened
from scheduler.roles import Role
from scheduler.rooms import Address
from scheduler.service import Change
from scheduler.text import Text

_OFFERED = 6  # rooms or people
Embed = dict[str, Any]

SAMPLE_EMBED = '{"title": "Game night", "description": "5 seats left"}'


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


async def append_text(edit: Edit, value: Text) -> Response:
    if not value:
        return await edit_text(edit, value)
    stored, _place = await edit.call.service.access.to_manage(edit.call.caller, edit.schedule.id)
    return await edit.apply(Change(text=(stored.message.content.text + " " + value).strip()))


async def edit_title(edit: Edit, value: Text) -> Response:
    title = edit.schedule.message.title
    if not value:
        prompt = _("What should #{id} be called in lists?", id=edit.schedule.id)
        picks = [(_("No title"), "none")] if title else []
        return await edit.ask("title", prompt, one_field(_("Title"), title), picks, takes="prose")
    return await edit.apply(Change(title="" if is_nothing(value) else value.plain))


async def edit_attachments(edit: Edit, value: Text) -> Response:
    call, schedule_id = edit.call, edit.schedule.id
    word, rest = first_word(value)
    attached = edit.schedule.message.content.attachments
    if word in ("remove", "none", "clear"):
        stored, _place = await call.service.access.to_manage(call.caller, schedule_id)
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
            "attachments add", _("Send the files to add to #{id}.", id=schedule_id), field
        )
    numbers = range(1, len(attached) + 1)
    return say(
        ngettext(
            "#{id} has {count} attachment.",
            "#{id} has {count} attachments.",
            len(attached),
            id=schedule_id,
        ),
        *(joined(". ", [str(n), shortened(file_name(attached[n - 1]), 60)]) for n in numbers),
        buttons=[
            [
                edit.button(pgettext("a button that adds files", "Add"), "attachments add"),
                edit.button(_("‹ Back"), "menu"),
            ],
            *in_rows(_removals(edit, "attachments", numbers), 4),
        ],
        replaces=call.pressed,
    )


def _removals(edit: Edit, field: str, numbers: range) -> list[Button]:
    command = edit.guarded(f"{field} remove")
    return [Button(_("Remove {number}", number=n), f"{command} {n}") for n in numbers]


async def edit_room(edit: Edit, value: Text) -> Response:
    call = edit.call
    if words := value.plain or call.request.fields.get("room"):
        return await _move_to_room(edit, words)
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


async def _move_to_room(edit: Edit, room: str) -> Response:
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


def _embed_fields(embed: Embed) -> tuple[FormField, ...]:
    colour = f"#{embed['color']:06x}" if isinstance(embed.get("color"), int) else ""
    description = str(embed.get("description") or "")
    image = str(_section(embed, "image").get("url", ""))
    return (
        FormField("title", _("Title"), str(embed.get("title") or "")),
        FormField("description", _("Description"), description, kind="lines"),
        FormField("colour", _("Colour"), colour, "#5865f2"),
        FormField("image", _("Image address"), image, "https://"),
        FormField("footer", _("Footer"), str(_section(embed, "footer").get("text", ""))),
    )


def read_form(old: Embed, answers: Mapping[str, str]) -> Embed:
    """The embed as the form left it. What the form does not show stays as it was."""
    title, description, colour, image, footer = (
        answers.get(each.name, "").strip() for each in _embed_fields({})
    )
    if not (title or description or image or footer or old.get("fields")):
        raise Invalid(_("An embed needs a title, a description, an image or a footer."))
    if colour and not re.fullmatch(r"#?[0-9a-fA-F]{6}", colour):
        raise Invalid(_("{words} is not a colour.", words=quoted(colour)), example="#5865f2")
    if image and not re.fullmatch(r"(https?|attachment)://\S+", image):
        raise Invalid(_("An image's address begins with https://."))
    written = {
        "title": title,
        "description": description,
        "color": int(colour.lstrip("#"), 16) if colour else "",
        "image": image and _section(old, "image") | {"url": image},
        "footer": footer and _section(old, "footer") | {"text": footer},
    }
    return {key: value for key, value in (old | written).items() if value != ""}


def _section(embed: Embed, key: str) -> Embed:
    return embed[key] if isinstance(embed.get(key), dict) else {}


async def edit_embeds(edit: Edit, value: Text) -> Response:
    schedule_id, (word, rest) = edit.schedule.id, first_word(value)
    if is_nothing(value) and word != "remove":
        return await edit.apply(Change(embeds=()))
    if word not in ("", "add", "remove") and not word.isdecimal():
        with suggesting("edit", schedule_id, "embeds", otherwise=SAMPLE_EMBED):
            return await edit.apply(Change(embeds=read_embeds(value.plain)))
    if edit.schedule.veiled:
        raise Forbidden(_("#{id} is private. Change its embeds in a private chat.", id=schedule_id))
    embeds = list(edit.schedule.message.content.embeds)
    if not word:
        return _show_embeds(edit, embeds)
    if word == "remove":
        del embeds[_find_embed(rest.plain, embeds)]
        return await edit.apply(Change(embeds=tuple(embeds)))
    index = len(embeds) if word == "add" else _find_embed(word, embeds)
    check_embed_count(index + 1)
    old = embeds[index] if index < len(embeds) else {}
    if is_layout(old) and not rest:
        raise Invalid(_("A layout of components is changed by pasting its JSON again."))
    if edit.call.request.how == "submitted":
        embeds[index : index + 1] = [read_form(old, edit.call.request.fields)]
    elif rest:
        with suggesting("edit", schedule_id, "embeds", word, otherwise=SAMPLE_EMBED):
            embeds[index : index + 1] = read_embeds(rest.plain)
    else:
        return await _ask_embed(edit, word, index, old)
    check_embed_count(len(embeds))
    return await edit.apply(Change(embeds=tuple(embeds)))


async def _ask_embed(edit: Edit, word: str, index: int, old: Embed) -> Response:
    prompt = _("What should embed {number} of #{id} say?", number=index + 1, id=edit.schedule.id)
    if not edit.call.request.abilities.forms:
        prompt = joined(" ", [prompt, _("Send it as JSON: {example}", example=SAMPLE_EMBED)])
    question = edit.question(f"embeds {word}", prompt, *_embed_fields(old))
    return await questions.ask(edit.call, question)


def _find_embed(word: str, embeds: list[Embed]) -> int:
    if word not in map(str, range(1, len(embeds) + 1)):
        cause = ngettext(
            "There is no embed {word}: it has {count} embed.",
            "There is no embed {word}: it has {count} embeds.",
            len(embeds),
            word=quoted(word),
        )
        raise Invalid(cause, example="remove 1" if embeds else "add")
    return int(word) - 1


def _show_embeds(edit: Edit, embeds: list[Embed]) -> Response:
    schedule_id, positions = edit.schedule.id, range(1, len(embeds) + 1)
    add = [edit.button(_("Add an embed"), "embeds add")] if len(embeds) < MOST_EMBEDS else []
    edits = [edit.button(_("Edit {number}", number=n), f"embeds {n}") for n in positions]
    return say(
        ngettext(
            "#{id} has {count} embed.", "#{id} has {count} embeds.", len(embeds), id=schedule_id
        )
        if embeds
        else _("#{id} has no embed.", id=schedule_id),
        *(joined(" ", [f"{n}.", excerpts.embed_name(embeds[n - 1])]) for n in positions),
        _("To replace them all: {command}", command=Hint("edit", schedule_id, "embeds", "JSON")),
        buttons=[
            [*add, edit.button(_("‹ Back"), "menu")],
            *in_rows(edits, 5),
            *in_rows(_removals(edit, "embeds", positions), 5),
        ],
        replaces=edit.call.pressed,
    )
