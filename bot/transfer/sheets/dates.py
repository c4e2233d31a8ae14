"""Dates and times as spreadsheets write them, turned into phrases of the time language."""

import calendar
import re
from collections.abc import Mapping
from datetime import UTC, date, datetime, timedelta
from itertools import islice
from typing import Any

from bot.transfer.entries import NeedsOption, Position
from scheduler.errors import Invalid
from scheduler.i18n import _, formats, joined, quoted
from scheduler.limits import Limits
from scheduler.when import Ambiguous, Context, DateOrder, read_phrase

_NUMERIC = re.compile(
    r"(?<![\w/.:+-])(?P<a>\d\d?)(?:(?P<mark>[/.-]) ?(?P<b>\d\d?)(?P=mark) ?(?P<year>\d{4}|\d\d)"
    r"|/(?P<yearless>\d\d?))(?![\w/:-])",
    re.ASCII,
)
_SHORT_YEAR = re.compile(r"^(\d\d?([-/ ])[^\W\d]{3,}\.?\2)(\d\d)(?= \d|$)")  # 14-Mar-31
_NUMBER, _WEEKDAY = r"\d\d?(?:\.|st|nd|rd|th)?", r"(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)\w*,? )?"
_DAY = rf"[^\W\d]{{3,}}\.? {_NUMBER}|{_NUMBER} [^\W\d]{{3,}}\.?|\d\d?[/.]\d\d?\.?"
_SPAN = re.compile(  # March 14-16, 2031; 30 Dec - 2 Jan 2031; 3/14-3/16/31
    rf"^{_WEEKDAY}({_DAY}) ?(?:[-–—]|to) ?{_WEEKDAY}({_DAY}|{_NUMBER})"
    r"(?:,? (?=20\d\d)|/|(?<=\.\d)\.|(?<=\.\d\d)\.)(\d{4}|\d\d)\b"
)
_BOTH_ENDS = re.compile(r"(\d{4})(-\d\d-\d\d) ⇥ (\d{4}-\d\d-\d\d)")
ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy")
_LONG_AGO = Context(datetime(1990, 1, 1, tzinfo=UTC), "UTC", limits=Limits(years_ahead=1_000))
_DOTTED_DAY = re.compile(r"^\d\d?\.\d\d?$")  # Without a last dot, it would be a time of day.
_MACHINE = re.compile(r"cron|FREQ=", re.IGNORECASE)  # where 1/5 is a step

# A cell that has lost its format holds days since _EPOCH, the time being the fraction.
_EPOCH = datetime(1899, 12, 30)
_SERIAL = re.compile(r"[4-7]\d{4}(?:[.,]\d+)?", re.ASCII)
_FRACTION = re.compile(r"0[.,]\d+", re.ASCII)
_COMPACT = re.compile(r"^(20\d\d)([01]\d)([0-3]\d)(?= |$)", re.ASCII)
_MIDNIGHT = re.compile(r"[ T](?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?AM)$", re.IGNORECASE)
_NO_DAY = re.compile(r"^\S*(?:1899|1900)\S*?[ T](?=\d\d?:)")
_MONTHS = {str(number): name for number, name in enumerate(calendar.month_name)}


def phrase_of(when: str, day: str, clock: str) -> str:
    """One phrase from the cells of the columns `when`, `date` and `time`."""
    when, day, clock = (" ".join(cell.lstrip("'").split()) for cell in (when, day, clock))
    when, day = _plain_day(when), _DOTTED_DAY.sub(r"\g<0>.", _plain_day(day))
    if clock:
        day = without_midnight(day)
    return " ".join(filter(None, (when, day, _plain_clock(clock))))


def from_parts(year: str, month: str, day: str) -> str:
    """The date whose parts stand in three cells. The month may be a name."""
    if not (month and day):
        return ""
    if month.isdecimal() and year.isdecimal():
        return f"{'20' * (len(year) == 2)}{year}-{month:0>2}-{day:0>2}"
    return f"{day} {_MONTHS.get(month.lstrip('0'), month)} {year}".strip()


def with_year(day: str, year: str) -> str:
    day = span[1] if (span := _SPAN.match(f"{day} {year}")) else day
    mark = re.fullmatch(r"\d\d?([/.])\d\d?\.?", day)
    return f"{day.rstrip('.')}{mark[1] if mark else ' '}{year}"


def is_number_for_day(cell: str) -> bool:
    return bool(_SERIAL.fullmatch(cell) or _COMPACT.match(cell))


def without_midnight(phrase: str) -> str:
    return _MIDNIGHT.sub("", phrase)


def _plain_day(cell: str) -> str:
    if _SERIAL.fullmatch(cell):
        return _from_serial(cell).isoformat(" ").removesuffix(" 00:00:00")
    cell = _COMPACT.sub(r"\1-\2-\3", cell)
    cell = re.sub(r"^(\d{4})年(\d\d?)月(\d\d?)日", lambda found: from_parts(*found.groups()), cell)
    return _SHORT_YEAR.sub(r"\g<1>20\3", _SPAN.sub(_first_day, cell))


def _first_day(span: re.Match[str]) -> str:
    """The year is that of the last day. Figures keep both ends until their order is known."""
    first, last = (with_year(day, span[3]) for day in span.group(1, 2))
    if _NUMERIC.match(first):
        return f"{first} ⇥ {last}" if _NUMERIC.match(last) else first
    has_month = not re.fullmatch(_NUMBER, span[2])
    is_wrapped = has_month and (moment(first) or "") > (moment(last) or "9")
    return with_year(span[1], str(int(span[3]) - is_wrapped))


def moment(phrase: str) -> str | None:
    """The phrase's first time in ISO form: empty if that is open, and None if it is no phrase."""
    try:
        return str(read_phrase(phrase, _LONG_AGO).rule.next_after(_LONG_AGO.now, "UTC"))
    except Invalid as error:
        return "" if isinstance(error, Ambiguous) else None


def is_phrase(cell: str) -> bool:
    return moment(cell) is not None


def _plain_clock(cell: str) -> str:
    if re.fullmatch(r"0[.,][0-5]\d", cell):
        cause = _(
            "{cell} could be {one_time} or {another_time}. Write one of those.",
            cell=quoted(cell),
            one_time=f"00:{cell[2:]}",
            another_time=f"{_from_serial(cell):%H:%M}",
        )
        raise Invalid(cause)
    if _FRACTION.fullmatch(cell):
        return f"{_from_serial(cell):%H:%M:%S}"
    return _NO_DAY.sub("", cell)


def _from_serial(cell: str) -> datetime:
    # To the minute, because a fraction that was cut short is some seconds off.
    return _EPOCH + timedelta(minutes=round(float(cell.replace(",", ".")) * 1440))


def settle_order(
    phrases: Mapping[Position, str], asked: DateOrder | None, usual: DateOrder | None
) -> tuple[DateOrder | None, str]:
    """The date order of a column, and a sentence that says why, if that is worth saying.

    What the user `asked` for and what the column shows must agree, and outrank the room's `usual`.
    """
    shown: dict[DateOrder, dict[str, Any]] = {}  # for each order, a date that has no other
    is_open, question = False, None
    for position, phrase in phrases.items():
        for found in () if _MACHINE.search(phrase) else _NUMERIC.finditer(phrase):
            first, second = int(found["a"]), int(found["b"] or found["yearless"])
            if min(first, second) <= 12 < max(first, second) <= 31:
                example = {"position": position.label, "date": found[0]}
                shown.setdefault("dmy" if first > 12 else "mdy", example)
            elif first != second and max(first, second) <= 12 and min(first, second) > 0:
                is_open = True
                if not question and found["mark"] != ".":
                    either = _(
                        "{date} could be {one_day} or {another_day}, "
                        "and no other date shows the order.",
                        date=found[0],
                        one_day=formats.calendar_date(date(2000, second, first), "MMMMd"),
                        another_day=formats.calendar_date(date(2000, first, second), "MMMMd"),
                    )
                    question = position.remark(either)
    for position, phrase in islice(phrases.items(), 0 if asked or usual or not question else 30):
        fit = [each for each in ORDERS if not shown and is_phrase(in_iso(phrase, each))]
        if len(fit) == 1:  # as beside its weekday
            shown[fit[0]] = {"position": position.label, "date": quoted(phrase)}
    order, why = asked or next(iter(shown), None), ""
    if order == "dmy" and "dmy" in shown:
        why = _("Dates are read day first. {position} has {date}.", **shown["dmy"])
    if order == "mdy" and "mdy" in shown:
        why = _("Dates are read month first. {position} has {date}.", **shown["mdy"])
    if against := shown.get("mdy" if order == "dmy" else "dmy"):
        cause = _("{position} has {date}, which cannot be month first.", **against)
        if order == "dmy":
            cause = _("{position} has {date}, which cannot be day first.", **against)
        raise Invalid(joined(" ", [why, cause]), field="file")
    if order or not is_open:
        return order or usual, why if is_open else ""
    if not question:  # Every country that writes dots puts the day first.
        return "dmy", _("Dates with dots are read day first.")
    if usual == "dmy":
        return usual, _("Dates are read day first, as the room's settings say.")
    if usual == "mdy":
        return usual, _("Dates are read month first, as the room's settings say.")
    raise NeedsOption(question, field="date_order")


def in_iso(phrase: str, order: DateOrder | None) -> str:
    """The phrase with each full numeric date as 2031-03-14."""

    def iso(found: re.Match[str]) -> str:
        if not found["year"]:
            return found[0]
        day, month = (found["b"], found["a"]) if order == "mdy" else (found["a"], found["b"])
        return f"{('20' + found['year'])[-4:]}-{month:0>2}-{day:0>2}"

    phrase = phrase if _MACHINE.search(phrase) else _NUMERIC.sub(iso, phrase)
    return _BOTH_ENDS.sub(lambda it: f"{int(it[1]) - (it[1] + it[2] > it[3])}{it[2]}", phrase)
