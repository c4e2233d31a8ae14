"""Which days a command is about: "Jun 7 to Jun 21", "this weekend", "until Friday", "next 3"."""

from collections.abc import Callable, Iterator
from datetime import timedelta
from functools import partial

from scheduler.i18n import _, quoted
from scheduler.recurrence import building
from scheduler.when.finding.split import Source
from scheduler.when.grammar import bounds, dates
from scheduler.when.grammar.phrases import Grammar
from scheduler.when.interpretation import only_value
from scheduler.when.meaning import days
from scheduler.when.meaning.bounds import span_of
from scheduler.when.meaning.resolution import Resolution
from scheduler.when.parts import Day, Parts
from scheduler.when.reading import NO_TIME, Context, DayRange, Period, refusal
from scheduler.when.vocabulary import Tag


def read_days(words: str, context: Context) -> Period:
    """All of the words as days or as the next few posts. A refusal names the word that is left."""
    furthest, unused, longest = 0, words, context.limits.phrase_length
    for grammar in Source(words, context).grammars((0, longest), repeating=True):
        s = grammar.scanner
        for resolve, end in _readings(grammar):
            if s.is_end(end) and len(words) <= longest:
                return only_value(resolve, s.words, context, _first_day)
            if end > furthest:
                furthest, unused = end, s[s.maybe(end, Tag.COMMA, Tag.AND)[0]].written or words
    message = _("I can't read {words} as days.", words=quoted(unused))
    raise refusal(message, building.FRIDAY_ALONE, code=None if furthest else NO_TIME)


def _readings(grammar: Grammar) -> Iterator[tuple[Callable[[Resolution], Period], int]]:
    s = grammar.scanner
    for start in s.maybe(0, Tag.THE):
        for count, after in (*bounds.next_few(s, start), *((1, i) for i in dates.coming(s, start))):
            for noun in s.maybe(after, Tag.TIMES, Tag.POSTS):
                for end in s.maybe(noun, Tag.WHICH_AFTER):
                    if end > start + 1 or dates.coming(s, start):  # A number alone could be an id.
                        yield partial(_posts, count), end
    for groups, end in s.listed(0, partial(bounds.spans, s)):
        yield partial(_listed, [span for group in groups for span in group]), end
    for phrase in grammar.phrases(0, {"every": True}, every=True):
        parts = phrase.parts
        ends = [each for each in (parts.get("start"), parts.get("until")) if each]
        is_days = all(each.day and not each.clock for each in ends)
        has_hours = "lasting" in parts and parts["lasting"].seconds
        if parts.keys() <= {"every", "start", "until", "lasting"} and is_days and not has_hours:
            yield partial(_bounded, parts), phrase.end
    for now in (end for at in s.past(0, Tag.FROM, Tag.BETWEEN) for end in s.past(at, Tag.NOW)):
        for link in s.past(now, Tag.AND, Tag.TO, Tag.UNTIL, Tag.THROUGH):
            for spans, end in bounds.spans(s, link):
                yield partial(_listed, [(Day(relative=True), spans[-1][1])]), end


def _posts(count: int, _resolution: Resolution) -> Period:
    return Period(posts=count)


def _listed(spans: list[tuple[Day, Day]], resolution: Resolution) -> Period:
    found = {DayRange(*span_of(*span, resolution.today, resolution)) for span in spans}
    return Period(tuple(sorted(found)))


def _bounded(parts: Parts, resolution: Resolution) -> Period:
    first = last = None
    if "start" in parts and (day := parts["start"].day):
        first = days.date_of(day, resolution.today, resolution)
    if "lasting" in parts:
        first = first or resolution.today
        last = days.shift(first, parts["lasting"], resolution) - timedelta(days=1)
    elif "until" in parts and (day := parts["until"].day):
        begin, last = days.extent_of(day, first or resolution.today, resolution)
        if resolution.today < begin < last and not parts["until"].inclusive:
            last = begin - timedelta(days=1)
    return Period((DayRange(first, last),))


def _first_day(period: Period) -> str:
    return str(period.ranges[0].first or period.ranges[0].last)
