from scheduler.outcomes import Permanent, Sent
from scheduler.schedule import Status
from tests.bot.commands.talk import NO_BUTTONS
from tests.world import AUTHOR, ROOM


async def statuses(world, *numbers):
    return [(await world.get(number)).status for number in numbers]


async def test_several_are_cancelled_and_undo_restores_each_as_it_was(world, mod):
    for _ in range(2):
        await world.schedule("daily 9am")
    await mod.say("/pause 2")
    assert await mod.say("/cancel 1, #2 99") == (
        "Cancelled #1 and #2.\n#1 · Hello\n#2 · Hello\nThere is no #99 here."
    )
    await mod.press("Undo")
    assert await statuses(world, 1, 2) == [Status.SCHEDULED, Status.PAUSED]


async def test_a_bad_id_among_several_cancels_none(world, mod):
    await world.schedule("daily 9am")
    assert "I could not use “two”" in await mod.say("/cancel 1 two")
    assert await statuses(world, 1) == [Status.SCHEDULED]


async def test_cancel_all_is_confirmed_and_covers_only_what_was_shown(world, talk, mod):
    numbers = [await world.schedule("daily 9am") for _ in range(23)]
    assert "Cancel 23 schedules?" in await mod.say("/cancel all")
    later = await world.schedule("daily 9am")
    await mod.press("Yes, cancel all")
    assert await statuses(world, 1, 23, later) == [Status.CANCELLED] * 2 + [Status.SCHEDULED]
    talk.restart()
    await mod.press("Undo")  # too long for a button
    assert set(await statuses(world, *numbers)) == {Status.SCHEDULED}


async def test_an_authors_all_is_their_own(world, talk):
    await world.schedule("daily 9am")
    await world.schedule("daily 9am", by=AUTHOR)
    author = talk.user(AUTHOR, abilities=NO_BUTTONS)
    await author.say("/cancel all")
    assert "nothing was changed" in await author.say("no")
    await author.say("/cancel all")
    assert "Undo: /undo 2" in await author.say("yes")
    assert await statuses(world, 1, 2) == [Status.SCHEDULED, Status.CANCELLED]


async def test_a_pause_until_a_day_includes_that_days_posts(world, mod):
    await world.schedule("daily 8am")
    assert "Paused until Tue 22 Dec 00:00" in await mod.say("/pause 1 until December 22")
    await world.run_for(days=3)
    assert [at.day for at, _ in world.platform.posted] == [22]
    assert "Paused until Thu 24 Dec 12:00" in await mod.say("/pause 1 for 2 days")
    await mod.say("/pause 1 until 3/4")
    assert "Paused until Sat 3 Apr 00:00" in await mod.press("3 April")


async def test_a_paused_series_shows_the_post_that_it_will_resume_with(world, mod):
    await world.schedule("every tuesday 9am", "It is {weekday}")
    assert "│ It is Tuesday" in await mod.say("/pause 1")


async def test_resuming_a_passed_one_off_asks_for_a_new_time(world, mod):
    await world.schedule("in 1h")
    await mod.say("/pause 1")
    await world.run_for(hours=2)
    assert "has passed" in await mod.press("Resume")
    assert (await mod.press("In 1 hour")).startswith("Resumed #1 · Sat 19 Dec 2026 15:00")
    await world.run_for(hours=1)
    assert world.platform.texts() == ["Hello"]


async def test_the_next_or_a_given_date_is_skipped(world, mod):
    await world.schedule("daily 9am")
    assert "not post on Sun 20 Dec 09:00" in await mod.say("/skip 1")
    assert "Next: Mon 21 Dec (in 2 days), 23 Dec" in await mod.say("/skip 1 tuesday")
    assert "Skips: Sun 20 Dec 09:00, Tue 22 Dec 09:00" in await mod.say("/show 1")
    await world.run_for(days=4)
    assert [at.day for at, _ in world.platform.posted] == [21, 23]


async def test_preview_posts_nothing_and_sendnow_does(world, mod):
    await world.schedule("daily 9am", "It is {weekday}")
    await mod.say("/preview 1")
    assert mod.last.preview.content.text.plain == "It is Sunday"
    await world.run_for(seconds=1)
    assert world.platform.texts() == []
    assert "The series goes on" in await mod.say("/sendnow 1")
    await world.run_for(seconds=1)
    assert world.platform.texts() == ["It is Saturday"]


async def test_erasing_is_confirmed(world, mod):
    await world.schedule("daily 9am")
    assert "cannot be undone" in await mod.say("/erase 1")
    assert await statuses(world, 1) == [Status.SCHEDULED]
    await mod.press("Erase for good")
    assert await mod.say("/show 1") == "There is no #1 here. Try: /scheduled"


async def test_a_command_without_its_id_offers_the_schedules(world, mod):
    await world.schedule("daily 9am", "Water the plants today")
    assert await mod.say("/pause") == "Which schedule?"
    assert (await mod.press("#1 Water the plants…")).startswith("Paused #1")


async def test_history_shows_deliveries_and_changes_and_sends_a_failed_post(world, mod):
    await world.schedule("daily 9am")
    world.platform.script[ROOM] += [Sent(("1",), "https://a.example/1"), Permanent("Too rude")]
    await world.run_for(days=2)
    await mod.say("/edit 1 text Polite")
    assert await mod.say("/history 1") == (
        "History of #1 · times in UTC\n"
        "Mon 21 Dec 09:00 · failed · 1 attempt · Too rude\n"
        "Sun 20 Dec 09:00 · sent 09:00:00 · 1 attempt · link\n"
        "Changes\n"
        "Mon 21 Dec 12:00 · changed text · Mod\n"
        "Sat 19 Dec 12:00 · created · Mod"
    )
    assert "https://a.example/1" in [span.value for span in mod.last.text.spans]
    retry = mod.button("Send now")
    notice = next(job for _, job in world.platform.posted if job.delivery.kind == "notice")
    assert notice.post.buttons[0].command == retry.command
    await mod.press(retry)
    await world.run_for(seconds=1)
    assert world.platform.texts() == ["Hello", "Polite"]
    assert "has been sent" in await mod.press(retry)


async def test_the_list_is_soonest_first_and_paged(world, mod):
    words = "Größere Übungen für längere Wörter und Sätze heute"
    for hours in range(10, 0, -1):
        await world.schedule(f"in {hours}h", words)
    first = (await mod.say(f"/scheduled once {words}")).splitlines()
    assert first[0].endswith("times in UTC · page 1 of 2")
    assert [line.split()[0] for line in first[1:]] == [f"#{n}" for n in range(10, 2, -1)]
    second = (await mod.press("Next ›")).splitlines()
    assert mod.last.replaces
    assert [line.split()[0] for line in second[1:]] == ["#2", "#1"]
    assert mod.labels == ["#2", "#1", "‹ Previous"]


async def test_lists_and_counts_are_filtered(world, talk, mod):
    await world.schedule("daily 9am 5 times", "Rent")
    await world.schedule("in 3 days", "Party", by=AUTHOR)
    await world.schedule("in 4 days", "Rent again")
    await talk.user(AUTHOR).say("/pause 2")
    await world.run_for(days=1)
    assert await mod.say("/count") == "3 schedules: 2 scheduled, 1 paused."
    assert await mod.say("/count paused") == "1 paused schedule."
    assert await mod.say("/count mine once rent") == "1 one-off schedule of yours with “rent”."
    assert await mod.say("/count by author") == "1 schedule by Author."
    assert (await mod.say("/scheduled recurring")).endswith("5 times · 1/5 posted")


async def test_an_extra_post_raises_a_series_maximum(world, mod):
    await mod.say("/schedule daily 9am 2 times | Hi")
    await mod.say("/sendnow 1")
    await world.run_for(days=1)
    assert (await mod.say("/scheduled")).endswith("2/3 posted")
    assert (await mod.say("/scheduled failed")).startswith("No failed schedules.")
