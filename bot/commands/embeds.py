"""Editing a schedule's embeds."""

from bot.chat import Response
from bot.conversation import embed_form, questions
from bot.conversation.arguments import first_word, is_nothing
from bot.conversation.edit_flow import Edit
from bot.conversation.embed_form import EXAMPLE, Embed
from bot.conversation.hints import hinting
from bot.conversation.pasted_json import read_embeds
from bot.conversation.webhook_json import MOST_EMBEDS, check_embed_count
from bot.presentation import excerpts
from bot.presentation.layouts import is_layout
from bot.presentation.responses import in_rows, say
from scheduler.content import Button
from scheduler.errors import Forbidden, Invalid
from scheduler.i18n import Hint, _, joined, ngettext, quoted
from scheduler.service import Change
from scheduler.text import Text


async def edit_embeds(edit: Edit, value: Text) -> Response:
    number, (word, rest) = edit.schedule.id, first_word(value)
    if is_nothing(value) and word != "remove":
        return await edit.apply(Change(embeds=()))
    if word not in ("", "add", "remove") and not word.isdecimal():
        with hinting("edit", number, "embeds", otherwise=EXAMPLE):
            return await edit.apply(Change(embeds=read_embeds(value.plain)))
    if edit.schedule.veiled:
        raise Forbidden(_("#{id} is private. Change its embeds in a private chat.", id=number))
    embeds = list(edit.schedule.message.content.embeds)
    if not word:
        return _show_menu(edit, embeds)
    if word == "remove":
        del embeds[_find_index(rest.plain, embeds)]
        return await edit.apply(Change(embeds=tuple(embeds)))
    index = len(embeds) if word == "add" else _find_index(word, embeds)
    check_embed_count(index + 1)
    old = embeds[index] if index < len(embeds) else {}
    if is_layout(old) and not rest:
        raise Invalid(_("A layout of components is changed by pasting its JSON again."))
    if edit.call.request.how == "submitted":
        embeds[index : index + 1] = [embed_form.read_form(old, edit.call.request.fields)]
    elif rest:
        with hinting("edit", number, "embeds", word, otherwise=EXAMPLE):
            embeds[index : index + 1] = read_embeds(rest.plain)
    else:
        return await _ask_embed(edit, word, index, old)
    check_embed_count(len(embeds))
    return await edit.apply(Change(embeds=tuple(embeds)))


async def _ask_embed(edit: Edit, word: str, index: int, old: Embed) -> Response:
    prompt = _("What should embed {number} of #{id} say?", number=index + 1, id=edit.schedule.id)
    if not edit.call.request.abilities.forms:
        prompt = joined(" ", [prompt, _("Send it as JSON: {example}", example=EXAMPLE)])
    question = edit.question(f"embeds {word}", prompt, *embed_form.form_fields(old))
    return await questions.ask(edit.call, question)


def _find_index(word: str, embeds: list[Embed]) -> int:
    if word not in map(str, range(1, len(embeds) + 1)):
        cause = ngettext(
            "There is no embed {word}: it has {count} embed.",
            "There is no embed {word}: it has {count} embeds.",
            len(embeds),
            word=quoted(word),
        )
        raise Invalid(cause, example="remove 1" if embeds else "add")
    return int(word) - 1


def _show_menu(edit: Edit, embeds: list[Embed]) -> Response:
    number, positions = edit.schedule.id, range(1, len(embeds) + 1)
    add = [edit.button(_("Add an embed"), "embeds add")] if len(embeds) < MOST_EMBEDS else []
    edits = [edit.button(_("Edit {number}", number=n), f"embeds {n}") for n in positions]
    removals = [
        Button(_("Remove {number}", number=n), edit.guarded(f"embeds remove {n}"))
        for n in positions
    ]
    return say(
        ngettext("#{id} has {count} embed.", "#{id} has {count} embeds.", len(embeds), id=number)
        if embeds
        else _("#{id} has no embed.", id=number),
        *(joined(" ", [f"{n}.", excerpts.embed_name(embeds[n - 1])]) for n in positions),
        _("To replace them all: {command}", command=Hint("edit", number, "embeds", "JSON")),
        buttons=[
            [*add, edit.button(_("‹ Back"), "menu")],
            *in_rows(edits, 5),
            *in_rows(removals, 5),
        ],
        replaces=edit.call.pressed,
    )
