import asyncio
import json
import logging
from contextlib import asynccontextmanager

import pytest

from bot.http import tokens
from bot.http.events import BATCH
from scheduler.outcomes import Held, Permanent
from scheduler.roles import Role
from scheduler.schedule import Event
from tests.bot.http.harness import OTHER, ROOM, open_test_app, serving


@pytest.fixture
async def api(sqlite_file, clock):
    async with open_test_app(sqlite_file, clock) as app, serving(app) as client:
        yield client


class Stream:
    def __init__(self, answer):
        self.lines = answer.aiter_lines()
        self.last_id = None

    async def message(self):
        fields = {}
        while line := await anext(self.lines):
            name, _, value = line.partition(": ")
            fields[name] = value
        self.last_id = fields.get("id", self.last_id)
        return fields

    async def events(self, count):
        found = []
        while len(found) < count:
            if "data" in (message := await self.message()):
                found.append(event := json.loads(message["data"]))
                assert (message["event"], message["id"]) == (event["type"], str(event["id"]))
        return found

    async def schedule_ids(self, count):
        return [each["data"]["schedule_id"] for each in await self.events(count)]

    async def rest(self):
        return [line async for line in self.lines if line.startswith("data")]


@asynccontextmanager
async def following(api, headers=None, **params):
    async with api.stream("GET", "/events", headers=headers, params=params) as answer:
        assert answer.headers["content-type"].startswith("text/event-stream")
        stream = Stream(answer)
        await stream.message()
        yield stream


async def test_every_kind_of_event_arrives_in_order_and_without_text(api):
    async with following(api) as stream:
        hold = Held("The window is closed", api.clock.now().replace(minute=2))
        api.telegram.script[ROOM].append(hold)
        await api.made("in 1 minute", text="Private words")
        await api.run_for(minutes=3)
        api.telegram.script[ROOM].append(Permanent("No such topic"))
        await api.made("every 3 hours")
        await api.run_for(hours=3)
        api.clock.advance(hours=5)
        await api.run_for(minutes=1)
        await api.patch("/schedules/2", json={"text": "Private words"})
        await api.delete("/schedules/2")
        events = await stream.events(9)

    assert [each["type"] for each in events] == [
        "schedule.created",
        "delivery.held",
        "delivery.sent",
        "schedule.completed",
        "schedule.created",
        "delivery.failed",
        "delivery.missed",
        "schedule.updated",
        "schedule.cancelled",
    ]
    assert events[5]["data"] | {"delivery_id": None} == {
        "room": ROOM,
        "schedule_id": 2,
        "delivery_id": None,
        "due_at": "2026-12-19T15:03:00Z",
        "detail": "No such topic",
        "actor": None,
        "actor_name": "",
    }
    assert (events[7]["data"]["actor"], events[7]["data"]["detail"]) == ("api:admin", "text")
    assert "Private" not in str(events)


async def test_resuming_loses_and_repeats_nothing(api):
    await api.made()
    async with following(api) as stream:
        pass  # cut off before any event
    await api.made()
    await api.made()
    async with following(api, {"Last-Event-ID": stream.last_id}, after=0) as stream:
        assert await stream.schedule_ids(1) == [2]
    async with following(api, {"Last-Event-ID": stream.last_id}) as stream:
        await api.made()
        assert await stream.schedule_ids(2) == [3, 4]
    async with following(api, {"Last-Event-ID": str(2**70)}) as stream:
        await api.made()
        assert await stream.schedule_ids(1) == [5]


async def test_filters_hold_over_a_long_backlog(api):
    count, rooms = 5 * BATCH, (ROOM, OTHER)
    async with api.app.database.write() as tx:
        await tx.events.add(
            [Event("delivery.sent", api.clock.now(), rooms[n % 2], n) for n in range(count)]
        )
    made = await api.made()
    site = await api.token("site", Role.MODERATOR, OTHER)

    async with following(api, after=0, room=ROOM) as stream:
        assert await stream.schedule_ids(count // 2) == list(range(0, count, 2))
    async with following(api, site, after=0) as stream:
        assert await stream.schedule_ids(count // 2) == list(range(1, count, 2))
    async with following(api, after=0, type="schedule.created") as stream:
        assert await stream.schedule_ids(1) == [made["id"]]


async def test_an_idle_stream_is_kept_alive(api):
    async with following(api) as stream:
        message = asyncio.create_task(stream.message())
        while not (await asyncio.wait([message], timeout=0.02))[0]:
            api.clock.advance(seconds=5)
        assert message.result() == {"": "ping"}


async def test_a_revoked_token_gets_nothing_more(api):
    async with following(api, await api.token("site", Role.MODERATOR)) as stream:
        await tokens.revoke(api.app.database, "site")
        await api.made()
        assert await stream.rest() == []


@pytest.mark.parametrize("how", ["stop", "cancel"])
async def test_shutdown_ends_open_streams_cleanly(api, caplog, how):
    async with following(api) as one, following(api) as other:
        api.stop.set() if how == "stop" else api.server.cancel()
        assert await one.rest() == await other.rest() == []
        await asyncio.wait([api.server])
    assert [each.message for each in caplog.records if each.levelno >= logging.WARNING] == []
