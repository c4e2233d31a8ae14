"""The edit flow, and a schedule's options."""

from tests.conversations.drivers.whatsapp import WhatsAppGroup
from tests.conversations.stage import open_stage

MENU = {"Time", "Repeat and end", "Zone", "Text", "Title", "Attachments", "Room", "Options"}
MAP = ("map.pdf", b"%PDF-1.7 the map")


async def open_menu(person):
    """Discord first shows the commonest fields as a form, which leads on if left as it is."""
    shown = await person.say("/edit 1")
    return await person.answer() if shown.form else shown


async def test_the_edit_flow(chat):
    ann = chat.ann
    await ann.say("/schedule daily 18:30 | Game night")
    assert await chat.posted(hours=7) == ["Game night"]

    assert set((await open_menu(ann)).buttons) >= MENU
    await ann.press("Time")
    await chat.restart(minutes=1)
    assert "I can't find a time" in await ann.answer("whenever")
    assert "Changed #1" in await ann.answer("10am")
    assert "every day at 10:00" in ann.last
    assert "Time before: every day at 18:30" in ann.last

    await ann.say("/edit 1 attachments")
    assert "Attached: map.pdf" in await ann.answer(file=MAP)

    await ann.say("/edit 1 repeat")
    assert "nothing was changed" in await ann.press("Never mind")
    asked = await ann.say("/edit 1 repeat")
    await chat.wait(minutes=61)
    assert "no longer open" in await ann.press("Weekdays", under=asked)

    if chat.platform == "telegram":  # elsewhere, nobody else is shown the question
        asked = await ann.say("/edit 1 repeat")
        assert not (await chat.max.answer("every week")).text
        assert "Only the one who was asked" in await chat.max.press("Weekdays", under=asked)

    if chat.has_people:
        await ann.say("/edit 1 text")
        await chat.max.say("/edit 1 text Chess night")
        assert "Max changed #1 meanwhile" in await ann.answer("Quiz night")
        assert "Chess night" in ann.last
        assert "Changed #1" in await ann.answer("Quiz night")
        await ann.say("/edit 1 author")
        assert "Author: Max, before: Ann" in await ann.press("Max")
    else:
        await ann.say("/edit 1 text Quiz night")

    [post] = await chat.wait(until="2026-12-20T23:00")
    assert (f"{post.at:%H:%M}", post.text, post.files) == ("10:00", "Quiz night", [MAP[1]])


async def test_a_flow_needs_no_buttons(sqlite_file, clock):
    async with open_stage(sqlite_file, clock, WhatsAppGroup) as [chat]:
        ann = chat.ann
        await ann.say("/schedule")
        assert not (await chat.max.answer("in 1 hour")).text
        assert "1. 05:00\n2. 17:00" in await ann.answer("tomorrow at 5")
        await ann.answer("2")
        assert "Edit: /edit 1" in await ann.answer("Soup")
        await ann.say("/edit 1 text")
        assert "nothing was changed" in await ann.say("/cancel")
        assert not (await ann.answer("Just chatting")).text
        assert await chat.posted(until="2026-12-20T17:01") == ["Soup"]


async def test_options_settings_and_quiet_hours(chat):
    ann, bob = chat.ann, chat.bob
    assert "quiet hours (22:00 to 07:00)" in await ann.say("/schedule daily 23:00 | Surprise {n}")
    assert "00:00 to 06:00" in await ann.say("/settings quiet-hours 00:00-06:00")
    assert "quiet hours" not in await ann.say("/edit 1 time 22:30")
    await ann.say("/edit 1 title Nightly")
    await ann.say("/edit 1 buttons Sign up https://example.org/join")
    await ann.say("/edit 1 options")
    await ann.press("Private on")
    if chat.has_people:
        assert "Private until it is posted" in await bob.say("/show 1")
        assert "Surprise" not in bob.last
        assert "Nightly" in await bob.say("/scheduled")
        await ann.say("/settings members-list off")
        assert "Only moderators" in await bob.say("/scheduled")

    told = [await ann.say(f"/edit 1 {each}") for each in ("silent on", "pin on")]
    [first] = await chat.wait(days=1)
    assert "Surprise 1" in first
    assert "Sign up" in str(first)
    [second] = await chat.wait(days=1)
    told.append(await ann.say("/edit 1 delete-after next"))
    await chat.restart()
    [third] = await chat.wait(days=1)
    if chat.platform == "whatsapp":
        assert "WhatsApp has no silent messages" in told[0]
        assert "cannot pin a message on WhatsApp" in told[1]
        assert "cannot delete a message on WhatsApp" in told[2]
    elif chat.platform == "terminal":
        assert all(f"a post is now {done}" in chat.screen for done in ("pinned", "deleted"))
    else:
        assert chat.is_silent(third)
        assert (chat.is_pinned(first), chat.is_pinned(third)) == (False, True)
        assert second.text not in [each.text for each in chat.posts()]
