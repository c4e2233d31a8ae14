"""Throttling, outages and crashes."""

import asyncio
import logging
from datetime import timedelta

import pytest

from bot.adapters.base import SetupError
from bot.adapters.inbox import Inbox
from scheduler.content import Content, Post
from scheduler.delivery import Delivery
from scheduler.outcomes import Permanent, Sent, Throttled, Uncertain, Unreachable
from scheduler.platform import Job
from scheduler.rooms import Room
from scheduler.store import StoreUnavailable
from scheduler.text import Text
from tests.fakes.telegram.rules import SPEC, RateLimits, Refused, spec_faults
from tests.process import eventually
from tests.shared import shared_file


def job(scene):
    room = Room(scene.club.room)
    delivery = Delivery(room=room.id, due_at=scene.clock.now())
    return Job(delivery, room, Post(Content(Text("Private words"))))


async def hurried(scene, condition):
    """Wait for the listener, whose pauses pass at once."""
    return await eventually(lambda: condition() or scene.clock.advance(seconds=10))


async def test_each_failure_is_classified_and_gives_no_secret_away(scene, caplog):
    caplog.set_level(logging.DEBUG)
    cases = [
        (429, "", Throttled, {"seconds": 3}),
        (403, "bot was blocked by the user", Permanent, {"room_closed": True}),
        (403, "something new", Permanent, {"room_closed": True}),
        (400, "chat not found", Permanent, {"room_closed": True}),
        (400, "TOPIC_CLOSED", Permanent, {"room_closed": False}),
        (400, f"odd {scene.telegram.token}", Permanent, {"room_closed": False}),
        (400, "too Many Requests: retry after 2", Throttled, {"seconds": 2}),
        (413, "", Permanent, {"room_closed": False}),
        (401, "Unauthorized", Unreachable, {"alert": True}),
        (404, "Not Found", Unreachable, {"alert": True}),
        (403, "", Unreachable, {"alert": True}),  # a proxy's page, which closes no room
        (500, "Internal Server Error", Uncertain, {}),
        (502, "", Uncertain, {}),
        (200, "", Uncertain, {}),
        ("drop", "", Uncertain, {}),
    ]
    for how, description, kind, fields in cases:
        scene.telegram.fail(how, description=description)
        outcome = await scene.adapter.send(job(scene))
        assert type(outcome) is kind, (how, description)
        assert {name: getattr(outcome, name) for name in fields} == fields
        assert "secret" not in repr(outcome)
        scene.clock.advance(seconds=3)
    await scene.telegram.down()
    for _ in range(2):  # the probe, each time
        assert await scene.adapter.send(job(scene)) == Unreachable("Telegram cannot be reached")
    assert "secret" not in caplog.text
    assert "Private words" not in caplog.text


async def test_a_request_that_never_left_is_not_in_doubt(scene):
    await scene.telegram.down()
    assert type(await scene.adapter.send(job(scene))) is Unreachable
    await scene.telegram.up()
    assert type(await scene.adapter.send(job(scene))) is Sent


async def test_a_hang_ends_at_the_deadline_and_risks_no_second_post(scene):
    await scene.restart(timeout=timedelta(seconds=0.2))
    scene.telegram.fail("hang", "", times=None)
    assert type(await scene.adapter.send(job(scene))) is Uncertain
    assert type(await scene.adapter.send(job(scene))) is Unreachable
    assert type(await scene.adapter.settle(job(scene))) is Unreachable
    assert len(scene.telegram.called("send")) <= 1


async def test_an_outage_spends_no_attempts_and_doubts_only_the_first_post(scene):
    chats = [scene.group(f"Group {number}") for number in range(4)]
    for chat in chats:
        await scene.schedule(chat=chat)
    scene.telegram.fail(502, "", times=None)
    await scene.posted(minutes=65)  # five attempts would be over by then
    scene.telegram.mend()
    await scene.posted(minutes=1)
    assert [chat.texts for chat in chats] == [["Hello"]] * 4
    deliveries = [await scene.delivery(number) for number in range(1, 5)]
    costs = sorted((each.attempts, each.possible_duplicate) for each in deliveries)
    assert costs == [(1, False)] * 3 + [(2, True)]


async def test_posts_use_the_overall_rate_without_being_throttled(scene):
    users = [scene.telegram.user("Reader", started=True) for _ in range(40)]
    for user in users:
        await scene.schedule(chat=user.dm)
    await scene.posted()
    times = sorted(user.dm.last.at for user in users)
    steady = times[30:]  # the first second allows once for opening connections
    assert (len(steady) - 1) / (steady[-1] - steady[0]) >= 0.95 * 30
    assert scene.telegram.throttled == 0


async def test_posts_in_one_group_keep_their_order_under_its_limits(scene):
    scene.telegram.limits = RateLimits(burst=1)
    texts = [f"Post {number}" for number in range(22)]
    for text in texts:
        await scene.schedule(text)
    assert [each.text for each in await scene.posted()] == texts
    assert scene.telegram.throttled == 0


async def test_replies_get_through_while_every_connection_for_posts_hangs(scene, monkeypatch):
    for module in ("api", "posting"):
        monkeypatch.setattr(f"bot.adapters.telegram.{module}.IN_FLIGHT", 2)
    await scene.restart()
    scene.telegram.fail("hang", chat=scene.club, times=None)
    hanging = [asyncio.create_task(scene.adapter.send(job(scene))) for _ in range(2)]
    await eventually(lambda: len(scene.telegram.called("send")) == 2)
    assert type(await scene.adapter.send(job(scene))) is Throttled
    assert "/schedule" in await scene.ask("/help", scene.ann.dm)
    scene.telegram.mend()
    await asyncio.gather(*hanging)


async def test_an_update_is_confirmed_only_once_it_is_stored(scene, monkeypatch):
    async def fail(*_):
        raise StoreUnavailable("disk full")

    scene.club.say(scene.ann, "/schedule in 1h Hello")
    with monkeypatch.context() as patch:
        patch.setattr(Inbox, "add", fail)
        for _ in range(2):
            with pytest.raises(StoreUnavailable):
                await scene.adapter.catch_up()
    await scene.adapter.catch_up()
    assert "Scheduled #1" in scene.club.last.text


async def test_a_command_fetched_just_before_a_crash_is_carried_out_once(scene, monkeypatch):
    async def crash(*_):
        raise asyncio.CancelledError

    scene.club.say(scene.ann, "/schedule in 1h Hello")
    fetched = list(scene.telegram.updates)
    with monkeypatch.context() as patch, pytest.raises(asyncio.CancelledError):
        patch.setattr(Inbox, "drain", crash)
        await scene.adapter.catch_up()
    assert not scene.telegram.updates
    await scene.restart()
    await scene.adapter.catch_up()
    assert len(scene.club.posts) == 1
    scene.telegram.updates += fetched
    await scene.adapter.catch_up()
    assert len(scene.club.posts) == 1


async def test_update_ids_may_start_anew_and_an_unreadable_update_blocks_nothing(scene):
    await scene.say("/count")
    scene.telegram.push("message", {"chat": scene.club.json(), "text": "/count"})
    scene.club.say(scene.ann, "/count")
    for number, update in enumerate(scene.telegram.updates, 1):
        update["update_id"] = number
    await scene.adapter.catch_up()
    assert len(scene.club.posts) == 2


async def test_listening_rides_out_a_dead_network_a_webhook_and_a_rival(scene, caplog):
    telegram = scene.telegram
    await telegram.down()
    telegram.webhook = True
    telegram.fail(502, "setMyCommands")
    telegram.fail(409, "getUpdates", times=2, description="terminated by other getUpdates request")
    async with scene.listening():
        await eventually(lambda: "cannot be reached" in caplog.text)
        await telegram.up()
        scene.club.say(scene.ann, "/count")
        await hurried(scene, lambda: scene.club.posts)
    assert "schedule" in telegram.menu
    assert caplog.text.count("Another program is reading") == 1


async def test_an_album_that_arrives_in_two_batches_is_waited_for(scene, monkeypatch):
    files = [scene.telegram.file("photo") for _ in range(2)]
    sleep = scene.clock.sleep

    async def meanwhile(seconds, wake=None):
        monkeypatch.setattr(scene.clock, "sleep", sleep)
        await sleep(seconds / 2)
        scene.club.say(scene.ann, file=files[1], album="trip")
        await scene.adapter._poller.fetch(wait=0)

    monkeypatch.setattr(scene.clock, "sleep", meanwhile)
    await scene.say("/schedule in 1h", file=files[0], album="trip")
    assert [each.file for each in await scene.posted()] == files


async def test_a_wrong_token_is_named_in_one_line(scene):
    assert await scene.adapter.check() == "@postdate_bot"
    await scene.restart(token="1:wrong-secret")
    for attempt in (scene.adapter.check, scene.adapter.listen):
        with pytest.raises(SetupError, match=r"\ATelegram rejected the bot token.*\Z") as caught:
            await attempt()
        assert "secret" not in str(caught.value)


def test_the_fake_notices_a_request_that_breaks_the_specification():
    shared_file(SPEC)
    request = {"chat_id": 1, "entities": [{"type": "bold", "offset": "0"}], "colour": "red"}
    assert spec_faults("sendMessage", request) == [
        "sendMessage lacks text",
        "sendMessage.entities is not Array of MessageEntity",
        "sendMessage has no field colour",
    ]


async def test_the_fake_throttles_at_telegrams_limits(scene):
    others = [scene.group("Other") for _ in range(31)]
    for sends in ([(scene.club, 2 * at) for at in range(21)], [(chat, 0) for chat in others]):
        limits = RateLimits()
        for chat, at in sends[:-1]:
            limits.count(chat, at)
        with pytest.raises(Refused):
            limits.count(*sends[-1])


async def test_menus_and_look_ups_wait_as_long_as_they_are_told(scene):
    telegram, bob = scene.telegram, scene.bob
    methods = ("setMyCommands", "getChatMember", "getChatAdministrators")
    for method in methods:
        telegram.flood(method, 490)
    scene.club.say(scene.ann, "/schedule in 1h Hello")
    for _ in range(4):
        assert "Nothing is scheduled" in await scene.ask("/scheduled", bob.dm, bob)
        await scene.adapter.housekeep()
        scene.clock.advance(seconds=120)
    assert [len(telegram.called(method)) for method in methods] == [1, 1, 1]
    scene.clock.advance(seconds=10)
    await scene.adapter.catch_up()
    assert "Scheduled #1" in scene.club.last.text
    assert "schedule" in telegram.menu
    assert telegram.throttled == 3


async def test_a_look_up_that_must_wait_does_not_mean_that_somebody_has_left(scene):
    bob = scene.bob
    await scene.say("/count", by=bob)
    await scene.say("/use Club", bob.dm, bob)
    scene.telegram.flood("getChatMember", 490)
    assert "Try again shortly" in await scene.ask("/scheduled", bob.dm, bob)
    assert "Scheduled #1" in await scene.ask("/schedule in 1h Hello")
    assert "Only moderators" in await scene.ask("/cancel 1", by=bob)
    assert scene.telegram.throttled == 1


async def test_a_wait_in_one_chat_holds_its_posts_and_replies_but_no_other_chat(scene):
    scene.telegram.fail(429, chat=scene.club, retry_after=490)
    assert await scene.adapter.send(job(scene)) == Throttled(490)
    assert await scene.ask("/count") == ""
    assert await scene.ask("/count", scene.ann.dm)
    assert len(scene.telegram.called("send")) == 2
    assert len(await scene.posted(seconds=500)) == 1
