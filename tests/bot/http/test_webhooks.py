import asyncio
import json
import logging
import subprocess
import sys
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta

import pytest
from aiohttp import web
from standardwebhooks import Webhook, WebhookVerificationError

from bot.http import webhooks
from scheduler.roles import Role
from tests.bot.http.harness import CHANNEL, OTHER, ROOM, SERVER, open_api
from tests.fakes.clock import FakeClock
from tests.fakes.receiver import SECRET, Receiver
from tests.process import eventually


class SteppedClock(FakeClock):
    """Knows who is asleep, so that a test can move to the very instant that they wait for."""

    def __init__(self, now):
        super().__init__(now)
        self.sleepers = []

    async def sleep(self, seconds, wake=None):
        self.sleepers.append(entry := (self.now() + timedelta(seconds=seconds), wake))
        try:
            await super().sleep(seconds, wake)
        finally:
            self.sleepers.remove(entry)

    async def settled(self, count=1):
        def asleep():
            return [at for at, wake in self.sleepers if at > self.now() and not wake.is_set()]

        while len(asleep()) < count:  # noqa: ASYNC110
            await asyncio.sleep(0.001)
        return min(asleep())

    async def after(self, **span):
        await self.settled()
        self.advance(**span)
        await self.settled()


@pytest.fixture
def clock():
    return SteppedClock(datetime.now(UTC))  # the library refuses a signature from another time


@pytest.fixture
async def receiver():
    async with Receiver().up() as running:
        yield running


def refusing(schedule_id, status=500):
    return lambda e: web.Response(status=status if e["data"]["schedule_id"] == schedule_id else 200)


@asynccontextmanager
async def sending(api):
    task = asyncio.create_task(webhooks.run(api.app))
    try:
        await api.clock.settled(len(api.app.config.webhooks))
        yield
    finally:
        task.cancel()
        await asyncio.wait([task])
    assert task.cancelled()


async def test_standardwebhooks_verifies_our_events(sqlite_file, clock, receiver):
    async with open_api(sqlite_file, clock, webhooks=[receiver.config()]) as api, sending(api):
        await api.made("in 1 minute", headers=await api.token("site", Role.AUTHOR))
        await api.run_for(minutes=1)
        await eventually(lambda: len(receiver.requests) == 3)

    events = receiver.verified()
    assert [(each["type"], each["data"]["actor"]) for each in events] == [
        ("schedule.created", "api:site"),
        ("delivery.sent", None),
        ("schedule.completed", None),
    ]
    assert len({headers["webhook-id"] for headers, _ in receiver.requests}) == 3
    headers, body = receiver.requests[0]
    with pytest.raises(WebhookVerificationError):
        Webhook(SECRET).verify(body.replace(b"created", b"updated"), headers)


async def test_each_receiver_gets_its_own_selection(sqlite_file, clock, receiver):
    hooks = [receiver.config(rooms=[SERVER, OTHER]), receiver.config(events=["schedule.cancelled"])]
    async with open_api(sqlite_file, clock, webhooks=hooks) as api, sending(api):
        for room in (ROOM, CHANNEL, OTHER, ROOM):
            await api.made(room=room)
        await api.delete("/schedules/4")
        await clock.settled(2)
    assert sorted(receiver.taken) == [2, 3, 4]


async def test_a_restart_goes_on_where_it_stopped(sqlite_file, clock, receiver):
    receiver.answer = refusing(3)
    async with open_api(sqlite_file, clock, webhooks=[receiver.config()]) as api:
        await api.made()  # before the receiver was known
        async with sending(api):
            await api.made()
            await api.made()
            await clock.settled()
        await api.made()

    receiver.answer = refusing(None)
    changed = receiver.config(events=["schedule.created"])
    async with open_api(sqlite_file, clock, webhooks=[changed]) as api, sending(api):
        await clock.after(seconds=5)
    assert receiver.taken == [2, 4, 3]


async def test_a_new_receiver_gets_what_happened_while_the_sender_started(
    sqlite_file, clock, receiver
):
    async with open_api(sqlite_file, clock, webhooks=[receiver.config()]) as api:

        async def slow_to_lead(name, work):
            clock.advance(seconds=1)
            await api.made()
            await work()

        await api.made()
        api.app.database.lead = slow_to_lead
        async with sending(api):
            assert receiver.taken == [2]


async def test_a_poison_event_is_retried_then_reported_and_holds_nothing_up(
    sqlite_file, clock, receiver
):
    receiver.answer = refusing(1)
    settings = {"webhooks": [receiver.config()], "admins": ["telegram:7"]}
    async with open_api(sqlite_file, clock, **settings) as api, sending(api):
        await api.made("in 1 year")
        await api.made("in 1 year")
        await clock.settled()
        assert receiver.taken == [2]

        for tried, wait in enumerate(webhooks.RETRIES, 2):
            await clock.after(seconds=wait - 1)
            assert len(receiver.requests) == tried
            await clock.after(seconds=1)
        await clock.after(days=30)
        await api.app.dispatcher.drain()

    attempts = [headers for headers, body in receiver.requests if json.loads(body)["id"] == 1]
    assert len({each["webhook-timestamp"] for each in attempts}) == len(attempts) == 9
    assert len({each["webhook-id"] for each in attempts}) == 1
    assert api.telegram.texts("telegram:7", "notice") == [
        "Webhook 1 refused an event 9 times (HTTP 500), so I gave it up."
    ]


async def test_a_receiver_that_was_down_for_days_gets_everything_in_order(
    sqlite_file, clock, caplog
):
    receiver, waits = Receiver(), []
    settings = {"webhooks": [receiver.config()], "admins": ["telegram:7"]}
    async with open_api(sqlite_file, clock, **settings) as api, sending(api):
        for _ in range(3):
            await api.made("in 1 year")
        for _ in range(8):
            waits.append(((await clock.settled()) - clock.now()).total_seconds())
            clock.advance(seconds=waits[-1])
        await clock.after(days=5)
        await api.app.dispatcher.drain()
        async with receiver.up():
            await clock.after(minutes=5)

    assert waits == [5, 10, 20, 40, 80, 160, 300, 300]
    assert receiver.taken == [1, 2, 3]
    (notice,) = api.telegram.texts("telegram:7", "notice")
    assert notice.startswith("Webhook 1 has been down for over an hour")
    assert "Webhook 1 is down" in caplog.text
    assert "hidden-path" not in caplog.text + notice


async def test_a_hanging_receiver_delays_no_post_and_no_other(sqlite_file, clock, receiver):
    async with Receiver().up() as hanging:
        hanging.answer = lambda event: None
        hooks = [hanging.config(), receiver.config()]
        async with open_api(sqlite_file, clock, webhooks=hooks) as api, sending(api):
            await api.made("in 1 minute")
            await eventually(lambda: hanging.requests)
            await api.run_for(minutes=1)
            await eventually(lambda: len(receiver.taken) == 3)
            assert (api.telegram.texts(), len(hanging.requests)) == (["Hello"], 1)


async def test_a_request_without_an_answer_is_given_up_on(
    sqlite_file, clock, receiver, monkeypatch, caplog
):
    monkeypatch.setattr(webhooks, "TIMEOUT", 0.05)
    receiver.answer = lambda event: None
    async with open_api(sqlite_file, clock, webhooks=[receiver.config()]) as api, sending(api):
        await api.made()
        await clock.settled()
    assert "refused event 1 (no answer)" in caplog.text


async def test_retry_after_is_honoured_and_no_redirect_followed(sqlite_file, clock, receiver):
    async with (
        Receiver().up() as elsewhere,
        open_api(sqlite_file, clock, webhooks=[receiver.config()]) as api,
        sending(api),
    ):
        receiver.answer = lambda event: web.Response(status=429, headers={"Retry-After": "120"})
        await api.made()
        assert await clock.settled() == clock.now() + timedelta(seconds=120)

        moved = {"Location": elsewhere.config()["url"]}
        receiver.answer = lambda event: web.Response(status=307, headers=moved)
        await clock.after(seconds=120)
    assert (len(receiver.requests), elsewhere.requests) == (2, [])


async def test_events_wait_while_too_many_are_set_aside(sqlite_file, clock, receiver, monkeypatch):
    monkeypatch.setattr(webhooks, "SET_ASIDE", 2)
    receiver.answer = lambda event: web.Response(status=404)
    async with open_api(sqlite_file, clock, webhooks=[receiver.config()]) as api, sending(api):
        for _ in range(4):
            await api.made()
        await clock.settled()
        assert len(receiver.requests) == 2
        receiver.answer = refusing(None)
        await clock.after(seconds=5)
    assert receiver.taken == [1, 2, 3, 4]


async def test_one_of_two_workers_sends_and_the_other_takes_over(postgres, clock, receiver, caplog):
    caplog.set_level(logging.ERROR)
    database, hooks = postgres.empty_database(), [receiver.config()]
    async with (
        open_api(database, clock, webhooks=hooks) as one,
        open_api(database, clock, webhooks=hooks) as other,
    ):
        async with sending(one):
            standby = asyncio.create_task(webhooks.run(other.app))
            await other.made()
            await eventually(lambda: receiver.taken)
            await clock.settled()
        await other.made()
        await eventually(lambda: 2 in receiver.taken)
        standby.cancel()
        await asyncio.wait([standby])
    assert (receiver.taken, caplog.messages) == ([1, 2], [])


def test_sending_imports_no_web_framework():
    check = "import sys, bot.http.webhooks; sys.exit('starlette' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


async def test_a_receiver_that_is_gone_gets_nothing_more_until_a_restart(
    sqlite_file, clock, receiver
):
    receiver.answer = refusing(1, status=410)
    settings = {"webhooks": [receiver.config()], "admins": ["telegram:7"]}
    async with open_api(sqlite_file, clock, **settings) as api:
        async with sending(api):
            await api.made("in 1 year")
            while not (notices := api.telegram.texts("telegram:7", "notice")):
                await api.app.dispatcher.drain()
            await api.made("in 1 year")
            await api.run_for(days=3)
        assert len(receiver.requests) == 1
        async with sending(api):
            await api.made("in 1 year")
            await eventually(lambda: receiver.taken)
    assert (receiver.taken, len(receiver.requests), len(notices)) == ([3], 2, 1)
    assert "gone (HTTP 410)" in notices[0]
