"""/remind, and what can be done with a reminder once it has come."""

from scheduler.changes.reminders import MOST_REPEATS
from tests.conversations.drivers.base import Person
from tests.conversations.drivers.telegram import Telegram
from tests.conversations.drivers.whatsapp import WhatsApp
from tests.conversations.gestures import (
    only_on,
    reminded,
    reply,
    where_messages_are_sent,
    where_there_are_people,
    where_words_are_heard,
)


def remind(person, when, task):
    if person.driver.platform == "discord":
        return person.say(f"/remind {when} | {task}")
    return person.say(f"/remind me {when} to {task}")


async def test_a_reminder_comes_privately_and_is_snoozed_and_done(chat):
    ann = chat.ann
    assert "I will remind you" in await remind(ann, "in 10 minutes", "check the oven")
    room = chat.posts()
    reminder = await reminded(ann, minutes=11)
    assert (reminder.text, reminder.buttons) == ("check the oven", ["Snooze", "Done"])
    assert not (chat.has_people and chat.posts_since(room))

    assert "Snoozed #1" in await ann.dm.press("Snooze", under=reminder)
    await chat.restart()
    assert await reminded(ann, minutes=9) is None
    reminder = await reminded(ann, minutes=2)
    assert reminder.text == "check the oven"
    await ann.dm.press("Snooze", under=reminder)
    assert "Marked #1 as done" in await ann.dm.press("Done")
    assert await reminded(ann, hours=2) is None


async def test_a_reminder_repeats_until_done_up_to_a_limit(chat):
    ann = chat.ann.dm
    await remind(ann, "in 10 minutes", "stretch")
    assert "until it is done" in await ann.press("Repeat until done")
    times = 0
    await chat.wait(minutes=1)
    while await reminded(ann, minutes=10):
        times += 1
    assert times == 1 + MOST_REPEATS


@where_words_are_heard
async def test_done_ends_the_repeats_and_not_the_series(chat):
    ann = chat.ann.dm
    await ann.say("remind me daily at 1pm to take pills every 15 minutes until done")
    assert await reminded(ann, minutes=61)
    await ann.say("/count")  # Writing to the bot must not bring the next repeat forward.
    assert await reminded(ann, minutes=10) is None
    assert (await reminded(ann, minutes=5)).text == "take pills"
    assert "Next: Sun 20 Dec" in await ann.say("done")
    assert await reminded(ann, hours=23) is None
    assert await reminded(ann, minutes=50)
    assert "Snoozed #1" in await ann.say("snooze 2 hours")
    assert await reminded(ann, minutes=110) is None
    assert await reminded(ann, minutes=15)


@where_there_are_people
async def test_a_member_may_be_reminded_but_not_remind_the_room(chat):
    bob = chat.bob
    await remind(bob, "in 1 hour", "call Ann")
    if chat.platform == "whatsapp":  # There, every message costs the operator.
        assert "only for those who may schedule" in bob.last
    else:
        assert (await reminded(bob, hours=2)).text == "call Ann"
    if chat.platform != "discord":
        assert "can schedule here" in await bob.say("/remind here in 1 hour | Party")


@only_on(Telegram)
async def test_someone_who_has_not_started_the_bot_is_told_how(chat):
    account = chat.fake.user("Eve")
    chat.club.members[account] = "member"
    eve = Person(chat, account, account.caller)
    assert "https://t.me/" in await remind(eve, "in 1 hour", "call Ann")
    assert "I will remind you" not in eve.last


@where_words_are_heard
async def test_reminding_a_room_is_scheduling(chat):
    assert "Scheduled #1" in await chat.ann.say("/remind here in 1 hour to vote")
    if chat.has_people:
        assert "Scheduled #2" in await chat.ann.dm.say("/remind #club in 2 hours to pay")
        assert "not another person" in await chat.ann.say("/remind @bob in 1 hour to pay")
    assert (await chat.posted(hours=3))[0] == "vote"


@only_on(Telegram, WhatsApp)
async def test_half_a_reminder_is_asked_about(chat):
    person = chat.bob if chat.platform == "telegram" else chat.ann
    assert "When should I remind you?" in await person.say("/remind me to water the plants")
    assert "I will remind you" in await person.answer("in 1 hour")
    assert "what should I remind you of?" in await person.say("/remind me in 2 hours")
    await person.answer("to feed the cat")
    assert (await reminded(person, minutes=61)).text == "water the plants"
    assert (await reminded(person, minutes=61)).text == "feed the cat"


@where_messages_are_sent
async def test_a_reminder_in_reply_quotes_the_original(chat):
    await chat.ann.dm.say("/count")  # On WhatsApp, this lets the bot write to her freely.
    await reply(chat.ann, "Only {days_left} tickets", "/remind me about this in 1 hour")
    reminder = await reminded(chat.ann, hours=2)
    assert reminder.text.lstrip("> ").startswith("Only {days_left} tickets")
    assert ("https://t.me/" in reminder) == (chat.platform == "telegram")
