"""/reschedule, which other bots have taught people. It is /edit with the field `time`."""

from bot.chat import CommandInfo, Response
from bot.commands import edit_times
from bot.conversation.arguments import with_id
from bot.conversation.command import Call, Command
from bot.conversation.edit_flow import start_edit
from bot.conversation.habits import MOVE_BY_DAY
from bot.conversation.hints import hinting
from bot.conversation.periods import period_of_days
from bot.conversation.several import find_all
from bot.presentation import cards
from bot.presentation.examples import SAMPLE_ID, TOMORROW
from bot.presentation.responses import say
from scheduler.content import Button
from scheduler.errors import Invalid
from scheduler.i18n import Hint, _, formats, joined, pgettext, shortened
from scheduler.roles import Role
from scheduler.schedule import ACTIVE
from scheduler.text import Text
from scheduler.when import read_day

_OFFERED = 8


async def _reschedule(call: Call) -> Response:
    if found := MOVE_BY_DAY.fullmatch(call.args.plain):
        return await _move_by_day(call, found["day"], found["time"])
    return await with_id("reschedule", _move)(call)


async def _move(call: Call, number: int, when: Text) -> Response:
    edit = await start_edit(call, number)
    with hinting("edit", number, "time", otherwise=TOMORROW):
        return await edit_times.edit_time(edit, when)


async def _move_by_day(call: Call, day_words: str, when: str) -> Response:
    day = read_day(day_words, call.context(call.zone))
    period = period_of_days(formats.day(day, weekday=True), day, day, call.zone)
    found = period.select(await find_all(call, *ACTIVE), call.caller.at)
    if not found:
        cause = _("You have no post on {date} here.", date=period.label)
        raise Invalid(cause, example=Hint("scheduled"))
    if len(found) == 1:
        return await _move(call, found[0].id, Text(when))
    buttons = [
        Button(
            shortened(joined(" ", [f"#{each.id}", cards.gist(each)]), 20),
            f"/reschedule {each.id} {when}",
        )
        for each in found[:_OFFERED]
    ]
    return say(_("Which schedule?"), buttons=[[each] for each in buttons])


COMMANDS = [
    Command(
        CommandInfo(
            "reschedule",
            pgettext("usage", "ID [WHEN]"),
            _("Give a schedule a new time"),
            Role.AUTHOR,
            hidden=True,
        ),
        _reschedule,
        examples=(Hint("edit", SAMPLE_ID, "time", TOMORROW),),
    )
]
