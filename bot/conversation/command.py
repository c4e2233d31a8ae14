"""What a command is, how it is declared, and what it is given."""

import re
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from types import MethodType, ModuleType
from typing import Any, Literal, Protocol

from bot.chat import Argument, CommandInfo, Figure, Request, Response
from bot.conversation.keywords import Keywords
from scheduler.errors import Invalid, Refusal
from scheduler.i18n import ENGLISH, Reader, _
from scheduler.roles import Caller, Role
from scheduler.rooms import Address
from scheduler.schedule import Status
from scheduler.service import Place, Service
from scheduler.text import Text
from scheduler.when import Context


def is_private(request: Request) -> bool:
    """Whether the caller is alone with the bot, as in a DM or a terminal.

    Where there are forms, a reply may be for the caller's eyes although the room is shared.
    """
    has_no_audience = request.caller.audience is None and not request.abilities.forms
    return request.room.kind == "dm" or has_no_audience


def source_of(request: Request) -> str | None:
    """What tells this request from all others, so that it makes its schedule only once."""
    if request.message_id:
        return f"{request.room.id} {request.message_id}"
    return request.caller.request and f"{request.room.id} request {request.caller.request}"


@dataclass(frozen=True, slots=True, kw_only=True)
class Call:
    request: Request
    service: Service
    args: Text  # all that follows the command's name, trimmed
    place: Place  # the room it acts on: where it was typed, or the one picked with /use
    thread: str = ""
    origin: str = ""  # the room that the caller has in mind, even if `place` is replaced
    answering: bool = False  # `args` ends with the answer to a question
    state: Any = None  # what that question kept for it
    reader: Reader = ENGLISH  # who reads the reply
    name: str = ""  # of the command
    invoked_as: str = ""  # that name, or the other name that was typed
    is_guess: bool = False  # it came without a slash, in words that may be a post or mere talk
    commands: Mapping[str, "Command"] = field(default_factory=dict)  # all of this platform's
    adapters: Mapping[str, "Extension"] = field(default_factory=dict)

    @property
    def command(self) -> "Command":
        return self.commands[self.name]

    @property
    def caller(self) -> Caller:
        return self.request.caller

    @property
    def address(self) -> Address:
        return Address(self.place.room.id, self.thread)

    @property
    def pressed(self) -> bool:
        return self.request.how == "pressed"

    @property
    def zone(self) -> str:
        """The zone in which to show times that have none of their own."""
        place = self.place
        room_has_zone = place.room.kind != "dm" and place.settings.zone_is_set
        return place.settings.zone if room_has_zone else place.zone

    @property
    def keywords(self) -> Keywords:
        return Keywords(self.context().languages)

    def verbs_among(self, words: Sequence[str]) -> dict[str, list[int]]:
        """The commands that the words resemble in any language, with their positions."""
        infos = [each.info for each in self.commands.values() if not each.takes_plain]
        names = [(each.name, name) for each in infos for name in (each.name, *each.aliases)]
        return self.keywords.anywhere("command", words, names)

    def context(self, zone: str | None = None) -> Context:
        return self.place.context(self.caller.at, zone)

    async def may_order(self) -> bool:
        """Whether the caller's words may be an order, and not a recipient's answer to a post."""
        here = await self.service.access.enter(self.caller, self.request.room.id)
        return self.request.addressed or max(here.role, self.place.role) >= Role.AUTHOR

    def require_privacy(self, example: str) -> None:
        """Refuse in a shared room, whose members must not read about other rooms."""
        if self.caller.audience is not None:
            cause = _("That is not for the whole room. Ask me in a private chat.")
            raise Invalid(cause, example=example)


Handler = Callable[[Call], Awaitable[Response | None]]


@dataclass(frozen=True, slots=True)
class Command:
    """`run` may raise a `Refusal`, which becomes the reply."""

    info: CommandInfo
    run: Handler
    platforms: tuple[str, ...] = ()  # where it can be typed; empty: everywhere
    # Hints for /help. The first is also shown after a refusal that has no example of its own.
    examples: tuple[str, ...] = ()
    details: str = ""  # for /help NAME
    follows_use: bool = True  # false: it acts where it was typed, whatever /use picked
    _: KW_ONLY
    # Without a slash, these tell it from a post or from talk, by its name and what follows.
    in_private: re.Pattern[str] | None = None
    in_shared: re.Pattern[str] | None = None
    # The requests that it gets although they do not name it, or would not reach a command.
    takes_plain: bool = False  # a message to the bot that is no command and no answer
    takes_edits: bool = False  # its own message again, when that is edited
    takes_waiting: bool = False  # alone, its name answers the question about waiting posts
    admits: Callable[[Service, Request, Text], Awaitable[bool]] | None = None  # lets outsiders in
    keeps_question: bool = False  # the caller's next message still answers an open question
    # What may follow the schedules that it names. A time or days are never part of their name.
    then: Literal["", "time", "words"] = ""
    # The schedules to offer when its id is missing.
    statuses: tuple[Status, ...] = ()  # if not the active ones
    series_only: bool = False
    for_one_day: str = ""  # the command to offer instead, for one day's post of a series
    # What to suggest after a refusal.
    advise: Callable[[Call, Refusal], str | None] | None = None  # asked before the general rules
    sets_values: int = 0  # with so many arguments it sets the last, which must then be no sample
    has_post: bool = False  # its example shows how a time is written, and helps with nothing else
    only_looks: bool = False  # its example is safe for whichever schedule the caller named


def command(
    name: str, usage: str, summary: str, role: Role, **more: Any
) -> Callable[[Callable[..., Awaitable[Response | None]]], Command]:
    """Declare a command on its handler. `more` are fields of `CommandInfo` and of `Command`."""
    shown = {each.name: more.pop(each.name) for each in fields(CommandInfo) if each.name in more}
    info = CommandInfo(name, usage, summary, role, **{"target": "room", **shown})
    return lambda run: Command(info, run, **more)


def declared_in(holder: object) -> list[Command]:
    """The commands that a module declares, or that an object's class declares on its methods."""
    if isinstance(holder, ModuleType):
        return [each for each in vars(holder).values() if isinstance(each, Command)]
    found = (each for each in vars(type(holder)).values() if isinstance(each, Command))
    return [replace(each, run=MethodType(each.run, holder)) for each in found]


class Extension(Protocol):
    """What an adapter adds to the commands."""

    def commands(self) -> list[Command]: ...

    async def figures(self) -> list[Figure]: ...


# The arguments that several commands have.
ID = Argument("id", _("The schedule's number"), required=True, completes="id")
IDS_OR_ALL = replace(ID, description=_("The schedule's number, or several, or all"))
# Translators: an option's description has at most 100 characters. Its examples must parse.
WHEN = Argument(
    "when", _("Such as: tomorrow 9am, in 2 hours, every other tue 18:30"), completes="when"
)
MESSAGE = Argument("message", _("Leave it out to write several lines in a form"))
FILE = Argument("attachment", _("A file to post with it"), "attachment")
HERE = Argument("here", _("For this channel, not the server"), "boolean", words="here")
# Together, these three make the field "room".
CHANNEL = Argument("channel", _("Where to post, if not here"), "channel", field=True)
WEBHOOK = Argument("webhook", _("Post through this webhook"), field=True, completes="webhook")
TAG = Argument("tag", _("A tag for a forum post"), field=True, completes="tag")
DESTINATION = (CHANNEL, WEBHOOK, TAG)
