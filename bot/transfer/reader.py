"""A file's bytes as entries. What a file is shows in its content, never in its name."""

from dataclasses import replace

from bot.decoding import read_text
from bot.transfer import archive, dates
from bot.transfer.cells import unguard
from bot.transfer.columns import DATA, columns_of, remark_in
from bot.transfer.entries import Document, Entry, Hints, Record
from bot.transfer.sheets import SAVE_AS, Row, Sheet, read_delimited, read_workbook
from scheduler.errors import Invalid, TooLarge
from scheduler.limits import MB, Limits
from scheduler.recurrence.wording import listed
from scheduler.rooms import Settings
from scheduler.zones import zones_called

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FORMULA_ERRORS = {"#REF!", "#N/A", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#ERROR!"}
_NO_HEADER = (
    "I found no header row. Head the columns “when” (or “date” and “time”) and “message”; "
    "“title”, “timezone” and “room” are optional."
)


def check_size(size: int, limits: Limits) -> None:
    if size > limits.import_mb * MB:
        raise TooLarge(
            f"The file is {size / MB:.1f} MB. The limit is {limits.import_mb} MB an import.",
            field="file",
        )


def read_file(data: bytes, hints: Hints, settings: Settings, limits: Limits) -> Document:
    if data.startswith(_OLD_OFFICE):
        raise Invalid(f"I don't read old .xls or protected workbooks. {SAVE_AS}", field="file")
    if data.startswith(_ZIP):
        return _document(read_workbook(data, limits.import_mb), hints, settings)
    decoded = read_text(data, hints.encoding, settings.language)
    text = decoded.text.lstrip()
    if not text:
        raise Invalid("The file is empty.", field="file")
    if text.startswith("BEGIN:VCALENDAR"):
        raise Invalid("I write iCalendar, but read only CSV, TSV, xlsx and JSON.", field="file")
    sheet = Sheet("", []) if text.startswith("{") else read_delimited(decoded.text)
    is_json = not sheet.rows and text.startswith(("{", "["))
    document = archive.read(decoded.text) if is_json else _document([sheet], hints, settings)
    document.guessed_encoding = decoded.guessed
    return document


def _document(sheets: list[Sheet], hints: Hints, settings: Settings) -> Document:
    document = Document()
    headed = [sheet for sheet in sheets if sheet.rows]
    if not headed:
        raise Invalid(_NO_HEADER, field="file")
    for sheet in sheets:
        if sheet.rows:
            label = f"“{sheet.name}” line" if len(headed) > 1 else "Line"
            _add_sheet(document, sheet, label, hints, settings)
        else:
            document.notes.append(f"The sheet “{sheet.name}” has no header row and is left out.")
    if not document.entries:
        raise Invalid("There are no rows below the header.", field="file")
    return document


def _add_sheet(
    document: Document, sheet: Sheet, label: str, hints: Hints, settings: Settings
) -> None:
    (_, header), *rows = sheet.rows
    columns = columns_of(header)
    document.exported |= DATA in columns
    entries = [
        entry
        for row in rows
        if row.cells != header  # repeated, as on a printed page
        and (entry := _entry(f"{label} {row.line}", row, sheet, columns))
    ]
    phrases = {entry.where: entry.when for entry in entries}
    order, why = dates.settle_order(phrases, hints.date_order, settings.date_order)
    document.entries += [
        replace(entry, when=dates.in_iso(entry.when, order), date_order=order) for entry in entries
    ]
    filled = {at for row in rows for at, cell in enumerate(row.cells) if cell}
    unread = [
        f"“{header[at][:40]}”" if at < len(header) and header[at] else f"number {at + 1}"
        for at in sorted(filled - set(columns.values()))[:10]
    ]
    if unread:
        document.notes.append(f"Columns that are not read: {listed(unread)}.")
    if why:
        document.notes.append(why)


def _entry(where: str, row: Row, sheet: Sheet, columns: dict[str, int]) -> Entry | None:
    """None for a row that holds only what was filled down in advance, such as its zone."""
    header = sheet.rows[0].cells
    cells = {name: unguard(row.cells[at]) for name, at in columns.items() if at < len(row.cells)}
    when, day, clock, message, title = (
        cells.get(name, "") for name in ("when", "date", "time", "message", "title")
    )
    if not (when or day or clock or message or title):
        return None
    try:
        if sheet.delimiter and any(row.cells[len(header) :]):
            raise Invalid(
                "It has more cells than the header. "
                f"Put quotes around a text that holds {sheet.delimiter!r}."
            )
        if DATA not in columns and (errors := _FORMULA_ERRORS.intersection(cells.values())):
            raise Invalid(f"A cell shows the formula error {min(errors)}")
        # A time alone would mean "the next such time", which a row with its date left out does not.
        if not (when or day or (clock and columns.keys().isdisjoint(("when", "date")))):
            raise Invalid("It has no date.")
        record = replace(
            archive.record_in(cells[DATA]) if cells.get(DATA) else Record(),
            id=cells.get("id", ""),
            room=cells.get("room", ""),
            zone=cells.get("timezone") or _zone_in(header, columns),
            title=" ".join(title.split("\n")),
        )
        return Entry(where, record, dates.phrase_of(when, day, clock), message)
    except Invalid as error:
        return Entry(where, fault=error.message)


def _zone_in(header: list[str], columns: dict[str, int]) -> str:
    """The zone that a header such as "Time (UTC)" names."""
    remarks = (remark_in(header[columns[name]]) for name in ("time", "when") if name in columns)
    return next((remark for remark in remarks if remark and zones_called(remark)), "")
