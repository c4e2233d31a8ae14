"""Features are crossed with changes through chat, on both databases. It is Saturday 19 December."""

from dataclasses import replace

import pytest

from scheduler.policy import FeedPolicy
from scheduler.roles import Role
from tests.bot.commands.talk import POLICY, Talk
from tests.fakes.calendar import FakeCalendar
from tests.world import OTHER, ROOM, open_world


@pytest.fixture
async def world(any_database, clock):
    policy = replace(POLICY, feeds=FeedPolicy(allow_private=True))
    async with open_world(any_database, clock, policy) as world:
        yield world


@pytest.fixture
def talk(world):
    return Talk(world)


@pytest.fixture
def mod(talk):
    """A moderator of both rooms."""
    return talk.user()


@pytest.fixture
async def local(world, talk):
    """A moderator of the first room alone, in their private chat."""
    world.platform.roles["fake:local", ROOM] = Role.MODERATOR
    assert ("fake:local", OTHER) not in world.platform.roles
    await talk.user("fake:local").say("/scheduled")
    user = talk.dm("fake:local")
    await user.say(f"/use {ROOM}")
    return user


@pytest.fixture
async def club():
    async with FakeCalendar().up() as club:
        yield club
