"""Words for people, in place of the machine words that an event holds as its detail."""

from datetime import datetime

from scheduler.i18n import Wording, formats, joined, pgettext

# An event's detail is one of these actions, or a list of the fields that were changed.
_ACTIONS = {
    "paused": pgettext("what was done to a schedule", "paused"),
    "resumed": pgettext("what was done to a schedule", "resumed"),
    "cancelled": pgettext("what was done to a schedule", "cancelled"),
    "restored": pgettext("what was done to a schedule", "restored"),
    "erased": pgettext("what was done to a schedule", "erased"),
    "sent now": pgettext("what was done to a schedule", "sent now"),
    "sent again": pgettext("what was done to a schedule", "sent again"),
    "corrected a post": pgettext("what was done to a schedule", "corrected a post"),
    "deleted a post": pgettext("what was done to a schedule", "deleted a post"),
    "snoozed": pgettext("what was done to a schedule", "snoozed"),
    "done": pgettext("what was done to a schedule", "marked as done"),
    "nothing": pgettext("what was done to a schedule", "changed nothing"),
}
_FIELDS = {
    "time": pgettext("a changed field", "time"),
    "zone": pgettext("a changed field", "zone"),
    "text": pgettext("a changed field", "text"),
    "attachments": pgettext("a changed field", "attachments"),
    "embeds": pgettext("a changed field", "embeds"),
    "poll": pgettext("a changed field", "poll"),
    "template": pgettext("a changed field", "template"),
    "title": pgettext("a changed field", "title"),
    "options": pgettext("a changed field", "options"),
    "campaign": pgettext("a changed field", "campaign"),
    "room": pgettext("a changed field", "room"),
    "rooms": pgettext("a changed field", "rooms"),
    "author": pgettext("a changed field", "author"),
}


def describe_action(detail: str) -> Wording | None:
    """None if the detail is a list of fields."""
    action, _space, argument = detail.partition(" ")
    if action == "paused:":  # The reason that follows is English, for the API.
        return _ACTIONS["paused"]
    if action == "skipped":
        day = formats.day(datetime.strptime(argument, "%d %b %Y"))
        return pgettext("what was done to a schedule", "skipped {date}", date=day)
    return _ACTIONS.get(detail)


def describe_fields(detail: str) -> Wording:
    return joined(", ", [_FIELDS.get(name, name) for name in detail.split(", ")])
