"""The limits on every value that comes from outside, and what is said when one is passed.

These are checked before any work is done on a value. Unlike `Limits`, they are not configured:
they lie above what any platform accepts, and below what a database or a decoder refuses.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields, is_dataclass
from datetime import datetime

from scheduler import codec
from scheduler.codec import is_storable
from scheduler.errors import Invalid, Refusal, TooLarge
from scheduler.i18n import _, formats, ngettext
from scheduler.limits import Limits
from scheduler.recurrence import Rule, rule_from_json
from scheduler.recurrence.rule import MAX_TOTAL, YEARS
from scheduler.recurrence.skips import runs_of
from scheduler.rooms import Room
from scheduler.schedule import Message
from scheduler.text import Text
from scheduler.usage import Account
from scheduler.when import LANGUAGES
from scheduler.zones import get_zone

# By what is counted. These are followed by the limit.
_TOO_MANY = {
    "characters": _("That text has too many characters."),
    "characters together": _("The texts and their links have too many characters together."),
    "spans": _("That text has too many styles and links."),
    "texts": _("That is too many texts for a campaign."),
    "attachments": _("That is too many attachments."),
    "buttons": _("That is too many link buttons."),
    "leads": _("That is too many notices ahead."),
    "rooms": _("That is too many rooms for a schedule."),
    "queue length": _("The queue is full."),
    "grants": _("No more roles can be granted here."),
    "templates": _("No more templates can be saved here."),
    "room's feeds": _("This room can follow no more calendars."),
    "person's feeds": _("You can add no more calendars."),
}
# These have more to say.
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
    "skips": lambda limit: ngettext(
        "A series can skip at most {count} post. Pause it until a later day instead.",
        "A series can skip at most {count} posts. Pause it until a later day instead.",
        limit,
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
ID_LENGTH = 200
SOURCE_BYTES = 1_000  # PostgreSQL indexes no value above 2,704 bytes
TITLE_LENGTH = 100
TEXT_LENGTH = 40_000  # ten of the longest messages that any platform takes
SPANS = 2_000  # styles and links in one text
TEXTS = MAX_TOTAL  # in a campaign
ALL_TEXTS_SIZE = 2_000_000  # a schedule's texts together, with their styles
SKIPS = 50_000  # about a month of a series that posts every minute
SKIP_RUNS = 1_000  # stretches of evenly spaced skips
COUNTER = 1_000_000_000  # well inside a 32-bit column
DEPTH = 16  # lists and objects inside one another
PART_SIZE = 50_000  # the embeds, the poll, the options, or the attachments' names
_VALUE_SIZE = 8  # what each value counts, apart from its characters


def over_limit(counted: str, limit: int) -> str:
    if cause := _TOO_MANY.get(counted):
        return _("{cause} The limit is {number}.", cause=cause, number=formats.number(limit))
    return _OVER_LIMIT[counted](limit)


def check_limit(counted: str, count: int, limit: int, field: str) -> None:
    if count > limit:
        raise Invalid(over_limit(counted, limit), field=field)


def check_count(limits: Limits, room: Room, active: int) -> None:
    limit = limits.schedules_per_dm if room.kind == "dm" else limits.schedules_per_room
    check_limit("room's schedules", active, limit, "room")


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
    else:
        message = _("The limit is {size} MB here. Cancel a schedule to make space.", size=size)
    return TooLarge(message, field="attachments" if has_files else "text")


def check_characters(text: str, field: str) -> None:
    if is_storable(text):
        return
    if field in ("title", "text", "message"):
        raise Invalid(_("The message holds a character that cannot be sent."), field=field)
    raise Invalid(f"The {field[:ID_LENGTH]} holds a character that cannot be sent.", field=field)


def check_id(identifier: str, field: str) -> None:
    if len(identifier) > ID_LENGTH or not is_storable(identifier):
        raise Invalid(over_limit("id length", ID_LENGTH), field=field)


def check_zone(zone: str) -> None:
    get_zone(zone[:ID_LENGTH])  # It refuses a name that it does not know.


def check_skips(skips: Sequence[datetime]) -> None:
    check_limit("skips", len(skips), SKIPS, "skips")
    if len(runs_of(skips)) > SKIP_RUNS:
        raise Invalid(_("That series has too many scattered skips."), field="skips")


def check_instants(instants: Iterable[datetime], field: str) -> None:
    if any(each.tzinfo is None or each.year not in YEARS for each in instants):
        raise Invalid(_("A time is out of range, or lacks its offset."), field=field)


def check_message(message: Message) -> None:
    content, campaign = message.content, message.campaign
    if len(message.title) > TITLE_LENGTH or "\n" in message.title:
        raise Invalid(over_limit("title length", TITLE_LENGTH), field="title")
    check_characters(message.title, "title")
    texts = [content.text]
    if campaign:
        check_limit("characters", len(campaign.target), TITLE_LENGTH, "campaign")
        check_characters(campaign.target, "text")
        check_limit("texts", max(len(campaign.texts), len(campaign.edited)), TEXTS, "campaign")
        if not all(1 <= number <= COUNTER for number in campaign.edited):
            raise Invalid(_("The number of a post is out of range."), field="occurrence")
        texts += (*campaign.texts, *campaign.edited.values())
    _check_texts(texts)
    if content.embeds and not _fits(content.embeds, "embeds"):
        raise Invalid(_("The embeds are too large, or nested too deeply."), field="embeds")
    if content.poll and not _fits(content.poll, "poll"):
        raise Invalid(_("The poll is too large."), field="poll")
    if content.attachments and not _fits(content.attachments, "attachments"):
        raise Invalid(_("The attachments' names are too long."), field="attachments")
    if not _fits(message.options, "options"):
        raise Invalid(_("The options are too long."), field="options")
    if message.pings and not _fits(message.pings, "pings"):
        raise Invalid(_("It pings too many people or roles."), field="pings")


def check_readable(value: object, field: str) -> None:
    """The last guard: whatever is stored as JSON must come back from it."""
    try:
        if isinstance(value, Rule):
            rule_from_json(value.to_json())
        else:
            codec.from_json(type(value), codec.to_json(value))
    except (Invalid, ValueError, TypeError, OverflowError, RecursionError):
        raise Invalid(_("That holds a value that cannot be stored."), field=field) from None


def _check_texts(texts: Iterable[Text]) -> None:
    size = 0
    for text in texts:
        check_limit("characters", len(text), TEXT_LENGTH, "text")
        check_limit("spans", len(text.spans), SPANS, "text")
        size += len(text) + sum(5 * _VALUE_SIZE + len(span.value) for span in text.spans)
        check_limit("characters together", size, ALL_TEXTS_SIZE, "text")
        check_characters("".join([text.plain, *(span.value for span in text.spans)]), "text")


def _fits(value: object, field: str) -> bool:
    """Whether it is within `PART_SIZE` and `DEPTH`. The walk stops as soon as it is not."""
    left, waiting = PART_SIZE, [(value, 0)]
    while waiting and left >= 0:
        each, depth = waiting.pop()
        if isinstance(each, str):
            left -= len(each)
            if not is_storable(each[:PART_SIZE]):
                raise Invalid(_("The message holds a character that cannot be sent."), field=field)
        elif isinstance(each, int | float):
            if not abs(each) < 2**64:  # This is also true of NaN.
                raise Invalid(_("The message holds a number that cannot be sent."), field=field)
        elif inner := _inner_values(each):
            left -= _VALUE_SIZE * len(inner)
            if depth >= DEPTH or left < 0:
                return False
            waiting += ((one, depth + 1) for one in inner)
    return left >= 0


def _inner_values(value: object) -> list[object]:
    if isinstance(value, dict):
        return [*value, *value.values()]
    if isinstance(value, list | tuple):
        return list(value)
    if is_dataclass(value):
        return [getattr(value, each.name) for each in fields(value)]
    return []


def check_language(language: str | None) -> None:
    if language not in (None, *LANGUAGES):
        cause = _("I read {languages}.", languages=", ".join(LANGUAGES))
        raise Invalid(cause, field="language", example="es")
