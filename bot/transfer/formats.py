"""A file's bytes as entries. What a file is shows in its content, never in its name."""

import re
from datetime import UTC, datetime

from bot.decoding import read_text
from bot.transfer import archive
from bot.transfer.calendars import is_calendar, rejoin_characters
from bot.transfer.entries import SAVE_AS, Document, ImportOptions
from bot.transfer.sheets.delimited import Sheet, read_delimited
from bot.transfer.sheets.tables import read_tables
from scheduler.errors import Invalid, TooLarge
from scheduler.i18n import _, formats, joined
from scheduler.limits import MB, Limits
from scheduler.rooms import Settings

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_JSON_START = re.compile(r"[{\[]|/[/*]")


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
    decoded = read_text(rejoin_characters(data), hints.encoding, settings.language)
    text = decoded.text.lstrip()
    if not text:
        raise Invalid(_("The file is empty."), field="file")
    if is_calendar(text):
        from bot.transfer.calendars.importing import read_calendar  # Its libraries are large.

        document = read_calendar(decoded.text, settings.zone, now or datetime.now(UTC), limits)
    else:
        sheet = Sheet("", []) if text.startswith("{") else read_delimited(decoded.text)
        is_json = not sheet.rows and _JSON_START.match(text)
        document = archive.read(decoded.text) if is_json else read_tables([sheet], hints, settings)
    document.guessed_encoding = decoded.guessed
    return document
