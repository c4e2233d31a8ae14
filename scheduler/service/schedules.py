"""Creating and editing schedules."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from datetime import datetime, time
from functools import cached_property, partial
from itertools import groupby, islice, takewhile
from operator import attrgetter
from typing import TypeVar

from scheduler.background import in_background
from scheduler.changes.batch import Batch
from scheduler.changes.limits import (
    COUNTER,
    SKIPS,
    SOURCE_BYTES,
    check_count,
    check_id,
    check_instants,
    check_limit,
    check_readable,
    check_skips,
    check_zone,
)
from scheduler.changes.writing import Asker, Revision, Writer, write
from scheduler.codec import NAME_LENGTH
from scheduler.content import Campaign, Content, Options
from scheduler.errors import Forbidden, Invalid, NotFound
from scheduler.feed import SOURCE
from scheduler.i18n import _, formats, quoted, shortened
from scheduler.limits import Limits
from scheduler.recurrence import Interval, Series, check_rule
from scheduler.recurrence.combined import Combined
from scheduler.recurrence.rule import DAWN
from scheduler.recurrence.skips import merge_skips
from scheduler.roles import Caller, Person, Role
from scheduler.rooms import Address, Room
from scheduler.schedule import Action, Message, Schedule, Status
from scheduler.service.access import Part, Place, veil_private
from scheduler.service.drafts import Change, Draft, Result, Results, require_no_content
from scheduler.service.lifecycle import Intent, Reviser, posts_on, require_open
from scheduler.service.outbox import Note
from scheduler.service.quota import Blobs, Files, Quota
from scheduler.service.validation import Validation, Validator
from scheduler.text import Text
from scheduler.usage import Usage
from scheduler.when import LANGUAGES
from scheduler.zones import localize, wall_time

T = TypeVar("T")

_MANY_SKIPS = 1_000  # going through more takes long enough to delay a post
_SAID_AND_WHERE = attrgetter("message.content", "message.campaign", "room", "also_in")


def _check_names_and_time(asked: Draft | Change) -> None:
    for part in asked.address or ():
        check_id(part, "room")
    check_id(asked.template or "", "template")
    check_id(asked.author.id if asked.author else "", "author")
    if asked.zone or isinstance(asked, Draft):
        check_zone(asked.zone or "")
    if asked.rule:
        check_readable(asked.rule, "when")


def check_draft(draft: Draft) -> None:
    """Everything in a draft but its message."""
    _check_names_and_time(draft)
    if len((draft.source or "").encode(errors="replace")) > SOURCE_BYTES:
        raise Invalid(f"A source is at most {SOURCE_BYTES:,} bytes.", field="source")
    if not (1 <= draft.next_number <= COUNTER and 0 <= draft.send_count <= COUNTER):
        raise Invalid(_("The number of posts so far is out of range."), field="next_number")
    check_limit("skips", len(draft.skips), SKIPS, "skips")
    check_instants(draft.skips, "skips")
    for name in ("resume_at", "break_from", "break_until", "snoozed_until"):
        check_instants(filter(None, [getattr(draft, name)]), name)


def apply_change(
    change: Change,
    schedule: Schedule,
    now: datetime,
    limits: Limits,
    notes: list[str],
    kept_skips: Sequence[datetime] | None = None,
) -> Schedule:
    """A changed copy. `notes` gains what could not be carried over to it.

    Pass the skips of an earlier copy to save working them out again.
    """
    after, message = replace(schedule), schedule.message.in_own_language()
    if change.rule or change.zone:
        notes += _retime(after, change, now, limits, kept_skips)
    if change.address:
        after.room, after.thread = change.address
    if change.rule or after.zone != schedule.zone or after.room != schedule.room:
        after.queued = False
    if change.also_in is not None:
        after.also_in = change.also_in
    if change.author:
        after.author, after.author_name = change.author.id, change.author.name[:NAME_LENGTH]
        after.author_status = "named"
    if unknown := change.options.keys() - {option.name for option in fields(Options)}:
        raise Invalid(_("There is no option {name}.", name=quoted(min(unknown))), field="options")

    content = _content(change, message.content)
    if "message" in after.damaged and not content.blank:
        after.damaged, message = after.damaged - {"message"}, replace(message, title="")
    if change.template:
        after.template = change.template.casefold()
    elif content != message.content or after.room != schedule.room:
        after.template = None
    after.message = replace(
        message,
        content=content,
        title=message.title if change.title is None else change.title,
        options=replace(message.options, **change.options),
        campaign=_campaign(change, after),
    )
    if schedule.counts_attempts and not after.counts_attempts and after.next_at:
        after.next_number = after.number_of(after.next_at)
    return after


def changed_fields(before: Schedule, after: Schedule) -> list[str]:
    old, new = before.message, after.message
    pairs = {
        "time": (before.rule, after.rule),
        "zone": (before.zone, after.zone),
        "text": (old.content.text, new.content.text),
        "attachments": (old.content.attachments, new.content.attachments),
        "embeds": (old.content.embeds, new.content.embeds),
        "poll": (old.content.poll, new.content.poll),
        "template": (before.template, after.template),
        "title": (old.title, new.title),
        "options": (old.options, new.options),
        "campaign": (old.campaign, new.campaign),
        "room": ((before.room, before.thread), (after.room, after.thread)),
        "rooms": (before.also_in, after.also_in),
        "author": (before.author, after.author),
    }
    return [name for name, (was, now) in pairs.items() if was != now]


def _retime(
    schedule: Schedule,
    change: Change,
    now: datetime,
    limits: Limits,
    kept_skips: Sequence[datetime] | None,
) -> list[str]:
    zone = change.zone or schedule.zone
    rule = change.rule or schedule.rule.rezoned(schedule.zone, zone)
    if change.rule:
        schedule.damaged -= {"time"}
    if (rule, zone) == (schedule.rule, schedule.zone):
        return []
    check_rule(rule, now=now, zone=zone, limits=limits)
    before = replace(schedule)
    schedule.rule, schedule.zone, schedule.total = rule, zone, rule.total(zone)
    notes, over = list[str](), _carry_progress(before, schedule, now)
    if over and schedule.message.campaign and schedule.total == before.total:
        notes.append(_("It goes on with post {number}.", number=schedule.next_number))
    if kept_skips is None:
        notes += _carry_skips(before, schedule, now)
    else:
        schedule.skips = kept_skips
    if over and schedule.counts_attempts:  # Its number cannot tell that these are over.
        early = takewhile(over.__ge__, schedule.rule.upcoming(now, zone))
        schedule.skips = merge_skips(schedule.skips, tuple(early))
    if not rule.recurring:
        schedule.break_from = schedule.break_until = None
    if not before.rule.recurring:  # A one-off's new time takes the place of its snooze.
        schedule.snoozed_until = None
    if schedule.status is not Status.PAUSED:
        schedule.status = Status.SCHEDULED
        schedule.aim_after(max(now, over or now))
        if schedule.next_at is None:
            raise Invalid(_("Every remaining occurrence is skipped."), field="when")
    return notes


def _carry_progress(before: Schedule, after: Schedule, now: datetime) -> datetime | None:
    """A series of the same length keeps its progress, if it only has a new hour or zone, or has a
    text for each post. Returns its last occurrence that is then over, if any."""
    rule, zone, campaign = after.rule, after.zone, after.message.campaign
    has_texts = campaign and (campaign.edited or (campaign.texts[1:] and not campaign.rotate))
    days = {wall_time(s.rule.first(s.zone) or now, s.zone).date() for s in (before, after)}
    is_moved = len(days) == 1
    if isinstance(rule, Interval):  # Any other that begins today is a new one.
        is_moved = rule == before.rule.rezoned(before.zone, zone)
    is_same = rule.recurring and before.total == after.total and (has_texts or is_moved)
    if not (is_same and after.total and before.next_number <= after.total):
        after.next_number = after.next_number if after.counts_attempts else 1
        # A new end brings back no post that a new hour has left out.
        left_out = before.rule.next_after(now, before.zone)
        is_new_end = left_out and left_out == rule.next_after(now, zone) != before.next_at
        return left_out if is_new_end and rule.recurring and before.next_at else None
    coming = before.next_at
    done = (before.rule.position(coming, before.zone) if coming else before.next_number) - 1
    passed = list(takewhile(now.__ge__, rule.upcoming(DAWN, zone)))
    lost = len(passed) - done if coming else 0
    if lost > 0 and (has_texts or getattr(rule, "count", None)):  # The end moves instead.
        if isinstance(rule, Interval):
            start = rule.start + lost * rule.step
            after.rule = replace(rule, start=start, until=None, count=after.total)
        elif isinstance(rule, Series | Combined):
            with suppress(ValueError):  # It is too long to be counted.
                later = rule.ending(zone).beginning_after(passed[lost - 1], zone)
                after.rule = later.ending(zone, count=after.total)
    return max(islice(after.rule.upcoming(DAWN, zone), done), default=None)


def _carry_skips(before: Schedule, after: Schedule, now: datetime) -> list[str]:
    """A skipped day stays skipped. If it was only partly so, the same clock times are."""
    kept: list[datetime] = []
    lost = []
    today = min(wall_time(now, each.zone).date() for each in (before, after))
    walls = (wall_time(instant, before.zone) for instant in before.skips)
    for day, skipped in groupby(walls, datetime.date):
        if day < today or len(kept) > SKIPS:
            continue
        posts = list(posts_on(after, day, now)) if after.rule.recurring else []
        clocks = set(skipped)  # One that has passed may be still to come in a new zone.
        coming = sum(localize(wall, before.zone) > now for wall in clocks)
        is_whole = all(map(before.is_skipped, posts_on(before, day, now)))
        is_frequent = any(islice(posts_on(before, day, DAWN), 1, 2))  # One skip means one post.
        if not is_whole or (coming < 2 and is_frequent):
            posts = [post for post in posts if wall_time(post, after.zone) in clocks]
            if len(posts) < coming:
                lost.append(day)
        elif not posts and (start := localize(datetime.combine(day, time()), after.zone)) <= now:
            posts = [start]  # It keeps the day skipped, in case a later hour is set next.
        elif not posts:
            lost.append(day)
        kept += posts
    after.skips = merge_skips((), kept)
    if not lost:
        return []
    days = shortened(formats.listed(formats.day(day, weekday=True) for day in lost), 200)
    return [_("These skips do not fit the new time, and are dropped: {days}.", days=days)]


def _content(change: Change, content: Content) -> Content:
    content = change.content or content
    removed = set(change.remove_attachments)
    if unknown := removed.difference(range(len(content.attachments))):
        cause = _("There is no attachment {number}.", number=min(unknown) + 1)
        raise Invalid(cause, field="attachments")
    kept = (each for i, each in enumerate(content.attachments) if i not in removed)
    return replace(
        content,
        text=content.text if change.text is None else change.text,
        embeds=content.embeds if change.embeds is None else change.embeds,
        poll=change.poll or content.poll,
        extras=change.extras or content.extras,
        attachments=(*kept, *change.add_attachments),
    )


def _campaign(change: Change, schedule: Schedule) -> Campaign | None:
    campaign = change.campaign or schedule.message.campaign
    one_text = change.text is not None or change.content is not None
    if campaign and one_text and not change.campaign:
        campaign = replace(campaign, texts=())
    old = schedule.message.campaign
    if campaign and old and campaign.texts != old.texts:  # New texts are shuffled afresh.
        campaign = replace(campaign, seed=0)
    if change.occurrence:
        number, text = change.occurrence
        if not schedule.next_number <= number <= (schedule.total or number):
            raise Invalid(
                _("#{id} has no post {number} still to come.", id=schedule.id, number=number),
                field="occurrence",
            )
        campaign = campaign or Campaign(free_form=True)
        campaign = replace(campaign, edited=campaign.edited | {number: text})
    return campaign


@dataclass(frozen=True)
class ValidatedDraft:
    """A draft that passed its checks.

    If its source is stored already, `schedule` is the stored one and there is no `validation`.
    """

    place: Place
    schedule: Schedule
    validation: Validation | None

    @property
    def vetted(self) -> Validation | None:
        """An older name of `validation`."""
        return self.validation

    @cached_property
    def usage(self) -> Usage:
        return Usage.of(self.schedule)

    @property
    def blobs(self) -> Blobs:
        return self.validation.blobs if self.validation else {}

    def with_blobs(self, blobs: Blobs) -> "ValidatedDraft":
        if not (self.validation and self.blobs):
            return self
        return replace(self, validation=replace(self.validation, blobs=blobs))


Prepared = ValidatedDraft  # An older name.


@dataclass(eq=False)
class Schedules(Part):
    _validator: Validator
    _files: Files
    _quota: Quota
    _reviser: Reviser

    async def create(
        self, caller: Caller, draft: Draft, note_on: Callable[[Schedule], Note | None] | None = None
    ) -> Result:
        """The note is stored with the schedule, unless that turns out to exist already."""
        prepared = await self.prepare(caller, draft)
        note = note_on(prepared.schedule) if note_on else None
        return (await self.add(caller, [prepared], note))[0]

    async def prepare(
        self,
        caller: Caller,
        draft: Draft,
        place: Place | None = None,
        *,
        revive: bool = False,
        others: Sequence[Place] = (),
    ) -> ValidatedDraft:
        """Check a draft and store nothing. Pass the `place` when checking many for one room.

        With `revive`, a source whose schedule was cancelled counts as new. `others` are those
        of its other rooms that the caller has entered already.
        """
        place = place or await self._access.enter(caller, draft.address.room)
        place.require_scheduling()
        check_draft(draft)
        stored = await self._from_source(draft.source) if draft.source else None
        if stored and not (revive and stored.status is Status.CANCELLED):
            return ValidatedDraft(place, stored, None)
        if draft.author and draft.author.id != caller.id:
            place.require(Role.MODERATOR, refusal=_("Only moderators can name another author."))
        has_passed = draft.rule.next_after(caller.at, draft.zone) is None
        if not (draft.paused and has_passed):  # Resuming that one will ask for a new time.
            check_rule(draft.rule, now=caller.at, zone=draft.zone, limits=place.limits)
        content = await self._template(place, draft.template) if draft.template else draft.content
        schedule = await _over_skips(
            len(draft.skips), lambda: self._new_schedule(caller, place, draft, content)
        )
        validation = await self._validator.validate(caller, place, schedule, others=others)
        schedule.message, schedule.also_in = validation.message, validation.also_in
        return ValidatedDraft(place, schedule, validation)

    async def add(
        self, caller: Caller, prepared: Sequence[ValidatedDraft], note: Note | None = None
    ) -> list[Result]:
        """Store all of them, or none."""
        ready = [await self.store_files_ahead(caller, draft) for draft in prepared]
        async with self._core.batch() as batch:
            results = await self.add_in(batch, caller, ready)
            if note and not all(result.repeated for result in results):
                await batch.tx.notes.put(note.key, note.value, batch.now + note.keep)
        return results

    async def store_files_ahead(self, caller: Caller, draft: ValidatedDraft) -> ValidatedDraft:
        """The draft, without any files that were too large for its own transaction."""
        room = draft.place.room
        return draft.with_blobs(await self._files.store_ahead(caller, room, draft.blobs))

    async def add_in(
        self, batch: Batch, caller: Caller, drafts: Sequence[ValidatedDraft]
    ) -> list[Result]:
        """`add`, in a transaction that is open already."""
        writer, results = Writer(batch, Asker(caller, charge=self._files.store)), []
        for draft in drafts:
            schedule, place, validation = replace(draft.schedule), draft.place, draft.validation
            source = schedule.source
            stored = await batch.tx.schedules.from_source(source) if source else None
            if validation is None or (stored and stored.status is not Status.CANCELLED):
                shown = veil_private(caller, place, stored or schedule)
                results.append(Result(schedule=shown, repeated=True))
                continue
            if stored:
                await write(Revision(batch, stored, replace(stored, source=None)))
            notes = await writer.add(schedule, place.room, validation.blobs, draft.usage)
            shown = veil_private(caller, place, schedule)
            results.append(Result(schedule=shown, notes=(*validation.notes, *notes)))
        return results

    async def check_space(self, place: Place, adding: int) -> None:
        """Refuse now what `add` would refuse for the number of schedules in the room."""
        async with self._core.store.read() as tx:
            active = await tx.schedules.count_active(place.room.id)
        check_count(self._core.policy.limits, place.room, active + adding)

    async def check_fit(self, caller: Caller, drafts: Sequence[ValidatedDraft]) -> None:
        """Refuse now what `add` would refuse for the other limits."""
        await self._quota.check_fit(caller, (_growth(each) for each in drafts if each.validation))

    async def edit(
        self, caller: Caller, schedule_id: int, change: Change, version: int | None = None
    ) -> Result:
        """With the `version` that the caller saw, refuses if anyone has changed it since."""
        intent = await self._editing(caller, change, schedule_id, version)
        return await self._reviser.revise(caller, intent)

    async def edit_each(self, caller: Caller, ids: Sequence[int], change: Change) -> Results:
        return await self._reviser.revise_each(caller, ids, partial(self._editing, caller, change))

    async def _editing(
        self, caller: Caller, change: Change, schedule_id: int, version: int | None = None
    ) -> Intent:
        current, place = await self._access.to_manage(caller, schedule_id)
        require_open(current)
        _check_names_and_time(change)
        own = Content(change.text or Text(), change.add_attachments, change.embeds or ())
        require_no_content(change.template, own)
        notes: list[str] = []
        if change.zone and not change.rule and await self._is_announcement(current):
            change = replace(change, rule=current.rule)
            notes.append(_("Announcements of a calendar's events keep their instant."))
        target = await self._destination(caller, place, change)
        if change.author:
            place.require(Role.MODERATOR, refusal=_("Only moderators can change the author."))
        if change.template:
            change = replace(change, content=await self._template(target, change.template))
        proposed = await _over_skips(
            len(current.skips),
            lambda: apply_change(change, current, caller.at, place.limits, notes),
        )
        is_retimed = bool(change.rule or change.zone or change.address or change.also_in)
        forecast = is_retimed or bool(change.options.keys() & {"approved_template", "ahead"})
        validation = await self._validator.validate(caller, target, proposed, forecast=forecast)
        message = validation.message
        if _SAID_AND_WHERE(current) == _SAID_AND_WHERE(proposed):
            # A new time gives the post no new right to ping.
            message = message.pinging_as(current.message)
        blobs = await self._files.store_ahead(caller, target.room, validation.blobs)

        async def act(revision: Revision) -> Action:
            before = revision.before
            require_open(before)
            after = apply_change(change, before, caller.at, place.limits, [], proposed.skips)
            revision.schedule = replace(after, message=message, also_in=validation.also_in)
            revision.blobs, revision.notes = blobs, [*notes, *validation.notes]
            if target is not place and caller.id != after.author:  # They may have no role there.
                revision.schedule.author_status = after.author_status or "named"
            if change.resume and before.status is Status.PAUSED:
                revision.restart()
            return Action("changed", tuple(changed_fields(before, revision.schedule)))

        # The change was validated on `current`, so it may not land on any other version.
        expected = current.version if version is None else version
        rooms = [target.room.id, *(Address.parse(each).room for each in validation.also_in)]
        return Intent(current, place, act, expected, rooms)

    async def _is_announcement(self, schedule: Schedule) -> bool:
        """Whether a feed made it, or has adopted it."""
        if schedule.rule.recurring or (schedule.source or "").startswith(SOURCE):
            return not schedule.rule.recurring
        async with self._core.store.read() as tx:
            feeds = await tx.feeds.in_rooms([schedule.room])
        return any(each.schedule_id == schedule.id for feed in feeds for each in feed.announcements)

    async def made_by(self, caller: Caller, source: str) -> Schedule | None:
        """The schedule that came from this source, if the caller may manage it."""
        if stored := await self._from_source(source):
            with suppress(NotFound, Forbidden):
                schedule, place = await self._access.to_manage(caller, stored.id)
                return veil_private(caller, place, schedule)
        return None

    def _new_schedule(
        self, caller: Caller, place: Place, draft: Draft, content: Content
    ) -> Schedule:
        author = draft.author or Person(caller.id, caller.name)
        language = draft.language if draft.language in LANGUAGES else place.settings.language
        pings = draft.pings if self._access.is_admin(caller) else ()
        schedule = Schedule(
            room=place.room.id,
            thread=draft.address.thread,
            also_in=draft.also_in,
            author=author.id,
            author_name=author.name[:NAME_LENGTH],
            author_status=None if author.id == caller.id else "named",
            message=Message(
                content, draft.title, draft.options, draft.campaign, pings, language=language
            ).in_own_language(),
            template=draft.template and draft.template.casefold(),
            rule=draft.rule,
            zone=draft.zone,
            next_number=draft.next_number,
            total=draft.rule.total(draft.zone),
            send_count=draft.send_count,
            skips=merge_skips((), draft.skips),
            break_from=draft.break_from,
            break_until=draft.break_until,
            snoozed_until=draft.snoozed_until if draft.options.reminder else None,
            queued=draft.queued and not draft.rule.recurring,
            source=draft.source,
            created_at=self._core.clock.now(),
        )
        check_skips(schedule.skips)
        schedule.aim_after(caller.at)
        if draft.paused:
            schedule.stop(Status.PAUSED, draft.resume_at)
        elif schedule.next_at is None:
            raise Invalid(_("Every remaining occurrence is skipped."), field="when")
        return schedule

    async def _destination(self, caller: Caller, place: Place, change: Change) -> Place:
        """Where the schedule will be after the change: `place` itself unless it is moved."""
        if change.address is None or change.address.room == place.room.id:
            return place
        target = await self._access.enter(caller, change.address.room)
        target.require_allowed()
        refusal = _(
            "Only moderators, and authors they name with /roles, can schedule in {room}.",
            room=target.room.name,
        )
        target.require(Role.AUTHOR, refusal=refusal)
        return target

    async def _from_source(self, source: str) -> Schedule | None:
        async with self._core.store.read() as tx:
            return await tx.schedules.from_source(source)

    async def _template(self, place: Place, name: str) -> Content:
        async with self._core.store.read() as tx:
            template = await tx.templates.get(place.room.id, name.casefold())
        if template is None:
            message = _("There is no template {name} here.", name=quoted(name))
            raise Invalid(message, field="template")
        return template.content


async def _over_skips(count: int, work: Callable[[], T]) -> T:
    return await in_background(work) if count > _MANY_SKIPS else work()


def _growth(draft: ValidatedDraft) -> tuple[Room, Usage, dict[str, int]]:
    files = draft.schedule.message.content.attachments
    return draft.place.room, draft.usage, {each.digest: each.size for each in files if each.digest}
