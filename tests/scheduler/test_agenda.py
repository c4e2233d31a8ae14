"""What {agenda} lists, for whom, and how much of it."""

from dataclasses import replace
from datetime import date, timedelta

import pytest

from bot.transfer.feeds import add_feed
from scheduler.content import Campaign, Content, Options
from scheduler.errors import Invalid
from scheduler.outcomes import Transient
from scheduler.policy import FeedPolicy
from scheduler.rooms import Address
from scheduler.service import Change
from scheduler.text import Span, Text
from tests.fakes.calendar import FakeCalendar
from tests.fakes.clock import START
from tests.world import ADMIN, MEMBER, OTHER, ROOM

HOUR = timedelta(hours=1)


async def preview(world, schedule_id):
    return (await world.service.lookup.preview(world.caller(MEMBER), schedule_id)).content


async def test_it_lists_what_will_be_posted_and_may_be_known(world):
    digest = await world.schedule("daily 1pm", "{agenda:3d}")
    series = await world.schedule("daily 9am", "Day {n}")
    await world.service.lifecycle.skip(world.caller(), series, date(2026, 12, 21))
    await world.service.lifecycle.pause(world.caller(), await world.schedule("sunday 10am"))
    await world.schedule("sunday 11am", title="Gift", options=Options(private=True))
    await world.schedule("sunday 11am", options=Options(reminder=True))
    await world.schedule("sunday 11am", room=OTHER)
    await world.schedule("sunday 2pm", "Next: {agenda}")
    await world.schedule("sunday 3pm", title="{{agenda}}")
    spoiler = Content(Text("It was Bo", (Span("spoiler", 7, 9),)))
    await world.schedule("sunday 4pm", content=spoiler)
    expected = (
        "• Sun 20 Dec 09:00 · Day 1\n• Sun 20 Dec 14:00 · Next:\n• Sun 20 Dec 15:00 · {agenda}\n"
        "• Sun 20 Dec 16:00 · …\n• Tue 22 Dec 09:00 · Day 2"
    )
    assert (await preview(world, digest)).text == Text(expected).styled("literal")
    await world.run_for(hours=2)
    assert world.platform.texts() == [expected]


async def test_an_event_has_its_own_time_also_once_it_is_announced(world):
    world.restart(replace(world.policy, feeds=FeedPolicy(allow_private=True)))
    async with FakeCalendar().up() as club:
        club.put("Swap", START + 5 * HOUR)
        club.put("Fair", ";VALUE=DATE:20261222")
        club.put("Later", START + 7 * 24 * HOUR + 9 * HOUR)
        club.put("Secret", START + 6 * HOUR, None, "CLASS:PRIVATE")
        for hours in (24, 48):
            await add_feed(world.service, world.caller(), Address(ROOM), club.url, hours * HOUR)
    await world.run_for(minutes=5)
    digest = await world.schedule("1pm", "{agenda}")
    expected = "• Sat 19 Dec 17:00 · Swap\n• Tue 22 Dec · Fair"
    assert (await preview(world, digest)).text.plain == expected


@pytest.mark.parametrize("may_list", [True, False])
async def test_each_room_gets_its_own_in_its_language_and_zone(world, may_list):
    await world.service.rooms.configure(
        world.caller(), OTHER, language="de", zone="Europe/Berlin", members_may_list=may_list
    )
    await world.schedule("1pm", "{agenda}", also_in=(OTHER,))
    await world.schedule("sunday 9am", "Here")
    await world.schedule("sunday 10am", "Both", also_in=(OTHER,))
    await world.schedule("sunday 11am", "There", room=OTHER)
    await world.run_for(hours=2)
    assert world.platform.texts(ROOM) == ["• Sun 20 Dec 09:00 · Here\n• Sun 20 Dec 10:00 · Both"]
    there = "\n• So., 20. Dez. 12:00 · There" * may_list
    assert world.platform.texts(OTHER) == [f"• So., 20. Dez. 11:00 · Both{there}"]


async def test_a_list_s_member_gets_the_list_s_plans_and_a_linked_room_its_source_s(world):
    await world.add_room("fake:news", "list")
    await world.add_room(MEMBER, "dm")
    async with world.database.write() as tx:
        for source, target in (("fake:news", MEMBER), (ROOM, OTHER)):
            await tx.rooms.set_link(source, target, True)
    for room in ("fake:news", OTHER):
        await world.schedule("1pm", "{agenda}", room=room)
    for room, by in (("fake:news", ADMIN), (ROOM, ADMIN), (MEMBER, MEMBER)):
        await world.schedule("sunday 9am", room, room=room, by=by)
    await world.run_for(hours=2)
    assert world.platform.texts(MEMBER) == ["• Sun 20 Dec 09:00 · fake:news"]
    assert world.platform.texts(OTHER) == [f"• Sun 20 Dec 09:00 · {ROOM}"]


@pytest.mark.parametrize(
    ("period", "rest"), [("1d", "… and 21 more."), ("60d", "… and over 997 more.")]
)
async def test_it_fits_one_message_and_counts_the_rest(world, period, rest):
    world.platform.length = 110
    await world.schedule("every hour", "Tick")
    await world.schedule("12:30", f"{{agenda:{period}}}")
    await world.run_for(minutes=45)
    [text] = world.platform.texts()
    assert text.count("Tick") == 3 and text.endswith(rest)


async def test_in_an_embed_it_is_no_markdown_and_fits_its_field(world):
    await world.schedule("every hour", "*Tick*")
    embed = {"fields": [{"name": "Soon", "value": "{agenda}"}]}
    digest = await world.schedule("12:30", content=Content(embeds=(embed,)))
    value = (await preview(world, digest)).embeds[0]["fields"][0]["value"]
    assert value.startswith("• Sat 19 Dec 13:00 · \\*Tick\\*\n")
    assert 900 < len(value) <= 1_024 and value.endswith(f"and {168 - value.count('•')} more.")


async def test_a_retry_and_a_correction_keep_it_and_an_edit_still_counts(world):
    digest = await world.schedule("1pm", "Soon: {agenda}")
    quiz = await world.schedule("sunday 9am", "Quiz")
    world.platform.script[ROOM].append(Transient("Busy"))
    await world.run_for(hours=1)
    assert (len(world.platform.requests), world.platform.posted) == (1, [])
    await world.service.lifecycle.cancel(world.caller(), quiz)
    await world.service.schedules.edit(world.caller(), digest, Change(text=Text("Next: {agenda}")))
    world.restart()
    await world.run_for(minutes=10)
    assert world.platform.texts() == ["Next: \n• Sun 20 Dec 09:00 · Quiz"]
    await world.service.amendments.correct(world.caller(), digest, Text("{agenda}"))
    await world.run_for(minutes=1)
    assert world.platform.edited[0][2] == "• Sun 20 Dec 09:00 · Quiz"


async def test_a_campaign_s_text_can_have_one_and_its_period_is_checked(world):
    campaign = Campaign((Text("Hello"), Text("{agenda:2 hours}")), free_form=True)
    await world.schedule("daily 1pm 2 times", campaign=campaign)
    await world.run_for(days=2)
    assert world.platform.texts() == ["Hello", "Nothing is planned."]
    for content in (Content(Text("{agenda:63d}")), Content(embeds=({"title": "{agenda:x}"},))):
        with pytest.raises(Invalid, match="up to 62 days"):
            await world.schedule("1pm", content=content)


async def test_a_template_can_have_one_and_it_follows_an_undo(world):
    caller, quiz = world.caller(), await world.schedule("sunday 9am", "Quiz")
    await world.service.templates.save(caller, ROOM, "week", Content(Text("{agenda}")))
    digest = await world.schedule("1pm", content=Content(), template="week")
    await world.service.lifecycle.cancel(caller, quiz)
    assert (await preview(world, digest)).text.plain == "Nothing is planned."
    await world.service.lifecycle.undo(world.caller(), {quiz: None})
    await world.run_for(hours=2)
    assert world.platform.texts() == ["• Sun 20 Dec 09:00 · Quiz"]


async def test_a_correction_can_add_one(world):
    post = await world.schedule("1pm", "Soon")
    await world.schedule("sunday 9am", "Quiz")
    await world.run_for(hours=2)
    await world.service.amendments.correct(world.caller(), post, Text("{agenda}"))
    await world.run_for(minutes=1)
    assert world.platform.edited[0][2] == "• Sun 20 Dec 09:00 · Quiz"
