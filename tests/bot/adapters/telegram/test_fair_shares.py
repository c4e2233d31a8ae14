"""Nobody's messages hold up anybody else's."""

import asyncio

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
