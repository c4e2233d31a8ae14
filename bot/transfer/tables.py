"""The rows of a spreadsheet's sheets as entries."""

from dataclasses import replace

from bot.json_limits import check_length
from bot.transfer import archive, dates
from bot.transfer.cells import unguard
from bot.transfer.columns import DATA, columns_of, remark_in
from bot.transfer.entries import MAX_ROWS, Document, Entry, Hints, Position, Record, too_many_rows
from bot.transfer.sheets import Row, Sheet
from scheduler.errors import Invalid
from scheduler.i18n import _, formats, quoted
from scheduler.rooms import Settings
from scheduler.service.bounds import TEXT_LENGTH
from scheduler.zones import zones_called

_FORMULA_ERRORS = {"#REF!", "#N/A", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#ERROR!"}
_CELL_LENGTH = 1_000
# An export's phrase may list many exceptions, and its data may hold all of a campaign's texts.
_LONG_CELLS = {"when": TEXT_LENGTH, "message": TEXT_LENGTH, DATA: 100 * TEXT_LENGTH}
_NO_HEADER = _(
    "I found no header row. Head the columns “when” (or “date” and “time”) and “message”; "
    "“title”, “timezone” and “room” are optional."
)


def read_tables(sheets: list[Sheet], hints: Hints, settings: Settings) -> Document:
    document = Document()
    headed = [sheet for sheet in sheets if sheet.rows]
    if not headed:
        raise Invalid(_NO_HEADER, field="file")
    if sum(len(sheet.rows) - 1 for sheet in headed) > MAX_ROWS:
        raise too_many_rows()
    for sheet in sheets:
        if sheet.rows:
            _add_sheet(document, sheet, sheet.name if len(headed) > 1 else "", hints, settings)
        else:
            note = _("The sheet {name} has no header row and is left out.", name=quoted(sheet.name))
            document.notes.append(note)
    if not document.entries:
        raise Invalid(_("There are no rows below the header."), field="file")
    return document


def _add_sheet(
    document: Document, sheet: Sheet, name: str, hints: Hints, settings: Settings
) -> None:
    (_line, header), *rows = sheet.rows
    columns = columns_of(header)
    document.exported |= DATA in columns
    entries = [
        entry
        for row in rows
        if row.cells != header  # repeated, as on a printed page
        and (entry := _entry(Position(row.line, sheet=name), row, sheet, columns))
    ]
    phrases = {entry.position: entry.when for entry in entries}
    order, why = dates.settle_order(phrases, hints.date_order, settings.date_order)
    document.entries += [
        replace(entry, when=dates.in_iso(entry.when, order), date_order=order) for entry in entries
    ]
    filled = {at for row in rows for at, cell in enumerate(row.cells) if cell}
    unread = [
        quoted(header[at])
        if at < len(header) and header[at]
        # Translators: a column of a spreadsheet that has no header.
        else _("number {number}", number=at + 1)
        for at in sorted(filled - set(columns.values()))[:10]
    ]
    if unread:
        document.notes.append(
            _("Columns that are not read: {columns}.", columns=formats.listed(unread))
        )
    if why:
        document.notes.append(why)


def _entry(position: Position, row: Row, sheet: Sheet, columns: dict[str, int]) -> Entry | None:
    """None for a row that holds only what was filled down in advance, such as its zone."""
    header = sheet.rows[0].cells
    cells = {name: unguard(row.cells[at]) for name, at in columns.items() if at < len(row.cells)}
    when, day, clock, message, title = (
        cells.get(name, "") for name in ("when", "date", "time", "message", "title")
    )
    if not (when or day or clock or message or title):
        return None
    try:
        for name, cell in cells.items():
            check_length(cell, name, _LONG_CELLS.get(name, _CELL_LENGTH))
        if sheet.delimiter and any(row.cells[len(header) :]):
            raise Invalid(
                _(
                    "It has more cells than the header. "
                    "Put quotes around a text that holds {mark}.",
                    mark=repr(sheet.delimiter),
                )
            )
        if DATA not in columns and (errors := _FORMULA_ERRORS.intersection(cells.values())):
            raise Invalid(_("A cell shows the formula error {error}", error=min(errors)))
        # A time alone would mean "the next such time", which a row with its date left out does not.
        if not (when or day or (clock and columns.keys().isdisjoint(("when", "date")))):
            raise Invalid(_("It has no date."))
        record = replace(
            archive.record_in(cells[DATA]) if cells.get(DATA) else Record(),
            id=cells.get("id", ""),
            room=cells.get("room", ""),
            zone=cells.get("timezone") or _zone_in(header, columns),
            title=" ".join(title.split("\n")),
        )
        return Entry(position, record, dates.phrase_of(when, day, clock), message)
    except Invalid as error:
        return Entry(position, fault=error.message)


def _zone_in(header: list[str], columns: dict[str, int]) -> str:
    """The zone that a header such as "Time (UTC)" names."""
    remarks = (remark_in(header[columns[name]]) for name in ("time", "when") if name in columns)
    return next((remark for remark in remarks if remark and zones_called(remark)), "")
