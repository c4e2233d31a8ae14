"""Commands with parts missing, and reminders, in the cases that no platform's own ways affect."""

from dataclasses import replace

import pytest

from scheduler.limits import Limits
from tests.bot.commands.talk import PHOTO, POLICY
from tests.world import ADMIN, MEMBER, ROOM


@pytest.mark.parametrize(
    ("typed", "poll"),
    [
        ("Lunch at noon? | Pizza | Sushi", "Lunch at noon? Pizza / Sushi"),
        ("When? | 5pm | 6pm | 7pm", "When? 5pm / 6pm / 7pm"),
        ("Which day? | Monday | Tuesday", "Which day? Monday / Tuesday"),
    ],
)
async def test_a_time_inside_a_poll_is_not_the_polls_time(mod, typed, poll):
    assert "When should I post it?" in await mod.say(f"/poll {typed}")
    assert f"Poll: {poll}" in await mod.say("in 1h")


async def test_a_polls_time_may_come_last(mod):
    said = await mod.say("/poll Lunch? | Pizza | Sushi | tomorrow 11am")
    assert "Sun 20 Dec 2026 11:00" in said
    assert "Poll: Lunch? Pizza / Sushi\n" in said


async def test_a_campaigns_options_are_kept_while_the_rest_is_asked(world, mod):
    assert "what should I post?" in await mod.say("/campaign daily 9am | rotate")
    await mod.say("a * b")
    await mod.say("/campaign x * y")
    assert "needs an end" in await mod.say("daily 10am")
    await mod.say("daily 10am | rotate")
    await world.run_for(days=3)
    assert world.platform.texts() == ["a", "x", "b", "y", "a", "x"]


@pytest.mark.parametrize(
    "text", ["*Big* news", "**Big** news * *small* news", "Give | take more care"]
)
async def test_emphasis_and_prose_in_a_campaign_are_not_asked_about(mod, text):
    assert "Scheduled #1" in await mod.say(f"/campaign daily 9am 2 times | {text}")


async def test_mending_a_typo_in_half_a_command_changes_its_text(mod):
    await mod.say("/schedule Buy mlik", message_id="m")
    await mod.say("tomorrow 9am")
    said = await mod.say("/schedule Buy milk", message_id="m", how="edited")
    assert "Sun 20 Dec 2026 09:00" in said
    assert "│ Buy milk" in said


async def test_a_time_can_bring_a_caption_for_a_sent_file(talk):
    user = talk.dm(MEMBER)
    await user.say("", files=[PHOTO])
    assert "│ New cat\nAttached: cat.png" in await user.say("tomorrow 9am New cat")


@pytest.mark.parametrize(
    ("typed", "task"),
    [("me in 1h to x", "x"), ("in 1h | to do list", "to do list"), ("#1 first in 1h", "#1 first")],
)
async def test_a_reminders_task(mod, typed, task):
    assert f"│ {task}\n" in await mod.say(f"/remind {typed}")


async def test_a_reminder_counts_against_its_owners_chat(talk):
    talk.restart(replace(POLICY, limits=Limits(schedules_per_dm=1)))
    member = talk.user(MEMBER)
    assert "in a private chat" in await member.say("/remind me in 1h to go")
    assert "The limit is 1 active schedule" in await member.say("/remind me in 2h to come")
    assert "Nothing is scheduled" in await member.say("/scheduled")


async def test_a_reminder_is_nobody_elses_to_snooze(talk, mod):
    await talk.user(MEMBER).say("/remind me in 1h to go")
    for command in ("/snooze 1", "/done 1", "/show 1"):
        assert "There is no #1" in await talk.dm().say(command)
    await mod.say("/schedule in 1h Hi")
    assert "#2 is not a reminder" in await mod.say("/done 2")


async def test_a_reminder_is_not_repeated_faster_than_a_series(mod):
    assert "between 1 minute and" in await mod.say("/remind me to go every 5 seconds until done")


async def test_reminders_respect_the_allowed_rooms(talk):
    talk.restart(replace(POLICY, allowed_rooms=frozenset([ROOM])))
    assert "not allowed private reminders" in await talk.user(MEMBER).say("/remind me in 1h to go")
    assert "I will remind you" in await talk.user(ADMIN).say("/remind me in 1h to go")


async def test_a_series_is_not_repeated_past_its_next_post_or_a_cancel(world, talk):
    user = talk.dm(MEMBER)
    await user.say("/remind me every 25 minutes to drink | every 10 minutes until done")
    await world.run_for(minutes=61)
    assert len(world.platform.posted) == 5  # After 25, 35, 45, 50 and 60 minutes.
    assert "2 posted" in await user.say("/scheduled")
    await user.say("/cancel 1")
    await world.run_for(hours=1)
    assert len(world.platform.posted) == 5


async def test_moving_one_days_post_leaves_its_series_going(world, talk):
    user = talk.dm(MEMBER)
    await user.say("/schedule daily 5pm 4 times | Day {n}")
    await user.say("/schedule monday 9am Other")
    assert "Which schedule?" in await user.say("move Monday's post to Wednesday")
    assert "#1 goes on" in await user.press("#1 Day {n}")
    await world.run_for(days=5)
    assert world.platform.texts() == ["Day 1", "Day 2", "Other", "Day 4", "Day 3"]


async def test_a_new_day_or_repeat_keeps_the_hour_in_any_language(mod):
    await mod.say("/settings language es")
    await mod.say("/schedule friday 5pm Pizza")
    await mod.say("/edit 1 repeat cada semana")
    assert "17:00" in (said := await mod.say("/show 1"))
    assert "25" in said.splitlines()[1]
    await mod.say("/edit 1 lunes")
    assert len(mod.labels) == 3  # Every Monday, that Monday alone, or neither.
