"""The manual's transcripts are the program's own words, and its links lead somewhere.

A transcript is a code block under `<!-- transcript: CHAT -->`. In it, `> words` are typed,
`> [Label]` presses a button, `Ana> words` come from a member, and `(2 hours later)` lets time pass.
All other lines are the bot's. With POSTDATE_TEST_REWRITE=1 they are written again instead of being
compared, and so is the picture of the calendar.
"""

import io
import os
import re
from contextlib import asynccontextmanager
from datetime import UTC, datetime

import pytest
from PIL import Image

from tests.conversations.drivers.telegram import Telegram
from tests.conversations.drivers.terminal import Terminal
from tests.conversations.stage import open_stage
from tests.fakes.calendar import FakeCalendar
from tests.fakes.whatsapp.harness import open_harness
from tests.shared import ROOT

REWRITE = bool(os.environ.get("POSTDATE_TEST_REWRITE"))
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"<!-- transcript: (\w+) -->\n```\n(.*?)\n```", re.DOTALL)
STEP = re.compile(r"^(?:(\w*)> (.+)|\((\d+) (\w+) later\))$", re.MULTILINE)
FEED = "https://example.org/club.ics"


def as_read(text, buttons, heading=""):
    lines = f"{heading}{text}\n{' '.join(f'[{each}]' for each in buttons)}".splitlines()
    return ("\n  " if heading else "\n").join(each.rstrip() for each in lines)


@asynccontextmanager
async def terminal(database, clock):
    async with open_stage(database, clock, Terminal) as [chat]:

        async def play(where, who, line, span):
            return [(await chat.ann.say(line)).native[1].strip("\n")]

        yield play


@asynccontextmanager
async def telegram(database, clock):
    """Ann moderates the group Club and the channel News, and the club has a calendar."""
    async with open_stage(database, clock, Telegram) as [chat], FakeCalendar().up() as club:
        chat.stage.settings = {"feeds": {"allow_private": True}}
        await chat.restart()
        chat.fake.channel("News", admins=[chat.ann.account], bot="left").add_bot(chat.ann.account)
        await chat.ann.say("/timezone Berlin")
        for line in ("/timezone Berlin", "/use News", "/timezone Berlin", "/use off"):
            await chat.ann.dm.say(line)
        club.put("a", datetime(2026, 12, 23, 18, tzinfo=UTC), "Carols", "LOCATION:Town hall")

        async def play(where, who, line, span):
            ann = chat.ann.dm if where == "private" else chat.ann
            if span:
                await chat.wait(**span)
                ann.last = chat.notice_to(ann)
            elif line.startswith("["):
                await ann.press(line.strip("[]"))
            else:
                await ann.say(line.replace(FEED, club.url))
            return [as_read(ann.last.text, ann.last.buttons)]

        yield play


@asynccontextmanager
async def whatsapp(database, clock):
    """The admin types, and Ana is a contact."""
    async with open_harness(database, clock) as bot:
        await bot.ask(bot.admin, "/timezone me Berlin")
        people = {"": bot.admin, "Ana": bot.cloud.contact("Ana", "15550100124")}

        async def play(where, who, line, span):
            before = {name: len(each.seen) for name, each in people.items()}
            clock.advance(seconds=4)
            if span:
                await bot.run_for(**span)
            elif line.startswith("["):
                await bot.tap(people[who], line.strip("[]"))
            else:
                await bot.ask(people[who], line)
            return [
                as_read(seen.text, seen.buttons, f"To {name or 'you'}: " if name or who else "")
                for name, each in people.items()
                for seen in each.seen[before[name] :]
            ]

        yield play


@pytest.mark.parametrize(
    ("name", "bot", "chats"),
    [
        ("README.md", terminal, ["terminal"]),
        ("docs/tasks.md", telegram, ["group", "private"]),
        ("docs/tasks.md", whatsapp, ["whatsapp"]),
    ],
    ids=["terminal", "telegram", "whatsapp"],
)
async def test_the_transcripts_are_true(name, bot, chats, sqlite_file, clock):
    written = (ROOT / name).read_text("utf-8")
    blocks = [each for each in BLOCK.finditer(written) if each[1] in chats]
    assert blocks
    true = written
    async with bot(sqlite_file, clock) as play:
        for block in blocks:
            turns = []
            for step in STEP.finditer(block[2]):
                who, line, count, unit = step.groups()
                shown = await play(block[1], who, line, unit and {unit: int(count)})
                turns.append("\n".join([step[0], *shown]))
            true = true.replace(block[0], block[0].replace(block[2], "\n\n".join(turns)))
    if REWRITE:
        (ROOT / name).write_text(true, "utf-8")
    else:
        assert written == true, "to write them again, set POSTDATE_TEST_REWRITE=1"


@pytest.mark.skipif(not REWRITE, reason="draws docs/calendar.png when POSTDATE_TEST_REWRITE is set")
async def test_the_calendar_is_drawn_again(sqlite_file, clock):
    clock.set(datetime(2027, 1, 4, 12, tzinfo=UTC))
    async with open_stage(sqlite_file, clock, Telegram) as [chat]:
        for line in (
            "/timezone Toronto",
            "/schedule every other tue 18:30 until March 1 Game night",
            "/schedule every thursday 7am Morning run",
            "/schedule last friday of every month 5pm Pub quiz",
            "/schedule daily at 10:00 from Jan 11 to Jan 13 Countdown",
            "/queue slots sundays at 11am",
        ):
            await chat.ann.say(line)
        await chat.wait(days=4)
        [png] = (await chat.ann.say("/calendar")).files
    assert "January 2027 · 8 posts to come" in chat.ann.last
    picture = Image.open(io.BytesIO(png))
    picture.thumbnail((800, 800), Image.Resampling.LANCZOS)
    picture.save(ROOT / "docs/calendar.png", optimize=True)


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}


def test_every_link_has_its_file_and_heading():
    broken = [
        f"{page.name}: {path}#{anchor}"
        for page in PAGES
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8"))
        for target in [page.parent / path if path else page]
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []
