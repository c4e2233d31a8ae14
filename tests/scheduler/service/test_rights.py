from dataclasses import replace
from datetime import timedelta

import pytest

from scheduler.content import Options
from scheduler.errors import Forbidden, NotFound, TooFast
from scheduler.roles import Permit, Person, Role, Standing
from scheduler.schedule import Query
from scheduler.service import Change
from tests.world import ADMIN, AUTHOR, MEMBER, MODERATOR, OTHER, ROOM


async def refusal(awaitable):
    with pytest.raises((NotFound, Forbidden)) as caught:
        await awaitable
    return type(caught.value), caught.value.message


async def test_an_id_in_an_unseen_room_answers_like_one_that_does_not_exist(world):
    stranger = world.caller("fake:stranger")
    before = await refusal(world.service.lookup.get(stranger, 1))
    schedule_id = await world.schedule("in 1 hour")
    for attempt in (world.service.lookup.get, world.service.lifecycle.cancel):
        assert await refusal(attempt(stranger, schedule_id)) == before
    elsewhere = world.caller(ADMIN, audience=OTHER)
    assert await refusal(world.service.lookup.get(elsewhere, schedule_id)) == before


async def test_an_author_manages_only_their_own_and_only_while_an_author(world):
    own, other = await world.schedule("in 1 hour", by=AUTHOR), await world.schedule("in 1 hour")
    await world.service.lifecycle.pause(world.caller(AUTHOR), own)
    assert (await refusal(world.service.lifecycle.pause(world.caller(AUTHOR), other)))[
        0
    ] is Forbidden
    world.platform.roles[AUTHOR, ROOM] = Role.MEMBER
    assert (await refusal(world.service.lifecycle.resume(world.caller(AUTHOR), own)))[
        0
    ] is Forbidden


async def test_a_servers_grant_is_inherited_overridden_and_void_where_shut_out(world):
    await world.add_room("fake:server", "server")
    for room in ("fake:open", "fake:strict", "fake:hidden"):
        await world.add_room(room, parent="fake:server")
    del world.platform.roles[MEMBER, "fake:hidden"]
    grant = world.service.people.grant
    await grant(world.caller(), "fake:server", Person(MEMBER), Role.AUTHOR)
    await grant(world.caller(), "fake:strict", Person(MEMBER), Role.MEMBER)

    async def role(room):
        place = await world.service.access.place(world.caller(MEMBER), room)
        return place and place.role

    roles = [await role(f"fake:{name}") for name in ("open", "strict", "hidden")]
    assert roles == [Role.AUTHOR, Role.MEMBER, None]


async def test_a_group_can_hold_a_grant_and_only_admins_name_moderators(world):
    grant, group = world.service.people.grant, Person("fake:role:7")
    assert (await refusal(grant(world.caller(), ROOM, group, Role.MODERATOR)))[0] is Forbidden
    await grant(world.caller(ADMIN), ROOM, group, Role.MODERATOR)
    caller = world.caller(MEMBER, standings={ROOM: Standing(Role.MEMBER, (group.id,))})
    assert (await world.service.access.enter(caller, ROOM)).role is Role.MODERATOR
    assert (await refusal(grant(world.caller(), ROOM, group, None)))[0] is Forbidden


async def test_private_text_is_neither_shown_nor_searchable_before_it_is_posted(world):
    schedule_id = await world.schedule("in 1 hour", "Surprise party", options=Options(private=True))

    async def seen(caller):
        schedule = await world.service.lookup.get(caller, schedule_id)
        found = await world.service.lookup.count(caller, ROOM, Query(statuses=(), words="PARTY"))
        return schedule.message.content.text.plain, found

    assert await seen(world.caller(MEMBER)) == ("", 0)
    assert await seen(world.caller(MODERATOR, audience=ROOM)) == ("", 0)
    assert await seen(world.caller(MODERATOR)) == ("Surprise party", 1)
    await world.run_for(hours=1)
    assert await seen(world.caller(MEMBER)) == ("Surprise party", 1)


async def test_a_permit_holds_only_in_its_rooms(world):
    inside, outside = [await world.schedule("in 1 hour", room=room) for room in (ROOM, OTHER)]
    token = world.caller("api:ci", permit=Permit(Role.MODERATOR, frozenset([ROOM])))
    page = await world.service.lookup.find(token, None, Query())
    assert [each.id for each in page.schedules] == [inside]
    assert (await refusal(world.service.lifecycle.cancel(token, outside)))[0] is NotFound


async def test_moving_a_schedule_takes_the_right_to_schedule_there(world):
    schedule_id = await world.schedule("in 1 hour")
    world.platform.roles[MODERATOR, OTHER] = Role.MEMBER
    change = Change(address=world.draft("in 1 hour", room=OTHER).address)
    assert (await refusal(world.service.schedules.edit(world.caller(), schedule_id, change)))[
        0
    ] is Forbidden


async def test_the_operator_can_restrict_the_bot_to_listed_rooms(world):
    world.restart(replace(world.policy, allowed_rooms=frozenset([ROOM])))
    await world.schedule("in 1 hour")
    assert (await refusal(world.schedule("in 1 hour", room=OTHER)))[0] is NotFound


async def test_commands_a_minute_are_limited_for_each_user(world):
    for _ in range(60):
        world.service.access.throttle(world.caller())
    with pytest.raises(TooFast, match="60 commands a minute"):
        world.service.access.throttle(world.caller())
    world.service.access.throttle(world.caller(MEMBER))
    world.clock.advance(minutes=1)
    world.service.access.throttle(world.caller())


async def test_neither_a_backlog_nor_a_retry_runs_into_the_limit(world):
    for minutes in range(100, 0, -1):
        sent = replace(world.caller(), at=world.clock.now() - timedelta(minutes=minutes))
        world.service.access.throttle(sent)
    for _ in range(100):
        world.service.access.throttle(world.caller(request="update 1"))
    for _ in range(59):
        world.service.access.throttle(world.caller())
    with pytest.raises(TooFast):
        world.service.access.throttle(world.caller())
