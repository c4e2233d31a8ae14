"""What passes between an adapter and the commands: a request in, a reply out."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Generic, Literal, Protocol

from typing_extensions import TypeVar

from scheduler.content import Attachment, Button, Content, Post
from scheduler.i18n import Words
from scheduler.roles import Caller, Person, Role
from scheduler.rooms import Room
from scheduler.schedule import Status
from scheduler.text import Text


@dataclass(frozen=True, slots=True)
class Abilities:
    """What the place where a request was made can show."""

    buttons: int = 100  # how many fit under one reply
    rows: int = 12
    grid: bool = True  # rows of seven buttons stay rows, as a date picker needs
    forms: bool = False  # shows `Reply.form`; typed answers cannot be read there
    bare_commands: bool = False  # a command works without its slash


@dataclass(frozen=True, slots=True, kw_only=True)
class Request:
    """A typed message, a button press or a submitted form.

    The adapter sets `caller.audience` to the room when its members will see the reply.
    """

    caller: Caller
    room: Room
    parents: tuple[Room, ...] = ()  # of the room, nearest first
    thread: str = ""
    # The whole message ("/edit 12 time 9am", without any @botname), or the pressed button's
    # or submitted form's command. Files that came with it are its attachments.
    content: Content
    how: Literal["typed", "edited", "pressed", "submitted"] = "typed"
    message_id: str | None = None  # of a typed message: the same when it is edited
    quoted: Content | None = None  # the message that it replies to, or that is being copied
    quoted_link: str = ""  # the web address of that message, where it has one
    reply_to: str = ""  # the id of the message that it replies to
    # The text of that message if it is the bot's own, or empty if the platform does not repeat it.
    reply_to_own: str | None = None
    addressed: bool = False  # it names the bot, as "/list@bot" and "@bot list" do
    forwarded: bool = False  # it was written elsewhere, so it is never a command
    # Named options and a form's answers. `/schedule` reads "when", "message" and "room" (an
    # address). "message" is as typed on the room's platform, inline markup included.
    fields: Mapping[str, str] = field(default_factory=dict)
    people: tuple[Person, ...] = ()  # users and groups that it mentions, picks or replies to
    abilities: Abilities = field(default_factory=Abilities)
    language: str = ""  # of the caller's app, in two letters; empty if the platform does not say


@dataclass(frozen=True, slots=True)
class FormField:
    name: str
    label: str  # at most 45 characters
    value: str = ""
    hint: str = ""
    kind: Literal["line", "lines", "files", "room"] = "line"  # "room": one of the server's
    required: bool = False


@dataclass(frozen=True, slots=True)
class Form:
    """Up to five fields. Submitting it runs `command`, with the answers as `Request.fields`."""

    title: str
    command: str  # at most 64 bytes
    fields: tuple[FormField, ...]


Body = TypeVar("Body", bound=Words, default=Text, covariant=True)


@dataclass(frozen=True, kw_only=True)
class Reply(Generic[Body]):
    """Pings nobody. The adapter splits a text that is too long, buttons going with the end."""

    text: Body
    buttons: tuple[tuple[Button, ...], ...] = ()  # rows
    files: tuple[Attachment, ...] = ()
    preview: Post | None = None  # shown after the text, just as it would be posted
    form: Form | None = None  # opened instead of the text
    asks: bool = False  # the caller's next message is the answer
    replaces: bool = False  # takes the place of the message whose button was pressed
    refused: bool = False  # an error: after a press, only the presser needs to see it
    tidy: bool = False  # the room wants the command and this reply removed after a while


# What a command returns: a reply whose text, labels and form are not yet worded for a reader.
Response = Reply[Words]


@dataclass(frozen=True, slots=True)
class Argument:
    """A named value, for a platform whose commands have options, as Discord's do.

    The values given, each put into its `words`, spell the command as it would be typed.
    """

    name: str
    description: str
    type: Literal[
        "string", "integer", "boolean", "attachment", "user", "mentionable", "channel"
    ] = "string"
    _: KW_ONLY
    required: bool = False
    words: str = "{}"  # a boolean's are used when it is true
    implies: str = ""  # the words that a file or a field stands for, if no argument says more
    first: bool = False  # its words come first, although the argument does not
    field: bool = False  # goes to `Request.fields` instead of the words
    choices: tuple[str, ...] = ()  # nothing else is accepted
    offers: tuple[str, ...] = ()  # suggested, and anything else is accepted too
    completes: Literal["when", "id", "zone", "room", "template", "webhook", "tag"] | None = None
    statuses: tuple[Status, ...] = ()  # of the ids to complete, if not those of open schedules
    prose_after: tuple[str, ...] = ()  # the values of "field" after which it is a post's text

    def is_prose(self, values: Mapping[str, object]) -> bool:
        """Whether it holds a post's text, given the values of the command's arguments."""
        return self.name == "message" or values.get("field") in self.prose_after


Arguments = tuple[Argument, ...]


@dataclass(frozen=True, slots=True)
class CommandInfo:
    name: str  # without the slash
    usage: str  # what may follow it: "ID [until WHEN]"
    summary: str  # one line of at most 100 characters
    role: Role  # the least that can make any use of it
    hidden: bool = False  # only buttons run it: leave it out of menus and help
    # The chats in which it is of use. "unseen": wherever only the caller sees the reply.
    where: Literal["anywhere", "private", "shared", "unseen"] = "anywhere"
    _: KW_ONLY
    aliases: tuple[str, ...] = ()  # the names that other bots have taught people
    # What it acts on: the room, or the schedule or stored token that its first argument names.
    target: Literal["room", "schedule", "token"] | None = None
    everyday: bool = False  # it is in the short menu that members get
    rank: int = 100  # A menu that has room for only a few takes those with the lowest.
    arguments: Arguments = ()  # without any, a command that has a usage takes free text
    # Each subcommand's description and arguments.
    subcommands: Mapping[str, tuple[str, Arguments]] = field(default_factory=dict, hash=False)
    implied: str = ""  # a first word that only says what it does anyway

    @property
    def names_its_target(self) -> bool:
        """Whether its first argument, an id or a token, says by itself which room is meant."""
        if self.target is None:  # The adapters of release 0.2.0 had no other way to say it.
            return self.usage.startswith(("ID", "TOKEN"))
        return self.target != "room"

    @property
    def all_arguments(self) -> Arguments:
        inner = (each for _description, some in self.subcommands.values() for each in some)
        return (*self.arguments, *inner)


@dataclass(frozen=True, slots=True)
class Suggestion:
    label: str  # at most 100 characters
    value: str


@dataclass(frozen=True, slots=True)
class Figure:
    """A number that a platform adds to /status and /metrics."""

    name: str  # snake_case
    label: str
    value: float
    ratio: bool = False  # a share of 1


@dataclass(frozen=True, slots=True, kw_only=True)
class Arrival:
    """The bot has been added to a room, or may post there again."""

    room: Room  # where the greeting will be shown, unless `privately` is set
    parents: tuple[Room, ...] = ()
    by: Person | None = None  # who added it
    language: str = ""  # of their app, in two letters
    privately: bool = False  # The greeting goes to the private chat of `by`, as for a channel.
    is_new: bool = True  # false: it was there already, and only its rights have changed
    abilities: Abilities = field(default_factory=Abilities)


class Chat(Protocol):
    """The commands, as adapters see them."""

    def menu(self, platform: str) -> Sequence[CommandInfo]:
        """The commands to offer on a platform."""

    async def handle(self, request: Request) -> Reply | None:
        """None for a message that is not meant for the bot. A refusal is a reply.

        Raises `StoreUnavailable` when the request should be tried again later.
        """

    async def greet(self, arrival: Arrival) -> Reply | None:
        """What to say on arriving: an introduction, or an offer to resume what was paused."""

    async def suggest(
        self, request: Request, what: Literal["when", "id", "zone", "room", "template"], typed: str
    ) -> Sequence[Suggestion]:
        """Completions for an argument, limited to what the caller may see."""
