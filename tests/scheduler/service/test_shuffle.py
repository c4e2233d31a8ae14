"""A campaign's texts in random order."""

from dataclasses import replace
from datetime import timedelta
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bot.transfer.export import export
from scheduler.content import Campaign, Options
from scheduler.posts.render import shuffled_index
from scheduler.service import Change
from scheduler.text import Text
from tests.bot.transfer.files import imported
from tests.world import OTHER, ROOM, open_world

LETTERS = Campaign(tuple(map(Text, "abcdef")), shuffle=True)


@pytest.fixture
async def world(sqlite_file, clock):
    async with open_world(sqlite_file, clock) as world:
        yield world


@given(st.integers(1, 10**9), st.integers(2, 9))
def test_each_round_has_every_text_once_and_none_comes_twice_in_a_row(seed, count):
    drawn = [shuffled_index(seed, count, number) for number in range(1, 5 * count + 1)]
    for start in range(0, len(drawn), count):
        assert sorted(drawn[start : start + count]) == list(range(count))
    assert all(one != following for one, following in pairwise(drawn))


def test_the_order_differs_between_seeds_and_between_rounds():
    orders = {
        tuple(shuffled_index(seed, 9, first + n) for n in range(9))
        for seed in (1, 2)
        for first in (1, 10)
    }
    assert len(orders) == 4


async def test_no_text_is_used_up_by_a_skip_a_pause_a_restart_or_an_export(world):
    lifecycle, caller = world.service.lifecycle, world.caller
    schedule_id = await world.schedule("every hour 20 times", campaign=LETTERS)
    third = await world.service.lookup.preview(caller(), schedule_id, 3)
    await world.run_for(hours=1)
    await lifecycle.skip(caller(), schedule_id)
    await lifecycle.send_now(caller(), schedule_id)
    await world.run_for(hours=2)
    await lifecycle.pause(caller(), schedule_id)
    await world.run_for(hours=2)
    await lifecycle.resume(caller(), schedule_id)
    await imported(world, (await export(world.service, caller(), ROOM, "json")).data, OTHER)
    world.restart()
    await world.run_for(hours=3)
    posted = world.platform.texts(ROOM)
    assert (sorted(posted), posted[2]) == ([*"abcdef"], third.content.text.plain)
    assert world.platform.texts(OTHER) == posted[3:]


async def test_new_texts_begin_a_whole_round(world):
    schedule_id = await world.schedule("every hour", campaign=LETTERS)
    await world.run_for(hours=2)
    campaign = replace(
        (await world.get(schedule_id)).message.campaign, texts=tuple(map(Text, "vwxyz"))
    )
    await world.service.schedules.edit(world.caller(), schedule_id, Change(campaign=campaign))
    await world.run_for(hours=5)
    assert sorted(world.platform.texts()[2:]) == [*"vwxyz"]


async def test_a_notice_several_posts_ahead_has_the_text_of_its_own_post(world):
    options = Options(ahead=(timedelta(minutes=90),))
    await world.schedule("every hour 6 times", campaign=LETTERS, options=options)
    await world.run_for(hours=7)
    texts = world.platform.texts()
    announced = [each[-1] for each in texts if each.startswith("In ")]
    assert announced == [each for each in texts if len(each) == 1][1:]
