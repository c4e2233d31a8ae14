"""The bot as it is typed to, and as it is used on Discord: a hint goes in, and hints come out."""

import re
from contextlib import asynccontextmanager
from dataclasses import dataclass

from bot.adapters.discord.options import deal
from scheduler.content import Attachment
from scheduler.i18n import Hint, Reader
from scheduler.limits import Limits
from scheduler.policy import Policy
from scheduler.roles import Person
from scheduler.text import Text
from tests.bot.adapters.discord.club import open_club
from tests.bot.commands.talk import Talk
from tests.fakes.discord.users import BOOLEAN, INTEGER, SUBCOMMAND
from tests.world import ADMIN, MEMBER, MODERATOR, ROOM, open_world

LIMITS = {"commands_per_minute": 100_000, "attachment_mb": 1}
USER, MENTIONABLE = 6, 9  # types of option


class CannotBeEntered(Exception):
    """Discord's app would not send it."""


@dataclass
class Said:
    text: str
    refused: bool
    hints: list[Hint]  # with their arguments as the reader saw them


class Face:
    def __init__(self, language, platform, spell):
        self.language, self._spell, self._spelled = language, spell, []
        platform.spell = self._record

    def spelled(self, hint):
        return Reader.of(self.language, spell=self._spell).plain(hint)

    def can_enter(self, hint):
        return True

    async def send(self, who, hint, *, private=False, file=None):
        """`who` is "admin", "moderator" or "member". A file is its name and its bytes."""
        self._spelled.clear()
        text, refused = await self._enter(who, self.spelled(hint), private, file)
        shown = {each: None for each in self._spelled if self.spelled(each) in text}
        return Said(text, refused, list(shown))

    def _record(self, name, arguments):
        self._spelled.append(Hint(name, *(each.plain for each in arguments)))
        return self._spell(name, arguments)


class Typed(Face):
    def __init__(self, world, language):
        super().__init__(language, world.platform, _as_typed)
        self.talk, self.service = Talk(world), world.service
        self.commands = self.talk.router.commands("fake")
        self.run_for = world.run_for

    async def _enter(self, who, line, private, file):
        account = {"admin": ADMIN, "moderator": MODERATOR, "member": MEMBER}[who]
        user = self.talk.dm(account) if private else self.talk.user(account)
        files = [Attachment.of("document", file[0], "text/plain", file[1])] if file else []
        text = await user.say(line, files=files)
        return text or "", text is None or user.last.refused


class Discord(Face):
    def __init__(self, club, language):
        super().__init__(language, club.adapter, club.adapter.spell)
        self.club, self.service, self.run_for = club, club.app.service, club.run_for
        self.commands = club.app.chat.commands("discord")
        self.ana, self._reply = club.server.add_user("Ana"), None
        handle = club.app.chat.handle

        async def handle_and_keep(request):
            self._reply = await handle(request)
            return self._reply

        club.app.chat.handle = handle_and_keep

    def spelled(self, hint):
        menu = [each.info for each in self.commands]
        if deal(menu, hint.name, [str(each) for each in hint.arguments])[1] is None:
            raise CannotBeEntered(hint)
        return super().spelled(hint)

    def can_enter(self, hint):
        try:
            return bool(self._paste(self.spelled(hint), private=False))
        except CannotBeEntered:
            return False

    async def _enter(self, who, line, private, file):
        club, self._reply = self.club, None
        user = {"admin": club.admin, "moderator": club.mod, "member": club.member}[who]
        await club.fake.until(lambda: club.fake.commands)
        command, values = self._paste(line, private)
        if file:
            values["attachment"] = file
        answer = await user.slash(user.dm if private else club.general, command, **values)
        reply = self._reply
        return (reply.text.plain if reply else answer.text), reply is None or reply.refused

    def _paste(self, line, private):
        """As the app does, knowing only the commands that the bot has registered."""
        name, _, rest = line.removeprefix("/").partition(" ")
        command = next((each for each in self.club.fake.commands if each["name"] == name), None)
        if command is None or int(private) not in command["contexts"]:
            raise CannotBeEntered(line)
        options = command["options"]
        if options and options[0]["type"] == SUBCOMMAND:
            subcommand, _, rest = rest.partition(" ")
            name += f" {subcommand}"
            options = next(each["options"] for each in options if each["name"] == subcommand)
        known = {each["name"]: each for each in options}
        loose, *pairs = re.split(rf"(?:^| )({'|'.join(known) or '$.'}):", rest)
        values = dict(zip(pairs[::2], pairs[1::2], strict=True))
        if loose or any(each["required"] and key not in values for key, each in known.items()):
            raise CannotBeEntered(line)
        return name, {key: self._value(known[key], value) for key, value in values.items()}

    def _value(self, option, typed):
        choices = [each["value"] for each in option.get("choices", [])]
        fits = {
            BOOLEAN: typed == "True",
            INTEGER: typed.isdecimal(),
            USER: typed == "@ana",
            MENTIONABLE: typed == "@ana",
        }
        if not fits.get(option["type"], not choices or typed in choices):
            raise CannotBeEntered(f"{option['name']}:{typed}")
        if option["type"] in (USER, MENTIONABLE):
            return self.ana
        return {BOOLEAN: bool, INTEGER: int}.get(option["type"], str)(typed)


def _as_typed(name, arguments):
    return Text.join(" ", [f"/{name}", *filter(None, arguments)])


@asynccontextmanager
async def open_typed(database, clock, language):
    policy = Policy(admins=(ADMIN,), language=language, limits=Limits(**LIMITS))
    async with open_world(database, clock, policy) as world:
        room = (await world.service.rooms.known([ROOM]))[ROOM]
        await world.service.rooms.meet([room], Person("fake:ana", "Ana"))
        yield Typed(world, language)


@asynccontextmanager
async def open_discord(database, clock, language):
    async with open_club(database, clock, {"language": language, "limits": LIMITS}) as club:
        club.server.add_user(club.admin, manage_messages=True)
        for name in ("alpha", "beta"):  # These are rooms 1 and 2 of the examples.
            await club.app.service.access.enter(club.caller(), club.server.add_channel(name).room)
        face = Discord(club, language)
        async with club.listening():
            yield face
