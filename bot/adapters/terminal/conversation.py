"""What was typed becomes a request, and the reply becomes lines to show."""

from typing import Literal
from uuid import uuid4

from bot.adapters.base import Context
from bot.adapters.terminal.attaching import attachment, split_path
from bot.adapters.terminal.buttons import Buttons
from bot.adapters.terminal.console import Fragments
from bot.adapters.terminal.display import QUIET, lines, show_file, show_post, show_text, styled
from bot.chat import Abilities, CommandInfo, Reply, Request
from bot.commands.transfer import is_answer
from scheduler.content import Attachment, Content, Post
from scheduler.errors import Invalid
from scheduler.i18n import ENGLISH, Hint, _, joined, ngettext, pgettext
from scheduler.roles import Caller, Permit, Person, Role, Standing
from scheduler.rooms import Room
from scheduler.text import Text

ROOM = Room("terminal:chat", "group", "Terminal")
USER = Person("terminal:you", "You")

OWN_COMMANDS = (
    CommandInfo(
        "attach", pgettext("usage", "FILE"), _("Send a file with your next message"), Role.MEMBER
    ),
    CommandInfo("quit", "", _("Leave the chat. What is scheduled is kept"), Role.MEMBER),
)
TAKE_A_PATH = ("/attach", "/import")
KEYS = _(
    "Type a button's number to press it. Tab completes. End a line with \\ to add another.\n"
    "{attach} sends a file with your next message. /quit or Ctrl-D leaves.",
    attach=Hint("attach", "FILE"),
)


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
        content = Content(Text(text), files)
        return Request(
            caller=caller, room=ROOM, content=content, how=how, abilities=Abilities(grid=False)
        )

    async def answer(self, line: str) -> Fragments:
        word, _space, rest = line.partition(" ")
        word, rest = word.lower(), rest.strip()
        if button := self._buttons.find_pressed(line):
            return await self._send(self.request(button.command, "pressed"))
        if word == "/attach":
            return self._attach(rest)
        if word == "/import" and rest and not (self._attached or is_answer(rest)):
            path, options = split_path(rest)
            return await self._send(self.request(f"{word} {options}", "typed", attachment(path)))
        if not line and not self._attached:
            return []
        shown = await self._send(self.request(line, "typed", *self._attached))
        own_help = (
            styled(QUIET, f"\n{self.reader.plain(KEYS)}") if line in ("/help", "/start") else []
        )
        return lines([shown, own_help, self._waiting_files()])

    async def show(self, heading: str, post: Post) -> Fragments:
        body = await show_post(self._context.config, self.reader, heading, post)
        return lines([body, self._buttons.add(post.buttons)])

    def _attach(self, typed: str) -> Fragments:
        if not typed:
            if not self._attached:
                example = Hint("attach", "poster.png")
                raise Invalid(_("Name the file. Try: {command}", command=example))
            self._attached.clear()
            return self.say(QUIET, _("Nothing is attached now."))
        files = []
        while typed:
            path, typed = split_path(typed)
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
            raise Invalid(
                ngettext(
                    "Not done: the limit is {count} command a minute.",
                    "Not done: the limit is {count} commands a minute.",
                    limit,
                )
            )
        if request.content.attachments and not reply.refused:
            self._attached.clear()
        await self.update_reader()
        return await self._show_reply(reply)

    async def _show_reply(self, reply: Reply) -> Fragments:
        return lines(
            [
                show_text(reply.text),
                *[await show_file(self._context.config, self.reader, each) for each in reply.files],
                self._buttons.add_reply(reply),
                await self.show(_("Preview"), reply.preview) if reply.preview else [],
            ]
        )
