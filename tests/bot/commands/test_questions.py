import pytest

from scheduler.content import Content
from scheduler.text import Text
from tests.bot.commands.talk import FEW_BUTTONS, FORMS, GRID, NO_BUTTONS, PHOTO
from tests.world import ADMIN, MODERATOR, ROOM


async def test_bare_schedule_asks_step_by_step_across_restarts(world, talk, mod):
    await mod.say("/schedule")
    assert mod.last.asks
    talk.restart()
    assert "what should I post?" in await mod.press("Tomorrow 09:00")
    talk.restart()
    question = Content(mod.last.text)
    reply = await mod.say("Good morning", files=[PHOTO], quoted=question)
    assert reply.startswith("Scheduled #1 · Sun 20 Dec 2026 09:00 UTC")
    assert "│ Good morning\nAttached: cat.png" in reply
    assert await mod.say("and now I am just talking") is None


async def test_an_answer_may_hold_both_time_and_text(mod):
    await mod.say("/schedule")
    assert "│ Both at once" in await mod.say("tomorrow 9am Both at once")


@pytest.mark.parametrize("answers", [["in 1h Look"], ["in 1h"], ["", "in 1h"]])
async def test_a_file_that_comes_while_a_time_is_asked_for_is_kept(mod, answers):
    await mod.say("/schedule")
    for answer in answers:
        reply = await mod.say(answer, files=[PHOTO] * (answer == answers[0]))
    assert reply.startswith("Scheduled #1")
    assert reply.count("cat.png") == 1


@pytest.mark.parametrize(
    ("abilities", "presses"),
    [
        (GRID, ["›", "1"]),
        (FEW_BUTTONS, ["Later ›", "Later ›", "‹ Earlier", "Fri 1 Jan"]),
        (FORMS, ["Fri 1 Jan"]),
    ],
)
async def test_the_date_picker_fits_every_platform(talk, abilities, presses):
    user = talk.user(abilities=abilities)
    await user.say("/schedule", quoted=Content(Text("Hi")))
    for label in ["Pick a date", *presses]:
        await user.press(label)
        assert user.last.replaces
        assert "/pick" not in user.last.text.plain
    assert "Fri 1 Jan 2027 14:00 UTC" in await user.press("14:00")


async def test_a_clock_time_typed_after_picking_a_day_is_on_that_day(mod):
    await mod.say("/schedule", quoted=Content(Text("Hi")))
    await mod.press("Pick a date")
    assert "18" not in mod.labels
    await mod.press("24")
    assert "Thu 24 Dec 2026 18:45" in await mod.say("18:45")


async def test_a_clock_time_in_the_form_is_on_the_day_that_was_picked(world, talk):
    user = talk.user(abilities=FORMS)
    await user.say(f"/again {await world.schedule('in 1h')}")
    for label in ("Pick a date", "Wed 23 Dec", "Fill in…"):
        await user.press(label)
    assert "Wed 23 Dec 2026 18:30" in await user.submit(when="18:30")


async def test_only_the_one_who_was_asked_can_answer(talk, mod):
    await mod.say("/schedule", quoted=Content(Text("Hi")))
    admin = talk.user(ADMIN)
    assert await admin.say("in 2h") is None
    for label in ("In 1 hour", "Pick a date", "Never mind"):
        assert "Only the one who was asked" in await admin.press(mod.button(label))
    assert "Scheduled #1" in await mod.press("In 1 hour")


async def test_an_answer_is_refused_once_the_right_is_gone(world, mod):
    await mod.say("/schedule", quoted=Content(Text("Hi")))
    world.platform.roles[MODERATOR, ROOM] = world.platform.roles["fake:member", ROOM]
    assert "Only moderators" in await mod.press("In 1 hour")


async def test_a_question_expires(world, mod):
    await mod.say("/schedule")
    pick = mod.button("In 1 hour")
    world.clock.advance(minutes=16)
    assert await mod.say("in 2h") is None
    world.clock.advance(minutes=45)
    assert "no longer open" in await mod.press(pick)


@pytest.mark.parametrize("way_out", ["/cancel", "never mind", "/count"])
async def test_a_question_can_be_abandoned(mod, way_out):
    await mod.say("/schedule")
    assert await mod.say(way_out)
    assert await mod.say("in 2h") is None


async def test_a_bad_answer_is_asked_again_but_not_for_ever(mod):
    await mod.say("/schedule")
    for _ in range(2):
        assert "Try: tomorrow 9am" in await mod.say("no idea")
        assert mod.last.refused
        assert mod.last.asks
        assert "In 1 hour" in mod.labels
    assert "I have stopped asking" in await mod.say("no idea")
    assert await mod.say("no idea") is None


async def test_a_time_that_passes_while_the_text_is_written_is_asked_again(world, mod):
    await mod.say("/schedule")
    await mod.say("in 1 minute")
    world.clock.advance(minutes=2)
    assert "I have kept your message" in await mod.say("A long text")
    assert "│ A long text" in await mod.say("in 1 minute")


async def test_a_redelivered_answer_does_not_answer_the_next_question(mod):
    await mod.say("/schedule")
    answer = await mod.request("tomorrow 9am")
    await mod.send(answer)
    assert "what should I post?" in await mod.send(answer)
    assert "│ Hello" in await mod.say("Hello")


async def test_a_text_that_begins_like_a_command_is_still_the_text(talk):
    user = talk.dm(abilities=NO_BUTTONS)
    await user.say("schedule")
    await user.say("in 1h")
    assert "│ Cancel your plans" in await user.say("Cancel your plans")
