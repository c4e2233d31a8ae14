import asyncio
from types import SimpleNamespace

import pytest

from bot.adapters.inbox import MOST_CRASHES, PARALLEL, Inbox, TryLater, idle, wait_for_turn_to_reply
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
        inbox = Inbox.of(context, "fake", lambda payload: (Address(ROOM), ""))
        await inbox.add([Inbound("1", "a", "fatal"), Inbound("2", "a", "next")])
        handled = []
        while "next" not in handled and len(handled) < 20:
            running = asyncio.create_task(inbox.run(handle))
            handled.append(await events.get())
            await stop(running)
        await world.run_for(seconds=1)
        assert handled == ["fatal"] * MOST_CRASHES + ["next"]
        assert [job.room.id for _, job in world.platform.posted] in ([ROOM, ADMIN], [ADMIN, ROOM])


async def test_no_number_of_crashes_counts_against_a_message_that_waits(inbox):
    events = asyncio.Queue()

    async def handle(payload):
        if payload == "replying":
            await wait_for_turn_to_reply()
        async with idle():
            events.put_nowait(payload)
            await asyncio.Event().wait()

    await inbox.add([Inbound(each, each, each) for each in ("acting", "replying")])
    for _ in range(3 * MOST_CRASHES):
        running = asyncio.create_task(inbox.run(handle))
        async with asyncio.timeout(20):
            assert {await events.get(), await events.get()} == {"acting", "replying"}
        await stop(running)


async def test_crashes_that_come_soon_after_every_start_stop_counting(sqlite_file, clock):
    """Each run is ended within three seconds, and while the message runs if it gets to."""
    events = asyncio.Queue()

    async def hang(event):
        events.put_nowait(event)
        await asyncio.Event().wait()

    async def sleep(seconds, wake=None):
        await (hang("paused") if seconds > 3 and not wake else clock.sleep(seconds, wake))

    async with open_database(sqlite_file) as database:
        inbox, seen = Inbox(database, SimpleNamespace(now=clock.now, sleep=sleep), "fake"), []
        await inbox.add([Inbound("1", "a", "running")])
        for _ in range(20):
            running = asyncio.create_task(inbox.run(hang))
            seen.append(await asyncio.wait_for(events.get(), 20))
            await stop(running)
        await inbox.drain(events.put)
    assert seen == ["running"] * 5 + ["paused"] * 15
    assert events.get_nowait() == "running"


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("/cancel 12", "/cancel 12"),
        ("Cancel #12", "/cancel 12"),
        ("/cancel@PostdateBot hunter2", "/cancel"),
        ("/cancel 4915112345678", "/cancel"),
        ("/hunter2", None),
    ],
)
async def test_a_notice_repeats_only_a_commands_name_and_number(sqlite_file, clock, text, named):
    async def handle(payload):
        raise KeyError

    async with open_world(sqlite_file, clock) as world:
        chat = SimpleNamespace(menu=lambda platform: [SimpleNamespace(name="cancel")])
        context = SimpleNamespace(
            database=world.database, clock=clock, service=world.service, chat=chat
        )
        inbox = Inbox.of(context, "fake", lambda payload: (Address(ROOM), payload))
        await inbox.add([Inbound("1", "a", text)])
        await inbox.drain(handle)
        await world.run_for(seconds=1)
        for room in (ROOM, ADMIN):
            [notice] = world.platform.texts(room, "notice")
            assert f"began with {named}." in notice if named else "began" not in notice
            assert "hunter2" not in notice
