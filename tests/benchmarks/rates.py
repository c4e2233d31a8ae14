"""The rates that the real process reaches on Discord and WhatsApp, against their loopback fakes.

Neither fake throttles, so the busiest second is reported beside what the platform allows.
"""

import asyncio
import os
from bisect import bisect_left
from datetime import UTC, datetime, timedelta

from scheduler.clock import SystemClock
from scheduler.rooms import Room
from tests.benchmarks.rig import NOTICED, open_rig
from tests.fakes.discord import fake_discord
from tests.fakes.whatsapp.harness import open_harness
from tests.process import eventually, free_port

CHANNELS = 1_000
MEMBERS = int(os.environ.get("POSTDATE_TEST_MEMBERS", "10000"))


def main():
    asyncio.run(discord_channels())
    asyncio.run(whatsapp_list())


async def discord_channels():
    async with open_rig() as rig, fake_discord() as discord:
        servers = [discord.add_server(f"Club {number}") for number in range(CHANNELS // 10)]
        channels = [each.add_channel(f"room-{number}") for each in servers for number in range(10)]
        async with rig.running(**discord.settings):
            due = datetime.now(UTC) + NOTICED
            rooms = [Room(each.room, "channel", each.name, each.server.room) for each in channels]
            await rig.seed(((each.id, due, "Burst") for each in rooms), rooms=rooms)
            before = rig.processor_seconds
            await eventually(lambda: all(each.messages for each in channels), 120)
            spent = rig.processor_seconds - before
        assert all(each.texts == ["Burst"] for each in channels)
        instants = [each.messages[0].at for each in channels]
        report(f"Discord, {CHANNELS:,} channels at once", instants, 50, spent)


async def whatsapp_list():
    """No member has written, so each gets the list's template. Two receipts follow each one."""
    async with open_rig() as rig:
        location, port = str(rig.folder / "postdate.db"), free_port()
        async with open_harness(location, SystemClock()) as bot:
            cloud = bot.cloud
            cloud.tier, cloud.validates = None, False
            cloud.approve("news", "Club news: {{1}} Send STOP to leave.")
            members = [cloud.contact("Member", f"155502{number:05}") for number in range(MEMBERS)]
            news = await bot.make_list(*members, template="news")
            await bot.close()
            cloud.call_webhook_at(f"http://127.0.0.1:{port}")
            async with rig.running(**cloud.environment, admins=bot.admin.id, http__port=port):
                await rig.seed([(news, datetime.now(UTC) + NOTICED, "Burst")], bot.admin.id)
                before = rig.processor_seconds
                await eventually(lambda: len(cloud.requests) >= MEMBERS, 60 + MEMBERS / 20)
                spent = rig.processor_seconds - before
        assert all(each.texts == ["Club news: Burst Send STOP to leave."] for each in members)
        report(f"WhatsApp, a list of {MEMBERS:,}", [each.last.at for each in members], 80, spent)


def report(label, instants, allowed, processor_seconds):
    instants, second = sorted(instants), timedelta(seconds=1)
    took = (instants[-1] - instants[0]) / second
    rate = (len(instants) - 1) / took
    busiest = max(bisect_left(instants, at + second) - index for index, at in enumerate(instants))
    print(
        f"{label}: {took:.0f} s, {rate:.1f}/s, {rate / allowed:.1%} of the allowed {allowed}; "
        f"{busiest} in the busiest second; "
        f"{processor_seconds * 1000 / len(instants):.1f} ms of processor time for each",
        flush=True,
    )
