"""Nothing is done in, or shown of, a room in which the caller lacks the right."""

from datetime import timedelta

import pytest

from bot.transfer.feeds import update_due_feeds
from scheduler.outcomes import Permanent
from scheduler.roles import Permit, Role
from scheduler.service import Change
from tests.world import ADMIN, AUTHOR, MODERATOR, OTHER, ROOM

REFUSED = "You may not schedule in all the rooms of #1."


@pytest.fixture
async def feed(world, mod, club):
    club.put("Quiz", world.clock.now() + timedelta(days=2))
    await mod.say(f"/feed add {club.url}")


@pytest.mark.parametrize("command", ["/feed text Mine {title}", "/feed ahead 2h"])
async def test_a_feed_is_not_changed_for_a_room_beyond_ones_rights(world, local, feed, command):
    await world.service.schedules.edit(world.caller(), 1, Change(also_in=(OTHER,)))
    assert REFUSED in await local.say(command)
    await world.run_for(days=3)
    assert world.platform.texts(OTHER)[0].startswith("Quiz")


async def test_a_feeds_new_owner_does_not_reach_that_room_through_the_calendar(
    world, local, feed, club
):
    await world.service.schedules.edit(world.caller(), 1, Change(also_in=(OTHER,)))
    club.put("Quiz", world.clock.now() + timedelta(days=2), "Mine")
    club.put("Darts", world.clock.now() + timedelta(days=2, hours=1))
    assert REFUSED in await local.say("/feed refresh")
    await world.run_for(days=3)
    assert [text.split()[0] for text in world.platform.texts(OTHER)] == ["Quiz"]
    assert [text.split()[0] for text in world.platform.texts(ROOM)] == ["Quiz", "Darts"]


async def test_a_post_is_deleted_and_shown_only_in_ones_own_rooms(world, talk, local):
    await world.schedule("daily at 13:00", also_in=(OTHER,))
    await world.run_for(hours=2)
    for command in ("/history 1", "/history", "/show 1"):
        assert "Other" not in await local.say(command)
    assert "Other" in await talk.dm().say("/history 1")
    for command in ("/history 1 csv", "/export json"):
        await local.say(command)
        assert OTHER.encode() not in await local.last.files[0].read()
    assert "stays as it is in a room" in await local.say("/edit 1 delete-post yes")
    await world.run_for(minutes=1)
    assert [room for _chore, room, _ids in world.platform.tended] == [ROOM]


async def test_a_room_that_the_schedule_has_left_is_as_closed(world, talk, local):
    await world.schedule("daily at 13:00", room=OTHER)
    await world.run_for(hours=2)
    await talk.dm().say(f"/edit 1 room {ROOM}")
    assert "Other" not in await local.say("/history 1")
    assert "no post to correct or delete" in await local.say("/edit 1 delete-post yes")


@pytest.mark.parametrize(
    "command", ["/sendnow 1", "/edit 1 text Mine", "/edit 1 time 3pm", "/edit 1 correct Mine"]
)
async def test_what_would_post_there_is_refused(world, local, command):
    await world.schedule("daily at 13:00", also_in=(OTHER,))
    await world.run_for(hours=2)
    assert REFUSED in await local.say(command)
    await world.run_for(hours=5)
    assert (world.platform.texts(OTHER), world.platform.edited) == (["Hello"], [])


async def test_a_retry_leaves_that_room_out(world, local):
    await world.schedule("daily at 13:00", also_in=(OTHER,))
    for room in (ROOM, OTHER):
        world.platform.script[room].append(Permanent("No"))
    await world.run_for(hours=2)
    await local.say("/history 1")
    await local.press("Send now")
    await world.run_for(minutes=1)
    assert (world.platform.texts(ROOM), world.platform.texts(OTHER)) == (["Hello"], [])


async def test_one_may_stop_it_and_take_back_only_ones_own_stop(world, mod, local):
    await world.schedule("daily at 13:00", also_in=(OTHER,))
    await local.say("/pause 1")
    assert "Resumed" in await local.say("/resume 1")
    await local.say("/skip 1")
    assert "Undid" in await local.press("Undo")
    await mod.say("/pause 1")
    assert REFUSED in await local.say("/resume 1")
    assert REFUSED in await local.say("/undo 1v6")


async def test_a_token_is_not_told_of_the_other_rooms(world):
    await world.schedule("daily at 13:00", also_in=(OTHER,))
    token = world.caller("token:a", permit=Permit(Role.MODERATOR, frozenset([ROOM])))
    assert (await world.service.lookup.get(token, 1)).also_in == ()
    assert (await world.service.lifecycle.pause(token, 1)).schedule.also_in == ()
    assert (await world.get(1)).also_in == (OTHER,)


async def test_a_feed_is_taken_over_with_its_posts(world, talk, feed, club):
    async def banned(*_arguments):
        return "banned"

    del world.platform.roles[MODERATOR, ROOM]
    world.platform.absence = banned
    await world.service.authors.recheck(ROOM, MODERATOR)
    assert "Feed 1 is yours too" in await talk.user(ADMIN).say("/takeover 1")
    club.put("Darts", world.clock.now() + timedelta(days=2, hours=1))
    await update_due_feeds(world.service)
    await world.run_for(days=3)
    assert [text.split()[0] for text in world.platform.texts(ROOM)] == ["Quiz", "Darts"]


async def test_taking_over_says_which_rooms_are_lost(world, local):
    await world.schedule("daily at 13:00", by=AUTHOR, also_in=(OTHER,))
    world.platform.roles[AUTHOR, ROOM] = Role.MEMBER
    await world.service.authors.recheck(ROOM, AUTHOR)
    assert "Left out the rooms of #1" in await local.say("/takeover 1")
    await world.run_for(hours=2)
    assert (world.platform.texts(ROOM), world.platform.texts(OTHER)) == (["Hello"], [])


async def test_somebody_elses_pause_is_not_given_an_end(world, mod, local):
    await world.schedule("daily at 13:00", also_in=(OTHER,))
    await mod.say("/pause 1")
    assert REFUSED in await local.say("/pause 1 for 1 minute")
    await world.run_for(hours=2)
    assert not world.platform.texts(OTHER)
