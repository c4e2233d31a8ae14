"""The days and times that a cron line or an RRULE means."""

import re
from dataclasses import dataclass, replace
from datetime import datetime

from cronsim import CronSim, CronSimError

from scheduler.errors import Invalid
from scheduler.i18n import Wording, _, quoted
from scheduler.recurrence.days import FREQUENCIES, WEEKDAY_CODES, WORKWEEK, Days
from scheduler.recurrence.rule import reason_of
from scheduler.recurrence.times import DAY, Times, grid
from scheduler.when.grammar.notations import iso_bound
from scheduler.when.parts import Bound
from scheduler.when.reading import refusal

_CRON_NAMES = {
    "@hourly": "0 * * * *",
    "@daily": "0 0 * * *",
    "@midnight": "0 0 * * *",
    "@weekly": "0 0 * * 0",
    "@monthly": "0 0 1 * *",
    "@yearly": "0 0 1 1 *",
    "@annually": "0 0 1 1 *",
}
_STEPS = {"HOURLY": 3600, "MINUTELY": 60, "SECONDLY": 1}
_LISTS = {
    "BYMONTH": "months",
    "BYMONTHDAY": "month_days",
    "BYYEARDAY": "year_days",
    "BYWEEKNO": "week_numbers",
    "BYSETPOS": "positions",
}
_CLOCK_LISTS = {"BYHOUR": 24, "BYMINUTE": 60, "BYSECOND": 60}
_KEYS = {"FREQ", "INTERVAL", "COUNT", "UNTIL", "WKST", "BYDAY", *_LISTS, *_CLOCK_LISTS}
_BY_DAY = re.compile(rf"([-+]?\d{{1,2}})?({'|'.join(WEEKDAY_CODES)})")


def cron(line: str) -> tuple[Days, Times]:
    """Five fields with their standard meaning: 0 and 7 are Sunday, and either day field will do."""
    try:
        fields = CronSim(_CRON_NAMES.get(line.lower(), line).replace("?", "*"), datetime.min)
        return _cron_days(fields), grid(fields.hours, fields.minutes)
    except (CronSimError, ValueError, TypeError, AssertionError) as error:
        message = _("That cron line is not valid: {reason}.", reason=_cron_fault(error))
        raise refusal(message, "cron 0 9 * * 1-5") from None


def _cron_fault(error: Exception) -> str:
    if isinstance(error, ValueError):
        return reason_of(error)
    # CronSim tells the faulty field only by its message.
    faults: dict[str, Wording] = {
        # Translators: this and the like name the faulty field of a cron line, after a colon.
        "Bad minute": _("bad minute"),
        "Bad hour": _("bad hour"),
        "Bad day-of-month": _("bad day-of-month"),
        "Bad month": _("bad month"),
        "Bad day-of-week": _("bad day-of-week"),
        "Wrong number of fields": _("wrong number of fields"),
    }
    return faults.get(str(error)) or _("bad field")


def _cron_days(fields: CronSim) -> Days:
    months = tuple(sorted(fields.months)) if len(fields.months) < 12 else ()
    weekdays = {(day - 1) % 7 for day in fields.weekdays if isinstance(day, int)}
    nths = {
        (-1 if day[1] == CronSim.LAST else day[1], (day[0] - 1) % 7)
        for day in fields.weekdays
        if isinstance(day, tuple)
    }
    any_weekday, any_date = len(weekdays) == 7, fields.days >= set(range(1, 32))
    if (any_weekday and any_date) or (not fields.day_and and (any_weekday or any_date)):
        return Days(months=months)
    if CronSim.LAST_WEEKDAY in fields.days:
        if len(fields.days) > 1 or not any_weekday:
            raise ValueError(_("LW cannot be combined with other days"))
        return Days("month", months=months, weekdays=WORKWEEK, positions=(-1,))
    dates = sorted(fields.days, key=lambda day: (day < 0, day))
    return Days(
        unit="week" if any_date and not nths else "month",
        months=months,
        month_days=() if any_date else tuple(-1 if day == CronSim.LAST else day for day in dates),
        weekdays=() if any_weekday else tuple(sorted(weekdays)),
        nth_weekdays=() if any_weekday else tuple(sorted(nths)),
        skip_short_months=not any_date,
        either=not fields.day_and,
    )


@dataclass(frozen=True, slots=True)
class RRule:
    days: Days
    # The frequency in seconds if it is under a day, and that times the interval.
    frequency: int | None
    step: int | None
    # BYHOUR, BYMINUTE and BYSECOND.
    clock_lists: tuple[tuple[int, ...], ...]
    count: int | None
    until: Bound | None

    def times(self, start: int) -> Times:
        """The times of day, with what the rule leaves open taken from the start's."""
        given = (start // 3600, start // 60 % 60, start % 60)
        lists = [
            values or (range(limit) if self.frequency and self.frequency <= size else (default,))
            for values, default, size, limit in zip(
                self.clock_lists, given, _STEPS.values(), _CLOCK_LISTS.values(), strict=True
            )
        ]
        try:
            times = grid(*lists)
        except ValueError as error:
            raise _bad_rrule(reason_of(error)) from None
        if self.frequency and self.step:
            if DAY % self.step:
                raise _bad_rrule(_("with BY parts, its interval must divide a day evenly"))
            size, every = self.frequency, self.step // self.frequency
            times = tuple(at for at in times if (at // size - start // size) % every == 0)
        if not times:
            raise _bad_rrule(_("no time of day fits it"))
        if len(times) > 1 and self.days.positions:
            raise _bad_rrule(_("BYSETPOS works with one time of day only"))
        return times


def rrule(text: str) -> RRule:
    pairs = [part.partition("=") for part in text.split(";") if part]
    values = {name: value for name, _equals, value in pairs}
    if unknown := values.keys() - _KEYS:
        raise _bad_rrule(_("{name} is not one of its parts", name=quoted(min(unknown))))
    if len(values) < len(pairs):
        raise _bad_rrule(_("a part is given twice"))
    if values.get("FREQ") not in (*FREQUENCIES, *_STEPS):
        raise _bad_rrule(_("it needs a FREQ such as DAILY"))
    try:
        return _rrule(values)
    except ValueError as error:
        raise _bad_rrule(reason_of(error)) from None


def _rrule(values: dict[str, str]) -> RRule:
    frequency = _STEPS.get(values["FREQ"])
    (interval,) = _numbers(values, "INTERVAL")[:1] or (1,)
    if interval < 1:
        raise ValueError(_("INTERVAL must be at least 1"))
    by_day = values["BYDAY"].split(",") if "BYDAY" in values else []
    found = filter(None, map(_BY_DAY.fullmatch, by_day))
    named = [(int(day[1] or 0), WEEKDAY_CODES.index(day[2])) for day in found]
    if len(named) < len(by_day) or values.get("WKST", "MO") not in WEEKDAY_CODES:
        raise ValueError(_("weekdays are written MO, TU, WE, TH, FR, SA and SU"))
    days = Days(
        unit=FREQUENCIES.get(values["FREQ"], "day"),
        interval=1 if frequency else interval,
        weekdays=tuple(sorted({day for nth, day in named if not nth})),
        nth_weekdays=tuple(sorted({(nth, day) for nth, day in named if nth})),
        week_start=WEEKDAY_CODES.index(values.get("WKST", "MO")),
    )
    days = replace(days, **{field: _numbers(values, name) for name, field in _LISTS.items()})  # type: ignore[arg-type]
    if days.nth_weekdays and (days.weekdays or days.unit not in ("month", "year")):
        raise ValueError(_("numbered weekdays need FREQ=MONTHLY or YEARLY, and no plain ones"))
    if days.positions and days.unit == "day":
        raise ValueError(_("BYSETPOS needs FREQ=WEEKLY, MONTHLY or YEARLY"))
    for name, limit in _CLOCK_LISTS.items():
        if not all(0 <= number < limit for number in _numbers(values, name)):
            raise ValueError(_("{name} goes from 0 to {most}", name=name, most=limit - 1))
    until = iso_bound(values["UNTIL"]) if "UNTIL" in values else None
    if "UNTIL" in values and until is None:
        raise ValueError(_("UNTIL is not a date"))
    return RRule(
        days=days,
        frequency=frequency,
        step=frequency and frequency * interval,
        clock_lists=tuple(_numbers(values, name) for name in _CLOCK_LISTS),
        count=next(iter(_numbers(values, "COUNT")), None),
        until=until,
    )


def _numbers(values: dict[str, str], name: str) -> tuple[int, ...]:
    if name not in values:
        return ()
    if not re.fullmatch(r"[-+]?\d{1,9}(,[-+]?\d{1,9})*", values[name]):
        raise ValueError(_("{name} takes whole numbers", name=name))
    return tuple(sorted(set(map(int, values[name].split(","))), key=lambda n: (n < 0, n)))


def _bad_rrule(reason: str) -> Invalid:
    return refusal(
        _("That RRULE is not valid: {reason}.", reason=reason),
        "RRULE:FREQ=WEEKLY;BYDAY=MO;BYHOUR=9",
    )
