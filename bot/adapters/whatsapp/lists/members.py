"""Managing lists and their members, and reading the people to add from a message or a CSV file."""

import asyncio
import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice, takewhile
from typing import Any, TypeVar

from bot.adapters.whatsapp import ids, window
from bot.adapters.whatsapp.account import Part
from bot.adapters.whatsapp.contacts import Contacts
from bot.adapters.whatsapp.ids import BUSINESS, EXAMPLE_NUMBER, read_number, spellings, tidy
from bot.adapters.whatsapp.records import Records
from bot.adapters.whatsapp.templates.approved import POST_TEMPLATE, with_text
from bot.decoding import decode
from bot.transfer.entries import unguard
from bot.transfer.formats import check_size
from scheduler.content import ApprovedTemplate, Attachment
from scheduler.errors import Conflict, Forbidden, Invalid, NotFound
from scheduler.i18n import Hint, _, formats, quoted
from scheduler.limits import Limits
from scheduler.roles import Caller, Person, Role
from scheduler.rooms import Room, platform_of
from storage.whatsapp.chats import ChatState
from storage.whatsapp.lists import ListDetails

MOST_MEMBERS = 10_000  # on one list
NEEDS_CONSENT = "consent_needed"
_PIECE = 25  # Members are written in pieces, so that posts go out in between.
_LIST_NAME = re.compile(r"[^\W\d_][\w-]{0,23}")
ONLY_MANAGERS = _("Only admins, and moderators of all of WhatsApp, can manage its lists.")
CONSENT = _(
    "WhatsApp lets me write first only to people who have agreed to it. Please affirm, once, that "
    "everyone you add has agreed. I record that you did."
)
T = TypeVar("T")

NAME_LENGTH = 60
_COLUMNS = 100  # Any further ones are ignored.
_SEPARATOR = re.compile(r"[,;\n]|(?=\+)")
_ENTRY = re.compile(r"([-+0-9\s()./]*)(.*)", re.DOTALL)
_DIGITS = re.compile(r"[0-9]([-\s()./]*[0-9]){4}")  # too many for a heading or a name
_INLINE = re.compile(r"(\+[0-9(][-0-9 ()./]*[0-9])")
# The titles of a file's columns in our languages, the likeliest first.
_PHONE = (
    r"whats|^wa\b",
    r"mobi|m[oó]vil|\bcell?(\b|ular)|handy|portable|telem[oó]vel|моб[иі]л|komórk|\bhp\b",
    r"phone|\bt[eé]l\b|t[eé]l[eé][fp]o|fone|телефон",
)
_NAME = (
    r"^(first.?name|given.?name|prénom|vorname|voornaam|imię|имя|ім.я)",
    r"^((full|contact|display).)?(name|nome|nombre|nom|naam|nama|ad|adı|[iİ]sim)\b",
)


@dataclass(slots=True)
class Additions:
    added: int = 0
    present: int = 0  # They were on the list already.
    unwilling: list[str] = field(default_factory=list)  # They left it, sent STOP or are blocked.


class Lists(Part):
    async def managed(self, caller: Caller) -> list[Room]:
        """The lists that the caller moderates."""
        rooms = await Contacts(self._account).members_by_list()
        return [each for each in rooms if await self.moderates(caller, each.id)]

    async def count_members(self, room: Room) -> int:
        return len(await self._service.rooms.members(room.id))

    async def details(self, room: Room) -> ListDetails:
        async with self._database.read() as tx:
            return await tx.lists.get(room.id)

    async def default_template(self, room: Room) -> ApprovedTemplate | None:
        return (await self.details(room)).template or self._account.templates.default

    async def find_owner(self, room: Room) -> str | None:
        """Whoever made the list, while they moderate it and can be written to, or else an admin."""
        for person in ((await self.details(room)).owner, *sorted(self._service.policy.admins)):
            if person and platform_of(person) in self._service.platforms:
                moderates = await self.moderates(Caller(person, "", self._clock.now()), room.id)
                if moderates and window.wants_posts(await self._read_chat(person)):
                    return person
        return None

    async def find(self, caller: Caller, name: str) -> Room:
        """A list that the caller moderates, by its name or its id."""
        wanted = ids.list_id(name.removeprefix(ids.list_id("")))
        room = (await self._service.rooms.known([wanted])).get(wanted) if len(name) < 99 else None
        if room and await self.moderates(caller, room.id):
            return room
        await self._require_manager(caller)
        raise NotFound(_("There is no such list."), field="list", example=Hint("lists"))

    async def create(self, caller: Caller, name: str, *, is_closed: bool = False) -> Room:
        await self._require_manager(caller)
        room = _room_named(name)
        async with self._database.write() as tx:
            await _require_unused(tx, room)
            for each in (room, BUSINESS):
                await tx.core.rooms.save(each, self._clock.now())
            await tx.lists.save(ListDetails(room.id, caller.id, is_closed=is_closed))
        return room

    async def rename(self, caller: Caller, old: Room, name: str) -> Room:
        await self._require_manager(caller)
        room = _room_named(name)
        if room.id != old.id and old.id in self._service.policy.allowed_rooms:
            raise Conflict(_("The configuration's allowed_rooms names it as {id}.", id=old.id))
        async with self._database.write() as tx:
            if room.id != old.id:
                await _require_unused(tx, room)
                await tx.core.rooms.move(old.id, room.id)
                await tx.lists.rename(old.id, room.id)
            await tx.core.rooms.save(room, self._clock.now())
        self._service.access.forget_places()
        return room

    async def schedules_of(self, room: Room) -> list[int]:
        async with self._database.read() as tx:
            return await tx.lists.schedule_ids(room.id)

    async def delete(self, caller: Caller, room: Room) -> None:
        """Its schedules and feeds go with it. Its members stay contacts."""
        await self._require_manager(caller)
        async with self._database.read() as tx:
            others = await tx.core.schedules.also_posting_in([room.id])
        if others:
            cause = _(
                "Schedules of other rooms post to it too: {ids}. Edit or cancel them first.",
                ids=formats.ids(each.id for each in others),
            )
            raise Conflict(cause)
        for feed in await self._service.feeds.all(caller, room.id):
            await self._service.feeds.remove(caller, feed.id)
        for schedule_id in await self.schedules_of(room):
            await self._service.lifecycle.erase(caller, schedule_id)
        async with self._database.write() as tx:
            await tx.lists.delete(room.id)
        self._service.access.forget_places()

    async def set_template(self, room: Room, template: ApprovedTemplate | None) -> list[str]:
        """For a list from `find`. Returns a remark if the template could not be checked."""
        template = template and with_text(template)
        remarks = await self._account.templates.review(template) if template else []
        await self.change(room, template=template)
        return remarks

    async def change(self, room: Room, **fields: Any) -> None:
        """For a list from `find`. The keywords are fields of its details."""
        async with self._database.write() as tx:
            await tx.lists.save(replace(await tx.lists.get(room.id), **fields))

    async def shown_to(self, caller: Caller) -> dict[Room, list[str]]:
        """Lists with their members. A closed one is only for those who have a place in it."""
        async with self._database.read() as tx:
            closed = await tx.lists.closed_to(caller.id)
        return {
            room: members
            for room, members in (await Contacts(self._account).members_by_list()).items()
            if room.id not in closed or await self._service.access.place(caller, room.id)
        }

    # Members. These take a list from `find`.

    async def add(self, caller: Caller, room: Room, names: Mapping[str, str]) -> Additions:
        """`names` has each number's id and a name, which their own profile does not replace."""
        await self._require_consent(caller)
        members = set(await self._service.rooms.members(room.id))
        fresh = sum(members.isdisjoint(spellings(each)) for each in names)
        if len(members) + fresh > MOST_MEMBERS:
            raise _too_many_members()
        result, entries, now = Additions(), list(names.items()), self._clock.now()
        for start in range(0, len(entries), _PIECE):
            async with self._database.write() as tx:
                for number, name in entries[start : start + _PIECE]:
                    chat = await self._find_or_make(tx, number, name)
                    if chat.id in members:
                        result.present += 1
                    elif not window.wants_posts(chat) or await tx.lists.departed(room.id, chat.id):
                        result.unwilling.append(chat.id)
                        continue
                    else:
                        members.add(chat.id)
                        result.added += 1
                        if not chat.added_at:
                            chat.added_by, chat.added_at = caller.id, now
                    await tx.chats.save(chat)
                    await tx.core.rooms.save(ids.chat_room(chat.id, chat.name), now)
                    await tx.core.rooms.set_link(room.id, chat.id, True)
        return result

    async def remove(self, room: Room, numbers: Sequence[str]) -> int:
        """Returns how many of them were on the list."""
        members, removed = set(await self._service.rooms.members(room.id)), 0
        for number in numbers:
            chat = await Contacts(self._account).contact(number)
            if chat and chat.id in members:
                members.remove(chat.id)
                await self._service.rooms.set_member(room.id, chat.id, False)
                await self._service.outbox.release(chat.id)  # This ends the list's held posts.
                removed += 1
            elif chat:
                async with self._database.write() as tx:
                    if await tx.lists.departed(room.id, chat.id):  # They lose their way back.
                        await tx.lists.set_departed(room.id, chat.id, True)
        return removed

    async def set_own_membership(self, room: Room, user: str, is_member: bool) -> None:
        """Somebody joins or leaves by their own choice."""
        async with self._database.write() as tx:
            await tx.core.rooms.set_link(room.id, user, is_member)
            chat, details = await tx.chats.get(user), await tx.lists.get(room.id)
            was_admitted = bool(chat.added_at or details.is_closed)
            await tx.lists.set_departed(room.id, user, not is_member, may_return=was_admitted)
            if is_member and chat.opted_out:
                await tx.chats.save(replace(chat, opted_out=False))

    async def find_gone(self, room: Room) -> list[ChatState]:
        """Who has left the list, and the members who have sent STOP."""
        members = await self._service.rooms.members(room.id)
        async with self._database.read() as tx:
            stopped = [each for each in await tx.chats.among(members) if each.stopped]
            return [*await tx.chats.of(sorted(await tx.lists.departed(room.id))), *stopped]

    # Consent

    async def affirm(self, caller: Caller) -> None:
        if not (await self.moderates(caller, BUSINESS.id) or await self.managed(caller)):
            raise Forbidden(ONLY_MANAGERS)
        async with self._database.write() as tx:
            await tx.lists.affirm(Person(caller.id, caller.name), self._clock.now())

    async def introduce(self, caller: Caller, room: str) -> Sequence[Room]:
        """The room of a number that has never written, for one who may write to it first."""
        number = read_number(room)
        if not number or caller.audience or not await self.moderates(caller, BUSINESS.id):
            return ()
        await self._require_consent(caller)
        known = await self._service.rooms.known(spellings(number))
        return ids.chat_room(Contacts(self._account).choose_id(number, list(known)), ""), BUSINESS

    async def vouch(self, caller: Caller, room: Room) -> None:
        """Record who schedules to a number that has never written."""
        chat = await self._read_chat(room.id)
        if not (chat.heard_at or chat.added_at):
            async with self._database.write() as tx:
                if await tx.lists.has_affirmed(caller.id):
                    await tx.chats.change(room.id, added_by=caller.id, added_at=self._clock.now())

    async def _find_or_make(self, tx: Records, number: str, name: str) -> ChatState:
        stored = {each.id: each for each in await tx.chats.matching(spellings(number))}
        chosen = Contacts(self._account).choose_id(number, list(stored))
        chat = stored.get(chosen) or next(iter(stored.values()), ChatState(chosen))
        return replace(chat, name=name, is_named=True) if name else chat

    async def _require_consent(self, caller: Caller) -> None:
        async with self._database.read() as tx:
            if not await tx.lists.has_affirmed(caller.id):
                raise Conflict(
                    CONSENT, field="consent", example=Hint("lists", "consent"), code=NEEDS_CONSENT
                )

    async def _require_manager(self, caller: Caller) -> None:
        if not await self.moderates(caller, BUSINESS.id):
            raise Forbidden(ONLY_MANAGERS)

    async def moderates(self, caller: Caller, room: str) -> bool:
        place = await self._service.access.place(caller, room)
        return place is not None and place.role >= Role.MODERATOR


def suggest_adding(room: Room) -> str:
    return _("To add people yourself: {hint}", hint=Hint("lists", "add", room.name, EXAMPLE_NUMBER))


def suggest_template(room: Room) -> str:
    hint = Hint("lists", "template", room.name, POST_TEMPLATE)
    return _("To reach those who do not reply, give the list a template: {hint}", hint=hint)


def _too_many_members() -> Invalid:
    limit = formats.number(MOST_MEMBERS)
    return Invalid(_("The limit is {limit} members a list.", limit=limit), field="members")


def _room_named(name: str) -> Room:
    if not _LIST_NAME.fullmatch(name) or name.casefold() == ids.EVERYONE:
        raise Invalid(
            _(
                "A list's name is one word of up to 24 letters, digits and dashes that begins "
                "with a letter, and is not “all”."
            ),
            field="name",
            example=Hint("lists", "new", "news"),
        )
    return Room(ids.list_id(name), "list", name, BUSINESS.id)


async def _require_unused(tx: Records, room: Room) -> None:
    if await tx.core.rooms.get([room.id]):
        raise Conflict(_("There is a list {list} already.", list=room.name), field="name")


@dataclass(slots=True)
class Members:
    names: dict[str, str] = field(default_factory=dict)  # by the id of each number
    unreadable: list[str] = field(default_factory=list)

    def take(self, number: str | None, name: str, typed: str) -> None:
        if number is None:
            self.unreadable.append(typed)
        elif not self.names.get(number):
            words = "".join(each if each.isprintable() else " " for each in name[:NAME_LENGTH])
            self.names[number] = " ".join(words.split())

    def require_all(self) -> None:
        if self.unreadable or not self.names:
            raise Invalid(
                _(
                    "{words} is not a phone number with its country code, such as {number}.",
                    words=quoted(next(iter(self.unreadable), "")),
                    number=EXAMPLE_NUMBER,
                ),
                field="members",
            )


def read_pairs(pairs: Iterable[tuple[str, str]]) -> Members:
    members = Members()
    for number, name in pairs:
        members.take(read_number(number), name, number)
    return members


def read_typed(text: str) -> Members:
    """Each number may be followed by a name. A comma, a line break or a plus begins the next."""
    members = Members()
    entries = filter(None, map(str.strip, _SEPARATOR.split(tidy(text).replace("whatsapp:", ""))))
    for entry in _limited(entries):
        found = _ENTRY.fullmatch(entry)
        digits, name = found.groups() if found else ("", "")
        several = [] if read_number(digits) else [read_number(each) for each in digits.split()]
        for number in several if several and all(several) else [read_number(digits)]:
            members.take(number, name.lstrip(":"), entry)
    return members


async def read_file(file: Attachment, limits: Limits) -> Members:
    check_size(file.size, limits)
    check_size(len(data := await file.read()), limits)
    return await asyncio.to_thread(_read_table, data)


def _read_table(data: bytes) -> Members:
    text, members = decode(data), Members()
    rows = _split_rows(text)
    if len(rows) == 1 and all(map(read_number, filter(None, rows[0]))):  # one line of numbers
        return read_typed(text)
    top = list(takewhile(lambda cells: not _DIGITS.search(" ".join(cells)), rows))
    titled = (at for at, cells in enumerate(top) if _find_columns(cells, _PHONE))
    at = max(titled, default=len(top) - 1)
    heading, rows = top[at] if top and top[at][1:] else [], rows[at + 1 :]
    phones, names = _find_columns(heading, _PHONE), _find_columns(heading, _NAME)
    if not any(_DIGITS.search(each) for cells in rows for each in _pick(cells, phones)):
        phones = []  # It was a title, such as "WhatsApp list".
    found = [_read_row(cells, phones, names) for cells in rows]
    # Where most numbers without a plus are invalid, they are national ones. The rest only look
    # foreign, as Porto Alegre's 51 looks like Peru, and their posts would go to strangers.
    bare = [bool(number) for number, _name, is_bare in found if is_bare]
    are_national = 2 * sum(bare) < len(bare)
    for cells, (number, name, is_bare) in zip(rows, found, strict=True):
        members.take(None if is_bare and are_national else number, name, " ".join(cells).strip())
    return members


def _split_rows(text: str) -> list[list[str]]:
    delimiter = max(",;\t|", key=text[:4_000].count)
    # Where a quote is never closed, quotes are ignored, or it would swallow the rows after it.
    for quoting in (csv.QUOTE_MINIMAL, csv.QUOTE_NONE):
        lines = io.StringIO(text, newline=None)
        with suppress(csv.Error):
            rows = csv.reader(lines, delimiter=delimiter, quoting=quoting, strict=True)
            return _limited(_clean(row) for row in rows if any(row))
    raise Invalid(_("I cannot read that file as CSV."), field="file")


def _clean(row: list[str]) -> list[str]:
    """A line such as "Ana +55 31 98765-4321" is one cell, and becomes two."""
    cells = row[:_COLUMNS] if row[1:] else filter(None, _INLINE.split(tidy(row[0][:200])))
    return [tidy(unguard(each[:200])).strip('"') for each in cells]


def _pick(cells: list[str], columns: list[int]) -> list[str]:
    return [cells[at] for at in columns if at < len(cells)] if columns else cells


def _find_columns(heading: list[str], titles: Sequence[str]) -> list[int]:
    found = (
        at
        for title in titles
        for at, cell in enumerate(heading)
        if re.search(title, cell, re.IGNORECASE)
    )
    return list(dict.fromkeys(found))


def _read_row(
    cells: list[str], phones: list[int], names: list[int]
) -> tuple[str | None, str, bool]:
    """Its number, its name, and whether the number is written without a plus."""
    # An address book's export joins several numbers with colons.
    numeric = [each.partition(":::")[0] for each in _pick(cells, phones) if _DIGITS.search(each)]
    if not phones:
        numeric.sort(key=lambda each: "+" not in each)
    typed = next(filter(read_number, numeric), next(iter(numeric), "+"))
    words = (each for each in _pick(cells, names) if not ("@" in each or _DIGITS.search(each)))
    name = next((each for each in words if any(map(str.isalpha, each))), "")
    return read_number(typed), name, not ("+" in typed or typed.startswith("00"))


def _limited(rows: Iterable[T]) -> list[T]:
    found = list(islice(rows, MOST_MEMBERS + 2))  # One of them may be a heading.
    if len(found) > MOST_MEMBERS + 1:
        raise _too_many_members()
    return found
