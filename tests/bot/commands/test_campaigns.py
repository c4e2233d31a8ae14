from scheduler.outcomes import Permanent
from scheduler.text import Span, Text
from scheduler.zones import wall_time
from tests.bot.commands.talk import FORMS, PHOTO
from tests.world import ROOM

THREE = "daily at 10:00 for 3 days"


async def test_a_countdown_includes_both_ends(world, mod):
    await mod.say("/campaign daily at 10:00 from 2027-03-01 to 2027-03-05 | Only {days_left} left!")
    await world.run_for(days=80)
    assert world.platform.texts() == [f"Only {days} left!" for days in (4, 3, 2, 1, 0)]


async def test_a_weekly_campaign_keeps_local_time_across_a_clock_change(world, mod):
    await mod.say("/timezone America/Chicago")
    await mod.say("/campaign weekly at 14:30 from 2027-03-01 to 2027-03-31 | Hi")
    await world.run_for(days=110)
    posted = [f"{wall_time(at, 'America/Chicago'):%d %H:%M}" for at, _ in world.platform.posted]
    assert posted == ["01 14:30", "08 14:30", "15 14:30", "22 14:30", "29 14:30"]


async def test_each_post_gets_its_own_text_with_its_formatting(world, mod):
    command = f"/campaign {THREE} | one * *two* 2*3\n*\nthree"
    await mod.say(Text(command, (Span("bold", len(command) - 5, len(command)),)))
    await world.run_for(days=4)
    assert world.platform.texts() == ["one", "*two* 2*3", "three"]
    assert world.platform.posted[2][1].post.content.text.spans == (Span("bold", 0, 5),)


async def test_the_number_of_texts_must_fit_unless_they_rotate(world, mod):
    assert "needs 3 texts, not 2" in await mod.say(f"/campaign {THREE} | a * b")
    assert "needs an end" in await mod.say("/campaign daily 9am | a * b")
    assert "is a series" in await mod.say("/campaign tomorrow 9am | a")
    example = (await mod.say(f"/campaign {THREE} | a * b")).partition(" Try: ")[2]
    assert example == f"/campaign {THREE} | a * b | rotate"
    await mod.say(example)
    await world.run_for(days=4)
    assert world.platform.texts() == ["a", "b", "a"]


async def test_a_title_or_target_adds_a_header_unless_it_is_free_form(world, mod):
    await mod.say(f"/campaign {THREE} | title: Roof | Give | take | target: €5,000")
    await world.run_for(days=1)
    await mod.say("/edit 1 free-form on")
    await world.run_for(days=1)
    assert world.platform.texts() == [
        "Roof\nStart: 20 Dec 2026\nEnd: 22 Dec 2026\nTarget: €5,000\nDays remaining: 2\n\n"
        "Give | take",
        "Give | take",
    ]


async def test_one_post_is_edited_and_progress_is_shown(world, mod):
    await mod.say(f"/campaign {THREE} | a * b * c")
    world.platform.script[ROOM].append(Permanent("No"))
    await world.run_for(days=2)
    assert "1 sent, 1 failed, 1 remaining" in await mod.say("/show 1")
    await mod.say("/edit 1")
    for label in ("Campaign", "One post's text", "Post 3"):
        await mod.press(label)
    assert "Post 3 now:\n│ Last call\nBefore:\n│ c" in await mod.say("Last call")
    await world.run_for(days=1)
    assert world.platform.texts() == ["b", "Last call"]


async def test_scheduling_a_campaign_again_suggests_a_time_that_fits_its_texts(mod):
    await mod.say(f"/campaign {THREE} | a * b * c")
    example = (await mod.say("/again 1 tomorrow 9am")).partition(" Try: ")[2]
    assert "Scheduled #2" in await mod.say(example)


async def test_a_campaign_is_started_and_rewritten_in_forms(world, talk):
    user = talk.user(abilities=FORMS)
    await user.say("/campaign")
    assert "needs 3 texts" in await user.submit(when=THREE, message="a\n*\nb")
    await user.press("Fill in…")
    assert "Scheduled #1" in await user.submit(message="a\n*\nb\n*\nc")
    await user.say("/edit 1 texts")
    assert user.last.form.fields[0].value == "a\n*\nb\n*\nc"
    await user.submit(answer="x * y * z")
    await world.run_for(days=4)
    assert world.platform.texts() == ["x", "y", "z"]


async def test_changing_a_template_changes_the_coming_posts(world, mod):
    await mod.say("/template save Standup Stand-up {n}", files=[PHOTO])
    assert "Template: standup" in await mod.say("/schedule daily 9am template:standup")
    await world.run_for(days=1)
    await mod.say("/template show standup")
    await mod.press("Change")
    assert "#1 changed with it" in await mod.say("Sit-down {n}")
    await world.run_for(days=1)
    assert world.platform.texts() == ["Stand-up 1", "Sit-down 2"]


async def test_a_template_in_use_is_not_deleted_unnoticed(world, mod):
    await mod.say("/template save hi Hello")
    await mod.press("Schedule it")
    await mod.press("In 1 hour")
    assert "is used by #1" in await mod.say("/template delete hi")
    confirm = mod.button("Yes, delete it")
    assert "hi · Hello" in await mod.say("/template list")
    await mod.press(confirm)
    assert "no templates" in await mod.say("/template")
    await world.run_for(hours=1)
    assert world.platform.texts() == ["Hello"]


async def test_the_word_template_is_just_text_unless_one_is_meant(mod):
    assert "│ template review" in await mod.say("/schedule in 1h template review")
    assert await mod.say("/schedule in 1h template:review") == (
        "There is no template “review” here. Try: /template list"
    )
