"""Over the messaging tier, nobody is left out for good."""

from tests.fakes.whatsapp.harness import open_harness


def prepare(cloud, tier, count):
    cloud.tier = tier
    cloud.approve("news", "News: {{1}} Bye.")
    return [cloud.contact(f"P{n}") for n in range(count)]


async def test_a_list_several_times_the_tier_takes_turns(any_database, clock):
    async with open_harness(any_database, clock) as bot:
        people = prepare(bot.cloud, 2, 7)
        await bot.schedule(await bot.make_list(*people, template="news"), "every day at 13:00")
        await bot.run_for(days=8)
        assert sorted(len(each.seen) for each in people) == [2] * 5 + [3] * 2
        assert not any(each.error for each in bot.cloud.requests)


async def test_a_list_that_is_due_later_in_the_day_gets_its_turn(bot, cloud):
    people = prepare(cloud, 2, 4)
    for name, members, hour in (("early", people[:2], 13), ("late", people[2:], 18)):
        room = await bot.make_list(*members, name=name, template="news")
        await bot.schedule(room, f"every day at {hour}:00")
    await bot.run_for(days=7)
    assert min(len(each.seen) for each in people) >= 3
    assert not any(each.error for each in cloud.requests)
