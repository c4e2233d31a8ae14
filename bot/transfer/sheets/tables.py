"""The rows of a spreadsheet's sheets as entries."""

from dataclasses import replace

from bot.decoding import check_length
from bot.transfer import archive
from bot.transfer.destinations import spell_out
from bot.transfer.entries import (
    MAX_ROWS,
    NO_SHEET,
    Document,
    Entry,
    ImportOptions,
    Position,
    Record,
    too_many_rows,
    unguard,
)
from bot.transfer.sheets import dates
from bot.transfer.sheets.columns import (
    DATA,
    TEXTS,
    TIMES,
    Cells,
    Columns,
    embeds_in,
    has_date,
    is_no,
    is_yes,
    order_in,
    with_link,
    with_repeat,
    zone_in,
)
from bot.transfer.sheets.delimited import Row, Sheet, missing_column
from scheduler.changes.limits import TEXT_LENGTH, TITLE_LENGTH
from scheduler.errors import Invalid
from scheduler.i18n import _, formats, joined, quoted, shortened
from scheduler.rooms import Settings

_FORMULA_ERRORS = {"#REF!", "#N/A", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#ERROR!"}
_CELL_LENGTH = 1_000
# An export's phrase may list many exceptions, and its data may hold all of a campaign's texts.
_LONG_CELLS = {
    **dict.fromkeys(("link", "embed fields", *TIMES, *TEXTS), TEXT_LENGTH),
    DATA: 100 * TEXT_LENGTH,
}


def read_tables(sheets: list[Sheet], hints: ImportOptions, settings: Settings) -> Document:
    document = Document()
    # Beside a sheet with a header, one without is more likely a draft or a log than a plan.
    known = [sheet for sheet in sheets if sheet.rows]
    headed = [sheet for sheet in known if not sheet.is_guessed] or known
    if not headed:
        cause = next((sheet.fault for sheet in sheets if sheet.fault), NO_SHEET)
        raise Invalid(cause, field="file")
    if sum(len(sheet.rows) - 1 for sheet in headed) > MAX_ROWS:
        raise too_many_rows()
    tables = [
        (sheet, Columns(sheet.rows[0].cells, [row.cells for row in sheet.rows[1:]]))
        for sheet in headed
    ]
    for choice in hints.columns:
        if not sum(table.choose(choice) for _sheet, table in tables):
            raise no_such_column(choice)
    document.notes += (
        _("The sheet {name} names no date and text, and is left out.", name=quoted(sheet.name))
        for sheet in sheets
        if not any(sheet is other for other in headed)
    )
    for sheet, table in tables:
        _add_sheet(document, sheet, table, sheet.name if len(headed) > 1 else "", hints, settings)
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
    document: Document,
    sheet: Sheet,
    table: Columns,
    name: str,
    hints: ImportOptions,
    settings: Settings,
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
    entries = [
        entry
        for row in rows
        if row.cells != header  # repeated, as on a printed page
        and (
            entry := _entry(Position(row.line, sheet=name), row, sheet, columns, settings.language)
        )
    ]
    phrases = {entry.position: entry.when for entry in entries}
    stated = (order_in(header[at]) for name, at in columns.items() if name in TIMES)
    asked = hints.date_order or next(filter(None, stated), None)
    order, why = dates.settle_order(phrases, asked, settings.date_order)
    document.entries += [
        replace(entry, when=dates.in_iso(entry.when, order), date_order=order) for entry in entries
    ]
    if unread := [table.label(at) for at in sorted(filled - set(columns.values()))[:10]]:
        document.notes.append(
            _("Columns that are not read: {columns}.", columns=formats.listed(unread))
        )
    if why:
        document.notes.append(why)


def _entry(
    position: Position, row: Row, sheet: Sheet, columns: dict[str, int], language: str
) -> Entry | None:
    """None for a row that holds only what was filled down in advance, such as its zone."""
    header = sheet.rows[0].cells
    cells = {name: unguard(row.cells[at]) for name, at in columns.items() if at < len(row.cells)}
    if row.fault:
        return Entry(position, fault=row.fault)
    if not any(cells.get(name) for name in (*TIMES, *TEXTS, "day")):
        return None
    try:
        _check_cells(cells, row, sheet, is_export=DATA in columns)
        title, message = _title_and_text(cells, columns)
        record = archive.record_in(cells[DATA]) if cells.get(DATA) else Record()
        zones = (
            zone_in(header[columns[name]]) for name in ("time", "when", "date") if name in columns
        )
        record = replace(
            _with_switches(record, cells),
            id=cells.get("id", ""),
            room=spell_out(cells.get("room") or cells.get("channel", "")),
            zone=cells.get("timezone") or next(filter(None, zones), ""),
            title=" ".join(title.split("\n")),
        )
        when = with_repeat(_start(cells, columns), cells, language)
        if not when:
            raise Invalid(_("It has no date."))
        return Entry(position, record, when, message)
    except Invalid as error:
        return Entry(position, fault=error.message)


def _check_cells(cells: Cells, row: Row, sheet: Sheet, *, is_export: bool) -> None:
    for name, cell in cells.items():
        check_length(cell, name, _LONG_CELLS.get(name, _CELL_LENGTH))
    if sheet.delimiter and any(row.cells[len(sheet.rows[0].cells) :]):
        cause = _(
            "It has more cells than the header. Put quotes around a text that holds {mark}.",
            mark=repr(sheet.delimiter),
        )
        raise Invalid(cause)
    if not is_export and (errors := _FORMULA_ERRORS.intersection(cells.values())):
        raise Invalid(_("A cell shows the formula error {error}", error=min(errors)))


def _start(cells: Cells, columns: dict[str, int]) -> str:
    when, day, clock = (cells.get(name, "") for name in ("when", "date", "time"))
    if "day" in columns:
        day = dates.from_parts(*(cells.get(name, "") for name in ("year", "month", "day")))
    if (hour := cells.get("hour", "")) and not clock:
        clock = f"{hour:0>2}:{cells.get('minute', ''):0>2}" if hour.isdecimal() else hour
    if columns.keys().isdisjoint(("when", "date", "day")):  # Then "time" holds the date as well.
        has_day = has_date([clock]) or dates.is_number_for_day(clock)
        return dates.phrase_of(clock, "", "") if has_day else dates.phrase_of("", "", clock)
    # A time alone would mean "the next such time", which a row with its date left out does not.
    if clock and not (when or day):
        raise Invalid(_("It has no date."))
    if is_yes(cells.get("all day", "")):
        return dates.without_midnight(dates.phrase_of(when, day, ""))
    return dates.phrase_of(when, day, clock)


def _title_and_text(cells: Cells, columns: dict[str, int]) -> tuple[str, str]:
    """A calendar's event may have only a subject, which is then what is posted."""
    title, text = cells.get("title", ""), cells.get("message") or cells.get("description", "")
    if "message" not in columns:
        title, text = (str(shortened(title, TITLE_LENGTH)), text) if text else ("", title)
    if (place := cells.get("place", "")) not in text:
        text = f"{text}\n{place}".lstrip() if text or columns.keys().isdisjoint(TEXTS) else ""
    return title, with_link(text, cells.get("link", ""))


def _with_switches(record: Record, cells: Cells) -> Record:
    is_draft = is_yes(cells.get("draft", ""))
    if is_draft or is_no(cells.get("enabled", "")):
        record = replace(record, paused=True)
    if is_yes(cells.get("private", "")):
        record = replace(record, options=replace(record.options, private=True))
    if embeds := embeds_in(cells):
        record = replace(record, content=replace(record.content, embeds=embeds))
    return record
