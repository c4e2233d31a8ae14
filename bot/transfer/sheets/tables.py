"""The rows of a spreadsheet's sheets as entries."""

from dataclasses import replace
from functools import partial

from bot.transfer.entries import (
    MAX_ROWS,
    NO_SHEET,
    Document,
    ImportOptions,
    Position,
    too_many_rows,
)
from bot.transfer.sheets import dates
from bot.transfer.sheets.cells import entry_of
from bot.transfer.sheets.columns import DATA, TEXTS, TIMES, Columns, names_in, stated_in
from bot.transfer.sheets.delimited import Sheet, missing_column
from scheduler.errors import Invalid
from scheduler.i18n import _, formats, joined, quoted
from scheduler.rooms import Settings

# An earlier release read neither these nor an unlisted column, and may have imported the same rows.
_LATER = ("place", "year", "month", "day", "hour", "minute", "am pm")


def read_tables(sheets: list[Sheet], hints: ImportOptions, settings: Settings) -> Document:
    document = Document()
    # Beside a sheet with a header, one without is more likely a draft or a log than a plan.
    known = [sheet for sheet in sheets if sheet.rows]
    headed = [sheet for sheet in known if not sheet.is_guessed] or known
    if not headed:
        raise Invalid(next((each.fault for each in sheets if each.fault), NO_SHEET), field="file")
    if sum(len(sheet.rows) - 1 for sheet in headed) > MAX_ROWS:
        raise too_many_rows()
    tables = [Columns(each.rows[0].cells, [row.cells for row in each.rows[1:]]) for each in headed]
    for choice in hints.columns:
        if not sum(table.choose(choice) for table in tables):
            raise no_such_column(choice)
    document.notes += (
        _("The sheet {name} names no date and text, and is left out.", name=quoted(sheet.name))
        for sheet in sheets
        if not any(sheet is other for other in headed)
    )
    for sheet, table in zip(headed, tables, strict=True):
        _add_sheet(
            document, sheet if headed[1:] else replace(sheet, name=""), table, hints, settings
        )
    if not document.entries:
        raise Invalid(_("There are no rows below the header."), field="file")
    return document


def no_such_column(choice: str) -> Invalid:
    cause = _(
        "{choice} fits no column of this file. Name one by its header or number, as in {example}.",
        choice=quoted(choice),
        example="message=3",
    )
    return Invalid(cause, field="columns")


def _add_sheet(
    document: Document, sheet: Sheet, table: Columns, hints: ImportOptions, settings: Settings
) -> None:
    (line, header, _fault), *rows = sheet.rows
    columns = table.find()
    lacks_time = columns.keys().isdisjoint((*TIMES, "day", "repeat"))
    if lacks_time or columns.keys().isdisjoint((*TEXTS, "place")):
        raise Invalid(missing_column(line, lacks_time=lacks_time), field="file")
    document.exported |= DATA in columns
    document.names_channels |= "channel" in columns
    filled = {at for row in rows for at, cell in enumerate(row.cells) if cell}
    uses = sorted((at, use) for use, at in columns.items() if at in filled)
    if any(header[at] != use and not {header[at], use} <= TIMES for at, use in uses):
        taken = joined(", ", [joined(" → ", [table.label(at), use]) for at, use in uses])
        document.notes.append(_("Columns that are read: {columns}.", columns=taken))
    zone, stated = stated_in([header[columns[n]] for n in ("time", "when", "date") if n in columns])
    fewer = {use: at for use, at in columns.items() if use not in _LATER and names_in([header[at]])}
    entries = []
    for row in rows:
        position = Position(row.line, sheet=sheet.name)
        read = partial(entry_of, position, row, sheet, zone, settings.language)
        if row.cells != header and (entry := read(columns)):  # A printed page repeats the header.
            entries.append((entry, (fewer != columns and read(fewer)) or entry))
    phrases = {entry.position: entry.when for entry, _former in entries}
    order, why = dates.settle_order(phrases, hints.date_order or stated, settings.date_order)
    for entry, former in entries:
        when, before = (dates.in_iso(each.when, order) for each in (entry, former))
        earlier = None if former == entry else replace(former, when=before, date_order=order)
        document.entries.append(replace(entry, when=when, date_order=order, former=earlier))
    if unread := [table.label(at) for at in sorted(filled - set(columns.values()))[:10]]:
        listed = formats.listed(unread)
        document.notes.append(_("Columns that are not read: {columns}.", columns=listed))
    if why:
        document.notes.append(why)
