"""Asking in one's own words, without ids or the names of commands."""

from tests.conversations.drivers.telegram import Telegram
from tests.conversations.drivers.whatsapp import WhatsApp
from tests.conversations.gestures import (
    in_own_chat,
    only_on,
    reminded,
    where_messages_are_sent,
    where_words_are_heard,
)

PDF = ("plan.pdf", b"%PDF-1.7 the plan")


@where_words_are_heard
async def test_postponing_counts_from_the_posts_own_time(chat):
    ann = chat.ann.dm
    await ann.say("/schedule friday 5pm Pizza")
    for line, time in (
        ("/postpone 1 1h", "Fri 25 Dec 2026 18:00"),
        ("postpone 1 by 2 days", "Sun 27 Dec 2026 18:00"),
        ("move 1 an hour later", "Sun 27 Dec 2026 19:00"),
        ("/edit 1 30 minutes earlier", "Sun 27 Dec 2026 18:30"),
        ("/edit 1 time in 1 hour", "Sat 19 Dec 2026 13:00"),
    ):
        assert time in (await ann.say(line)).text.partition("Pizza")[0]
    await ann.say("/schedule daily 9am Rent")
    assert "#2 repeats" in await ann.say("postpone 2 by 1 hour")


@where_words_are_heard
async def test_a_schedule_is_named_by_its_day_or_its_words(chat):
    ann = chat.ann.dm
    await ann.say("/schedule every monday 9am Standup")
    await ann.say("/schedule friday 5pm Pizza")
    assert "2 schedules" in await ann.say("What's scheduled?")
    assert "Thu 24 Dec 2026 17:00" in await ann.say("move the pizza post to thursday")
    assert "Wed 23 Dec 2026 17:00" in await ann.say("move thursday to wednesday")
    assert "Paused #2" in await ann.say("/pause pizza")
    assert "/cancel 1" not in await ann.say("/cancel sushi")
    assert "Cancelled #2" in await ann.say("delete pizza")

    assert "only leaves out Mon 21 Dec" in await ann.say("Cancel Monday's post")
    await ann.press("Yes, cancel all")
    assert "No schedules for Mon 21 Dec" in await ann.say("skip monday")
    assert "Mon 28 Dec" in await ann.say("show my posts")
    assert "Or is this a post?" in await ann.say("Show time")
    assert "When should I post it?" in await ann.press("Schedule it")


async def test_a_schedule_that_cannot_change_its_zone_is_named(chat):
    await chat.ann.say("/schedule today 2pm | Soon")
    await chat.ann.say("/schedule monday 9am | Later")
    assert "#1 · Sat 19 Dec 2026 14:00 is in the past" in await chat.ann.say("/edit all zone Tokyo")


@where_messages_are_sent
async def test_saying_when_to_post_a_file_is_not_its_caption(chat):
    ann = await in_own_chat(chat.ann)
    for caption, answer in (
        ("Post this photo in my channel tonight", None),
        ("", "send it at 9pm to the group please"),
    ):
        await ann.say(caption, file=PDF)
        if answer:
            await ann.say(answer)
        if "Club" in ann.last.buttons:
            await ann.press("Club")
    posts = await chat.wait(hours=11)
    assert [(each.at.hour, each.text, each.files) for each in posts] == [
        (20, "", [PDF[1]]),
        (21, "", [PDF[1]]),
    ]


@only_on(Telegram)
async def test_a_reminder_is_asked_for_in_other_words(chat):
    ann = chat.ann.dm
    for line, task in (
        ("In 20 minutes, remind me to call Bob", "call Bob"),
        ("can you remind me to pay the rent in 20 minutes?", "pay the rent"),
        ("/remind me 20 minutes check the oven", "check the oven"),
        ("Set a reminder for 20 minutes from now to cook", "cook"),
        ("/remind me to book a table for Saturday in 20 minutes", "book a table for Saturday"),
    ):
        assert "I will remind you" in await ann.say(line)
        assert (await reminded(ann, minutes=21)).text == task
    assert "│ take the cake out" in await ann.say("/remind me 1 hour 30 minutes take the cake out")
    assert "every day at 08:00" in await ann.say("/remind me 10 minutes yoga every day at 8am")
    for line in ("to work on Feb 30 for 2 hours", "2 days before Ana leaves"):
        assert "I will remind you" not in await ann.say(f"/remind me {line}")


@only_on(Telegram, WhatsApp)
async def test_help_offers_no_reminder_that_would_be_refused(chat):
    assert ("/remind" in await chat.bob.say("/help")) == (chat.platform == "telegram")
    if chat.platform == "telegram":
        chat.stage.settings["allowed_rooms"] = [chat.room]
        await chat.restart()
        assert "/remind" not in await chat.bob.say("/help")
        assert "not allowed private reminders" in await chat.bob.say("/remind me in 1h to go")
