"""Workers that are killed or told to stop, while commands and posts flow."""

import asyncio
import math
from collections import Counter
from datetime import timedelta
from itertools import cycle

import pytest

from tests.faults.audit import audit, cause_of_duplicate
from tests.faults.rig import LATENCY, LONG
from tests.faults.traffic import TelegramRoom

KILLS = 200 if LONG else 4


async def test_kills_at_random_moments(rig):
    random = rig.random("kills")
    rig.add_whatsapp()
    platforms = cycle(("whatsapp", "discord", "telegram"))
    for _ in range(rig.store.most_workers if LONG else 1):
        rig.start()
    async with rig.flowing():
        await rig.working()
        for number in range(KILLS):
            # Some kills are aimed at a send. The rest also meet starts and commands.
            is_aimed = number % 3 == 0 if LONG else number != 1
            if not is_aimed:
                await asyncio.sleep(random.uniform(0, 1.5 if LONG else 0.6))
            else:
                await rig.in_flight(next(platforms))
                await asyncio.sleep(random.uniform(0, LATENCY))
            await rig.kill(random.choice(rig.workers))
            rig.start()
    await audit(rig)


@pytest.mark.parametrize("store", ["sqlite", "postgres"][: 1 + LONG], indirect=True)
async def test_sigterm_lets_the_sends_in_flight_finish(rig):
    worker = rig.start()
    orders = await asyncio.gather(
        *(rig.confirmed(platform, "in 10 minutes") for platform in ("telegram", "discord") * 3)
    )
    for order in orders:
        rig.telegram.fail("stall", text=order.text)
    hang = rig.discord.hang(times=math.inf, posted=True)
    rig.clock.skip(timedelta(minutes=10))
    await rig.until(lambda: all(each.arrivals for each in orders), "all are in flight")

    stopping = asyncio.create_task(rig.stop(worker))
    await rig.until(lambda: "Stopping" in worker.log, "it has heard the signal")
    await asyncio.sleep(20 if LONG else 0.3)  # in the long run, for more than a lease
    assert worker.alive
    rig.telegram.mend()
    hang.release.set()
    assert await stopping == 0
    rows = await rig.store.rows("SELECT state, claims FROM deliveries WHERE claims > 0")
    assert {(each.state, each.claims) for each in rows} == {("sent", 1)}

    rig.start()
    await audit(rig)


@pytest.mark.skipif(not LONG, reason="a measurement, for `make faults`")
async def test_a_kill_at_telegrams_full_rate_doubles_ten_posts_at_most(rig):
    random, rooms = rig.random("kills"), [TelegramRoom(rig.telegram, "dm") for _ in range(500)]
    worker = rig.start(installed=True)
    await rig.working()
    due = rig.clock.now() + timedelta(seconds=40)
    when = f"{due:%Y-%m-%d %H:%M:%S} UTC"
    orders = await asyncio.gather(*(rig.confirmed("telegram", when, room) for room in rooms))
    assert rig.clock.now() < due, "this machine is too busy to reach the full rate"

    def in_the_last_second():
        since = rig.telegram.now() - 1
        return sum(each.at > since for each in rig.telegram.calls[-40:] if "text" in each.params)

    await rig.until(lambda: any(each.arrivals for each in orders[:20]), "they are due")
    for _ in range(5):
        await asyncio.sleep(1 + random.random())
        await rig.until(lambda: in_the_last_second() >= 27, "posts leave at the full rate")
        await rig.kill(worker)
        worker = rig.start(installed=True)
    await audit(rig)

    doubled = Counter(cause_of_duplicate(rig, each) for each in orders if len(each.arrivals) > 1)
    rig.figures["most duplicates of one kill"] = max(doubled.values())
    assert max(doubled.values()) <= 10
