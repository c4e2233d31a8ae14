"""Revising stored schedules for a person: stopping, restarting and hurrying them, and Undo."""

from collections.abc import Awaitable, Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date, datetime, time, timedelta
from functools import partial
from itertools import islice, takewhile
from typing import Any

from scheduler import codec
from scheduler.changes.authors import take_room_back
from scheduler.changes.events import describe_action
from scheduler.changes.limits import SKIPS, check_instants, check_limit
from scheduler.changes.writing import UNDO_KEPT, Asker, Revision, Writer
from scheduler.content import Content
from scheduler.delivery import UNDELIVERED, Delivery
from scheduler.errors import Conflict, Forbidden, Invalid, NotFound, Refusal, TimePassed
from scheduler.i18n import Hint, _, formats
from scheduler.recurrence import rule_from_json
from scheduler.recurrence.rule import DAWN, TICK, YEARS
from scheduler.recurrence.skips import Run, from_runs, merge_skips, runs_of, skips_after
from scheduler.roles import Caller, Role
from scheduler.schedule import ACTIVE, Action, Message, Schedule, Status, undo_note
from scheduler.service.access import Part, Place, no_such_schedule
from scheduler.service.drafts import Ended, Result, Results
from scheduler.service.outbox import put_owned_note
from scheduler.service.quota import Files
from scheduler.store import Transaction
from scheduler.zones import localize, wall_time

_REDELIVERY = timedelta(days=8)  # longer than any platform repeats a request
_HISTORY_SLICE = 1_000  # deliveries that one transaction erases
_SLICE = 100  # schedules that one transaction changes, so that posts go out in between
_CANCEL_KEPT = timedelta(days=90)
_DAYS_NAMED = 10  # in the event of a skip
# What Undo puts back, if the change altered it. The first of these decide when it posts.
_TIMING = ("rule", "zone", "total", "skips", "queued", "break_from", "break_until", "resume_at")
_RESTORED = (
    *(*_TIMING, "snoozed_until", "message", "template", "room", "thread", "also_in"),
    *("author", "author_name", "author_status"),
)
_FINAL = ("sent now", "sent again", "restored", "undone")  # These actions have no Undo.
_FIELDS: list[Any] = [each for each in fields(Schedule) if each.name != "rule"]

Act = Callable[[Revision], Awaitable[Action]]  # changes the revision, and says what it did


def pack_schedule(schedule: Schedule) -> dict[str, Any]:
    """The codec knows no rules, so it is given one field at a time."""
    schedule = replace(schedule, skips=tuple(schedule.skips))
    own = (f.name for f in _FIELDS if getattr(schedule, f.name) != f.default)
    row = {name: codec.to_data(getattr(schedule, name)) for name in own}
    return row | {"rule": schedule.rule.to_json()}


def unpack_schedule(row: dict[str, Any]) -> Schedule:
    values = {f.name: codec.from_data(f.type, row[f.name]) for f in _FIELDS if f.name in row}
    return Schedule(**values, rule=rule_from_json(row["rule"]))


@dataclass(frozen=True, slots=True)
class Intent:
    """A change that has been prepared outside its transaction."""

    schedule: Schedule  # as it was then
    place: Place
    act: Act
    version: int | None = None  # It is refused on any other version.
    new_rooms: Collection[str] = ()


@dataclass(frozen=True, slots=True)
class _Previous:
    """What a schedule was before its latest change."""

    version: int  # the one that the change made
    actor: str
    altered: tuple[str, ...]
    row: dict[str, Any]  # without its skips, and with its message only if that was altered
    skips: tuple[Run, ...]
    progress: tuple[int, int]  # its posts and its next number just after the change
    queue_move: tuple[int, int] | None

    @property
    def schedule(self) -> Schedule:
        return replace(unpack_schedule(self.row), skips=from_runs(self.skips))


@dataclass(eq=False)
class Reviser(Part):
    """Takes people's changes to the `Writer`, once for each request, and keeps them for Undo."""

    _files: Files

    async def revise(self, caller: Caller, intent: Intent) -> Result:
        return (await self._revise_slice(caller, [intent], None))[0]

    async def revise_each(
        self, caller: Caller, ids: Sequence[int], prepare: Callable[[int], Awaitable[Intent]]
    ) -> Results:
        """One refusal does not stop the others. An act must refuse before it touches its batch."""
        intents, done, refused = [], dict[int, Result](), dict[int, Refusal]()
        for schedule_id in dict.fromkeys(ids):
            try:
                intents.append(await prepare(schedule_id))
            except Refusal as refusal:
                refused[schedule_id] = refusal
        intents.sort(key=lambda intent: _turn(intent.schedule))
        for start in range(0, len(intents), _SLICE):
            results = await self._revise_slice(caller, intents[start : start + _SLICE], refused)
            done |= {result.schedule.id: result for result in results}
        in_order = [done[each] for each in dict.fromkeys(ids) if each in done]
        return Results(in_order, {each: refused[each] for each in ids if each in refused})

    async def _revise_slice(
        self, caller: Caller, intents: Sequence[Intent], refused: dict[int, Refusal] | None
    ) -> list[Result]:
        others = {a.room for intent in intents for a in intent.schedule.addresses[1:]}
        others.update(*(intent.new_rooms for intent in intents))
        rooms = {intent.place.room.id for intent in intents}
        rooms |= await self._access.open_rooms(caller, others - rooms)
        results: list[tuple[Intent, Result]] = []
        async with self._core.batch() as batch:
            tx, writer = batch.tx, Writer(batch, Asker(caller, rooms, self._files.store))
            stored, staged = await tx.schedules.get([each.schedule.id for each in intents]), []
            for intent in intents:
                number = intent.schedule.id
                try:
                    before = stored.get(number)
                    if before is None or before.room != intent.place.room.id:
                        raise no_such_schedule(number)
                    if caller.request and await tx.events.has_request(number, caller.request):
                        leaving = bool(await tx.notes.get(_leaving(number, caller), batch.now))
                        result = Result(schedule=before, leaving=leaving, repeated=True)
                        results.append((intent, result))
                        continue
                    if intent.version not in (None, before.version):
                        raise await _changed_meanwhile(tx, number)
                    revision = Revision.of(batch, before)
                    revision.action = await intent.act(revision)
                    await writer.stage(revision)
                    staged.append((intent, revision, revision.schedule))
                except Refusal as refusal:
                    if refused is None:
                        raise
                    refused[number] = refusal
            await writer.commit()
            await batch.flush()
            stored = await tx.schedules.get([after.id for _intent, _revision, after in staged])
            for intent, revision, after in staged:
                await self._remember(caller, replace(revision, schedule=after))
                result = Result(
                    schedule=stored[after.id],
                    before=revision.before,
                    notes=tuple(revision.notes),
                    leaving=revision.leaving,
                    skipped=revision.skipped,
                )
                results.append((intent, result))
        show = self._access.shown
        return [
            replace(
                result,
                schedule=await show(caller, intent.place, result.schedule),
                before=result.before and await show(caller, intent.place, result.before),
            )
            for intent, result in results
        ]

    async def _remember(self, caller: Caller, revision: Revision) -> None:
        batch, before, after = revision.batch, revision.before, revision.schedule
        if revision.leaving and caller.request:  # A crash may lose the first reply.
            await batch.tx.notes.put(_leaving(after.id, caller), True, batch.now + _REDELIVERY)
        if before.damaged or (revision.action and revision.action.name in _FINAL):
            return
        altered = tuple(filter(revision.alters, _RESTORED))
        if after.queued and before.queued:  # Its time is the queue's affair.
            altered = tuple(name for name in altered if name not in ("rule", "zone"))
        message = before.message if "message" in altered else Message(Content())
        previous = _Previous(
            after.version,
            caller.id,
            altered,
            pack_schedule(replace(before, message=message, skips=())),
            tuple(runs_of(before.skips)) if "skips" in altered else (),
            (after.send_count, after.next_number),
            revision.queue_move,
        )
        if removed := message.content.digests - after.message.content.digests:
            await batch.tx.files.renew(removed, batch.now)
        keep = _CANCEL_KEPT if after.status is Status.CANCELLED else UNDO_KEPT
        key, value = undo_note(after.id), codec.to_data(previous)
        await put_owned_note(batch.tx, self._core, key, value, keep, caller.id)


def _turn(schedule: Schedule) -> int:
    """Queued posts leave from the back and return from the front, so that few have to move."""
    if not schedule.queued:
        return 0
    return -schedule.rank if schedule.next_at else schedule.rank


def _leaving(schedule_id: int, caller: Caller) -> str:
    return f"leaving {schedule_id} {caller.request}"


async def _changed_meanwhile(tx: Transaction, number: int) -> Conflict:
    message = _("Someone changed #{id} meanwhile.", id=number)
    for latest in await tx.events.changes(number, None, 1):
        if latest.actor_name and latest.detail and latest.action:
            who, what = latest.actor_name, describe_action(latest.action)
            message = _(
                "{person} changed #{id} meanwhile ({change}).", person=who, id=number, change=what
            )
    return Conflict(message, field="version")


async def find_post(tx: Transaction, schedule_id: int, delivery_id: int) -> Delivery:
    found = await tx.deliveries.get([delivery_id]) if 0 < delivery_id < 2**63 else {}
    named = found.get(delivery_id)
    if named is None or named.schedule_id != schedule_id or named.kind != "post":
        raise NotFound(_("#{id} has no such delivery.", id=schedule_id), field="delivery")
    return named


def require_not_cancelled(schedule: Schedule) -> None:
    if schedule.status is Status.CANCELLED:
        raise Ended(_("#{id} is cancelled, so it cannot be changed.", id=schedule.id))


def require_open(schedule: Schedule) -> None:
    if schedule.status is Status.COMPLETED:
        raise Ended(_("#{id} is completed, so it cannot be changed.", id=schedule.id))
    require_not_cancelled(schedule)


def _require_active(schedule: Schedule) -> None:
    require_open(schedule)
    if schedule.status not in ACTIVE:
        raise TimePassed(_("#{id} has failed. Send it now, or give it a new time.", id=schedule.id))


async def cancelling(revision: Revision) -> Action:
    if revision.schedule.status is Status.CANCELLED:
        raise Conflict(_("#{id} is already cancelled.", id=revision.schedule.id))
    require_open(revision.schedule)
    revision.schedule.stop(Status.CANCELLED)
    return Action("cancelled")


async def _restoring(revision: Revision, *, paused: bool) -> Action:
    if revision.schedule.status is not Status.CANCELLED:
        raise Conflict(_("#{id} is not cancelled.", id=revision.schedule.id))
    if paused:
        revision.schedule.stop(Status.PAUSED)
    else:
        revision.restart()
    return Action("restored")


def pausing(until: datetime | None = None, since: datetime | None = None) -> Act:
    """With a later `since`, it posts until then. Such a break needs an end, and replaces any other.

    One that has no post after the break stays paused at its end, and its author is told.
    """

    async def act(revision: Revision) -> Action:
        schedule, now = revision.schedule, revision.batch.now
        _require_active(schedule)
        is_later = since is not None and since > now
        if schedule.status is Status.PAUSED and (is_later or schedule.resume_at == until):
            raise Conflict(_("#{id} is already paused.", id=schedule.id))
        check_instants(filter(None, [since, until]), "until")
        if (until or is_later) and (until is None or until <= max(now, since or now)):
            raise Invalid(_("That time has passed."), field="until")
        if is_later:
            schedule.break_from, schedule.break_until = since, until
            if schedule.queued or schedule.next_at is None:
                return Action("paused")
            schedule.rewind(now)
            if schedule.next_at:
                return Action("paused")
            schedule.break_from = schedule.break_until = None
        schedule.stop(Status.PAUSED, resume_at=until)
        return Action("paused")

    return act


def outlasts_pause(schedule: Schedule, until: datetime) -> bool:
    return schedule.queued or bool(schedule.rule.next_after(until - TICK, schedule.zone))


async def resuming(revision: Revision) -> Action:
    """It ends a pause, or else a break that has begun or is to come."""
    schedule, now = revision.schedule, revision.batch.now
    require_open(schedule)
    if schedule.status is Status.SCHEDULED:
        if not schedule.has_break(now):
            raise Conflict(_("#{id} is not paused.", id=schedule.id))
        schedule.break_from = schedule.break_until = None
        schedule.rewind(now)
    else:
        revision.restart()
    return Action("resumed")


def skipping(days: Collection[date] = ()) -> Act:
    """Leave out the next occurrence, or all on these days in the schedule's zone."""

    async def act(revision: Revision) -> Action:
        schedule = revision.schedule
        _require_active(schedule)
        if not schedule.rule.recurring:
            raise Invalid(
                _("#{id} posts only once. Cancel it, or give it a new time.", id=schedule.id)
            )
        check_limit("skips", len(days), SKIPS, "date")
        revision.skipped = _to_skip(schedule, sorted(set(days)), revision.batch.now)
        schedule.skips = merge_skips(schedule.skips, revision.skipped)
        if schedule.next_at in revision.skipped:
            schedule.aim_after(schedule.next_at)
        named = dict.fromkeys(wall_time(each, schedule.zone).date() for each in revision.skipped)
        return Action("skipped", days=tuple(named)[:_DAYS_NAMED])

    return act


def _to_skip(schedule: Schedule, days: Sequence[date], now: datetime) -> tuple[datetime, ...]:
    after = (schedule.next_at or schedule.resume_at or now + TICK) - TICK
    if not days:
        if instant := schedule.post_after(after):
            return (instant,)
        raise Invalid(_("#{id} has no post left to skip.", id=schedule.id))
    if days[0].year not in YEARS or days[-1].year not in YEARS:
        raise Invalid(_("That day is out of range."), field="date")
    coming = (each for day in days for each in posts_on(schedule, day, after))
    instants = tuple(islice((each for each in coming if not schedule.is_skipped(each)), SKIPS + 1))
    if not instants:
        named = formats.listed(formats.day(day, weekday=True) for day in days[:_DAYS_NAMED])
        cause = _("#{id} has no post to come on {day}.", id=schedule.id, day=named)
        raise Invalid(cause, field="date")
    return instants


def posts_on(schedule: Schedule, day: date, after: datetime) -> Iterator[datetime]:
    """Its occurrences on a day in its zone that follow `after`, whether skipped or not."""
    start, end = (
        localize(datetime.combine(each, time()), schedule.zone)
        for each in (day, day + timedelta(days=1))
    )
    return takewhile(end.__gt__, schedule.rule.upcoming(max(after, start - TICK), schedule.zone))


@dataclass(eq=False)
class Lifecycle(Part):
    _reviser: Reviser

    async def each(self, caller: Caller, ids: Sequence[int], act: Act) -> Results:
        """Do `cancelling`, `resuming`, `pausing(…)` or `skipping(…)` to any number of schedules."""

        async def prepare(schedule_id: int) -> Intent:
            return Intent(*await self._access.to_manage(caller, schedule_id), act)

        return await self._reviser.revise_each(caller, ids, prepare)

    async def cancel(self, caller: Caller, schedule_id: int) -> Result:
        return await self._revise(caller, schedule_id, cancelling)

    async def restore(self, caller: Caller, schedule_id: int, *, paused: bool = False) -> Result:
        """Undo a cancel. Nothing that fell due in between is caught up."""
        return await self._revise(caller, schedule_id, partial(_restoring, paused=paused))

    async def pause(
        self,
        caller: Caller,
        schedule_id: int,
        until: datetime | None = None,
        *,
        since: datetime | None = None,
    ) -> Result:
        """Unlike `pausing`, it refuses an end after which nothing would be left to post."""

        async def act(revision: Revision) -> Action:
            action = await pausing(until, since)(revision)
            resume_at = revision.schedule.resume_at
            if resume_at and not outlasts_pause(revision.schedule, resume_at):
                cause = _(
                    "#{id} has no post after that. Give it a new time, or cancel it.",
                    id=schedule_id,
                )
                raise Invalid(cause, field="until")
            return action

        return await self._revise(caller, schedule_id, act)

    async def resume(self, caller: Caller, schedule_id: int) -> Result:
        """Go on from now; nothing is caught up. Raises `TimePassed` when nothing is left."""
        return await self._revise(caller, schedule_id, resuming)

    async def skip(self, caller: Caller, schedule_id: int, day: date | None = None) -> Result:
        """Leave out the next occurrence, or all on `day` in the schedule's zone."""
        return await self._revise(caller, schedule_id, skipping([day] if day else ()))

    async def send_now(self, caller: Caller, schedule_id: int) -> Result:
        """Post a one-off now instead of later; post a series now as well as later."""

        async def act(revision: Revision) -> Action:
            schedule, batch = revision.schedule, revision.batch
            require_open(schedule)
            if not schedule.rule.recurring:
                waiting = await batch.tx.deliveries.open_posts([schedule_id])
                if any(not delivery.ahead_of for delivery in waiting):
                    raise Conflict(_("#{id} is already on its way.", id=schedule_id))
                schedule.stop(Status.SCHEDULED)
            elif schedule.status is Status.FAILED:
                schedule.status = Status.SCHEDULED
            revision.posts_now = True
            await batch.post_now(schedule, schedule.next_number)
            if schedule.counts_attempts:
                schedule.next_number += 1
            return Action("sent now")

        return await self._revise(caller, schedule_id, act)

    async def retry(self, caller: Caller, schedule_id: int, delivery_id: int) -> Result:
        """Send a failed or missed occurrence now, to each of the caller's rooms that lacks it."""
        current, _place = await self._access.to_manage(caller, schedule_id)
        hidden = await self._access.hidden_rooms(caller, [current.room], schedule_id)

        async def act(revision: Revision) -> Action:
            schedule, batch = revision.schedule, revision.batch
            named = await find_post(batch.tx, schedule_id, delivery_id)
            require_not_cancelled(schedule)
            if named.ahead_of and named.ahead_of <= batch.now:
                raise Conflict(_("It is too late for that notice of #{id}.", id=schedule_id))
            siblings = await batch.tx.deliveries.of_occurrence(schedule_id, named.due_at)
            undelivered = [p for p in siblings if p.state in UNDELIVERED and p.room not in hidden]
            if named.shared:  # A room that has since been dropped gets nothing more.
                rooms = await batch.targets_for(schedule)
                undelivered = [delivery for delivery in undelivered if delivery.room in rooms]
            if not undelivered:
                raise Conflict(
                    _("That post of #{id} has been sent, or is on its way.", id=schedule_id)
                )
            for post in undelivered:
                post.possible_duplicate |= post.doubted_at is not None
                post.failures, post.doubted_at, post.deadline, post.reason = 0, None, None, ""
                batch.enqueue(post)
            if schedule.status not in ACTIVE:
                schedule.status = Status.SCHEDULED
            return Action("sent again")

        return await self._revise(caller, schedule_id, act)

    async def erase(self, caller: Caller, schedule_id: int) -> Result:
        """Remove a schedule, its history and its files for good."""
        schedule, _place = await self._access.to_manage(caller, schedule_id)
        has_more = schedule.send_count + len(schedule.skips) > _HISTORY_SLICE
        while has_more:  # A long history goes in short transactions, with posts in between.
            async with self._core.store.write() as tx:
                has_more = await tx.usage.trim_history(schedule_id, _HISTORY_SLICE) > 0
        async with self._core.batch() as batch:
            previous = await _previous(batch.tx, schedule_id, batch.now)
            leaving = await Writer(batch, Asker(caller)).erase(schedule)
            for each in (schedule, previous.schedule if previous else schedule):
                await batch.tx.files.drop_unused(each.message.content.digests)
        return Result(schedule=replace(schedule.without_content(), also_in=()), leaving=leaving)

    async def undo(
        self, caller: Caller, versions: Mapping[int, int | None], *, only_cancels: bool = False
    ) -> Results:
        """Take back the latest change of each schedule, if that made the version given for its id.

        Without a version, it is refused if somebody else's change has followed the caller's.
        """

        async def prepare(schedule_id: int) -> Intent:
            return await self._undoing(caller, schedule_id, versions[schedule_id], only_cancels)

        return await self._reviser.revise_each(caller, list(versions), prepare)

    async def undo_leaving(self, caller: Caller, room: str, schedule_id: int) -> None:
        """Let another room's schedule post here again, which the caller had stopped."""
        place = await self._access.enter(caller, room)
        place.require_scheduling()
        async with self._core.batch() as batch:
            await take_room_back(batch, schedule_id, place.room, caller)

    async def _undoing(
        self, caller: Caller, schedule_id: int, version: int | None, only_cancels: bool
    ) -> Intent:
        async with self._core.store.read() as tx:
            kept = await _previous(tx, schedule_id, self._core.clock.now())
        was = kept and kept.schedule
        # The room that it has been moved out of may still see it, to bring it back.
        is_back_here = kept and was and was.room == caller.audience and kept.actor == caller.id
        viewer = replace(caller, audience=None) if is_back_here else caller
        current, place = await self._access.to_manage(viewer, schedule_id)
        previous = kept if kept and kept.version == current.version else None
        if caller.audience not in (None, current.room) and not previous:
            raise no_such_schedule(schedule_id)

        async def act(revision: Revision) -> Action:
            batch, is_cancelled = revision.batch, current.status is Status.CANCELLED
            if (is_cancelled and not previous) or (only_cancels and not is_cancelled):
                # An earlier release kept only this of a cancel.
                note = f"was paused {schedule_id}v{current.version}"
                paused = bool(await batch.tx.notes.get(note, batch.now))
                return await _restoring(revision, paused=paused)
            if previous and was:
                if previous.actor != caller.id and not is_cancelled:
                    await _check_undoing_others(revision, caller, place, previous, version)
                await _put_back(revision, previous, was)
                return Action("restored" if is_cancelled else "undone")
            is_new = current.version == 1 and batch.now - current.created_at < UNDO_KEPT
            if not (is_new and current.author == caller.id):
                raise Conflict(_("#{id} has no change that I can undo.", id=schedule_id))
            if current.send_count:
                _note_post_since(revision, current)
            return await cancelling(revision)

        rooms = [address.room for address in was.addresses] if previous and was else []
        return Intent(current, place, act, version or current.version, rooms)

    async def _revise(self, caller: Caller, schedule_id: int, act: Act) -> Result:
        schedule, place = await self._access.to_manage(caller, schedule_id)
        return await self._reviser.revise(caller, Intent(schedule, place, act))


async def _previous(tx: Transaction, schedule_id: int, now: datetime) -> _Previous | None:
    stored = await tx.notes.get(undo_note(schedule_id), now)
    return codec.from_data(_Previous, stored) if stored else None


async def _check_undoing_others(
    revision: Revision, caller: Caller, place: Place, previous: _Previous, version: int | None
) -> None:
    number = revision.schedule.id
    if "author" in previous.altered:
        place.require(Role.MODERATOR, refusal=_("Only moderators can change the author."))
    if previous.queue_move and not place.is_keeper:
        raise Forbidden(_("Only moderators can move a post ahead of other people's."))
    changes = await revision.batch.tx.events.changes(number, None, _SLICE)
    if version is None and any(change.actor == caller.id for change in changes):
        refusal = await _changed_meanwhile(revision.batch.tx, number)
        refusal.example = Hint("undo", f"{number}v{previous.version}")
        raise refusal


def _note_post_since(revision: Revision, was: Schedule) -> None:
    schedule = revision.schedule
    if schedule.status not in ACTIVE or not (schedule.rule.recurring and was.rule.recurring):
        raise Conflict(_("#{id} has been posted since, so I cannot undo that.", id=schedule.id))
    revision.notes.append(_("#{id} has been posted since. That post stays.", id=schedule.id))


async def _put_back(revision: Revision, previous: _Previous, was: Schedule) -> None:
    """Only what the change altered goes back, so the progress since then is kept."""
    schedule, batch = revision.schedule, revision.batch
    has_posted = previous.progress != (schedule.send_count, schedule.next_number)
    if has_posted and schedule.status is not Status.CANCELLED:
        _note_post_since(revision, was)
    for name in previous.altered:
        setattr(schedule, name, getattr(was, name))
    pace = schedule.message.options.until_done
    was_waiting = "snoozed_until" in previous.altered and was.snooze(schedule.changed_at or DAWN)
    if pace and was_waiting and was_waiting <= batch.now:  # It is not done, so it comes again.
        was.snoozed_until = schedule.snoozed_until = batch.now.replace(microsecond=0) + pace
    if "skips" in previous.altered and has_posted:
        schedule.skips = skips_after(schedule.skips, batch.now)
    if schedule.template:  # It may have been changed or deleted since.
        template = await batch.tx.templates.get(schedule.room, schedule.template)
        if template is None or template.content != schedule.message.content:
            schedule.template = None
    if previous.queue_move:
        revision.queue_move = previous.queue_move[::-1]
    if not has_posted:
        schedule.next_number = was.next_number
    if was.status is schedule.status and {*previous.altered}.isdisjoint(_TIMING):
        return
    if was.status is not Status.SCHEDULED and not (was.resume_at and was.resume_at <= batch.now):
        schedule.stop(was.status, was.resume_at)
    elif was.next_at is None and was.snooze(batch.now):  # Its last post had gone already.
        schedule.stop(Status.SCHEDULED)
    elif not (schedule.queued and revision.before.queued and schedule.next_at):
        revision.restart()
        if was.next_at and was.next_at <= batch.now and not (has_posted or schedule.queued):
            revision.notes.append(_("What fell due in the meantime is not posted."))
