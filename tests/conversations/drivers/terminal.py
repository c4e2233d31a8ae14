import re
from collections import deque
from contextlib import asynccontextmanager
from pathlib import Path

from bot.adapters.terminal.conversation import ROOM, USER
from tests.conversations.drivers.base import Driver, Person, Shown

_BUTTON = re.compile(r"\[(/?\d+)\] (.+?)(?=  \[|$)", re.MULTILINE)
_BUTTON_LINE = re.compile(r"^\[/?\d+\] .*\n?", re.MULTILINE)
_FILE_LINE = re.compile(r"^\w+ ?: (/\S+/\S+)$\n?", re.MULTILINE)
_HEADING = re.compile(r"── .+ ──\n")


class Terminal(Driver):
    """One operator in one room. The driver stands in for the keyboard and the screen."""

    platform = "terminal"
    room, room_name = ROOM.id, ROOM.name
    has_people = False

    @asynccontextmanager
    async def faked(self):
        self.ann = self.admin = Person(self, USER, USER.id)
        self._typed, self._screen = deque(), []
        yield

    @asynccontextmanager
    async def connected(self):
        self.adapter.console = self
        yield

    @property
    def screen(self):
        return "\n".join(text for _, text in self._screen)

    async def read(self):
        return self._typed.popleft() if self._typed else None

    async def write(self, fragments):
        self._screen.append((self.clock.now(), "".join(text for _, text in fragments)))

    async def say(self, person, line, file):
        if file:
            path = Path(self.stage.database).with_name(file[0])
            path.write_bytes(file[1])
            await self._type(f"/attach {path}")
        return await self._type(line)

    async def press(self, person, label, under):
        numbers = {name: number for number, name in _BUTTON.findall(under.native[1])}
        return await self._type(numbers[label])

    def posts(self):
        return self._headed(r"── .*#\d+ ──")

    def last_notice(self, person):
        return self._headed("── [^#]+ ──")[-1]

    def _headed(self, heading):
        return [_shown(each) for each in self._screen if re.match(heading, each[1])]

    async def _type(self, line):
        before = len(self._screen)
        self._typed.append(line)
        await self.adapter.listen()
        [reply] = self._screen[before:]
        return _shown(reply)


def _shown(output):
    at, text = output
    labels = [label for _, label in _BUTTON.findall(text)]
    files = [Path(each).read_bytes() for each in _FILE_LINE.findall(text)]
    for decoration in (_HEADING, _BUTTON_LINE, _FILE_LINE):
        text = decoration.sub("", text)
    return Shown(text.rstrip("\n"), labels, files, at=at, native=output)
