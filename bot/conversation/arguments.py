"""Reading what follows a command's name: words, ids, switches, rooms, people and scopes."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from difflib import get_close_matches

from bot.conversation.command import Call
from scheduler.errors import Invalid, NotFound
from scheduler.i18n import _, joined, ngettext, quoted
from scheduler.roles import Person, Role
from scheduler.rooms import Address, Room, platform_of
from scheduler.service import Place
from scheduler.text import Text
from scheduler.when import Ambiguous, Context, Reading, read, read_duration
from scheduler.when.reading import NO_TIME

# Two bars are a spoiler's mark, and belong to the text.
BAR = re.compile(r"(?<!\|)\|(?!\|)")
BAR_OR_LINE = re.compile(rf"{BAR.pattern}|\n")
ANYTHING = re.compile("")

# A question about a schedule carries the version that was shown: 12v3.
_ID = re.compile(r"#?([0-9]{1,18})(?:v([0-9]{1,9}))?[,:]?")
_PAGE = re.compile(r"(?:^|\s)page\s+([0-9]{1,6})$", re.IGNORECASE)
_FULL_ID = re.compile(r"[a-z]+:[!-~]{1,200}")
_SWITCH = {"on": True, "yes": True, "true": True, "off": False, "no": False, "false": False}
_NOTHING = ("none", "off", "no", "-", "remove", "clear")
_HERE = re.compile(r"(?:^|\s)here(?:\s|$)", re.IGNORECASE)


def first_word(text: Text) -> tuple[str, Text]:
    """The first word in lower case, and the rest."""
    word = next(iter(text.plain.split(maxsplit=1)), "")
    return word.casefold(), text.strip()[len(word) :].strip()


def split(text: Text, separator: re.Pattern[str]) -> list[Text]:
    """The trimmed pieces between separators, each with its formatting."""
    edges = [0, *(at for found in separator.finditer(text.plain) for at in found.span()), len(text)]
    return [text[start:end].strip() for start, end in zip(edges[::2], edges[1::2], strict=True)]


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    return next(iter(get_close_matches(word[:40], list(known), 1, cutoff)), None)


def id_in(word: str) -> int | None:
    return int(found[1]) if (found := _ID.fullmatch(word)) else None


def version_in(word: str) -> int | None:
    return int(found[2]) if (found := _ID.fullmatch(word)) and found[2] else None


def page_in(words: str) -> tuple[str, int]:
    """The words before a closing "page 2", and that number."""
    found = _PAGE.search(words)
    return (words[: found.start()], max(int(found[1]), 1)) if found else (words, 1)


def switch(words: str) -> bool:
    if (value := _SWITCH.get(words.casefold())) is None:
        raise Invalid(_("That can be on or off, not {words}.", words=quoted(words)), example="on")
    return value


def is_nothing(value: Text) -> bool:
    return value.plain.casefold() in _NOTHING


def is_length(words: str) -> bool:
    try:
        return bool(read_duration(words))
    except Invalid:
        return False


def find_readings(text: str, context: Context) -> list[Reading] | None:
    """Each way to read a time and a message. Empty if it has no time, None if that is wrong."""
    try:
        return [read(text, context)]
    except Ambiguous as error:
        return [choice.reading for choice in error.choices]
    except Invalid as error:
        return [] if error.code == NO_TIME else None


async def managed_rooms(call: Call, role: Role = Role.MODERATOR) -> list[tuple[Room, int]]:
    """The rooms that /rooms numbers, with their counts. Nobody's private chat is one."""
    managed = await call.service.rooms.managed(call.caller, role)
    others = (each for each in managed if each[0].id != call.caller.id)
    # One that has a parent is a business's chat with a contact, which its moderators run.
    return [(room, count) for room, count in others if room.kind != "dm" or room.parent]


async def find_room(call: Call, words: str) -> tuple[Place, Address]:
    """The room that an id, an address, a title or a number in /rooms names."""
    address = await _address(call, words.strip())
    place = await call.service.access.enter(call.caller, address.room)
    return place, Address(place.room.id, address.thread)


async def in_named_room(call: Call) -> Call:
    """The call as it acts on the room that its "room" option names, if it has one."""
    if not (words := call.request.fields.get("room")):
        return call
    place, address = await find_room(call, words)
    return replace(call, place=place, thread=address.thread)


async def _address(call: Call, words: str) -> Address:
    if words.casefold() == "here":
        return Address(call.request.room.id, call.request.thread)
    if _FULL_ID.fullmatch(words):
        return Address.parse(words)
    if mention := re.fullmatch(r"<#([0-9]+)>", words):
        return Address(f"{call.request.room.platform}:{mention[1]}")
    rooms = [room for room, _count in await managed_rooms(call)]
    if re.fullmatch("[0-9]{1,6}", words) and 0 < int(words) <= len(rooms):
        return Address(rooms[int(words) - 1].id)
    found = _match_name(words, rooms) or _match_name(
        words, [room for room, _count in await managed_rooms(call, Role.MEMBER)]
    )
    if len(found) > 1:
        number = str(rooms.index(found[0]) + 1) if found[0] in rooms else None
        raise Invalid(
            ngettext(
                "{count} of your rooms is called {name}. Give its number in /rooms.",
                "{count} of your rooms are called {name}. Give its number in /rooms.",
                len(found),
                name=quoted(words),
            ),
            field="room",
            example=number or (None if call.caller.audience else found[0].id),
        )
    if found:
        return Address(found[0].id)
    if re.fullmatch(r"[-@]\w{4,40}|\+?[0-9][0-9 ()-]{6,24}", words):
        return Address(f"{call.request.room.platform}:{words}")
    raise NotFound(_("I know no room of yours called {name}.", name=quoted(words)), field="room")


def _match_name(words: str, rooms: list[Room]) -> list[Room]:
    """Those with just this name, else those whose name contains it. A number is never a part."""
    wanted = words.casefold().lstrip("#")
    titles = {room: room.title.casefold().lstrip("#") for room in rooms}
    exact = [room for room in rooms if wanted in (titles[room], room.native_id.casefold())]
    is_word = any(map(str.isalpha, wanted))
    return exact or [room for room in rooms if is_word and wanted in titles[room]]


async def find_person(call: Call, room: str, words: str, known: Iterable[Person] = ()) -> Person:
    """Whom the request mentions or replies to, or a name or id among those seen in the room."""
    if re.fullmatch(r"\+[0-9][-0-9 ()]{4,30}", words):  # a phone number, written for people
        words = re.sub(r"[- ()]", "", words)
    wanted, mentioned = words.strip().casefold().lstrip("@"), call.request.people
    if wanted == "me":
        return Person(call.caller.id, call.caller.name)
    seen = await call.service.people.seen_in(call.caller, room)
    people = {each.id: each for each in (*known, *seen, *mentioned)}.values()
    if call.place.role < Role.AUTHOR and _is_id(words):
        raise Invalid(_("Give a name, not an id."), field="person")
    ids = _spellings(call, words) if _is_id(words) else ()
    if named := next((each for each in people if each.id in ids), None):
        return named
    found = [each for each in people if wanted and wanted in _names(each)]
    # A mention's characters may be a handle, markup, or whatever the sender calls the person.
    is_mention = words.startswith(("@", "<")) or any(
        span.kind == "mention" for span in call.args.spans
    )
    if len(mentioned) == 1 and (is_mention or not wanted or mentioned[0] in found):
        return mentioned[0]
    if not found and _is_id(words):
        return Person(words if ":" in words else f"{call.request.room.platform}:{words}")
    found = found or [each for each in people if [wanted] == each.name.casefold().split()[:1]]
    if len(found) == 1:
        return found[0]
    raise _no_single_person(call, words if wanted else "", found)


def _spellings(call: Call, words: str) -> tuple[str, ...]:
    """A typed id, and the other ways in which its platform writes it."""
    typed = words if ":" in words else f"{call.request.room.platform}:{words}"
    platform = call.service.platforms.get(platform_of(typed))
    return typed, *(platform.aliases(typed) if platform else ())


def _no_single_person(call: Call, name: str, found: list[Person]) -> Invalid:
    if found and (call.place.role < Role.AUTHOR or call.caller.audience):
        # Their ids are not shown here, because an id may be a phone number.
        cause = ngettext(
            "{count} person here is called {name}. Mention the one you mean.",
            "{count} people here are called {name}. Mention the one you mean.",
            len(found),
            name=quoted(name),
        )
        return Invalid(cause, field="person")
    if found:
        among = ", ".join(f"{each.name} ({each.id})" for each in found[:5])
        cause = _("That could be {people}.", people=among)
        return Invalid(cause, field="person", example=found[0].id)
    cause = _("I know nobody called {name} here.", name=quoted(name)) if name else _("Who?")
    advice = _("Mention them, reply to a message of theirs, or give the id that /start shows them.")
    return Invalid(joined(" ", [cause, advice]), field="person")


def _is_id(words: str) -> bool:
    return bool(_FULL_ID.fullmatch(words) or re.fullmatch(r"\+?[0-9]{4,24}", words))


def _names(person: Person) -> tuple[str, ...]:
    identifier = person.id.casefold()
    return identifier, identifier.partition(":")[2], person.name.casefold().lstrip("@")


def server_of(place: Place) -> Room | None:
    return next((room for room in (place.room, *place.parents) if room.kind == "server"), None)


def can_pick_room(call: Call) -> bool:
    return call.request.room.kind != "dm" and server_of(call.place) is not None


@dataclass(frozen=True, slots=True)
class Scope:
    place: Place
    args: Text  # The command's other arguments.
    keyword: str = ""  # "here", if a later command needs that word to act on `place` again.

    def command(self, name: str, *arguments: str) -> str:
        """A command for a button or a question that acts on the same place."""
        return " ".join(filter(None, (f"/{name}", self.keyword, *arguments)))


async def read_scope(call: Call) -> Scope:
    """In a server's channel, a moderator of the server means all of it, unless they say "here".

    A room that was picked with /use is meant by itself.
    """
    room = call.place.room
    platform = call.service.platforms.get(room.platform)
    is_server_wide = room.id == call.request.room.id and platform and platform.server_wide
    server = server_of(call.place) if is_server_wide else None
    keyword = "here" if server else ""
    if here := _HERE.search(call.args.plain):
        return Scope(call.place, call.args.splice(*here.span(), Text(" ")).strip(), keyword)
    if server:
        place = await call.service.access.place(call.caller, server.id)
        if place and place.role >= Role.MODERATOR:
            return Scope(place, call.args)
    return Scope(call.place, call.args, keyword)
