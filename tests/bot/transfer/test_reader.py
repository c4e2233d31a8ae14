"""The sample spreadsheet, saved in every ordinary way, and files that must be refused."""

import csv
import io
import unicodedata
import zipfile
from datetime import date, datetime, time, timedelta

import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from bot.transfer import rows
from bot.transfer.entries import ImportOptions, NeedsOption
from bot.transfer.formats import read_file
from scheduler.errors import Invalid, TooLarge
from scheduler.limits import Limits
from scheduler.roles import Role
from scheduler.rooms import Address, Room, Settings
from scheduler.service import Place
from tests.bot.transfer.files import SAMPLE, delimited, workbook
from tests.fakes.clock import START

TEXT = SAMPLE.read_text("utf-8")
HEADER, *BODY = ROWS = list(csv.reader(io.StringIO(TEXT)))
EXPECTED = [
    ("2033-01-10 08:00", "Europe/Berlin", "New year", "Welcome back! The café opens at ten."),
    (
        "2033-02-03 17:30",
        "Europe/Berlin",
        "Game night",
        "Game night: bring snacks, dice and a friend.",
    ),
    (
        "2033-03-14 11:00",
        "Europe/Berlin",
        "Pi day",
        'Today’s talk is "Pi and pie".\nTickets cost €5; students come free.',
    ),
    ("2033-04-05 12:15", "America/New_York", "", "Dues for April are due on Friday."),
    ("2033-06-21 19:00", "Europe/London", "Summer party", "Summer party at Zoë’s – see you there!"),
]


def read(data, order=None, **hints):
    data = data.encode() if isinstance(data, str) else data
    return read_file(
        data, ImportOptions(**hints), Settings("UTC", "en", date_order=order), Limits()
    )


def interpreted(document):
    room = Room("fake:room")
    place = Place(room, (), Settings("UTC", "en"), Role.ADMIN, None, Limits())
    assert not any(entry.fault for entry in document.entries)
    return [rows.interpret(e, place, Address(room.id), room.id, START) for e in document.entries]


def times(document):
    return [f"{row.draft.rule.at:%Y-%m-%d %H:%M}" for row in interpreted(document)]


def body(cells):
    """The sample's rows, their date and time cells being `cells(moment)`."""
    return [[*cells(datetime.fromisoformat(f"{d} {t}")), *rest] for d, t, *rest in BODY]


def apart(day, clock="%H:%M"):
    return delimited([HEADER, *body(lambda at: (at.strftime(day), at.strftime(clock)))])


def together(form):
    return delimited([["when", *HEADER[2:]], *body(lambda at: [at.strftime(form)])])


def serial(at):
    return (at - datetime(1899, 12, 30)) / timedelta(days=1)


def mac_dates(book):
    book.epoch = CALENDAR_MAC_1904


def merge_zones(book):
    book.active.merge_cells("E2:E4")


def hide_second(book):
    book.worksheets[1].sheet_state = "hidden"


CELLS = [HEADER, *body(lambda at: (at.date(), at.time()))]
SAVED = {
    "as it is": lambda: TEXT,
    "byte-order mark": lambda: TEXT.encode("utf-8-sig"),
    "Unicode Text": lambda: delimited(ROWS, "\t").encode("utf-16"),
    "UTF-16 unmarked": lambda: TEXT.encode("utf-16-le"),
    "German Excel": lambda: apart("%d.%m.%Y").encode("cp1252"),
    "Macintosh": lambda: TEXT.replace("\n", "\r").encode("mac-roman"),
    "decomposed accents": lambda: unicodedata.normalize("NFD", TEXT),
    "CRLF": lambda: TEXT.replace("\n", "\r\n"),
    "semicolons": lambda: delimited(ROWS, ";"),
    "sep line": lambda: "sep=;\r\n" + delimited(ROWS, ";"),
    "unusual sep line": lambda: "sep=^\n" + delimited(ROWS, "^"),
    "spaces after commas": lambda: delimited(ROWS, quoting=csv.QUOTE_ALL).replace('","', '", "'),
    "title row": lambda: 'Our "plan"; 2033, draft\n\n' + TEXT,
    "title with a stray quote": lambda: '"Big" plan\n' + TEXT,
    "code fence": lambda: f"```csv\n{TEXT}```\n",
    "empty rows": lambda: delimited(
        [HEADER, [], *BODY[:2], [" "] * 5, *BODY[2:], ["", "", "", "", "UTC"]]
    ),
    "repeated header": lambda: delimited([HEADER, *BODY[:2], HEADER, *BODY[2:]]),
    "other columns": lambda: delimited([["", "owner", *row[::-1], ""] for row in ROWS]),
    "header spelling": lambda: delimited(
        [[" DATE", "Time (24h) ", "Text", "Subject:", "Time Zone"], *BODY]
    ),
    "German header": lambda: delimited(
        [["Datum", "Uhrzeit", "Nachricht", "Titel", "Zeitzone"], *BODY]
    ),
    "American": lambda: apart("%m/%d/%y", "%I:%M:%S %p"),
    "British": lambda: apart("%d/%m/%Y"),
    "month names": lambda: apart("%d-%b-%y"),
    "long dates": lambda: apart("%A, %B %d, %Y"),
    "compact dates": lambda: apart("%Y%m%d"),
    "dates with midnight": lambda: apart("%Y-%m-%d 00:00:00", "1899-12-30 %H:%M:%S"),
    "one column": lambda: together("%m/%d/%Y %H:%M"),
    "ISO 8601": lambda: together("%Y-%m-%dT%H:%M:%S"),
    "serial numbers": lambda: delimited(
        [["when", *HEADER[2:]], *body(lambda at: [f"{serial(at):.5f}"])]
    ),
    "xlsx text": lambda: workbook(ROWS),
    "xlsx cells": lambda: workbook(CELLS),
    "xlsx datetimes": lambda: workbook([["when", *HEADER[2:]], *body(lambda at: [at])]),
    "xlsx durations": lambda: workbook(
        [HEADER, *body(lambda at: (at.date(), timedelta(days=serial(at) % 1)))]
    ),
    "xlsx unformatted": lambda: workbook([HEADER, *body(lambda at: divmod(serial(at), 1))]),
    "xlsx from a Mac": lambda: workbook(CELLS, adjust=mac_dates),
    "xlsx merged": lambda: workbook(CELLS, adjust=merge_zones),
    "xlsx sheets": lambda: workbook([["Notes"]], CELLS[:3], [], [HEADER, *CELLS[3:]]),
    "xlsx hidden sheet": lambda: workbook(CELLS, CELLS, adjust=hide_second),
}


@pytest.mark.parametrize("way", SAVED)
def test_the_sample_is_the_same_however_it_is_saved(way):
    found = interpreted(read(SAVED[way]()))
    assert [
        (f"{d.rule.at:%Y-%m-%d %H:%M}", d.zone, d.title, d.content.text.plain)
        for d in (row.draft for row in found)
    ] == EXPECTED
    assert [row.identity for row in found] == [row.identity for row in interpreted(read(TEXT))]


def dated(*days):
    return delimited([["date", "time", "message"], *([day, "09:00", "Hi"] for day in days)])


def test_an_open_date_order_is_named():
    with pytest.raises(NeedsOption, match="Line 3: 3/4/2033 could be 3 April or 4 March"):
        read(dated("1/1/2033", "3/4/2033"))


@pytest.mark.parametrize(
    ("days", "settings", "first"),
    [
        (["3/4/2033"], {"order": "mdy"}, "2033-03-04"),
        (["3/4/2033"], {"order": "mdy", "date_order": "dmy"}, "2033-04-03"),
        (["3/4/2033", "13/4/2033"], {"order": "mdy"}, "2033-04-03"),
        (["3/4", "4/13"], {}, "2027-03-04"),
        (["3.4.2033"], {}, "2033-04-03"),
    ],
)
def test_the_date_order_is_settled(days, settings, first):
    assert times(read(dated(*days), **settings))[0] == f"{first} 09:00"


def test_a_date_order_that_is_contradicted_is_refused():
    with pytest.raises(Invalid, match=r"day first\. Line 2 has 13/4/2033\. Line 3 has 4/13/2033"):
        read(dated("13/4/2033", "4/13/2033"))
    with pytest.raises(Invalid, match="13/4/2033, which cannot be month first"):
        read(dated("13/4/2033"), date_order="mdy")


def test_a_cron_step_is_no_date():
    assert read("when,message\ncron 1/5 9 * * *,Hi").entries[0].when == "cron 1/5 9 * * *"


def test_a_date_cell_is_not_midnight_unless_it_shows_a_time():
    sheet = [["when", "message"], [date(2033, 1, 1), "a"], [datetime(2033, 1, 1), "b"]]
    assert times(read(workbook(sheet))) == ["2033-01-01 09:00", "2033-01-01 00:00"]


def test_a_zone_in_the_header_holds():
    assert times(read("Date,Time (Asia/Tokyo),Message\n2033-01-01,09:00,Hi")) == [
        "2033-01-01 00:00"
    ]


def test_tabs_without_quoting_keep_their_quotes():
    assert read('when\tmessage\ntomorrow\t"Dune" is on\n').entries[0].message == '"Dune" is on'


def test_what_is_not_read_is_named():
    document = read(workbook([["Notes"]], [["when", "message", "Owner"], ["9am", "Hi", "Ann"]]))
    assert document.notes == [
        "The sheet “Tab 1” names no date and text, and is left out.",
        "Columns that are not read: “Owner”.",
    ]


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("2033-01-01,09:00,Hello, world", "more cells than the header"),
        (",09:00,Hello", "no date"),
        ('2033-01-01,09:00,"open\n2033-01-02,09:00,Bye', "quoted cell is not closed"),
        ("2033-01-01,09:00,#REF!", "formula error #REF!"),
        ("2033-01-01,0.25,Hello", "00:25 or 06:00"),
    ],
)
def test_a_row_that_would_be_misread_has_a_fault(row, fault):
    entry = read(f'date,time,message\n2033-01-01,08:00,"two\nlines"\n{row}').entries[1]
    assert entry.position.label == "Line 4"
    assert fault in entry.fault


def package(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return file.getvalue()


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        ("day,words\nmonday,Hi", "not a spreadsheet"),
        ("Dear all,\nsee you soon.", "not a spreadsheet"),
        ("posts:\n  - date: 2033-01-01\n    text: Hi", "not a spreadsheet"),
        (b"%PDF-1.7\n\0", "not a spreadsheet"),
        ("<!DOCTYPE html>\n<p>Hi, all</p>", "web page"),
        ("<table>\n<td>,2033-01-01,Hi", "web page"),
        ('Here it is:\n```json\n{"format": "postdate",\n}\n```', "bracket in line [34]"),
        ('[\n{"date":\n"2033-01-01", "text": "Hi"}]', "not a Postdate export"),
        ("when,message\n", "no rows"),
        ("when,message,Message\n9am,a,b", "Which column should I take as “message”"),
        ("when,message\n" + 'a","a\n' * 30, "Line 22: A quoted cell"),
        ("when,message\n9am,Hi\0\n10am,Bye", "Line 2 holds a NUL"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", r"old \.xls"),
        (package(**{"content.xml": "<x/>"}), "not an .xlsx workbook. Save it as"),
        (package(**{"word/document.xml": "<x/>"}), "not an .xlsx"),
        (package(**{"xl/workbook.xml": "<"}), "damaged"),
        (b"PK\x03\x04 cut short", "damaged"),
        ("BEGIN:VCALENDAR", "cut short"),
        ('{"format": ', "Line 1 is not JSON"),
        ("[" * 5000, "cannot be stored"),
        (r'{"format": "postdate", "version": 1, "rooms": [{"id": "\u0000"}]}', "cannot be sent"),
        (r'["\\u0000"]', "not a Postdate export"),
        ("[]", "not a Postdate export"),
        ('{"format": "postdate", "version": 2}', "format version 2"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_file_that_cannot_be_read_is_refused_with_the_cause(data, message):
    with pytest.raises(Invalid, match=message):
        read(data)


def test_a_workbook_is_measured_unpacked():
    data = package(**{"xl/workbook.xml": bytes(11_000_000)})
    with pytest.raises(TooLarge, match="unpacks to 11 MB"):
        read_file(data, ImportOptions(), Settings("UTC", "en"), Limits(import_mb=1))


def test_a_time_cell_is_rounded_to_its_second():
    sheet = [["date", "time", "message"], [date(2033, 1, 1), time(8, 59, 59, 999_000), "Hi"]]
    assert times(read(workbook(sheet))) == ["2033-01-01 09:00"]
