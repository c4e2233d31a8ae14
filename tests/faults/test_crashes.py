"""Workers that are killed or told to stop, while commands and posts flow."""

import asyncio
import math
from collections import Counter
from datetime import timedelta
from itertools import cycle

import pytest

from bot.adapters.inbox import MOST_CRASHES
from tests.faults.audit import audit, cause_of_duplicate
from tests.faults.rig import LATENCY, LONG
from tests.faults.traffic import TelegramRoom

KILLS = 200 if LONG else 4
KILLS_AT_A_COMMAND = 30 if LONG else 9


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
async def test_kills_aimed_at_a_cancel_do_not_cost_it(rig):
    room = TelegramRoom(rig.telegram, "group")
    rig.traffic.rooms["telegram"].append(room)
    worker = rig.start()
    order = await rig.confirmed("telegram", "in 30 minutes", room)

    async def finished():
        return not await rig.store.rows("SELECT id FROM inbox WHERE payload IS NOT NULL")

    await rig.until(finished, "the cancel will be the only command in hand")
    await rig.kill(worker)  # The next one has to look the author up again.
    rig.telegram.fail("hang", "getChat", chat=room.chat, times=None)
    cancelling = asyncio.create_task(rig.traffic.cancel(order))

    def look_ups():
        return len(rig.telegram.called("getChatMember"))

    for _ in range(KILLS_AT_A_COMMAND):
        before, worker = look_ups(), rig.start()
        await rig.until(lambda: look_ups() > before or len(room.told()) > 1, "it is in hand")  # noqa: B023
        await rig.kill(worker)
    rig.telegram.mend()
    rig.start()
    await audit(rig)
    await cancelling
    assert order.cancelled
    assert look_ups() > KILLS_AT_A_COMMAND


@pytest.mark.parametrize("store", ["sqlite", "postgres"][: 1 + LONG], indirect=True)
@pytest.mark.parametrize("platform", ["telegram", "whatsapp"][: 1 + LONG])
async def test_a_command_that_ends_the_process_is_dropped_alone_and_named(rig, platform):
    rig.add_whatsapp()
    room, admin = rig.traffic.next_room(platform), rig.traffic.rooms["whatsapp"][-1]
    rig.start(fatal="hunter2")
    await rig.confirmed("whatsapp", "in 1 day", admin)
    asked = [room.command("/edit 12 text hunter2", "could not handle.* /?edit 12\\b")]
    for each in (room, rig.traffic.next_room("telegram"), rig.traffic.next_room("whatsapp")):
        asked.append(rig.traffic.schedule(each, "in 1 day"))
    answers = asyncio.gather(*asked)

    def answered_and_alerted():
        if not rig.workers[0].alive:
            rig.workers.clear()
            rig.start(fatal="hunter2")
        return answers.done() and any("I set aside" in text for text in admin.told())

    await rig.until(answered_and_alerted, "all have their answers")
    assert all(order.id for order in answers.result()[1:])
    assert len(rig.started) <= MOST_CRASHES + 2
    [alert] = [text for text in admin.told() if "I set aside" in text]
    assert "edit 12" in alert
    assert "hunter2" not in str([alert, room.told(), [each.log for each in rig.started]])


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
