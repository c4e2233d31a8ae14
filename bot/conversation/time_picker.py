"""Asking for a time: quick picks, a date picker, and the readings of an ambiguous phrase."""

import calendar
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Any

from bot.chat import Abilities, CommandInfo, FormField, Response
from bot.conversation import questions
from bot.conversation.arguments import first_word
from bot.conversation.command import Call, Command, is_private
from bot.conversation.questions import Choice, Question
from bot.presentation.responses import in_rows
from bot.presentation.wording import shortened
from scheduler.content import Button
from scheduler.errors import Invalid
from scheduler.recurrence import wording as dates
from scheduler.roles import Role
from scheduler.when import Ambiguous
from scheduler.zones import wall_time

HINT = "tomorrow 9am, in 2h, every Monday 18:30"
_HOURS = (8, 9, 10, 12, 14, 16, 18, 20)
_GRID_BUTTONS = 7 * 7 + 4  # a month's weekdays and weeks, its arrows and the way out
_Rows = list[Sequence[Button]]


def when_field(name: str = "answer", value: str = "") -> FormField:
    return FormField(name, "When (empty: pick a date)", value, HINT)


async def ask_when(call: Call, question: Question, zone: str) -> Response:
    """Ask for a time, to be read in `zone`."""
    prompt = f"{question.prompt} For example: {HINT}. Times are in {zone}."
    fields = question.fields or (when_field(),)
    question = questions.addressed(call, replace(question, prompt=prompt, fields=fields, zone=zone))
    now = wall_time(call.caller.at, zone)
    picks = [
        question.button("In 1 hour", "in 1 hour"),
        *([question.button("Today 18:00", f"{now.date()} 18:00")] if now.hour < 17 else []),
        question.button("Tomorrow 09:00", f"{now.date() + timedelta(days=1)} 09:00"),
        question.button("Monday 09:00", f"{now.date() + timedelta(7 - now.weekday())} 09:00"),
    ]
    picker = Button("Pick a date", f"/pick {question.token} from {now.date()}")
    return await questions.pose(call, question, in_rows([*picks, picker], 2))


async def ask_which(
    call: Call, error: Ambiguous, command: str, state: Any = None, states: Sequence[Any] = ()
) -> Response:
    """Offer the readings. `states` holds one for each, where they differ in more than the time."""
    choices = tuple(
        Choice(shortened(choice.label, 40), choice.phrase, states[index] if states else None)
        for index, choice in enumerate(error.choices)
    )
    # In company, what someone says next is seldom another time.
    is_listening = call.answering or is_private(call.request)
    question = Question(
        f"{error.message} Which one?",
        command,
        "value" if is_listening else "choice",
        choices,
        state=state,
    )
    return await questions.ask(call, question)


async def _pick(call: Call) -> Response:
    token, rest = first_word(call.args)
    question = await questions.named_by(call.service, call.request, token)
    view, written = first_word(rest)
    now = wall_time(call.caller.at, question.zone or call.place.zone)
    try:
        day = max(date.fromisoformat(written.plain), now.date())
    except ValueError:
        raise Invalid("That is not a date of the picker.", example="/schedule") from None
    day = min(day, now.date() + timedelta(days=366 * call.place.limits.years_ahead))
    abilities = call.request.abilities
    if view == "on":
        prompt = f"What time on {dates.weekday_and_day(day)}? Pick one, or write it."
        rows = _hours(question, day, now)
    elif abilities.grid and abilities.buttons >= _GRID_BUTTONS:
        prompt, rows = "Which day?", _month(question, day, now.date())
    else:
        prompt, rows = "Which day?", _days(question, day, now.date(), abilities)
    question = replace(question, day=str(day) if view == "on" else "")
    await questions.save(call.service, call.request, question)
    question = replace(question, offers=tuple(map(tuple, rows)))
    reply = questions.show(question, call.request, prompt=prompt, opens_form=False)
    return replace(reply, replaces=True, asks=reply.asks and view == "on")


def _turn(question: Question, label: str, day: date) -> Button:
    return Button(label, f"/pick {question.token} from {day}")


def _day(question: Question, label: str, day: date) -> Button:
    return Button(label, f"/pick {question.token} on {day}")


def _month(question: Question, shown: date, today: date) -> _Rows:
    first = shown.replace(day=1)
    heading = [
        _turn(question, "‹", first - timedelta(days=1)),
        _turn(question, f"{dates.MONTHS[first.month - 1]} {first.year}", shown),
        _turn(question, "›", (first + timedelta(days=31)).replace(day=1)),
    ]
    weeks = [
        [
            _day(question, str(day.day), day)
            if day.month == first.month and day >= today
            else _turn(question, "·", shown)
            for day in week
        ]
        for week in calendar.Calendar().monthdatescalendar(first.year, first.month)
        if week[-1] >= today
    ]
    return [heading, [_turn(question, name[:2], shown) for name in dates.WEEKDAYS], *weeks]


def _days(question: Question, start: date, today: date, abilities: Abilities) -> _Rows:
    count = 15 if abilities.buttons >= 20 else 7
    days = [start + timedelta(days=ahead) for ahead in range(count)]
    buttons = [_day(question, dates.weekday_and_day(day).rpartition(" ")[0], day) for day in days]
    earlier = [_turn(question, "‹ Earlier", start - timedelta(days=count))] if start > today else []
    later = _turn(question, "Later ›", start + timedelta(days=count))
    return [*in_rows(buttons, 5), [*earlier, later]]


def _hours(question: Question, day: date, now: datetime) -> _Rows:
    hours = _HOURS if day > now.date() else range(now.hour + 1, 24)[: len(_HOURS)]
    buttons = [question.button(f"{hour:02}:00", f"{day} {hour:02}:00") for hour in hours]
    return [*in_rows(buttons, 4), [_turn(question, "‹ Another day", day)]]


COMMANDS = [
    Command(CommandInfo("pick", "TOKEN from|on DATE", "Pick a date", Role.AUTHOR, True), _pick)
]
