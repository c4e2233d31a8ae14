"""/campaign: a countdown, or a series with a text for each post."""

from dataclasses import replace

from bot.chat import CommandInfo, FormField, Response
from bot.conversation import drafting, questions
from bot.conversation.arguments import first_word
from bot.conversation.campaign_texts import split_texts, take_options
from bot.conversation.command import Call, Command
from bot.conversation.drafting import Pending
from bot.conversation.questions import Question
from scheduler.content import Campaign
from scheduler.errors import Invalid
from scheduler.i18n import Hint, _, joined
from scheduler.roles import Role
from scheduler.text import Text

# Translators: a time phrase, which must parse.
_WHEN = _("daily at 10:00 for 3 days")
_TEXTS = _("one * two * three")
_COUNTDOWN = _("Only {days_left} days left!", days_left="{days_left}")
_LONGEST_HINT = 200  # Characters of the user's own command that a hint may repeat.


async def _campaign(call: Call) -> Response:
    call = await drafting.in_target_room(call)
    pending, text = drafting.start_draft(call), call.args
    fields = {name: value.strip() for name, value in call.request.fields.items()}
    if fields.get("when") and fields.get("message"):
        message = Text.written_in(call.request.room.platform, fields["message"])
        options = [f"{name}: {fields[name]}" for name in ("title", "target") if fields.get(name)]
        text = Text.join(" | ", [fields["when"], message, *options])
    elif not text or "when" in fields:
        return await _ask(call, fields.get("when", ""))
    word, rest = first_word(text)
    if word in ("rotate", "shuffle"):
        text = rest + f" | {word}"
    try:
        return await drafting.from_words(call, "campaign", text, pending, _as_campaign)
    except Invalid as error:
        if error.code == "campaign_texts" and not call.answering:
            rotating = Hint("campaign", text.plain, "|", "rotate")
            error.example = rotating if len(rotating) <= _LONGEST_HINT else None
        raise


async def _ask(call: Call, when: str) -> Response:
    fields = (
        FormField("when", _("When, and until when"), when, _WHEN, required=True),
        FormField("message", _("Texts, with a lone * between them"), kind="lines", required=True),
        FormField("title", _("Title, for the header")),
        FormField("target", _("Target amount, for the header")),
    )
    example = joined(" | ", [_WHEN, _TEXTS])
    prompt = _("When should it post, and what? For example: {example}", example=example)
    question = Question(prompt, "/campaign", fields=fields, title=_("Start a campaign"))
    return await questions.ask(call, question)


async def _as_campaign(call: Call, pending: Pending, message: Text) -> Pending:
    message, options = take_options(message)
    campaign = Campaign(
        rotate="rotate" in options,
        shuffle="shuffle" in options,
        target=options.get("target", ""),
        free_form="freeform" in options,
    )
    rule = pending.rule
    if rule and not rule.recurring:
        raise Invalid(
            _("A campaign is a series, and that is one post."),
            example=Hint("campaign", _WHEN, "|", _("Hi")),
        )
    if rule and rule.last(pending.zone) is None and not (campaign.rotate or campaign.shuffle):
        raise Invalid(
            _("A campaign needs an end, or “| rotate” to cycle through its texts for ever."),
            # Translators: "for 8 weeks" is the end of a time phrase, which must parse.
            example=joined(" | ", [_("for 8 weeks"), _("one * two"), "rotate"]),
        )
    texts = split_texts(message)
    if len(texts) > 1:
        campaign = replace(campaign, texts=tuple(texts))
    # The first text is also the schedule's own, which is used where there are no campaigns, as in
    # an export.
    content = replace(pending.content, text=texts[0]) if message else pending.content
    pending = replace(pending, content=content, title=options.get("title", ""), campaign=campaign)
    if pending.blank:
        raise Invalid(_("A campaign needs a text."), example=joined(" ", ["|", _COUNTDOWN]))
    return pending


COMMANDS = [
    Command(
        CommandInfo(
            "campaign",
            "WHEN | TEXT * TEXT…",
            _("Post a countdown or a series of texts"),
            Role.AUTHOR,
        ),
        _campaign,
        examples=(
            Hint("campaign", _WHEN, "|", _TEXTS),
            # Translators: a time phrase, which must parse.
            Hint("campaign", _("daily at 10:00 for 5 days"), "|", _COUNTDOWN),
            Hint(
                "campaign",
                # Translators: a time phrase, which must parse.
                _("every friday 17:00 4 times"),
                *("|", _("Thank you!")),
                *("|", "title:", _("New roof")),
                *("|", "target:", "€5,000"),
            ),
            # Translators: a time phrase, which must parse.
            Hint("campaign", _("every monday 9am"), "|", _("Tip one * Tip two"), "|", "rotate"),
        ),
        details=_(
            "Give one text, or one for each post with an asterisk standing alone between them. "
            "“| rotate” cycles them, and “| shuffle” does so in random order. "
            "“| title: …” or “| target: …” adds a header, unless you add "
            "“| free-form”. Change one post with {command}.",
            command=Hint("edit", 12, "post", 3, "TEXT"),
        ),
    )
]
