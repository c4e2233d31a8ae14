"""Correcting or deleting a post that has gone out, in each room whose platform allows it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from scheduler.changes.agenda import agendas_for
from scheduler.changes.batch import Batch
from scheduler.changes.results import replace_chores
from scheduler.changes.writing import Asker, Revision, write
from scheduler.content import Campaign, Post
from scheduler.delivery import Delivery, Payload, State
from scheduler.errors import Conflict, Invalid
from scheduler.i18n import _
from scheduler.platform import title_of
from scheduler.posts.render import render
from scheduler.roles import Caller
from scheduler.rooms import Room, platform_of
from scheduler.schedule import Action, Message, Schedule
from scheduler.service.access import Part, Place, no_such_schedule
from scheduler.service.lifecycle import find_post
from scheduler.service.validation import Validator
from scheduler.text import Text

_SEARCHED = 200  # of a schedule's latest deliveries, for the posts that can be amended
MOST_WAITING = 100  # chores in one room; a correction holds its text, which no quota counts


@dataclass(frozen=True, slots=True)
class Amendment:
    """What has been enqueued. The schedule's author hears if a platform then refuses it."""

    schedule: Schedule
    post: Delivery
    notes: tuple[str, ...] = ()  # why some of its rooms keep the post as it is


@dataclass(eq=False)
class Amendments(Part):
    _validator: Validator

    async def posts(self, caller: Caller, schedule_id: int, limit: int) -> list[Delivery]:
        """Its latest posts that are still there, one delivery for each, latest first."""
        schedule, _place = await self._access.to_manage(caller, schedule_id)
        hidden = await self._access.hidden_rooms(caller, [schedule.room], schedule_id)
        async with self._core.store.read() as tx:
            sent = await tx.deliveries.history(
                schedule_id=schedule_id, states=[State.SENT], without=hidden, limit=_SEARCHED
            )
        standing = (post for post in sent if post.amended != "deleted" and not post.ahead_of)
        return list({post.due_at: post for post in standing}.values())[:limit]

    async def find(self, caller: Caller, schedule_id: int, delivery_id: int | None) -> Delivery:
        """The sent post with this delivery, or else the latest."""
        if delivery_id is None:
            for latest in await self.posts(caller, schedule_id, 1):
                return latest
            raise Conflict(_("#{id} has no post to correct or delete.", id=schedule_id))
        await self._access.to_manage(caller, schedule_id)
        async with self._core.store.read() as tx:
            return await find_post(tx, schedule_id, delivery_id)

    async def correct(
        self, caller: Caller, schedule_id: int, text: Text, delivery_id: int | None = None
    ) -> Amendment:
        """Give a post a new text. A one-off's stored text follows; a series' later posts do not."""
        schedule, place, copies, notes = await self._locate(caller, schedule_id, delivery_id)
        post = copies[0]
        if post.ahead_of:
            raise Invalid(_("A notice ahead can be deleted, but not corrected."), field="delivery")
        corrected = replace(schedule, message=_with_text(schedule.message, text), template=None)
        await self._validator.validate(caller, place, corrected, forecast=False)
        async with self._core.store.read() as tx:
            known = await tx.rooms.get({copy.room for copy in copies})
        chores = []
        for copy in copies:
            room = known.get(copy.room) or Room(copy.room)
            try:
                chores += await self._edits(schedule, corrected, place.room, room, copy)
            except Conflict as obstacle:
                notes.append(obstacle.message)
        _require_any(chores, notes)
        action, rooms = Action("corrected a post"), [each.room for each in schedule.addresses]
        async with self._core.batch() as batch:
            stored = await self._enqueue(batch, caller, schedule_id, chores)
            if stored and stored.rule.recurring:
                batch.record(stored, action, caller)
            elif stored:  # /show, /again and any room that is still waiting get the new text.
                after = replace(stored, message=_with_text(stored.message, text), template=None)
                asker = Asker(caller, rooms, self._validator.files.store)
                await write(Revision(batch, stored, after, action), asker)
        return Amendment(schedule, post, tuple(dict.fromkeys(notes)))

    async def delete(
        self, caller: Caller, schedule_id: int, delivery_id: int | None = None
    ) -> Amendment:
        schedule, _place, copies, notes = await self._locate(caller, schedule_id, delivery_id)
        async with self._core.store.read() as tx:  # Its notices ahead go with it.
            for copy in list(copies) if schedule.message.options.ahead else ():
                copies += await tx.deliveries.notices_of(copy)
        chores = []
        for copy in copies:
            if obstacle := self._obstacle_to_deleting(copy):
                notes.append(obstacle)
            else:
                payload = Payload(message_ids=copy.message_ids, post_id=copy.id)
                chores.append(self._chore(copy, payload))
        _require_any(chores, notes)
        async with self._core.batch() as batch:
            if await self._enqueue(batch, caller, schedule_id, chores):
                batch.record(schedule, Action("deleted a post"), caller)
        return Amendment(schedule, copies[0], tuple(dict.fromkeys(notes)))

    async def _locate(
        self, caller: Caller, schedule_id: int, delivery_id: int | None
    ) -> tuple[Schedule, Place, list[Delivery], list[str]]:
        """The copies in the rooms where the caller has a right, and a note if there are others."""
        named = await self.find(caller, schedule_id, delivery_id)
        schedule, place = await self._access.to_manage(caller, schedule_id)
        async with self._core.store.read() as tx:
            siblings = await tx.deliveries.of_occurrence(schedule_id, named.due_at)
        sent = [delivery for delivery in siblings if delivery.state is State.SENT]
        if not sent:
            raise Conflict(_("That post of #{id} has not gone out.", id=schedule_id))
        standing = [delivery for delivery in sent if delivery.amended != "deleted"]
        if not standing:
            raise Conflict(_("That post of #{id} has been deleted.", id=schedule_id))
        hidden = await self._access.hidden_rooms(caller, [schedule.room], schedule_id)
        own = [post for post in standing if post.room not in hidden]
        note = _("It stays as it is in a room where you may not schedule.")
        _require_any(own, [note])
        return schedule, place, own, [note] if len(own) < len(standing) else []

    async def _edits(
        self, before: Schedule, after: Schedule, home: Room, room: Room, sent: Delivery
    ) -> list[Delivery]:
        """A chore for each of its messages that has words. Raises `Conflict` if it cannot be."""
        platform = self._core.platforms.get(room.platform)
        if platform is None or not platform.can_edit:
            name = title_of(self._core.platforms, room.platform)
            raise Conflict(_("I cannot correct a post on {platform}.", platform=name))
        occurrence = sent.due_at, sent.number, home, room
        agendas = await agendas_for(self._core, after, *occurrence) | sent.agendas
        old, new = (render(each, *occurrence, agendas) for each in (before, after))
        old = sent.payload.post if sent.payload and sent.payload.post else old
        new = replace(old, content=replace(old.content, text=new.content.text), pings=())
        was, now = platform.split(old, room), platform.split(new, room)
        if len(now) != len(sent.parts) or list(map(_shape, was)) != list(map(_shape, now)):
            raise Conflict(_("That text needs a different number of messages than the post has."))
        chores = []
        for index, part in enumerate(now):
            if not (part.content.text or was[index].content.text):
                continue
            if part.content.poll:
                raise Conflict(_("A message with a poll cannot be corrected."))
            ids = sent.parts.get(index, ())
            # A message whose words have no successor is cleared.
            texts = dict.fromkeys(platform.texts_of(was[index]), Text())
            texts.update(platform.texts_of(part))
            if max(texts) >= len(ids):
                raise Conflict(_("The platform did not say which message that post became."))
            for at, text in sorted(texts.items()):
                post = replace(part, content=replace(part.content, text=text))
                payload = Payload(post, message_ids=(ids[at], sent.message_ids[0]), post_id=sent.id)
                chores.append(self._chore(sent, payload))
        return chores

    def _obstacle_to_deleting(self, copy: Delivery) -> str | None:
        platform = self._core.platforms.get(platform_of(copy.room))
        name = title_of(self._core.platforms, platform_of(copy.room))
        if platform is None or "delete" not in platform.chores:
            return _("I cannot delete a post on {platform}.", platform=name)
        age = self._core.clock.now() - (copy.sent_at or copy.due_at)
        if platform.deletable_for and age >= platform.deletable_for:
            return _("That post is too old for a bot to delete on {platform}.", platform=name)
        if not copy.message_ids:
            return _("The platform did not say which message that post became.")
        return None

    def _chore(self, post: Delivery, payload: Payload) -> Delivery:
        return Delivery(
            kind="edit" if payload.post else "delete",
            schedule_id=post.schedule_id,
            room=post.room,
            thread=post.thread,
            due_at=self._core.clock.now(),
            number=post.number,
            payload=payload,
        )

    async def _enqueue(
        self, batch: Batch, caller: Caller, schedule_id: int, chores: list[Delivery]
    ) -> Schedule | None:
        """Returns the schedule as it is stored, unless this request has been carried out before."""
        stored = (await batch.tx.schedules.get([schedule_id])).get(schedule_id)
        if stored is None:
            raise no_such_schedule(schedule_id)
        if caller.request and await batch.tx.events.has_request(schedule_id, caller.request):
            return None
        await replace_chores(batch, chores)
        await batch.flush()
        if await batch.tx.deliveries.count_queued({chore.lane for chore in chores}) >= MOST_WAITING:
            raise Conflict(_("Too many changes to posts are still waiting there. Try again later."))
        for chore in chores:
            chore.due_at = batch.now
            batch.enqueue(chore)
        return stored


def _with_text(message: Message, text: Text) -> Message:
    campaign = message.campaign and Campaign(
        target=message.campaign.target, free_form=message.campaign.free_form
    )
    return replace(message, content=replace(message.content, text=text), campaign=campaign)


def _shape(part: Post) -> tuple[int, bool]:
    return len(part.content.attachments), part.content.poll is not None


def _require_any(chores: Sequence[Delivery], notes: Sequence[str]) -> None:
    if not chores:
        raise Conflict(notes[0] if notes else _("That post has no text to correct."))
