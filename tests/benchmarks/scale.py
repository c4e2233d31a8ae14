"""What changes between 10,000 and 1,000,000 waiting schedules, at 100 a room.

The two bots take turns, so that a host whose speed drifts treats both alike.
"""

import asyncio
import statistics
from collections import defaultdict
from datetime import UTC, datetime, timedelta

from tests.benchmarks.rig import open_rig, spread

SMALL, LARGE = 10_000, 1_000_000
COMMANDS = {
    "/schedule in 30 days Hello": "Scheduled #",
    "/scheduled": "101 schedules",
    "/count": "101 schedules",
}


def main():
    asyncio.run(measure())


async def measure():
    samples = defaultdict(lambda: defaultdict(list))  # by what is measured, then by rig
    async with open_rig(limits=False) as small, open_rig(limits=False) as large:
        chats = {small: await fill(small, SMALL), large: await fill(large, LARGE)}
        for rig in [small, large] * 5:
            async with rig.running():
                samples["start-up, ms"][rig].append(rig.start_up * 1000)
        async with small.running(), large.running():
            for command, expected in COMMANDS.items():
                for index in range(100):
                    for rig in (small, large):
                        delay = await rig.ask(chats[rig][index], command, expected)
                        samples[f"{command.split()[0]}, ms"][rig].append(delay * 1000)
                        await asyncio.sleep(0.03)  # under Telegram's overall rate
            for rig in (small, large):
                samples["memory, MB"][rig].append(rig.megabytes)
            late = await large.lateness(chats[large][100:700])
    for name, by_rig in samples.items():
        before, after = statistics.median(by_rig[small]), statistics.median(by_rig[large])
        print(f"{name}: {before:.1f} → {after:.1f}; {after / before:.2f}×")
    print(f"lateness at 20 posts/s with {LARGE:,} waiting: {spread(late)}")


async def fill(rig, size):
    chats, far = rig.groups(size // 100), datetime.now(UTC) + timedelta(days=1)
    await rig.seed(
        (chats[index % len(chats)].room, far + timedelta(seconds=index), f"Message {index}")
        for index in range(size)
    )
    return chats
