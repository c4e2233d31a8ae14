"""The words after /scheduled and /count, as a query and as a description of what was found."""

from dataclasses import dataclass, replace
from functools import reduce

from bot.conversation.arguments import find_person, server_of
from bot.conversation.command import Call
from bot.conversation.periods import Period, take_period
from bot.presentation import cards
from bot.presentation.labels import STATUSES
from scheduler.i18n import Hint, _, ngettext, pgettext, quoted, shortened
from scheduler.rooms import Room
from scheduler.schedule import ACTIVE, Query, Status
from scheduler.service import Page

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
        if not self.labels:
            return (
                ngettext("{count} schedule", "{count} schedules", total)
                if total
                else _("No schedules")
            )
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
