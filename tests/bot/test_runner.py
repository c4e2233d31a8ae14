import asyncio
import contextlib
from datetime import timedelta

import pytest

from bot import runner
from bot.adapters.base import Adapter, SetupError
from bot.app import open_app
from bot.cli.common import operator
from bot.config import Config
from scheduler.content import Content
from scheduler.errors import NotFound
from scheduler.outcomes import Sent
from scheduler.recurrence import Once
from scheduler.rooms import Address, Room
from scheduler.service import Draft
from scheduler.text import Text
from tests.fakes.platform import FakePlatform
from tests.process import eventually, free_port


class Listener(FakePlatform, Adapter):
    """Each start raises the next of its `faults`. With none left, it listens."""

    def __init__(self, clock, name, *faults):
        super().__init__(clock, name)
        self.faults = list(faults)
        self.starts = []
        self.listening = False
        self.housekept = 0

    async def listen(self):
        self.starts.append(self.clock.now())
        if self.faults:
            raise self.faults.pop(0)
        self.listening = True
        try:
            await asyncio.Event().wait()
        finally:
            self.listening = False

    async def check(self):
        return self.name

    async def housekeep(self):
        self.housekept += 1
        if self.housekept == 1:
            raise RuntimeError("a bad minute")


@pytest.fixture
def opened(sqlite_file, clock):
    @contextlib.asynccontextmanager
    async def opened(*adapters, **settings):
        async with open_app(Config(database=sqlite_file, **settings), [], clock=clock) as app:
            app.adapters.update({each.name: each for each in adapters})
            yield app

    return opened


@contextlib.asynccontextmanager
async def started(app):
    stop = asyncio.Event()
    task = asyncio.create_task(runner.Runner(app, stop).run())
    try:
        yield stop, task
    finally:
        stop.set()
        await task


async def schedule(app, room):
    await app.service.rooms.meet([Room(room)])
    rule = Once(app.clock.now() + timedelta(minutes=1))
    draft = Draft(address=Address(room), rule=rule, zone="UTC", content=Content(Text("Hello")))
    return (await app.service.schedules.create(operator(app.clock), draft)).schedule.id


async def test_stopping_ends_listening_and_records_the_send_in_flight(opened, clock):
    telegram = Listener(clock, "telegram")
    async with opened(telegram) as app:
        schedule_id = await schedule(app, "telegram:1")
        answer = telegram.hang("telegram:1")
        clock.advance(minutes=1)
        async with started(app) as (stop, task):
            await eventually(lambda: telegram.requests and telegram.listening)
            stop.set()
            await eventually(lambda: not telegram.listening)
            assert not task.done()
            answer.set_result(Sent(("7",)))
        (delivery,), _ = await app.service.lookup.history(operator(clock), schedule_id)
        assert (delivery.state, delivery.message_ids) == ("sent", ("7",))


async def test_a_crashed_listener_restarts_with_backoff_and_alone(opened, clock, caplog):
    telegram = Listener(clock, "telegram", *(RuntimeError("bug") for _ in range(8)))
    discord = Listener(clock, "discord")
    async with opened(telegram, discord) as app, started(app):
        for crashes, wait in enumerate([1, 2, 4, 8, 16, 32, 60, 60], start=1):
            await eventually(lambda n=crashes: caplog.text.count("listener crashed") == n)
            assert caplog.text.count(f"starts again in {wait} s")
            assert len(telegram.starts) == crashes
            clock.advance(seconds=wait)
        await eventually(lambda: telegram.listening)
        assert discord.listening
        assert len(discord.starts) == 1


async def test_a_setup_error_stops_one_platform_and_tells_the_admins(opened, clock, caplog):
    fault = ExceptionGroup("from a task group", [SetupError("The token is wrong.")])
    telegram, discord = Listener(clock, "telegram", fault), Listener(clock, "discord")
    async with opened(telegram, discord, admins=["telegram:1", "discord:2"]) as app, started(app):
        (notice,) = await eventually(lambda: discord.texts("discord:2", kind="notice"))
        assert "The token is wrong." in notice
        assert discord.listening
    assert (len(telegram.starts), telegram.requests) == (1, [])
    assert caplog.messages.count("The token is wrong.") == 1


async def test_the_last_platforms_fault_ends_the_run(opened, clock):
    adapters = [Listener(clock, name, SetupError(name)) for name in ("telegram", "discord")]
    async with opened(*adapters) as app:
        with pytest.raises(SetupError):
            await runner.Runner(app, asyncio.Event()).run()
    assert [len(each.starts) for each in adapters] == [1, 1]


async def test_a_taken_port_stops_only_what_needs_the_server(opened, clock, caplog):
    http = {"port": free_port()}
    async with await asyncio.start_server(lambda *_: None, "127.0.0.1", http["port"]):
        async with opened(Listener(clock, "whatsapp"), http=http) as app:
            with pytest.raises(SetupError, match="Cannot listen"):
                await runner.Runner(app, asyncio.Event()).run()
        telegram = Listener(clock, "telegram")
        async with opened(telegram, http=http) as app, started(app) as (stop, _):
            await eventually(lambda: "Cannot listen" in caplog.text and telegram.listening)
            assert not stop.is_set()


async def test_housekeeping_and_pruning_recur_and_outlive_a_fault(opened, clock, monkeypatch):
    monkeypatch.setattr(runner, "HOUSEKEEPING", timedelta(milliseconds=20))
    monkeypatch.setattr(runner, "PRUNING", timedelta(milliseconds=20))
    # After many tests a full collection takes longer than that, and would leave no time to prune.
    monkeypatch.setattr(runner.gc, "collect", lambda: 0)
    telegram = Listener(clock, "telegram")
    async with opened(telegram, keep_history="2 days") as app, started(app):
        await eventually(lambda: telegram.housekept >= 3)
        schedule_id = await schedule(app, "telegram:1")
        await app.service.lifecycle.cancel(operator(clock), schedule_id)
        clock.advance(days=3)
        with pytest.raises(NotFound):
            async with asyncio.timeout(30):
                while True:
                    await app.service.lookup.get(operator(clock), schedule_id)


async def test_a_slow_job_never_overlaps_and_has_ended_when_the_run_has(
    opened, clock, monkeypatch, caplog
):
    monkeypatch.setattr(runner, "HOUSEKEEPING", timedelta(milliseconds=20))
    telegram, steps = Listener(clock, "telegram"), []

    async def housekeep():
        steps.append("began")
        try:
            await asyncio.Event().wait()
        finally:
            await asyncio.sleep(0.05)
            steps.append("ended")

    telegram.housekeep = housekeep
    async with opened(telegram) as app:
        async with started(app):
            await eventually(lambda: 'job "Housekeeping for telegram' in caplog.text)  # skipped
        assert steps == ["began", "ended"]
    assert [record for record in caplog.records if record.levelname == "ERROR"] == []


async def test_the_admins_hear_of_a_stuck_dispatcher(opened, clock, monkeypatch):
    monkeypatch.setattr(runner, "WATCHING", timedelta(milliseconds=20))
    telegram = Listener(clock, "telegram")
    async with opened(telegram, admins=["telegram:1"]) as app:
        monkeypatch.setattr(app.dispatcher, "run", lambda: stop.wait())
        clock.advance(minutes=2)
        async with started(app) as (stop, _):
            (notice,) = await eventually(lambda: telegram.texts("telegram:1", kind="notice"))
    assert "unable to deliver" in notice


async def test_only_the_listening_worker_keeps_house(postgres, clock):
    config = Config(database=postgres.empty_database())
    first, second = Listener(clock, "telegram"), Listener(clock, "telegram")
    async with open_app(config, [], clock=clock) as one, open_app(config, [], clock=clock) as two:
        one.adapters["telegram"], two.adapters["telegram"] = first, second
        async with started(one) as (stop_first, _):
            await eventually(lambda: first.listening and first.housekept)
            async with started(two):
                await schedule(two, "telegram:1")
                clock.advance(minutes=1)
                await eventually(lambda: first.posted or second.posted)
                assert (second.starts, second.housekept) == ([], 0)
                stop_first.set()
                await eventually(lambda: second.listening and second.housekept)
