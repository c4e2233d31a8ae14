"""Which schedules a command means: by their ids, by "all", by a description or by a filter."""

import re
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import reduce, wraps
from itertools import islice

from bot.chat import Response
from bot.conversation import cards
from bot.conversation.arguments import find_person, first_word, id_in, server_of
from bot.conversation.command import Call
from bot.conversation.days import Period, period_of_days, take_period
from bot.conversation.hints import SAMPLE_ID
from bot.conversation.labels import STATUSES
from bot.conversation.replies import Line, say
from scheduler.changes.notices import group_by
from scheduler.changes.writing import LEFT_THE_QUEUE
from scheduler.content import Button
from scheduler.errors import Invalid
from scheduler.i18n import Hint, _, bold, formats, joined, ngettext, pgettext, quoted, shortened
from scheduler.roles import Role
from scheduler.rooms import Room
from scheduler.schedule import ACTIVE, Query, Schedule, Status
from scheduler.service import Page, Results
from scheduler.text import Text
from scheduler.when import read_day

DESCRIPTION = re.compile(
    r"(?:my |the )?(?:next )?(?P<words>.{1,30}?)(?:['’]s)?(?P<noun> (?:post|reminder|poll)s?)?",
    re.IGNORECASE,
)
_MOST_IDS = 100  # In one typed command.
_MOST_CAUSES = 5  # Of refusals that one reply spells out.
_NEXT_WORD = re.compile(r"[\s,]*(?:(?:and|&)\s+)?([^\s,]+)", re.IGNORECASE)
# Each keyword's statuses, and what a heading calls them.
_STATUSES: dict[str, tuple[tuple[Status, ...], str]] = {
    **{status.value: ((status,), STATUSES[status]) for status in Status},
    "active": (ACTIVE, pgettext("a schedule's status", "active")),
    "all": (tuple(Status), ""),
    "canceled": ((Status.CANCELLED,), STATUSES[Status.CANCELLED]),
    "sent": ((Status.COMPLETED,), pgettext("a schedule's status", "sent")),
}
_KINDS = {
    "once": (False, pgettext("a kind of schedule", "one-off")),
    "recurring": (True, pgettext("a kind of schedule", "recurring")),
}


def with_id(
    run: Callable[[Call, int, Text], Awaitable[Response]],
) -> Callable[[Call], Awaitable[Response]]:
    """For a command that begins with an id. Given none, it offers some schedules."""

    @wraps(run)
    async def handler(call: Call) -> Response:
        word, rest = first_word(call.args)
        if (schedule_id := id_in(word)) is None:
            return await ask_for_id(call, word)
        return await run(call, schedule_id, rest)

    return handler


async def ask_for_id(call: Call, typed: str) -> Response:
    """The reply to a command that lacks its id. It offers what the arguments describe, if any."""
    name, statuses, for_one_day = call.name, call.command.statuses, call.command.for_one_day
    query = Query(statuses=statuses or ACTIVE, recurring=call.command.series_only or None, limit=5)
    described, day = await find_described(call, call.args.plain, query)
    room = call.place.room.id
    found = described or (await call.service.lookup.find(call.caller, room, query)).schedules
    cause = _not_an_id(typed) if typed and not described else _("Which schedule?")
    if day and not described and not statuses:  # Only a schedule that is running has a day.
        cause = _("You have no post on {date} here.", date=formats.day(day, weekday=True))

    def command_for(schedule: Schedule) -> tuple[str, ...]:
        """To cancel one day's post is not to end its series."""
        if described and day and schedule.rule.recurring and for_one_day:
            return for_one_day, str(schedule.id), str(day)
        return name, str(schedule.id)

    offered = found if call.request.abilities.buttons else []
    buttons = [[cards.pick_button(each, "/" + " ".join(command_for(each)))] for each in offered]
    if found and typed and not described:  # To suggest the first one would be a guess.
        advice = _("Try: {example}", example=Hint("scheduled"))
    elif found:
        advice = _("Try: {example}", example=Hint(*command_for(found[0])))
    else:
        advice = _(
            "Try: {example}, with an id from {list}",
            example=Hint(name, SAMPLE_ID),
            list=Hint("scheduled", "all"),
        )
    return say(joined(" ", [cause, advice]), buttons=buttons, refused=True)


def _not_an_id(typed: str) -> str:
    return _("{word} is not a schedule's id.", word=quoted(typed))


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


def take_ids(call: Call, text: Text) -> tuple[list[int], Text]:
    """The ids with which a text begins, as in "1, 2 and #3", and what follows them."""
    ids, end = [], 0
    while found := _NEXT_WORD.match(text.plain, end):
        if (schedule_id := id_in(found[1])) is None:
            break
        ids.append(schedule_id)
        end = found.end()
        if len(ids) > _MOST_IDS and not call.pressed:
            raise Invalid(
                ngettext(
                    "The limit is {count} id at once.",
                    "The limit is {count} ids at once.",
                    _MOST_IDS,
                )
            )
    return list(dict.fromkeys(ids)), text[end:].strip()


def read_ids(call: Call) -> list[int]:
    """The arguments of a command that takes nothing but ids."""
    ids, rest = take_ids(call, call.args)
    if found := _NEXT_WORD.match(rest.plain):
        raise Invalid(_not_an_id(found[1]))
    return ids


async def find_all(call: Call, *statuses: Status) -> list[Schedule]:
    """What "all" means: every such schedule here for a moderator, and their own for others."""
    author = None if call.place.role >= Role.MODERATOR else call.caller.id
    query = Query(statuses=statuses, author=author, order="id")
    return list((await call.service.lookup.find(call.caller, call.place.room.id, query)).schedules)


def done_and_causes(results: Results) -> tuple[list[Schedule], list[str]]:
    """The changed schedules, and why the others were refused. If all were, that is the refusal."""
    refusals = list(results.refused.values())
    causes = list(dict.fromkeys(each.message for each in refusals))
    if (more := len(causes) - _MOST_CAUSES) > 0:
        causes[_MOST_CAUSES:] = [
            ngettext("{count} more was refused.", "{count} more were refused.", more)
        ]
    if not results.done:
        refusals[0].message = joined(" ", causes)
        raise refusals[0]
    return [result.schedule for result in results.done], causes


def notes_of(results: Results) -> list[str]:
    """Each note once, with the ids that it concerns."""
    pairs = [(note, result.schedule.id) for result in results.done for note in result.notes]
    groups = group_by(pairs, lambda pair: pair[0])
    ids = {note: formats.ids(pair[1] for pair in theirs) for note, theirs in groups.items()}
    left = ids.pop(LEFT_THE_QUEUE, None)
    notes = [joined(" · ", [ids[note], note]) for note in islice(ids, _MOST_CAUSES)]
    return [_("No longer in the queue: {ids}.", ids=left), *notes] if left else [*notes]


def report_several(call: Call, heading: str, notes: Sequence[Line], *buttons: Button) -> Response:
    is_elsewhere = call.place.room.id != (call.origin or call.place.room.id)
    listing = f"/in {call.address} /scheduled" if is_elsewhere else "/scheduled"
    return say(
        joined("", [bold(heading), "."]),
        *notes,
        buttons=[[*buttons, Button(cards.LIST, listing)]],
        replaces=call.pressed,
    )


@dataclass(frozen=True, slots=True)
class Filter:
    room: str
    query: Query
    labels: tuple[str, ...] = ()  # of the statuses and kinds that were asked for
    is_mine: bool = False
    author_name: str = ""
    server: Room | None = None
    period: Period | None = None  # Only the schedules that will post in it.

    def describe(self, total: int) -> str:
        """2 paused schedules by Ana with “rent”"""
        heading = self._count(total)
        if self.is_mine:
            # Translators: {heading} is a count, such as "3 schedules". Brackets may help.
            heading = _("{heading} of yours", heading=heading)
        elif self.author_name:
            # Translators: {heading} is a count, such as "3 schedules".
            heading = _("{heading} by {author}", heading=heading, author=self.author_name)
        if self.server:
            heading = cards.in_room(heading, self.server)
        if self.period:
            # Translators: {heading} is a count, such as "3 schedules". {period} is like "today".
            heading = _("{heading} for {period}", heading=heading, period=self.period.label)
        if words := self.query.words:
            # Translators: {heading} is a count, such as "3 schedules". {words} were searched for.
            heading = _("{heading} with {words}", heading=heading, words=quoted(words))
        return heading

    async def find(self, call: Call, offset: int, limit: int) -> Page:
        lookup = call.service.lookup
        if self.period is None:
            query = replace(self.query, offset=offset, limit=limit)
            return await lookup.find(call.caller, self.room, query)
        everything = (await lookup.find(call.caller, self.room, self.query)).schedules
        found = self.period.select(everything, call.caller.at)
        return Page(found[offset : offset + limit], len(found))

    async def count(self, call: Call) -> int:
        if self.period:
            return (await self.find(call, 0, 0)).total
        return await call.service.lookup.count(call.caller, self.room, self.query)

    def _count(self, total: int) -> str:
        if not (self.labels or total):
            return _("No schedules")
        if not self.labels:
            return ngettext("{count} schedule", "{count} schedules", total)
        labels = reduce(_both_labels, self.labels)
        if not total:
            # Translators: {labels} are like "paused" and do not inflect. They may go in brackets.
            return _("No {labels} schedules", labels=labels)
        # Translators: {labels} are like "paused" and do not inflect. They may go in brackets.
        return ngettext(
            "{count} {labels} schedule", "{count} {labels} schedules", total, labels=labels
        )


def _both_labels(first: str, second: str) -> str:
    return pgettext("two labels of a filter", "{first} {second}", first=first, second=second)


async def read_filter(call: Call, words: str) -> Filter:
    """Keywords come first. From the first other word on, all is text to search for."""
    found, query, rest = Filter(call.place.room.id, Query()), Query(), words.split()
    statuses: list[Status] = []
    labels = []
    while rest:
        word = rest[0].casefold()
        if word in _STATUSES:
            statuses += _STATUSES[word][0]
            labels.append(_STATUSES[word][1])
        elif word in _KINDS:
            query = replace(query, recurring=_KINDS[word][0])
            labels.append(_KINDS[word][1])
        elif word == "mine":
            query, found = replace(query, author=call.caller.id), replace(found, is_mine=True)
        elif word == "by" and len(rest) > 1:
            name = rest.pop(1)
            author = await find_person(call, call.place.room.id, name)
            query = replace(query, author=author.id)
            found = replace(found, is_mine=False, author_name=author.name or shortened(name, 40))
        elif word == "server" and (server := server_of(call.place)):
            call.require_privacy(Hint("rooms"))
            found = replace(found, room=server.id, server=server)
        elif not found.period and (taken := take_period(call, rest)):
            found = replace(found, period=taken[0])
            del rest[1 : taken[1]]
        else:
            break
        del rest[0]
    is_past = bool(statuses) and not set(statuses) & set(ACTIVE)
    query = replace(
        query,
        statuses=statuses or ACTIVE,
        own_elsewhere=call.place.room.id == call.request.room.id,
        words=" ".join(rest).strip('"“”'),
        order="-id" if is_past else "next_at",
    )
    return replace(found, query=query, labels=tuple(filter(None, labels)))
