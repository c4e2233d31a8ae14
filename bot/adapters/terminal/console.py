"""Lines in and styled text out, whether a person or a pipe is at the other end."""

import asyncio
import codecs
import os
import sys
import threading
from collections import deque
from concurrent.futures import Future
from typing import Protocol

from bot.decoding import decode

Fragments = list[tuple[str, str]]  # prompt_toolkit's styles, each with its characters

CONTINUED = "\\"  # At the end of a line, this continues the message on the next line.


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
