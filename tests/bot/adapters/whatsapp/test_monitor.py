"""Nudges, figures and alerts: what housekeeping does."""

import pytest

from bot.adapters.whatsapp import housekeeping
from scheduler.rooms import Room
from storage.whatsapp.chats import SendLog
from tests.fakes.whatsapp.harness import open_harness

NUDGE = "Keep them coming"


async def figures(bot):
    return {each.name: each.value for each in await bot.adapter.figures()}


async def test_one_nudge_before_expiry_and_a_tap_keeps_the_window_open(bot, ada):
    await bot.schedule(ada, "in 30 hours", "Tea")
    for minutes, nudges in ((21 * 60, 0), (60, 1), (30, 1)):
        await bot.run_for(minutes=minutes)
        await bot.housekeep()
        assert len(ada.seen) == nudges
    assert await bot.tap(ada, NUDGE) == ""
    await bot.run_for(hours=8)
    assert ada.last.text == "Tea"
    assert (await figures(bot))["nudge_success"] == 1


async def test_a_nudge_does_not_delay_the_reopen_template(bot, ada):
    await bot.schedule(ada, "in 30 hours")
    await bot.run_for(hours=23)
    await bot.housekeep()
    await bot.run_for(hours=25)
    nudge, reopen = ada.seen
    assert (reopen.template, (reopen.at - nudge.at).total_seconds()) == ("window_reopen", 7 * 3600)


@pytest.mark.parametrize(
    ("any_database", "setting", "expected"),
    [
        ("sqlite", "due", "direct listed linked series"),
        ("postgres", "due", "direct listed linked series"),
        ("sqlite", "active", "direct listed linked series far none"),
        ("sqlite", "off", ""),
    ],
    indirect=["any_database"],
)
async def test_who_is_nudged(any_database, clock, setting, expected):
    async with open_harness(any_database, clock, whatsapp={"nudge": setting}) as bot:
        names = "direct listed linked series far none stopped"
        people = {name: await bot.meet(name) for name in names.split()}
        one, two = (Room(f"whatsapp:list:{n}", "list", n, "whatsapp:business") for n in "ab")
        await bot.service.rooms.meet([one, two, Room("telegram:-1")])
        await bot.service.rooms.set_member(one.id, people["listed"].id, True)
        await bot.service.rooms.set_member(two.id, people["linked"].id, True)
        await bot.service.rooms.link(bot.caller(), "telegram:-1", two.id)
        for room in (people["direct"], one.id, "telegram:-1", people["stopped"]):
            await bot.schedule(room, "in 47 hours")
        await bot.schedule(people["series"], "every day at 11:30")
        await bot.schedule(people["far"], "in 48 hours")
        await bot.schedule(people["none"], "in 1400 minutes")
        await bot.ask(people["stopped"], "STOP")
        await bot.run_for(hours=23)
        await bot.housekeep()
        nudged = [name for name, each in people.items() if any(s.buttons for s in each.seen)]
        assert nudged == expected.split()


async def test_figures_and_alerts_on_enough_samples(any_database, clock, monkeypatch):
    monkeypatch.setattr(housekeeping, "SAMPLES", 8)
    monkeypatch.setattr(housekeeping, "MOST_HELD", 5)
    async with open_harness(any_database, clock) as bot:
        people = [await bot.meet(f"P{n}") for n in range(8)]
        for each in people:
            await bot.schedule(each, "in 30 hours")
        await bot.run_for(hours=23)
        assert await figures(bot) == {
            "windows_expiring": 8,
            "deliveries_held": 0,
            "deliveries_held_over_an_hour": 0,
            "reached_today": 0,
            "messaging_limit": 250,
        }
        await bot.housekeep()
        await bot.tap(people[0], NUDGE)
        await bot.housekeep()
        assert (await figures(bot))["nudge_success"] == 1  # the others still have time

        bot.cloud.fail(130472, form="status", to=people[1])
        await bot.run_for(hours=49)
        assert await figures(bot) == {
            "windows_expiring": 0,
            "deliveries_held": 6,
            "deliveries_held_over_an_hour": 6,
            "reached_today": 0,
            "messaging_limit": 250,
            "nudge_success": 1 / 8,
            "template_delivery_rate": 6 / 7,
            "template_reply_rate": 0,
        }
        await bot.ask(bot.admin, "hello")
        bot.admin.seen.clear()
        for _ in range(2):
            await bot.housekeep()
        held, nudges = bot.admin.texts  # seven templates are too few to judge
        assert held.startswith("6 WhatsApp posts are held")
        assert nudges.startswith("Nudge success on WhatsApp is below 80%: 1 of 8")

        monkeypatch.setattr(housekeeping, "SAMPLES", 6)
        await bot.housekeep()
        assert [each.partition(":")[0] for each in bot.admin.texts[2:]] == [
            "Template delivery rate on WhatsApp is below 90%",
            "Reply rate after a template on WhatsApp is below 15%",
        ]


async def test_old_sends_are_forgotten(bot, admin):
    async def kept():
        async with bot.app.database.read() as tx:
            return await SendLog(tx.connection).find("", admin.last.id) is not None

    await bot.ask(admin, "help")
    for days, expected in ((36, True), (2, False)):
        bot.clock.advance(days=days)
        await bot.housekeep()
        assert await kept() is expected
