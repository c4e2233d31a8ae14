"""What Tab offers: commands, then the argument that a command's usage asks for first."""

import re
from collections.abc import AsyncGenerator, Iterable
from typing import Literal

from prompt_toolkit.completion import CompleteEvent, Completer, Completion, PathCompleter
from prompt_toolkit.document import Document

from bot.adapters.terminal.conversation import OWN_COMMANDS, ROOM, TAKE_A_PATH, Conversation
from bot.chat import Chat
from bot.logs import visible
from scheduler.errors import Refusal
from scheduler.store import StoreUnavailable

_ARGUMENTS: dict[str, Literal["when", "id", "zone", "room", "template"]] = {
    "WHEN": "when",
    "ID": "id",
    "ZONE": "zone",
    "ROOM": "room",
    "NAME": "template",
}


class ChatCompleter(Completer):
    def __init__(self, chat: Chat, conversation: Conversation) -> None:
        self._chat = chat
        self._conversation = conversation
        self._menu = {
            f"/{info.name}": info
            for info in (*chat.menu(ROOM.platform), *OWN_COMMANDS)
            if not info.hidden
        }

    def get_completions(
        self, document: Document, complete_event: CompleteEvent
    ) -> Iterable[Completion]:
        """The completions that need no database: names of commands, and paths."""
        word, space, typed = document.text_before_cursor.partition(" ")
        if not space:
            for name, info in self._menu.items():
                if name.startswith(word.lower()):
                    summary = self._conversation.reader.plain(info.summary)
                    yield Completion(f"{name} ", -len(word), name, summary)
        elif word in TAKE_A_PATH:
            paths = PathCompleter(expanduser=True)
            yield from paths.get_completions(Document(typed), complete_event)

    async def get_completions_async(
        self, document: Document, complete_event: CompleteEvent
    ) -> AsyncGenerator[Completion, None]:
        for completion in self.get_completions(document, complete_event):
            yield completion
        word, space, typed = document.text_before_cursor.partition(" ")
        info = self._menu.get(word.lower()) if space else None
        wanted = re.search(rf"\b({'|'.join(_ARGUMENTS)})\b", info.usage) if info else None
        if wanted is None:
            return
        what = _ARGUMENTS[wanted[0]]
        if what != "when":
            # Other values are one word, which may follow others, as in "/timezone me Oslo".
            typed = typed.rpartition(" ")[2]
        try:
            suggestions = await self._chat.suggest(self._conversation.request(word), what, typed)
        except (Refusal, StoreUnavailable):
            return
        for each in suggestions:
            yield Completion(visible(each.value), -len(typed), visible(each.label))
