"""Two workers on PostgreSQL."""

import asyncio
import signal
import time
from datetime import timedelta

import pytest

from scheduler.dispatch.dispatcher import LONGEST_HEAD_START
from tests.faults.audit import audit
from tests.faults.rig import LONG
from tests.faults.traffic import TelegramRoom

pytestmark = pytest.mark.parametrize("store", ["bare postgres"], indirect=True)

PLATFORMS = ("telegram", "discord")
TELEGRAM_RATE = 30  # messages a second


def listeners(rig, platform):
    return [each for each in rig.workers if each.listens_to(platform)]


def conflicts(rig):
    """Telegram ends a poll with 409 when another one begins."""
    return sum(each.status == 409 for each in rig.telegram.called("getUpdates"))


async def one_listener_each(rig):
    def settled():
        started = all("Running" in each.log for each in rig.workers)
        single = all(len(listeners(rig, platform)) == 1 for platform in PLATFORMS)
        return started and single and len(rig.discord.gateway.sockets) == 1

    await rig.until(settled, "each platform has one listener")


async def taken_over(rig, lost, how):
    """Until the platforms that `lost` listened to have heard from the other worker."""
    since, logins = time.monotonic(), len(rig.discord.gateway.logins)
    [heir] = [each for each in rig.workers if each is not lost]
    polls = len(rig.telegram.called("getUpdates"))
    if lost.listens_to("telegram"):
        await rig.until(lambda: "Listening on Telegram" in heir.log, "Telegram is taken over")
        await rig.until(lambda: len(rig.telegram.called("getUpdates")) > polls, "it polls")
    if lost.listens_to("discord"):
        await rig.until(lambda: len(rig.discord.gateway.logins) > logins, "Discord is taken over")
    rig.worst(f"worst takeover after a {how} (s)", time.monotonic() - since)


async def test_they_start_together_and_share_telegrams_rate(rig):
    for _ in range(2):
        rig.start()
    await one_listener_each(rig)
    rooms = [TelegramRoom(rig.telegram, "dm") for _ in range(300 if LONG else 45)]
    for when in ("in 10 minutes", "in 11 minutes")[: 1 + LONG]:
        await asyncio.gather(*(rig.confirmed("telegram", when, room) for room in rooms))
    rig.clock.skip(timedelta(minutes=11))
    await audit(rig)

    assert (conflicts(rig), len(rig.discord.gateway.logins)) == (0, 1)
    # A busy machine bunches requests on their way, but not the instants at which they are claimed.
    rows = await rig.store.rows(
        "SELECT claimed_at FROM deliveries WHERE platform = 'telegram' ORDER BY claimed_at"
    )
    spans = zip(rows, rows[TELEGRAM_RATE:], strict=False)
    shortest = min(last.claimed_at - first.claimed_at for first, last in spans)
    # A slow worker claims posts up to two leads before their slots.
    assert timedelta(microseconds=shortest) >= timedelta(seconds=1) - 2 * LONGEST_HEAD_START
    if LONG:
        rig.figures["429s"] = rig.telegram.throttled
        assert rig.telegram.throttled == 0


async def test_one_takes_over_from_the_other_when_it_is_killed_or_frozen(rig):
    if LONG:
        rig.add_whatsapp()
    for _ in range(2):
        rig.start()
    for _ in range(3 if LONG else 1):
        await one_listener_each(rig)
        before = conflicts(rig)
        async with rig.flowing():
            await rig.in_flight("telegram")
            [leader] = listeners(rig, "telegram")
            await rig.kill(leader)
            await taken_over(rig, leader, "kill")
            assert conflicts(rig) == before

            # It is alone until it is frozen, so that the sends in flight are its own.
            [leader] = rig.workers
            await one_listener_each(rig)
            await rig.in_flight("telegram")
            with rig.fault("freeze"):
                leader.signal(signal.SIGSTOP)
                held = await rig.sending()
                await rig.watch_leases()
                rig.start()
                if LONG:
                    await taken_over(rig, leader, "freeze")
        if not LONG:  # the wait is the server's, in real time: traffic would only cost
            await taken_over(rig, leader, "freeze")

        async def resumed():
            return not held & await rig.sending()  # noqa: B023

        with rig.fault("thaw"):
            await rig.until(resumed, "its leases have passed to the other")
            leader.signal(signal.SIGCONT)
            await one_listener_each(rig)
        assert not any(map(leader.listens_to, PLATFORMS))
    await audit(rig)
