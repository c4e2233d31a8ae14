"""A room's posting queue. The clock starts on Saturday 19 December at 12:00."""

import asyncio
from dataclasses import replace
from datetime import timedelta

import pytest

from scheduler.changes.queue import read_slots
from scheduler.content import Content, Options
from scheduler.errors import Conflict, Forbidden, Invalid
from scheduler.outcomes import Permanent
from scheduler.recurrence import Once
from scheduler.roles import Role
from scheduler.rooms import Address
from scheduler.service import Change
from scheduler.service.drafts import Composition
from scheduler.text import Text
from scheduler.when import Context
from tests.world import AUTHOR, MEMBER, MODERATOR, OTHER, ROOM


async def set_slots(world, phrase="weekdays at 9am and 5pm", by=MODERATOR):
    await world.service.queue.set_slots(world.caller(by), ROOM, world.rule(phrase), "UTC")


async def add(world, texts, by=MODERATOR, **more):
    posts = [(Composition(content=Content(Text(each)), **more), each) for each in texts]
    return await world.service.queue.add(world.caller(by), Address(ROOM), posts)


async def listed(world, by=MODERATOR):
    """Such as "a Mon 09, b Mon 17"."""
    posts = (await world.service.queue.get(world.caller(by), ROOM)).posts
    assert all(each.rule.at == each.next_at for each in posts)
    return ", ".join(f"{each.message.content.text.plain} {each.next_at:%a %H}" for each in posts)


@pytest.fixture
async def abc(world):
    await set_slots(world)
    await add(world, "abc")
    return world


async def test_posts_take_the_slots_in_turn_and_the_moderator_hears_once_before_the_end(abc):
    await add(abc, "de", by=AUTHOR)
    await abc.run_for(days=2)
    assert abc.platform.texts(kind="notice") == []
    await abc.run_for(days=5)
    posted = [(f"{at:%a %H}", job.post.content.text.plain) for at, job in abc.platform.posted]
    warning = (
        "The queue of Room has 2 posts left. Nothing is queued for Wed 23 Dec 17:00 UTC. "
        "Add posts with /queue."
    )
    assert sorted(posted) == sorted(
        [
            *(("Mon 09", "a"), ("Mon 17", "b"), ("Tue 09", "c"), ("Tue 09", warning)),
            *(("Tue 17", "d"), ("Wed 09", "e")),
        ]
    )
    assert abc.platform.texts(MODERATOR, "notice") == [warning]

    await add(abc, "f")
    abc.platform.script[MODERATOR].append(Permanent("Blocked"))
    await abc.run_for(days=3)
    assert "is now empty" in abc.platform.texts(ROOM, "notice")[0]


async def test_the_gap_closes_however_a_post_leaves(abc):
    service, caller = abc.service, abc.caller
    await add(abc, "defg")
    await service.lifecycle.cancel(caller(), 1)
    await service.lifecycle.erase(caller(), 2)
    await service.lifecycle.send_now(caller(), 3)
    result = await service.schedules.edit(caller(), 4, Change(rule=abc.rule("friday 8am")))
    await service.schedules.edit(caller(), 5, Change(address=Address(OTHER)))
    await service.schedules.edit(caller(), 6, Change(text=Text("F")), version=1)
    assert await listed(abc) == "F Mon 09, g Mon 17"
    assert "It has left the queue." in result.notes
    assert f"{(await abc.get(4)).next_at:%a %H}" == "Fri 08"


async def test_a_post_comes_back_to_its_place_or_goes_last_if_that_has_passed(abc):
    lifecycle, caller = abc.service.lifecycle, abc.caller
    await lifecycle.cancel(caller(), 2)
    await lifecycle.restore(caller(), 2)
    assert await listed(abc) == "a Mon 09, b Mon 17, c Tue 09"
    await lifecycle.pause(caller(), 1)
    await abc.run_for(days=2)
    await lifecycle.resume(caller(), 1)
    assert await listed(abc) == "c Mon 17, a Tue 09"


async def test_a_move_happens_once_and_takes_the_right_to_delay_others(abc):
    move = abc.service.queue.move
    for _ in range(2):
        await move(abc.caller(request="once"), 1, 99)
        await move(abc.caller(request="other"), 2, 2)
    assert await listed(abc) == "c Mon 09, b Mon 17, a Tue 09"
    await add(abc, "de", by=AUTHOR)
    assert f"{(await move(abc.caller(AUTHOR), 5, 4)).schedule.next_at:%a %H}" == "Tue 17"
    with pytest.raises(Forbidden, match="ahead of other"):
        await move(abc.caller(AUTHOR), 5, 1)
    with pytest.raises(Conflict, match="not waiting in the queue"):
        await move(abc.caller(), await abc.schedule("in 1 hour"), 1)


async def test_new_slots_keep_the_order_and_none_keep_the_times(abc):
    queue = abc.service.queue
    await set_slots(abc, "daily at 8am")
    await abc.service.rooms.configure(abc.caller(), ROOM, zone="Europe/Berlin")
    assert await listed(abc) == "a Sun 07, b Mon 07, c Tue 07"
    free = await queue.free_slots(abc.caller(), ROOM, abc.clock.now() + timedelta(days=5))
    assert [f"{each:%a %H}" for each in free] == ["Wed 07", "Thu 07"]
    for phrase in ("daily at 8am 2 times", "tomorrow 9am", "every 6 years"):
        with pytest.raises(Invalid):
            await set_slots(abc, phrase)
    with pytest.raises(Forbidden):
        await set_slots(abc, by=AUTHOR)
    assert await queue.clear_slots(abc.caller(), ROOM) == 3
    await abc.service.lifecycle.cancel(abc.caller(), 1)
    assert f"{(await abc.get(2)).next_at:%a %H}" == "Mon 07"


async def test_posts_added_at_once_or_twice_each_get_one_slot(abc, monkeypatch):
    await asyncio.gather(add(abc, "d"), add(abc, "e"), add(abc, "a"))
    assert [each[2:] for each in (await listed(abc)).split(", ")[3:]] == ["Tue 17", "Wed 09"]
    monkeypatch.setattr("scheduler.changes.queue.QUEUE_LENGTH", 6)
    with pytest.raises(Invalid, match=r"queue is full\. The limit is 6"):
        await add(abc, "fg")
    assert (await abc.service.queue.get(abc.caller(), ROOM)).length == 5


async def test_members_see_the_queue_but_no_private_text_and_it_follows_its_room(abc):
    await add(abc, "d", options=Options(private=True))
    assert (await listed(abc, MEMBER)).endswith("c Tue 09,  Tue 17")
    with pytest.raises(Forbidden):
        await add(abc, "e", by=MEMBER)
    await abc.service.rooms.move(ROOM, OTHER)
    assert (await abc.service.queue.get(abc.caller(), OTHER)).length == 4


async def test_queued_posts_return_to_their_slots_when_zone_rules_change(abc, monkeypatch):
    await abc.run_for(seconds=1)
    before = await listed(abc)
    async with abc.database.write() as tx:
        for each in (await tx.schedules.get([1, 2, 3])).values():
            early = each.next_at - timedelta(hours=1)
            await tx.schedules.save(replace(each, rule=Once(early), next_at=early))
    monkeypatch.setattr("scheduler.dispatch.due.rules_version", lambda: "2999a")
    abc.restart()
    await abc.run_for(seconds=1)
    assert await listed(abc) == before


async def test_a_post_that_is_taken_over_after_its_slot_goes_last(world):
    await set_slots(world)
    await add(world, "ab", by=AUTHOR)
    await add(world, "cd")
    world.platform.roles[AUTHOR, ROOM] = Role.MEMBER
    await world.service.authors.recheck(ROOM, AUTHOR)
    await world.run_for(days=2)
    await world.service.authors.take_over(world.caller(), 1)
    assert await listed(world) == "d Mon 17, a Tue 09, b Tue 17"


async def test_slots_follow_a_servers_zone_unless_they_have_their_own(world):
    server = "fake:server"
    await world.add_room(server, "server")
    await world.add_room(ROOM, parent=server)
    await set_slots(world, "daily at 8am")
    await add(world, "a")
    await world.service.rooms.configure(world.caller(), server, zone="Europe/Berlin")
    assert await listed(world) == "a Sun 07"
    await set_slots(world, "daily at 8am")  # These are in UTC.
    await world.service.rooms.configure(world.caller(), server, zone="Asia/Tokyo")
    assert await listed(world) == "a Sun 08"


@pytest.mark.parametrize(
    ("phrase", "slots"),
    [
        ("9am", "every day at 09:00"),
        ("at 9am, 1pm and 5pm", "every day at 09:00, 13:00 and 17:00"),
        ("Monday 9am and Thursday 5pm", "every Monday at 09:00 and every Thursday at 17:00"),
        ("every 2 hours", "every 2 hours"),
        ("tomorrow 9am and 5pm", "Sun 20 Dec 2026 09:00 and Sun 20 Dec 2026 17:00"),
    ],
)
def test_slots_repeat_without_being_told_to(clock, phrase, slots):
    assert read_slots(phrase, Context(clock.now(), "UTC")).rule.describe("UTC") == slots


def test_slots_take_no_notice_ahead(clock):
    with pytest.raises(Invalid, match="no notices ahead"):
        read_slots("daily 9am and 1 hour before", Context(clock.now(), "UTC"))


async def test_a_post_takes_its_place_again_at_the_end_of_its_pause(abc):
    await abc.service.lifecycle.pause(abc.caller(), 1, abc.clock.now() + timedelta(1))
    assert await listed(abc) == "b Mon 09, c Mon 17"
    await abc.run_for(hours=25)
    assert await listed(abc) == "a Mon 09, b Mon 17, c Tue 09"
