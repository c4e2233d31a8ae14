"""Notices ahead of a post, and correcting or deleting the post afterwards."""

from tests.conversations.drivers.discord import Discord
from tests.conversations.drivers.telegram import Telegram
from tests.conversations.drivers.whatsapp import WhatsApp
from tests.conversations.stage import open_stage

PICTURE = ("map.png", b"\x89PNG\r\n\x1a\n" + bytes(64))


async def test_notices_ahead_follow_their_schedule(chat):
    ann = chat.ann
    assert "announced 1 hour ahead" in await ann.say("/schedule 3pm and 1 hour before | Quiz")
    assert await chat.posted(hours=2) == ["In 1 hour: Quiz"]

    await ann.say("/edit 1 ahead")
    assert "too soon for its notice 2 hours ahead" in await ann.answer("15m, 2 hours before")
    await ann.say("/edit 1 time 6pm")
    await chat.restart()
    expected = ["In 2 hours: Quiz", "In 15 minutes: Quiz", "Quiz"]
    assert await chat.posted(hours=5) == expected
    assert (await ann.say("/history 1")).text.count("notice ahead") == 3

    await ann.say("/schedule 9pm | Film")
    assert "as a length of time" in await ann.say("/edit 2 ahead soonish")
    assert "announced 10 minutes ahead" in await ann.say(
        "/edit 2 time 10pm, remind 10 minutes before"
    )
    [exported] = (await ann.say("/export csv")).files
    await ann.say("/cancel 2")
    await ann.say("/import", file=("again.csv", exported))
    await ann.press("Import")
    assert await chat.posted(hours=4) == ["In 10 minutes: Film", "Film"]


async def test_correcting_and_deleting_a_post(chat):
    ann = chat.ann
    await ann.say("/schedule 1pm | Doors at 7")
    assert "no post to correct" in await ann.say("/edit 1 correct Doors at 8")
    await ann.say("/schedule 1:10pm | Mpa", file=PICTURE)
    await chat.wait(hours=2)
    if chat.platform == "whatsapp":
        assert "I cannot correct a post on" in await ann.say("/edit 1 correct Doors at 8")
        assert "I cannot delete a post on" in await ann.say("/edit 1 delete-post yes")
        assert "Correct or delete" not in (await ann.say("/show 1")).buttons
        return
    if chat.has_people:
        assert "Only moderators and its author" in await chat.bob.say("/edit 1 correct Mine")

    def shown():
        return [chat.in_english(each).text for each in chat.posts()]

    await ann.say("/edit 1 text Doors at 8")
    await ann.press("Correct or delete")
    await ann.press("Correct it")
    assert "I am correcting the post of #1" in await ann.answer("Doors at 8")
    await ann.say("/edit 2 correct Map")
    await ann.say("/edit 2 correct Map")
    await chat.wait(minutes=1)
    if chat.has_people:  # A terminal prints the correction below the post.
        assert {"Doors at 8", "Map"} <= set(shown())
    assert "· corrected" in await ann.say("/history 1")

    await ann.press("Correct or delete")
    await ann.press("Delete it")
    assert "I am deleting the post of #1" in await ann.press("Yes, delete it")
    await chat.wait(minutes=1)
    assert "· deleted" in await ann.say("/history 1")
    if chat.has_people:  # A terminal cannot take back what it has printed.
        assert not {"Doors at 7", "Doors at 8", "Mpa"} & set(shown())


async def test_one_schedule_in_several_rooms(sqlite_file, clock, locale):
    kinds = Telegram, Discord, WhatsApp
    async with open_stage(sqlite_file, clock, *kinds, locale=locale) as chats:
        telegram, discord, whatsapp = chats
        await discord.ann.say("/scheduled")
        await telegram.ann.say("/schedule 2pm | By Ann")
        assert "I know no room" in await telegram.ann.say(f"/edit 1 rooms here, {discord.room}")
        await telegram.ann.say("/cancel 1")

        admin = telegram.admin
        await admin.say("/schedule every day 2pm | Open")
        reply = await admin.say(f"/edit 2 rooms {discord.room}, here, {whatsapp.room}")
        assert "in 2 more rooms" in reply
        before = [each.posts() for each in chats]
        await telegram.stage.run_for(hours=3)
        for chat, posts in zip(chats, before, strict=True):
            assert [each.text for each in chat.posts_since(posts)] == ["Open"]

        assert "I cannot correct a post on" in await admin.say("/edit 2 correct Open late")
        await telegram.stage.run_for(minutes=1)
        assert all("Open late" in [each.text for each in c.posts()] for c in (telegram, discord))

        assert "from other rooms: #2" in await discord.ann.say("/scheduled")
        assert "#2 no longer posts in" in await discord.ann.say("/cancel 2 here")
        assert await discord.posted(days=1) == []
        assert "in 1 more room" in await admin.say("/show 2")
