"""A month's posts as a picture, laid out for a phone: a grid, and under it a key in large type."""

import io
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, time
from functools import partial
from threading import Lock
from typing import NamedTuple

from PIL import Image, ImageDraw

from bot.commands.calendar.month import CalendarDay, DayEntry
from bot.commands.calendar.text import LINE_LENGTH, Style, count_letters, drawable, one_line
from bot.conversation.excerpts import gist
from scheduler.i18n import Reader, _, capitalized, formats, ngettext, pgettext
from scheduler.posts.render import text_of
from scheduler.recurrence import Once
from scheduler.schedule import Schedule
from scheduler.zones import wall_time

Box = tuple[float, float, float, float]

WIDTH, _MARGIN, _GAP = 1280, 27, 6
_CELL = (WIDTH - 2 * _MARGIN - 6 * _GAP) // 7
_GRID_TOP, _DAY_NUMBER, _CHIP, _MORE, _KEY_ROW = 236, 58, 72, 36, 62
_CHIPS, _KEY_ROWS = 3, 10  # at most

_PAGE, _PAPER, _PAST, _INK, _MUTED, _FAINT, _ACCENT = (
    "#eef1f6", "#ffffff", "#f6f7fa", "#1b2230", "#566074", "#a2aaba", "#2457d6",
)  # fmt: skip
_COLOURS = (  # a tint to fill with, and a shade that is legible on it
    ("#dbe7ff", "#1d45a8"),
    ("#d5f3e0", "#11603a"),
    ("#ffe5cf", "#94400a"),
    ("#ecdfff", "#5d2ba6"),
    ("#ffdde4", "#a31d42"),
    ("#d0f1f5", "#0b5c6b"),
    ("#fbf0bf", "#6e5504"),
    ("#fadcf6", "#8c1f7f"),
    ("#e3f2c6", "#44610b"),
    ("#e9e1d8", "#5e4530"),
)
_PRIVATE = ("#e4e7ed", "#465064")
_SENT = ("#e9ebf0", "#6b7486")
_regular = partial(Style, "Roboto")
_medium = partial(Style, "RobotoMedium")
_bold = partial(Style, "RobotoBold")
_drawing = Lock()  # the fonts are shared, and FreeType's are not safe across threads


class Drawing(NamedTuple):
    png: bytes
    undrawn: dict[int, str]  # by schedule: the titles whose letters no font here has


def draw_month(
    days: Sequence[CalendarDay], room: str, zone: str, today: date, reader: Reader
) -> Drawing:
    with _drawing:
        if not drawable(reader.plain(formats.month_name(1))):  # No font has the reader's script.
            reader = replace(reader, language="en")
        picture = _Picture(days, zone, today, reader)
        image = picture.draw(room)
    file = io.BytesIO()
    image.save(file, "PNG", compress_level=3)
    return Drawing(file.getvalue(), picture.undrawn)


class _Picture:
    def __init__(self, days: Sequence[CalendarDay], zone: str, today: date, reader: Reader) -> None:
        self._days, self._zone, self._today = days, zone, today
        self._words = reader.plain
        self.undrawn: dict[int, str] = {}
        # English is read in many countries, so its weeks begin as ISO 8601 has it.
        self._first_weekday = 0 if reader.language == "en" else formats.first_weekday(reader)
        self._weeks: list[list[CalendarDay]] = []
        for day in days:
            if not self._weeks or day.on.weekday() == self._first_weekday:
                self._weeks.append([])
            self._weeks[-1].append(day)
        slots = [slot for day in days for slot in day.slots]
        in_order = {slot.schedule.id: slot.schedule for slot in slots}
        self._coming = {slot.schedule.id for slot in slots if not slot.is_past}
        self._schedules = sorted(
            in_order.values(),
            key=lambda each: (each.id not in self._coming, not each.rule.recurring),
        )
        self._ranks = {each.id: rank for rank, each in enumerate(self._schedules)}
        grid = sum(_week_height(week) + _GAP for week in self._weeks)
        key_rows = min(len(self._schedules), _KEY_ROWS + 1)
        self._key_height = key_rows * _KEY_ROW + 32 if key_rows else 0
        height = _GRID_TOP + grid + (self._key_height and self._key_height + 20) + _MARGIN
        self._image = Image.new("RGB", (WIDTH, height), _PAGE)
        self._pen = ImageDraw.Draw(self._image)

    def draw(self, room: str) -> Image.Image:
        self._heading(room)
        top = _GRID_TOP
        for week in self._weeks:
            height = _week_height(week)
            for day in week:
                left = self._column(day.on.weekday())
                self._day(day, (left, top, left + _CELL, top + height))
            top += height + _GAP
        if self._schedules:
            self._key(top + 20)
        return self._image

    def _heading(self, room: str) -> None:
        month, left, right = self._days[0].on, _MARGIN + 8, WIDTH - _MARGIN - 8
        name = self._words(capitalized(formats.month_and_year(month)))
        self._text(left, 72, name[:1].upper() + name[1:], _bold(72), _INK)
        self._text(right, 78, self._words(_total(self._days)), _medium(44), _ACCENT, "r")
        zone = self._zone.replace("_", " ")
        self._text(right, 142, zone, _regular(36), _MUTED, "r")
        space = right - left - _regular(36).width(zone) - 40
        self._text(left, 142, _regular(36).fit(drawable(room), space), _regular(36), _MUTED)
        for weekday in range(7):
            name = self._words(formats.weekday_name(weekday, "abbreviated"))
            self._text(self._column(weekday) + 14, _GRID_TOP - 26, name, _medium(32), _MUTED)

    def _column(self, weekday: int) -> int:
        return _MARGIN + (weekday - self._first_weekday) % 7 * (_CELL + _GAP)

    def _day(self, day: CalendarDay, box: Box) -> None:
        left, top, right, bottom = box
        is_past = day.on < self._today
        self._pen.rounded_rectangle(box, 14, _PAST if is_past else _PAPER)
        colour = _FAINT if is_past else _INK
        if day.on == self._today:
            self._pen.rounded_rectangle((left + 5, top + 6, left + 67, top + 52), 12, _ACCENT)
            self._text(left + 36, top + 30, str(day.on.day), _bold(36), _PAPER, "m")
        else:
            self._text(left + 14, top + 30, str(day.on.day), _medium(36), colour)
        shown = _shown(day)
        for at, slot in enumerate(shown):
            y = top + _DAY_NUMBER + at * _CHIP
            box = (left + 5, y, right - 5, y + _CHIP - 5)
            if slot:
                self._post_chip(slot, box)
            else:
                self._free_chip(day, box)
        if rest := day.posts + day.sent - sum(slot.posts for slot in shown if slot):
            more = self._words(_more(rest, day.more))
            self._text(left + 14, bottom - _MORE / 2 - 3, more, _medium(28), _MUTED)

    def _post_chip(self, slot: DayEntry, box: Box) -> None:
        tint, shade = _SENT if slot.is_past else self._colours(slot.schedule)
        self._pen.rounded_rectangle(box, 10, tint)
        times = f"×{slot.posts}+" if slot.more else f"×{slot.posts}"
        remark = times if slot.posts > 1 else f"#{slot.schedule.id}"
        ink = _MUTED if slot.is_past else _INK
        self._chip_text(box, slot.first, remark, shade, self._label(slot.schedule), ink)

    def _free_chip(self, day: CalendarDay, box: Box) -> None:
        self._pen.rounded_rectangle(box, 10, outline=_FAINT, width=2)
        remark = f"×{len(day.free)}" if day.free[1:] else ""
        label = self._words(pgettext("a slot of the queue", "free"))
        self._chip_text(box, day.free[0], remark, _MUTED, label, _MUTED)

    def _chip_text(self, box: Box, at: time, remark: str, colour: str, name: str, ink: str) -> None:
        left, top, right, _bottom = box
        clock = self._words(formats.clock(at.replace(second=0)))
        self._text(left + 8, top + 19, clock, _bold(28), colour)
        if _bold(28).width(clock) + _regular(24).width(remark) <= right - left - 16:
            self._text(right - 6, top + 20, remark, _regular(24), colour, "r")
        style = _regular(26)
        self._text(left + 8, top + 49, style.fit(name, right - left - 12), style, ink)

    def _key(self, top: int) -> None:
        left, right = _MARGIN + 20, WIDTH - _MARGIN - 24
        box = (_MARGIN, top, WIDTH - _MARGIN, top + self._key_height)
        self._pen.rounded_rectangle(box, 18, _PAPER)
        listed = self._schedules
        if len(listed) > _KEY_ROWS + 1:  # The last row then says that there are more.
            listed = listed[:_KEY_ROWS]
        badge = max(_bold(32).width(f"#{each.id}") for each in listed) + 28
        y = top + 16 + _KEY_ROW / 2
        for schedule in listed:
            tint, shade = self._colours(schedule)
            self._pen.rounded_rectangle((left, y - 24, left + badge, y + 24), 10, tint)
            self._text(left + badge / 2, y, f"#{schedule.id}", _bold(32), shade, "m")
            x, label = left + badge + 18, self._label(schedule)
            space = right - x - 28  # The rule has half of it, and all that the label leaves.
            most = max(space / 2, space - _medium(36).width(label) - 1)
            when = _regular(32).fit(self._words(self._when(schedule)), most, whole_words=True)
            self._text(right, y, when, _regular(32), _MUTED, "r")
            label = _medium(36).fit(label, space - _regular(32).width(when), whole_words=True)
            self._text(x, y, label, _medium(36), _INK)
            y += _KEY_ROW
        if len(listed) < len(self._schedules):
            self._text(left, y, self._words(_("/scheduled lists the rest")), _regular(32), _MUTED)

    def _when(self, schedule: Schedule) -> str:
        if isinstance(schedule.rule, Once):
            return formats.moment(wall_time(schedule.rule.at, self._zone), year=False)
        pattern = schedule.rule.describe(schedule.zone)
        if schedule.zone == self._zone:
            return pattern
        city = schedule.zone.rpartition("/")[2].replace("_", " ")
        return _("{city} time: {timing}", city=city, timing=pattern)

    def _label(self, schedule: Schedule) -> str:
        message = schedule.message
        if schedule.veiled and not message.title:
            return self._words(pgettext("a post whose text is hidden", "Private"))
        content = replace(message.content, text=text_of(message, schedule.next_number))
        words = one_line(message.title or self._words(gist(content, LINE_LENGTH)).replace("░", "•"))
        label = drawable(words)
        if words and (not label or count_letters(label) < count_letters(words)):
            self.undrawn[schedule.id] = words
        return label or self._words(pgettext("a post without a title", "Post"))

    def _colours(self, schedule: Schedule) -> tuple[str, str]:
        if schedule.id not in self._coming:
            return _SENT
        return _PRIVATE if schedule.veiled else _COLOURS[self._ranks[schedule.id] % len(_COLOURS)]

    def _text(
        self, x: float, y: float, text: str, style: Style, colour: str, align: str = "l"
    ) -> None:
        style.draw(self._image, x, y, text, colour, align)


def _total(days: Sequence[CalendarDay]) -> str:
    posts = sum(day.posts + day.sent for day in days)
    if any(day.more for day in days):
        return ngettext("{count}+ post", "{count}+ posts", posts)
    return ngettext("{count} post", "{count} posts", posts) if posts else _("no posts")


def _more(posts: int, at_least: bool) -> str:
    if at_least:
        # Translators: under a day of the calendar, which has room for about ten characters.
        return ngettext("{count}+ more", "{count}+ more", posts)
    return ngettext("{count} more", "{count} more", posts)


def _shown(day: CalendarDay) -> list[DayEntry | None]:
    """A day's chips, of which None is its free slots.

    A full day shows what is to come, and one-offs first, since a series has other days.
    """
    chosen = sorted(day.slots, key=lambda slot: (slot.is_past, slot.schedule.rule.recurring))
    chips: list[DayEntry | None] = [*chosen[: _CHIPS - 1], None] if day.free else [*chosen[:_CHIPS]]
    return sorted(chips, key=lambda slot: slot.first if slot else day.free[0])


def _week_height(week: Sequence[CalendarDay]) -> int:
    fullest = max(len(day.slots) + 1 if day.free else len(day.slots) for day in week)
    return (
        _DAY_NUMBER + (min(fullest, _CHIPS) * _CHIP or _MORE) + (_MORE if fullest > _CHIPS else 0)
    )
