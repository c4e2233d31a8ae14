"""What front ends may ask for with no check of rights: deliveries, and small notes."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from scheduler.changes.batch import Batch, Core
from scheduler.changes.notices import NoticeText, alert, is_first, make_notice
from scheduler.changes.results import arrived_after_all, reopen
from scheduler.delivery import UNDELIVERED, Delivery, Notice, Payload, Receipt, State
from scheduler.i18n import _
from scheduler.limits import MB
from scheduler.outcomes import Outcome
from scheduler.platform import title_of
from scheduler.rooms import Address, Room
from scheduler.service.access import Part
from scheduler.store import Transaction

POST_TAKES = 1.0  # Seconds that a reply waits for a post which goes before it.
LONGEST_YIELD = 65.0  # seconds
_SMALL = 2_000  # bytes. The limit on commands is enough to bound notes up to this size.
_LARGE_NOTES = 200  # of one person


class Outbox(Part):
    async def wait_to_reply(self, room: Room) -> None:
        """Call before a reply, which counts against the same rate limits as the posts.

        The reply takes the very next free moment, and the room's posts wait for it. Only when
        replies would take most of the platform's rate, or all of the room's, do they wait.
        """
        platform, clock = self._core.platforms[room.platform], self._core.clock
        for may_yield in (True, False):
            if platform.rate:
                await platform.rate_limiter.admit_reply(clock)
            async with self._core.batch(wakes=False) as batch:  # It makes nothing due sooner.
                post_at = await batch.pacing.starved_post(platform, room) if may_yield else None
                if post_at is None:
                    departure = await batch.pacing.reserve(platform, room)
                    break
            wait = (post_at - clock.now()).total_seconds() + POST_TAKES
            await clock.sleep(min(max(wait, POST_TAKES), LONGEST_YIELD))
        if departure:
            await platform.rate_limiter.wait_to_reply(clock, departure)

    make_way = wait_to_reply  # An older name.

    async def release(self, room: str) -> None:
        """Whatever is due and held for the room is tried again now, in order."""
        async with self._core.batch() as batch:
            for delivery in await batch.tx.deliveries.open_in(room):
                if delivery.state is State.HELD and delivery.due_at <= batch.now:
                    batch.enqueue(delivery)
                elif delivery.state is State.SENDING and delivery.interrupt is None:
                    delivery.interrupt = "released"  # Otherwise it might be held a moment later.
                    batch.save(delivery)

    async def take_back(self, key: str, outcome: Outcome) -> bool:
        """A part that was reported as sent turned out otherwise. `key` is its `Job.key`.

        False while the delivery is being sent: call again shortly. A part that is not recorded
        as sent is left as it is.
        """
        delivery_id, part = map(int, key.split("."))
        async with self._core.batch() as batch:
            delivery = (await batch.tx.deliveries.get([delivery_id])).get(delivery_id)
            if delivery and delivery.state is State.SENDING:
                return False
            if delivery and part in delivery.parts:
                await reopen(batch, delivery, part, outcome)
        return True

    async def acknowledge(self, key: str, receipt: Receipt) -> None:
        """The recipient has received or read a part. A receipt never moves back, and
        overrules a failure."""
        delivery_id, part = map(int, key.split("."))
        async with self._core.batch(wakes=False) as batch:
            delivery = (await batch.tx.deliveries.get([delivery_id])).get(delivery_id)
            if delivery and delivery.receipt not in (receipt, "read"):
                delivery.receipt = receipt
                batch.save(delivery)
            if delivery and delivery.state in UNDELIVERED:
                await arrived_after_all(batch, delivery, part)

    async def delete_later(self, room: str, message_ids: Sequence[str], after: timedelta) -> None:
        async with self._core.batch() as batch:
            payload = Payload(message_ids=tuple(message_ids))
            chore = Delivery(kind="delete", room=room, due_at=batch.now + after, payload=payload)
            batch.hold(chore, "", chore.due_at)

    async def tell(self, address: Address, text: str) -> None:
        """Send a durable notice. A `Wording` is worded for the address when it is sent."""
        async with self._core.batch() as batch:
            batch.notify(make_notice(str(address), NoticeText(text)))

    async def notify_in(self, tx: Transaction, notice: Notice) -> None:
        """Send a durable notice if the transaction commits."""
        batch = Batch(tx, self._core)
        batch.notify(notice)
        await batch.flush()
        tx.signal("work")

    async def alert(self, topic: str, text: str) -> None:
        """Tell the admins, at most once a day for each topic."""
        async with self._core.batch() as batch:
            await alert(batch, topic, text)

    async def report_unhandled(self, platform: str, key: str, sender: Address | None) -> None:
        """An inbound message was set aside. Tell its sender and the admins, once."""
        async with self._core.batch() as batch:
            if not await is_first(batch, f"unhandled {platform} {key}"):
                return
            if sender:
                text = _("Sorry, I could not handle your message. /scheduled shows what is stored.")
                batch.notify(make_notice(str(sender), NoticeText(text)))
            text = _(
                "I set aside a message from {platform} that I could not handle. My log has more.",
                platform=title_of(batch.platforms, platform),
            )
            await alert(batch, f"unhandled {platform}", text)

    async def prune(self) -> None:
        """Forget old history, events, ended schedules and unused files."""
        now = self._core.clock.now()
        await self._core.store.prune(now, now - self._core.policy.keep_history, self._core.policy)


@dataclass(frozen=True, slots=True)
class Note:
    """One that is to be stored in the same transaction as something else."""

    key: str
    value: Any
    keep: timedelta


class Notes(Part):
    async def get(self, key: str) -> Any:
        """None if there is none, or it has expired."""
        async with self._core.store.read() as tx:
            return await tx.notes.get(key, self._core.clock.now())

    async def put(
        self, key: str, value: Any, keep: timedelta | None = None, *, owner: str | None = None
    ) -> None:
        """Name the `owner` of a note whose size a user decides, such as an unfinished draft.

        One person's large notes may take as much as their own chat may store. Beyond that, their
        oldest ones expire early.
        """
        async with self._core.store.write() as tx:
            if owner and keep:
                await put_owned_note(tx, self._core, key, value, keep, owner)
            else:
                await tx.notes.put(key, value, self._core.clock.now() + keep if keep else None)

    async def delete(self, key: str) -> None:
        async with self._core.store.write() as tx:
            await tx.notes.delete(key)


async def put_owned_note(
    tx: Transaction, core: Core, key: str, value: Any, keep: timedelta, owner: str
) -> None:
    """Each owner has a list of their large notes' keys, sizes and ends, oldest first."""
    now = core.clock.now()
    await tx.notes.put(key, value, now + keep)
    if (size := len(json.dumps(value))) <= _SMALL:
        return
    name, space = f"large notes {owner}", core.policy.limits.dm_storage_mb * MB
    held = await tx.notes.get(name, now) or []
    held = [each for each in held if each[0] != key and each[2] > now.timestamp()]
    held.append((key, size, (now + keep).timestamp()))
    while held[1:] and (len(held) > _LARGE_NOTES or sum(each[1] for each in held) > space):
        await tx.notes.delete(held.pop(0)[0])
    await tx.notes.put(
        name, held, datetime.fromtimestamp(max(each[2] for each in held), now.tzinfo)
    )
