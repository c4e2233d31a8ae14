"""Memory after ordinary use, and CPU while idle."""

import asyncio

import httpx

from tests.benchmarks.rig import open_rig
from tests.fakes.discord import fake_discord
from tests.fakes.whatsapp import open_cloud
from tests.process import eventually, free_port

IDLE = 30  # seconds


def main():
    asyncio.run(telegram_only())
    asyncio.run(everything())


async def telegram_only():
    async with open_rig() as rig:
        async with rig.running():
            await use_telegram(rig)
            print(f"Telegram only, on the start that migrates: {rig.megabytes:.0f} MB")
        async with rig.running():
            await use_telegram(rig)
            await report("Telegram only", rig)


async def everything():
    async with open_rig() as rig, fake_discord() as discord, open_cloud() as cloud:
        club, ada, port = discord.add_server("Club"), cloud.contact("Ada"), free_port()
        general, moderator = club.add_channel("general"), club.add_user("Mod", manage_messages=True)
        cloud.call_webhook_at(f"http://127.0.0.1:{port}")
        settings = discord.settings | cloud.environment | {"admins": ada.id, "http__port": port}
        async with rig.running(**settings, http__admin_token="a-token-for-the-benchmark"):
            await use_telegram(rig)
            await moderator.slash(general, "schedule", when="in 1 second", message="Tea")
            ada.type("schedule in 1 second Tea")
            await eventually(lambda: "Tea" in general.texts and "Tea" in ada.texts)
            async with httpx.AsyncClient(trust_env=False) as client:
                for path in ("api/v1/schedules", "metrics"):
                    headers = {"Authorization": "Bearer a-token-for-the-benchmark"}
                    response = await client.get(f"http://127.0.0.1:{port}/{path}", headers=headers)
                    response.raise_for_status()
            await report("All three platforms and the API", rig)


async def use_telegram(rig):
    chats = rig.groups(20)
    for command in ("/schedule every Monday 9am Hi", "/scheduled", "/schedule in 2 seconds Tea"):
        for chat in chats:
            await rig.ask(chat, command, "#")
    await eventually(lambda: all("Tea" in chat.texts for chat in chats))


async def report(label, rig):
    process = rig.process
    process.cpu_percent()
    await asyncio.sleep(IDLE)
    print(f"{label}: {rig.megabytes:.0f} MB; idle CPU {process.cpu_percent():.2f}%", flush=True)
