"""The terminal chat's input, output and files: a typed line as a request, a reply as lines."""

import asyncio
import codecs
import mimetypes
import os
import re
import shlex
import stat
import sys
import threading
from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future
from itertools import count, pairwise
from pathlib import Path
from typing import Literal, Protocol
from uuid import uuid4

from bot.adapters.base import Context
from bot.chat import Abilities, Reply, Request
from bot.commands.transfer import is_answer
from bot.config import Config
from bot.content.markup import embed_text, poll_text, to_spans
from bot.decoding import decode
from bot.logs import visible
from scheduler.content import Attachment, Button, Content, Post, kind_of
from scheduler.errors import Invalid
from scheduler.i18n import ENGLISH, Hint, _, joined, ngettext
from scheduler.roles import Caller, Permit, Person, Role, Standing
from scheduler.rooms import Room
from scheduler.text import Text
from storage.database import is_postgres

Fragments = list[tuple[str, str]]  # prompt_toolkit's styles, each with its characters

CONTINUED = "\\"  # At the end of a line, this continues the message on the next line.
_NAME_BYTES = 120
QUIET = "ansibrightblack"
_STYLES = {
    "bold": "bold",
    "italic": "italic",
    "underline": "underline",
    "strike": "strike",
    "spoiler": "reverse",
    "code": "ansicyan",
    "pre": "ansicyan",
    "link": "underline",
}
ROOM = Room("terminal:chat", "group", "Terminal")
USER = Person("terminal:you", "You")

KEYS = _(
    "Type a button's number to press it. Tab completes. End a line with \\ to add another.\n"
    "{attach} sends a file with your next message. /quit or Ctrl-D leaves.",
    attach=Hint("attach", "FILE"),
)


class Console(Protocol):
    async def read(self) -> str | None:
        """The next message, of one line or several. None at the end of input."""

    async def write(self, fragments: Fragments) -> None:
        """The text is on the screen when this returns. Raises `OSError` if nobody can see it."""


def is_interactive() -> bool:
    return all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout))


class Pipe:
    def __init__(self, descriptor: int = 0) -> None:
        self._descriptor = descriptor
        self._lines: deque[bytes] = deque()
        self._unfinished = b""
        self._wide: codecs.IncrementalDecoder | None = None
        self._begun = self._ended = False

    async def read(self) -> str | None:
        """Raises `Invalid` for a line that is not text, and can then be called again."""
        lines = []
        while (line := await self._line()) is not None:
            lines.append(line.removesuffix(CONTINUED))
            if not line.endswith(CONTINUED):
                break
        return "\n".join(lines) if lines else None

    async def write(self, fragments: Fragments) -> None:
        text, encoding = "".join(text for _, text in fragments), sys.stdout.encoding
        print(text.encode(encoding, "replace").decode(encoding), flush=True)

    async def _line(self) -> str | None:
        while not self._lines and not self._ended:
            self._take(await self._chunk())
        return decode(self._lines.popleft().rstrip(b"\r")) if self._lines else None

    def _take(self, chunk: bytes) -> None:
        if not self._begun and chunk.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            # PowerShell writes UTF-16 when it redirects output to a file.
            self._wide = codecs.getincrementaldecoder("utf-16")("replace")
        self._begun, self._ended = True, not chunk
        data = self._wide.decode(chunk).encode() if self._wide else chunk
        *lines, self._unfinished = (self._unfinished + data).split(b"\n")
        self._lines += lines
        if self._ended and self._unfinished:
            self._lines.append(self._unfinished)

    async def _chunk(self) -> bytes:
        """Read in a daemon thread.

        The event loop cannot watch an ordinary file, and at exit it would wait for a thread of
        its own pool.
        """
        chunk: Future[bytes] = Future()
        chunk.set_running_or_notify_cancel()

        def read() -> None:
            try:
                chunk.set_result(os.read(self._descriptor, 65536))
            except OSError:  # Some service managers leave standard input closed.
                chunk.set_result(b"")

        threading.Thread(target=read, daemon=True).start()
        return await asyncio.wrap_future(chunk)


def _database(config: Config) -> Path:
    """With PostgreSQL, the files go in the working directory."""
    return Path("postdate.db" if is_postgres(config.database) else config.database).expanduser()


def private_file(config: Config, suffix: str) -> Path | None:
    """None if the file cannot be written, since the chat works without its history and log."""
    path = Path(f"{_database(config)}.{suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(mode=0o600)
    except OSError:
        return None
    return path


def save(config: Config, name: str, data: bytes) -> Path:
    """Save a file in the chat's folder, whatever `name` says, without replacing another."""
    folder = _database(config).absolute().with_name("postdate-files")
    folder.mkdir(mode=0o700, exist_ok=True)
    plain = re.sub(r"[^\w.-]+", "_", re.split(r"[/\\]", name)[-1])
    first = folder / (plain.encode()[-_NAME_BYTES:].decode(errors="ignore").lstrip(".-") or "file")
    path, numbers = first, count(2)
    while path.exists() and not (path.is_file() and path.read_bytes() == data):
        path = first.with_stem(f"{first.stem}-{next(numbers)}")
    path.touch(mode=0o600)
    path.write_bytes(data)
    return path


def _split_path(typed: str) -> tuple[str, str]:
    """A path and what follows it. Its spaces may be bare, or quoted as a dragged-in file's are."""
    words = typed.split(" ")
    for length in range(len(words), 0, -1):
        start = " ".join(words[:length])
        for path in map(os.path.expanduser, (start, _unquoted(start))):
            if os.path.exists(path):
                return path, " ".join(words[length:]).strip()
    raise Invalid(_("There is no file {path}.", path=typed))


def _unquoted(text: str) -> str:
    try:
        return " ".join(shlex.split(text))
    except ValueError:
        return text


def attachment(location: str) -> Attachment:
    """The file is read only when it is used, after its size has been checked against the limits."""
    path = Path(location)

    async def fetch() -> bytes:
        try:
            return await asyncio.to_thread(path.read_bytes)
        except OSError as error:
            values = {"path": str(path), "reason": str(error.strerror)}
            raise Invalid(_("{path} cannot be read: {reason}.", **values)) from None

    details = path.stat()
    if not stat.S_ISREG(details.st_mode):
        raise Invalid(_("{path} is not an ordinary file.", path=str(path)))
    media_type = mimetypes.guess_type(path.name)[0] or "application/octet-stream"
    return Attachment(kind_of(media_type), path.name, media_type, details.st_size, fetch=fetch)


def styled(style: str, text: str) -> Fragments:
    return [(style, visible(text.replace("\r\n", "\n"), keep="\n\t"))] if text else []


def lines(*parts: Fragments) -> Fragments:
    return [fragment for part in parts if part for fragment in (("", "\n"), *part)][1:]


def show_text(text: Text) -> Fragments:
    text = to_spans(text)
    cuts = {0, len(text), *(edge for span in text.spans for edge in (span.start, span.end))}
    fragments: Fragments = []
    for start, end in pairwise(sorted(cuts)):
        spans = [span for span in text.spans if span.start <= start < span.end]
        style = " ".join(_STYLES[span.kind] for span in spans if span.kind in _STYLES)
        piece = text.plain[start:end]
        if any(span.kind == "quote" for span in spans):
            begins_line = text.plain[start - 1 : start] in ("", "\n")
            rows = piece.splitlines(keepends=True)
            piece = ("│ " if begins_line else "") + "│ ".join(rows)
        fragments += styled(style, piece)
        for span in spans:
            is_end_of_link = span.kind == "link" and span.end == end
            if is_end_of_link and span.value != text.plain[span.start : end]:
                fragments += styled(QUIET, f" <{span.value}>")
    return fragments


class Buttons:
    """`2` presses the second. While the bot asks a question, `2` is the answer and `/2` presses."""

    def __init__(self) -> None:
        self._numbered: list[Button] = []
        self.asking = False

    def add_reply(self, reply: Reply) -> Fragments:
        """A reply without buttons leaves the last ones working, as they would in a chat."""
        if reply.buttons or reply.replaces:
            self._numbered.clear()
        self.asking = reply.asks
        return lines(*map(self.add, reply.buttons))

    def add(self, row: Sequence[Button]) -> Fragments:
        """The row gets new numbers, since a post may arrive while an old number is being typed."""
        shown: Fragments = []
        for button in row:
            if button.url:
                mark = styled(QUIET, f"<{button.url}> ")
            else:
                self._numbered.append(button)
                slash = "/" if self.asking else ""
                mark = styled("bold ansicyan", f"[{slash}{len(self._numbered)}] ")
            shown += [("", "  "), *mark, *styled("", button.label)]
        return shown[1:]

    def find_pressed(self, line: str) -> Button | None:
        found = re.fullmatch(r"(/?)([0-9]{1,4})", line)
        if not found or (self.asking and not found[1]):
            return None
        if not 1 <= int(found[2]) <= len(self._numbered):
            raise Invalid(_("There is no button {number} just now.", number=found[2]))
        return self._numbered[int(found[2]) - 1]


class Conversation:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._buttons = Buttons()
        self._attached: list[Attachment] = []
        self.reader = ENGLISH

    async def update_reader(self) -> None:
        """Follow the room's settings. The last reader is kept for when the database is down."""
        self.reader = await self._context.service.rooms.reader(ROOM.id)

    def say(self, style: str, words: str) -> Fragments:
        return styled(style, self.reader.plain(words))

    def request(
        self, text: str, how: Literal["typed", "pressed"] = "typed", *files: Attachment
    ) -> Request:
        # The caller has no audience, since only the operator reads the reply.
        caller = Caller(
            USER.id,
            USER.name,
            self._context.clock.now(),
            request=f"terminal:{uuid4().hex}",
            standings={ROOM.id: Standing(Role.ADMIN)},
            permit=Permit(Role.ADMIN),
        )
        content, abilities = Content(Text(text), files), Abilities(grid=False)
        return Request(caller=caller, room=ROOM, content=content, how=how, abilities=abilities)

    async def answer(self, line: str) -> Fragments:
        word, _space, rest = line.partition(" ")
        word, rest = word.lower(), rest.strip()
        if button := self._buttons.find_pressed(line):
            return await self._send(self.request(button.command, "pressed"))
        if word == "/attach":
            return self._attach(rest)
        if word == "/import" and rest and not (self._attached or is_answer(rest)):
            path, options = _split_path(rest)
            return await self._send(self.request(f"{word} {options}", "typed", attachment(path)))
        if not line and not self._attached:
            return []
        shown = await self._send(self.request(line, "typed", *self._attached))
        own_help = f"\n{self.reader.plain(KEYS)}" if line in ("/help", "/start") else ""
        return lines(shown, styled(QUIET, own_help), self._waiting_files())

    async def show(self, heading: str, post: Post) -> Fragments:
        content = post.content
        return lines(
            styled("bold ansigreen", f"── {self.reader.plain(heading)} ──"),
            show_text(content.text),
            *(show_text(embed_text(embed).styled("quote")) for embed in content.embeds),
            show_text(poll_text(content.poll)) if content.poll else [],
            *[await self._show_file(each) for each in content.attachments],
            self._buttons.add(post.buttons),
        )

    async def _show_file(self, file: Attachment) -> Fragments:
        try:
            where = str(save(self._context.config, file.name, await file.read()))
        except LookupError:
            where = file.name
        except OSError as error:
            reason = str(error.strerror)
            where = _("{file} could not be saved: {reason}.", file=file.name, reason=reason)
        return styled(QUIET, self.reader.plain(_("File:")) + " ") + self.say("", where)

    def _attach(self, typed: str) -> Fragments:
        if not typed:
            if not self._attached:
                example = Hint("attach", "poster.png")
                raise Invalid(_("Name the file. Try: {command}", command=example))
            self._attached.clear()
            return self.say(QUIET, _("Nothing is attached now."))
        files = []
        while typed:
            path, typed = _split_path(typed)
            files.append(attachment(path))
        self._attached += files
        return self._waiting_files()

    def _waiting_files(self) -> Fragments:
        if not self._attached:
            return []
        names = ", ".join(each.name for each in self._attached)
        attached = _("Attached to your next message: {files}.", files=names)
        advice = _("/attach alone takes it off.")
        if self._buttons.asking:
            advice = _("Enter sends it as it is.")
        return self.say(QUIET, joined(" ", [attached, advice]))

    async def _send(self, request: Request) -> Fragments:
        reply = await self._context.chat.handle(request)
        if reply is None:
            # The router refuses a flood once and then ignores it, but a script has to be told.
            limit = self._context.config.limits.commands_per_minute
            cause = ngettext(
                "Not done: the limit is {count} command a minute.",
                "Not done: the limit is {count} commands a minute.",
                limit,
            )
            raise Invalid(cause)
        if request.content.attachments and not reply.refused:
            self._attached.clear()
        await self.update_reader()
        return lines(
            show_text(reply.text),
            *[await self._show_file(each) for each in reply.files],
            self._buttons.add_reply(reply),
            await self.show(_("Preview"), reply.preview) if reply.preview else [],
        )
