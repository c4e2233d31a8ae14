from dataclasses import replace
from datetime import UTC, datetime

import pytest

from scheduler.content import Content, Poll
from scheduler.schedule import Query
from scheduler.text import Span, Text
from tests.bot.commands.talk import FORMS, NO_BUTTONS, PHOTO, POLICY
from tests.world import ADMIN, AUTHOR, OTHER, ROOM


async def count(world):
    return await world.service.lookup.count(world.caller(ADMIN), None, Query())


async def test_a_confirmation_shows_id_time_zone_dates_and_text(mod):
    await mod.say("/timezone berlin")
    assert await mod.say("/schedule every other tue 18:30 until March 1  Game night, 5 seats") == (
        "Scheduled #1 · every 2 weeks on Tuesday at 18:30 Europe/Berlin, until 1 Mar 2027\n"
        "Next: Tue 22 Dec (in 3 days), 5 Jan, 19 Jan · 5 posts in all\n"
        "│ Game night, 5 seats"
    )
    assert mod.labels == ["Edit", "Pause", "Cancel"]
    (marked,) = [span for span in mod.last.text.spans if span.kind == "time"]
    assert mod.last.text.plain[marked.start : marked.end] == "in 3 days"
    assert int(marked.value) == datetime(2026, 12, 22, 17, 30, tzinfo=UTC).timestamp()


async def test_a_room_without_a_zone_is_told_what_the_caller_can_do(talk, mod):
    assert "I used UTC. Set one: /timezone Berlin" in await mod.say("/schedule in 1h Hi")
    assert "Set one: /timezone me Berlin" in await talk.user(AUTHOR).say("/schedule in 1h Hi")
    assert "No time zone" not in await mod.say("/schedule tomorrow 9am PT Hi")


async def test_the_post_keeps_its_formatting_and_symbols(world, mod):
    await mod.say(Text("/schedule in 1h | 😀 a_b - <x> *\nbold", (Span("bold", 32, 36),)))
    await world.run_for(hours=1)
    ((_, job),) = world.platform.posted
    assert job.post.content.text == Text("😀 a_b - <x> *\nbold", (Span("bold", 14, 18),))


@pytest.mark.parametrize(
    ("command", "cause", "example"),
    [
        ("Feb 30 9am Rent", "has no 30th", "last day of February 9am Rent"),
        ("yesterday 9am Rent is due", "in the past", None),
        ("tomorrow 25:00 The rent", "25:00 is not a time", None),
        ("whenever you like | Rent", "time", None),
        ("every 1 second | Tick", "the limit is every minute", "Tick"),
        ("in 9999999 days | The end", "the limit is 10 years", "The end"),
        ("daily 9am {total} in all", "needs a series that ends", ""),
    ],
)
async def test_bad_input_gets_its_cause_and_an_example_that_works(
    world, mod, command, cause, example
):
    said, _, suggestion = (await mod.say(f"/schedule {command}")).partition(" Try: ")
    assert cause in said
    assert mod.last.refused
    assert await count(world) == 0
    if example is None:  # Their words give no time, and a sample is not offered as a command.
        assert ("For example:" in said, suggestion) == (True, "/help schedule")
    else:
        assert suggestion.endswith(example)
        assert (await mod.say(suggestion)).startswith("Scheduled #1")


async def test_a_limit_is_named(talk):
    talk.restart(replace(POLICY, limits=replace(POLICY.limits, schedules_per_room=1)))
    await talk.user().say("/schedule in 1h First")
    assert await talk.user().say("/schedule in 1h | Second") == (
        "The limit is 1 active schedule here. Cancel one to make space. Try: /scheduled"
    )


async def test_a_redelivered_command_makes_one_schedule(world, mod):
    request = await mod.request("/schedule in 1h Hi")
    await mod.send(request)
    assert "#1" in await mod.send(request)
    assert await count(world) == 1


async def test_ambiguity_is_asked_about_and_makes_one_schedule(world, talk, mod):
    request = await mod.request("/schedule at 5 Tea", files=[PHOTO])
    for _ in range(2):
        assert "Which one?" in await mod.send(request)
        assert mod.labels == ["05:00", "17:00", "Never mind"]
        talk.restart()
        assert "#1 · Sat 19 Dec 2026 17:00" in await mod.press("17:00")
    assert await count(world) == 1
    await world.run_for(hours=5)
    ((_, job),) = world.platform.posted
    assert job.post.content.text.plain == "Tea"
    assert await job.post.content.attachments[0].read() == b"a cat"


async def test_without_buttons_ambiguity_is_answered_by_number(talk):
    user = talk.user(abilities=NO_BUTTONS)
    assert "1. 05:00\n2. 17:00" in await user.say("/schedule at 5 Tea")
    assert await user.say("see you all later") is None
    assert "17:00 UTC" in await user.say("2")


async def test_a_question_shows_the_text_of_each_choice_and_teaches_the_bar(mod):
    reply = await mod.say("/schedule Call Ana at 5pm about dinner at 7pm")
    assert "17:00 → “Call Ana about dinner at 7pm”" in reply
    assert "19:00 → “Call Ana at 5pm about dinner”" in reply
    assert "put | between" in reply


async def test_a_single_choice_is_confirmed_and_not_chosen(world, mod):
    reply = await mod.say("/schedule Mondays 7pm (except when it rains) Chess")
    assert "Is that right?" in reply
    assert "Which one?" not in reply
    assert await count(world) == 0
    assert "(except when it rains) Chess" in await mod.press("Yes")


@pytest.mark.parametrize(
    "typed", [["/schedule imorgon 15:00 | Fika"], ["/schedule Fika", "imorgon 15:00"]]
)
async def test_a_time_in_the_apps_language_is_offered_and_waits_for_a_yes(world, mod, typed):
    replies = [await mod.say(each, language="sv") for each in typed]
    assert "Sun 20 Dec 2026 15:00. Is that right?" in replies[-1]
    assert await count(world) == 0
    assert "Sun 20 Dec 2026 15:00" in await mod.press("Yes")
    await world.run_for(hours=30)
    assert [job.post.content.text.plain for _, job in world.platform.posted] == ["Fika"]


@pytest.mark.parametrize(("language", "day"), [("sv-SE", "imorgon"), ("no", "i morgen")])
async def test_a_day_in_the_apps_language_is_offered_at_the_usual_hour(mod, language, day):
    reply = await mod.say(f"/schedule {day} | Fika", language=language)
    assert "Sun 20 Dec 2026 09:00. Is that right?" in reply
    assert "put |" not in reply


@pytest.mark.parametrize("language", ["", "xx", "sv"])
async def test_a_time_that_nothing_reads_is_refused(mod, language):
    assert "can't find a time" in await mod.say("/schedule varje måndag | Fika", language=language)


async def test_the_hint_for_six_cron_fields_keeps_them_out_of_the_text(mod):
    reply = await mod.say("/schedule cron 0 30 9 * * MON-FRI Stand-up")
    assert reply.endswith("/schedule cron 30 9 * * MON-FRI Stand-up")


async def test_a_reminders_pace_may_stand_between_its_time_and_its_task(talk):
    reply = await talk.dm().say(
        "/remind me daily at 10:00, every 10 minutes until done, to stretch"
    )
    assert "every day at 10:00" in reply
    assert "10 minutes until it is done" in reply
    assert "to stretch" not in reply
    assert "stretch" in reply


async def test_the_rooms_date_order_and_language_decide(mod):
    assert "Which one?" in await mod.say("/schedule 3/4 9am Hi")
    await mod.say("/settings date-order mdy")
    assert "4 Mar 2027" in await mod.say("/schedule 3/4 9am Hi")
    await mod.say("/settings language Deutsch")
    assert "So., 20. Dez. 2026 15:00" in await mod.say("/schedule morgen um 15 Uhr Hallo")


async def test_a_default_that_was_taken_is_said(mod):
    assert "I took 09:00" in await mod.say("/schedule tomorrow | Hi")


async def test_a_quoted_message_is_scheduled(world, mod):
    quoted = Content(Text("Look"), (PHOTO,))
    assert "│ Look\nAttached: cat.png" in await mod.say("/schedule in 1h", quoted=quoted)
    assert "│ Caption\nAttached" in await mod.say("/schedule in 1h Caption", quoted=quoted)
    await mod.say("/schedule", quoted=quoted)
    assert "│ Look\nAttached: cat.png" in await mod.press("In 1 hour")


async def test_editing_the_message_changes_only_what_was_edited(world, mod):
    async def edit(text):
        return await mod.say(text, how="edited", message_id="m")

    await mod.say("/schedule in 10 minutes Helo", message_id="m")
    due = (await world.get(1)).next_at
    world.clock.advance(minutes=4)
    assert await edit("/schedule in 10 minutes Helo") is None
    assert "│ Hello\nText before:\n│ Helo" in await edit("/schedule in 10 minutes Hello")
    assert (await world.get(1)).next_at == due
    await mod.say("/edit 1 text Changed elsewhere")
    assert "12:24 UTC" in await edit("/schedule in 20 minutes Hello")
    assert (await world.get(1)).message.content.text.plain == "Changed elsewhere"
    world.clock.advance(minutes=1)
    assert await edit("/schedule in 20 minutes Hello") is None
    await mod.say("/erase 1 yes")
    assert await edit("/schedule in 20 minutes Hello again") is None
    assert await count(world) == 0


async def test_an_edit_keeps_the_reading_that_was_picked(world, mod):
    await mod.say("/schedule at 5 Te", message_id="m")
    await mod.press("17:00")
    reply = await mod.say("/schedule at 5 Tea", how="edited", message_id="m")
    assert "17:00 UTC" in reply
    assert "│ Tea" in reply


async def test_mending_a_refused_message_schedules_it_and_other_edits_are_ignored(world, mod):
    await mod.say("/schedule Feb 30 9am Rent", message_id="m")
    reply = await mod.say("/schedule Feb 28 9am Rent", how="edited", message_id="m")
    assert reply.startswith("Scheduled #1")
    assert await mod.say("/cancel 1", how="edited") is None
    assert await count(world) == 1


async def test_named_options_schedule_in_another_room(world, talk):
    user = talk.user(abilities=FORMS)
    fields = {"when": "in 1h", "message": "5 **min** left", "room": f"{OTHER}/7"}
    assert (await user.say("/schedule", fields=fields)).startswith("Scheduled #1 in Other")
    schedule = await world.get(1)
    assert (schedule.room, schedule.thread) == (OTHER, "7")
    assert schedule.message.content.text == Text.written_in("fake", "5 **min** left")


async def test_a_form_loses_nothing_to_a_bad_time(world, talk):
    user = talk.user(abilities=FORMS)
    await user.say("/schedule", fields={"when": "soonish", "room": OTHER})
    assert user.last.form.fields[0].value == "soonish"
    assert "I have kept your message" in await user.submit(message="One\nTwo", files=[PHOTO])
    await user.press("Fill in…")
    assert "│ One\n│ Two\nAttached: cat.png" in await user.submit(when="in 1h")
    assert (await world.get(1)).room == OTHER


async def test_a_copied_message_opens_a_form_that_asks_only_when(talk):
    user = talk.user(abilities=FORMS)
    await user.say("/schedule", quoted=Content(Text("Copied")))
    assert [field.name for field in user.last.form.fields] == ["when"]
    assert "Which one?" in await user.submit(when="at 5")
    assert "│ Copied" in await user.press("17:00")


async def test_a_poll_can_be_typed(world, mod):
    assert "at least two answers" in await mod.say("/poll in 1h | Lunch? | Pizza")
    await mod.say("/poll in 1h | Lunch? | Pizza | Sushi | multiple")
    assert (await world.get(1)).message.content.poll == Poll("Lunch?", ("Pizza", "Sushi"), True)


async def test_pasted_webhook_json_becomes_embeds(world, mod):
    await mod.say('/schedule in 1h {"content": "Hi", "embeds": [{"title": "News"}]}')
    content = (await world.get(1)).message.content
    assert (content.text.plain, content.embeds) == ("Hi", ({"title": "News"},))
    assert "not valid JSON" in await mod.say('/schedule in 1h {"embeds": [{"title": }]}')
    assert '│ {"a": 1}' in await mod.say('/schedule in 1h | {"a": 1}')


async def test_an_ended_schedule_can_be_scheduled_again(world, mod):
    await mod.say("/schedule in 1h Hi", files=[PHOTO])
    await mod.say("/edit 1 silent on")
    await world.run_for(hours=1)
    assert "#1 is completed" in await mod.say("/edit 1 text No")
    await mod.press("Schedule again")
    assert "Scheduled #2" in await mod.say("tomorrow 9am")
    assert (await world.get(2)).message == (await world.get(1)).message
    assert (await world.get(2)).room == ROOM


@pytest.mark.parametrize("command", ["/schedule to pay rent", "/remind me to pay"])
async def test_a_hint_does_not_repeat_the_faulty_time_as_its_text(talk, command):
    reply = await talk.dm().say(f"{command} on Feb 30 at 9am")
    assert reply.endswith(" last day of February 9am Your text")
