"""Fair shares of posts and storage, and the attachments that are stored within them."""

import asyncio
import hashlib
from collections import OrderedDict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import astuple, dataclass, field, replace
from datetime import datetime, timedelta
from functools import partial
from operator import truediv

from scheduler.background import in_turns
from scheduler.changes import writing
from scheduler.changes.batch import Batch
from scheduler.changes.limits import check_limit, check_message, over_limit, too_large
from scheduler.changes.notices import alert
from scheduler.content import Attachment, Content
from scheduler.errors import Invalid, NotDownloadable, Refusal, TooLarge
from scheduler.i18n import _, formats, shortened
from scheduler.limits import MB
from scheduler.roles import Caller
from scheduler.rooms import Room, platform_of
from scheduler.schedule import Message
from scheduler.service.access import Part, Place
from scheduler.store import Transaction, read_file
from scheduler.usage import Account, Usage

_BOT = Account("bot")
_UNLIMITED = 2**62
# How long a measurement is trusted. It misses only what other processes have added since.
_TRUSTED_FOR = timedelta(minutes=1)
_BOT_TRUSTED_FOR = timedelta(minutes=5)
_ESTIMATES_KEPT = 10_000
_NEARLY_FULL = 0.9
_DRAFTS_SAFE_FOR = timedelta(hours=1)  # as long as a question stays open
_MOST_ERASED = 500  # ended schedules for one request, which keeps its transaction short
Blobs = Mapping[str, bytes]  # by digest

_ONE_TRANSACTION = 10 * MB  # writing more at once would hold up the posts
_NAME_SHOWN = 200


@dataclass(slots=True)
class _Estimate:
    """A measurement, plus all that this process has admitted since. It errs on the high side."""

    usage: Usage
    measured_at: datetime
    has_grown: bool = False


@dataclass(eq=False)
class Quota(Part):
    """Most requests are far from every limit, and are admitted by an estimate without a query."""

    _estimates: OrderedDict[Account, _Estimate] = field(default_factory=OrderedDict)

    async def refresh(self, caller: Caller) -> None:
        """Call this before a write, which then need not hold its lock while the bot is measured."""
        now, known = self._core.clock.now(), self._estimates.get(_BOT)
        is_recent = known and abs(now - known.measured_at) < _BOT_TRUSTED_FOR
        if is_recent or self._access.is_admin(caller):
            return
        if known:
            known.measured_at = now  # Other requests go on with the old estimate meanwhile.
        async with self._core.store.read() as tx:
            used = (await self._measure(tx, _BOT)).usage
        limit = self._limit(_BOT, None)
        if max(map(truediv, astuple(used), astuple(limit))) >= _NEARLY_FULL:
            text = _(
                "I have nearly reached one of the total limits in my configuration. "
                "After that, only admins can schedule."
            )
            async with self._core.batch() as batch:
                await alert(batch, "nearly full", text)

    async def admit(
        self, batch: Batch, caller: Caller, room: Room, growth: Usage, files: Mapping[str, int]
    ) -> list[str]:
        """Call this before storing `growth` and `files`, whose sizes are given by digest.

        Where bytes are short, ended schedules and abandoned files go first. Returns notes on that.
        """
        erased: list[int] = []
        added: dict[Account, Usage] = {}
        for account in self._accounts(caller, room):
            has_freed = False
            while True:
                used, added[account] = await self._weigh(batch.tx, account, room, growth, files)
                if has_freed:  # This measurement would be too low if the transaction were undone.
                    self._estimates.pop(account, None)
                refusal = self._refusal(account, room, used, added[account], bool(files))
                if refusal is None:
                    break
                excess = used.size + added[account].size - self._limit(account, room).size
                may_free = account != _BOT and refusal.code == "too_large"
                has_freed = may_free and await self._free(batch, account, excess, files, erased)
                if not has_freed:
                    raise refusal
        for account, needed in added.items():
            if known := self._estimates.get(account):
                known.usage, known.has_grown = known.usage + needed, True
        if not erased:
            return []
        return [_("To make space, I erased what had ended: {ids}.", ids=formats.ids(erased, 5))]

    async def check_fit(
        self, caller: Caller, growth: Iterable[tuple[Room, Usage, Mapping[str, int]]]
    ) -> None:
        """Refuse now what `admit` would refuse for all of this, even after making space."""
        totals: dict[Account, tuple[Room, Usage, dict[str, int]]] = {}
        async for room, usage, files in in_turns(growth):
            for account in self._accounts(caller, room):
                _room, so_far, its_files = totals.get(account, (room, Usage(), {}))
                its_files.update(files)
                totals[account] = room, so_far + usage, its_files
        async with self._core.store.read() as tx:
            for account, (room, usage, files) in totals.items():
                used, needed = await self._weigh(tx, account, room, usage, files)
                refusal = self._refusal(account, room, used, needed, bool(files))
                if refusal and refusal.code == "too_large" and account != _BOT:
                    ended = await tx.usage.ended_schedules(account, _UNLIMITED)
                    used += Usage(-sum(size for _id, size in ended))
                    refusal = self._refusal(account, room, used, needed, bool(files))
                if refusal:
                    raise refusal

    def _accounts(self, caller: Caller, room: Room) -> list[Account]:
        """Admins have only each room's limits, so that strangers cannot lock them out."""
        if self._access.is_admin(caller):
            return [Account("room", room.id)]
        return [Account("room", room.id), Account("person", caller.id), _BOT]

    def _limit(self, account: Account, room: Room | None) -> Usage:
        limits = self._core.policy.limits
        if account.kind == "bot":
            size = limits.total_storage_mb * MB
            return Usage(size, limits.total_schedules, limits.total_daily_posts)
        if account.kind == "person":
            size = limits.person_storage_mb * MB
            return Usage(size, limits.schedules_per_person, limits.daily_posts_per_person)
        megabytes = limits.dm_storage_mb if room and room.kind == "dm" else limits.room_storage_mb
        return Usage(megabytes * MB, _UNLIMITED, _UNLIMITED)

    def _refusal(
        self, account: Account, room: Room, used: Usage, needed: Usage, has_files: bool = False
    ) -> Refusal | None:
        """Only what grows can be refused, so an account over a limit can still shrink."""
        limit, after = self._limit(account, room), used + needed
        if needed.schedules and after.schedules > limit.schedules:
            return Invalid(over_limit(f"{account.kind}'s schedules", limit.schedules), field="room")
        if needed.daily_posts and after.daily_posts > limit.daily_posts:
            return Invalid(over_limit(f"{account.kind}'s posts", limit.daily_posts), field="when")
        if needed.size and after.size > limit.size:
            return too_large(account, limit.size // MB, has_files=has_files)
        return None

    async def _weigh(
        self, tx: Transaction, account: Account, room: Room, growth: Usage, files: Mapping[str, int]
    ) -> tuple[Usage, Usage]:
        """What the account uses, and what would be added to it."""
        if files:
            counted = await tx.usage.counted_files(account, files)
            growth += Usage(sum(size for digest, size in files.items() if digest not in counted))
        known = self._estimates.get(account)
        if known is None:
            return (await self._measure(tx, account)).usage, growth
        is_over = self._refusal(account, room, known.usage, growth) is not None
        if account == _BOT:
            is_doubtful = is_over and known.has_grown
        else:
            is_doubtful = is_over or abs(self._core.clock.now() - known.measured_at) >= _TRUSTED_FOR
        return (await self._measure(tx, account) if is_doubtful else known).usage, growth

    async def _measure(self, tx: Transaction, account: Account) -> _Estimate:
        estimate = _Estimate(await tx.usage.of(account), self._core.clock.now())
        self._estimates[account] = estimate
        self._estimates.move_to_end(account)
        if len(self._estimates) > _ESTIMATES_KEPT:
            self._estimates.popitem(last=False)
        return estimate

    async def _free(
        self, batch: Batch, account: Account, excess: int, keep: Collection[str], erased: list[int]
    ) -> bool:
        """Prune early, and add to `erased`. Returns false if there was nothing left to prune."""
        tx = batch.tx
        digests = await tx.usage.unused_files(account, batch.now - _DRAFTS_SAFE_FOR) - set(keep)
        chosen = []
        if not digests:
            ended = await tx.usage.ended_schedules(account, _MOST_ERASED - len(erased))
            for schedule_id, size in ended:
                if excess > 0:
                    chosen.append(schedule_id)
                    excess -= size
            digests = await tx.usage.files_of(chosen) - set(keep)
            await writing.delete(tx, chosen)
        await tx.files.drop_unused(digests)
        erased += chosen
        return bool(digests or chosen)


@dataclass(eq=False)
class Files(Part):
    _quota: Quota

    async def keep(self, caller: Caller, room: str, content: Content) -> Content:
        """Store the files of a draft that is not finished yet. Unused, they go after a day."""
        return await self.keep_in(caller, await self._access.enter(caller, room), content)

    async def keep_in(self, caller: Caller, place: Place, content: Content) -> Content:
        """As `keep`, for a place that has been entered already."""
        place.require_scheduling()
        check_message(Message(content))
        content, blobs = await self.fetch(content)
        await self._quota.refresh(caller)
        if blobs := await self.store_ahead(caller, place.room, blobs):
            await self.store_alone(caller, place.room, content, blobs)
        return content

    def readable(self, content: Content) -> Content:
        """The same content, with attachments that can be read."""
        return content.reading_from(partial(read_file, self._core.store))

    async def fetch(self, content: Content) -> tuple[Content, Blobs]:
        """Download what is not stored yet."""
        limit = self._core.policy.limits.attachments
        check_limit("attachments", len(content.attachments), limit, "attachments")
        for attachment in content.attachments:
            if not self._is_kept_elsewhere(attachment):
                self._check_size(attachment, attachment.size)
        attachments, blobs = [], {}
        for attachment in content.attachments:
            if (data := await self._download(attachment)) is not None:
                digest = (await asyncio.to_thread(hashlib.sha256, data)).hexdigest()
                attachment = replace(attachment, size=len(data), digest=digest)
                blobs[attachment.digest] = data
            attachments.append(replace(attachment, fetch=None))
        return replace(content, attachments=tuple(attachments)), blobs

    async def _download(self, attachment: Attachment) -> bytes | None:
        """None if it is stored already, or if only its platform's id for it can be kept."""
        if attachment.digest or not attachment.fetch:
            return None
        try:
            self._check_size(attachment, attachment.size)
            data = await attachment.fetch()
            self._check_size(attachment, len(data))
        except (TooLarge, NotDownloadable):
            if self._is_kept_elsewhere(attachment):
                return None
            raise
        return data

    def _is_kept_elsewhere(self, attachment: Attachment) -> bool:
        platform = self._core.platforms.get(platform_of(attachment.native_id))
        return bool(platform and platform.keeps_files and not attachment.digest)

    async def store_ahead(self, caller: Caller, room: Room, blobs: Blobs) -> Blobs:
        """Store files one by one if they are too large together. Returns those left to store."""
        sizes = {digest: len(data) for digest, data in blobs.items()}
        if sum(sizes.values()) <= _ONE_TRANSACTION:
            return blobs
        await self._quota.check_fit(caller, [(room, Usage(), sizes)])
        for digest, data in blobs.items():
            await self.store_alone(caller, room, Content(), {digest: data})
        return {}

    async def store_alone(self, caller: Caller, room: Room, content: Content, blobs: Blobs) -> None:
        """`store`, in a transaction of its own. Pruning removes any files that stay unused."""
        async with self._core.batch() as batch:
            await self.store(batch, caller, room, content, blobs, Usage())

    async def store(
        self,
        batch: Batch,
        caller: Caller,
        room: Room,
        content: Content,
        blobs: Blobs,
        growth: Usage,
    ) -> list[str]:
        """Store fetched files, if there is space for all of `content`'s files and for `growth`.

        Returns notes for the confirmation.
        """
        sizes = {digest: len(data) for digest, data in blobs.items()}
        if stored := content.digests - sizes.keys():
            sizes |= await batch.tx.files.sizes(stored)
        for attachment in content.attachments:
            if attachment.digest and attachment.digest not in sizes:
                name = shortened(attachment.name, _NAME_SHOWN)
                raise Invalid(
                    _("I no longer have {file}. Send it again.", file=name), field="attachments"
                )
        notes = await self._quota.admit(batch, caller, room, growth, sizes)
        if blobs:
            new = blobs.keys() - (await batch.tx.files.sizes(blobs)).keys()
            await batch.tx.usage.charge_files(new, room.id, caller.id)
        for digest, data in blobs.items():
            await batch.tx.files.put(digest, data, batch.now)
        return notes

    def _check_size(self, attachment: Attachment, size: int) -> None:
        limit = self._core.policy.limits.attachment_mb
        if size > limit * MB:
            raise TooLarge(
                _(
                    "{file} is {size} MB. The limit is {limit} MB a file.",
                    file=shortened(attachment.name, _NAME_SHOWN),
                    size=formats.number(round(size / MB, 1)),
                    limit=limit,
                ),
                field="attachments",
            )
