"""The console for a person: history, completion, and posts printed above the prompt."""

from collections.abc import AsyncGenerator, Iterable
from pathlib import Path

from prompt_toolkit import PromptSession
from prompt_toolkit.application import in_terminal
from prompt_toolkit.completion import CompleteEvent, Completer, Completion, PathCompleter
from prompt_toolkit.document import Document
from prompt_toolkit.filters import is_searching
from prompt_toolkit.formatted_text import FormattedText
from prompt_toolkit.history import FileHistory
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent
from prompt_toolkit.renderer import print_formatted_text
from prompt_toolkit.styles import Style

from bot.adapters.terminal.conversation import CONTINUED, ROOM, Conversation, Fragments
from bot.chat import Chat, CommandInfo
from bot.logs import visible
from scheduler.errors import Refusal
from scheduler.i18n import _, pgettext
from scheduler.roles import Role
from scheduler.store import StoreUnavailable

OWN_COMMANDS = (
    CommandInfo(
        "attach", pgettext("usage", "FILE"), _("Send a file with your next message"), Role.MEMBER
    ),
    CommandInfo("quit", "", _("Leave the chat. What is scheduled is kept"), Role.MEMBER),
)
TAKE_A_PATH = ("/attach", "/import")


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
        arguments = info.all_arguments if info else ()
        what = next((each.completes for each in arguments if each.completes), None)
        if what is None or what == "webhook" or what == "tag":  # Only Discord has those two.
            return
        if what != "when":
            # Other values are one word, which may follow others, as in "/timezone me Oslo".
            typed = typed.rpartition(" ")[2]
        try:
            suggestions = await self._chat.suggest(self._conversation.request(word), what, typed)
        except (Refusal, StoreUnavailable):
            return
        for each in suggestions:
            yield Completion(visible(each.value), -len(typed), visible(each.label))


class Prompt:
    def __init__(self, history: Path | None, completer: Completer) -> None:
        self._session: PromptSession[str] = PromptSession(
            FormattedText([("bold", "> ")]),
            history=FileHistory(history) if history else None,
            completer=completer,
            complete_while_typing=False,
            key_bindings=_keys(),
            multiline=True,
            prompt_continuation="… ",
        )

    async def read(self) -> str | None:
        try:
            return await self._session.prompt_async(
                handle_sigint=False, set_exception_handler=False
            )
        except EOFError:
            return None

    async def write(self, fragments: Fragments) -> None:
        async with in_terminal():
            text = FormattedText([*fragments, ("", "\n\n")])
            print_formatted_text(self._session.output, text, Style([]))


def _keys() -> KeyBindings:
    keys = KeyBindings()

    @keys.add("enter", filter=~is_searching)
    def send(event: KeyPressEvent) -> None:
        buffer = event.current_buffer
        if buffer.document.text_before_cursor.endswith(CONTINUED):
            buffer.delete_before_cursor()
            buffer.insert_text("\n")
        else:
            buffer.validate_and_handle()

    @keys.add("escape", "enter")
    def break_line(event: KeyPressEvent) -> None:
        event.current_buffer.insert_text("\n")

    @keys.add("c-c", filter=~is_searching)
    def clear_or_leave(event: KeyPressEvent) -> None:
        if event.current_buffer.text:
            event.current_buffer.text = ""
        else:
            event.app.exit(exception=EOFError)

    return keys
