"""The typed options of each slash command. A command that is not listed takes free text."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from discord import AppCommandOptionType as Type

from bot.commands.editing import FIELDS
from bot.conversation.room_settings import SETTINGS
from scheduler.i18n import _
from scheduler.schedule import Status

Completion = Literal["when", "id", "zone", "room", "template", "webhook", "tag"]
_TEXT_FIELDS = ("text", "message", "post", "texts", "correct")  # of /edit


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
