import asyncio

import pytest

from bot.adapters.inbox import Inbox, TryLater
from storage.database import open_database
from storage.inbox import Inbound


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
