"""People: their preferences, their roles, the end of their rights, and the admin claim.

This holds only while the configuration names no admin.
"""

import hmac
import logging
import secrets
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial

from scheduler.changes import authors
from scheduler.changes.batch import Core
from scheduler.changes.limits import check_id, check_language, check_limit, check_zone
from scheduler.changes.writing import Revision
from scheduler.codec import NAME_LENGTH
from scheduler.errors import Conflict, Forbidden, Invalid
from scheduler.i18n import _
from scheduler.policy import ClaimedAdmins
from scheduler.roles import Caller, Person, Role
from scheduler.rooms import Overrides, Room
from scheduler.schedule import Action, Query, Schedule, Status
from scheduler.service.access import Part
from scheduler.service.feeds import owned_by
from scheduler.service.lifecycle import Intent, Reviser
from scheduler.service.validation import Validator
from scheduler.store import StoreUnavailable, Transaction
from scheduler.text import Text

log = logging.getLogger(__name__)

GRANTS_PER_ROOM = 1_000
ADMIN_NOTE, _CODE_NOTE = "claimed admin", "claim code"
_LETTERS = "ABCDEFGHJKMNPQRSTVWXYZ23456789"  # None of these is easily mistaken for another.
_LENGTH = 16  # 78 bits


@dataclass(eq=False)
class Authors(Part):
    _validator: Validator
    _reviser: Reviser

    async def recheck(self, room: str, user: str) -> None:
        """A platform reports that somebody left, was banned or was demoted. Checks no rights."""
        for room_id, author in await self._authors_below(room, user):
            if finding := await self._look_up(room_id, author):
                async with self._core.batch() as batch:
                    await authors.act_on(batch, room_id, author, finding)

    async def role_revoked(self, room: str, subject: str) -> None:
        """Pause the schedules of whoever needed that role. `subject` may be a group of people."""
        async with self._core.store.read() as tx:
            is_person = await tx.people.get(subject) is not None
        for room_id, author in await self._authors_below(room, subject if is_person else None):
            finding = await self._look_up(room_id, author)
            if author == subject and finding != "entitled":
                finding = "revoked"
            if finding and finding != "entitled":
                async with self._core.batch() as batch:
                    await authors.act_on(batch, room_id, author, finding)

    async def take_over(self, caller: Caller, schedule_id: int) -> list[Schedule]:
        """Make the caller the author of this schedule and of its absent author's others there.

        Those that were paused with their author go on, unless their time has passed. The author's
        feeds in the room become the caller's too.
        """
        named, place = await self._access.to_manage(caller, schedule_id)
        place.require(Role.MODERATOR, refusal=_("Only moderators can take schedules over."))
        async with self._core.store.read() as tx:
            theirs = await tx.schedules.find([named.room], Query(author=named.author, order="id"))
        orphans = {each.id: each for each in theirs if each.author_status in ("left", "barred")}
        if not orphans:
            name = named.author_name or named.author
            raise Conflict(
                _("There is nothing to take over: #{id} belongs to {name}.", id=named.id, name=name)
            )

        async def take(number: int, resumes: bool = True) -> Intent:
            schedule = await self._access.in_open_rooms(caller, orphans[number])
            message = replace(schedule.message, rooms_by=caller.id if schedule.also_in else "")
            if message.pings or message.linked_pings:  # Its pings and rooms follow the new rights.
                checked = await self._validator.validate(caller, place, schedule, forecast=False)
                message = checked.message

            async def act(revision: Revision) -> Action:
                taken, batch = revision.schedule, revision.batch
                if resumes and taken.author_status == "barred" and taken.status is Status.PAUSED:
                    if until := await batch.tx.notes.get(authors.pause_note(taken), batch.now):
                        taken.resume_at = datetime.fromisoformat(until)
                    else:
                        revision.restart()
                taken.author, taken.author_name, taken.author_status = caller.id, caller.name, None
                taken.message, taken.also_in = message, schedule.also_in
                return Action("changed", ("author",))

            return Intent(schedule, place, act, schedule.version)

        revise = self._reviser.revise_each
        resumed = await revise(caller, list(orphans), take)
        paused = await revise(caller, list(resumed.refused), partial(take, resumes=False))
        if not (resumed.done or paused.done):
            raise paused.refused[min(orphans)]
        async with self._core.store.write() as tx:
            for feed in await tx.feeds.in_rooms([named.room]):
                if feed.owner == named.author and not feed.removed:
                    taken = replace(owned_by(caller, feed), version=feed.version + 1)
                    await tx.feeds.save(replace(taken, check_at=caller.at, valid_until=None))
        return sorted((each.schedule for each in resumed.done + paused.done), key=lambda s: s.id)

    async def _authors_below(self, room: str, author: str | None) -> list[tuple[str, str]]:
        async with self._core.store.read() as tx:
            rooms = [room, *(each.id for each in await tx.rooms.all(room))]
            found = await tx.schedules.authors_in(rooms, Query(author=author))
            visitors = await tx.schedules.also_posting_in(rooms)
        visits = (
            (address.room, schedule.message.rooms_by)
            for schedule in visitors
            for address in schedule.addresses[1:]
            if address.room in rooms and author in (None, schedule.message.rooms_by)
        )
        found = list(dict.fromkeys([*found, *visits]))
        return [(at, who) for at, who in found if who != at and who not in self._core.policy.admins]

    async def _look_up(self, room: str, author: str) -> authors.Finding | None:
        async with self._core.store.read() as tx:
            known = (await tx.rooms.get([room])).get(room) or Room(room)
        try:
            return await authors.look_up(self._core, known, author)
        except StoreUnavailable:
            raise
        except Exception as error:  # The dispatcher asks again before the next post.
            log.info("An author in %s could not be looked up (%s)", room, type(error).__name__)
            return None


@dataclass(eq=False)
class People(Part):
    _authors: Authors

    async def set_zone(self, caller: Caller, zone: str | None) -> None:
        """The zone of the caller's own time phrases in every room. None: each room's."""
        if zone is not None:
            check_zone(zone)
        async with self._core.store.write() as tx:
            await _save_caller(tx, caller)
            await tx.people.set_zone(caller.id, zone)
        self._access.forget_places()

    async def set_language(self, caller: Caller, language: str | None) -> None:
        """The language of the caller's own chat and of every private reply. None: their app's."""
        check_language(language)
        async with self._core.store.write() as tx:
            person = await _save_caller(tx, caller)
            if not (lineage := await tx.rooms.lineage(caller.id)):
                await tx.rooms.save(Room(caller.id, "dm", person.name), self._core.clock.now())
            overrides = lineage[0][1] if lineage else Overrides()
            await tx.rooms.set_overrides(caller.id, replace(overrides, language=language))
        self._access.forget_places()

    async def seen_in(self, caller: Caller, room: str) -> list[Person]:
        """Who has used the bot in a room, for finding a person by name."""
        place = await self._access.enter(caller, room)
        async with self._core.store.read() as tx:
            return await tx.people.seen_in([place.room.id])

    async def grants(self, caller: Caller, room: str) -> list[tuple[str, Person, Role]]:
        """The room that each was made in (this one or a parent), who holds it, and the role."""
        place = await self._access.enter(caller, room)
        place.require(Role.MODERATOR, refusal=_("Only moderators can see and change roles."))
        async with self._core.store.read() as tx:
            return await tx.rooms.grants([each.id for each in (place.room, *place.parents)])

    async def grant(self, caller: Caller, room: str, subject: Person, role: Role | None) -> None:
        """None revokes. `MEMBER` overrides, in this room, a role granted in its parent."""
        place = await self._access.enter(caller, room)
        place.require(Role.MODERATOR, refusal=_("Only moderators can see and change roles."))
        check_id(subject.id, "user")
        subject = Person(subject.id, subject.name[:NAME_LENGTH])
        if role in (Role.NONE, Role.ADMIN):
            raise Invalid(
                _("Admins are named in the configuration."), field="role", example="author"
            )
        async with self._core.store.write() as tx:
            grants = await tx.rooms.grants([each.id for each in (place.room, *place.parents)])
            held = {at: old for at, holder, old in grants if holder.id == subject.id}
            if Role.MODERATOR in (role, *held.values()):
                refusal = _("Only the bot's admins can name or remove a moderator.")
                place.require(Role.ADMIN, refusal=refusal)
            if role is None and place.room.id not in held:
                name = subject.name or subject.id
                raise Invalid(_("{person} was granted no role here.", person=name))
            if role is not None and place.room.id not in held:
                here = sum(grant[0] == place.room.id for grant in grants)
                check_limit("grants", here + 1, GRANTS_PER_ROOM, "role")
            await tx.rooms.set_grant(place.room.id, subject, role)
        self._access.forget_places()
        if held and (role or Role.NONE) < Role.AUTHOR:
            await self._authors.role_revoked(place.room.id, subject.id)


async def _save_caller(tx: Transaction, caller: Caller) -> Person:
    room = (await tx.rooms.get([caller.id])).get(caller.id)
    if room and room.kind != "dm":
        raise Invalid(_("You are writing as the room, so I cannot tell who you are."))
    person = Person(caller.id, caller.name[:NAME_LENGTH])
    await tx.people.save(person)
    return person


class AdminClaim(Part):
    @property
    def is_open(self) -> bool:
        """Whether there is no admin yet, as far as this process knows."""
        admins = self._core.policy.admins
        return isinstance(admins, ClaimedAdmins) and not admins

    async def load(self) -> None:
        """Learn of an admin claim that was made before this start, or through another worker."""
        if self.is_open:
            async with self._core.store.read() as tx:
                self._adopt(await tx.notes.get(ADMIN_NOTE, self._core.clock.now()))

    async def offer(self) -> None:
        """Print the code, if there is no admin. Every worker prints the same one."""
        if self.is_open:
            async with self._core.store.write() as tx:
                code = await tx.notes.get(_CODE_NOTE, self._core.clock.now()) or await _renew(tx)
            _announce(self._core, code)

    async def claim(self, caller: Caller, typed: str, *, is_private: bool) -> None:
        """Make the caller the admin. A code that others could read is replaced instead."""
        await self.load()
        if self._access.is_admin(caller):
            return
        if not self.is_open:
            raise Conflict(_("This bot has an admin already."), field="code")
        async with self._core.store.read() as tx:
            await self._require_code(tx, typed)  # A wrong guess never takes the lock for writing.
        async with self._core.store.write() as tx:
            await self._require_code(tx, typed)
            if is_private:
                await tx.notes.put(ADMIN_NOTE, caller.id)
                await tx.notes.delete(_CODE_NOTE)
            else:
                code = await _renew(tx)
        if not is_private:
            _announce(self._core, code)
            message = _(
                "Others could read that code, so it is void. "
                "My log has a new one. Send it to me in a private chat."
            )
            raise Forbidden(message, field="code")
        self._adopt(caller.id)
        log.info("%s is now the admin", caller.id)

    async def _require_code(self, tx: Transaction, typed: str) -> None:
        code = await tx.notes.get(_CODE_NOTE, self._core.clock.now())
        if not (code and hmac.compare_digest(_normalized(code), _normalized(typed))):
            raise Forbidden(_("That is not the code in my log."), field="code")

    def _adopt(self, admin: str | None) -> None:
        admins = self._core.policy.admins
        if admin and isinstance(admins, ClaimedAdmins):
            admins[:] = [admin]
            self._access.forget_places()


async def _renew(tx: Transaction) -> str:
    letters = "".join(secrets.choice(_LETTERS) for _index in range(_LENGTH))
    code = "-".join(letters[start : start + 4] for start in range(0, _LENGTH, 4))
    await tx.notes.put(_CODE_NOTE, code)
    return code


def _announce(core: Core, code: str) -> None:
    """A line for each way in which the platforms spell the command."""
    spellers = [platform.spell for platform in core.platforms.values()] or [None]
    spelt = (
        spell("claim", [Text(code)]).plain if spell else f"/claim {code}" for spell in spellers
    )
    for command in dict.fromkeys(spelt):
        log.warning("There is no admin yet. To become one, send the bot privately: %s", command)


def _normalized(code: str) -> bytes:
    """Also of a code that was copied together with its option's name."""
    return "".join(filter(str.isalnum, code[:100].rpartition(":")[2])).upper().encode()
