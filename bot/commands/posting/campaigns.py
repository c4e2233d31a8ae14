"""/campaign: a countdown, or a series with a text for each post."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

from bot.chat import Argument, FormField, Response
from bot.commands.editing.campaign_texts import STAR, split_texts
from bot.commands.posting import drafts
from bot.commands.posting.drafts import POST, Pending
from bot.conversation import questions
from bot.conversation.arguments import BAR, find_readings, first_word, nearest, split
from bot.conversation.command import DESTINATION, WHEN, Call, command
from bot.conversation.questions import Answer, Question
from scheduler.codec import from_data, to_data
from scheduler.content import Campaign
from scheduler.errors import Invalid
from scheduler.i18n import Hint, _, joined, ngettext, pgettext, quoted, shortened
from scheduler.roles import Role
from scheduler.text import Text

_OPTION = re.compile(
    r"(?P<name>title|target)\s*[:=]\s*(?P<value>.+)|(?P<flag>rotate|shuffle|free[- ]?form)",
    re.IGNORECASE,
)
_NAMED = re.compile(r"(?P<name>[\w-]{1,20})\s*[:=]\s*(?!//)(?P<value>.+)")
_LIKE_AN_OPTION = re.compile(rf"[\w-]+(?: [\w-]+)?|{_NAMED.pattern}")
_EMPHASIS = re.compile(r"(?<![\w*])\*{1,3}[^\s*][^*\n]{0,500}(?<!\s)\*{1,3}(?![\w*])")
_WHEN = pgettext("time phrase", "daily at 10:00 for 3 days")
_TEXTS = _("one * two * three")
# Translators: the forms of the word after a number, with slashes between: for 1, for a few if
# your language has that form, and for many.
_DAYS = pgettext("in a countdown", "day/days")
# Translators: {days} becomes a number with its unit, such as "3 days".
_COUNTDOWN = _("Only {days} left!", days=joined("", ["{days_left:", _DAYS, "}"]))
_LONGEST_HINT = 200  # Characters of the user's own command that a hint may repeat.


def _take_options(message: Text) -> tuple[Text, dict[str, str]]:
    """The message without the options before or after it, and those options by name."""
    options = {}
    for at_end in (True, False):
        while message:
            bars = [bar.span() for bar in BAR.finditer(message.plain)]
            # Without a bar, the whole message may be one option.
            start, end = bars[-1 if at_end else 0] if bars else (len(message), len(message))
            before, after = message[:start].strip(), message[end:].strip()
            found = _OPTION.fullmatch((after if at_end else before).plain)
            if found is None:
                break
            name = re.sub(r"\W", "", found["name"] or found["flag"]).casefold()
            options[name], message = found["value"] or "", before if at_end else after
    return message, options


@dataclass(frozen=True, slots=True)
class _Doubt:
    """Something in a campaign's message that may be a mistyped option or separator."""

    key: str  # Identifies the question, so that it is asked only once.
    question: str
    answers: tuple[tuple[str, Text], ...]  # Each label, with the message as it would then be.


def _find_doubt(message: Text, settled: Collection[str]) -> _Doubt | None:
    sections = [each for each in split(message, BAR) if each]
    options = [each for each in sections if _OPTION.fullmatch(each.plain)]
    others = [each for each in sections if not _OPTION.fullmatch(each.plain)]
    for index, section in enumerate(others if len(others) > 1 else ()):
        meant = _nearest_option(section.plain)
        # In the middle of a single text, a bar is more likely to be part of that text.
        is_placed_so = (
            section is sections[-1] or STAR.search(message.plain) or _NAMED.fullmatch(section.plain)
        )
        is_suspect = meant or (
            index > 0 and is_placed_so and _LIKE_AN_OPTION.fullmatch(section.plain)
        )
        if is_suspect and section.plain not in settled:
            rest = [*others[:index], *others[index + 1 :], *options]
            answers = [
                (_("Leave it out"), _join(rest)),
                (_("Keep it in the text"), _join([*others, *options])),
            ]
            if meant:
                answers.insert(
                    0, (_("I meant {option}", option=meant), _join([*rest, Text(meant)]))
                )
            question = _("I know no option {name}. What is it?", name=quoted(section.plain))
            return _Doubt(section.plain, question, tuple(answers))
    body = _join(others)
    texts = [each for each in _split_at_stray_stars(body) if each]
    if len(texts) < 2 or "*" in settled or STAR.search(body.plain):
        return None
    several = ngettext("{count} text", "{count} texts", len(texts))
    return _Doubt(
        "*",
        _("Only an asterisk with a space on each side separates texts. How many texts is this?"),
        ((several, _join([Text.join(" * ", texts), *options])), (_("One text"), message)),
    )


def _join(sections: list[Text]) -> Text:
    return Text.join(" | ", sections)


def _nearest_option(section: str) -> str | None:
    """The option as it would be spelt rightly, if the section is nearly one."""
    if found := _NAMED.fullmatch(section):
        name = nearest(found["name"].casefold(), ("title", "target"), 0.7)
        return name and f"{name}: {found['value']}"
    return nearest(section.casefold(), ("rotate", "shuffle", "free-form"), 0.7)


def _split_at_stray_stars(text: Text) -> list[Text]:
    """Split at the asterisks that do not enclose emphasised words."""
    masked = _EMPHASIS.sub(lambda found: "_" * len(found[0]), text.plain)
    stars = [found.span() for found in re.finditer(r"\*+", masked)]
    edges = [0, *(edge for star in stars for edge in star), len(text)]
    return [each.strip() for each in text.slices(list(zip(edges[::2], edges[1::2], strict=True)))]


@dataclass(frozen=True, slots=True)
class _Unsettled:
    """A campaign whose message is being asked about."""

    pending: Pending
    message: Text
    phrase: str = ""  # Its time, unless `pending` has one already.
    settled: tuple[str, ...] = ()


@command(
    "campaign",
    pgettext("usage", "WHEN | TEXT * TEXT…"),
    _("Post a countdown or a series of texts"),
    Role.AUTHOR,
    in_shared=BAR,
    has_post=True,
    arguments=(
        replace(WHEN, description=_("Such as: daily at 10:00 for 5 days"), field=True),
        Argument("message", _("One text, or one for each post: one * two * three"), field=True),
        Argument("title", _("For the header"), field=True),
        Argument("target", _("An amount, for the header"), field=True),
        *DESTINATION,
    ),
    examples=(
        Hint("campaign", _WHEN, "|", _TEXTS),
        Hint("campaign", pgettext("time phrase", "daily at 10:00 for 5 days"), "|", _COUNTDOWN),
        Hint(
            "campaign",
            pgettext("time phrase", "every friday 17:00 4 times"),
            *("|", _("Thank you!")),
            *("|", "title:", _("New roof")),
            *("|", "target:", "€5,000"),
        ),
        Hint(
            "campaign",
            pgettext("time phrase", "every monday 9am"),
            "|",
            _("Tip one * Tip two"),
            "|",
            "rotate",
        ),
    ),
    details=_(
        "Give one text, or one for each post with an asterisk standing alone between them. "
        "“| rotate” cycles them, and “| shuffle” does so in random order. "
        "“| title: …” or “| target: …” adds a header, unless you add "
        "“| free-form”. Change one post with {command}.",
        command=Hint("edit", 12, "post", 3, "TEXT"),
    ),
)
async def _campaign(call: Call) -> Response:
    call = await drafts.in_target_room(call)
    if call.state is not None:
        return await _go_on(call)
    pending, text = drafts.start_draft(call), call.args
    fields = {name: value.strip() for name, value in call.request.fields.items()}
    if fields.get("when") and fields.get("message"):
        message = Text.written_in(call.request.room.platform, fields["message"])
        options = [f"{name}: {fields[name]}" for name in ("title", "target") if fields.get(name)]
        text = Text.join(" | ", [fields["when"], message, *options])
    elif not text or "when" in fields:
        return await _ask(call, fields)
    text = _with_english_options(call, text)
    word, rest = first_word(text)
    if word in ("rotate", "shuffle"):
        text = rest + f" | {word}"
    if (unsettled := _take_time(call, pending, text)) and _find_doubt(unsettled.message, ()):
        return await _settle(call, unsettled)
    try:
        return await drafts.from_words(call, _CAMPAIGN, pending, text)
    except Invalid as error:
        if error.code == "campaign_texts" and not call.answering:
            parts = [word for part in split(text, BAR) for word in (part.plain, "|")]
            rotating = Hint("campaign", *parts, "rotate")
            error.example = rotating if len(rotating) <= _LONGEST_HINT else None
        raise


def _with_english_options(call: Call, text: Text) -> Text:
    for found in reversed(list(re.finditer(r"\| *([^|:\n]{1,30})(?=(:)|\||$)", text.plain))):
        name = call.keywords.meaning("option", found[1])
        if name in (("title", "target") if found[2] else ("rotate", "shuffle")):
            text = text.splice(found.start(1), found.start(1) + len(found[1].rstrip()), Text(name))
    return text


async def _go_on(call: Call) -> Response:
    if "pending" in call.state:
        return await _settle(call, from_data(_Unsettled, call.state))
    pending = from_data(Pending, call.state)
    if pending.rule and pending.blank and _find_doubt(call.args, ()):
        content = replace(call.request.content, text=Text())
        return await _settle(call, _Unsettled(replace(pending, content=content), call.args))
    if pending.rule is None and not pending.blank:
        phrase, options = _take_options(call.args)
        if options:  # The time came with an option, as in "daily 9am | rotate".
            pending = _with_options(pending, options)
            return await drafts.with_time(call, _CAMPAIGN, pending, phrase.plain)
    return await drafts.from_answer(call, _CAMPAIGN)


def _take_time(call: Call, pending: Pending, text: Text) -> _Unsettled | None:
    """None if its time is wrong, which is refused before anything is asked."""
    if not (readings := find_readings(text.plain, call.context())):
        return None if readings is None else _Unsettled(pending, text)
    reading = readings[0]
    return _Unsettled(pending, reading.message_in(text), reading.phrase_in(text.plain))


async def _settle(call: Call, unsettled: _Unsettled) -> Response:
    if doubt := _find_doubt(unsettled.message, unsettled.settled):
        pending = await drafts.store_files(call, _CAMPAIGN, unsettled.pending)
        return await _ask_about(call, replace(unsettled, pending=pending), doubt)
    pending = await _as_campaign(call, unsettled.pending, unsettled.message)
    return await drafts.with_time(call, _CAMPAIGN, pending, unsettled.phrase)


async def _ask_about(call: Call, unsettled: _Unsettled, doubt: _Doubt) -> Response:
    asked = replace(unsettled, settled=(*unsettled.settled, doubt.key))
    choices = tuple(
        Answer(shortened(label, 24), str(number), to_data(replace(asked, message=message)))
        for number, (label, message) in enumerate(doubt.answers, start=1)
    )
    return await questions.ask(call, Question(doubt.question, "/campaign", "choice", choices))


async def _ask(call: Call, given: dict[str, str]) -> Response:
    fields = (
        FormField("when", _("When, and until when"), hint=_WHEN, required=True),
        FormField("message", _CAMPAIGN.label, kind="lines", required=True),
        FormField("title", _("Title, for the header")),
        FormField("target", _("Target amount, for the header")),
    )
    example = joined(" | ", [_WHEN, _TEXTS])
    prompt = _("When should it post, and what? For example: {example}", example=example)
    filled = tuple(replace(each, value=given.get(each.name, "")) for each in fields)
    question = Question(prompt, "/campaign", fields=filled, title=_CAMPAIGN.title)
    return await drafts.ask_with_room(call, question)


def _with_options(pending: Pending, options: dict[str, str]) -> Pending:
    """They add to those that an earlier answer gave."""
    before = pending.campaign or Campaign()
    campaign = replace(
        before,
        rotate=before.rotate or "rotate" in options,
        shuffle=before.shuffle or "shuffle" in options,
        target=options.get("target", before.target),
        free_form=before.free_form or "freeform" in options,
    )
    return replace(pending, title=options.get("title", pending.title), campaign=campaign)


async def _as_campaign(call: Call, pending: Pending, message: Text) -> Pending:
    message, options = _take_options(message)
    pending = _with_options(pending, options)
    campaign, rule = pending.campaign or Campaign(), pending.rule
    if rule and not rule.recurring:
        raise Invalid(
            _("A campaign is a series, and that is one post."),
            example=_WHEN if call.answering else Hint("campaign", _WHEN, "|", _("Hi")),
        )
    if rule and rule.last(pending.zone) is None and not (campaign.rotate or campaign.shuffle):
        raise Invalid(
            _("A campaign needs an end, or “| rotate” to cycle through its texts for ever."),
            example=_WHEN,
            code="campaign_texts",
        )
    texts = split_texts(message)
    if len(texts) > 1:
        campaign = replace(campaign, texts=tuple(texts))
    # The first text is also the schedule's own, which is used where there are no campaigns, as in
    # an export.
    content = replace(pending.content, text=texts[0]) if message else pending.content
    return replace(pending, content=content, campaign=campaign)


_CAMPAIGN = replace(
    POST,
    name="campaign",
    shape=_as_campaign,
    has_one_text=False,
    follows_edits=False,
    when=_("When should it post, and until when?"),
    what=lambda _draft, time: _(
        "For {time}: what should I post? Send one text, or several with an asterisk "
        "between them: one * two",
        time=time,
    ),
    title=_("Start a campaign"),
    both=_("A campaign needs a text."),
    label=_("Texts, with a lone * between them"),
)
