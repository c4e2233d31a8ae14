"""Against a Telegram that enforces its limits: a burst, and one throttled room."""

import asyncio
from datetime import UTC, datetime

from tests.benchmarks.rig import NOTICED, open_rig, spread
from tests.process import eventually

ALLOWED = 30  # messages a second


def main():
    asyncio.run(burst())
    asyncio.run(throttled_room())


async def burst():
    async with open_rig() as rig, rig.running():
        chats, askers = rig.groups(1_000), iter(rig.groups(500))
        due = datetime.now(UTC) + NOTICED
        await rig.seed((chat.room, due, "Burst") for chat in chats)
        await eventually(rig.sent)
        delays = []
        while sum(each.params["text"] == "Burst" for each in rig.sent()) < len(chats):
            delays.append(await rig.ask(next(askers), "/schedule in 2 days Hello", "Scheduled #"))
            await asyncio.sleep(0.25)
        sent = rig.sent()
        rate = (len(sent) - 1) / (sent[-1].at - sent[0].at)
        print(
            f"1,000 rooms at once: {rate:.1f} messages/s with the replies, "
            f"{rate / ALLOWED:.1%} of the allowed rate; {rig.telegram.throttled} answered 429; "
            f"{len(delays)} replies meanwhile: {spread(delays)}",
            flush=True,
        )


async def throttled_room():
    async with open_rig() as rig, rig.running():
        slow, *chats = rig.groups(601)
        print(f"lateness of other rooms, before: {spread(await rig.lateness(chats))}", flush=True)
        rig.telegram.fail(429, chat=slow, times=None, retry_after=3)
        now = datetime.now(UTC)
        await rig.seed((slow.room, now, f"Backlog {index}") for index in range(5_000))
        late = await rig.lateness(chats)
        assert rig.telegram.throttled > 5
        print(f"beside a throttled room with a backlog of 5,000: {spread(late)}")
