"""Buttons as numbers to type."""

import re
from collections.abc import Sequence

from bot.adapters.terminal.console import Fragments
from bot.adapters.terminal.display import QUIET, lines, styled
from bot.chat import Reply
from scheduler.content import Button
from scheduler.errors import Invalid
from scheduler.i18n import _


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
        return lines([self.add(row) for row in reply.buttons])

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
