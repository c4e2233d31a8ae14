"""What is said when a room, a person or the whole bot has reached a limit."""

from scheduler.errors import Invalid, Refusal, TooLarge
from scheduler.i18n import _, formats, ngettext
from scheduler.usage import Account


def room_has_too_many(limit: int) -> Refusal:
    message = ngettext(
        "The limit is {count} active schedule here. Cancel one to make space.",
        "The limit is {count} active schedules here. Cancel one to make space.",
        limit,
    )
    return Invalid(message, field="room")


def too_many(account: Account, limit: int) -> Refusal:
    if account.kind == "bot":
        message = ngettext(
            "This bot has reached its limit of {count} active schedule. Its admins can raise it.",
            "This bot has reached its limit of {count} active schedules. Its admins can raise it.",
            limit,
        )
    else:
        message = ngettext(
            "The limit is {count} active schedule for each person. Cancel one to make space.",
            "The limit is {count} active schedules for each person. Cancel one to make space.",
            limit,
        )
    return Invalid(message, field="room")


def too_frequent(account: Account, limit: int) -> Refusal:
    if account.kind == "bot":
        message = ngettext(
            "This bot has reached its limit of {count} post a day. Its admins can raise it.",
            "This bot has reached its limit of {count} posts a day. Its admins can raise it.",
            limit,
        )
    else:
        message = ngettext(
            "Your schedules together may make {count} post a day. Repeat less often.",
            "Your schedules together may make {count} posts a day. Repeat less often.",
            limit,
        )
    return Invalid(message, field="when")


def too_large(account: Account, megabytes: int, *, has_files: bool) -> Refusal:
    size = formats.number(megabytes)
    if account.kind == "bot":
        message = _(
            "This bot has reached its limit of {size} MB. Its admins can raise it.", size=size
        )
    elif account.kind == "person":
        message = _(
            "The limit is {size} MB for each person. Cancel a schedule to make space.", size=size
        )
    elif has_files:
        message = _(
            "The limit is {size} MB of attachments here. Cancel a schedule to make space.",
            size=size,
        )
    else:
        message = _("The limit is {size} MB here. Cancel a schedule to make space.", size=size)
    return TooLarge(message, field="attachments" if has_files else "text")


def nearly_full() -> str:
    return _(
        "I have nearly reached one of the total limits in my configuration. "
        "After that, only admins can schedule."
    )
