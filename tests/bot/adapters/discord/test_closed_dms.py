"""Reminders for a member who takes no direct messages."""

import pytest

from scheduler.schedule import Status


@pytest.fixture(params=[50007, 50278])
def member(live, request):
    live.member.takes_dms, live.member.dm_refusal = False, request.param
    return live.member


async def remind(club, when, message="Secret @everyone"):
    return await club.member.slash(club.general, "remind", when=when, message=message)


async def test_they_are_mentioned_and_warned_and_reminded_once_they_open_them(live, member):
    await remind(live, "in 5 minutes")
    await remind(live, "every day at 9am", "Plants")
    await live.run_for(hours=3)
    [notice] = live.general.messages
    assert notice.text.startswith(f"{member.mention}, your reminder #1 is due, but I cannot")
    assert "Secret" not in str(notice.body)
    assert notice.body["allowed_mentions"] == {"parse": [], "users": [int(member.id)]}
    assert (await live.schedule(2)).status is Status.SCHEDULED
    assert "could not reach you" in (await remind(live, "in 3 days")).text

    member.takes_dms = True
    await live.run_for(hours=24)
    assert [text.split()[0] for text in member.dm.texts] == ["Secret", "Plants"]
    assert "could not reach you" not in (await remind(live, "in 3 days")).text
    assert (len(live.general.messages), live.admin.dm.texts) == (1, [])


async def test_a_waiting_reminder_can_be_edited_snoozed_and_marked_as_done(live, member):
    for message in ("Old", "Snoozed", "Done"):
        await remind(live, "in 5 minutes", message)
    await live.run_for(minutes=6)
    await member.say(member.dm, "/edit 1 text New")
    assert "Snoozed #2" in (await member.say(live.general, "/snooze 2 2h")).text
    assert "#3 as done" in (await member.say(live.general, "/done 3")).text
    member.takes_dms = True
    await live.run_for(hours=1)
    assert member.dm.texts == ["New"]
    await live.run_for(hours=2)
    assert member.dm.texts == ["New", "Snoozed"]


async def test_the_mention_outlasts_an_edit_a_pause_and_their_undoing(live, member):
    await remind(live, "in 5 minutes")
    for line in ("/edit 1 text Other", "/pause 1"):
        await member.press(await member.say(member.dm, line), "Undo")
    await member.say(member.dm, "/edit 1 text Last")
    await live.run_for(minutes=6)
    assert len(live.general.messages) == 1


async def test_a_chat_that_stays_closed_for_a_month_is_given_up(live, member):
    await remind(live, "every day at 9am")
    for _ in range(3):
        await live.run_for(days=1)
        live.clock.advance(days=15)
    assert (await live.schedule()).status is Status.PAUSED


@pytest.mark.parametrize("where", ["dm", "server"])
async def test_snooze_and_done_are_in_the_menu_and_only_for_ones_own(live, where):
    await remind(live, "in 5 minutes")
    await live.run_for(minutes=6)
    member, channel = live.member, live.member.dm if where == "dm" else live.general
    assert "Snoozed" not in (await live.mod.slash(live.general, "snooze", id="1")).text
    assert "Snoozed #1" in (await member.slash(channel, "snooze", id="1", when="2h")).text
    assert "#1 as done" in (await member.slash(channel, "done", id="1")).text
    await live.run_for(hours=3)
    assert len(member.dm.texts) == 1


async def test_an_ordinary_post_to_them_fails_and_pauses_no_reminder(live, member):
    await remind(live, "in 2 hours", "Plants")
    await live.create("Plain", member.room, by=live.admin)
    await live.run_for(hours=1)
    assert ((await live.delivery(2)).state, (await live.schedule()).status) == (
        "failed",
        Status.SCHEDULED,
    )
    member.takes_dms = True
    await live.run_for(hours=2)
    assert member.dm.texts == ["Plants"]
