import asyncio
from types import SimpleNamespace

import pytest

from bot.adapters.inbox import MOST_REPLAYS, PARALLEL, Inbox, TryLater, wait_for_turn_to_reply
from scheduler.rooms import Address
from storage.database import open_database
from storage.inbox import Inbound
from tests.world import ADMIN, ROOM, open_world


@pytest.fixture
async def inbox(any_database, clock):
    async with open_database(any_database) as database:
        yield Inbox(database, clock, "fake")


async def test_each_message_is_handled_once_and_a_bad_one_blocks_nothing(inbox):
    handled = []

    async def handle(payload):
        handled.append(payload)
        if payload == "bad":
            raise KeyError(payload)

    for _ in range(2):
        await inbox.add([Inbound("1", "a", "bad"), Inbound("2", "a", "good")])
        await inbox.drain(handle)
    assert handled == ["bad", "good"]


async def test_a_message_that_must_wait_holds_back_only_its_own_conversation(inbox):
    handled, ready = [], False

    async def handle(payload):
        if payload == "a1" and not ready:
            raise TryLater
        handled.append(payload)

    await inbox.add([Inbound(key, key[0], key) for key in ("a1", "a2", "b1")])
    await inbox.drain(handle)
    ready = True
    await inbox.drain(handle)
    assert handled == ["b1", "a1", "a2"]


async def test_a_message_cut_off_by_a_stop_is_handled_at_the_next_start(inbox):
    started = asyncio.Queue()

    async def hang(payload):
        started.put_nowait(payload)
        await asyncio.Event().wait()

    await inbox.add([Inbound("1", "a", "slow"), Inbound("2", "b", "other")])
    for _ in range(2):
        running = asyncio.create_task(inbox.run(hang))
        assert {await started.get(), await started.get()} == {"slow", "other"}
        running.cancel()
        await asyncio.wait([running])


async def stop(running):
    running.cancel()
    await asyncio.wait([running])


async def test_replies_that_wait_hold_no_handler_and_keep_their_order(inbox):
    acted, replied, throttle = asyncio.Queue(), asyncio.Queue(), asyncio.Event()

    async def handle(payload):
        acted.put_nowait(payload)
        await wait_for_turn_to_reply()
        if payload != "cancel":
            await throttle.wait()
        replied.put_nowait(payload)

    flood = [Inbound(f"{chat}", f"{chat}", chat) for chat in range(PARALLEL + 3)]
    await inbox.add([*flood, Inbound("cancel", "0", "cancel")])
    running = asyncio.create_task(inbox.run(handle))
    async with asyncio.timeout(20):
        while await acted.get() != "cancel":
            pass
        assert replied.empty()
        throttle.set()
        order = [await replied.get() for _ in range(len(flood) + 1)]
    await stop(running)
    assert order.index(0) < order.index("cancel")


async def test_a_message_that_is_in_hand_at_every_crash_is_set_aside_once(sqlite_file, clock):
    events = asyncio.Queue()

    async def handle(payload):
        events.put_nowait(payload)
        if payload == "fatal":
            await asyncio.Event().wait()

    async with open_world(sqlite_file, clock) as world:
        context = SimpleNamespace(database=world.database, clock=clock, service=world.service)
        inbox = Inbox.of(context, "fake", lambda payload: Address(ROOM))
        await inbox.add([Inbound("1", "a", "fatal"), Inbound("2", "a", "next")])
        handled = []
        while "next" not in handled and len(handled) < 20:
            running = asyncio.create_task(inbox.run(handle))
            handled.append(await events.get())
            await stop(running)
        await world.run_for(seconds=1)
        assert handled == ["fatal"] * MOST_REPLAYS + ["next"]
        assert [job.room.id for _, job in world.platform.posted] in ([ROOM, ADMIN], [ADMIN, ROOM])


async def test_crashes_while_a_message_only_waits_to_reply_hardly_count(sqlite_file, clock):
    events = asyncio.Queue()

    async def handle(payload):
        await wait_for_turn_to_reply()
        events.put_nowait("waiting")
        await asyncio.Event().wait()

    async def report(key, payload):
        events.put_nowait("set aside")

    async with open_database(sqlite_file) as database:
        inbox, seen = Inbox(database, clock, "fake", report), []
        await inbox.add([Inbound("1", "a", "harmless")])
        while "set aside" not in seen and len(seen) < 200:
            running = asyncio.create_task(inbox.run(handle))
            seen.append(await events.get())
            await stop(running)
    assert seen == ["waiting"] * 99 + ["set aside"]
