"""What changes between 10,000 and 1,000,000 waiting schedules, at 100 a room."""

import asyncio
import statistics
from datetime import UTC, datetime, timedelta

from tests.benchmarks.rig import open_rig, spread

SIZES = (10_000, 1_000_000)
COMMANDS = {
    "/schedule in 30 days Hello": "Scheduled #",
    "/scheduled": "101 schedules",
    "/count": "101 schedules",
}


def main():
    small, large = (asyncio.run(measure(size)) for size in SIZES)
    for name, value in small.items():
        print(f"{name}: {value:.1f} → {large[name]:.1f}; {large[name] / value:.2f}×")


async def measure(size):
    async with open_rig(limits=False) as rig:
        chats, far = rig.groups(size // 100), datetime.now(UTC) + timedelta(days=1)
        await rig.seed(
            (chats[index % len(chats)].room, far + timedelta(seconds=index), f"Message {index}")
            for index in range(size)
        )
        start_ups = []
        for _ in range(4):
            async with rig.running():
                start_ups.append(rig.start_up)
        async with rig.running():
            figures = {"start-up, ms": statistics.median([*start_ups, rig.start_up]) * 1000}
            for command, expected in COMMANDS.items():
                delays = []
                for chat in chats[:100]:
                    delays.append(await rig.ask(chat, command, expected))
                    await asyncio.sleep(0.05)  # under Telegram's overall rate
                figures[f"{command.split()[0]}, ms"] = statistics.median(delays) * 1000
            figures["memory, MB"] = rig.megabytes
            if size == SIZES[-1]:
                late = await rig.lateness(chats[100:700])
                print(f"lateness at 20 posts/s with {size:,} waiting: {spread(late)}", flush=True)
        return figures
