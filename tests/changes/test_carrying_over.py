"""What a change leaves as it was: skips, progress, snoozes, the queue's order and notices ahead."""

from datetime import date, timedelta

import pytest

from scheduler.content import Campaign, Content, Options
from scheduler.roles import Role
from scheduler.rooms import Address
from scheduler.service import Change
from scheduler.service.drafts import Composition
from scheduler.service.lifecycle import pausing, skipping
from scheduler.text import Text
from storage import schedules as stored_schedules
from tests.world import AUTHOR, MODERATOR, OTHER, ROOM


def sent(world, room=None):
    posts = ((at, job) for at, job in world.platform.posted if job.delivery.kind == "post")
    return [f"{at:%d %H:%M}" for at, job in posts if room in (None, job.room.id)]


async def coming(world, number=1, limit=8):
    return [f"{each:%d %H:%M}" for each in (await world.get(number)).upcoming(limit)]


async def queue(mod, texts="ABC"):
    await mod.say("/queue slots every day at 9am")
    for text in texts:
        await mod.say(f"/queue {text}")


@pytest.mark.parametrize("edit", ["time 3pm", "zone Tokyo", "time daily at 8am and 8pm"])
async def test_a_skipped_day_stays_skipped(world, mod, edit):
    await mod.say("/schedule daily at 10am Hello")
    await mod.say("/skip 1 December 24")
    assert "Changed" in await mod.say(f"/edit 1 {edit}")
    days = {each[:2] for each in await coming(world, limit=14)}
    assert {"23", "24", "25"} & days == {"23", "25"}
    assert set(await world.states(1)) == {"skipped"}


async def test_a_skip_that_no_longer_fits_is_named(mod):
    await mod.say("/schedule daily at 10am Hello")
    await mod.say("/skip 1 December 24")
    assert "are dropped: Thu 24 Dec 2026" in await mod.say("/edit 1 time every Monday 10am")


async def test_one_skipped_post_of_a_days_several_keeps_its_clock_time(world, mod):
    await mod.say("/schedule daily at 9am and 11am Hello")
    await mod.say("/skip 1")
    await mod.say("/edit 1 zone Azores")
    assert await coming(world, limit=2) == ["20 12:00", "21 10:00"]


async def test_many_days_are_skipped_in_one_change(world):
    await world.schedule("every Monday and Tuesday at 9am")
    days = [date(2026, 12, day) for day in range(20, 29)]
    [result] = (await world.service.lifecycle.each(world.caller(), [1], skipping(days))).done
    assert (len(result.skipped), result.schedule.version) == (3, 2)
    assert await coming(world, limit=1) == ["29 09:00"]


@pytest.mark.parametrize("hours", [3, 24])  # After the first, and just before the second.
@pytest.mark.parametrize(
    "edit", ["time 8pm", "time 7am", "zone Tokyo", "zone Chicago", "time daily at 8pm 3 times"]
)
async def test_a_campaign_goes_on_with_its_next_text(world, mod, hours, edit):
    texts = tuple(map(Text, ("one", "two", "three")))
    await world.schedule("daily at 2pm 3 times", campaign=Campaign(texts, free_form=True))
    await world.run_for(hours=hours)
    assert "It goes on with post 2." in await mod.say(f"/edit 1 {edit}")
    await mod.say("/pause 1")
    await mod.say("/resume 1")
    await world.run_for(days=6)
    assert world.platform.texts() == ["one", "two", "three"]


@pytest.mark.parametrize("hours", [3, 24])
@pytest.mark.parametrize("edit", ["time 8pm", "time 7am", "zone Tokyo", "zone Chicago"])
@pytest.mark.parametrize("campaign", [None, Campaign(tuple(map(Text, "abc")), shuffle=True)])
async def test_a_counted_series_keeps_its_count(world, mod, hours, edit, campaign):
    await world.schedule("daily at 2pm 3 times", "{n}", campaign=campaign)
    await world.run_for(hours=hours)
    await mod.say(f"/edit 1 {edit}")
    await world.run_for(days=6)
    assert sorted(world.platform.texts()) == list("abc" if campaign else "123")


async def test_a_new_end_keeps_the_next_post(world, mod):
    await world.schedule("daily at 2pm 3 times")
    await world.run_for(hours=3)
    await mod.say("/edit 1 time 8pm")
    await mod.say("/edit 1 end never")
    assert await coming(world, limit=1) == ["20 20:00"]


async def test_a_schedule_that_is_moved_beyond_its_authors_rooms_goes_on(world, talk):
    await world.schedule("in 2 days", by=AUTHOR)
    world.platform.roles[AUTHOR, OTHER] = Role.MEMBER
    await talk.dm().say(f"/edit 1 room {OTHER}")
    await world.run_for(days=3)
    assert world.platform.texts(OTHER) == ["Hello"]


async def test_announcements_keep_their_instant_in_a_new_zone(world, mod, club):
    club.put("Quiz", world.clock.now() + timedelta(days=2))
    await mod.say(f"/feed add {club.url}")
    await mod.say("/schedule daily at 10am Hello")
    await mod.say("/timezone Tokyo")
    assert "Changed #2" in await mod.press(mod.buttons[0])
    assert (await coming(world), await coming(world, 2, 1)) == (["21 12:00"], ["20 01:00"])
    assert "keep their instant" in await mod.say("/edit 1 zone Tokyo")
    assert (await coming(world), await coming(world, 2, 1)) == (["21 12:00"], ["20 01:00"])


@pytest.mark.parametrize(
    "command",
    [
        "/show 1",
        "/edit 1 text Tea",
        "/edit 1 time every 2 hours",
        "/edit 1 time in 3 hours",
        "/skip 1",
        "/pause 1",
    ],
)
async def test_a_snooze_outlasts_the_next_post_and_any_change(world, talk, command):
    me = talk.dm()
    await me.say("/remind me every hour to stretch")
    await world.run_for(hours=1)
    await me.say("/snooze 1 90m")
    await me.say(command)
    await me.say("/resume 1")
    await world.run_for(minutes=80)
    assert "Snoozed until Sat 19 Dec 14:30" in await me.say("/show 1")
    await world.run_for(minutes=20)
    assert sent(world).count("19 14:30") == 1
    assert "Snoozed" not in await me.say("/show 1")


async def test_a_snooze_that_ends_with_the_next_post_brings_one_post(world, talk):
    await talk.dm().say("/remind me every hour to stretch")
    await world.run_for(hours=1)
    await talk.dm().say("/snooze 1 1h")
    await world.run_for(minutes=130)
    assert sent(world) == ["19 13:00", "19 14:00", "19 15:00"]


@pytest.mark.parametrize("pace", [None, timedelta(minutes=90)])
async def test_a_snooze_or_a_repeat_waits_in_a_new_room(world, mod, pace):
    await world.schedule("daily at 1pm", options=Options(reminder=True, until_done=pace))
    await world.run_for(hours=1)
    if not pace:
        await mod.say("/snooze 1 90m")
    await world.service.schedules.edit(world.caller(), 1, Change(address=Address(OTHER)))
    await world.run_for(hours=2)
    assert (sent(world, ROOM), sent(world, OTHER)) == (["19 13:00"], ["19 14:30"])


async def moved_by_export(user, *ids):
    await user.say("/export json")
    files = user.last.files
    for number in ids:
        await user.say(f"/erase {number} yes")
    await user.say("/import", files=files)
    return await user.say("/import confirm")


@pytest.mark.parametrize("when", ["daily at 1pm", "daily at 1pm until December 19"])
async def test_an_export_carries_a_snooze(world, talk, when):
    me = talk.dm()
    await me.say(f"/remind me {when} to stretch")
    await world.run_for(hours=1)
    await me.say("/snooze 1 90m")
    await moved_by_export(me, 1)
    await world.run_for(hours=2)
    assert sent(world) == ["19 13:00", "19 14:30"]


async def test_an_export_names_a_reminder_that_only_repeats(world, talk):
    me = talk.dm()
    await me.say("/remind me tomorrow 9am to rest")
    await me.say("/remind me in 1 hour to stretch until done")
    await world.run_for(minutes=65)
    assert "Left out #2" in await me.say("/export json")


async def test_done_before_it_is_due_leaves_out_todays(world, talk):
    me = talk.dm()
    await me.say("/remind me daily at 8pm to take the pills until done")
    assert "It will not post on Sat 19 Dec 20:00" in await me.say("/done 1")
    assert "will not post" not in await me.say("/done 1")
    await world.run_for(hours=32, minutes=5)
    assert sent(world) == ["20 20:00"]


async def test_done_after_a_reminder_leaves_the_next(world, talk):
    await talk.dm().say("/remind me every hour to stretch")
    await world.run_for(minutes=65)
    await talk.dm().say("/done 1")
    assert await coming(world, limit=1) == ["19 14:00"]


@pytest.mark.parametrize("setting", ["/feed show", "/feed text Soon: {title}", "/pause 1"])
async def test_a_feed_that_is_followed_again_after_an_import_posts_once(world, mod, club, setting):
    club.put("Quiz", world.clock.now() + timedelta(days=2))
    await mod.say(f"/feed add {club.url} 2h")
    await mod.say(setting)
    await mod.say("/export json")
    files = mod.last.files
    await mod.say("/feed remove")
    await mod.say("/import", files=files)
    await mod.say("/import confirm")
    await mod.say(f"/feed add {club.url} 120min")
    await mod.say("/resume all")
    await world.run_for(days=3)
    assert sent(world) == ["21 10:00"]


async def test_nothing_goes_out_in_a_pause_of_all(world, mod):
    await queue(mod)
    await mod.say("/schedule December 21 3pm Inside")
    await mod.say("/schedule December 25 3pm After")
    await mod.say("/schedule daily at 8am 3 times Ends inside")
    assert "pause: #4 and #6. To choose a new time: /resume 4 time" in await mod.say(
        "/pause all until December 24"
    )
    await world.run_for(days=5)
    assert sent(world) == ["24 09:00"]
    assert "/resume 4 time" in world.platform.texts(MODERATOR, "notice")[0]
    assert "When should it post?" in await mod.say("/resume 4 time")
    assert "Resumed #4" in await mod.say("/resume 4 December 26 3pm")
    await world.run_for(days=5)
    assert world.platform.texts(ROOM) == ["A", "B", "After", "C", "Inside"]


async def test_a_break_may_begin_later(world, mod):
    await queue(mod)
    await mod.say("/schedule daily at 8am Daily")
    await mod.say("/schedule December 22 3pm Inside")
    since = world.clock.now() + timedelta(hours=36)
    await world.service.lifecycle.each(
        world.caller(), [1, 2, 3, 4, 5], pausing(since + timedelta(days=3), since)
    )
    await mod.say("/edit 4 time 7am")
    assert "Paused from Mon 21 Dec 00:00 until Thu 24 Dec 00:00." in await mod.say("/show 4")
    await moved_by_export(mod, 4)
    await world.run_for(days=6)
    assert sent(world) == [f"{day} 0{hour}:00" for day in (20, 24, 25) for hour in (7, 9)]
    assert [text for text in world.platform.texts(ROOM) if text != "Daily"] == ["A", "B", "C"]


async def test_resuming_ends_a_break_that_is_still_to_come(world, mod):
    await world.schedule("daily at 9am 4 times")
    since = world.clock.now() + timedelta(hours=1)
    await world.service.lifecycle.pause(world.caller(), 1, since + timedelta(days=2), since=since)
    assert await coming(world) == ["22 09:00", "23 09:00"]
    await mod.say("/resume all")
    assert len(await coming(world)) == 4


@pytest.mark.parametrize("pauses", [["all"], ["1", "2", "3"], ["2", "3 1"]])
@pytest.mark.parametrize("resumes", [["all"], ["1", "2", "3"], ["3", "1", "2"]])
async def test_a_paused_queue_resumes_in_its_order(world, mod, pauses, resumes):
    await queue(mod, "CAB")
    await mod.say("/queue move 1 last")
    for named in pauses:
        await mod.say(f"/pause {named}")
    await world.run_for(days=2)
    for named in resumes:
        await mod.say(f"/resume {named}")
    await world.run_for(days=3)
    assert world.platform.texts(ROOM) == ["A", "B", "C"]


@pytest.mark.parametrize(
    ("before", "between", "after"),
    [
        ("delete-after 1h", "", ""),
        ("", "delete-after 1h", ""),
        ("delete-after next", "", ""),
        ("", "", "delete-post yes"),
    ],
)
async def test_notices_ahead_are_deleted_with_their_post(world, mod, before, between, after):
    await world.schedule("daily at 2pm", options=Options(ahead=(timedelta(minutes=30),)))
    for edit, minutes in ((before, 100), (between, 30), (after, 24 * 60)):
        if edit:
            await mod.say(f"/edit 1 {edit}")
        await world.run_for(minutes=minutes)
    assert [each.amended for each in await world.deliveries(1)] == ["deleted"] * 2 + [None] * 2
    assert len(world.platform.tended) == 2


async def test_resuming_a_queue_costs_in_proportion(world, mod, monkeypatch):
    async def rows_read_to_resume(count):
        posts = [(Composition(content=Content(Text("A"))), None)] * count
        await world.service.queue.add(world.caller(), Address(ROOM), posts)
        await mod.say("/pause all")
        await world.run_for(days=2)
        rows, from_row = [], stored_schedules.from_row
        with monkeypatch.context() as patch:
            patch.setattr(stored_schedules, "from_row", lambda *a: rows.append(1) or from_row(*a))
            assert "Resumed" in await mod.say("/resume all")
        return len(rows)

    await queue(mod, "")
    assert await rows_read_to_resume(20) * 12 > await rows_read_to_resume(180)


async def test_a_snooze_that_has_ended_keeps_no_post_from_its_instant(world, talk):
    me = talk.dm()
    await me.say("/remind me daily at 8pm to stretch")
    for command in ("/snooze 1 2h", "/done 1", "/edit 1 time 2pm"):
        await me.say(command)
    await world.run_for(hours=3)
    assert sent(world) == ["19 14:00"]


async def test_today_stays_skipped_over_an_hour_that_has_passed(world, mod):
    await mod.say("/schedule daily at 3pm Hello")
    for command in ("/skip 1", "/edit 1 time 8am", "/edit 1 time 6pm"):
        await mod.say(command)
    assert await coming(world, limit=1) == ["20 18:00"]


async def test_shuffled_texts_gain_no_post_from_a_later_hour_and_a_pause(world, mod):
    await mod.say("/campaign daily at 1pm 3 times | one * two * three | shuffle")
    await world.run_for(hours=2)
    for command in ("/edit 1 time 6pm", "/pause 1", "/resume 1"):
        await mod.say(command)
    assert await coming(world) == ["20 18:00", "21 18:00"]


async def test_done_leaves_out_todays_reminder_during_a_pause(world, talk):
    me = talk.dm()
    await me.say("/remind me daily at 8pm to stretch")
    for command in ("/pause 1 for 1 hour", "/done 1"):
        await me.say(command)
    await world.run_for(hours=33)
    assert sent(world) == ["20 20:00"]


async def test_undo_brings_back_only_the_repeats_of_a_reminder_that_has_gone(world, talk):
    me = talk.dm()
    await me.say("/remind me to stretch in 1 hour, every 3 hours until done")
    await me.say("/sendnow 1")
    await world.run_for(minutes=1)
    for command in ("/edit 1 time 6pm", "/undo 1"):
        await me.say(command)
    await world.run_for(hours=4)
    assert sent(world) == ["19 12:00", "19 15:00"]


@pytest.mark.parametrize(
    ("command", "posts"),
    [
        ("/sendnow 1", ["19 13:00", "19 14:00", "19 18:00", "19 23:00", "20 04:00", "20 09:00"]),
        ("/snooze 1 25h", ["19 13:00"]),
    ],
)
async def test_a_reminder_never_repeats_at_twice_its_pace(world, talk, command, posts):
    me = talk.dm()
    await me.say("/remind me to stretch daily at 1pm, every 5 hours until done")
    await world.run_for(hours=2)
    await me.say(command)
    await world.run_for(hours=31)
    later = ["20 15:00", "20 20:00"] if "snooze" in command else ["20 18:00"]
    assert sent(world) == [*posts, "20 13:00", *later]


async def test_a_skip_that_has_passed_holds_where_its_hour_is_still_to_come(world, mod):
    await mod.say("/schedule every 17 hours 3 times Hi")  # The first is on the 20th, at 05:00.
    await mod.say("/skip 1")
    await mod.say("/pause 1")
    await world.run_for(hours=18)
    assert "Changed #1" in await mod.say("/edit 1 zone America/New_York")
    await mod.say("/resume 1")
    await world.run_for(days=3)
    assert len(sent(world)) == 2


async def test_a_feed_leaves_the_times_of_a_post_that_was_made_a_series(world, mod, club):
    club.put("Quiz", world.clock.now() + timedelta(days=2))
    await mod.say(f"/feed add {club.url}")
    await mod.say("/edit 1 repeat daily")
    await mod.say("/skip 1")
    coming = (await world.get(1)).upcoming(3)
    await mod.say("/feed ahead 1 2h")
    assert (await world.get(1)).upcoming(3) == coming


async def test_a_feed_adopts_an_imported_post_whose_time_was_edited(world, mod, club):
    club.put("Quiz", world.clock.now() + timedelta(days=2))
    await mod.say(f"/feed add {club.url} 2h")
    await mod.say("/edit 1 time 8am")
    await mod.say("/export json")
    files = mod.last.files
    await mod.say("/feed remove")
    await mod.say("/import", files=files)
    await mod.say("/import confirm")
    await mod.say(f"/feed add {club.url} 120min")
    await world.run_for(days=3)
    assert sent(world) == ["21 08:00"]


async def test_a_skipped_day_stays_so_where_some_days_are_less_than_a_day_apart(world, mod):
    await mod.say("/schedule weekdays at 09:00 and weekends at 11:00 | Hi")
    await mod.say("/skip 1")
    assert "dropped" not in await mod.say("/edit 1 time 10am")
    await world.run_for(days=2)
    assert sent(world) == ["21 10:00"]


async def test_a_feeds_new_text_leaves_a_title_that_somebody_gave(world, mod, club):
    club.put("Quiz", world.clock.now() + timedelta(days=2))
    await mod.say(f"/feed add {club.url}")
    await mod.say("/edit 1 title Ours")
    await mod.say("/feed text 1 Soon: {title}")
    message = (await world.get(1)).message
    assert (message.title, message.content.text.plain) == ("Ours", "Soon: Quiz")
