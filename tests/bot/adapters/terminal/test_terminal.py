import asyncio
import io
import os
import re
from contextlib import asynccontextmanager
from pathlib import Path

import pytest
from prompt_toolkit.application import create_app_session
from prompt_toolkit.completion import CompleteEvent
from prompt_toolkit.document import Document
from prompt_toolkit.input import create_pipe_input
from prompt_toolkit.output.plain_text import PlainTextOutput

from bot.adapters.terminal import adapter
from bot.adapters.terminal.conversation import Conversation, Pipe, save, show_text
from bot.adapters.terminal.prompt import ChatCompleter
from bot.app import open_app
from bot.config import Config
from scheduler.text import Text
from tests.fakes.clock import run_for
from tests.process import eventually


class Terminal:
    """Pipes lines to the adapter, and returns what it prints."""

    def __init__(self, app, capsys):
        self.app = app
        self.adapter = app.adapters["terminal"]
        self._capsys = capsys

    async def type(self, *lines):
        return await self.pipe("".join(f"{line}\n" for line in lines).encode())

    async def pipe(self, data):
        reading, writing = os.pipe()
        os.write(writing, data)
        os.close(writing)
        self.adapter.console = Pipe(reading)
        await self.adapter.listen()
        os.close(reading)
        return self._capsys.readouterr().out

    async def press(self, shown, label):
        return await self.type(re.search(rf"\[(/?\d+)\] {label}", shown)[1])

    async def wait(self, **span):
        await run_for(self.app.dispatcher, self.app.clock, **span)
        return self._capsys.readouterr().out


@pytest.fixture
async def terminal(sqlite_file, clock, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    async with open_app(Config(database=sqlite_file), ["terminal"], clock=clock) as app:
        yield Terminal(app, capsys)


async def test_a_post_appears_when_it_is_due(terminal):
    assert "Scheduled #1" in await terminal.type("/schedule in 1 hour Tea\\", "\\", "a_b *two*")
    assert await terminal.wait(minutes=59) == ""
    assert await terminal.wait(minutes=1) == "── Post #1 ──\nTea\n\na_b *two*\n"


async def test_a_number_presses_its_button(terminal):
    shown = await terminal.type("/schedule in 1 hour Hello")
    assert await terminal.type("9") == "There is no button 9 just now.\n"
    assert "Cancelled #1" in await terminal.press(shown, "Cancel")
    assert await terminal.wait(hours=2) == ""


async def test_a_number_is_the_answer_while_the_bot_asks(terminal):
    asked = await terminal.type("/schedule")
    assert "[/1] In 1 hour" in asked
    await terminal.press(asked, "In 1 hour")
    assert "Scheduled #1" in await terminal.type("1")
    assert await terminal.wait(hours=1) == "── Post #1 ──\n1\n"


async def test_a_notice_does_not_take_over_the_numbers_on_show(terminal, clock):
    await terminal.type("/schedule in 1 hour Missed")
    shown = await terminal.type("/schedule in 1 week Rent")
    clock.advance(days=1)
    notice = await terminal.wait(minutes=10)
    assert re.match("── Notice ──\n#1 in Terminal.* was missed", notice)
    assert int(re.search(r"\[(\d+)\] Send now", notice)[1]) == shown.count("[") + 1
    await terminal.press(notice, "Send now")
    assert await terminal.wait(seconds=1) == "── Post #1 ──\nMissed\n"


@pytest.mark.parametrize("typed", ["my poster.png", "'my poster.png'", r"my\ poster.png"])
async def test_a_file_goes_with_the_next_message_that_is_accepted(terminal, tmp_path, typed):
    poster = tmp_path / "my poster.png"
    poster.write_bytes(b"pixels")
    refused = await terminal.type(f"/attach {typed}", "/schedule yesterday 9am Party")
    assert refused.count("Attached to your next message: my poster.png") == 2
    await terminal.type("/schedule in 1 hour Party", "/schedule in 2 hours Plain")
    poster.unlink()
    saved = tmp_path / "postdate-files" / "my_poster.png"
    shown = await terminal.wait(hours=2)
    assert shown == f"── Post #1 ──\nParty\nFile: {saved}\n── Post #2 ──\nPlain\n"
    assert saved.read_bytes() == b"pixels"


async def test_an_export_is_saved_and_imports_again(terminal):
    shown = await terminal.type("/schedule tomorrow 9am Rent", "/export", "/erase 1")
    await terminal.press(shown.rpartition("File:")[2], "(Yes|Erase)")
    await terminal.type(f"/import {re.search('File: (.*)', shown)[1]}", "/import confirm")
    assert await terminal.wait(days=1) == "── Post #2 ──\nRent\n"


@pytest.mark.parametrize(
    ("line", "answer"),
    [
        ("hello", "I post messages later"),
        ("/xyzzy", "I don't know /xyzzy"),
        ("/attach", "Name the file"),
        ("/attach nothing.png", "There is no file nothing.png."),
        ("/attach .", ". is not an ordinary file."),
    ],
)
async def test_every_line_is_answered_and_the_chat_goes_on(terminal, line, answer):
    shown = await terminal.type(line, "", "/schedule in 1h Next", "/quit", "/schedule in 1h Never")
    assert shown.startswith(answer)
    assert re.findall(r"Scheduled #\d", shown) == ["Scheduled #1"]


async def test_no_line_past_the_limit_is_dropped_in_silence(sqlite_file, clock, capsys):
    config = Config(database=sqlite_file, limits={"commands_per_minute": 1})
    async with open_app(config, ["terminal"], clock=clock) as app:
        shown = await Terminal(app, capsys).type("/count", "/count", "/list")
    assert shown.lower().count("the limit is 1 command") == 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
async def test_lines_as_windows_saves_them(terminal, encoding):
    await terminal.pipe("/schedule in 1h Grüße\r\n/schedule in 2h Schön".encode(encoding))
    assert await terminal.wait(hours=2) == "── Post #1 ──\nGrüße\n── Post #2 ──\nSchön\n"


async def test_text_cannot_steer_the_terminal(terminal):
    shown = await terminal.type("/schedule in 1h a\x1b[2Jb\x9bc\rd\u202ee")
    shown += await terminal.wait(hours=1)
    assert r"a\x1b[2Jb\x9bc\rd\u202ee" in shown
    assert not set(shown) & set("\x1b\x9b\r\u202e")


def test_styles_quotes_and_links_are_shown():
    text = Text("Hi ") + Text("you").styled("bold") + "\n"
    text += (Text("see\n") + Text("this").styled("link", "https://example.org")).styled("quote")
    fragments = show_text(text)
    assert ("bold", "you") in fragments
    assert "".join(piece for _, piece in fragments) == "Hi you\n│ see\n│ this <https://example.org>"


def test_a_saved_file_stays_in_its_folder_and_replaces_none(tmp_path):
    config, folder = Config(database=str(tmp_path / "a.db")), tmp_path / "postdate-files"
    files = [("../../a.txt", b"1"), ("a.txt", b"1"), ("a.txt", b"2"), ("..", b""), ("ü" * 999, b"")]
    saved = [save(config, name, data) for name, data in files]
    assert saved == [folder / name for name in ("a.txt", "a.txt", "a-2.txt", "file", "ü" * 60)]
    assert saved[0].read_bytes() == b"1"
    assert saved[0].stat().st_mode & 0o777 == 0o600


async def test_completion(terminal):
    await terminal.type("/schedule in 1h Rent")
    Path("plan.csv").touch()  # noqa: ASYNC240
    completer = ChatCompleter(terminal.app.chat, Conversation(terminal.adapter._context))
    for typed, expected in [
        ("/canc", "/cancel "),
        ("/qu", "/quit "),
        ("/cancel 7 ", "/cancel 7 1"),
        ("/timezone me osl", "/timezone me Europe/Oslo"),
        ("/schedule every weekd", "/schedule every weekday at 9am"),
        ("/import pla", "/import plan.csv"),
    ]:
        offers = completer.get_completions_async(Document(typed), CompleteEvent())
        lines = [typed[: len(typed) + each.start_position] + each.text async for each in offers]
        assert expected in lines


@asynccontextmanager
async def at_the_prompt(terminal):
    screen = io.StringIO()
    with create_pipe_input() as keys, create_app_session(keys, PlainTextOutput(screen)):
        listening = asyncio.create_task(terminal.adapter.listen())
        yield keys.send_text, screen.getvalue
        await listening


async def test_the_prompt_takes_several_lines_and_remembers_them(terminal, monkeypatch, tmp_path):
    monkeypatch.setattr(adapter, "is_interactive", lambda: True)
    async with at_the_prompt(terminal) as (send, screen):
        send("typo\x03/schedule in 1h Tea\\\rTwo\x1b\rThree\r/can")
        await eventually(lambda: "Scheduled #1" in screen() and "/can" in screen())
        await terminal.wait(hours=1)
        send("\x03\x04")
    assert "/schedule in 10 seconds Hello" in screen()
    assert "── Post #1 ──\nTea\nTwo\nThree\n" in screen().replace("\r", "")
    assert (tmp_path / "postdate.db.history").stat().st_mode & 0o777 == 0o600

    async with at_the_prompt(terminal) as (send, screen):
        await eventually(lambda: ">" in screen())
        send("\x1b[A\r\x04")  # the up arrow
    assert "Scheduled #2" in screen()
