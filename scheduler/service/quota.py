"""Fair shares: how much each room, each person and the whole bot may store and post."""

from collections import OrderedDict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from scheduler.dispatch.batch import Batch
from scheduler.dispatch.notices import alert
from scheduler.errors import Invalid, Refusal
from scheduler.i18n import _, formats
from scheduler.limits import MB
from scheduler.roles import Caller
from scheduler.rooms import Room
from scheduler.service.access import Part
from scheduler.service.quota_refusals import check_limit, over_limit, too_large
from scheduler.store import Transaction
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

    async def check_count(self, tx: Transaction, room: Room, adding: int = 1) -> None:
        """A room's active schedules are always counted exactly, whichever worker added them."""
        limits = self._core.policy.limits
        limit = limits.schedules_per_dm if room.kind == "dm" else limits.schedules_per_room
        active = await tx.schedules.count_active(room.id)
        check_limit("room's schedules", active + adding, limit, "room")

    async def refresh(self, caller: Caller) -> None:
        """Call this before a write, which then need not hold its lock while the bot is measured."""
        now, known = self._core.clock.now(), self._estimates.get(_BOT)
        if self._access.is_admin(caller):
            return
        if known and abs(now - known.measured_at) < _BOT_TRUSTED_FOR:
            return
        if known:
            known.measured_at = now  # Other requests go on with the old estimate meanwhile.
        async with self._core.store.read() as tx:
            used = (await self._measure(tx, _BOT)).usage
        limit = self._limit(_BOT, None)
        shares = (
            used.size / limit.size,
            used.schedules / limit.schedules,
            used.daily_posts / limit.daily_posts,
        )
        if max(shares) >= _NEARLY_FULL:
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
        added = {
            account: await self._make_space(batch, account, room, growth, files, erased)
            for account in self._accounts(caller, room)
        }
        for account, needed in added.items():
            if known := self._estimates.get(account):
                known.usage, known.has_grown = known.usage + needed, True
        if not erased:
            return []
        return [_("To make space, I erased what had ended: {ids}.", ids=formats.ids(erased, 5))]

    async def check_fit(
        self, caller: Caller, growth: Mapping[Room, tuple[Usage, Mapping[str, int]]]
    ) -> None:
        """Refuse now what `admit` would refuse for all of this, even after making space."""
        totals: dict[Account, tuple[Room, Usage, dict[str, int]]] = {}
        for room, (usage, files) in growth.items():
            for account in self._accounts(caller, room):
                _room, so_far, its_files = totals.get(account, (room, Usage(), {}))
                totals[account] = room, so_far + usage, {**its_files, **files}
        async with self._core.store.read() as tx:
            for account, (room, usage, files) in totals.items():
                used, needed = await self._weigh(tx, account, room, usage, files)
                refusal = self._refusal(account, room, used, needed, has_files=bool(files))
                if refusal and refusal.code == "too_large" and account != _BOT:
                    ended = await tx.ledger.ended_schedules(account, _UNLIMITED)
                    used += Usage(-sum(size for _id, size in ended))
                    refusal = self._refusal(account, room, used, needed, has_files=bool(files))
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
        self, account: Account, room: Room, used: Usage, needed: Usage, *, has_files: bool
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

    async def _make_space(
        self,
        batch: Batch,
        account: Account,
        room: Room,
        growth: Usage,
        files: Mapping[str, int],
        erased: list[int],
    ) -> Usage:
        """Returns what will be added to the account."""
        has_freed = False
        while True:
            used, needed = await self._weigh(batch.tx, account, room, growth, files)
            if has_freed:  # This measurement would be too low if the transaction were undone.
                self._estimates.pop(account, None)
            refusal = self._refusal(account, room, used, needed, has_files=bool(files))
            if refusal is None:
                return needed
            excess = used.size + needed.size - self._limit(account, room).size
            may_free = account != _BOT and refusal.code == "too_large"
            has_freed = may_free and await self._free(batch, account, excess, files, erased)
            if not has_freed:
                raise refusal

    async def _weigh(
        self, tx: Transaction, account: Account, room: Room, growth: Usage, files: Mapping[str, int]
    ) -> tuple[Usage, Usage]:
        """What the account uses, and what would be added to it."""
        if files:
            counted = await tx.ledger.counted_files(account, files)
            growth += Usage(sum(size for digest, size in files.items() if digest not in counted))
        known = self._estimates.get(account)
        if known is None:
            return (await self._measure(tx, account)).usage, growth
        is_over = self._refusal(account, room, known.usage, growth, has_files=False) is not None
        if account == _BOT:
            is_doubtful = is_over and known.has_grown
        else:
            is_doubtful = is_over or abs(self._core.clock.now() - known.measured_at) >= _TRUSTED_FOR
        return (await self._measure(tx, account) if is_doubtful else known).usage, growth

    async def _measure(self, tx: Transaction, account: Account) -> _Estimate:
        estimate = _Estimate(await tx.ledger.usage(account), self._core.clock.now())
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
        digests = await tx.ledger.unused_files(account, batch.now - _DRAFTS_SAFE_FOR) - set(keep)
        chosen = []
        if not digests:
            ended = await tx.ledger.ended_schedules(account, _MOST_ERASED - len(erased))
            for schedule_id, size in ended:
                if excess > 0:
                    chosen.append(schedule_id)
                    excess -= size
            digests = await tx.ledger.files_of(chosen) - set(keep)
            await tx.schedules.delete(chosen)
        await tx.files.drop_unused(digests)
        erased += chosen
        return bool(digests or chosen)
