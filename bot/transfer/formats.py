"""A file's bytes as entries. What a file is shows in its content, never in its name."""

import re
from datetime import UTC, datetime

from bot.decoding import read_text
from bot.transfer import archive
from bot.transfer.calendars import is_calendar, rejoin_characters
from bot.transfer.entries import NO_SHEET, SAVE_AS, Document, ImportOptions
from bot.transfer.sheets.delimited import Sheet, read_delimited
from bot.transfer.sheets.tables import no_such_column, read_tables
from scheduler.errors import Invalid, TooLarge
from scheduler.i18n import _, formats, joined
from scheduler.limits import MB, Limits
from scheduler.rooms import Settings

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_JSON_START = re.compile(r"[{\[]|/[/*]")
_SURELY_JSON = re.compile(r"\{|\[\s*\{")
_MARKUP = re.compile(r"<[!?a-z][^>]{0,500}>", re.IGNORECASE)
_PICTURES = (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"RIFF")
_OTHER_FILES = (*_PICTURES, b"%PDF", b"{\\rtf", b"\x1f\x8b", b"SQLite f")
_FENCE = re.compile(
    r"^```(?:json\w?|ics|ical\w*)?[ \t]*\r?\n(?=\s{0,99}(?:\{|\[\s|\[\{|BEGIN:))", re.I | re.M
)


def check_size(size: int, limits: Limits) -> None:
    if size > limits.import_mb * MB:
        cause = _(
            "The file is {size} MB. The limit is {limit} MB an import.",
            size=formats.number(round(size / MB, 1)),
            limit=limits.import_mb,
        )
        raise TooLarge(cause, field="file")


def read_file(
    data: bytes,
    hints: ImportOptions,
    settings: Settings,
    limits: Limits,
    now: datetime | None = None,
) -> Document:
    """`now` decides which of a calendar's events are over."""
    if data.startswith(_OLD_OFFICE):
        cause = _("I don't read old .xls or protected workbooks.")
        raise Invalid(joined(" ", [cause, SAVE_AS]), field="file")
    if data.startswith(_ZIP):
        from bot.transfer.sheets.workbook import read_workbook  # Its library is large.

        return read_tables(read_workbook(data, limits.import_mb), hints, settings)
    if data.startswith(_OTHER_FILES):
        raise Invalid(NO_SHEET, field="file")
    decoded = read_text(rejoin_characters(data), hints.encoding, settings.language)
    whole, sheet = decoded.text, Sheet("", [])
    if not (text := whole.lstrip()):
        raise Invalid(_("The file is empty."), field="file")
    if not (is_calendar(text) or _SURELY_JSON.match(text)):
        sheet = read_delimited(whole)
    if sheet.is_guessed or not sheet.rows:
        if _MARKUP.match(text):
            cause = _("This is a web page or XML, not a spreadsheet.")
            raise Invalid(joined(" ", [cause, SAVE_AS]), field="file")
        if not (sheet.rows or is_calendar(text)) and (fence := _FENCE.search(whole)):
            # It was copied out of a chat. Its lines keep their numbers.
            text = re.split(r"(?m)^```", whole[fence.end() :])[0].lstrip()
            whole = "\n" * whole.count("\n", 0, fence.end()) + text
    if sheet.rows or not (is_calendar(text) or _JSON_START.match(text)):
        document = read_tables([sheet], hints, settings)
    elif hints.columns:
        raise no_such_column(hints.columns[0])
    elif is_calendar(text):
        from bot.transfer.calendars.importing import read_calendar  # Its libraries are large.

        document = read_calendar(whole, settings.zone, now or datetime.now(UTC), limits)
    else:
        document = archive.read(whole)
    document.guessed_encoding = decoded.guessed
    return document
