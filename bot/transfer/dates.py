"""Dates and times as spreadsheets write them, turned into phrases of the time language."""

import re
from collections.abc import Iterator, Mapping
from datetime import date, datetime, timedelta

from bot.transfer.entries import NeedsHint
from scheduler.errors import Invalid
from scheduler.when import DateOrder

_ORDER_NAMES = {"dmy": "day first", "mdy": "month first"}
_NUMERIC = re.compile(
    r"(?<![\w/.:+-])(?P<a>\d\d?)(?:(?P<mark>[/.-]) ?(?P<b>\d\d?)(?P=mark) ?(?P<year>\d{4}|\d\d)"
    r"|/(?P<yearless>\d\d?))(?![\w/:-])",
    re.ASCII,
)
_SHORT_YEAR = re.compile(r"^(\d\d?([-/ ])[^\W\d]{3,}\.?\2)(\d\d)(?= \d|$)")  # 14-Mar-31
_MACHINE = re.compile(r"cron|FREQ=", re.IGNORECASE)  # where 1/5 is a step

# A cell that has lost its format holds days since _EPOCH, the time being the fraction.
_EPOCH = datetime(1899, 12, 30)
_SERIAL = re.compile(r"[4-7]\d{4}(?:[.,]\d+)?", re.ASCII)
_FRACTION = re.compile(r"0[.,]\d+", re.ASCII)
_COMPACT = re.compile(r"(20\d\d)([01]\d)([0-3]\d)(?= |$)", re.ASCII)
_MIDNIGHT = re.compile(r"[ T](?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?AM)$", re.IGNORECASE)
_NO_DAY = re.compile(r"^\S*(?:1899|1900)\S*?[ T](?=\d\d?:)")


def phrase_of(when: str, day: str, clock: str) -> str:
    """One phrase from the cells of the columns `when`, `date` and `time`."""
    when, day, clock = (" ".join(cell.lstrip("'").split()) for cell in (when, day, clock))
    when, day = _plain_day(when), _plain_day(day)
    if clock:
        day = _MIDNIGHT.sub("", day)
    return " ".join(filter(None, (when, day, _plain_clock(clock))))


def _plain_day(cell: str) -> str:
    if _SERIAL.fullmatch(cell):
        return _from_serial(cell).isoformat(" ").removesuffix(" 00:00:00")
    if compact := _COMPACT.match(cell):
        return "-".join(compact.groups()) + cell[compact.end() :]
    return _SHORT_YEAR.sub(r"\g<1>20\3", cell)


def _plain_clock(cell: str) -> str:
    if re.fullmatch(r"0[.,][0-5]\d", cell):
        fraction = _from_serial(cell)
        raise Invalid(f"“{cell}” could be 00:{cell[2:]} or {fraction:%H:%M}. Write one of those.")
    if _FRACTION.fullmatch(cell):
        return f"{_from_serial(cell):%H:%M:%S}"
    return _NO_DAY.sub("", cell)


def _from_serial(cell: str) -> datetime:
    # To the minute, because a fraction that was cut short is some seconds off.
    return _EPOCH + timedelta(minutes=round(float(cell.replace(",", ".")) * 1440))


def _numeric_dates(phrase: str) -> Iterator[re.Match[str]]:
    return iter(()) if _MACHINE.search(phrase) else _NUMERIC.finditer(phrase)


def settle_order(
    phrases: Mapping[str, str], asked: DateOrder | None, usual: DateOrder | None
) -> tuple[DateOrder | None, str]:
    """The date order of a column, whose phrases are keyed by line, and a sentence that says why.

    What the user `asked` for and what the column shows must agree, and outrank the room's `usual`.
    """
    shown: dict[DateOrder, str] = {}
    open_dates: list[tuple[str, re.Match[str]]] = []
    for where, phrase in phrases.items():
        for found in _numeric_dates(phrase):
            first, second = int(found["a"]), int(found["b"] or found["yearless"])
            if min(first, second) <= 12 < max(first, second) <= 31:
                shown.setdefault("dmy" if first > 12 else "mdy", f"{where} has {found[0]}")
            elif first != second and max(first, second) <= 12 and min(first, second) > 0:
                open_dates.append((where, found))
    if len(shown) == 2:
        raise Invalid(
            f"The dates are in two orders. {shown['dmy']}, day first. {shown['mdy']}, month first. "
            "Write them all one way, such as 2031-03-14.",
            field="file",
        )
    for order, example in shown.items():
        if asked not in (None, order):
            raise Invalid(f"{example}, which cannot be {_ORDER_NAMES[asked]}.", field="file")
        return order, f"Dates are read {_ORDER_NAMES[order]}. {example}." if open_dates else ""
    if asked or not open_dates:
        return asked or usual, ""
    undotted = [(where, found) for where, found in open_dates if found["mark"] != "."]
    if not undotted:  # every country that writes dots puts the day first
        return "dmy", "Dates with dots are read day first."
    if usual:
        return usual, f"Dates are read {_ORDER_NAMES[usual]}, as the room's settings say."
    where, found = undotted[0]
    first, second = int(found["a"]), int(found["b"] or found["yearless"])
    raise NeedsHint(
        f"{where}: {found[0]} could be {first} {date(2000, second, 1):%B} or "
        f"{second} {date(2000, first, 1):%B}, and no other date shows the order.",
        field="date_order",
    )


def in_iso(phrase: str, order: DateOrder | None) -> str:
    """The phrase with each full numeric date as 2031-03-14."""

    def iso(found: re.Match[str]) -> str:
        if not found["year"]:
            return found[0]
        day, month = (found["b"], found["a"]) if order == "mdy" else (found["a"], found["b"])
        return f"{('20' + found['year'])[-4:]}-{month:0>2}-{day:0>2}"

    return phrase if _MACHINE.search(phrase) else _NUMERIC.sub(iso, phrase)
