"""/campaign, and editing a campaign's texts and header."""

import re
from dataclasses import replace
from typing import Any

from bot.chat import CommandInfo, FormField, Response
from bot.conversation import drafting, questions
from bot.conversation.arguments import BAR, first_word, is_nothing, split, switch
from bot.conversation.command import Call, Command
from bot.conversation.drafting import Pending
from bot.conversation.edit_flow import Edit, Field
from bot.conversation.questions import Question, one_field
from bot.presentation import excerpts, wording
from bot.presentation.responses import in_rows, say
from bot.presentation.wording import on_off
from scheduler.content import Campaign
from scheduler.errors import Invalid
from scheduler.recurrence import rule_from_json
from scheduler.render import text_of
from scheduler.roles import Role
from scheduler.service import Change
from scheduler.text import Text

_WHEN = "daily at 10:00 for 3 days"
_STAR = re.compile(r"(?<!\S)\*(?!\S)")
_SETTING = re.compile(
    r"(?P<name>title|target)\s*[:=]\s*(?P<value>.+)|(?P<flag>rotate|free[- ]?form)", re.IGNORECASE
)
_REPEATED = 200  # characters of a command that an example may repeat
_LISTED = 10  # texts in the campaign's menu


async def _campaign(call: Call) -> Response:
    call = await drafting.entered(call)
    pending, text = drafting.given(call), call.args
    fields = {name: value.strip() for name, value in call.request.fields.items()}
    if fields.get("when") and fields.get("message"):
        message = Text.written_in(call.request.room.platform, fields["message"])
        settings = [f"{name}: {fields[name]}" for name in ("title", "target") if fields.get(name)]
        text = Text.join(" | ", [fields["when"], message, *settings])
    elif not text or "when" in fields:
        return await _ask(call, fields.get("when", ""))
    word, rest = first_word(text)
    if word == "rotate":
        text = rest + " | rotate"
    try:
        return await drafting.from_words(call, "campaign", text, pending, _as_campaign)
    except Invalid as error:
        if error.field == "campaign" and "rotate" in error.message and not call.answering:
            own = f"/campaign {text.plain} | rotate"
            error.example = own if len(own) <= _REPEATED else None
        raise


async def _ask(call: Call, when: str) -> Response:
    fields = (
        FormField("when", "When, and until when", when, _WHEN, required=True),
        FormField("message", "Texts, with a lone * between them", kind="lines", required=True),
        FormField("title", "Title, for the header"),
        FormField("target", "Target amount, for the header"),
    )
    prompt = f"When should it post, and what? For example: {_WHEN} | one * two * three"
    question = Question(prompt, "/campaign", fields=fields, title="Start a campaign")
    return await questions.ask(call, question)


async def _as_campaign(call: Call, pending: Pending, message: Text) -> Pending:
    message, settings = _peeled(message)
    campaign = Campaign(
        rotate="rotate" in settings,
        target=settings.get("target", ""),
        free_form="freeform" in settings,
    )
    rule = pending.rule and rule_from_json(pending.rule)
    if rule and not rule.recurring:
        raise Invalid(
            "A campaign is a series, and that is one post.", example=f"/campaign {_WHEN} | Hi"
        )
    if rule and rule.last(pending.zone) is None and not campaign.rotate:
        raise Invalid(
            "A campaign needs an end, or “| rotate” to cycle through its texts for ever.",
            example="for 8 weeks | one * two | rotate",
        )
    texts = split(message, _STAR)
    if len(texts) > 1:
        campaign = replace(campaign, texts=tuple(texts))
    # The first text is also what is left should it stop being a campaign, as in an export.
    content = replace(pending.content, text=texts[0]) if message else pending.content
    pending = replace(pending, content=content, title=settings.get("title", ""), campaign=campaign)
    if pending.blank:
        raise Invalid("A campaign needs a text.", example="| Only {days_left} days left!")
    return pending


def _peeled(message: Text) -> tuple[Text, dict[str, str]]:
    """The message without the settings that stand before or after it, each behind a bar."""
    settings = {}
    for at_end in (True, False):
        while bars := list(BAR.finditer(message.plain)):
            bar = bars[-1] if at_end else bars[0]
            before, after = message[: bar.start()].strip(), message[bar.end() :].strip()
            found = _SETTING.fullmatch((after if at_end else before).plain)
            if found is None:
                break
            name = re.sub(r"\W", "", found["name"] or found["flag"]).casefold()
            settings[name], message = found["value"] or "", before if at_end else after
    return message, settings


async def _stored(edit: Edit) -> Campaign:
    """With its texts, even if the caller's audience may not read them."""
    schedule, _ = await edit.call.service.access.to_manage(edit.call.caller, edit.schedule.id)
    if not schedule.rule.recurring:
        raise Invalid(
            f"#{schedule.id} posts only once, so it is no campaign.",
            example=edit.command("repeat daily for 5 days"),
        )
    return schedule.message.campaign or Campaign(free_form=True)


async def _revise(edit: Edit, **values: Any) -> Response:
    guarded = replace(edit, seen=edit.seen or edit.schedule.version)
    return await guarded.apply(Change(campaign=replace(await _stored(edit), **values)))


async def _menu(edit: Edit, value: Text) -> Response:
    campaign, schedule = await _stored(edit), edit.schedule
    numbers = range(schedule.next_number, schedule.next_number + _LISTED)
    last = schedule.total or schedule.next_number + max(len(campaign.texts), 1) - 1
    coming = [] if schedule.veiled else [number for number in numbers if number <= last]
    buttons = [
        edit.button("One post's text", "post"),
        edit.button("All texts", "texts"),
        edit.button("Target", "target"),
        edit.button(
            f"Rotate {on_off(not campaign.rotate)}", f"rotate {on_off(not campaign.rotate)}"
        ),
        edit.button(
            f"Header {on_off(campaign.free_form)}", f"free-form {on_off(not campaign.free_form)}"
        ),
        edit.button("‹ Back", "menu"),
    ]
    return say(
        f"The coming posts of #{schedule.id}:" if coming else f"The campaign #{schedule.id}:",
        *(f"{n}. {excerpts.first_words(text_of(schedule.message, n), 60)}" for n in coming),
        buttons=in_rows(buttons, 2),
        replaces=edit.call.pressed,
    )


async def _post(edit: Edit, value: Text) -> Response:
    await _stored(edit)
    schedule = edit.schedule
    word, text = first_word(value)
    if not word:
        last = min(schedule.next_number + 5, schedule.total or schedule.next_number + 5)
        picks = [(f"Post {n}", str(n)) for n in range(schedule.next_number, last + 1)]
        prompt = f"Which post of #{schedule.id}? The next is number {schedule.next_number}."
        return await edit.ask("post", prompt, one_field("The post's number"), picks)
    if not re.fullmatch("[0-9]{1,6}", word):
        raise Invalid(f"{wording.named(word)} is not the number of a post.")
    number = int(word)
    if not schedule.next_number <= number <= (schedule.total or number):
        example = f"{schedule.next_number} Last call"
        raise Invalid(f"#{schedule.id} has no post {number} still to come.", example=example)
    if not text:
        field = one_field("Text", edit.editable(text_of(schedule.message, number)) or "", long=True)
        prompt = f"What should post {number} of #{schedule.id} say?"
        return await edit.ask(f"post {number}", prompt, field, takes="prose")
    return await edit.apply(Change(occurrence=(number, text)))


async def _texts(edit: Edit, value: Text) -> Response:
    campaign = await _stored(edit)
    if not value:
        old = Text.join("\n*\n", campaign.texts)
        typed = [edit.editable(text) for text in campaign.texts if edit.editable(old)]
        field = one_field("Texts, with a lone * between them", long=True)
        field = replace(field, value="\n*\n".join(filter(None, typed)))
        prompt = f"Send the texts of #{edit.schedule.id} with an asterisk between them: one * two"
        return await edit.ask("texts", prompt, field, takes="prose")
    texts = tuple(split(value, _STAR))
    campaign = replace(campaign, texts=texts if len(texts) > 1 else (), edited={})
    return await edit.apply(Change(text=texts[0], campaign=campaign))


async def _target(edit: Edit, value: Text) -> Response:
    target = (await _stored(edit)).target
    if not value:
        prompt = f"What target should the header of #{edit.schedule.id} name?"
        field, picks = one_field("Target", target, "€5,000"), [("No target", "none")] * bool(target)
        return await edit.ask("target", prompt, field, picks, takes="prose")
    if is_nothing(value):
        return await _revise(edit, target="")
    return await _revise(edit, target=" ".join(value.plain.split()), free_form=False)


async def _rotate(edit: Edit, value: Text) -> Response:
    return await _revise(edit, rotate=switch(value.plain or "on"))


async def _free_form(edit: Edit, value: Text) -> Response:
    return await _revise(edit, free_form=switch(value.plain or "on"))


FIELDS = [
    Field("campaign", _menu, ""),
    Field("post", _post, "2 Last call", ("occurrence",)),
    Field("texts", _texts, "one * two * three"),
    Field("target", _target, "€5,000"),
    Field("rotate", _rotate, "on"),
    Field("free-form", _free_form, "on", ("freeform",)),
]

COMMANDS = [
    Command(
        CommandInfo(
            "campaign", "WHEN | TEXT * TEXT…", "Post a countdown or a series of texts", Role.AUTHOR
        ),
        _campaign,
        examples=(
            f"/campaign {_WHEN} | one * two * three",
            "/campaign daily at 10:00 for 5 days | Only {days_left} days left!",
            "/campaign every friday 17:00 4 times | Thank you! | title: New roof | target: €5,000",
            "/campaign every monday 9am | Tip one * Tip two | rotate",
        ),
        details="Give one text, or one for each post with an asterisk standing alone between them. "
        "“| rotate” cycles them. “| title: …” or “| target: …” adds a header, unless you add "
        "“| free-form”. Change one post with /edit 12 post 3 TEXT.",
    )
]
