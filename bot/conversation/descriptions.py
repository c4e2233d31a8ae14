"""Schedules that are named without an id: "Friday's post", "the pizza post"."""

import re
from dataclasses import replace
from datetime import date

from bot.conversation.command import Call
from bot.conversation.periods import period_of_days
from scheduler.errors import Invalid
from scheduler.schedule import Query, Schedule
from scheduler.when import read_day

DESCRIPTION = re.compile(
    r"(?:my |the )?(?:next )?(?P<words>.{1,30}?)(?:['’]s)?(?P<noun> (?:post|reminder|poll)s?)?",
    re.IGNORECASE,
)


async def find_described(call: Call, text: str, query: Query) -> tuple[list[Schedule], date | None]:
    """Those that post on the day that the text names, with that day. Or else those that say it."""
    if not (found := DESCRIPTION.fullmatch(text)):
        return [], None
    find, room = call.service.lookup.find, call.place.room.id
    try:
        # "next" is part of a day's name, but not of what a post says.
        day = read_day(re.sub(r"(?i)^(my|the) ", "", text[: found.end("words")]), call.context())
    except Invalid:
        page = await find(call.caller, room, replace(query, words=found["words"]))
        return list(page.schedules), None
    page = await find(call.caller, room, replace(query, limit=None))
    selected = period_of_days("", day, day, call.zone).select(page.schedules, call.caller.at)
    return selected[: query.limit], day
