"""What becomes of the schedules of an author who is banned, loses their role, or leaves."""

import asyncio
import time
from datetime import timedelta

import pytest

from scheduler.content import Options
from scheduler.dispatch import author_checks
from scheduler.errors import Conflict, Forbidden
from scheduler.outcomes import Permanent
from scheduler.platform import Review
from scheduler.roles import Person, Role, Standing
from scheduler.schedule import Status
from storage.connection import Connection
from tests.world import ADMIN, AUTHOR, MEMBER, MODERATOR, OTHER, ROOM, open_world

DAILY = "every day at 13:00"
OWNER = "fake:owner"


def answering(value):
    async def answer(*_):
        return value

    return answer


@pytest.fixture
async def world(sqlite_file, clock):
    async with open_world(sqlite_file, clock) as world:
        world.platform.roles[OWNER, ROOM] = Role.MODERATOR
        world.platform.admins_of = answering([OWNER])
        world.platform.review = answering(Review(pings=("users", "everyone")))
        world.platform.personal_pings = lambda pings: pings[:1]
        yield world


def pings(world):
    return [job.post.pings for _, job in world.platform.posted if job.delivery.kind == "post"]


def notices(world):
    sent = (job for _, job in world.platform.posted if job.delivery.kind == "notice")
    return [(job.room.id, *(each.command for each in job.post.buttons)) for job in sent]


async def grant(world, role):
    await world.service.people.grant(world.caller(), ROOM, Person(MEMBER, "Member"), role)


async def test_a_banned_authors_schedules_pause_until_a_moderator_takes_them_over(world):
    numbers = [await world.schedule(when, by=AUTHOR) for when in (DAILY, "in 10 days")]
    del world.platform.roles[AUTHOR, ROOM]
    world.platform.absence = answering("banned")
    await world.run_for(days=3)
    assert world.platform.texts() == []
    assert notices(world) == [(OWNER, f"/takeover {numbers[0]}")]

    with pytest.raises(Forbidden):
        await world.service.authors.take_over(world.caller(MEMBER), numbers[0])
    taken = await world.service.authors.take_over(world.caller(OWNER), numbers[0])
    assert [(each.author, each.status) for each in taken] == [(OWNER, Status.SCHEDULED)] * 2
    with pytest.raises(Conflict, match="belongs to Owner"):
        await world.service.authors.take_over(world.caller(), numbers[0])
    await world.run_for(days=1)
    assert pings(world) == [("users", "everyone")]


async def test_the_posts_of_one_who_left_go_on_without_mass_pings_until_they_return(world):
    schedule_id = await world.schedule(DAILY)
    del world.platform.roles[MODERATOR, ROOM]
    await world.run_for(days=2)
    world.platform.roles[MODERATOR, ROOM] = Role.MODERATOR
    await world.run_for(days=1)
    assert pings(world) == [("users",), ("users",), ("users", "everyone")]
    assert notices(world) == [(OWNER, f"/takeover {schedule_id}")]


@pytest.mark.parametrize(("absence", "posts"), [("unclear", 0), ("left", 1), (None, 1)])
async def test_a_granted_author_counts_as_banned_only_if_the_platform_cannot_tell(
    world, absence, posts
):
    await grant(world, Role.AUTHOR)
    await world.schedule(DAILY, by=MEMBER)
    del world.platform.roles[MEMBER, ROOM]
    world.platform.absence = answering(absence)
    await world.run_for(days=1)
    assert len(pings(world)) == posts


async def test_revoking_a_role_pauses_at_once_and_a_moderator_may_resume(world):
    await grant(world, Role.AUTHOR)
    schedule_id, bystander = (
        await world.schedule(DAILY, by=MEMBER),
        await world.schedule("in 9 days"),
    )
    await grant(world, None)
    assert (await world.get(schedule_id)).status is Status.PAUSED
    assert (await world.get(bystander)).status is Status.SCHEDULED
    await world.service.lifecycle.resume(world.caller(), schedule_id)
    await world.run_for(days=2)
    assert (pings(world), len(notices(world))) == ([("users",)] * 2, 1)


async def test_a_demoted_moderator_is_stopped_but_a_member_named_as_author_is_not(world):
    await world.schedule(DAILY, "Demoted")
    await world.schedule(DAILY, "Named", by=OWNER, author=Person(MEMBER))
    world.platform.roles[MODERATOR, ROOM] = Role.MEMBER
    await world.run_for(days=1)
    assert world.platform.texts() == ["Named"]


async def test_a_platforms_own_report_acts_at_once_and_the_room_is_the_fallback(world):
    schedule_id = await world.schedule(DAILY, by=AUTHOR)
    world.platform.roles[AUTHOR, ROOM] = Role.MEMBER
    world.platform.script[OWNER].append(Permanent("Blocked"))
    await world.service.authors.recheck(ROOM, AUTHOR)
    await world.run_for(seconds=1)
    assert notices(world) == [(ROOM, f"/takeover {schedule_id}")]


@pytest.mark.parametrize("hangs", [False, True])
async def test_a_failed_look_up_delays_no_post(world, hangs, monkeypatch):
    async def standing(*_):
        asked.set()
        await asyncio.sleep(60 if hangs else 0)
        raise Conflict("No answer")

    schedule_id, asked = await world.schedule("in 1 hour"), asyncio.Event()
    world.platform.standing = standing
    monkeypatch.setattr(author_checks, "GRACE", 0)
    world.clock.advance(minutes=59, seconds=55)
    await world.dispatcher.step()
    await asked.wait()
    monkeypatch.setattr(author_checks, "GRACE", 60)  # The look-up that is under way had none.
    started = time.monotonic()
    await world.run_for(seconds=5)
    assert time.monotonic() - started < 30
    assert (await world.states(schedule_id), notices(world)) == (["sent"], [])
    world.dispatcher.stop()
    await world.dispatcher.run()


@pytest.mark.parametrize(("admins", "told"), [([OWNER, AUTHOR], [OWNER]), ([], [ADMIN])])
async def test_a_failure_in_a_channel_goes_to_its_admins_and_never_to_the_channel(
    world, admins, told
):
    await world.add_room("fake:news", "channel")
    await world.schedule("in 1 minute", room="fake:news", by=AUTHOR)
    world.platform.admins_of = answering(admins)
    for room in ("fake:news", AUTHOR):
        world.platform.script[room].append(Permanent("Refused"))
    await world.run_for(minutes=2)
    assert [room for room, _ in notices(world)] == told


@pytest.mark.parametrize(
    ("when", "more"),
    [
        ("in 2 hours", {"options": Options(ahead=(timedelta(hours=1),))}),
        ("in 1 hour", {"also_in": (OTHER,)}),
    ],
)
async def test_notices_ahead_and_other_rooms_are_looked_up_before_they_are_due(world, when, more):
    async def standing(user, room):
        asked.append((room.id, world.clock.now()))
        return Standing(Role.AUTHOR)

    await world.schedule(when, by=AUTHOR, **more)
    asked, world.platform.standing = [], standing
    await world.run_for(minutes=59, seconds=55)
    early = world.clock.now()
    await world.run_for(seconds=10)
    rooms = [ROOM, *more.get("also_in", ())]
    assert (asked, len(pings(world))) == ([(room, early) for room in rooms], len(rooms))


@pytest.mark.parametrize("how", ["ban", "closed room"])
async def test_pausing_many_schedules_takes_no_more_statements_than_a_few(world, how, monkeypatch):
    async def statements_to_pause(count, room):
        for _ in range(count):
            await world.schedule(DAILY, room=room, by=AUTHOR)
        world.platform.roles[AUTHOR, room], seen = Role.MEMBER, []

        def noting(*arguments):
            seen.append(arguments)
            return execute(*arguments)

        execute = Connection.execute
        with monkeypatch.context() as patch:
            patch.setattr(Connection, "execute", noting)
            if how == "ban":
                await world.service.authors.recheck(room, AUTHOR)
            else:
                await world.service.rooms.close(room, "Gone")
        return len(seen)

    assert 0 < await statements_to_pause(2, ROOM) == await statements_to_pause(9, OTHER)
    assert (await world.get(11)).status is Status.PAUSED
