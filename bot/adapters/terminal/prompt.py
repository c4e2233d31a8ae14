"""The console for a person: history, completion, and posts printed above the prompt."""

from pathlib import Path

from prompt_toolkit import PromptSession
from prompt_toolkit.application import in_terminal
from prompt_toolkit.completion import Completer
from prompt_toolkit.filters import is_searching
from prompt_toolkit.formatted_text import FormattedText
from prompt_toolkit.history import FileHistory
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent
from prompt_toolkit.renderer import print_formatted_text
from prompt_toolkit.styles import Style

from bot.adapters.terminal.console import CONTINUED, Fragments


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
