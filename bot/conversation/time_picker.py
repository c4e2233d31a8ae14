"""Asking for a time: quick picks, a date picker, and the readings of an ambiguous phrase."""

import asyncio
import calendar
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from itertools import zip_longest
from typing import Any

from bot.chat import Abilities, FormField, Response
from bot.content.pasted_json import hide_secrets
from bot.conversation import questions
from bot.conversation.arguments import first_word
from bot.conversation.command import Call, command, is_private
from bot.conversation.questions import Answer, Question
from bot.conversation.replies import in_rows
from scheduler.content import Button
from scheduler.errors import Invalid
from scheduler.i18n import Hint, _, formats, joined, lines, pgettext, shortened
from scheduler.recurrence.building import TOMORROW
from scheduler.roles import Role
from scheduler.when import Ambiguous, guess_phrase
from scheduler.when.interpretation import could_be
from scheduler.zones import wall_time

EXAMPLES = (
    TOMORROW,
    pgettext("time phrase", "in 2h"),
    pgettext("time phrase", "every Monday 18:30"),
)
HINT = joined(", ", EXAMPLES)
_HOURS = (8, 9, 10, 12, 14, 16, 18, 20)
_GRID_BUTTONS = 7 * 7 + 4  # a month's weekdays and weeks, its arrows and the way out
_OUTLINE = 50  # The characters that a question shows of each end of a text.
_Rows = list[Sequence[Button]]


def when_field(name: str = "answer", value: str = "") -> FormField:
    return FormField(name, _("When (empty: pick a date)"), value, HINT)


async def ask_when(
    call: Call, question: Question, zone: str, more: Sequence[tuple[str, str]] = ()
) -> Response:
    """Ask for a time, to be read in `zone`. `more` are the labels and answers of other buttons."""
    advice = _("For example: {phrases}. Times are in {zone}.", phrases=HINT, zone=zone)
    prompt = joined(" ", [question.prompt, advice])
    fields = question.fields or (when_field(),)
    question = questions.address(call, replace(question, prompt=prompt, fields=fields, zone=zone))
    now = wall_time(call.caller.at, zone)
    today, morning, evening = now.date(), formats.clock(time(9)), formats.clock(time(18))
    tomorrow, monday = today + timedelta(days=1), today + timedelta(days=7 - now.weekday())
    picks = [
        question.button(_("In 1 hour"), "in 1 hour"),
        question.button(_("Tomorrow {time}", time=morning), f"{tomorrow} 09:00"),
        question.button(_("Monday {time}", time=morning), f"{monday} 09:00"),
    ]
    if now.hour < 17:
        picks.insert(1, question.button(_("Today {time}", time=evening), f"{today} 18:00"))
    others = [question.button(*each) for each in more]
    picker = Button(_("Pick a date"), f"/pick {question.token} from {now.date()}")
    return await questions.ask_with_buttons(call, question, in_rows([*picks, picker, *others], 2))


async def ask_which(
    call: Call, error: Ambiguous, command: str, state: Any = None, states: Sequence[Any] = ()
) -> Response:
    """Offer the readings. `states` holds one for each, where they differ in more than the time."""
    is_alone = len(error.choices) == 1
    choices = tuple(
        Answer(_("Yes") if is_alone else shortened(each.label, 40), each.phrase, own)
        for each, own in zip_longest(error.choices, states)
    )
    # In a shared room, what someone says next is seldom an answer, so only a choice counts.
    is_listening = call.answering or is_private(call.request)
    prompt = joined(" ", [error.message, _("Is that right?") if is_alone else _("Which one?")])
    texts = [_outline(each.reading.message) for each in error.choices]
    if len(set(texts)) > 1 or (is_alone and any(texts)):
        shown = [
            joined(" → ", [each.label, text])
            for each, text in zip(error.choices, texts, strict=True)
        ]
        if "|" not in call.args.plain:
            shown.append(_("To be exact, put | between the time and the text."))
        prompt = lines(prompt, *shown)
    elif any(texts):
        prompt = lines(prompt, texts[0])
    question = Question(
        prompt, command, "value" if is_listening else "choice", choices, state=state
    )
    return await questions.ask(call, question)


def _outline(message: str) -> str:
    """A text in quotation marks. A long one keeps both of its ends, where readings differ."""
    words = " ".join(hide_secrets(message).split())
    words = f"{words[:_OUTLINE]}…{words[-_OUTLINE:]}" if len(words) > 2 * _OUTLINE else words
    return words and _("“{words}”", words=words)


async def offer_guess(call: Call, text: str, zone: str | None = None) -> None:
    """Raise, as a question, what dateparser reads in a time that the grammar cannot read."""
    language, context = call.request.language, call.context(zone)
    if language and (guess := await asyncio.to_thread(guess_phrase, text, language, context)):
        raise Ambiguous(could_be([guess.label]), (guess,))


@command(
    "pick",
    "TOKEN from|on DATE",
    _("Pick a date"),
    Role.AUTHOR,
    hidden=True,
    target="token",
    keeps_question=True,
)
async def _pick(call: Call) -> Response:
    token, rest = first_word(call.args)
    question = await questions.find_by_token(call.service, call.request, token)
    view, written = first_word(rest)
    now = wall_time(call.caller.at, question.zone or call.place.zone)
    try:
        day = max(date.fromisoformat(written.plain), now.date())
    except ValueError:
        raise Invalid(_("That is not a date of the picker."), example=Hint("schedule")) from None
    day = min(day, now.date() + timedelta(days=366 * call.place.limits.years_ahead))
    abilities, prompt = call.request.abilities, _("Which day?")
    if view == "on":
        prompt = _(
            "What time on {date}? Pick one, or write it.", date=formats.day(day, weekday=True)
        )
        rows = _hours(question, day, now)
    elif abilities.grid and abilities.buttons >= _GRID_BUTTONS:
        rows = _month(question, day, now.date(), formats.first_weekday(call.reader))
    else:
        rows = _days(question, day, now.date(), abilities)
    question = replace(question, day=str(day) if view == "on" else "")
    await questions.save(call.service, call.request, question)
    question = replace(question, offers=tuple(map(tuple, rows)))
    reply = questions.show(question, call.request, prompt=prompt, opens_form=False)
    return replace(reply, replaces=True, asks=reply.asks and view == "on")


def _page_button(question: Question, label: str, day: date) -> Button:
    return Button(label, f"/pick {question.token} from {day}")


def _day_button(question: Question, label: str, day: date) -> Button:
    return Button(label, f"/pick {question.token} on {day}")


def _month(question: Question, shown: date, today: date, first_weekday: int) -> _Rows:
    first = shown.replace(day=1)
    heading = [
        _page_button(question, "‹", first - timedelta(days=1)),
        _page_button(question, formats.month_and_year(first), shown),
        _page_button(question, "›", (first + timedelta(days=31)).replace(day=1)),
    ]
    grid = calendar.Calendar(first_weekday)
    names = [formats.weekday_name(each, "short") for each in grid.iterweekdays()]
    weeks = [
        [
            _day_button(question, str(day.day), day)
            if day.month == first.month and day >= today
            else _page_button(question, "·", shown)
            for day in week
        ]
        for week in grid.monthdatescalendar(first.year, first.month)
        if week[-1] >= today
    ]
    return [heading, [_page_button(question, name, shown) for name in names], *weeks]


def _days(question: Question, start: date, today: date, abilities: Abilities) -> _Rows:
    count = 15 if abilities.buttons >= 20 else 7
    days = [start + timedelta(days=ahead) for ahead in range(count)]
    buttons = [
        _day_button(question, formats.day(day, weekday=True, year=False), day) for day in days
    ]
    arrows = [_page_button(question, _("Later ›"), start + timedelta(days=count))]
    if start > today:
        arrows.insert(0, _page_button(question, _("‹ Earlier"), start - timedelta(days=count)))
    return [*in_rows(buttons, 5), arrows]


def _hours(question: Question, day: date, now: datetime) -> _Rows:
    hours = _HOURS if day > now.date() else range(now.hour + 1, 24)[: len(_HOURS)]
    buttons = [question.button(formats.clock(time(hour)), f"{day} {hour:02}:00") for hour in hours]
    return [*in_rows(buttons, 4), [_page_button(question, _("‹ Another day"), day)]]
