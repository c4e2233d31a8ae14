"""The CSV export: a row for each schedule, which a spreadsheet can edit and an import reads."""

import csv
import io
from collections.abc import Sequence
from dataclasses import replace

from bot.content.markup import to_spans
from bot.transfer.archive import record_of
from bot.transfer.entries import Record, guard, message_cell
from bot.transfer.rows import fixed_reading
from bot.transfer.sheets.columns import DATA
from scheduler import codec
from scheduler.limits import Limits
from scheduler.posts.variables import used_in
from scheduler.rooms import platform_of
from scheduler.schedule import Schedule
from scheduler.text import Text
from scheduler.when import Context

HEADER = ("id", "when", "timezone", "room", "title", "message", DATA)


def write(schedules: Sequence[Schedule], limits: Limits) -> bytes:
    file = io.StringIO()
    writer = csv.writer(file, quoting=csv.QUOTE_ALL)
    writer.writerow(HEADER)
    writer.writerows([guard(cell) for cell in _cells(schedule, limits)] for schedule in schedules)
    return file.getvalue().encode("utf-8-sig")  # without the mark, Excel assumes a code page


def _cells(schedule: Schedule, limits: Limits) -> tuple[str, ...]:
    record, platform = record_of(schedule), platform_of(schedule.room)
    text = record.content.text
    message = message_cell(text, platform)
    as_typed = Text.written_in(platform, message)
    is_exact = text == as_typed or text == to_spans(as_typed)
    when = schedule.rule.phrase(schedule.zone)
    stored = schedule.message
    is_named = any(used_in(stored.title + stored.content.text.plain))
    is_filled_in = stored.campaign or stored.content.embeds or stored.options.approved_template
    rest = replace(
        record,
        id="",
        room="",
        rule=None if _reads_back(when, schedule, limits) else record.rule,
        zone="",
        title="",
        content=replace(record.content, text=Text() if is_exact else text, attachments=()),
        template=None,
        author=None,
        language=record.language if is_named or is_filled_in else None,  # Only then does it show.
    )
    data = "" if rest == Record() else codec.to_json(rest)
    return str(schedule.id), when, schedule.zone, record.room, record.title, message, data


def _reads_back(phrase: str, schedule: Schedule, limits: Limits) -> bool:
    """The phrase of a series with many exceptions can be too long to be read."""
    if not schedule.rule.recurring:
        return True
    reading = fixed_reading(phrase, Context(schedule.created_at, schedule.zone, limits=limits))
    return reading is not None and reading.rule == schedule.rule
