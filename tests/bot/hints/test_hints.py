"""Every hint that the bot gives is accepted when it is pasted.

POSTDATE_TEST_LANGUAGES names the languages to try, or "all". POSTDATE_TEST_MISTAKES is the number
of random mistakes.
"""

import ast
import os
import sqlite3
from contextlib import closing
from functools import partial
from unittest.mock import AsyncMock

import pytest

from bot.adapters.discord import options
from bot.transfer.calendars import fetching
from scheduler.feed import Validators
from scheduler.i18n import Hint, catalogues
from tests.bot.hints.faces import CannotBeEntered, open_discord, open_typed
from tests.bot.hints.mistakes import mistakes, random_mistakes
from tests.discord_menu import MENU
from tests.fakes.calendar import calendar
from tests.shared import ROOT

_WANTED = os.environ.get("POSTDATE_TEST_LANGUAGES", "en")
LANGUAGES = ["en", *catalogues.available()] if _WANTED == "all" else _WANTED.split(",")
RANDOM = int(os.environ.get("POSTDATE_TEST_MISTAKES", 20))

SERIES = Hint("schedule", "daily 9am 30 times", "Stand-up")
SETUP = [
    SERIES,
    Hint("schedule", "in 5 days", "Once"),
    *(SERIES, Hint("pause", 3), SERIES, Hint("cancel", 4)),
    Hint("schedule", "in 1 minute", "Soon"),
    Hint("campaign", "daily 9am 3 times", "|", "a * b * c"),
    *[SERIES] * 7,
    Hint("queue", "slots", "daily 8:00"),
    Hint("queue", "Queued"),
    Hint("template", "save", "standup", "Stand-up"),
    Hint("feed", "add", "https://example.org/other.ics"),
]
QUEUED = 14
# An example in the help speaks of schedule 12, whatever state it would have to be in.
BEFORE_EXAMPLE = {
    "undo": Hint("cancel", 12),
    "resume": Hint("pause", 12),
    "unlink": Hint("link", 1),
    "roles": Hint("roles", "author", "@ana"),
}
PLACEHOLDERS = {"ROOM", "WHO", "URL"}  # The reader is to put something in their place.
IN_PRIVATE = {"rooms", "use", "status"}  # The reply says to send these in a private chat.


@pytest.fixture(params=LANGUAGES)
def language(request):
    return request.param


@pytest.fixture(params=[open_typed, open_discord], ids=["typed", "discord"])
async def face(request, sqlite_file, clock, language, monkeypatch):
    download = fetching.Download(calendar().encode(), Validators())
    monkeypatch.setattr(fetching, "fetch", AsyncMock(return_value=download))
    async with request.param(sqlite_file, clock, language) as face:
        for hint in SETUP:
            assert not (said := await face.send("moderator", hint)).refused, said.text
        await face.run_for(minutes=2)
        with (
            closing(sqlite3.connect(sqlite_file)) as live,
            closing(sqlite3.connect(":memory:")) as copy,
        ):
            live.backup(copy)
            face.restore = partial(copy.backup, live)
            yield face


async def try_out(face, who, hint, *, after=None, **more):
    """What the bot says. Whatever the commands change is undone."""
    if after:
        await face.send(who, after)
    said = await face.send(who, hint, **more)
    if after or not said.refused:
        face.restore()
    return said


async def why_it_fails(face, who, hint, after=None):
    """None if it is accepted."""
    if PLACEHOLDERS & set(hint.arguments):
        return None
    is_private = hint.name in IN_PRIVATE or "csv" in hint.arguments
    try:
        said = await try_out(face, who, hint, after=after, private=is_private)
    except CannotBeEntered:
        return f"{hint} cannot be entered"
    return f"{hint} is refused: {said.text}" if said.refused else None


async def test_every_hint_after_a_mistake_is_accepted(face):
    names = [each.info.name for each in face.commands if not each.info.hidden]
    failures, tried = [], set()
    for who, mistake in (*mistakes(), *random_mistakes(names, RANDOM)):
        if not face.can_enter(mistake):
            continue
        said = await try_out(face, who, mistake)
        for hint in said.hints if mistake.name != "help" else ():
            if (who, hint) not in tried:
                tried.add((who, hint))
                if cause := await why_it_fails(face, who, hint, None if said.refused else mistake):
                    failures.append(f"{mistake} -> {cause}")
    assert len(tried) > 40
    assert not failures, "\n".join(failures)


async def test_no_hint_is_given_that_would_be_beside_the_point(face):
    large, later = ("film.mp4", bytes(2_000_000)), Hint("schedule", "in 1 hour", "Hi")
    for who, mistake, file in (
        ("moderator", later, large),
        ("moderator", Hint("schedule", "in 1 hour", '{"embeds": [1]}'), None),
        ("moderator", Hint("edit", 1, "text", '{"embeds": [1]}'), None),
        ("moderator", Hint("edit", 1, "title", "x" * 200), None),
        ("moderator", Hint("feed", "text", 1, '{"content": "Hi"}'), None),
        ("moderator", Hint("link", 1), None),
        ("member", Hint("cancel", 1), None),
    ):
        said = await face.send(who, mistake, file=file)
        assert (said.refused, said.hints) == (True, []), said.text


@pytest.mark.parametrize("face", [open_typed], indirect=True)  # Discord keeps a draft instead.
async def test_a_hint_that_mends_a_time_schedules_the_same_text(face):
    """To be accepted is not enough: part of the time could have ended up in the text."""
    for when in ("Feb 30 9am", "every 0 days", "in 900 years"):
        [hint] = (await face.send("moderator", Hint("schedule", when, "Rent"))).hints
        assert "│ Rent" in (await try_out(face, "moderator", hint)).text.splitlines(), hint
    for when in ("25:00", "yesterday 9am"):  # No time follows from these, and a sample is no hint.
        assert (await face.send("moderator", Hint("schedule", when, "Rent"))).hints == [
            Hint("help", "schedule")
        ]
    said = await face.send("moderator", Hint("schedule", "13 8 * * 1-5", "Standup"))
    assert (":13" in said.text, "│ Standup" in said.text.splitlines()) == (True, True)


async def test_every_example_in_the_help_is_accepted(face):
    pages = [each.info.name for each in face.commands if not each.info.hidden]
    hints = {}
    for page in ("", "commands", "time", "variables", "options", *pages):
        hints |= dict.fromkeys((await face.send("admin", Hint("help", page))).hints)
    failures = []
    for hint in hints:
        if hint.name == "queue":
            hint = Hint("queue", *(QUEUED if each == "12" else each for each in hint.arguments))
        failures.append(await why_it_fails(face, "admin", hint, BEFORE_EXAMPLE.get(hint.name)))
    assert len(hints) > 80
    assert not any(failures), "\n".join(filter(None, failures))


def test_every_hint_in_the_source_names_a_command_and_fits_its_options():
    """This also reaches the hints of notices and of rare states."""
    known = {each.name for each in MENU}
    folders = ("scheduler", "bot/commands", "bot/conversation", "bot/content", "bot/transfer")
    folders += ("bot/adapters/discord",)
    files = [file for folder in folders for file in (ROOT / folder).rglob("*.py")]
    for source in (text for file in files if "Hint(" in (text := file.read_text())):
        for node in ast.walk(ast.parse(source)):
            match node:
                case ast.Call(ast.Name("Hint"), [ast.Constant(name), *arguments]):
                    assert name in known
                    if all(isinstance(each, ast.Constant) for each in arguments):
                        words = [str(each.value) for each in arguments]
                        assert options.deal(MENU, name, words)[1] is not None, (name, words)
