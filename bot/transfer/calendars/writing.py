"""The iCalendar export, for looking at the plan in a calendar program."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from itertools import islice

from icalendar import Alarm, Calendar, Event, Timezone, vRecur, vText

from bot.content.markup import to_spans
from scheduler.i18n import shortened
from scheduler.posts.render import render
from scheduler.recurrence import Series
from scheduler.rooms import Room
from scheduler.schedule import Schedule, Status, future_posts
from scheduler.zones import get_zone, localize, wall_time

LISTED = 500  # dates of a series that no RRULE describes
_LISTED_TIME = timedelta(days=3650)  # An import refuses dates that are further ahead.
_ALL_LISTED = 50_000  # in one file, shared out when there are many such series
_ZONE_YEARS = 12  # how far ahead a zone's clock changes are spelled out
_LENGTH = timedelta(minutes=15)  # an instant is hard to see in a calendar
_SUMMARY = 60
_END = b"END:VCALENDAR\r\n"
_ESCAPES = str.maketrans({"\\": r"\\", ";": r"\;", ",": r"\,", "\n": r"\n", "\r": r"\n"})


class _Text(vText):
    """The library's own escaping takes a backslash and a capital N for a line break."""

    def to_ical(self) -> bytes:
        return self.replace("\r\n", "\n").translate(_ESCAPES).encode()


def write(
    schedules: Sequence[Schedule], rooms: Mapping[str, Room], now: datetime
) -> tuple[bytes, list[Schedule]]:
    """The file, and the series that go on beyond their listed dates."""
    events: list[bytes] = []  # Thousands of live events would make garbage collection slow.
    cut_short = []
    starts: dict[str, datetime] = {}  # the earliest use of each zone
    rrules = [_rrule(schedule) for schedule in schedules]
    to_list = sum(s.rule.recurring and not r for s, r in zip(schedules, rrules, strict=True))
    most = max(1, min(LISTED, _ALL_LISTED // max(to_list, 1)))
    for schedule, rrule in zip(schedules, rrules, strict=True):
        instants = list(islice(future_posts(schedule), 1 if rrule else most + 1))
        near = instants[:1] + [at for at in instants[1:most] if at - now < _LISTED_TIME]
        if len(near) < len(instants):
            cut_short.append(schedule)
        if rrule:
            event = _event(schedule, rooms[schedule.room], instants[0], now)
            start = _repeat(event, schedule, rrule)
            starts[schedule.zone] = min(start, starts.get(schedule.zone, start))
            events.append(event.to_ical())
        else:
            listed = _listed(schedule, rooms[schedule.room], near, now)
            events += (event.to_ical() for event in listed)

    calendar = Calendar()
    calendar.add("prodid", "-//Postdate//Schedules//EN")
    calendar.add("version", "2.0")
    for zone, start in starts.items():
        if zone != "UTC":
            years = date(start.year - 1, 1, 1), date(now.year + _ZONE_YEARS, 1, 1)
            calendar.add_component(Timezone.from_tzinfo(get_zone(zone), _zone_id(zone), *years))
    return b"".join([calendar.to_ical().removesuffix(_END), *events, _END]), cut_short


def _rrule(schedule: Schedule) -> str | None:
    """None also where one repeating event would not do: a pause, or a text for each post."""
    campaign = schedule.message.campaign
    is_paused = schedule.status is Status.PAUSED or schedule.break_until
    if is_paused or (campaign and (campaign.texts or campaign.edited)):
        return None
    return schedule.rule.rrule(schedule.zone) if schedule.next_at else None


def _repeat(event: Event, schedule: Schedule, rrule: str) -> datetime:
    """Make the event repeat from the series' very first post, whose wall time is returned."""
    rule, zone = schedule.rule, schedule.zone
    first = rule.first(zone)
    assert first is not None
    # A first post that a clock change moved still repeats at the time that was asked for.
    is_start = isinstance(rule, Series) and localize(rule.start, zone) == first
    start = rule.start if isinstance(rule, Series) and is_start else wall_time(first, zone)
    tzinfo, named = (UTC, {}) if zone == "UTC" else (None, {"TZID": _zone_id(zone)})
    event.add("dtstart", start.replace(tzinfo=tzinfo), named)
    event.add("rrule", vRecur.from_ical(rrule))
    for skipped in schedule.skips:
        event.add("exdate", wall_time(skipped, zone).replace(tzinfo=tzinfo), named)
    return start


def _listed(
    schedule: Schedule, room: Room, instants: list[datetime], now: datetime
) -> Iterator[Event]:
    """In UTC, where no time is skipped or repeated."""
    campaign = schedule.message.campaign  # Each of its posts is an event of its own.
    for ahead, instant in enumerate(instants if campaign else instants[:1]):
        event = _event(schedule, room, instant, now, ahead if campaign else None)
        event.add("dtstart", instant)
        if instants[1:] and not campaign:
            event.add("rdate", instants)  # Some programs leave out a start that is not among them.
        yield event


def _event(
    schedule: Schedule, room: Room, instant: datetime, now: datetime, ahead: int | None = None
) -> Event:
    """With `ahead`, the event is one post of a series: that many after the next."""
    message = schedule.message
    title, text = message.title, message.content.text
    number = schedule.number_of(instant) + (ahead or 0 if schedule.counts_attempts else 0)
    if ahead is not None or not schedule.rule.recurring:
        post = render(schedule, instant, number, room, room)
        title, text = post.title, post.content.text
    plain = "" if schedule.veiled else to_spans(text).plain.strip()
    line = shortened(plain.partition("\n")[0], _SUMMARY)
    # Ids begin again in each database, so the time of creation keeps two bots' events apart.
    origin = hashlib.sha256(f"{room.id} {schedule.created_at}".encode()).hexdigest()[:16]
    kind = "Private post" if schedule.veiled else "Post"
    part = "" if ahead is None else f"-{number}"

    event = Event(uid=f"postdate-{origin}-{schedule.id}{part}", transp="TRANSPARENT")
    event.add("dtstamp", now.replace(microsecond=0))
    event.add("sequence", schedule.version - 1)
    event.add("duration", _LENGTH)
    event.add("summary", _Text(f"#{schedule.id} {title or line or kind}"))
    event.add("location", _Text(room.name))
    if plain:
        event.add("description", _Text(plain))
    if message.options.private:
        event.add("class", "PRIVATE")
    for lead in message.options.ahead:
        alarm = Alarm(action="DISPLAY", description=event["summary"])
        alarm.add("trigger", -lead)
        event.add_component(alarm)
    return event


def _zone_id(zone: str) -> str:
    return zone.replace(":", "")  # a colon would end the parameter in UTC+05:30
