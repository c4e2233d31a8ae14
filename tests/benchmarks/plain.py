"""Processor time and memory beside a plain bot. Both are real processes, and take turns.

In a round, each takes one command from each of 100 new groups, and then sends those 100 posts,
due at one instant.
"""

import asyncio
import statistics
import sys
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

from scheduler.dispatch.author_checks import AHEAD, FRESH, PER_SECOND
from tests.benchmarks.rig import open_rig
from tests.process import eventually

GROUPS = 100
ROUNDS = 3
PLAIN_BOT = Path(__file__).with_name("plain_bot.py")
COMMANDS_TAKE = timedelta(seconds=10)  # at most, for one round of both bots
POSTS_TAKE = timedelta(seconds=GROUPS / PER_SECOND + 3)  # Postdate's look-ups are what lasts.


def main():
    asyncio.run(measure())


async def measure():
    async with open_rig(limits=False) as plain, open_rig(limits=False) as ours:
        rigs = plain, ours
        await ours.seed([])  # A start that creates the database holds more memory.
        async with plain.running(PLAIN_BOT, command=sys.executable), ours.running():
            # Both first import whatever they need.
            await posted(await schedule(rigs, 5, datetime.now(UTC) + timedelta(seconds=5)))
            # By then the schedules are old enough for Postdate to look up their authors again.
            first = datetime.now(UTC) + ROUNDS * COMMANDS_TAKE + FRESH
            instants = [first + number * POSTS_TAKE for number in range(ROUNDS)]
            rounds, commands, posts = [], [], []
            for due in instants:
                async with timed(rigs, commands):
                    rounds.append(await schedule(rigs, GROUPS, due))
            asked = len(ours.telegram.called("getChatMember"))
            for due, chats in zip(instants, rounds, strict=True):
                await sleep_until(due - AHEAD)
                async with timed(rigs, posts):
                    await sleep_until(due - AHEAD + POSTS_TAKE)
                    await posted(chats)
            report("Processor time for a /schedule, ms", commands)
            report("Processor time for a post, ms", posts)
            report("Resident memory, MB", [[rig.megabytes for rig in rigs]])
            asked = len(ours.telegram.called("getChatMember")) - asked
            print(f"Postdate looked up the authors of {asked} of {ROUNDS * GROUPS} posts")


async def schedule(rigs, groups, due):
    """One command in each of so many new groups, for each bot in turn. Returns the groups."""
    chats = []
    for _ in range(groups):
        for turn, rig in enumerate(rigs):  # The plain bot's posts are over before Postdate's begin.
            chats += rig.groups(1)
            when = f"{due + timedelta(seconds=2 * turn):%Y-%m-%d %H:%M:%S}"
            await rig.ask(chats[-1], f"/schedule {when} | Hello", "Scheduled #")
    await asyncio.sleep(0.2)  # for what follows the last reply
    return chats


async def posted(chats):
    await eventually(lambda: all("Hello" in chat.texts for chat in chats))


async def sleep_until(instant):
    await asyncio.sleep((instant - datetime.now(UTC)).total_seconds())


@asynccontextmanager
async def timed(rigs, samples):
    """Adds a sample: each bot's processor milliseconds for each group."""
    before = {rig: rig.processor_seconds for rig in rigs}
    yield
    samples.append([(rig.processor_seconds - before[rig]) * 1000 / GROUPS for rig in rigs])


def report(name, samples):
    theirs, ours = map(statistics.median, zip(*samples, strict=True))
    print(f"{name}: plain bot {theirs:.1f}, Postdate {ours:.1f}; {ours / theirs:.2f}×", flush=True)
