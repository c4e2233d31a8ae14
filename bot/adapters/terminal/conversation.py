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
from scheduler.roles import Caller, Permit, Person, Role, Standing
from scheduler.rooms import Room
from scheduler.text import Text

ROOM = Room("terminal:chat", "group", "Terminal")
USER = Person("terminal:you", "You")

OWN_COMMANDS = (
    CommandInfo("attach", "FILE", "Send a file with your next message", Role.MEMBER),
    CommandInfo("quit", "", "Leave the chat. What is scheduled is kept", Role.MEMBER),
)
TAKE_A_PATH = ("/attach", "/import")
KEYS = (
    "Type a button's number to press it. Tab completes. End a line with \\ to add another.\n"
    "/attach FILE sends a file with your next message. /quit or Ctrl-D leaves."
)


class Conversation:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._buttons = Buttons()
        self._attached: list[Attachment] = []

    def request(
        self, text: str, how: Literal["typed", "pressed"] = "typed", *files: Attachment
    ) -> Request:
        caller = Caller(  # with no audience, since only the operator reads the reply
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
        word, _, rest = line.partition(" ")
        word, rest = word.lower(), rest.strip()
        if button := self._buttons.pressed(line):
            return await self._send(self.request(button.command, "pressed"))
        if word == "/attach":
            return self._attach(rest)
        if word == "/import" and rest and not (self._attached or is_answer(rest)):
            path, options = split_path(rest)
            return await self._send(self.request(f"{word} {options}", "typed", attachment(path)))
        if not line and not self._attached:
            return []
        shown = await self._send(self.request(line, "typed", *self._attached))
        own_help = styled(QUIET, f"\n{KEYS}") if line in ("/help", "/start") else []
        return lines([shown, own_help, self._waiting_files()])

    async def show(self, heading: str, post: Post) -> Fragments:
        body = await show_post(self._context.config, heading, post)
        return lines([body, self._buttons.add(post.buttons)])

    def _attach(self, typed: str) -> Fragments:
        if not typed:
            if not self._attached:
                raise Invalid("Name the file. Try: /attach poster.png")
            self._attached.clear()
            return styled(QUIET, "Nothing is attached now.")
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
        sends = "Enter sends it as it is" if self._buttons.asking else "/attach alone takes it off"
        return styled(QUIET, f"Attached to your next message: {names}. {sends}.")

    async def _send(self, request: Request) -> Fragments:
        reply = await self._context.chat.handle(request)
        if reply is None:  # a flood is refused once and then ignored, but a script has to know
            limit = self._context.config.limits.commands_per_minute
            raise Invalid(f"Not done: the limit is {limit} commands a minute.")
        if request.content.attachments and not reply.refused:
            self._attached.clear()
        return await self._show_reply(reply)

    async def _show_reply(self, reply: Reply) -> Fragments:
        return lines(
            [
                show_text(reply.text),
                *[await show_file(self._context.config, each) for each in reply.files],
                self._buttons.of_reply(reply),
                await self.show("Preview", reply.preview) if reply.preview else [],
            ]
        )
