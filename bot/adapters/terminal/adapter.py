"""The terminal chat's loop, and the posts that fall due while it runs."""

import asyncio
from collections.abc import Sequence
from dataclasses import replace

from bot.adapters.base import Adapter, Context
from bot.adapters.terminal import conversation
from bot.adapters.terminal.conversation import KEYS, QUIET, ROOM, USER, Fragments, is_interactive
from scheduler.content import Content
from scheduler.delivery import Chore
from scheduler.errors import Refusal
from scheduler.i18n import Hint, _, bold, joined, pgettext
from scheduler.outcomes import Outcome, Sent, Unreachable
from scheduler.platform import Correction, Job
from scheduler.roles import Role, Standing
from scheduler.rooms import Room
from scheduler.store import StoreUnavailable

QUIT = ("/quit", "/exit")
_CHORES_DONE = {
    "pin": _("(In a chat, a post is now pinned.)"),
    "unpin": _("(In a chat, a post is now unpinned.)"),
    "publish": _("(In a chat, a post is now published.)"),
    "delete": _("(In a chat, a post is now deleted.)"),
}


class TerminalAdapter(Adapter):
    name = ROOM.platform
    can_edit = True

    def __init__(self, context: Context) -> None:
        self._context = context
        self._conversation = conversation.Conversation(context)
        self.console: conversation.Console = conversation.Pipe()

    async def check(self) -> str:
        return ROOM.id

    async def listen(self) -> None:
        """Returns when the user leaves."""
        config, interactive = self._context.config, is_interactive()
        await self._context.service.rooms.meet([ROOM], USER)
        await self._conversation.update_reader()
        if interactive:
            from bot.adapters.terminal.prompt import ChatCompleter, Prompt

            completer = ChatCompleter(self._context.chat, self._conversation)
            self.console = Prompt(conversation.private_file(config, "history"), completer)
            await self._write(self._greeting())
        while True:
            try:
                line = await self.console.read()
                if line is None and config.http and not interactive:
                    # The input has ended, but the API can still be tried against this room.
                    await asyncio.Event().wait()
                if line is None or line.strip().lower() in QUIT:
                    return
                shown = await self._conversation.answer(line.strip())
            except Refusal as refusal:
                shown = self._conversation.say("", refusal.message)
            except StoreUnavailable as error:
                reason = str(error)
                cause = _("The database is unavailable ({reason}). Try that again.", reason=reason)
                shown = self._conversation.say("", cause)
            if shown and not await self._write(shown):
                return

    async def send(self, job: Job) -> Outcome:
        delivery = job.delivery
        heading = pgettext("the heading of the bot's own message", "Notice")
        if delivery.kind == "post" and delivery.schedule_id:
            heading = pgettext("the heading of a post", "Post #{id}", id=delivery.schedule_id)
        return await self._post(await self._conversation.show(heading, job.post), job.key)

    async def tend(self, chore: Chore, room: Room, message_ids: Sequence[str]) -> Outcome:
        return await self._post(self._conversation.say(QUIET, _CHORES_DONE[chore]))

    async def edit(self, correction: Correction) -> Outcome:
        words = replace(correction.post, content=Content(correction.post.content.text), buttons=())
        return await self._post(await self._conversation.show(_("Corrected post"), words))

    async def standing(self, user: str, room: Room) -> Standing | None:
        return Standing(Role.ADMIN) if user == USER.id else None

    async def find_room(self, room: str) -> Sequence[Room]:
        return [ROOM] if room == ROOM.id else []

    def _greeting(self) -> Fragments:
        http, say = self._context.config.http, self._conversation.say
        api = [_("The API knows this room as {room}.", room=ROOM.id)] if http else []
        # With port 0, only the log can say which port was taken.
        if http and http.port:
            api.append(_("See {address}", address=f"http://{http.host}:{http.port}/docs"))
        welcome = _("{name} posts here what you schedule. Try:", name=bold("Postdate"))
        example = Hint("schedule", pgettext("time phrase", "in 10 seconds"), _("Hello"))
        return conversation.lines(
            conversation.show_text(self._conversation.reader.text(welcome)),
            [("", "  "), *say("ansicyan", example)],
            say(QUIET, joined(" ", [KEYS, _("/help has the rest.")])),
            say(QUIET, joined(" ", api)),
        )

    async def _post(self, shown: Fragments, *message_ids: str) -> Outcome:
        if await self._write(shown):
            return Sent(message_ids)
        return Unreachable(_("The terminal's output is closed"))

    async def _write(self, shown: Fragments) -> bool:
        try:
            await self.console.write(shown)
        except OSError:
            return False
        return True
