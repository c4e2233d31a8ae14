"""The slash commands that have subcommands."""

from collections.abc import Mapping
from dataclasses import replace

from discord import AppCommandOptionType as Type

from bot.adapters.discord.options import (
    FILE,
    HERE,
    MESSAGE,
    WHEN,
    Option,
    Options,
)
from scheduler.i18n import _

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
