"""The options of each slash command, and how a suggested command is spelled with them.

Discord sends no command that has loose words after it, so "/show 12" must read "/show id:12".
"""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from discord import AppCommandOptionType as Type

from bot.chat import CommandInfo
from bot.commands.editing.edit import FIELDS
from bot.commands.settings import SETTINGS
from scheduler.i18n import Words, _, joined, lines
from scheduler.schedule import Status
from scheduler.text import Text

Completion = Literal["when", "id", "zone", "room", "template", "webhook", "tag"]
_TEXT_FIELDS = ("text", "message", "post", "texts", "correct")  # of /edit
_BAR = "|"
_POSITIONAL_FIELDS = ("when", "message", "question", "answers")


@dataclass(frozen=True, slots=True)
class Option:
    """The values given, each put into its `words`, spell the command as it would be typed."""

    name: str
    description: str
    type: Type = Type.string
    required: bool = False
    words: str = "{}"  # a boolean's are used when it is true
    implies: str = ""  # the words that a file or a field stands for, if no option says more
    leads: bool = False  # its words come first, although the option does not
    field: bool = False  # goes to `Request.fields` instead of the words
    choices: tuple[str, ...] = ()  # nothing else is accepted
    offers: tuple[str, ...] = ()  # suggested, and anything else is accepted too
    completes: Completion | None = None

    def is_prose(self, values: Mapping[str, object]) -> bool:
        """Whether it holds a post's text, given the values of the command's options."""
        is_new_text = self.name == "value" and values.get("field") in _TEXT_FIELDS
        return self.name == "message" or is_new_text


Options = tuple[Option, ...]
FREE_TEXT = "text"


ID = Option("id", _("The schedule's number"), required=True, completes="id")
_IDS = replace(ID, description=_("The schedule's number, or several"))
_IDS_OR_ALL = replace(ID, description=_("The schedule's number, or several, or all"))
# Translators: an option's description has at most 100 characters. Its examples must parse.
WHEN = Option(
    "when", _("Such as: tomorrow 9am, in 2 hours, every other tue 18:30"), completes="when"
)
MESSAGE = Option("message", _("Leave it out to write several lines in a form"), field=True)
FILE = Option("attachment", _("A file to post with it"), Type.attachment)
HERE = Option("here", _("For this channel, not the server"), Type.boolean, words="here")
# Together, these three make the field "room".
CHANNEL = Option("channel", _("Where to post, if not here"), Type.channel, field=True)
WEBHOOK = Option("webhook", _("Post through this webhook"), field=True, completes="webhook")
TAG = Option("tag", _("A tag for a forum post"), field=True, completes="tag")
TARGET = (CHANNEL, WEBHOOK, TAG)
_LINKED = Option("room", _("The room that gets the posts too"), completes="room")
_SOURCE = replace(
    _LINKED,
    name="from",
    description=_("Whose posts, if not this room's"),
    words="{} to",
    leads=True,
)
_FILTERS = (
    Option("status", _("Scheduled and paused, if not given"), choices=(*Status, "all")),
    Option("kind", _("One-off or recurring"), choices=("once", "recurring")),
    Option(
        "day", _("Only what posts then"), choices=("today", "tomorrow", "this week", "next week")
    ),
    Option("mine", _("Only your own"), Type.boolean, words="mine"),
    Option("author", _("Only this person's"), Type.user, words="by {}"),
    Option("server", _("In every channel that you can see"), Type.boolean, words="server"),
    Option("words", _("Words in the title or text")),
)

OPTIONS: dict[str, Options] = {
    "schedule": (
        replace(WHEN, field=True),
        MESSAGE,
        CHANNEL,
        FILE,
        WEBHOOK,
        TAG,
    ),
    "remind": (
        replace(WHEN, field=True),
        Option("message", _("What to remind you of"), field=True),
        Option("repeat", _("Repeat it until it is done, such as: 15 minutes"), field=True),
        Option("here", _("Remind this channel, not only you"), Type.boolean, words="here"),
        replace(CHANNEL, description=_("Remind that channel, not only you")),
        FILE,
    ),
    "poll": (
        replace(WHEN, field=True),
        Option("question", _("What to ask"), field=True),
        Option("answers", _("With bars between them: Pizza | Sushi"), field=True),
        Option("multiple", _("Allow several answers"), Type.boolean, words="multiple", field=True),
        Option("duration", _("How long it stays open, such as: 3 days"), field=True),
        *TARGET,
    ),
    "campaign": (
        replace(WHEN, description=_("Such as: daily at 10:00 for 5 days"), field=True),
        Option("message", _("One text, or one for each post: one * two * three"), field=True),
        Option("title", _("For the header"), field=True),
        Option("target", _("An amount, for the header"), field=True),
        *TARGET,
    ),
    "queue": (
        # Translators: keep the words "slots", "move", "first" and "remove" as they are.
        Option("message", _("A text to queue, or: slots WHEN, move ID first, remove ID")),
        FILE,
        *TARGET,
    ),
    "scheduled": _FILTERS,
    "count": _FILTERS,
    "show": (ID,),
    "preview": (ID, Option("number", _("Which post of a series"), Type.integer)),
    "edit": (
        ID,
        Option("field", _("Leave it out for a form"), offers=tuple(each.name for each in FIELDS)),
        Option("value", _("Leave it out to be asked")),
        replace(FILE, description=_("A file to add"), implies="attachments"),
        replace(CHANNEL, description=_("Move it to this channel"), implies="room"),
        replace(WEBHOOK, implies="room"),
        replace(TAG, implies="room"),
    ),
    "cancel": (_IDS_OR_ALL,),
    "undo": (_IDS,),
    "pause": (
        _IDS_OR_ALL,
        replace(WHEN, name="until", description=_("When to go on"), words="until {}"),
    ),
    "resume": (_IDS_OR_ALL, replace(WHEN, description=_("A new time for it"))),
    "again": (ID, WHEN),
    "skip": (ID, Option("date", _("The day to leave out, if not the next"))),
    "sendnow": (ID,),
    "erase": (ID,),
    "history": (
        replace(ID, required=False),
        Option("format", _("Send it as a file"), choices=("csv",)),
    ),
    "calendar": (Option("month", _("Such as: March, next month")),),
    "timezone": (
        Option("zone", _("A city, a zone's name or an offset"), completes="zone"),
        Option("me", _("For your own times, everywhere"), Type.boolean, words="me", leads=True),
        HERE,
    ),
    "settings": (
        Option("name", _("Which setting"), choices=tuple(each.name for each in SETTINGS)),
        Option("value", _("Leave it out to be asked")),
        replace(HERE, leads=True),
    ),
    "use": (
        Option("room", _("The room that your commands here act on, or off"), completes="room"),
    ),
    "link": (_LINKED, _SOURCE),
    "unlink": (_LINKED, _SOURCE),
    "import": (
        Option("attachment", _("A CSV, TSV, xlsx, ics or JSON file"), Type.attachment),
        Option("options", _("Any of: dmy, mdy, skip-past, a code page")),
    ),
    "export": (Option("format", _("CSV, if not given"), choices=("csv", "json", "ics")),),
    "help": (Option("command", _("A command, or: time, variables")),),
}


def options_of(command: str, usage: str = FREE_TEXT) -> Options:
    """The options of a command without subcommands. One that takes no arguments has no usage."""
    return OPTIONS.get(command, (Option(FREE_TEXT, usage),) if usage else ())


_TEMPLATE = Option("name", _("The template's name"), required=True, completes="template")
_PERSON = Option("who", _("A user or a role"), Type.mentionable, required=True)
_FEED = Option("feed", _("The calendar's number, if there are several"), Type.integer)
_AHEAD = Option("ahead", _("How long before each event, such as: 2 hours"))
GRANTED_ROLE = Option("role", _("Author, if not given"), choices=("author", "moderator", "member"))

# A command's subcommands, each with its description and options.
SUBCOMMANDS: dict[str, Mapping[str, tuple[str, Options]]] = {
    "roles": {
        "list": (_("See who has been given a role"), ()),
        "grant": (
            _("Let a user or a role schedule posts"),
            (
                _PERSON,
                GRANTED_ROLE,
                HERE,
            ),
        ),
        "revoke": (_("Take a role back"), (_PERSON, HERE)),
    },
    "template": {
        "list": (_("List the saved texts"), ()),
        "save": (
            _("Save a text that schedules can follow"),
            (
                _TEMPLATE,
                replace(MESSAGE, field=False),
                FILE,
            ),
        ),
        "use": (_("Schedule a saved text"), (_TEMPLATE, replace(WHEN, required=True))),
        "show": (_("Show a saved text"), (_TEMPLATE,)),
        "delete": (_("Delete a saved text"), (_TEMPLATE,)),
    },
    "feed": {
        "list": (_("List the calendars that this channel follows"), ()),
        "add": (
            _("Announce the events of a calendar"),
            (Option("address", _("The calendar's iCal address"), required=True), _AHEAD),
        ),
        "show": (_("Show a calendar's settings and next events"), (_FEED,)),
        "ahead": (_("Set how early its events are announced"), (_FEED, _AHEAD)),
        "text": (_("Set the text of its announcements"), (_FEED, replace(MESSAGE, field=False))),
        "refresh": (_("Read the calendar again now"), (_FEED,)),
        "remove": (_("Stop following a calendar"), (_FEED,)),
    },
    "webhook": {
        "list": (_("List the webhooks that posts can go through"), ()),
        "add": (
            _("Register a webhook as a place to post"),
            (
                Option("name", _("One word, to pick it by"), required=True),
                Option("address", _("From the channel's Integrations settings"), required=True),
                Option("avatar", _("A picture's address, instead of the webhook's own")),
                Option("username", _("The name shown, instead of the webhook's own")),
            ),
        ),
        "remove": (
            _("Forget a webhook, and pause its schedules"),
            (Option("name", _("Its name"), required=True, completes="webhook"),),
        ),
    },
}


def spell(name: str, arguments: Sequence[Text]) -> Text:
    """If the arguments do not fit the command's options, the command is named without them."""
    command, values = deal(name, [each.plain for each in arguments if each])
    if not values:
        return Text(f"/{command}")
    named = (f"{option}:{value}".replace("\n", "\\n") for option, value in values.items())
    return Text(" ".join([f"/{command}", *named])).styled("code")


def describe(info: CommandInfo) -> Words:
    """A command as it is entered: its options in a row, and then what each is for."""
    if info.name in SUBCOMMANDS:
        return lines(
            *(
                joined(" · ", [_signature(f"{info.name} {name}", options), description])
                for name, (description, options) in SUBCOMMANDS[info.name].items()
            )
        )
    options = options_of(info.name, info.usage)
    described = (joined(": ", [each.name, each.description]) for each in options)
    return lines(_signature(info.name, options), *described)


def _signature(command: str, options: Options) -> Text:
    names = (f"{each.name}:" if each.required else f"[{each.name}:]" for each in options)
    return Text(" ".join([f"/{command}", *names])).styled("code")


def deal(name: str, arguments: list[str]) -> tuple[str, dict[str, str] | None]:
    """The command with its subcommand, and each option's value. None if they do not fit."""
    if name == "remind" and arguments[:1] == ["me"]:  # That is what it does without options.
        arguments = arguments[1:]
    if name not in SUBCOMMANDS:
        return name, _assign(options_of(name), deque(arguments))
    if arguments[:1] == ["here"]:  # Typed, it may come before the subcommand.
        arguments = [*arguments[1:], "here"]
    subcommand, *rest = arguments or ["list"]
    if name == "roles" and subcommand in GRANTED_ROLE.choices:  # Typed, "grant" can be left out.
        subcommand, rest = "grant", [*rest[:1], subcommand, *rest[1:]]
    if subcommand not in SUBCOMMANDS[name]:
        return name, None
    return f"{name} {subcommand}", _assign(SUBCOMMANDS[name][subcommand][1], deque(rest))


def _assign(options: Options, arguments: deque[str]) -> dict[str, str] | None:
    """A keyword picks its option. Other arguments go in order, and the last takes the rest."""
    in_order = deque(each for each in options if _is_positional(each))
    values: dict[str, str] = {}
    last, separator = "", " "
    while arguments:
        argument = arguments.popleft()
        unused = [each for each in options if each.name not in values]
        if argument == _BAR:
            separator = f" {_BAR} "
            continue
        if named := _named_by_keyword(unused, argument, arguments):
            option, values[named[0].name] = named
            if option in in_order:
                in_order.remove(option)
        elif in_order:
            last = in_order.popleft().name
            values[last] = argument
        elif last:
            values[last] += separator + argument
        else:
            return None
        separator = " "
    return values


def _named_by_keyword(
    options: list[Option], argument: str, following: deque[str]
) -> tuple[Option, str] | None:
    """The option that this argument names, and its value. Takes what it needs of `following`."""
    for option in options:
        before, _, after = (each.strip(f" {_BAR}") for each in option.words.partition("{}"))
        if option.type is Type.boolean:
            if argument == before:
                return option, "True"
        elif argument in option.choices:
            return option, argument
        elif following and argument in (before, f"{option.name}:"):
            return option, following.popleft()
        elif following and following[0] == after:
            following.popleft()
            return option, argument
    return None


def _is_positional(option: Option) -> bool:
    if option.choices or option.type in (Type.boolean, Type.attachment, Type.user):
        return False
    return not (option.field or option.leads) or option.name in _POSITIONAL_FIELDS
