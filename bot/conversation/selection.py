"""Which schedules a command means: by id, name, status, kind, author or days, or by a reply."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import pairwise

from bot.conversation import cards
from bot.conversation.arguments import find_person, first_word, id_in, is_length, server_of
from bot.conversation.command import Call, is_private
from bot.conversation.days import Days, take_days
from bot.conversation.hints import SAMPLE_ID
from bot.conversation.keywords import is_alike, simplified
from bot.conversation.labels import STATUSES
from bot.conversation.refusals import NOT_UNDERSTOOD, Unclear, require_no_more
from bot.conversation.replies import ids_named_in
from scheduler.errors import Invalid, Refusal
from scheduler.i18n import Hint, _, joined, ngettext, pgettext, quoted, shortened
from scheduler.roles import Person, Role
from scheduler.rooms import Room
from scheduler.schedule import ACTIVE, Query, Schedule, Status
from scheduler.service import Page
from scheduler.service.lookup import LATELY
from scheduler.text import Text
from scheduler.when.reminders import is_time
from scheduler.zones import fold

_MOST_IDS = 100  # In one typed command.
_MOST_NAMED = 10  # Schedules that one question offers.
_OFFERED = 5
_MOST_WORDS = 30  # That say which schedules, besides ids.
_SEARCHED = 2_000  # The latest schedules, among which a name is looked for.
OPEN = (*ACTIVE, Status.FAILED)
# Turkish puts a number's ending after an apostrophe.
_ID = re.compile(r"(#?[0-9]{1,18}(?:v[0-9]{1,9})?)(?:['’][^\W\d]+|[.!?]$)?(?:[,:](?!\S)|,|(?!\S))")
_RUN = re.compile(r"#?([0-9]{1,18})[-–]#?([0-9]{1,18})(?![^\s,])")  # of ids, as in "1-3"
_QUOTED = re.compile(r"[\"“„«]([^\"“”«»]+)[\"“”»]")
_NAME = re.compile(r"[^\W_]+")
# Each keyword's statuses, and what a heading calls them.
_STATUSES: dict[str, tuple[tuple[Status, ...], str]] = {
    **{status.value: ((status,), STATUSES[status]) for status in Status},
    "active": (ACTIVE, pgettext("a schedule's status", "active")),
    "sent": ((Status.COMPLETED,), pgettext("a schedule's status", "sent")),
}
_KINDS = {
    "once": (False, pgettext("a kind of schedule", "one-off")),
    "recurring": (True, pgettext("a kind of schedule", "recurring")),
}
FILTERS = {*_STATUSES, *_KINDS, "all", "mine", "reminder", "queued", "server", "next"}

Test = Callable[[Schedule], bool]


@dataclass(slots=True)
class Selection:
    """What the words at the start of a command's arguments say."""

    rest: Text  # the words after those
    ids: list[int] = field(default_factory=list)
    name: list[str] = field(default_factory=list)
    keywords: list[str] = field(default_factory=list)
    author: Person | None = None
    days: Days | None = None
    server: Room | None = None
    but: "Selection | None" = None  # after "except"
    found: list[Schedule] = field(default_factory=list)  # what `choose` found, unless given ids

    @property
    def is_named(self) -> bool:
        return bool(self.ids or self.name)

    @property
    def is_filtered(self) -> bool:
        return bool(self.author or self.but or FILTERS.intersection(self.keywords))

    @property
    def statuses(self) -> list[Status]:
        return [status for key in self.keywords for status in _STATUSES.get(key, [()])[0]]

    @property
    def recurring(self) -> bool | None:
        return next((_KINDS[key][0] for key in self.keywords if key in _KINDS), None)

    def matches(self, schedule: Schedule) -> bool:
        """Whether all but the days fit it."""
        return (
            (not self.ids or schedule.id in self.ids)
            and _is_called(schedule, self.name)
            and schedule.status in (self.statuses or Status)
            and self.recurring in (None, schedule.rule.recurring)
            and (not self.author or schedule.author == self.author.id)
            and (schedule.queued or "queued" not in self.keywords)
        )

    def select(self, schedules: Sequence[Schedule], call: Call) -> list[Schedule]:
        left_out = {each.id for each in self.but.select(schedules, call)} if self.but else ()
        found = [each for each in schedules if self.matches(each) and each.id not in left_out]
        return self.days.select(found, call.caller.at) if self.days else found

    def describe(self, total: int) -> str:
        """2 paused schedules by Ana with “rent”"""
        heading = self._count(total)
        if "mine" in self.keywords:
            # Translators: {heading} is a count, such as "3 schedules". Brackets may help.
            heading = _("{heading} of yours", heading=heading)
        elif self.author:
            # Translators: {heading} is a count, such as "3 schedules".
            heading = _("{heading} by {author}", heading=heading, author=self.author.name)
        if self.server:
            heading = cards.in_room(heading, self.server)
        if self.days and self.days.label:
            # Translators: {heading} is a count, such as "3 schedules". {period} is a date or two.
            heading = _("{heading} for {period}", heading=heading, period=self.days.label)
        if words := " ".join(self.name):
            # Translators: {heading} is a count, such as "3 schedules". {words} were searched for.
            heading = _("{heading} with {words}", heading=heading, words=quoted(words))
        return heading

    def query(self, call: Call) -> Query:
        """For a listing, in which "all" alone also means those that have ended."""
        is_everything = self.keywords == ["all"] and not (self.days or self.but)
        statuses = self.statuses or (tuple(Status) if is_everything else ACTIVE)
        return Query(
            statuses=statuses,
            recurring=self.recurring,
            author=self.author.id if self.author else None,
            own_elsewhere=call.place.room.id == call.request.room.id,
            words=" ".join(self.name),
            order="next_at" if set(statuses) & set(ACTIVE) else "-id",
        )

    def room(self, call: Call) -> str:
        """A person's reminders are in their own chat, whichever room is in use."""
        if "reminder" in self.keywords and not self.name and call.caller.audience is None:
            return _own_chat(call)
        return (self.server or call.place.room).id

    async def page(self, call: Call, query: Query) -> Page:
        find, room = call.service.lookup.find, self.room(call)
        if not (self.days or self.but or "queued" in self.keywords):
            return await find(call.caller, room, query)
        everything = await find(call.caller, room, replace(query, offset=0, limit=None))
        found = replace(self, name=[]).select(everything.schedules, call)
        return Page(found[query.offset :][: query.limit], len(found))

    def _count(self, total: int) -> str:
        known = {**_STATUSES, **_KINDS}
        named = [known[key][1] for key in self.keywords if key in known]
        if not (named or total):
            return _("No schedules")
        if not named:
            return ngettext("{count} schedule", "{count} schedules", total)
        labels = reduce(_both_labels, named)
        if not total:
            # Translators: {labels} are like "paused" and do not inflect. They may go in brackets.
            return _("No {labels} schedules", labels=labels)
        # Translators: {labels} are like "paused" and do not inflect. They may go in brackets.
        return ngettext(
            "{count} {labels} schedule", "{count} {labels} schedules", total, labels=labels
        )


def words_of(schedule: Schedule) -> list[str]:
    content = schedule.message.content
    poll = content.poll.question if content.poll else ""
    text = " ".join([schedule.message.title, content.text.plain[:1_000], poll])
    return _NAME.findall(fold(text if text.strip() else cards.gist(schedule, 200)))


def _is_called(schedule: Schedule, name: Sequence[str]) -> bool:
    """Whether it has each of the words."""
    typed = _NAME.findall(re.sub(r"['’]\w{1,3}\b|\b\w['’]", "", fold(" ".join(name))))
    words = words_of(schedule) if name else []
    return bool(typed or not name) and all(any(is_alike(t, w) for w in words) for t in typed)


def written_by(word: str, schedules: Sequence[Schedule]) -> list[Schedule]:
    """Those whose author has this first name, which may be a possessive."""
    named = re.sub(r"'\w*$", "", simplified(word))
    names = [named], [named.removesuffix("s")]
    return [each for each in schedules if fold(each.author_name).split()[:1] in names]


def _own_chat(call: Call) -> str:
    return call.request.room.id if is_private(call.request) else call.caller.id


async def known_to(call: Call, statuses: Iterable[Status]) -> list[Schedule]:
    """Those that a name may stand for: the room's, and in private the caller's reminders."""
    query = Query(statuses={*OPEN, *statuses}, order="-id", limit=_SEARCHED, own_elsewhere=True)
    known: dict[int, Schedule] = {}
    own = [] if call.caller.audience else [_own_chat(call)]
    for room in dict.fromkeys([call.place.room.id, *own]):
        with suppress(Refusal):
            page = await call.service.lookup.find(call.caller, room, query)
            known |= {each.id: each for each in reversed(page.schedules)}
    return list(known.values())


@dataclass(slots=True)
class _Reader:
    call: Call
    several: bool  # Whether one id may follow another.
    searches: bool = False  # A word that means nothing else is one to search for.
    _known: list[Schedule] | None = None

    async def known(self) -> list[Schedule]:
        if self._known is None:
            self._known = await known_to(self.call, self.call.command.statuses)
        return self._known

    async def read(self, text: Text) -> Selection:
        """Small words count as read only once a word that says something follows them."""
        chosen, keywords = Selection(text), self.call.keywords
        for _word in range(_MOST_WORDS):
            after = self._take_ids(chosen, text) if text else None
            if after is None and text:
                after = await self._take(chosen, text)
            if after is not None:
                chosen.rest = text = after.strip()
                continue
            key, after = keywords.take("which", text, "filler")
            polite, after = ("", after) if key else keywords.take("polite", text)
            if not (key or polite):
                break
            text = after
        if not text and (self.searches or (chosen.is_named and not self.call.command.then)):
            chosen.rest = text
        return chosen

    def _take_ids(self, chosen: Selection, text: Text) -> Text | None:
        """A number may begin a date or a length instead, as in "/pause 12 4 January"."""
        call, count = self.call, len(chosen.ids)
        is_value = call.command.then and "it" in chosen.keywords[-1:]  # "make it 9"
        if self.searches or chosen.name or is_value or (chosen.ids and text != chosen.rest):
            return None
        takes_run = self.several and not (chosen.ids and call.command.then)
        if takes_run and (run := _RUN.match(text.plain)):
            first, last = int(run[1]), int(run[2])
            each = range(first, min(last, first + _MOST_IDS) + 1)
            text = text.splice(*run.span(), Text(" ".join(f"#{n}" for n in each) or run[0]))
        while (found := _ID.match(text.plain)) and (self.several or not chosen.ids):
            follows_filter = chosen.keywords[-1:] not in ([], ["post"], ["reminder"])
            may_be_other = chosen.ids or follows_filter or text != chosen.rest
            is_short = len(text) < 100 and not re.fullmatch(r"[\d\s,#v]+|#.*", text.plain)
            if is_short and may_be_other and self._begins_time(text):
                break
            chosen.ids.append(id_in(found[1]) or 0)
            text = text[found.end() :].strip()
            if len(chosen.ids) > _MOST_IDS and not call.pressed:
                raise Invalid(
                    ngettext(
                        "The limit is {count} id at once.",
                        "The limit is {count} ids at once.",
                        _MOST_IDS,
                    )
                )
        return text if len(chosen.ids) > count else None

    def _begins_time(self, text: Text) -> bool:
        days = take_days(self.call, text)[0]
        if not (self.call.command.then or days):
            return False
        two, after = text.plain.split()[:2], first_word(text)[1]
        if self.call.keywords.take("which", after, "next", "it")[0]:  # "/skip 1 2 next week"
            return False
        is_amount = two[-1].isalpha() and is_length(" ".join(two))
        is_clock = not take_days(self.call, after)[0] and is_time(text.plain, self.call.context())
        return bool(is_amount or days or is_clock)

    async def _take(self, chosen: Selection, text: Text) -> Text | None:
        """What follows the next thing that the text says. None if it says nothing of use."""
        call, (word, after_word) = self.call, first_word(text)
        key, after = call.keywords.take("which", text)
        # What follows a named schedule is the command's own, if it takes more.
        is_over = bool(call.command.then) and (chosen.is_named or "it" in chosen.keywords)
        if not (chosen.is_named or is_over) and (found := _QUOTED.match(text.plain)):
            chosen.name = found[1].split()
            return text[found.end() :]
        if chosen.name and await self._follows(chosen.name[-1], word):
            chosen.name.append(word.strip(",.!?:"))
            return after_word
        if key == "except" and call.keywords.take("polite", text)[0]:  # "but only"
            return None
        if key in ("and", "except") and (key == "except" or chosen.is_named):
            return await self._take_other(chosen, key, after)
        is_noun = key == "post" and call.command.then == "time"
        if (chosen.ids and is_over and not is_noun) or (
            call.command.then == "words" and call.keywords.take("field", text)[0]
        ):
            return None
        # For one schedule, "Thursday to Friday" is its day and its new time, and no range.
        is_move = call.command.then and not (self.several or self.searches)
        head = next(call.keywords.search("link", text, "to"), ("", text))[1] if is_move else text
        days, unused = take_days(call, head)
        # "this post" is a schedule here, and not its next post.
        is_it = days and days.period.posts == 1 and not (call.command.then or key == "next")
        if days and not (is_it or (days.period.posts and (self.searches or key == "it"))):
            if chosen.days or is_over or (call.command.then and "all" in chosen.keywords):
                return None
            chosen.days = days
            return text[len(head) - len(unused) :]
        if key == "by" and after and not (is_over or (call.is_guess and not chosen.keywords)):
            name, after = first_word(after)
            author = await find_person(call, call.place.room.id, name.rstrip("?.!"))
            chosen.author = replace(author, name=author.name or shortened(name, 40))
            return after
        is_keyword = key in ("post", "reminder") or not (chosen.name and key != "queued")
        is_keyword = is_keyword and key not in ("", "filler", "by", "and", "their")
        if is_keyword and self._add(chosen, key, word):
            return after
        if key == "filler" or call.keywords.take("polite", text)[0]:
            return None
        return after_word if await self._take_name(chosen, text) else None

    def _add(self, chosen: Selection, key: str, word: str) -> bool:
        call = self.call
        if key == "server":
            if not (server := server_of(call.place)):
                return False
            call.require_privacy(Hint("rooms"))
            chosen.server = server
        elif key == Status.SCHEDULED.value and call.is_guess:  # In a sentence, it is not a status.
            key = "post"
        elif key == "mine":
            chosen.author = Person(call.caller.id, call.caller.name)
        chosen.keywords += ["single", key] if call.keywords.meaning("single", word) else [key]
        return True

    async def _follows(self, earlier: str, word: str) -> bool:
        """Whether the two stand together in a schedule, as in "Vote closes tonight"."""
        pair = simplified(earlier), simplified(word)
        return any(pair in pairwise(words_of(each)) for each in await self.known())

    async def _take_name(self, chosen: Selection, text: Text) -> bool:
        """The first word may be the name of an author, or part of a schedule's."""
        word, known = text.plain.split()[0].strip(",.!?:"), await self.known()
        if not chosen.author and (theirs := written_by(word, known)):
            chosen.author = Person(theirs[0].author, theirs[0].author_name)
            return True
        name = [*chosen.name, word]
        is_link = self.call.keywords.take("link", text)[0] or (chosen.name and word[:1].isdigit())
        is_word = word[:1].isalnum() and not is_link
        if self.searches or (is_word and any(_is_called(each, name) for each in known)):
            chosen.name += filter(None, [word])
            return True
        return False

    async def _take_other(self, chosen: Selection, key: str, text: Text) -> Text | None:
        """After "and" come more schedules, and after "except" those to leave out."""
        if chosen.but or (self.searches and key == "and"):
            return text if self.searches else None
        other = await replace(self, searches=False, several=True).read(text)
        if key == "and":
            known = await self.known() if chosen.name or other.name else []
            both = [
                each.ids or [s.id for s in known if each.matches(s)] for each in (chosen, other)
            ]
            is_vague = (chosen.name and len(both[0]) != 1) or (other.name and len(both[1]) != 1)
            if is_vague or other.but or not other.is_named:
                return None
            chosen.ids, chosen.name, chosen.days = both[0] + both[1], [], chosen.days or other.days
        elif other.is_named or (other.is_filtered and not other.days):
            chosen.but = other
        elif other.days and not (chosen.is_named or self.call.command.then):
            chosen.but = other  # Days cannot be taken out of one schedule, nor out of a pause.
        else:
            return None
        return other.rest


async def read_filter(call: Call, words: str) -> Selection:
    """For a listing. A word that is no keyword and no day is searched for."""
    chosen = await _Reader(call, several=False, searches=True).read(Text(words[:500]))
    require_no_more(
        call, Text(" ".join(chosen.name)) if call.is_guess and chosen.name else chosen.rest
    )
    if {"mine", "reminder"} <= set(chosen.keywords) and not chosen.name:
        call.require_privacy(Hint(call.name, words))
    return chosen


async def replied_to(call: Call) -> list[int]:
    """The schedules of the post, confirmation, notice or reminder that the message replies to."""
    request, lookup = call.request, call.service.lookup
    if request.reply_to and (found := await lookup.posted_as(request.room.id, request.reply_to)):
        return [found]
    return ids_named_in(request.reply_to_own or "")


async def remember_shown(call: Call, schedule_id: int) -> None:
    shown = [schedule_id, call.caller.at.timestamp()]
    await call.service.notes.put(_shown_key(call), shown, LATELY, owner=call.caller.id)


async def last_spoken_of(call: Call) -> list[int]:
    """What "it" means: the schedules that the caller has just made, changed or been shown."""
    shown, at = await call.service.notes.get(_shown_key(call)) or (None, 0)
    changed = await call.service.lookup.last_changed(call.caller, call.place.room.id, after=at)
    return changed or ([shown] if shown else [])


def _shown_key(call: Call) -> str:
    return f"shown {call.caller.id} {call.request.room.id}"


async def replies_to_card(call: Call) -> bool:
    """Whether the message replies to what the bot said about one schedule, and not to its post."""
    request, lookup = call.request, call.service.lookup
    has_heading = re.search(r"#[0-9]+.* · ", request.reply_to_own or "")
    if not has_heading or await lookup.posted_as(request.room.id, request.reply_to):
        return False
    return len(await replied_to(call)) == 1


async def choose(
    call: Call, *, several: bool = False, default: Sequence[int] = (), also: Test | None = None
) -> Selection:
    """The selection with its ids. Raises `Unclear`, which offers some, rather than guess.

    `default` is meant if neither the words nor a reply say which. `also` picks the active schedules
    that a filter finds besides those that have the command's statuses.
    """
    reader = _Reader(call, several)
    chosen = await reader.read(call.args)
    if not (chosen.is_named or chosen.author or chosen.but or "all" in chosen.keywords):
        meant = await replied_to(call)
        if not (meant or call.request.reply_to or chosen.is_filtered or chosen.days):
            meant = list(default)
            if "it" in chosen.keywords and not meant:
                meant = await last_spoken_of(call)
        if meant and chosen.days and not chosen.rest and call.command.then:
            chosen.rest, chosen.days = Text(chosen.days.words), None
        if len(meant) == 1 or (meant and several and (default or "it" in chosen.keywords)):
            chosen.ids = meant
        elif meant:
            raise await _ask_which(call, chosen, await _get(call, meant[:_MOST_NAMED]))
    if not (chosen.is_named or chosen.is_filtered or chosen.days):
        raise await _ask_which(call, chosen, [])
    if not call.command.then:
        require_no_more(call, chosen.rest)
    elif call.command.then != "words":
        chosen.rest = Text(call.keywords.without_courtesy(chosen.rest).plain.rstrip("!?"))
    if chosen.ids and not chosen.is_filtered:
        chosen.ids = list(dict.fromkeys(chosen.ids))
        return chosen
    found = chosen.found = await _find(call, chosen, reader, also)
    is_set = chosen.ids or chosen.but or "all" in chosen.keywords
    is_set = is_set or (chosen.is_filtered and not (chosen.name or "single" in chosen.keywords))
    if not found or (len(found) > 1 and not (several and is_set)):
        raise await _ask_which(call, chosen, found)
    chosen.ids = [each.id for each in found]
    return chosen


async def _get(call: Call, ids: Sequence[int]) -> list[Schedule]:
    return [await call.service.lookup.get(call.caller, each) for each in ids]


async def _find(
    call: Call, chosen: Selection, reader: _Reader, also: Test | None
) -> list[Schedule]:
    """Without a name, a moderator means anybody's schedules, and others mean their own."""
    command, usual = call.command, call.command.statuses or OPEN
    if chosen.is_named:
        known = {each.id: each for each in await reader.known()}
        known |= {each.id: each for each in await _get(call, chosen.ids)}
        found = replace(chosen, days=None).select(list(known.values()), call)
        if len(found) > 1:
            fitting = [each for each in found if each.status in usual]
            found = (chosen.days.select(found, call.caller.at) if chosen.days else fitting) or found
        return found
    sees_all = call.place.role >= Role.MODERATOR or command.only_looks or chosen.author
    statuses = chosen.statuses or (ACTIVE if also else usual)
    query = Query(statuses=statuses, author=None if sees_all else call.caller.id)
    page = await call.service.lookup.find(call.caller, chosen.room(call), query)
    found = chosen.select(page.schedules, call)
    found = [each for each in found if not also or each.status in usual or also(each)]
    is_next = "next" in chosen.keywords or (chosen.days and chosen.days.period.posts)
    if is_next and "all" not in chosen.keywords:
        return found[:1]
    return found if chosen.days else sorted(found, key=lambda each: each.id)


async def _ask_which(call: Call, chosen: Selection, found: Sequence[Schedule]) -> Unclear:
    """With none found, it offers the soonest that suit the command."""
    name, command, days, rest = call.name, call.command, chosen.days, chosen.rest.plain
    said = chosen.is_named or chosen.is_filtered or days
    if not found and said:
        return Unclear(joined("", [chosen.describe(0), "."]), example=Hint("scheduled"))
    if rest and not found and "it" not in chosen.keywords:
        cause = joined("", [Selection(Text(), name=[rest]).describe(0), "."])
        return Unclear(cause, example=Hint("scheduled"), code=NOT_UNDERSTOOD)
    if not found:
        series = command.series_only or None
        query = Query(statuses=command.statuses or ACTIVE, recurring=series, limit=_OFFERED)
        found = (await call.service.lookup.find(call.caller, call.place.room.id, query)).schedules

    def hint_for(schedule: Schedule) -> Hint:
        """To cancel one day's post is not to end its series."""
        if not (days and schedule.rule.recurring):
            return Hint(name, schedule.id, rest)
        if command.for_one_day and not rest:
            return Hint(command.for_one_day, schedule.id, str(days.only_day or days.words))
        return Hint(name, str(days.only_day or days.words), f"#{schedule.id}", rest)

    offered = found[:_MOST_NAMED] if said or call.request.abilities.buttons else []
    buttons = [[cards.pick_button(each, str(hint_for(each)))] for each in offered]
    advice = _("Try: {example}", example=Hint("scheduled"))
    if not found:
        example, listing = Hint(name, SAMPLE_ID), Hint("scheduled", "all")
        advice = _("Try: {example}, with an id from {list}", example=example, list=listing)
    return Unclear(
        joined(" ", [_("Which schedule?"), None if buttons else advice]), buttons=buttons
    )


async def choose_one(call: Call) -> tuple[int, Text]:
    """The id of the one schedule that is meant, and the words that follow."""
    chosen = await choose(call)
    return chosen.ids[0], chosen.rest


def _both_labels(first: str, second: str) -> str:
    return pgettext("two labels of a filter", "{first} {second}", first=first, second=second)
