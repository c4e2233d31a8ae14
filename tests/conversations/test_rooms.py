"""A room as a whole: its lists and files, its roles, and running it from a private chat."""

import re

from tests.conversations.drivers.discord import Discord
from tests.conversations.drivers.telegram import Telegram
from tests.conversations.drivers.whatsapp import WhatsApp
from tests.conversations.stage import open_stage

ROWS = "".join(f"2027-01-{day:02} 10:00,Урок {day}\n" for day in range(1, 11))
SHEET = ("lessons.csv", f"when,message\n{ROWS}".encode())


def ids_in(listing):
    return [int(each) for each in re.findall(r"^\**#(\d+)", listing.text, re.MULTILINE)]


async def test_importing_looking_and_exporting(chat):
    ann = chat.ann
    assert "Import 10 schedules from lessons.csv?" in await ann.say("/import", file=SHEET)
    assert "Imported 10 schedules" in await ann.press("Import")
    await ann.say("/schedule every monday 9am 4 times | Rent")
    await ann.say("/pause 3")

    assert ids_in(await ann.say("/scheduled")) == [11, 1, 2, 4, 5, 6, 7, 8]
    assert "0/4 posted" in ann.last
    assert ids_in(await ann.press("Next ›")) == [9, 10, 3]
    assert "page 1 of 2" in await ann.press("‹ Previous")
    assert ids_in(await ann.say("/scheduled recurring mine")) == [11]
    assert ids_in(await ann.say("/scheduled once урок 1")) == [1, 10]
    assert "11 schedules: 10 scheduled, 1 paused" in await ann.say("/count")

    assert "December 2026 · 2 posts" in await ann.say("/calendar")
    assert "January 2027 · 11 posts" in await ann.press("January 2027 ›")
    [picture] = ann.last.files
    assert picture.startswith(b"\x89PNG")

    [exported] = (await ann.say("/export json")).files
    await ann.say("/cancel 11")
    await ann.say("/import", file=("backup.json", exported))
    assert "Imported 1 schedule: #12" in await ann.press("Import")
    assert await chat.posted(until="2026-12-22T00:00") == ["Rent"]


async def test_roles_and_running_the_room_by_dm(chat):
    ann, bob = chat.ann, chat.bob
    if not chat.has_people:
        assert "I know nobody called “Bob”" in await ann.say("/roles author Bob")
        assert "Terminal · 0 schedules" in await ann.say("/rooms")
        return
    await ann.say("/schedule 2pm | By Ann")
    assert "Only moderators" in await bob.say("/schedule 3pm | By Bob")
    assert "Bob is now an author" in await ann.grant(bob)
    assert "Scheduled #2" in await bob.say("/schedule 3pm | By Bob")
    assert "Only moderators and its author" in await bob.say("/cancel 1")

    seen_by_the_room = chat.posts()
    await ann.dm.say("/use off")
    assert f"{chat.room_name} · 2 schedules" in await ann.dm.say("/rooms")
    assert f"Now using {chat.room_name}" in await ann.dm.press(chat.room_name)
    await chat.restart()
    assert f"In {chat.room_name}" in await ann.dm.say("/schedule 4pm | By DM")
    await ann.dm.say("/roles")
    await ann.dm.press("Revoke")
    assert "no longer" in await ann.dm.press("Bob")
    assert chat.posts_since(seen_by_the_room) == []

    assert "Only moderators" in await bob.say("/schedule 5pm | By Bob again")
    assert await chat.posted(hours=6) == ["By Ann", "By DM"]
    assert "It is paused" in await ann.say("/show 2")


async def test_one_schedule_posts_to_every_platform(sqlite_file, clock):
    async with open_stage(sqlite_file, clock, Telegram, Discord, WhatsApp) as chats:
        telegram, discord, whatsapp = chats
        await telegram.ann.say("/start")
        admin = discord.admin
        for other in (telegram, whatsapp):
            assert "now also goes to Club" in await admin.say(f"/link {other.room}")
        assert "Only the bot's admins" in await discord.ann.say(f"/unlink {telegram.room}")

        text = "**Doors** open *{weekday}*, ~~not Monday~~: [map](https://example.org/map)"
        assert "It also posts to" in await discord.ann.say(f"/schedule 2pm | {text}")
        before = [each.posts() for each in chats]
        await discord.stage.run_for(hours=3)
        [on_telegram], [on_discord], [on_whatsapp] = (
            chat.posts_since(posts) for chat, posts in zip(chats, before, strict=True)
        )
        assert on_discord.text == text.replace("{weekday}", "Saturday")
        assert on_whatsapp.text == (
            "*Doors* open _Saturday_, ~not Monday~: map (https://example.org/map)"
        )
        assert on_telegram.text == "Doors open Saturday, not Monday: map"
        assert set(on_telegram.native.styles) == {
            ("bold", "Doors"),
            ("italic", "Saturday"),
            ("strikethrough", "not Monday"),
            ("text_link", "map"),
        }
        assert (await admin.say("/history 1")).text.count("· sent") == 3

        await telegram.admin.say(f"/link {discord.room}")
        assert "will not ping" in await telegram.ann.say("/schedule 4pm | @everyone from Ann")
        await telegram.admin.say("/schedule 5pm | @everyone from Olga")
        assert [each.native.pings for each in await discord.wait(hours=3)] == [set(), {"@everyone"}]
