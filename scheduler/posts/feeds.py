"""What a feed posts for each event, and how that differs from what it has scheduled."""

import hashlib
import re
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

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


@dataclass(frozen=True, slots=True)
class Wanted:
    """The post that an event should get. Its announcement has no schedule yet."""

    event: CalendarEvent
    text: Text
    zone: str
    announcement: Announcement


@dataclass(frozen=True, slots=True)
class Difference:
    """A new event lacks `old`, and one that is gone lacks `new`."""

    old: Announcement | None
    new: Wanted | None
    is_news: bool = True  # False if a later announcement stands for its event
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


def wanted_for(feed: Feed, event: CalendarEvent, reader: Reader, zone: str | None) -> Wanted:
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
    text = _fill(feed.text or DEFAULT_TEXT, values) or _fill(DEFAULT_TEXT, values)
    return Wanted(event, text, zone or event.zone, announcement_of(feed, event, text))


def announcement_of(feed: Feed, event: CalendarEvent, text: Text | None = None) -> Announcement:
    return Announcement(
        schedule_id=0,
        uid=digest(event.uid),
        occurrence=digest(event.uid, event.recurrence_id and event.recurrence_id.timestamp()),
        title=digest(event.title),
        text=digest(text, public_title(event), event.private),
        start=event.start,
        post_at=event.start - feed.ahead,
        day=wall_time(event.start, event.zone).date() if event.all_day else None,
        private=event.private,
    )


def public_title(event: CalendarEvent) -> str:
    """Members see a private schedule's title, so a private event's post has none."""
    return "" if event.private else event.title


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
    known: Sequence[Announcement], wanted: Sequence[Wanted], now: datetime
) -> list[Difference]:
    """What must change, with cancellations first, since they make space for the rest."""
    keys: tuple[Callable[[Announcement], Hashable], ...] = (
        lambda each: (each.occurrence, each.start),
        # Some servers give every event a new uid at each fetch, or when a series is split.
        lambda each: (each.title, each.start),
        lambda each: each.occurrence,
    )
    old, new = dict(enumerate(known)), dict(enumerate(wanted))
    pairs: list[Difference] = []
    for key in keys:
        candidates: dict[Hashable, list[int]] = {}
        for at, announcement in old.items():
            candidates.setdefault(key(announcement), []).append(at)
        for at, each in list(new.items()):
            if found := candidates.get(key(each.announcement)):
                pairs.append(Difference(old.pop(found.pop()), new.pop(at)))
    # A whole series that moves gets new occurrences, and an event may have no lasting uid.
    for at, announced in list(old.items()):
        if announced.post_at <= now < announced.start:
            gaps = {
                index: abs(each.event.start - announced.start)
                for index, each in enumerate(wanted)
                if each.announcement.title == announced.title
            }
            if gaps and (nearest := min(gaps, key=gaps.__getitem__)) in new:
                pairs.append(Difference(old.pop(at), new.pop(nearest)))
    gone = [Difference(each, None) for each in old.values() if each.start > now]
    return [*gone, *filter(_has_changed, pairs), *(Difference(None, each) for each in new.values())]


def digest(*values: object) -> str:
    return hashlib.sha256(repr(values).encode()).hexdigest()[:12]


def _has_changed(pair: Difference) -> bool:
    assert pair.old and pair.new
    old, new = pair.old, pair.new.announcement
    return any(
        getattr(old, name) != getattr(new, name)
        for name in ("occurrence", "text", "start", "post_at", "day")
    )


def _fill(pattern: Text, values: dict[str, str]) -> Text:
    """The calendar's words stay words: they are never markup, a mention or a variable."""
    literal = {
        name: Text(variables.escape(each)).styled("literal") for name, each in values.items()
    }
    changes = []
    for start, line in _lines(pattern.plain):
        fields = list(_FIELD.finditer(line))
        if fields and not any(values[each[1]] for each in fields):
            changes.append((start, start + len(line), Text()))  # such as "Where: {place}"
            continue
        for each in fields:
            value = literal[each[1]]
            is_last_word = not value and not line[each.end() :].strip()
            left = len(line[: each.start()].rstrip()) if is_last_word else each.start()
            changes.append((start + left, start + each.end(), value))
    return pattern.splice_all(changes).strip()


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line with its line break, and its offset."""
    return ((found.start(), found[0]) for found in re.finditer(r".*\n|.+", text))
