"""Nobody's messages hold up anybody else's, and posts end with their author's rights."""

import asyncio

import pytest

from bot.adapters.inbox import PARALLEL
from tests.process import eventually


async def test_groups_whose_replies_are_throttled_hold_no_handler(scene, monkeypatch):
    sleep, waiting = scene.clock.sleep, []

    async def sleep_through_throttling(seconds, wake=None):
        if seconds == 60:
            waiting.append(seconds)
            await asyncio.Event().wait()
        await sleep(seconds, wake)

    monkeypatch.setattr(scene.clock, "sleep", sleep_through_throttling)
    await scene.schedule()
    for group in [scene.group("Busy") for _ in range(PARALLEL)]:
        scene.telegram.fail(429, chat=group, times=None, retry_after=60)
        group.say(scene.telegram.user("Talker"), "/count")
    async with scene.listening():
        await eventually(lambda: len(waiting) == PARALLEL)
        scene.club.say(scene.ann, "/cancel 1")
        await eventually(lambda: scene.club.posts)
    assert "Cancelled #1" in scene.club.last.text


async def test_the_sender_hears_of_a_command_that_could_not_be_handled(scene):
    forum = scene.group("Forum", topics=[7])
    await scene.say("/count", forum, topic=7, extra={"photo": "damaged"})
    await scene.say("Talk", forum, extra={"photo": "damaged"})
    [notice] = await scene.posted(forum, seconds=5)
    assert "could not handle your message" in notice.text
    assert notice.topic == 7


async def test_outsiders_cost_few_requests_and_delay_no_post(scene):
    await scene.restart({"allowed_rooms": [scene.club.room]})
    due_at = (await scene.schedule(when="in 2 seconds")).schedule.next_at
    outsiders = [scene.telegram.user("Stranger") for _ in range(40)]
    elsewhere = scene.group("Elsewhere")
    await scene.adapter.catch_up()
    scene.telegram.calls.clear()
    for _ in range(2):
        for each in outsiders:
            each.dm.say(each, "/start")
        await scene.say("/start", elsewhere)
        await scene.posted(seconds=1)
    assert scene.club.last.at - due_at.timestamp() < 0.5
    assert len(scene.telegram.called("send")) <= 7
    assert not scene.telegram.called("getChat")


@pytest.mark.parametrize("announced", [True, False])
@pytest.mark.parametrize(
    ("status", "goes_on"), [("kicked", False), ("member", False), ("left", True)]
)
async def test_a_ban_or_a_demotion_pauses_and_leaving_does_not(scene, status, goes_on, announced):
    owner = scene.telegram.user("Olga", started=True)
    scene.club.members[owner] = "creator"
    await scene.say("/schedule every hour Hello")
    if announced:
        scene.club.set_status(owner, scene.ann, status)
        await scene.adapter.catch_up()
        assert (await scene.get()).author_status
    scene.club.members[scene.ann] = status
    assert bool(await scene.posted()) == goes_on
    [notice] = owner.dm.posts
    await scene.press("Take over", owner.dm, owner, message=notice)
    assert (await scene.get()).author == owner.caller
    assert [each.text for each in await scene.posted()] == ["Hello"]


async def test_an_author_who_cannot_be_looked_up_still_posts(scene):
    await scene.say("/schedule in 1h Hello")
    await scene.say("/schedule in 1h Anonymous", by=scene.club)
    scene.telegram.fail(400, "getChat", times=None, description="CHAT_ADMIN_REQUIRED")
    assert [each.text for each in await scene.posted()] == ["Hello", "Anonymous"]


async def test_a_failure_in_a_channel_goes_to_its_admins_and_never_to_its_readers(scene):
    news = scene.telegram.channel("News", admins=[scene.ann])
    await scene.say("/schedule in 1h Headline", news, news)
    scene.telegram.fail(400, chat=news, description="something is wrong")
    [notice] = await scene.posted(scene.ann.dm, minutes=70)
    assert "is wrong" in notice.text
    assert news.messages == []
