"""What was done to a schedule, as an event's public text and in words for people."""

from scheduler.i18n import Wording, formats, joined, pgettext
from scheduler.schedule import Action

_ACTIONS = {
    "created": pgettext("what was done to a schedule", "created"),
    "paused": pgettext("what was done to a schedule", "paused"),
    "resumed": pgettext("what was done to a schedule", "resumed"),
    "cancelled": pgettext("what was done to a schedule", "cancelled"),
    "restored": pgettext("what was done to a schedule", "restored"),
    "undone": pgettext("what was done to a schedule", "undid a change"),
    "erased": pgettext("what was done to a schedule", "erased"),
    "sent now": pgettext("what was done to a schedule", "sent now"),
    "sent again": pgettext("what was done to a schedule", "sent again"),
    "corrected a post": pgettext("what was done to a schedule", "corrected a post"),
    "deleted a post": pgettext("what was done to a schedule", "deleted a post"),
    "snoozed": pgettext("what was done to a schedule", "snoozed"),
    "done": pgettext("what was done to a schedule", "marked as done"),
    "changed": pgettext("what was done to a schedule", "changed nothing"),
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


def public_text(action: Action) -> str:
    """An event's `detail`. It is English, and programs rely on its form."""
    if action.name in ("created", "changed"):
        return ", ".join(action.fields) or ("nothing" if action.name == "changed" else "")
    if action.days:
        return f"skipped {_days(action)}"
    return f"{action.name}: {action.reason}" if action.reason else action.name


def describe_action(action: Action) -> str:
    """Of a change to fields, only their names."""
    if action.fields:
        return joined(", ", [_FIELDS.get(name, name) for name in action.fields])
    if action.days:
        return pgettext("what was done to a schedule", "skipped {date}", date=_days(action))
    return _ACTIONS.get(action.name, action.name)


def _days(action: Action) -> Wording:
    return joined(", ", [formats.day(each) for each in action.days])
