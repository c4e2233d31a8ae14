"""Editing a campaign's texts and header."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

from bot.chat import Response
from bot.commands.editing.flow import Edit, Field
from bot.content.pasted_json import refuse_pasted
from bot.conversation import excerpts
from bot.conversation.arguments import first_word, is_nothing, split, switch
from bot.conversation.questions import one_field
from bot.conversation.replies import in_rows, say
from scheduler.content import Campaign
from scheduler.errors import Invalid
from scheduler.i18n import Hint, _, joined, pgettext, quoted
from scheduler.posts.render import text_of
from scheduler.service import Change
from scheduler.text import Text

STAR = re.compile(r"(?<!\S)\*(?!\S)")
_LISTED = 10  # Texts that the menu shows.
_LAST_CALL = pgettext("a sample post", "Last call")


def split_texts(message: Text) -> list[Text]:
    """Only an asterisk that stands alone separates texts, so `*bold*` is left as it is."""
    refuse_pasted(message.plain)
    return split(message, STAR)


async def _load_campaign(edit: Edit) -> Campaign:
    """The campaign with its texts, even if the caller's audience may not read them."""
    schedule, _place = await edit.call.service.access.to_manage(edit.call.caller, edit.schedule.id)
    if not schedule.rule.recurring:
        raise Invalid(
            _("#{id} posts only once, so it is not a campaign.", id=schedule.id),
            example=Hint(
                "edit", schedule.id, "repeat", pgettext("time phrase", "daily for 5 days")
            ),
        )
    return schedule.message.campaign or Campaign(free_form=True)


async def _revise(edit: Edit, **values: Any) -> Response:
    guarded = replace(edit, seen=edit.seen or edit.schedule.version)
    return await guarded.apply(Change(campaign=replace(await _load_campaign(edit), **values)))


async def _show_menu(edit: Edit, value: Text) -> Response:
    campaign, schedule = await _load_campaign(edit), edit.schedule
    numbers = range(schedule.next_number, schedule.next_number + _LISTED)
    last = schedule.total or schedule.next_number + max(len(campaign.texts), 1) - 1
    coming = [] if schedule.veiled else [number for number in numbers if number <= last]
    buttons = [
        edit.button(_("One post's text"), "post"),
        edit.button(_("All texts"), "texts"),
        edit.button(pgettext("a campaign's target amount", "Target"), "target"),
        edit.toggle("rotate", campaign.rotate, _("Rotate on"), _("Rotate off")),
        edit.toggle("shuffle", campaign.shuffle, _("Shuffle on"), _("Shuffle off")),
        edit.toggle("free-form", campaign.free_form, _("Header off"), _("Header on")),
        edit.button(_("‹ Back"), "menu"),
    ]
    return say(
        _("The coming posts of #{id}:", id=schedule.id)
        if coming
        else _("The campaign #{id}:", id=schedule.id),
        *(f"{n}. {excerpts.first_words(text_of(schedule.message, n), 60)}" for n in coming),
        buttons=in_rows(buttons, 2),
        replaces=edit.call.pressed,
    )


async def _edit_post(edit: Edit, value: Text) -> Response:
    await _load_campaign(edit)
    schedule = edit.schedule
    word, text = first_word(value)
    refuse_pasted(text.plain)
    if not word:
        return await _ask_which_post(edit)
    if not re.fullmatch("[0-9]{1,6}", word):
        raise Invalid(_("{word} is not the number of a post.", word=quoted(word)))
    number = int(word)
    if not schedule.next_number <= number <= (schedule.total or number):
        raise Invalid(
            _("#{id} has no post {number} still to come.", id=schedule.id, number=number),
            example=joined(" ", [str(schedule.next_number), _LAST_CALL]),
        )
    if not text:
        old = edit.editable(text_of(schedule.message, number)) or ""
        prompt = _("What should post {number} of #{id} say?", number=number, id=schedule.id)
        field = one_field(_("Text"), old, long=True)
        return await edit.ask(f"post {number}", prompt, field, takes="prose")
    return await edit.apply(Change(occurrence=(number, text)))


async def _ask_which_post(edit: Edit) -> Response:
    schedule, first = edit.schedule, edit.schedule.next_number
    last = min(first + 5, schedule.total or first + 5)
    picks = [
        (pgettext("a campaign's post", "Post {number}", number=n), str(n))
        for n in range(first, last + 1)
    ]
    prompt = _("Which post of #{id}? The next is number {number}.", id=schedule.id, number=first)
    return await edit.ask("post", prompt, one_field(_("The post's number")), picks)


async def _edit_texts(edit: Edit, value: Text) -> Response:
    campaign = await _load_campaign(edit)
    if not value:
        fits_form = edit.editable(Text.join("\n*\n", campaign.texts))
        typed = [edit.editable(text) for text in campaign.texts if fits_form]
        old = "\n*\n".join(filter(None, typed))
        field = one_field(_("Texts, with a lone * between them"), old, long=True)
        prompt = _(
            "Send the texts of #{id} with an asterisk between them: one * two", id=edit.schedule.id
        )
        return await edit.ask("texts", prompt, field, takes="prose")
    texts = tuple(split_texts(value))
    campaign = replace(campaign, texts=texts if len(texts) > 1 else (), edited={})
    return await edit.apply(Change(text=texts[0], campaign=campaign))


async def _edit_target(edit: Edit, value: Text) -> Response:
    target = (await _load_campaign(edit)).target
    if not value:
        prompt = _("What target should the header of #{id} name?", id=edit.schedule.id)
        field = one_field(pgettext("a campaign's target amount", "Target"), target, "€5,000")
        picks = [(_("No target"), "none")] if target else []
        return await edit.ask("target", prompt, field, picks, takes="prose")
    if is_nothing(value):
        return await _revise(edit, target="")
    return await _revise(edit, target=" ".join(value.plain.split()), free_form=False)


async def _edit_switch(key: str, edit: Edit, value: Text) -> Response:
    await _load_campaign(edit)  # This refuses a one-off before the value is checked.
    return await _revise(edit, **{key: switch(value.plain or "on")})


async def _edit_shuffle(edit: Edit, value: Text) -> Response:
    campaign, is_on = await _load_campaign(edit), switch(value.plain or "on")
    # Without shuffling, texts that do not match the posts one to one can only rotate.
    must_rotate = not is_on and len(campaign.texts) not in (0, 1, edit.schedule.total)
    return await _revise(edit, shuffle=is_on, rotate=campaign.rotate or must_rotate)


FIELDS = [
    Field("campaign", _show_menu, ""),
    Field("post", _edit_post, joined(" ", ["2", _LAST_CALL]), ("occurrence",)),
    Field("texts", _edit_texts, _("one * two * three")),
    Field("target", _edit_target, "€5,000"),
    Field("rotate", partial(_edit_switch, "rotate"), "on"),
    Field("shuffle", _edit_shuffle, "on"),
    Field("free-form", partial(_edit_switch, "free_form"), "on", ("freeform",)),
]
