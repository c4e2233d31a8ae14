"""The typed options of each slash command. A command that is not listed takes free text."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from discord import AppCommandOptionType as Type

from bot.commands.editing import FIELDS
from bot.commands.settings import SETTINGS
from scheduler.schedule import Status

Completion = Literal["when", "id", "zone", "room", "template", "webhook", "tag"]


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


Options = tuple[Option, ...]


_ID = Option("id", "The schedule's number", required=True, completes="id")
_IDS = replace(_ID, description="The schedule's number, or several")
_WHEN = Option("when", "Such as: tomorrow 9am, in 2 hours, every other tue 18:30", completes="when")
_FILE = Option("attachment", "A file to post with it", Type.attachment)
_HERE = Option("here", "For this channel, not the server", Type.boolean, words="here")
_TEMPLATE = Option("name", "The template's name", required=True, completes="template")
_PERSON = Option("who", "A user or a role", Type.mentionable, required=True)
# Together they make the field "room".
CHANNEL = Option("channel", "Where to post, if not here", Type.channel, field=True)
WEBHOOK = Option("webhook", "Post through this webhook", field=True, completes="webhook")
TAG = Option("tag", "A tag for a forum post", field=True, completes="tag")
_TARGET = (CHANNEL, WEBHOOK, TAG)
_LINKED = Option("room", "The room that gets the posts too", completes="room")
_SOURCE = replace(
    _LINKED, name="from", description="Whose posts, if not this room's", words="{} to", leads=True
)
_FILTERS = (
    Option("status", "Scheduled and paused, if not given", choices=(*Status, "all")),
    Option("kind", "One-off or recurring", choices=("once", "recurring")),
    Option("mine", "Only your own", Type.boolean, words="mine"),
    Option("author", "Only this person's", Type.user, words="by {}"),
    Option("server", "In every channel that you can see", Type.boolean, words="server"),
    Option("words", "Words in the title or text"),
)

OPTIONS: dict[str, Options] = {
    "schedule": (
        replace(_WHEN, field=True),
        Option("message", "Leave it out to write several lines in a form", field=True),
        CHANNEL,
        _FILE,
        WEBHOOK,
        TAG,
    ),
    "poll": (
        replace(_WHEN, required=True),
        Option("question", "What to ask", required=True, words="| {}"),
        Option("answers", "With bars between them: Pizza | Sushi", required=True, words="| {}"),
        Option("multiple", "Allow several answers", Type.boolean, words="| multiple"),
        *_TARGET,
    ),
    "campaign": (
        replace(_WHEN, description="Such as: daily at 10:00 for 5 days", required=True, field=True),
        Option("message", "One text, or one for each post: one * two * three", field=True),
        Option("title", "For the header", field=True),
        Option("target", "An amount, for the header", field=True),
        *_TARGET,
    ),
    "scheduled": _FILTERS,
    "count": _FILTERS,
    "show": (_ID,),
    "preview": (_ID, Option("number", "Which post of a series", Type.integer)),
    "edit": (
        _ID,
        Option("field", "Leave it out for a form", offers=tuple(each.name for each in FIELDS)),
        Option("value", "Leave it out to be asked"),
        replace(_FILE, description="A file to add", implies="attachments"),
        replace(CHANNEL, description="Move it to this channel", implies="room"),
        replace(WEBHOOK, implies="room"),
    ),
    "cancel": (replace(_IDS, description=f"{_IDS.description}, or all"),),
    "undo": (_IDS,),
    "pause": (_ID, replace(_WHEN, name="until", description="When to go on", words="until {}")),
    "resume": (_ID, replace(_WHEN, description="A new time for it")),
    "again": (_ID, _WHEN),
    "skip": (_ID, Option("date", "The day to leave out, if not the next")),
    "sendnow": (_ID,),
    "erase": (_ID,),
    "history": (replace(_ID, required=False),),
    "calendar": (Option("month", "Such as: March, next month"),),
    "timezone": (
        Option("zone", "A city, a zone's name or an offset", completes="zone"),
        Option("me", "For your own times, everywhere", Type.boolean, words="me", leads=True),
        _HERE,
    ),
    "settings": (
        Option("name", "Which setting", choices=tuple(each.name for each in SETTINGS)),
        Option("value", "Leave it out to be asked"),
        replace(_HERE, leads=True),
    ),
    "use": (Option("room", "The room that your commands here act on, or off", completes="room"),),
    "link": (_LINKED, _SOURCE),
    "unlink": (_LINKED, _SOURCE),
    "import": (
        Option("attachment", "A CSV, TSV, xlsx or JSON file", Type.attachment),
        Option("options", "Any of: dmy, mdy, skip-past, a code page"),
    ),
    "export": (Option("format", "CSV, if not given", choices=("csv", "json", "ics")),),
    "help": (Option("command", "A command, or: time, variables"),),
}

# A command's subcommands, each with its description and options.
SUBCOMMANDS: dict[str, Mapping[str, tuple[str, Options]]] = {
    "roles": {
        "list": ("See who has been given a role", ()),
        "grant": (
            "Let a user or a role schedule posts",
            (
                _PERSON,
                Option("role", "Author, if not given", choices=("author", "moderator", "member")),
                _HERE,
            ),
        ),
        "revoke": ("Take a role back", (_PERSON, _HERE)),
    },
    "template": {
        "list": ("List the saved texts", ()),
        "save": (
            "Save a text that schedules can follow",
            (_TEMPLATE, Option("message", "Leave it out to write several lines in a form"), _FILE),
        ),
        "use": ("Schedule a saved text", (_TEMPLATE, replace(_WHEN, required=True))),
        "show": ("Show a saved text", (_TEMPLATE,)),
        "delete": ("Delete a saved text", (_TEMPLATE,)),
    },
    "webhook": {
        "list": ("List the webhooks that posts can go through", ()),
        "add": (
            "Register a webhook as a place to post",
            (
                Option("name", "One word, to pick it by", required=True),
                Option("address", "From the channel's Integrations settings", required=True),
                Option("avatar", "A picture's address, instead of the webhook's own"),
                Option("username", "The name shown, instead of the webhook's own"),
            ),
        ),
        "remove": (
            "Forget a webhook, and pause its schedules",
            (Option("name", "Its name", required=True, completes="webhook"),),
        ),
    },
}
