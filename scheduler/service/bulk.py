"""Adding many schedules: all or none, and without holding up any post.

One transaction for thousands of schedules would keep the dispatcher out for seconds. So they are
first written to a journal, which one short transaction then commits. After that they are added in
small slices. If the process stops meanwhile, `resume` adds the rest from the journal.
"""

import asyncio
import logging
import secrets
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from time import perf_counter
from typing import Any

from scheduler import codec
from scheduler.background import in_background
from scheduler.changes.batch import in_slices
from scheduler.content import Content
from scheduler.errors import Refusal
from scheduler.i18n import ENGLISH, _
from scheduler.roles import Caller
from scheduler.rooms import Address
from scheduler.service.access import Part, Place
from scheduler.service.drafts import Result
from scheduler.service.lifecycle import Lifecycle, pack_schedule, unpack_schedule
from scheduler.service.outbox import Outbox
from scheduler.service.quota import Files
from scheduler.service.schedules import Schedules, ValidatedDraft
from scheduler.service.validation import Validation

log = logging.getLogger(__name__)

SLICE = 16  # schedules in one transaction
_SLICE_BYTES = 500_000
_INDEX = "bulk"  # the note that lists the committed journals
_KEEP = timedelta(days=30)  # A journal that was never committed is pruned after this.

Slice = list[ValidatedDraft]


@dataclass(frozen=True, slots=True)
class _Journal:
    name: str
    caller: Caller
    slices: int

    def key(self, number: int) -> str:
        return f"{_INDEX} {self.name} {number}"


@dataclass(eq=False)
class Bulk(Part):
    _schedules: Schedules
    _lifecycle: Lifecycle
    _files: Files
    _outbox: Outbox
    _running: set[str] = field(default_factory=set)

    async def add(self, caller: Caller, drafts: Sequence[ValidatedDraft]) -> list[Result]:
        """Like `Schedules.add`, for any number. Each draft must have a source."""
        slices = await in_background(lambda: list(in_slices(drafts, SLICE, _SLICE_BYTES, _size)))
        if len(slices) <= 1:
            return await self._schedules.add(caller, drafts)
        places = {draft.place.room.id: draft.place for draft in drafts}
        for room, count in Counter(draft.place.room.id for draft in drafts).items():
            await self._schedules.check_space(places[room], count)
        await self._schedules.check_fit(caller, drafts)
        holders = {digest: draft for draft in drafts for digest in draft.blobs}  # each file once
        for digest, draft in holders.items():
            blob = {digest: draft.blobs[digest]}
            await self._files.store_alone(caller, draft.place.room, Content(), blob)
        journal = _Journal(secrets.token_hex(8), caller, len(slices))
        self._running.add(journal.name)
        results: list[Result] = []
        try:
            await self._write(journal, slices)
            for number, its_drafts in enumerate(slices):
                results += await self._add_slice(journal, number, its_drafts)
        except Refusal:  # Another request has taken the space meanwhile.
            await self._discard(journal)
            for result in results:
                if not result.repeated:
                    await self._lifecycle.erase(caller, result.schedule.id)
            raise
        finally:
            self._running.discard(journal.name)
        await self._close(journal)
        return results

    async def resume(self) -> None:
        """Finish what a crash or a lost database interrupted. Any number of workers may do so."""
        async with self._core.store.read() as tx:
            index = await tx.notes.get(_INDEX, self._core.clock.now()) or {}
        for name in index.keys() - self._running:
            await self._finish(codec.from_data(_Journal, index[name]))

    async def _finish(self, journal: _Journal) -> None:
        for number in range(journal.slices):
            async with self._core.store.read() as tx:
                stored = await tx.notes.get(journal.key(number), self._core.clock.now())
            try:
                if stored:
                    await self._add_slice(journal, number, _unpack(stored))
            except Refusal as refusal:
                text = _(
                    "I could not finish an import that was interrupted. {cause} "
                    "Import the file again to add the rest.",
                    cause=refusal.message,
                )
                await self._outbox.tell(Address(min(stored["places"])), text)
                await self._discard(journal)
                return
        await self._close(journal)
        log.info("An interrupted import is finished")

    async def _write(self, journal: _Journal, slices: Sequence[Slice]) -> None:
        store, now = self._core.store, self._core.clock.now()
        for number, drafts in enumerate(slices):
            packed = _pack(drafts)
            async with store.write() as tx:
                await tx.notes.put(journal.key(number), packed, now + _KEEP)
        async with store.write() as tx:
            index = await tx.notes.get(_INDEX, now) or {}
            await tx.notes.put(_INDEX, index | {journal.name: codec.to_data(journal)})

    async def _add_slice(self, journal: _Journal, number: int, drafts: Slice) -> list[Result]:
        started = perf_counter()
        async with self._core.batch() as batch:
            is_first = await batch.tx.notes.get(journal.key(number), batch.now) is not None
            await batch.tx.notes.delete(journal.key(number))
            # If another worker has added this slice, its schedules are only looked up.
            ready = [d.with_blobs({}) if is_first else replace(d, validation=None) for d in drafts]
            results = await self._schedules.add_in(batch, journal.caller, ready)
        # Another process can only poll for SQLite's lock, so the lock is left free for a while.
        await asyncio.sleep(min((perf_counter() - started) / 2, 0.05))
        return results if is_first else [replace(result, repeated=False) for result in results]

    async def _discard(self, journal: _Journal) -> None:
        await self._close(journal)
        for number in range(journal.slices):
            async with self._core.store.write() as tx:
                await tx.notes.delete(journal.key(number))

    async def _close(self, journal: _Journal) -> None:
        async with self._core.store.write() as tx:
            index = await tx.notes.get(_INDEX, self._core.clock.now()) or {}
            index.pop(journal.name, None)
            await (tx.notes.put(_INDEX, index) if index else tx.notes.delete(_INDEX))


def _size(draft: ValidatedDraft) -> int:
    return draft.usage.size + sum(map(len, draft.blobs.values()))


def _pack(drafts: Slice) -> dict[str, Any]:
    rows = [pack_schedule(draft.schedule) for draft in drafts if draft.validation]
    places = {draft.place.room.id: replace(draft.place, reader=ENGLISH) for draft in drafts}
    return {"places": {room: codec.to_data(each) for room, each in places.items()}, "rows": rows}


def _unpack(stored: dict[str, Any]) -> Slice:
    drafts = []
    for data in stored["rows"]:
        schedule = unpack_schedule(data)
        place = codec.from_data(Place, stored["places"][schedule.room])
        drafts.append(ValidatedDraft(place, schedule, Validation(schedule.message, {}, ())))
    return drafts
