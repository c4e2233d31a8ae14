"""Clocks and parts of the day: "9:30pm", "quarter to five", "at 9 and 5pm", "tonight"."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from scheduler.when.grammar.lengths import length
from scheduler.when.grammar.scanner import Found, Scanner, remembered
from scheduler.when.parts import Binding, ClockStyle, ClockTime, Day, DayPart, Length, Match
from scheduler.when.vocabulary import Tag

_FIGURES = re.compile(r"(\d\d?)[:.]?(\d\d)(?:[:.](\d\d)(?:\.\d+)?)?")
_LONGEST_SHIFT = 12 * 3600
_BEFORE_A_CLOCK = (Tag.ABOUT, Tag.AT, Tag.ABOUT)
# *early in the* morning, *in the early* morning
_BEFORE_A_PART = (Tag.EARLY_OR_LATE, Tag.AT, Tag.ON, Tag.IN, Tag.OF, Tag.THE, Tag.EARLY_OR_LATE)


def _from_an_hour(s: Scanner, at: int) -> Found[ClockTime]:
    """Minutes and then their hour: "ten past five", "без четверти пять"."""
    shifts: list[tuple[int, int]] = []
    for minutes, end in minutes_of_hour(s, at):
        end = s.past_hyphen(end)
        shifts += [(minutes, after) for after in s.past(end, Tag.PAST)]
        # "9 to 5" and "10 to 12" are ranges.
        if not (end == at + 1 and s.digits(at) and minutes < 15 and s.past(end, Tag.TO)):
            shifts += [(-minutes, after) for after in s.past(end, Tag.SHORT_OF)]
    for start in s.past(at, Tag.MINUS):
        shifts += [(-minutes, end) for minutes, end in minutes_of_hour(s, start)]
    for (months, days, seconds), end in length(s, at):  # an hour before noon
        if not (months or days) and 0 < seconds <= _LONGEST_SHIFT:
            shifts += [(seconds // 60, after) for after in s.past(end, Tag.PAST)]
            shifts += [(-(seconds // 60), after) for after in s.past(end, Tag.BEFORE)]
    for shift, after in shifts:
        for start in s.maybe(s.past_hyphen(after), Tag.AT, Tag.THE):
            for found, end in _plain_clock(s, start):
                if not found.minute or s.past(after - 2, Tag.UNIT):
                    style = ClockStyle.BARE if found.style is ClockStyle.MARKED else found.style
                    yield replace(found, shift=found.shift + shift, style=style), end


@remembered
def minutes_of_hour(s: Scanner, at: int) -> Found[int]:
    for start in s.maybe(at, Tag.ONE):
        yield from s.read(start, Tag.FRACTION)
    for minutes, end in s.number(at):
        if 0 < minutes < 60:
            yield from ((minutes, after) for after in s.past_unit(end, "minute"))
            yield minutes, end


def _plain_clock(s: Scanner, at: int) -> Found[ClockTime]:
    """An hour, then its minutes, then am or pm."""
    for found, end in _hour_and_minutes(s, at):
        for start in (end + 1, end) if s.joins(end, ".") else (end,):
            for meridiem, after in s.read(start, Tag.MERIDIEM):
                # In German, "um 5 am Freitag" is not in the morning.
                if s[start].attached or not s.past(start, Tag.ON):
                    for last in s.maybe(after, Tag.OCLOCK):
                        yield replace(found, meridiem=meridiem), last
        is_attached = s[end].attached and s[end].written.isascii()
        if is_attached or (s[end].text == "p" and s.is_end(end + 1)):
            for meridiem, after in s.read(end, Tag.MERIDIEM_LETTER):
                yield replace(found, meridiem=meridiem), after
        yield found, end


def _hour_and_minutes(s: Scanner, at: int) -> Found[ClockTime]:
    yield from _named(s, at)
    yield from _in_figures(s, at)
    yield from _toward_an_hour(s, at)
    for found, end in _hour(s, at):
        yield from _following_minutes(s, found, end)
        yield found, end


def _named(s: Scanner, at: int) -> Found[ClockTime]:
    """noon, 12 midnight, midi et quart"""
    twelve = s.maybe(at + 1, Tag.OCLOCK) if (12, at + 1) in s.number(at) else []
    if s[at].text.startswith("12:"):  # 12:30 noon
        for found, after in _in_figures(s, at):
            for hour, end in s.read(after, Tag.NAMED_HOUR):
                yield replace(found, hour=hour, style=ClockStyle.FULL, midnight=hour == 0), end
    for start in (*twelve, at):
        for hour, end in s.read(start, Tag.NAMED_HOUR):
            named = ClockTime(hour, style=ClockStyle.FULL, midnight=hour == 0)
            if (12, end + 1) in s.number(end):  # noon 12 o'clock, but not "noon 12 seats left"
                yield from ((named, after) for after in s.past(end + 1, Tag.OCLOCK))
                if s.is_end(end + 1) and s.words.language == "en":  # "Midi 12" is 12:12.
                    yield named, end + 1
            # In English, a number after "noon" is the message if anything follows it.
            may_follow = s.words.language != "en" or (s[end].shape == "word" and s.is_end(end + 1))
            # After a part of the day it is the hour: "öğlen on iki".
            if may_follow and not (s.number(end) and s.past(start, Tag.DAY_PART)):
                yield from _following_minutes(s, named, end)
            yield named, end


def _in_figures(s: Scanner, at: int) -> Found[ClockTime]:
    """9:30, 18.30, 1830"""
    text = s[at].text
    if s[at].shape == "figure" and (match := _FIGURES.fullmatch(text)):
        is_full = text[0] == "0" or match[3] or (len(text) == 4 and text.isdigit())
        style = ClockStyle.BARE if text.isdigit() else ClockStyle.MINUTES
        style = ClockStyle.FULL if is_full else style
        found = ClockTime(int(match[1]), int(match[2]), int(match[3] or 0), style, has_minutes=True)
        for end in s.past(at + 1, Tag.HOUR_MARK):
            yield replace(found, style=ClockStyle.FULL), end
        yield from ((found, end) for end in s.maybe(at + 1, Tag.OCLOCK))


def _toward_an_hour(s: Scanner, at: int) -> Found[ClockTime]:
    """halb acht, half seven, двадцать минут девятого"""
    for minutes, after in s.number(at):
        for start in s.past(after, Tag.INTO_HOUR):
            for hour, end in _hour_in_words(s, start):
                if 1 <= hour <= 12 and minutes < 60:
                    yield ClockTime(hour, shift=minutes - 60), end
    for shift, start in s.read(at, Tag.HOUR_PREFIX):
        start = s.past_hyphen(start)
        for hour, after in (*s.number(start), *_hour_in_words(s, start)):
            for end in s.maybe(after, Tag.HOUR_MARK, Tag.OCLOCK) if 1 <= hour <= 12 else ():
                yield ClockTime(hour, shift=shift), end


def _hour_in_words(s: Scanner, at: int) -> list[tuple[int, int]]:
    return [*s.read(at, Tag.ORDINAL), *s.read(at, Tag.UNNUMBERED_HOUR)]


def _hour(s: Scanner, at: int) -> Found[ClockTime]:
    for hour, end in (*s.number(at), *s.read(at, Tag.UNNUMBERED_HOUR)):
        if hour < 100:
            is_padded = s[at].text[0] == "0" and len(s[at].text) == 2
            marked = ClockStyle.FULL if is_padded else ClockStyle.MARKED
            for after in s.past(end, Tag.HOUR_MARK):
                yield ClockTime(hour, style=marked, is_spoken=s[at].shape == "word"), after
            for after in s.past(end, Tag.HUNDRED):
                for last in s.maybe(after, Tag.HOUR_MARK):
                    yield ClockTime(hour, style=ClockStyle.FULL), last
            style = ClockStyle.FULL if s[at].text[0] == "0" else ClockStyle.BARE
            hyphened = s.past(end + 1, Tag.OCLOCK) if s.joins(end, "-") else []  # о 9-й
            for after in (*hyphened, *s.maybe(end, Tag.OCLOCK)):
                yield ClockTime(hour, style=style), after


def _following_minutes(s: Scanner, hour: ClockTime, at: int) -> Found[ClockTime]:
    """18h30, ten thirty, las cinco y media, midi moins le quart"""
    for sign, tag in ((1, Tag.PLUS), (-1, Tag.MINUS)):
        for after in s.past(at, tag):
            for start in s.maybe(after, Tag.THE):
                for minutes, end in minutes_of_hour(s, start):
                    yield replace(hour, shift=sign * minutes), end
    for minutes, end in minutes_of_hour(s, at):
        for sign, tag in ((1, Tag.PLUS_AFTER), (-1, Tag.MINUS_AFTER)):
            yield from ((replace(hour, shift=sign * minutes), after) for after in s.past(end, tag))
    for minutes, end in s.read(at, Tag.ADDED_FRACTION):
        yield replace(hour, shift=minutes), end
    if s.words.language != "en" and hour.style is ClockStyle.MARKED:  # onze heures trois quarts
        for minutes, end in minutes_of_hour(s, at):
            if end > at + 1 and s.past(end - 1, Tag.FRACTION) + s.past(at, Tag.FRACTION):
                yield replace(hour, shift=minutes), end
    is_spaced = s[at].text == ":" and s.past(at + 2, Tag.MERIDIEM)  # 7 : 30 pm
    if s.joins(at, "-") and s[at + 1].shape == "word":
        at += 1
    elif (s.joins(at, s[at].text) and s.past(at, Tag.MINUTES_MARK)) or is_spaced:
        at, hour = at + 1, replace(hour, style=ClockStyle.MINUTES)
    for minutes, end in _spoken_minutes(s, at):
        found = replace(hour, minute=minutes, has_minutes=True)
        for after in (*s.past_unit(end, "minute"), *s.past(end, Tag.HOUR_MARK, Tag.OCLOCK)):
            yield found, after
        # With a space before them, figures may as well begin the message: "18 Uhr 12 Plätze".
        in_figures = s[at].shape == "figure" and not s[at].attached
        if not in_figures or s[end].shape != "word" or s.tags(end):
            yield found, end


def _spoken_minutes(s: Scanner, at: int) -> Found[int]:
    for minutes, end in s.number(at):
        if s[at].shape == "figure":
            if len(s[at].text) == 2:
                yield minutes, end
        elif minutes == 0:  # nine oh five
            yield from ((digit, after) for digit, after in s.number(end) if digit < 10)
        elif 10 <= minutes < 60 or (minutes > 1 and s.past(at - 1, Tag.HOUR_MARK)):
            yield minutes, end


def clocks(s: Scanner, at: int) -> Iterator[Match]:
    """One clock or a list of them."""
    announced = s.maybe(at, *_BEFORE_A_CLOCK)[:-1]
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
            is_announced = start in announced or s.has_suffix(end - 1, Tag.AT)
            if is_announced or not _needs_announcing(s, found[-1], start, end):
                is_closed = len(found) == 1 or any(s.past(i, Tag.AND) for i in range(start, end))
                yield Match({"clocks": found}, end, Binding.CONDITIONAL.unless(is_closed))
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
    for found, end in (*_from_an_hour(s, at), *_plain_clock(s, at)):
        for part, after in _day_part(s, end):
            if (found.hour, found.style, part) == (12, ClockStyle.FULL, "morning"):
                continue  # "Mediodía de mañana" is tomorrow at noon.
            # In English one bare word is left to stand as a part, as it may begin the message.
            if after > end + 1 or s.words.language != "en":
                yield replace(found, day_part=part), after
        yield found, end


def led_clock(s: Scanner, at: int) -> Found[ClockTime]:
    """A clock that is announced by "at", or plain enough without."""
    for start in s.maybe(at, *_BEFORE_A_CLOCK)[:-1]:
        yield from clock(s, start)
    yield from ((found, end) for found, end in clock(s, at) if not is_bare(found))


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
    return s[end - 1].attached and end in s.past_unit(end - 1, "minute")


def _unannounced_binding(s: Scanner, found: ClockTime, end: int) -> Binding:
    """A message may begin with "5" or "24 horas", but hardly with "18h"."""
    if found.style is not ClockStyle.MARKED:  # tomorrow *7* to call Ana
        has_task = s.past(end, Tag.TO) and s[end + 1].shape == "word" and not s.tags(end + 1)
        return Binding.AMBIGUOUS if has_task else Binding.WEAK
    return Binding.CONDITIONAL.unless(s[end - 1].attached)


@remembered
def _day_part(s: Scanner, at: int) -> Found[DayPart]:
    for start in s.maybe(at, *_BEFORE_A_PART):
        yield from s.read(start, Tag.DAY_PART)
    if s.past(at - 1, Tag.WEEKDAY):
        yield from s.read(at, Tag.WEEKDAY_PART)
