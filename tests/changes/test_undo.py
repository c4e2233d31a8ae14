"""Every change made in chat can be taken back."""

from dataclasses import replace
from datetime import timedelta

import pytest
from sqlalchemy import select

from scheduler.changes import authors
from scheduler.content import Campaign, Content, Options
from scheduler.limits import Limits
from scheduler.text import Text
from storage.tables import files, notes
from tests.bot.commands.talk import FEW_BUTTONS, PHOTO
from tests.world import ADMIN, AUTHOR, MEMBER, OTHER, ROOM


async def state(world):
    found = [await world.get(number) for number in range(1, 7)]
    now = world.clock.now()
    return [
        (s.status, s.upcoming(9), s.next_number, s.snooze(now), s.message, s.addresses, s.queued)
        for s in found
    ]


@pytest.fixture
async def six(world, mod):
    await mod.say("/schedule daily at 10am 8 times Series")
    await mod.say("/schedule December 22 3pm Once")
    await mod.say("/queue slots every day at 9am")
    for text in "AB":
        await mod.say(f"/queue {text}")
    await world.schedule("daily at 8pm", options=Options(reminder=True))
    await world.schedule("daily at 7am", paused=True)


@pytest.mark.parametrize(
    "command",
    [
        *("/edit 1 text New", "/edit 1 time 3pm", "/edit 2 repeat weekly", "/edit 1 repeat once"),
        *("/edit 3 time friday 8am", "/edit 1 ahead 1h", f"/edit 3 room {OTHER}"),
        *("/edit all zone Tokyo", "/edit 3 4 zone Tokyo", "/skip 1", "/skip 1 December 24"),
        *("/pause 1", "/pause 3", "/pause all", "/pause all until December 24", "/resume 6"),
        *("/resume 6 9pm", "/queue move 3 last", "/queue remove 3", "/cancel 1 2 3 4 6"),
        *("/snooze 5 2h", "/done 5", "/reschedule 1 monday post to 6pm"),
    ],
)
async def test_the_button_restores_all_as_it_was(world, talk, six, command):
    user = talk.user(abilities=FEW_BUTTONS)
    before = await state(world)
    await user.say(command)
    assert await state(world) != before
    assert len(user.buttons) <= 3 or command.startswith("/queue")
    undo = user.button("Undo")
    await world.run_for(minutes=61)
    talk.restart()
    assert (await user.press(undo)).startswith(("Undid the change", "Restored"))
    assert await state(world) == before
    await user.press(undo)
    assert await state(world) == before


async def test_a_shuffle_goes_on_where_it_was(world, mod):
    campaign = Campaign(tuple(map(Text, "abc")), shuffle=True, free_form=True)
    await world.schedule("daily at 1pm 4 times", campaign=campaign)
    await mod.say("/skip 1")
    await mod.say("/edit 1 shuffle off")
    assert (await world.get(1)).next_number == 2
    await mod.press("Undo")
    assert (await world.get(1)).next_number == 1


async def test_a_skip_that_was_taken_back_is_posted(world, mod):
    await mod.say("/schedule daily at 1pm 1 time Hello")
    await mod.say("/skip 1")
    assert "Undid the change to #1" in await mod.say("/undo 1")
    assert "no change that I can undo" in await mod.say("/undo 1")
    await world.run_for(days=1)
    assert await world.states(1) == ["sent"]


async def test_a_reminder_that_was_not_done_after_all_repeats_again(world, talk):
    me = talk.dm()
    await me.say("/remind me in 1 hour to stretch until done")
    await world.run_for(minutes=65)
    await me.say("/done 1")
    await me.press("Undo")
    await world.run_for(minutes=20)
    assert len(world.platform.texts()) == 3


@pytest.mark.parametrize("when", ["in 1 hour", "daily at 1pm"])
@pytest.mark.parametrize("command", ["/snooze 1 5h", "/done 1", "/pause 1", "/cancel 1"])
async def test_a_reminder_repeats_again_though_a_repeat_has_passed(world, talk, when, command):
    me = talk.dm()
    await me.say(f"/remind me to stretch {when}, every 2 hours until done")
    await world.run_for(minutes=150)
    await me.say(command)
    await world.run_for(hours=1)
    assert "Snoozed until Sat 19 Dec 17:30" in await me.say("/undo 1")
    await world.run_for(minutes=270)
    assert len(world.platform.texts()) == 3


async def test_it_says_that_a_post_has_gone_out(world, mod):
    await mod.say("/schedule daily at 1pm Old")
    await mod.say("/schedule 1pm Old")
    for number in (1, 2):
        await mod.say(f"/edit {number} text New")
    await world.run_for(hours=2)
    assert "#1 has been posted since. That post stays." in await mod.say("/undo 1")
    assert "#2 has been posted since, so I cannot undo that." in await mod.say("/undo 2")
    await world.run_for(days=1)
    assert world.platform.texts() == ["New", "New", "Old"]


async def test_it_says_that_somebody_else_has_changed_it(world, talk, mod):
    await mod.say("/schedule daily at 1pm One")
    await mod.say("/edit 1 text Two")
    undo = mod.button("Undo")
    await talk.user(ADMIN).say("/edit 1 text Three")
    assert "Admin changed #1 meanwhile (text)." in await mod.press(undo)
    assert "meanwhile (text). Try: /undo 1v3" in await mod.say("/undo 1")
    assert "│ Two" in await mod.say("/undo 1v3")


async def test_an_old_button_only_brings_back_what_is_cancelled(world, mod):
    await world.schedule("daily at 1pm", paused=True)
    await mod.say("/cancel 1")
    await world.run_for(days=30)
    assert "It is paused" in await mod.say("/undo 1", how="pressed")
    await mod.say("/edit 1 text New")
    assert "#1 is not cancelled" in await mod.say("/undo 1", how="pressed")


async def test_a_new_schedule_is_undone_by_cancelling_it(mod):
    await mod.say("/schedule daily at 1pm Hello")
    assert "It is cancelled" in await mod.say("/undo 1")
    assert "Restored #1" in await mod.say("/undo 1")


async def test_it_takes_rights_and_quota(world, talk):
    talk.restart(replace(world.policy, limits=Limits(daily_posts_per_person=30)))
    author = talk.user(AUTHOR)
    await author.say("/schedule every hour Hello")
    await author.say("/edit 1 time daily at 9am")
    undo = author.button("Undo")
    assert "Only moderators and its author" in await talk.user(MEMBER).press(undo)
    await author.say("/schedule every hour More")
    assert "may make 30 posts a day" in await author.press(undo)


async def test_a_private_text_stays_private(world, talk, mod):
    await world.schedule("daily at 1pm", "Secret", options=Options(private=True))
    await talk.dm().say("/edit 1 text Other secret")
    assert "ecret" not in await mod.say("/undo 1")
    assert (await world.get(1)).message.content.text.plain == "Secret"


async def test_a_removed_file_is_kept_for_undo_and_erased_with_its_schedule(world, mod):
    await world.schedule("in 20 days", content=Content(Text("Secret"), (PHOTO,)))
    for is_undone in (True, False):
        world.clock.advance(days=2)
        await mod.say("/edit 1 attachments remove 1")
        world.clock.advance(hours=1)
        await world.service.outbox.prune()
        if is_undone:
            assert "cat.png" in await mod.press("Undo")
    await mod.say("/erase 1 yes")
    async with world.database.read() as tx:
        assert not await tx.connection.scalars(select(files.c.digest))
        assert "Secret" not in str(await tx.connection.scalars(select(notes.c.value)))


@pytest.mark.parametrize("command", ["/template save t New", "/template delete t yes"])
async def test_a_template_comes_back_with_its_followers(world, talk, mod, command):
    await talk.user(AUTHOR).say("/template save t Old")
    await mod.say("/schedule daily at 10am template:t")
    before = await world.service.templates.get(world.caller(), ROOM, "t")
    await mod.say(command)
    assert "Used by #1" in await mod.press("Undo")
    assert await world.service.templates.get(world.caller(), ROOM, "t") == before
    assert (await world.get(1)).message.content.text.plain == "Old"


async def test_a_new_template_and_the_first_slots_are_removed_again(mod):
    await mod.say("/template save t New")
    assert "Deleted the template" in await mod.press("Undo")
    await mod.say("/queue slots every day at 9am")
    assert "no slots" in await mod.press("Undo")


async def test_undo_leaves_what_somebody_has_changed_since(talk, mod):
    await mod.say("/template save t First")
    await talk.user(ADMIN).say("/template save t Second")
    assert "changed again since" in await mod.press("Undo")
    assert "Second" in await mod.say("/template show t")


@pytest.mark.parametrize("command", ["/feed ahead 1 3h", "/feed text 1 Soon: {title}"])
async def test_a_feed_gets_its_settings_back(world, mod, club, command):
    club.put("Quiz", world.clock.now() + timedelta(days=2))
    await mod.say(f"/feed add {club.url}")
    before = await world.get(1)
    await mod.say(command)
    await mod.press("Undo")
    after = await world.get(1)
    assert (after.version, after.next_at, after.message) == (3, before.next_at, before.message)


async def test_a_room_lets_a_visitor_back_in(world, talk, local):
    await talk.dm().say(f"/use {OTHER}")
    await talk.dm().say("/schedule daily at 10am Hi")
    await talk.dm().say(f"/edit 1 rooms {OTHER}, {ROOM}")
    assert "no change that I can undo" in await local.say("/undo 1 here")
    await local.say("/cancel 1 here")
    assert (await world.get(1)).also_in == ()
    assert "again" in await local.press("Undo")
    assert (await world.get(1)).also_in == (ROOM,)
    await talk.dm().say(f"/edit 1 rooms {OTHER}")
    assert "no change that I can undo" in await local.say("/undo 1 here")


async def test_a_pause_keeps_its_end_through_a_ban_and_a_take_over(world, talk, mod):
    await talk.user(AUTHOR).say("/schedule daily at 10am Hi")
    await mod.say("/pause 1 until December 24")
    until = (await world.get(1)).resume_at
    async with world.service.authors._core.batch() as batch:
        await authors.act_on(batch, ROOM, AUTHOR, "banned")
    assert until and (await world.get(1)).resume_at is None
    await mod.say("/takeover 1")
    taken = await world.get(1)
    assert (taken.next_at, taken.resume_at) == (None, until)


async def test_a_schedule_that_was_taken_over_goes_back(world, talk, mod):
    await talk.user(AUTHOR).say("/schedule daily at 10am Hi")
    async with world.service.authors._core.batch() as batch:
        await authors.act_on(batch, ROOM, AUTHOR, "banned")
    await mod.say("/takeover 1")
    assert (await world.get(1)).next_at
    await mod.press("Undo")
    back = await world.get(1)
    assert (back.author, back.author_status, back.next_at) == (AUTHOR, "barred", None)


@pytest.mark.parametrize("slots", ["every day at 5pm", "off"])
async def test_the_queue_gets_its_slots_and_its_posts_back(world, mod, six, slots):
    before = await state(world)
    await mod.say(f"/queue slots {slots}")
    assert await state(world) != before
    await world.run_for(minutes=61)
    await mod.press("Undo")
    assert await state(world) == before


async def test_restoring_a_pause_with_an_end_takes_the_right_in_every_room(world, talk, mod, local):
    await mod.say("/schedule daily at 10am Hi")
    await talk.dm().say(f"/edit 1 rooms {ROOM}, {OTHER}")
    await mod.say("/pause 1 until December 24")
    await mod.say("/cancel 1")
    assert "may not schedule in all the rooms" in await local.say("/undo 1")
    assert "Restored" in await mod.say("/undo 1")


async def test_a_second_ban_stops_what_its_author_resumed_after_the_first(world, talk):
    author = talk.user(AUTHOR)
    await author.say("/schedule daily at 10am Hi")
    for _ban in range(2):
        async with world.service.authors._core.batch() as batch:
            await authors.act_on(batch, ROOM, AUTHOR, "banned")
        assert (await world.get(1)).next_at is None
        assert "Resumed" in await author.say("/resume 1")


@pytest.mark.parametrize(("ids", "order"), [("1 4", "DBCAE"), ("5 2", "AECDB"), ("2 3", "ACBDE")])
async def test_a_swap_is_taken_back_whole(world, mod, ids, order):
    async def texts():
        found = sorted([await world.get(n) for n in range(1, 6)], key=lambda each: each.next_at)
        return "".join(each.message.content.text.plain for each in found)

    await mod.say("/queue slots every day at 9am")
    for text in "ABCDE":
        await mod.say(f"/queue {text}")
    await mod.say(f"/queue swap {ids}")
    assert await texts() == order
    await mod.press("Undo")
    assert await texts() == "ABCDE"
