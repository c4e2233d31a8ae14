"""Moderators schedule from a staff channel, and nothing that they write there is lost."""

import pytest

LATER = {"when": "in 1 minute"}


@pytest.fixture
def staff(live):
    return live.server.add_channel("staff")


async def test_lists_and_completions_cover_what_the_caller_scheduled_elsewhere(live, staff):
    other = live.server.add_user("Other", manage_messages=True)
    await live.mod.slash(staff, "schedule", message="Mine", channel=live.general, **LATER)
    await live.create("Theirs", by=other)
    await live.create("Here", where=staff, by=other)
    listed = (await live.mod.slash(staff, "scheduled")).text
    assert [each in listed for each in ("Mine", "#general", "Here", "Theirs")] == [1, 1, 1, 0]
    assert "2 schedules" in (await live.mod.slash(staff, "count")).text
    assert set((await live.mod.complete(staff, "edit", "id", "")).values()) == {"1", "3"}
    live.general.allow(live.mod, view_channel=False)
    assert "Mine" not in (await live.mod.slash(staff, "scheduled")).text


async def test_each_command_completes_the_schedules_that_it_is_for(live):
    async def offered(command, typed=""):
        return list((await live.mod.complete(live.general, command, "id", typed)).values())

    for _ in range(3):
        await live.create(when="daily 9am")
    await live.mod.slash(live.general, "cancel", id="1")
    await live.mod.slash(live.general, "pause", id="2")
    assert (await offered("resume"), "1" in await offered("cancel")) == (["2"], False)
    assert await offered("undo") == await offered("again") == ["3", "2", "1"]
    assert await offered("cancel", "2 3") == ["2 3"]


async def test_the_form_and_schedule_this_pick_a_channel(live, staff):
    form = await live.mod.slash(staff, "schedule")
    await live.mod.submit(form, message="Written", room=live.general, **LATER)
    form = await live.mod.menu(live.mod.write(staff, "Copied"))
    await live.mod.submit(form, room=live.general, **LATER)
    await live.run_for(minutes=2)
    assert (live.general.texts, staff.texts) == (["Written", "Copied"], ["Copied"])


async def test_a_form_does_not_open_for_a_channel_that_takes_no_posts(live, staff):
    staff.allow(live.fake.bot, send_messages=False)
    refusal = await live.mod.slash(staff, "schedule")
    assert (refusal.form, "I need the Send Messages permission" in refusal.text) == (None, True)
    form = await live.mod.press(refusal, "Fill in…")
    await live.mod.submit(form, message="Hi", room=live.general, **LATER)
    await live.run_for(minutes=2)
    assert live.general.texts == ["Hi"]


async def test_a_refused_form_keeps_its_text_files_and_channel(live, staff):
    live.general.allow(live.fake.bot, attach_files=False)
    form = await live.mod.slash(staff, "schedule")
    answers = {"message": "Long text", "files": [("a.txt", b"a")], "room": live.general}
    refusal = await live.mod.submit(form, **answers, **LATER)
    assert "I need the Attach Files permission in #general" in refusal.text
    live.general.overwrites.clear()
    live.fake.expire_files()
    await live.mod.submit(await live.mod.press(refusal, "Fill in…"))
    await live.run_for(minutes=2)
    [message] = live.general.messages
    assert (message.text, message.files) == ("Long text", [("a.txt", b"a")])


async def test_a_quick_time_after_a_refusal_still_goes_to_the_picked_channel(live, staff):
    live.general.allow(live.fake.bot, send_messages=False)
    form = await live.mod.menu(live.mod.write(staff, "Copied"))
    refusal = await live.mod.submit(form, room=live.general, **LATER)
    live.general.overwrites.clear()
    await live.mod.press(refusal, "In 1 hour")
    assert (await live.schedule()).room == live.general.room


async def test_text_is_given_back_when_no_draft_can_hold_it(live):
    form = await live.mod.slash(live.general, "schedule")
    live.clock.advance(hours=2)
    assert "**All** of it" in (await live.mod.submit(form, message="**All** of it")).text
    long = "A long announcement. " * 10
    live.general.allow(live.fake.bot, send_messages=False)
    assert long in (await live.mod.slash(live.general, "schedule", message=long, **LATER)).text


async def test_a_poll_takes_a_duration_and_any_answer(live):
    options = {"question": "Who | what?", "answers": "private | friends | public"}
    await live.mod.slash(live.general, "poll", duration="3 days", **options, **LATER)
    await live.run_for(minutes=2)
    poll = live.general.messages[0].body["poll"]
    assert (poll["question"]["text"], poll["duration"]) == ("Who | what?", 72)
    assert [each["poll_media"]["text"] for each in poll["answers"]][-1] == "public"
