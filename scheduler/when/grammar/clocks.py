"""Clocks and parts of the day as parts of a phrase: "at 9 and 5pm", "tonight"."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from scheduler.when.grammar.clock_forms import from_an_hour, past_minute_unit, plain_clock
from scheduler.when.grammar.lengths import length
from scheduler.when.grammar.scanner import Found, Scanner, remembered
from scheduler.when.parts import Binding, ClockStyle, ClockTime, Day, DayPart, Length, Match
from scheduler.when.tags import Tag

# *early in the* morning, *in the early* morning
_BEFORE_A_PART = (Tag.EARLY_OR_LATE, Tag.AT, Tag.ON, Tag.IN, Tag.OF, Tag.THE, Tag.EARLY_OR_LATE)


def clocks(s: Scanner, at: int) -> Iterator[Match]:
    """One clock or a list of them."""
    announced = _after_at(s, at)
    after_for = s.past(at, Tag.FOR)
    if s.past(at - 1, Tag.ALARM):  # An alarm for 8 is at a clock, and one for 8 hours is not.
        announced += [i for i in after_for if s[i].text[:1] == "0" or not length(s, i)]
        after_for = []
    for start in (*announced, *after_for, at):
        for end in s.past(start, Tag.SAME_TIME):
            yield Match({"clocks": (ClockTime(0, is_now=True),)}, end, Binding.CONDITIONAL)
        for found, end in s.listed(start, partial(clock, s), (Tag.AT,)):
            is_marked = s.past(end, Tag.TODAY_PART) or any(
                end in s.past(end - n, Tag.OCLOCK) for n in (1, 2)
            )
            if is_bare(found[-1]) and not (is_bare(found[0]) or is_marked):
                continue  # 9am, 5 seats left
            if (
                start in announced
                or s.has_suffix(end - 1, Tag.AT)
                or not _needs_announcing(s, found[-1], start, end)
            ):
                is_closed = len(found) == 1 or any(s.past(i, Tag.AND) for i in range(start, end))
                yield Match(
                    {"clocks": found}, end, Binding.FIRM if is_closed else Binding.CONDITIONAL
                )
            elif not _ends_like_a_length(s, found[-1], end):
                binding = _unannounced_binding(s, found[-1], end)
                yield Match({"clocks": found, "unannounced": True}, end, binding)


def day_part(s: Scanner, at: int) -> Iterator[Match]:
    for match in _day_with_part(s, at):
        for end in s.past(match.end, Tag.EARLY_OR_LATE) if s[match.end].written.islower() else ():
            yield Match(match.parts, end, Binding.CONDITIONAL)  # demain matin *tôt*
        yield match
    if s.past(at - 1, Tag.WEEKDAY, Tag.RELATIVE_DAY):  # tomorrow *a.m.*
        for half, end in s.read(at, Tag.MERIDIEM):
            if s.is_end(end) or s.past(end, Tag.TO):
                yield Match({"day_part": "morning" if half == "am" else "afternoon"}, end)


def _day_with_part(s: Scanner, at: int) -> Iterator[Match]:
    for start in s.maybe(at, Tag.EARLY_OR_LATE):
        for part, end in s.read(start, Tag.TODAY_PART):
            yield Match({"day": Day(relative=True), "day_part": part}, end)
        for part, end in s.read(start, Tag.TOMORROW_PART):
            yield Match({"day": Day(relative=True, shift=Length(days=1)), "day_part": part}, end)
    for weekday, end in s.read(at, Tag.EVE):
        yield Match({"day": Day(weekday=weekday), "day_part": "night"}, end)
    for part, end in _day_part(s, at):
        yield Match({"day_part": part}, end)


def sharp(s: Scanner, at: int) -> Iterator[Match]:
    for end in s.past(at, Tag.SHARP):
        yield Match({"sharp": True}, end)


@remembered
def clock(s: Scanner, at: int) -> Found[ClockTime]:
    """A clock in any form, with a part of the day that follows it directly."""
    for found, end in (*from_an_hour(s, at), *plain_clock(s, at)):
        for part, after in _day_part(s, end):
            if (found.hour, found.style, part) == (12, ClockStyle.FULL, "morning"):
                continue  # "Mediodía de mañana" is tomorrow at noon.
            # In English one bare word is left to stand as a part, as it may begin the message.
            if after > end + 1 or s.words.language != "en":
                yield replace(found, day_part=part), after
        yield found, end


def led_clock(s: Scanner, at: int) -> Found[ClockTime]:
    """A clock that is announced by "at", or plain enough without."""
    for start in _after_at(s, at):
        yield from clock(s, start)
    yield from ((found, end) for found, end in clock(s, at) if not is_bare(found))


def _after_at(s: Scanner, at: int) -> list[int]:
    if not s.past(at, Tag.ABOUT, Tag.AT):
        return []
    return s.maybe(at, Tag.ABOUT, Tag.AT, Tag.ABOUT)[:-1]


def is_bare(found: ClockTime) -> bool:
    return found.style is ClockStyle.BARE and not (found.meridiem or found.day_part or found.shift)


def _needs_announcing(s: Scanner, found: ClockTime, start: int, end: int) -> bool:
    """Whether the clock could as well be a number or a length: "5", "1400", "2h"."""
    if found.meridiem or found.day_part or found.shift:
        return False
    if found.style is ClockStyle.MARKED:
        return any(s.past(i, Tag.UNIT) for i in range(start, end))
    if end == start + 1 and s[start].shape == "figure":
        return s[start].text.isdigit() and not (s[start].text[0] == "0" and found.has_minutes)
    is_spoken = found.has_minutes and s[start].shape == "word"
    is_marked = any(s.past(i, Tag.OCLOCK) for i in range(start, end))
    return found.style is ClockStyle.BARE and not (is_spoken or is_marked)


def _ends_like_a_length(s: Scanner, found: ClockTime, end: int) -> bool:
    """1h30m, but not "15h30min" where clocks are written with an h."""
    if s.words.language != "en" and 6 < found.hour < 24:
        return False
    return s[end - 1].attached and end in past_minute_unit(s, end - 1)


def _unannounced_binding(s: Scanner, found: ClockTime, end: int) -> Binding:
    """A message may begin with "5" or "24 horas", but hardly with "18h"."""
    if found.style is not ClockStyle.MARKED:  # tomorrow *7* to call Ana
        has_task = s.past(end, Tag.TO) and s[end + 1].shape == "word" and not s.tags(end + 1)
        return Binding.AMBIGUOUS if has_task else Binding.WEAK
    return Binding.FIRM if s[end - 1].attached else Binding.CONDITIONAL


@remembered
def _day_part(s: Scanner, at: int) -> Found[DayPart]:
    for start in s.maybe(at, *_BEFORE_A_PART):
        yield from s.read(start, Tag.DAY_PART)
    if s.past(at - 1, Tag.WEEKDAY):
        yield from s.read(at, Tag.WEEKDAY_PART)
