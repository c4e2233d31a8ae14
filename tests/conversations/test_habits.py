"""What people type before they have read anything."""

from tests.conversations.drivers.telegram import Telegram
from tests.conversations.gestures import only_on, where_words_are_heard


@where_words_are_heard
async def test_other_bots_names_and_words_without_a_slash_work_in_private(chat):
    ann = chat.ann.dm
    await ann.say("schedule friday 5pm Pizza")
    await ann.say("/schedule monday 9am Rent")
    assert "2 schedules" in await ann.say("/list")
    assert "Sun 20 Dec 2026 10:00" in await ann.say("/reschedule 2 tomorrow 10am")
    assert "Cancelled #2" in await ann.say("/remove 2")
    assert "Restored #2" in await ann.say("Undo 2")
    assert "Cancelled #2" in await ann.say("delete 2")
    assert "1 schedule" in await ann.say("List")
    assert "When should I post it?" in await ann.say("Show starts at eight, doors at seven!")


@only_on(Telegram)
async def test_in_a_group_they_work_only_with_the_bots_name(chat):
    ann, name = chat.ann, chat.fake.bot.username
    await ann.say("/schedule monday 9am Rent")
    for line in ("/list", "/delete 1", "/done", "/rules"):
        assert not (await ann.say(line)).text
    assert "1 schedule" in await ann.say(f"/list@{name}")
    assert "Cancelled #1" in await ann.say(f"@{name} delete 1")


async def test_a_new_day_keeps_the_hour_and_a_new_hour_the_day(chat):
    ann = chat.ann
    await ann.say("/schedule friday 5pm | Pizza")
    assert "Mon 21 Dec 2026 17:00" in await ann.say("/edit 1 time monday")
    assert "Mon 21 Dec 2026 18:30" in await ann.say("/edit 1 time 18:30")
    if chat.platform != "discord":
        assert "Sun 20 Dec 2026 10:00" in await ann.say("/edit 1 tomorrow 10am")

    await ann.say("/schedule every friday 5pm | Quiz")
    assert "Which one?" in await ann.say("/edit 2 time monday")
    assert "every Monday at 17:00" in await ann.press(ann.last.buttons[0])


async def test_several_schedules_are_changed_at_once_and_listed_by_day(chat):
    ann = chat.ann
    for line in ("today 6pm | A", "daily 9am | B", "monday 9am | C"):
        await ann.say(f"/schedule {line}")
    assert "1 schedule for Sat 19 Dec" in await ann.say("/scheduled today")
    assert "2 schedules for Mon 14 Dec 2026 – Sun 20 Dec" in await ann.say("/scheduled this week")
    assert "1 schedule for Sun 20 Dec" in await ann.say("/scheduled tomorrow")
    assert "Mon 21 Dec 09:00 · B" in await ann.say("/scheduled next week")

    assert "Paused #1, #2 and #3" in await ann.say("/pause all")
    assert "Resumed #1 and #2" in await ann.say("/resume 1 2")
    assert "Resumed #3" in await ann.say("/resume all")
    assert "Changed #1, #2 and #3" in await ann.say("/edit all zone Berlin")
    posts = await chat.wait(until="2026-12-20T12:00")
    assert [(each.text, each.at.hour) for each in posts] == [("A", 17), ("B", 8)]


async def test_a_countdown_has_a_singular(chat):
    await chat.ann.say("/campaign daily 9am 3 times | {days_left:day/days} left")
    assert await chat.posted(days=3) == ["2 days left", "1 day left", "0 days left"]
