"""Fair shares of schedules, bytes and history, and what is pruned to keep them."""

from dataclasses import replace
from datetime import timedelta

import pytest
from sqlalchemy import func, select

from scheduler.content import Attachment, Content, Options
from scheduler.errors import Invalid, NotFound, TooLarge
from scheduler.limits import MB, Limits
from scheduler.roles import Person, Role
from scheduler.rooms import Address, Room
from scheduler.service import Change
from scheduler.text import Text
from storage import tables
from storage.usage import UsageStore
from tests.world import ADMIN, AUTHOR, MEMBER, MODERATOR, OTHER, ROOM

PAGE = "x" * 40_000


def limit(world, **limits):
    world.restart(replace(world.policy, limits=Limits(**limits)))


def files(*letters, size=600_000):
    made = (Attachment.of("document", each, "", each.encode() * size) for each in letters)
    return Content(attachments=tuple(made))


async def column(world, expression):
    async with world.database.read() as tx:
        return await tx.connection.scalars(select(expression))


async def file_bytes(world):
    return sum(await column(world, tables.files.c.size))


async def test_the_rooms_limit_holds_on_move_and_on_undo_and_a_dm_has_its_own(world):
    limit(world, schedules_per_room=2, schedules_per_dm=1)
    service, caller = world.service, world.caller()
    cancelled, elsewhere = [await world.schedule("in 1 hour", room=each) for each in (ROOM, OTHER)]
    await service.lifecycle.cancel(caller, cancelled)
    await service.rooms.meet([Room(MODERATOR, "dm")])
    for room in (ROOM, ROOM, MODERATOR):
        await world.schedule("in 1 hour", room=room)
    with pytest.raises(Invalid, match="2 active schedules here"):
        await service.lifecycle.restore(caller, cancelled)
    with pytest.raises(Invalid, match="2 active schedules here"):
        await service.schedules.edit(caller, elsewhere, Change(address=Address(ROOM)))
    with pytest.raises(Invalid, match="1 active schedule here"):
        await world.schedule("in 1 hour", room=MODERATOR)


async def test_cancelled_schedules_count_and_the_oldest_make_space(world):
    limit(world, room_storage_mb=2)
    for letter in "abcde":
        draft = world.draft("in 1 hour", content=files(letter))
        result = await world.service.schedules.create(world.caller(), draft)
        await world.service.lifecycle.cancel(world.caller(), result.schedule.id)
        assert await file_bytes(world) < 2 * MB
    assert result.notes[-1] == "To make space, I erased what had ended: #2."
    with pytest.raises(NotFound):
        await world.get(2)
    await world.service.lifecycle.restore(world.caller(), 3)

    with pytest.raises(TooLarge):  # Erasing all the others would not be enough, so they stay.
        await world.schedule("in 1 hour", content=files("x", "y", "z"))
    assert await file_bytes(world) == 1_800_000
    assert (await world.get(4)).message.content.attachments


async def test_unfinished_drafts_and_replaced_files_count_until_they_are_abandoned(world):
    limit(world, dm_storage_mb=2)
    service = world.service
    await service.rooms.meet([Room(AUTHOR, "dm")])
    schedule_id = await world.schedule("in 9 hours", room=AUTHOR, by=AUTHOR, content=files("a"))
    await service.schedules.edit(world.caller(AUTHOR), schedule_id, Change(content=files("b")))
    await service.files.keep(world.caller(AUTHOR), AUTHOR, files("c"))
    with pytest.raises(TooLarge, match="2 MB here"):
        await service.files.keep(world.caller(AUTHOR), AUTHOR, files("d"))
    world.clock.advance(hours=2)
    await service.files.keep(world.caller(AUTHOR), AUTHOR, files("d"))
    assert await file_bytes(world) == 1_200_000


async def test_texts_templates_and_skips_count_too(world):
    limit(world, room_storage_mb=1)
    service, caller = world.service, world.caller()
    series = await world.schedule("every minute")
    for _ in range(12):
        await world.schedule("in 1 hour", PAGE)
    for attempt in (
        world.schedule("in 1 hour", PAGE),
        service.templates.save(caller, ROOM, "page", Content(Text(PAGE))),
        service.schedules.edit(caller, series, Change(text=Text(PAGE))),
        service.lifecycle.skip(caller, series, caller.at.date()),
    ):
        with pytest.raises(TooLarge, match="1 MB here"):
            await attempt
    await service.schedules.edit(caller, series + 1, Change(text=Text("Shorter")))
    await world.schedule("in 1 hour", PAGE)


async def test_files_too_large_for_one_transaction_are_stored_one_by_one(world, monkeypatch):
    monkeypatch.setattr("scheduler.service.quota._ONE_TRANSACTION", 10)
    limit(world, room_storage_mb=1)
    with pytest.raises(TooLarge):
        await world.schedule("in 1 hour", content=files("a", "b"))
    assert await file_bytes(world) == 0
    await world.schedule("in 1 hour", content=files("a", "b", size=9))
    await world.run_for(hours=1)
    attachments = world.platform.posted[0][1].post.content.attachments
    assert [await each.read() for each in attachments] == [b"a" * 9, b"b" * 9]


@pytest.mark.parametrize(
    ("limits", "phrase", "refusal"),
    [
        ({"schedules_per_person": 1}, "in 1 hour", "1 active schedule for each person"),
        ({"person_storage_mb": 1}, "in 1 hour", "1 MB for each person"),
        ({"daily_posts_per_person": 2_000}, "every minute", "2,000 posts a day"),
    ],
)
async def test_a_persons_limits_span_their_rooms(world, limits, phrase, refusal):
    limit(world, **limits)
    await world.schedule(phrase, content=files("a"))
    limit(world, **limits)  # A restart forgets the estimates.
    with pytest.raises((Invalid, TooLarge), match=refusal):
        await world.schedule(phrase, room=OTHER, content=files("b"), author=Person(AUTHOR))
    await world.schedule(phrase, by=AUTHOR, content=files("b"))
    for letter in "cd":
        await world.schedule(phrase, by=ADMIN, content=files(letter))


@pytest.mark.parametrize(
    "limits", [{"total_schedules": 1}, {"total_storage_mb": 1}, {"total_daily_posts": 1_500}]
)
async def test_a_full_bot_tells_its_admins_and_still_serves_them(world, limits):
    limit(world, **limits)
    await world.schedule("every minute", content=files("a", size=950_000))
    for _ in range(2):
        with pytest.raises((Invalid, TooLarge), match="This bot has reached its limit"):
            await world.schedule("every minute", by=AUTHOR, room=OTHER, content=files("b"))
        world.clock.advance(minutes=5)
    await world.schedule("every minute", by=ADMIN, content=files("b"))
    await world.run_for(seconds=1)
    assert sum("nearly reached" in each for each in world.platform.texts(ADMIN, "notice")) == 1


async def test_far_from_every_limit_nothing_is_measured_again(world, monkeypatch):
    await world.schedule("in 1 hour")
    monkeypatch.delattr(UsageStore, "of")
    assert await world.schedule("in 1 hour") == 2


async def test_a_persons_oldest_large_notes_give_way(world):
    limit(world, dm_storage_mb=1)
    notes = world.service.notes
    for key, owner in (("a", MEMBER), ("b", AUTHOR), ("c", AUTHOR), ("d", AUTHOR)):
        await notes.put(key, PAGE * 10, timedelta(hours=1), owner=owner)
    assert [key for key in "abcd" if await notes.get(key)] == ["a", "c", "d"]


async def test_history_beyond_a_limit_goes_oldest_first(world):
    limit(world, history_per_person=5)
    busy, quiet = await world.schedule("every hour"), await world.schedule("1pm", by=AUTHOR)
    await world.run_for(hours=9)
    await world.service.outbox.prune()
    assert [each.due_at.hour for each in await world.deliveries(busy)] == [16, 17, 18, 19, 20, 21]
    assert await world.states(quiet) == ["sent"]

    limit(world, total_history=2)
    await world.service.outbox.prune()
    assert await column(world, func.count(tables.events.c.id)) == [2]
    assert [each.due_at.hour for each in await world.deliveries(busy)] == [19, 20, 21]


async def test_idle_rooms_people_and_sightings_are_pruned_unless_something_needs_them(world):
    service, stranger, regular = world.service, "fake:stranger", "fake:regular"
    for user in (stranger, regular):
        await service.rooms.meet([Room(user, "dm")], Person(user))
    for user in (stranger, AUTHOR, MEMBER):
        await service.rooms.meet([Room(ROOM)], Person(user))
    await world.schedule("in 1 year", by=AUTHOR)
    await service.people.set_zone(world.caller(MEMBER), "Asia/Tokyo")
    await service.rooms.meet([Room("fake:list", "list"), Room("fake:on"), Room("fake:granted")])
    await service.rooms.set_member("fake:list", "fake:on", True)
    await service.people.grant(world.caller(ADMIN), "fake:granted", Person(MEMBER), Role.AUTHOR)
    world.clock.advance(days=89)
    await service.rooms.meet([Room(regular, "dm")], Person(regular))
    world.clock.advance(days=2)
    await service.outbox.prune()
    kept = {ROOM, regular, "fake:list", "fake:on", "fake:granted"}
    assert set(await column(world, tables.rooms.c.id)) == kept
    assert set(await column(world, tables.sightings.c.person)) == {AUTHOR, regular}
    assert set(await column(world, tables.people.c.id)) == {AUTHOR, MEMBER, regular}


async def test_many_followers_and_a_long_history_are_changed_in_slices(world, monkeypatch):
    monkeypatch.setattr("scheduler.service.templates._SLICE", 2)
    monkeypatch.setattr("scheduler.service.lifecycle._HISTORY_SLICE", 2)
    templates, caller = world.service.templates, world.caller()
    await templates.save(caller, ROOM, "hi", Content(Text("Old")))
    ids = [await world.schedule("every hour", template="hi") for _ in range(5)]
    assert await templates.save(caller, ROOM, "hi", Content(Text("New"))) == ids
    assert await templates.delete(caller, ROOM, "hi", in_use=True) == ids
    await world.run_for(hours=3)
    assert world.platform.texts() == ["New"] * 15
    await world.service.lifecycle.erase(world.caller(), 1)
    assert sorted(await column(world, tables.deliveries.c.schedule_id)) == sorted(ids[1:] * 3)


async def test_each_notice_ahead_counts_among_the_daily_posts(world):
    limit(world, daily_posts_per_person=72)
    leads = tuple(timedelta(minutes=each) for each in (15, 10, 5))
    with pytest.raises(Invalid, match="72 posts a day"):
        await world.schedule("every hour", options=Options(ahead=leads))
    number = await world.schedule("every hour", options=Options(ahead=leads[:2]))
    with pytest.raises(Invalid, match="72 posts a day"):
        await world.service.schedules.edit(world.caller(), number, Change(options={"ahead": leads}))
    world.restart()  # Now the count comes from what is stored.
    with pytest.raises(Invalid, match="72 posts a day"):
        await world.schedule("in 1 hour")
