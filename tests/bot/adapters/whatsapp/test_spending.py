"""Nothing is spent in vain: fewer prompts, the messaging tier, and only useful nudges."""

from collections import Counter
from datetime import time

import pytest

from scheduler.rooms import QuietHours
from tests.fakes.whatsapp.harness import open_harness


async def test_prompts_go_daily_then_weekly_then_monthly_until_a_reply(any_database, clock):
    async with open_harness(any_database, clock) as bot:
        ada, start = bot.cloud.contact("Ada"), clock.now()
        await bot.schedule(await bot.make_list(ada), "every day at 13:00")
        for days in (4, 38, 14):  # Housekeeping forgets old sends in between.
            await bot.run_for(days=days)
            await bot.housekeep()
        assert [(each.at - start).days for each in ada.seen] == [0, 1, 2, 9, 16, 23, 53]
        assert set(await bot.states(1)) == {"skipped", "held"}
        note = (await bot.create("whatsapp:list:news", "in 1 minute")).notes[0]
        assert "after ignoring earlier prompts: 1." in note
        await bot.ask(ada, "here")
        ada.seen.clear()
        await bot.run_for(days=3)
        assert [each.template for each in ada.seen][-2:] == ["window_reopen"] * 2


async def test_the_lists_owner_hears_once_of_members_who_ignore_prompts(bot, cloud):
    await bot.schedule(
        await bot.make_list(cloud.contact("A"), cloud.contact("B")), "every day at 13:00"
    )
    for _ in range(12):
        await bot.run_for(days=1)
        await bot.housekeep()
    told = await bot.ask(bot.admin, "lists")
    assert told.count("2 members of news have ignored three prompts") == 1


@pytest.mark.parametrize(
    ("any_database", "drift"),
    [("sqlite", 0), ("sqlite", 3), ("postgres", 3)],
    indirect=["any_database"],
)
async def test_over_the_tier_people_take_turns(any_database, clock, drift):
    """With a `drift`, each day's sends are late, so that their places outlast the next due time."""
    async with open_harness(any_database, clock) as bot:
        cloud = bot.cloud
        cloud.tier = 4
        cloud.approve("news", "News: {{1}} Bye.")
        people = [cloud.contact(f"P{n}") for n in range(5)]
        await bot.schedule(
            await bot.make_list(*people, template="news"), "every day at 13:00", "{n}"
        )
        clock.advance(hours=1, seconds=drift)
        await bot.run_for(days=4, hours=12)
        got = Counter(text for each in people for text in each.texts)
        assert got == {f"News: {n} Bye.": 4 for n in range(1, 6)}
        assert [len(each.seen) for each in people] == [4] * 5
        assert not any(each.error for each in cloud.requests)
        await bot.housekeep()
        told = await bot.ask(bot.admin, "status")
        assert told.count("limit of 4 people a day is reached") >= 4
        assert "Verifying the business" in told


async def test_with_two_posts_a_day_those_left_out_still_get_their_turn(bot, cloud):
    cloud.tier = 2
    cloud.approve("news", "News: {{1}} Bye.")
    people = [cloud.contact(f"P{n}") for n in range(3)]
    await bot.schedule(
        await bot.make_list(*people, template="news"), "every day at 13:00 and 19:00"
    )
    await bot.run_for(days=6)
    assert min(len(each.seen) for each in people) >= 4
    assert not any(each.error for each in cloud.requests)


async def test_a_post_over_the_tier_goes_when_places_come_free(bot, cloud):
    cloud.tier = 2
    cloud.approve("news", "News: {{1}} Bye.")
    people = [cloud.contact(f"P{n}") for n in range(5)]
    post = await bot.schedule(await bot.make_list(*people, template="news"), "in 1 hour")
    await bot.run_for(days=3)
    assert await bot.states(post) == ["sent"] * 5


async def test_when_meta_refuses_first_templates_wait_and_other_posts_go(bot, cloud, ada):
    cloud.approve("news", "News: {{1}} Bye.")
    zed = cloud.contact("Zed")
    await bot.schedule(await bot.make_list(zed, template="news"), "in 1 minute")
    await bot.schedule(ada, "in 61 seconds", "Tea")
    cloud.fail(131048, form="status", to=zed)
    await bot.run_for(seconds=61)
    assert ada.texts == ["Tea"]
    await bot.run_for(minutes=58)
    assert len(cloud.requests) == 2
    await bot.run_for(hours=3)
    assert zed.last.text == "News: Hello Bye."


async def test_no_nudge_in_quiet_hours_or_where_a_template_will_serve(bot, cloud):
    people = {name: await bot.meet(name) for name in ("plain", "asleep", "quiet", "served")}
    await bot.service.people.set_zone(bot.caller(people["asleep"]), "Pacific/Auckland")
    quiet = await bot.make_list(people["quiet"], name="quiet")
    await bot.service.rooms.configure(
        bot.caller(), quiet, quiet_hours=QuietHours(time(9), time(12))
    )
    served = await bot.make_list(people["served"], template="news")
    for room in (people["plain"], people["asleep"], quiet, served):
        await bot.schedule(room, "in 30 hours")
    await bot.run_for(hours=23)
    await bot.housekeep()
    assert [name for name, each in people.items() if each.seen] == ["plain"]
