"""The terminal chat's loop, and the posts that fall due while it runs."""

import asyncio
from collections.abc import Sequence

from bot.adapters.base import Adapter, Context
from bot.adapters.terminal import places
from bot.adapters.terminal.console import Console, Fragments, Pipe, is_interactive
from bot.adapters.terminal.conversation import KEYS, ROOM, USER, Conversation
from bot.adapters.terminal.display import QUIET, lines, styled
from scheduler.delivery import Chore
from scheduler.errors import Refusal
from scheduler.outcomes import Outcome, Sent, Unreachable
from scheduler.platform import Job
from scheduler.roles import Role, Standing
from scheduler.rooms import Room
from scheduler.store import StoreUnavailable

QUIT = ("/quit", "/exit")
_DONE = {"pin": "pinned", "unpin": "unpinned", "publish": "published", "delete": "deleted"}


class TerminalAdapter(Adapter):
    name = ROOM.platform

    def __init__(self, context: Context) -> None:
        self._context = context
        self._conversation = Conversation(context)
        self.console: Console = Pipe()

    async def check(self) -> str:
        return ROOM.id

    async def listen(self) -> None:
        """Returns when the user leaves."""
        config, interactive = self._context.config, is_interactive()
        if interactive:
            self._open_prompt()
            await self._write(self._greeting())
        await self._context.service.rooms.meet([ROOM], USER)
        while True:
            try:
                line = await self.console.read()
                if line is None and config.http and not interactive:
                    await asyncio.Event().wait()  # the API can still be tried against this room
                if line is None or line.strip().lower() in QUIT:
                    return
                shown = await self._conversation.answer(line.strip())
            except Refusal as refusal:
                shown = styled("", refusal.message)
            except StoreUnavailable as error:
                shown = styled("", f"The database is unavailable ({error}). Try that again.")
            if shown and not await self._write(shown):
                return

    async def send(self, job: Job) -> Outcome:
        delivery = job.delivery
        heading = f"Post #{delivery.schedule_id}" if delivery.kind == "post" else "Notice"
        return await self._post(await self._conversation.show(heading, job.post), job.key)

    async def tend(self, chore: Chore, room: Room, message_ids: Sequence[str]) -> Outcome:
        return await self._post(styled(QUIET, f"(In a chat, a post is now {_DONE[chore]}.)"))

    async def standing(self, user: str, room: Room) -> Standing | None:
        return Standing(Role.ADMIN) if user == USER.id else None

    async def find_room(self, room: str) -> Sequence[Room]:
        return [ROOM] if room == ROOM.id else []

    def _open_prompt(self) -> None:
        from bot.adapters.terminal.completion import ChatCompleter
        from bot.adapters.terminal.prompt import Prompt

        history = places.private_file(self._context.config, "history")
        self.console = Prompt(history, ChatCompleter(self._context.chat, self._conversation))

    def _greeting(self) -> Fragments:
        http = self._context.config.http
        api = f"The API knows this room as {ROOM.id}." if http else ""
        if http and http.port:  # with port 0, only the log can say which one was taken
            api += f" See http://{http.host}:{http.port}/docs"
        return lines(
            [
                styled("bold", "Postdate") + styled("", " posts here what you schedule. Try:"),
                styled("ansicyan", "  /schedule in 10 seconds Hello"),
                styled(QUIET, f"{KEYS} /help has the rest."),
                styled(QUIET, api),
            ]
        )

    async def _post(self, shown: Fragments, *message_ids: str) -> Outcome:
        if await self._write(shown):
            return Sent(message_ids)
        return Unreachable("The terminal's output is closed")

    async def _write(self, shown: Fragments) -> bool:
        try:
            await self.console.write(shown)
        except OSError:
            return False
        return True
