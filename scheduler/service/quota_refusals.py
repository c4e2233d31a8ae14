"""What is said when a limit is passed."""

from collections.abc import Callable

from scheduler.errors import Invalid, Refusal, TooLarge
from scheduler.i18n import _, formats, ngettext
from scheduler.usage import Account

# By what is counted.
_OVER_LIMIT: dict[str, Callable[[int], str]] = {
    "id length": lambda limit: ngettext(
        "An id is plain text of at most {count} character.",
        "An id is plain text of at most {count} characters.",
        limit,
    ),
    "title length": lambda limit: ngettext(
        "A title is one line of at most {count} character.",
        "A title is one line of at most {count} characters.",
        limit,
    ),
    "text length": lambda limit: ngettext(
        "The limit is {count} character a post.", "The limit is {count} characters a post.", limit
    ),
    "spans": lambda limit: ngettext(
        "The limit is {count} style or link a post.",
        "The limit is {count} styles and links a post.",
        limit,
    ),
    "target length": lambda limit: ngettext(
        "A target is at most {count} character.", "A target is at most {count} characters.", limit
    ),
    "texts": lambda limit: ngettext(
        "The limit is {count} text a campaign.", "The limit is {count} texts a campaign.", limit
    ),
    "skips": lambda limit: ngettext(
        "A series can skip at most {count} post. Pause it until a later day instead.",
        "A series can skip at most {count} posts. Pause it until a later day instead.",
        limit,
    ),
    "attachments": lambda limit: ngettext(
        "The limit is {count} attachment a schedule.",
        "The limit is {count} attachments a schedule.",
        limit,
    ),
    "buttons": lambda limit: ngettext(
        "The limit is {count} link button.", "The limit is {count} link buttons.", limit
    ),
    "leads": lambda limit: ngettext(
        "The limit is {count} notice ahead.", "The limit is {count} notices ahead.", limit
    ),
    "rooms": lambda limit: ngettext(
        "A schedule posts in at most {count} room.",
        "A schedule posts in at most {count} rooms.",
        limit,
    ),
    "queue length": lambda limit: ngettext(
        "A queue holds at most {count} post.", "A queue holds at most {count} posts.", limit
    ),
    "grants": lambda limit: ngettext(
        "The limit is {count} granted role a room.",
        "The limit is {count} granted roles a room.",
        limit,
    ),
    "templates": lambda limit: ngettext(
        "The limit is {count} template a room.", "The limit is {count} templates a room.", limit
    ),
    "room's feeds": lambda limit: ngettext(
        "The limit is {count} feed a room.", "The limit is {count} feeds a room.", limit
    ),
    "person's feeds": lambda limit: ngettext(
        "The limit is {count} feed a person.", "The limit is {count} feeds a person.", limit
    ),
    "commands": lambda limit: ngettext(
        "The limit is {count} command a minute. Try again shortly.",
        "The limit is {count} commands a minute. Try again shortly.",
        limit,
    ),
    "room's schedules": lambda limit: ngettext(
        "The limit is {count} active schedule here. Cancel one to make space.",
        "The limit is {count} active schedules here. Cancel one to make space.",
        limit,
    ),
    "bot's schedules": lambda limit: ngettext(
        "This bot has reached its limit of {count} active schedule. Its admins can raise it.",
        "This bot has reached its limit of {count} active schedules. Its admins can raise it.",
        limit,
    ),
    "person's schedules": lambda limit: ngettext(
        "The limit is {count} active schedule for each person. Cancel one to make space.",
        "The limit is {count} active schedules for each person. Cancel one to make space.",
        limit,
    ),
    "bot's posts": lambda limit: ngettext(
        "This bot has reached its limit of {count} post a day. Its admins can raise it.",
        "This bot has reached its limit of {count} posts a day. Its admins can raise it.",
        limit,
    ),
    "person's posts": lambda limit: ngettext(
        "Your schedules together may make {count} post a day. Repeat less often.",
        "Your schedules together may make {count} posts a day. Repeat less often.",
        limit,
    ),
}


def over_limit(counted: str, limit: int) -> str:
    return _OVER_LIMIT[counted](limit)


def check_limit(counted: str, count: int, limit: int, field: str) -> None:
    if count > limit:
        raise Invalid(over_limit(counted, limit), field=field)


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
