from dataclasses import replace

from scheduler.policy import FeedPolicy
from tests.fakes.calendar import FakeCalendar


async def test_the_only_feed_is_not_removed_by_words_that_may_mean_another(world, talk):
    talk.restart(replace(world.policy, feeds=FeedPolicy(allow_private=True)))
    mod = talk.user()
    async with FakeCalendar().up() as club:
        await mod.say(f"/feed add {club.url}")
    assert "Which feed?" in await mod.say(f"/feed remove {club.url}.other")
    assert "Removed feed 1" in await mod.say("/feed remove")
