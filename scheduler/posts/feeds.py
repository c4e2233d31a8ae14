"""What a feed posts for each event, and how that differs from what it has scheduled."""

import hashlib
import re
from collections.abc import Collection, Sequence
from datetime import datetime
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from scheduler.errors import Invalid
from scheduler.feed import Announcement, CalendarEvent, Feed
from scheduler.i18n import Reader, Wording, _, formats, joined, quoted
from scheduler.posts import variables
from scheduler.text import Text
from scheduler.zones import wall_time

FIELDS = ("title", "date", "time", "place", "link", "description")
DEFAULT_TEXT = Text("{title}").styled("bold") + "\n{date} {time}\n{place}\n{link}"
TEXT_LENGTH = 2_000
_MOST_FIELDS = 12
_DESCRIPTION_LENGTH = 1_500
_FIELD = re.compile(rf"(?<!\{{)\{{({'|'.join(FIELDS)})\}}")


class Difference(NamedTuple):
    """A new event lacks `old`, and one that is gone lacks `new`."""

    old: Announcement | None
    new: Announcement | None
    is_news: bool = True  # False if it is not the calendar that has dropped its event
    moved_to: Announcement | None = None  # It is gone only from the days that are scheduled.


def check_feed_text(text: Text) -> None:
    if len(text) > TEXT_LENGTH or len(_FIELD.findall(text.plain)) > _MOST_FIELDS:
        raise Invalid(_("That is too long for a feed's text."), field="text")
    if not text.plain.strip():
        raise Invalid(_("There is nothing to post: the text is empty."), field="text")
    for name in re.findall(r"(?<!\{)\{(\w+)\}", text.plain):
        if name not in (*FIELDS, "room", "name", "agenda"):
            cause = _(
                "A feed's text has no {name}. It can use {names}.",
                name=quoted(f"{{{name}}}"),
                names=formats.listed(f"{{{each}}}" for each in FIELDS),
            )
            raise Invalid(cause, field="text")


def text_for(feed: Feed, event: CalendarEvent, reader: Reader, zone: str | None) -> Text:
    """`zone` is the room's. Without one, the event's own is used and named."""
    wall = wall_time(event.start, event.zone if event.all_day else zone or event.zone)
    clock = "" if event.all_day else reader.plain(formats.clock(wall.time()))
    values = {
        "title": event.title or reader.plain(_("Untitled event")),
        "date": reader.plain(formats.day(wall, weekday=True, year=False)),
        "time": f"{clock} {event.zone}" if clock and not zone else clock,
        "place": event.place,
        "link": event.link,
        "description": event.description[:_DESCRIPTION_LENGTH],
    }
    return _fill(feed.text or DEFAULT_TEXT, values) or _fill(DEFAULT_TEXT, values)


def announcement_of(feed: Feed, event: CalendarEvent, text: Text | None = None) -> Announcement:
    return Announcement(
        schedule_id=0,
        uid=digest(event.uid),
        occurrence=digest(event.uid, event.recurrence_id and event.recurrence_id.timestamp()),
        title=digest(event.title),
        text=digest(text, event.title, event.private),
        start=event.start,
        post_at=event.start - feed.ahead,
        day=wall_time(event.start, event.zone).date() if event.all_day else None,
        private=event.private,
    )


def time_of(event: Announcement, zone: str) -> Wording:
    """When the event itself is, not its announcement."""
    if event.day:
        return formats.day(event.day, weekday=True, year=False)
    return formats.moment(wall_time(event.start, zone), year=False)


def describe_news(name: str, old: Announcement, new: Announcement | None, zone: str) -> Wording:
    """For a room in which the event was announced."""
    latest = new or old
    time = joined(" ", [time_of(latest, zone), "" if latest.day else zone])
    if new is None:
        return _("Cancelled: {event}, {time}", event=name, time=time)
    return _("Moved: {event}, from {old} to {new}", event=name, old=time_of(old, zone), new=time)


def differences(
    known: Sequence[Announcement], wanted: Collection[Announcement], now: datetime
) -> list[Difference]:
    """What must change, with cancellations first, since they make space for the rest."""
    old, new, pairs = [*known], dict.fromkeys(wanted), []
    # Some servers give every event a new uid at each fetch, or when a series is split.
    for names in (("occurrence", "start"), ("title", "start"), ("occurrence",)):
        key = attrgetter(*names)
        candidates = {value: [*group] for value, group in groupby(sorted(old, key=key), key)}
        pairs += [(found.pop(), each) for each in new if (found := candidates.get(key(each)))]
        old = [each for group in candidates.values() for each in group]
        for _known, each in pairs:
            new.pop(each, None)
    gone = []
    for announced in (each for each in old if each.start > now):
        # A whole series that moves gets new occurrences, and an event may have no lasting uid.
        namesakes = (each for each in wanted if each.title == announced.title)
        nearest = min(namesakes, key=lambda each: abs(each.start - announced.start), default=None)
        if nearest and nearest in new and announced.post_at <= now:
            del new[nearest]
            pairs.append((announced, nearest))
        else:
            gone.append(Difference(announced, None))
    facts = attrgetter("occurrence", "text", "start", "post_at", "day", "private")
    changed = (Difference(was, each) for was, each in pairs if facts(was) != facts(each))
    return [*gone, *changed, *(Difference(None, each) for each in new)]


def digest(*values: object) -> str:
    return hashlib.sha256(repr(values).encode()).hexdigest()[:12]


def _fill(pattern: Text, values: dict[str, str]) -> Text:
    """The calendar's words stay words: they are never markup, a mention or a variable."""
    changes = []
    for found in re.finditer(r".*\n|.+", pattern.plain):
        start, line, fields = found.start(), found[0], list(_FIELD.finditer(found[0]))
        if fields and not any(values[each[1]] for each in fields):
            changes.append((start, start + len(line), Text()))  # such as "Where: {place}"
            continue
        for each in fields:
            value = Text(variables.escape(values[each[1]])).styled("literal")
            is_last_word = not value and not line[each.end() :].strip()
            left = len(line[: each.start()].rstrip()) if is_last_word else each.start()
            changes.append((start + left, start + each.end(), value))
    return pattern.splice_all(changes).strip()
