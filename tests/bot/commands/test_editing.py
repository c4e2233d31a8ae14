import asyncio
from datetime import timedelta

import pytest

from scheduler.content import ApprovedTemplate, Button, Options
from scheduler.outcomes import Sent
from scheduler.roles import Person
from tests.bot.commands.talk import FORMS, PHOTO
from tests.world import ADMIN, AUTHOR, MEMBER, OTHER

SERIES = "every tuesday at 18:30 4 times"


async def test_the_menu_asks_and_shows_before_and_after(world, mod):
    await world.schedule("tomorrow 9am", "Old")
    await mod.say("/edit 1")
    assert mod.labels == [
        *("Time", "Repeat and end", "Zone", "Text", "Title"),
        *("Attachments", "Room", "Options", "Author"),
    ]
    await mod.press("Text")
    assert await mod.say("New") == (
        "Changed #1 · Sun 20 Dec 2026 09:00 UTC (in 21 hours)\n│ New\nText before:\n│ Old"
    )


@pytest.mark.parametrize(
    ("phrase", "change", "outcome"),
    [
        ("tomorrow 9am", "time friday 5pm", "Fri 25 Dec 2026 17:00 UTC"),
        (SERIES, "time 10am", "every Tuesday at 10:00 UTC, 4 times\nNext: Tue 22 Dec"),
        ("daily 13:00 3 times", "time 8am", "Next: Sun 20 Dec (in 20 hours), 21 Dec, 22 Dec"),
        (SERIES, "time tomorrow 9am", "Sun 20 Dec 2026 09:00 UTC"),
        ("Jan 15 14:30", "repeat weekly", "every Friday at 14:30 UTC\nNext: Fri 15 Jan"),
        ("Jan 15 14:30", "repeat daily at 9am", "every day at 09:00 UTC\nNext: Fri 15 Jan"),
        (SERIES, "repeat once", "#1 · Tue 22 Dec 2026 18:30 UTC"),
        (SERIES, "repeat until March 1", "until 1 Mar 2027"),
        (SERIES, "end never", "every Tuesday at 18:30 UTC\n"),
        (SERIES, "zone tokyo", "at 18:30 Asia/Tokyo"),
        (SERIES, "title Games", "Title: Games"),
        (SERIES, f"room {OTHER}", "Room: Other, before: Room"),
    ],
)
async def test_a_field_is_changed_directly(world, mod, phrase, change, outcome):
    await world.schedule(phrase)
    assert outcome in await mod.say(f"/edit 1 {change}")
    assert not mod.last.refused


async def test_an_ambiguous_clock_time_keeps_the_series(world, mod):
    await world.schedule(SERIES)
    await mod.say("/edit 1 time 5")
    assert "every Tuesday at 17:00 UTC, 4 times" in await mod.press("17:00")


@pytest.mark.parametrize(
    "change",
    [
        *("tme 9am", "time yesterday", "zone Berln", "repeat tomorrow", "end whenever"),
        *("silent maybe", "delete-after soon", "late-limit x", "buttons nope", "embeds {"),
        *("approved-template Not A Name", "post 9 Late", "post x", "options silent"),
    ],
)
async def test_a_bad_value_changes_nothing_and_nor_does_a_sample(world, mod, change):
    await world.schedule(SERIES)
    example = (await mod.say(f"/edit 1 {change}")).partition(" Try: ")[2]
    assert mod.last.refused
    assert (await world.get(1)).version == 1
    await mod.say(example)
    assert not mod.last.refused
    # Only these hints are made of the caller's own words.
    assert (await world.get(1)).version == (2 if change in ("tme 9am", "zone Berln") else 1)


async def test_every_option_can_be_typed(world, mod):
    await world.schedule(SERIES)
    for change in (
        *("silent", "pin on", "publish on", "link-preview off", "private on"),
        *("delete-after 2h", "late-limit always", "buttons Sign up https://a.example/x"),
        "approved-template due en_GB | {name} | header: Hi | two | button: 7",
    ):
        await mod.say(f"/edit 1 {change}")
    assert (await world.get(1)).message.options == Options(
        silent=True,
        pin=True,
        publish=True,
        delete_after=timedelta(hours=2),
        link_preview=False,
        buttons=(Button("Sign up", url="https://a.example/x"),),
        late_limit="always",
        private=True,
        approved_template=ApprovedTemplate("due", "en_GB", ("Hi",), ("{name}", "two"), ("7",)),
    )
    await mod.say("/edit 1 options")
    await mod.press("Delete later")
    await mod.press("At the next post")
    await mod.say("/edit 1 approved-template none")
    options = (await world.get(1)).message.options
    assert (options.delete_after, options.delete_previous) == (None, True)
    assert options.approved_template is None


async def test_a_private_text_never_reaches_the_room(world, talk, mod):
    await world.schedule(SERIES, "Surprise", options=Options(private=True))
    for command in (
        *("/show 1", "/scheduled", "/preview 1", "/edit 1", "/edit 1 text", "/edit 1 campaign"),
        *("/edit 1 text Surprise two", "/pause 1", "/again 1 in 1h", "/erase 1", "/cancel 1"),
    ):
        assert "Surprise" not in await mod.say(command)
    assert "Surprise two" in await talk.dm().say("/show 1")
    assert "Surprise" not in await talk.dm(MEMBER).say("/show 1")


async def test_attachments_are_added_and_removed(world, mod):
    await world.schedule(SERIES)
    await mod.say("/edit 1 attachments")
    assert "holds no file" in await mod.say("here it comes")
    assert "Attached: cat.png" in await mod.say("", files=[PHOTO])
    await mod.say("/edit 1 attachments")
    remove = mod.button("Remove 1")
    assert "Attached before: cat.png" in await mod.press(remove)
    await mod.say("/edit 1 attachments add", files=[PHOTO])
    assert "meanwhile" in await mod.press(remove)
    assert len((await world.get(1)).message.content.attachments) == 1


async def test_the_author_is_found_by_mention_name_or_pick(world, talk, mod):
    await world.schedule(SERIES)
    await talk.user(AUTHOR).say("/count")
    assert "Author: Author, before: Mod" in await mod.say("/edit 1 author author")
    await mod.say("/edit 1 author @zoe", people=(Person("fake:zoe", "Zoe"),))
    assert (await world.get(1)).author == "fake:zoe"
    await mod.say("/edit 1 author")
    assert "Author: Author" in await mod.press("Author")


async def test_two_moderators_do_not_overwrite_each_other_unknowingly(world, talk, mod):
    await world.schedule(SERIES)
    await mod.say("/edit 1 text")
    await talk.user(ADMIN).say("/edit 1 text Theirs")
    reply = await mod.say("Mine")
    assert "Admin changed #1 meanwhile (text)" in reply
    assert "│ Theirs" in reply
    assert (await world.get(1)).message.content.text.plain == "Theirs"
    assert "│ Mine\nText before:\n│ Theirs" in await mod.say("Mine")


async def test_a_series_is_edited_after_it_has_posted(world, mod):
    await world.schedule("daily 13:00")
    await mod.say("/edit 1 text")
    world.clock.advance(minutes=55)
    await mod.press(Button("Text", "/edit 1 text"))
    await world.run_for(minutes=10)
    assert "Changed #1" in await mod.say("Second")
    await world.run_for(days=1)
    assert world.platform.texts() == ["Hello", "Second"]


@pytest.mark.parametrize("command", ["/edit 1 text New", "/pause 1", "/cancel 1", "/erase 1 yes"])
async def test_a_post_that_was_already_leaving_is_mentioned(world, mod, command):
    await world.schedule("daily 13:00")
    answer = world.platform.hang("fake:room")
    world.clock.advance(hours=1)
    sending = asyncio.create_task(world.dispatcher.drain())
    while not world.platform.requests:  # noqa: ASYNC110
        await asyncio.sleep(0.001)
    reply = await mod.say(command)
    answer.set_result(Sent(("1",)))
    await sending
    assert "already on its way" in reply


async def test_the_edit_form_is_filled_in_and_applies_only_what_changed(world, talk):
    await world.schedule("every 2 hours", "Old")
    before = await world.get(1)
    user = talk.user(abilities=FORMS)
    await user.say("/edit 1")
    assert {field.name: field.value for field in user.last.form.fields}["message"] == "Old"
    await talk.user(ADMIN).say("/edit 1 title Theirs")
    assert "meanwhile" in await user.submit(message="New")
    await user.press("Fill in…")
    assert "Title: Theirs\n│ New" in await user.submit()
    assert (await world.get(1)).rule == before.rule
    await user.press("More…")
    assert "Embeds" in user.labels
    await user.say("/edit 1")
    assert "What do you want to change?" in await user.submit()


async def test_quick_picks_are_not_hidden_behind_a_form(world, talk):
    await world.schedule(SERIES)
    user = talk.user(abilities=FORMS)
    await user.say("/edit 1 time")
    assert user.last.form is None
    assert "Pick a date" in user.labels
    await user.press("Fill in…")
    assert "Changed #1" in await user.submit(answer="10am")


async def test_embeds_are_written_in_a_form(world, talk):
    await world.schedule(SERIES)
    user = talk.user(abilities=FORMS)
    await user.say('/edit 1 embeds {"title": "One", "url": "https://a.example"}')
    await user.say("/edit 1 embeds 1")
    assert "not a colour" in await user.submit(footer="Foot", colour="blue")
    await user.press("Fill in…")
    await user.submit(colour="#ff0000")
    await user.say("/edit 1 embeds add")
    await user.submit(description="Two")
    assert (await world.get(1)).message.content.embeds == (
        {"title": "One", "url": "https://a.example", "color": 0xFF0000, "footer": {"text": "Foot"}},
        {"description": "Two"},
    )
    await user.say("/edit 1 embeds")
    assert "Embed: One" not in await user.press("Remove 1")
    await user.say("/edit 1 embeds [" + ", ".join(['{"title": "x"}'] * 10) + "]")
    assert "The limit is 10 embeds" in await user.say("/edit 1 embeds add")
    await user.say("/edit 1 embeds")
    assert "Remove 10" in user.labels


@pytest.mark.parametrize("named", ["News, Sport", "News and Sport", "News, and Sport"])
async def test_a_schedule_that_leaves_its_own_room_for_others_says_so(talk, mod, named):
    platform = mod.id.partition(":")[0]
    for room in ("news", "sport"):
        await talk.world.add_room(f"{platform}:{room}")
        await talk.user(room=f"{platform}:{room}").say("/count")
    await mod.say("/schedule tomorrow 9am Open")
    assert "no longer posts in" in await mod.say(f"/edit 1 rooms {named}")
    assert "no longer posts in" not in await talk.dm().say(f"/edit 1 rooms {named}, {mod.address}")
    assert len((await talk.world.get(1)).also_in) == 2
