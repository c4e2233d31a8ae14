"""Processor time and memory beside a plain bot. Both are real processes, and take turns.

In a round, each takes one command from each of 100 new groups, and then sends those 100 posts,
due at one instant.
"""

import asyncio
import os
import statistics
import sys
from collections import defaultdict
from datetime import UTC, datetime, timedelta
from pathlib import Path

from scheduler.dispatch.author_checks import AHEAD, FRESH, PER_SECOND
from tests.benchmarks.rig import open_rig
from tests.process import eventually

GROUPS = 100
ROUNDS = int(os.environ.get("POSTDATE_TEST_ROUNDS", "3"))
PLAIN_BOT = Path(__file__).with_name("plain_bot.py")
COMMANDS_TAKE = timedelta(seconds=15)  # at most, for both bots


def main():
    asyncio.run(measure())


async def measure():
    samples = defaultdict(lambda: defaultdict(list))  # by what is measured, then by rig
    async with open_rig(limits=False) as plain, open_rig(limits=False) as ours:
        await ours.seed([])  # A start that creates the database holds more memory.
        async with plain.running(PLAIN_BOT, command=sys.executable), ours.running():
            await one_round([plain, ours], 5, timedelta(seconds=5))  # to import what is needed
            for _ in range(ROUNDS):
                # The posts are old enough by then for Postdate to look up their authors again.
                spent = await one_round([plain, ours], GROUPS, COMMANDS_TAKE + FRESH + AHEAD)
                for (name, rig), seconds in spent.items():
                    samples[f"Processor time for a {name}, ms"][rig].append(seconds * 1000 / GROUPS)
            for rig in (plain, ours):
                samples["Resident memory, MB"][rig].append(rig.megabytes)
            look_ups = len(ours.telegram.called("getChatMember")) / (5 + ROUNDS * GROUPS) - 1
    for name, by_rig in samples.items():
        theirs, own = statistics.median(by_rig[plain]), statistics.median(by_rig[ours])
        print(f"{name}: plain bot {theirs:.1f}, Postdate {own:.1f}; {own / theirs:.2f}×")
    print(f"Postdate looked up {look_ups:.2f} authors for each post")


async def one_round(rigs, groups, lead):
    """Each bot's processor seconds for the commands, and for all that it did after them."""
    due, spent = datetime.now(UTC) + lead, {}
    chats = {rig: rig.groups(groups) for rig in rigs}
    before = {rig: rig.processor_seconds for rig in rigs}
    for index in range(groups):
        for turn, rig in enumerate(rigs):  # One bot's posts are over before the other's begin.
            when = f"{due + timedelta(seconds=2 * turn):%Y-%m-%d %H:%M:%S}"
            await rig.ask(chats[rig][index], f"/schedule {when} | Hello", "Scheduled #")
    await asyncio.sleep(0.5)
    for rig in rigs:
        spent["/schedule", rig] = rig.processor_seconds - before[rig]
    await asyncio.sleep((due - AHEAD - datetime.now(UTC)).total_seconds())
    before = {rig: rig.processor_seconds for rig in rigs}
    await eventually(lambda: all("Hello" in chat.texts for rig in rigs for chat in chats[rig]))
    await asyncio.sleep(max(groups / PER_SECOND - AHEAD.total_seconds(), 1))
    for rig in rigs:
        spent["post", rig] = rig.processor_seconds - before[rig]
    return spent
