"""Platforms that misbehave, and a clock that does."""

import asyncio
from datetime import timedelta

import pytest

from tests.faults.audit import audit
from tests.faults.rig import LONG

# These faults are not the database's, so the short form tries them on one.
pytestmark = pytest.mark.parametrize("store", ["sqlite", "postgres"][: 1 + LONG], indirect=True)

PLATFORMS = ("telegram", "discord")


async def on_both(rig, when):
    return await asyncio.gather(*(rig.confirmed(platform, when) for platform in PLATFORMS))


async def states(rig, orders):
    rows = await rig.store.rows("SELECT schedule_id, state FROM deliveries WHERE kind = 'post'")
    found = {each.schedule_id: each.state for each in rows}
    return [found.get(each.id) for each in orders]


async def test_platforms_that_throttle_hang_drop_and_refuse(rig):
    telegram, discord = rig.telegram, rig.discord
    rig.settings |= {"telegram__timeout": "3s", "discord__timeout": "3s"}
    rig.start()
    ways = (429, "hang", "stall", "drop", 502, 400)
    orders = await asyncio.gather(*(rig.confirmed("telegram", "in 10 minutes") for _ in ways))
    for how, order in zip(ways, orders, strict=True):
        order.refused = how == 400
        telegram.fail(how, text=order.text, description="refused" * order.refused)
    times = 5 if LONG else 1
    faults = [
        discord.hang(times=times),
        discord.hang(times=times, posted=True),
        discord.drop(times=times),
        discord.drop(times=times, posted=False),
        discord.fail(500, times=times, posted=True),
        discord.throttle(2, times=times),
        discord.throttle(2, everywhere=True, times=times),
    ]

    async def over():
        ended = await states(rig, orders) == ["sent"] * 5 + ["failed"]
        return ended and all(each.hits == times for each in faults)

    with rig.fault("bad responses"):
        rig.clock.skip(timedelta(minutes=10))
        async with rig.flowing():
            await rig.until(over, "every fault has been met")
    await audit(rig)
    assert [len(each.arrivals) for each in orders] == [1, 1, 2, 2, 1, 0]


async def test_whatsapp_throttles_hangs_drops_and_fails_by_status(rig):
    cloud = rig.whatsapp
    rig.add_whatsapp()
    rig.settings |= {"whatsapp__timeout": "3s"}
    rig.start()
    orders = await asyncio.gather(*(rig.confirmed("whatsapp", "in 10 minutes") for _ in range(7)))
    throttled, stalled, lost, unsent, proxied, outage, refused = (each.room.chat for each in orders)
    cloud.fail(131056, to=throttled)
    cloud.stall(to=stalled)
    cloud.lose(posted=True, to=lost)
    cloud.lose(posted=False, to=unsent)
    cloud.answer_with(502, posted=True, to=proxied)
    cloud.fail(131016, form="status", to=outage)
    cloud.fail(131026, form="status", to=refused)
    orders[-1].refused = True

    async def over():
        return await states(rig, orders) == ["sent"] * 6 + ["failed"]

    with rig.fault("bad responses"):
        rig.clock.skip(timedelta(minutes=10))
        await rig.until(over, "every fault has been met")
    await audit(rig)
    assert [len(each.arrivals) for each in orders] == [1] * 6 + [0]


async def test_discord_down_and_then_both_for_an_hour(rig):
    telegram, discord = rig.telegram, rig.discord
    discord.gateway.open = False
    worker = rig.start()
    await rig.until(lambda: discord.gateway.attempts, "the gateway has turned it away")
    await rig.working("telegram")
    discord.gateway.open = True
    too_late, late = await asyncio.gather(
        on_both(rig, "in 10 minutes"), on_both(rig, "in 40 minutes")
    )

    await discord.go_down()
    await rig.working("telegram")
    with rig.fault("an outage"):
        await telegram.down()
        for _ in range(15):
            rig.clock.skip(timedelta(minutes=5))
            await asyncio.sleep(1 if LONG else 0.05)
        await rig.until(lambda: "Posts to discord are waiting" in worker.log, "it has tried")
        await telegram.up()
        await discord.come_up()
    if not LONG:
        rig.skip(timedelta(minutes=2))  # the listeners' longest wait
    await audit(rig)
    assert await states(rig, too_late + late) == ["missed", "missed", "sent", "sent"]


async def test_the_clock_stepped_both_ways(rig):
    worker = rig.start()
    jumped_over, reached = await asyncio.gather(
        on_both(rig, "in 30 minutes"), on_both(rig, "in 90 minutes")
    )
    async with rig.flowing():
        await rig.in_flight("telegram")
        rig.set_clock_wrong(timedelta(hours=-1))
        await rig.until(lambda: "The clock went back" in worker.log, "it has noticed")
        await rig.clock.sleep(10 if LONG else 2)
        rig.set_clock_wrong(timedelta())
        await rig.in_flight("discord")
        rig.set_clock_wrong(timedelta(hours=2))
        await rig.until(lambda: all(each.arrivals for each in reached), "they seem due")
        # It is put right behind the bot's back, so that every stored wait seems two hours longer.
        assert await rig.stop(worker) == 0
        rig.set_clock_wrong(timedelta())
        rig.start()
        await rig.working()
    rig.skip(timedelta(hours=2))  # for what was scheduled by the wrong clock
    await audit(rig)
    assert await states(rig, jumped_over + reached) == ["missed", "missed", "sent", "sent"]
