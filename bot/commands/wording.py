"""The words and shapes that all replies share."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime, timedelta

from bot.chat import Reply
from bot.markup import to_spans
from scheduler.content import Button, Content
from scheduler.errors import Invalid, Refusal
from scheduler.recurrence import Rule, wording
from scheduler.service import Place
from scheduler.text import Text
from scheduler.zones import wall_time

Line = Text | str | None  # an empty one is left out

_UNITS = (("day", 86_400), ("hour", 3_600), ("minute", 60), ("second", 1))
_BOUNDS = re.compile(r",? (?:until|except) |, \d+ times?\b|$")
_QUOTED_CHARACTERS, _QUOTED_LINES = 500, 12


def lines(*parts: Line) -> Text:
    return Text.join("\n", [part for part in parts if part])


def say(*parts: Line, buttons: Iterable[Sequence[Button]] = (), replaces: bool = False) -> Reply:
    """A reply of these lines, with these rows of buttons."""
    rows = tuple(tuple(row) for row in buttons if row)
    return Reply(text=lines(*parts), buttons=rows, replaces=replaces)


def in_rows(buttons: Sequence[Button], width: int) -> list[Sequence[Button]]:
    return [buttons[start : start + width] for start in range(0, len(buttons), width)]


def bold(words: str) -> Text:
    return Text(words).styled("bold")


@contextmanager
def trying(before: str, after: str = "", otherwise: str = "") -> Iterator[None]:
    """Make a refusal's example, which is one value, into a whole command around that value."""
    try:
        yield
    except Invalid as error:
        value = error.example or otherwise
        if value and not value.startswith("/"):
            error.example = f"{before} {value} {after}".strip()
        raise


def explained(error: Refusal, example: str = "") -> str:
    """The cause, then an input that works."""
    return f"{error.message} Try: {example}" if example else error.message


def quantity(number: int, unit: str) -> str:
    """1 post, 5,000 posts"""
    return f"{number:,} {unit}" + "s" * (number != 1)


def ids(numbers: Sequence[int], most: int = 20) -> str:
    """#1, #2 and #3"""
    named = [f"#{number}" for number in numbers[:most]]
    return wording.listed(named + [f"{len(numbers) - most:,} more"] * (len(numbers) > most))


def shortened(words: str, most: int) -> str:
    """On one line, and no longer than `most`."""
    line = " ".join(words.split())
    return line if len(line) <= most else line[: most - 1].rstrip() + "…"


def named(words: str) -> str:
    """Something that the user typed, fit to show in a refusal."""
    return f"“{shortened(words, 40)}”"


def setting_zone(place: Place) -> str:
    """The command by which this caller can set a zone."""
    return "/timezone Berlin" if place.is_keeper else "/timezone me Berlin"


def on_off(value: bool) -> str:
    return "on" if value else "off"


def length(span: timedelta) -> str:
    """1 day 2 hours"""
    left, parts = round(span.total_seconds()), []
    for unit, size in _UNITS:
        count, left = divmod(left, size)
        if count:
            parts.append(quantity(count, unit))
    return " ".join(parts) or "0 seconds"


def moment(instant: datetime, zone: str, now: datetime) -> str:
    """Tue 22 Dec 18:30, with the year if it is half a year away."""
    wall = wall_time(instant, zone)
    return wording.moment(wall) if _is_far(instant, now) else wording.short_moment(wall)


def day(instant: datetime, zone: str, now: datetime) -> str:
    """22 Dec, with the year if it is half a year away."""
    written = wording.day(wall_time(instant, zone))
    return written if _is_far(instant, now) else written.rpartition(" ")[0]


def _is_far(instant: datetime, now: datetime) -> bool:
    return abs(instant - now) > timedelta(days=180)


def distance(instant: datetime, zone: str, now: datetime) -> str:
    """in 3 days, 2 hours ago. Days are counted on the calendar, as people count them."""
    seconds = abs(round((instant - now).total_seconds()))
    days = abs((wall_time(instant, zone).date() - wall_time(now, zone).date()).days)
    if seconds == 0:
        return "now"
    if seconds < 120:
        amount = length(timedelta(seconds=seconds))
    elif seconds < 3 * 3_600:
        amount = length(timedelta(minutes=round(seconds / 60)))
    elif seconds < 36 * 3_600:
        amount = quantity(round(seconds / 3_600), "hour")
    elif days < 100:
        amount = quantity(days, "day")
    elif days < 700:
        amount = quantity(round(days / 30.44), "month")
    else:
        amount = quantity(round(days / 365.25), "year")
    return f"in {amount}" if instant > now else f"{amount} ago"


def countdown(instant: datetime, zone: str, now: datetime) -> Text:
    """(in 3 days), which a platform may show as the time in the reader's own zone."""
    marked = Text(distance(instant, zone, now)).styled("time", str(int(instant.timestamp())))
    return "(" + marked + ")"


def timing(rule: Rule, zone: str) -> str:
    """every day at 09:00 Europe/Berlin, until 1 Mar 2027"""
    described = rule.describe(zone)
    if not re.search(r"\d:\d\d", _BOUNDS.split(described)[0]):
        return f"{described} ({zone})"
    return _BOUNDS.sub(lambda bound: f" {zone}{bound[0]}", described, count=1)


def quote(text: Text) -> Text:
    """The beginning of a text with its formatting, behind a bar."""
    text = to_spans(text).strip()
    spans = (
        replace(span, kind="code", value="") if span.kind == "pre" else span
        for span in text.spans
        if span.kind != "quote"
    )
    text = Text(text.plain, tuple(spans))
    rows = list(re.finditer(r"^.*", text.plain[:_QUOTED_CHARACTERS], re.MULTILINE))[:_QUOTED_LINES]
    quoted = Text.join("\n", ["│ " + text[row.start() : row.end()] for row in rows if text])
    return quoted + "…" if rows[-1].end() < len(text) else quoted


def extras(content: Content) -> list[str]:
    """What a content holds besides its text."""
    found = []
    if poll := content.poll:
        found.append(f"Poll: {shortened(poll.question + ' ' + ' / '.join(poll.answers), 200)}")
    if files := [shortened(each.name or each.kind, 40) for each in content.attachments]:
        found.append(f"Attached: {', '.join(files)}")
    for embed in content.embeds:
        found.append(f"Embed: {embed_name(embed)}")
    return found


def embed_name(embed: dict[str, object]) -> str:
    return shortened(str(embed.get("title") or embed.get("description") or "untitled"), 60)


def gist(content: Content, most: int = 40) -> str:
    """A few words by which to know a content."""
    return first_words(content.text, most) or shortened(" ".join(extras(content)), most)


def first_words(text: Text, most: int) -> str:
    """Without formatting, so spoilers are blanked out."""
    text = to_spans(text)
    letters = list(text.plain)
    for span in text.spans:
        if span.kind == "spoiler":
            letters[span.start : span.end] = "░" * (span.end - span.start)
    return shortened("".join(letters), most)
