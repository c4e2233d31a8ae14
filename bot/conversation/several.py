"""Commands that act on several schedules, which are named by their ids or by "all"."""

import re
from collections.abc import Awaitable, Callable, Sequence

from bot.chat import Response
from bot.conversation.arguments import id_in, not_an_id
from bot.conversation.command import Call
from bot.presentation.responses import Line, say
from scheduler.content import Button
from scheduler.errors import Invalid, Refusal
from scheduler.i18n import bold, joined, ngettext, pgettext
from scheduler.roles import Role
from scheduler.schedule import Query, Schedule, Status
from scheduler.service import Result
from scheduler.text import Text

_MOST_IDS = 100  # In one typed command.
_MOST_CAUSES = 5  # Of refusals that one reply spells out.
_NEXT_WORD = re.compile(r"[\s,]*(?:(?:and|&)\s+)?([^\s,]+)", re.IGNORECASE)


def take_ids(call: Call, text: Text) -> tuple[list[int], Text]:
    """The ids with which a text begins, as in "1, 2 and #3", and what follows them."""
    numbers, end = [], 0
    while (found := _NEXT_WORD.match(text.plain, end)) and (number := id_in(found[1])) is not None:
        numbers.append(number)
        end = found.end()
        if len(numbers) > _MOST_IDS and not call.pressed:
            raise Invalid(
                ngettext(
                    "The limit is {count} id at once.",
                    "The limit is {count} ids at once.",
                    _MOST_IDS,
                )
            )
    return list(dict.fromkeys(numbers)), text[end:].strip()


def read_ids(call: Call) -> list[int]:
    """The arguments of a command that takes nothing but ids."""
    numbers, rest = take_ids(call, call.args)
    if found := _NEXT_WORD.match(rest.plain):
        raise Invalid(not_an_id(found[1]))
    return numbers


async def find_all(call: Call, *statuses: Status) -> list[Schedule]:
    """What "all" means: every such schedule here for a moderator, and their own for others."""
    author = None if call.place.role >= Role.MODERATOR else call.caller.id
    query = Query(statuses=statuses, author=author, order="id")
    return list((await call.service.lookup.find(call.caller, call.place.room.id, query)).schedules)


async def act_on_each(
    numbers: list[int], act: Callable[[int], Awaitable[Result]]
) -> tuple[list[Result], list[str]]:
    """The results, and why the others were refused. If all were, that is the refusal."""
    results, refusals = [], []
    for number in numbers:
        try:
            results.append(await act(number))
        except Refusal as refusal:
            refusals.append(refusal)
    causes = list(dict.fromkeys(each.message for each in refusals))
    if (more := len(causes) - _MOST_CAUSES) > 0:
        causes[_MOST_CAUSES:] = [
            ngettext("{count} more was refused.", "{count} more were refused.", more)
        ]
    if not results:
        refusals[0].message = joined(" ", causes)
        raise refusals[0]
    return results, causes


async def act_in_queue_order(
    call: Call, numbers: list[int], act: Callable[[int], Awaitable[Result]], *, stops: bool
) -> tuple[list[Result], list[str]]:
    """Like `act_on_each`, for an act that `stops` schedules or starts them again.

    Queued posts leave from the back and return from the front. Otherwise each would move into the
    first slot before it left, and their order would be lost.
    """
    queued = await call.service.queue.in_order(numbers) if len(numbers) > 1 else []
    order = dict.fromkeys([*(reversed(queued) if stops else queued), *numbers])
    results, causes = await act_on_each(list(order), act)
    typed = {number: index for index, number in enumerate(numbers)}
    return sorted(results, key=lambda each: typed[each.schedule.id]), causes


def report_several(call: Call, heading: str, notes: Sequence[Line], *buttons: Button) -> Response:
    is_elsewhere = call.place.room.id != (call.origin or call.place.room.id)
    listing = f"/in {call.address} /scheduled" if is_elsewhere else "/scheduled"
    return say(
        joined("", [bold(heading), "."]),
        *notes,
        buttons=[[*buttons, Button(pgettext("a button that lists schedules", "List"), listing)]],
        replaces=call.pressed,
    )
