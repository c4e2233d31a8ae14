"""Words of time beside a phrase that were not read. They never join the message in silence.

Where they plainly belong to the time, the text is refused. Where they only may, it is asked about.
"""

from itertools import takewhile

from scheduler.errors import Invalid
from scheduler.i18n import _, quoted
from scheduler.recurrence import building
from scheduler.when.finding.plausibility import NAMES, ends_aside
from scheduler.when.finding.split import SEPARATOR, Source, Split, misspelt_day
from scheduler.when.grammar import lengths
from scheduler.when.grammar.notations import looks_like_cron, without_seconds
from scheduler.when.grammar.phrases import Grammar, Phrase
from scheduler.when.grammar.places import unknown_zone
from scheduler.when.grammar.scanner import Scanner
from scheduler.when.parts import Binding, Parts, is_complete, names_day, names_time, repeats
from scheduler.when.reading import NO_TIME, refusal
from scheduler.when.vocabulary import Tag

_TIME_WORDS = (
    *(*NAMES, Tag.RELATIVE_DAY, Tag.TODAY_PART, Tag.DAY_KIND),
    *(Tag.UNIT, Tag.NAMED_HOUR, Tag.FRACTION, Tag.VAGUE),
)
_LINKS = (
    *(Tag.AND, Tag.OR, Tag.TO, Tag.UNTIL, Tag.THROUGH, Tag.AFTER, Tag.BEFORE),
    *(Tag.EVERY, Tag.EVERY_OTHER, Tag.WHICH, Tag.EXCEPT, Tag.FROM, Tag.BETWEEN),
)
_LEADS = (Tag.AT, Tag.ON, Tag.IN, Tag.OF, Tag.THE, Tag.WITHIN, Tag.FOR, Tag.ABOUT)
_AFTER_A_NUMBER = (Tag.MERIDIEM, Tag.OCLOCK, Tag.TIMES)
# These mark a piece of a rule, where a day or a clock may be something that the message states.
_RULE_SIGNS = (
    *(Tag.EVERY, Tag.EVERY_OTHER, Tag.REPEAT, Tag.REPEATED, Tag.PARITY, Tag.THE_MONTH, Tag.UNTIL),
    *(Tag.EXCEPT, Tag.EXCEPT_AFTER, Tag.ONLY, Tag.ZONE_WORD, Tag.HOLIDAYS, Tag.SEASON),
)
_RULE_WORDS = (*_RULE_SIGNS, *_TIME_WORDS, *_AFTER_A_NUMBER, Tag.ORDINAL_SUFFIX, Tag.DAY_PART)
_LIMITING = (Tag.AFTER, Tag.BEFORE, Tag.CONDITION, Tag.FROM, Tag.OR)
_STOPS = ";.-/|·•∙⋅"
# How many tokens, and at most how many characters, beside a phrase are looked at.
_REACH, _LONGEST_ASIDE = 12, 100
# How many tokens away a word still looks like the one that the phrase lacks.
_NEARBY = 4


def unreadable(grammars: list[Grammar]) -> Invalid:
    """The refusal for a text in which no whole phrase was found."""
    s = grammars[0].scanner
    if s.size == 0:
        return refusal(_("Say when to post."), code=NO_TIME)
    if looks_like_cron(s):
        message = _(
            "A cron line is the word cron and five fields: minute, hour, day, month and weekday."
        )
        return refusal(message, without_seconds(s) or "cron 0 9 * * 1-5")
    example = _example(any(grammar.scanner.past(0, Tag.EVERY) for grammar in grammars))
    read = max((phrase.end for grammar in grammars for phrase in grammar.phrases(0)), default=0)
    if 0 < read < s.size and not s[read].attached:
        return refusal(
            _("I can't read {words} as part of the time.", words=quoted(s.written(read, s.size))),
            example,
        )
    return refusal(
        _("I can't find a time in {words}.", words=quoted(s.written(0, s.size))),
        example,
        code=None if _has_time_words(grammars) else NO_TIME,
    )


def _has_time_words(grammars: list[Grammar]) -> bool:
    """Whether a text opens as a time does, so that one was meant though none could be read."""
    for s in (grammar.scanner for grammar in grammars):
        at = s.maybe(0, Tag.AT, Tag.ON, Tag.WITHIN)[0]
        is_figure = s[at].shape == "figure" and (at > 0 or not s[at].text.isdigit())
        if is_figure or s.past(0, Tag.EVERY, Tag.EVERY_OTHER):
            return True
    return False


def judges(grammars: list[Grammar], s: Scanner) -> list[Grammar]:
    """The grammars that may find unread words beside a phrase, the one that read it first.

    Beside an English phrase only English does, so that it is read alike in every room.
    """
    ordered = sorted(grammars, key=lambda grammar: grammar.scanner is not s)
    return ordered[:1] if s.words.language == "en" else ordered


def check_remainder(grammars: list[Grammar], phrase: Phrase, *, barred: bool) -> None:
    """Refuse if what follows the phrase on its line looks like more of the time.

    With `barred`, a "|" ends that line. The time was then meant to reach it, unless the phrase is
    complete and the bar belongs to a message that has clearly begun: "Monday 9am Red | Blue".
    """
    s, at = grammars[0].scanner, phrase.end
    needs_zone = "clocks" in phrase.parts and "zone" not in phrase.parts
    if needs_zone and (name := unknown_zone(s, at)):
        raise refusal(
            _(
                "I don't know the time zone {name}. If it is the message, put | before it.",
                name=quoted(name),
            ),
            f"{s.written(0, at)} Europe/Paris",
        )
    if barred and not (is_complete(phrase.parts) and not s[at].written[0].islower()):
        raise unreadable(grammars)
    is_last = s[at].written.islower() and len(s[at].text) > 1 and not s.text[s[at].end :].strip()
    if is_last and s.past(at, Tag.AT, Tag.FOR, Tag.FROM):  # tomorrow at
        raise refusal(_("Something is missing after {words}.", words=quoted(s[at].written)))
    if any(_continues(grammar, phrase.parts, at) for grammar in grammars):
        raise _cannot_read(s.written(at, s.size), phrase.parts)


def check_around(grammars: list[Grammar], at: int, phrase: Phrase, parts: Parts) -> None:
    """Refuse if words beside a phrase inside a text look like more of the time in `parts`."""
    s = grammars[0].scanner
    for first in range(max(0, at - _REACH), at):
        if any(_begins_unread_time(grammar.scanner, first) for grammar in grammars):
            raise _cannot_read(s.written(first, at), parts)
    if not s.is_end(phrase.end):
        check_remainder(grammars, phrase._replace(parts=parts), barred=False)


def _cannot_read(words: str, parts: Parts) -> Invalid:
    return refusal(
        _(
            "I can't read {words} as part of the time. If it is the message, put | before it.",
            words=quoted(words),
        ),
        _example(repeats(parts)),
    )


def _example(repeating: bool) -> str:
    return building.EVERY_MONDAY if repeating else building.TOMORROW


def _begins_unread_time(s: Scanner, at: int) -> bool:
    """*every few hours*; *an hour before* the meeting; at a *random* time"""
    if any(s.past(end, Tag.BEFORE, Tag.AFTER) for _value, end in lengths.length(s, at)):
        return True
    is_led = s.past(at, Tag.EVERY, Tag.AT) and s[at].written.islower()
    return bool(is_led) and any(s.past(i, Tag.VAGUE) for i in s.maybe(at + 1, Tag.ONE))


def begins_prose(grammars: list[Grammar], at: int) -> bool:
    """Whether a message begins here, and not more words of time that could not be read."""
    s = grammars[0].scanner
    at = s.past_text(at, ",", ":", "-")
    if s[at].shape == "figure":
        return s[at].text.isdigit() and len(s[at].text) < 3 and not s.tags(at + 1)
    return not any(
        each[i].shape == "figure" or (_is_time_word(each, i) and (i > at or s[i].written.islower()))
        for each in (grammar.scanner for grammar in grammars)
        for i in each.maybe(at, *_LEADS, *_LINKS, Tag.ONE)
    )


def precedes(s: Scanner, at: int, phrase: Phrase) -> bool:
    """Whether the words before a phrase inside a text look like an unread part of the time."""
    last = at - 2 if s.past(at - 1, Tag.COMMA) else at - 1
    if (at <= _REACH and _is_all_time(s, 0, at)) or misspelt_day(s, last):
        return True
    if s.past(last, Tag.TO, Tag.AND, Tag.OR, Tag.OF):  # 10 to *4pm*, but not "move it to *Friday*"
        is_timely = s.past(last - 1, *_TIME_WORDS, *_AFTER_A_NUMBER, Tag.HOUR_MARK, Tag.EDGE)
        return s[last - 1].shape == "figure" or bool(is_timely)
    if not s[last].written.islower():  # After a plain word it is a name: "call April *at 4pm*".
        is_date = s[last].shape == "figure" or s.past(last, Tag.MONTH, Tag.VAGUE)
        is_led = last == 0 or s.past(last - 1, Tag.VAGUE, Tag.WHICH, Tag.ON, Tag.MONTH, Tag.EVERY)
        return bool(is_date and is_led) and not names_day(phrase.parts)
    if s.past(last, Tag.WHICH):  # It may be a pronoun: "do this *in an hour*".
        return bool(s.past(at, Tag.UNIT, Tag.WEEKDAY, Tag.MONTH))
    if s.past(last, *_LINKS, Tag.AGO):
        return not s.past(last, Tag.CLAUSE)  # the sale starts *at 6pm*
    # A clock alone would be for today, while the text may well name another day.
    is_next = any(which == "next" for which, _end in s.read(0, Tag.WHICH))
    is_unknown_day = last == 1 and (is_next or s.past(0, Tag.EVERY))  # next blursday *at 9am*
    return bool(is_unknown_day or s.ordinal(last - 1)) and not names_day(phrase.parts)


def _continues(grammar: Grammar, parts: Parts, at: int) -> bool:
    """Whether the words after a phrase plainly say more of the time."""
    s = grammar.scanner
    if s.past(at, Tag.WEEKDAY) and not names_time(parts) and s.ordinal(at - 1):
        return True  # the first *Tuesday before a Monday*
    at = s.maybe(s.past_text(at, ";"), Tag.COMMA)[0]
    if s.is_end(at + 1) and s.past(at, Tag.UNIT, Tag.VAGUE) and names_time(parts):
        return False  # in 5 minutes soon
    if _is_all_time(s, at, s.size):
        return True
    if s[at].written.istitle() and not s.past(at, Tag.MONTH):
        return False  # A sentence has begun.
    if s.past(at, Tag.AGO) or (repeats(parts) and s.past(at, Tag.UNTIL, Tag.EXCEPT, Tag.THROUGH)):
        return True
    led = s.maybe(at, Tag.AT, Tag.ONE)[: -1 if names_time(parts) else None]
    is_second_clock = "clocks" in parts and s.past(at, Tag.AT) and _has_firm(grammar, at, "clocks")
    if is_second_clock or any(s.past(i, Tag.VAGUE) for i in led):
        return True
    if s.past(at, *_LIMITING) and any(s.past(i, Tag.DONE) for i in range(at, at + _NEARBY + 2)):
        return True  # every 3 days *after it is done*
    if not names_time(parts) and _may_be_its_clock(grammar, parts, at):
        return True
    if not is_complete(parts) and _leads_up_to_a_time(s, at):
        return True
    # A second time is joined on: "… to 11am", "… or Monday".
    joins_anything = s.past(at, Tag.AND, Tag.OR, Tag.TO, Tag.EVERY, Tag.FROM)
    return any(
        _has_firm(grammar, after, "clocks", "day", "on", "cadence", "until")
        or (after in joins_anything and _is_time_word(s, after))
        for after in s.past(at, *_LINKS)
    )


def _leads_up_to_a_time(s: Scanner, at: int) -> bool:
    """Whether small words lead to something timely that could not be read: "on the 45 of May"."""
    led = s.maybe(at, *_LEADS, *_LINKS)[0]
    is_number = s.past(at, Tag.AT, Tag.ON, Tag.AFTER, Tag.BEFORE) and s[led].shape == "figure"
    is_unknown_day = s.past(at, Tag.ON) and s[led].text.endswith("day")  # on payday
    is_timely = is_number or is_unknown_day or _is_time_word(s, led) or misspelt_day(s, led)
    return s[at].written.islower() and led > at and bool(is_timely)


def _may_be_its_clock(grammar: Grammar, parts: Parts, at: int) -> bool:
    """Whether a clock comes soon, or a figure that is no count: "Jan 1 3000 at 9am", "9:300"."""
    s = grammar.scanner
    near = takewhile(lambda i: s.tags(i) or not s[i].written.istitle(), range(at, at + _NEARBY))
    if any(i < s.size and _has_firm(grammar, i, "clocks") for i in near):
        return True
    if s[at].shape != "figure" or s.ordinal(at) or s.joins(at + 1, ","):
        return False
    is_spaced_number = s.digits(at) is not None and not s[at + 1].attached
    return not (is_spaced_number and ("offset" in parts or s[at + 1].written.islower()))


def may_have_more(source: Source, split: Split) -> bool:
    """The last check of a reading: whether a piece of a rule or a zone may be left beside it."""
    end = split.phrase[-1][1]
    rest = source.text[end : end + _LONGEST_ASIDE].rstrip()
    is_barred = rest.lstrip().startswith("|") and rest.count("|") == 1
    if is_barred or not rest:  # All that precedes a bar may be meant as the time.
        before = SEPARATOR.split(source.text[: split.phrase[0][0]])[-1]
        return is_barred and any(map(str.isalpha, before))
    line = len(rest) - len(rest.lstrip()) + len(rest.lstrip().partition("\n")[0])
    # The end of the line closes an aside if the message has words elsewhere.
    is_closed = line < len(rest) or split.message[0][0] < split.phrase[0][0]
    scanners = source.scanners((end, end + line))
    own = [s for s in scanners if split.words.language != "en" or s.words is split.words]
    starts = (
        (s, next((i for i in range(s.size) if s[i].text not in _STOPS + ",:"), 0)) for s in own
    )
    return any(
        _is_aside(s, at, s.size + is_closed) or _qualifies(s, at, split.parts) for s, at in starts
    )


def _is_aside(s: Scanner, at: int, limit: int) -> bool:
    """Whether words are about the time, up to a mark or a capital that ends them before `limit`."""
    reach = range(at + 1, min(at + _REACH, limit))
    if s[at].text == "(":
        inside = list(takewhile(lambda i: s[i].text not in (")", "{"), reach))  # Or JSON.
        is_list = len(inside) > 1 and all(s.digits(i) or s.past(i, Tag.AND) for i in inside)
        return is_list or any(s.past(i, *_RULE_WORDS) for i in inside)
    stops = (i for i in reach if s[i].text in _STOPS or s.text[s[i - 1].end - 1] == ".")
    stop = next((i for i in stops if not s.joins(i, "-")), at)
    if any(s.past(i, *_RULE_SIGNS) for i in range(at, stop)) and _is_all_time(s, at, stop, True):
        return True  # *Every other week.* Chess
    sentence = takewhile(lambda i: s[i - 1].text not in ("!", "?", ",", ":"), reach)
    ends = (i for i in sentence if i == s.size or (ends_aside(s, i) and not s.past(i, *NAMES)))
    end, is_lower = next(ends, None), s[at].written.islower()
    if end is None or s.past(end - 1, Tag.ZONE_WORD):  # *server time* Raid
        return end is not None and end <= at + 3 and (is_lower or end < s.size)
    is_prose = s.past(at, Tag.PURPOSE) or s.past(end - 1, Tag.JOINING, *_LEADS, *_LINKS)
    signs = any(s.past(i, *_RULE_WORDS) for i in range(at, end) if len(s[i].text) > 1)
    if is_lower:  # *resuming March 2* Chess
        return (signs or bool(s.past(at, *_LIMITING))) and not is_prose and end < s.size
    return signs and s[at].shape != "word" and _is_all_time(s, at, end)  # *6 weeks* Chess


def _qualifies(s: Scanner, at: int, parts: Parts) -> bool:
    """Whether a message opens with an offset, a notice or a limit: "during the summer we swim"."""
    if s[at].text in ("+", "±") and s.digits(at + 1) is not None:
        is_closed = s[at].text == "±" or s.is_end(at + 2) or s[at + 2].written.istitle()
        return "clocks" in parts and is_closed
    if s[at].written.istitle():
        return False
    for asked in (s.maybe(i, Tag.AT, Tag.THE)[0] for i in s.past(at, Tag.REMIND)):
        if s.past(asked, Tag.DAY_PART) or s[asked].shape == "figure":
            return not s.past(at, Tag.JOINING)
    is_led = s.past(at, *_LEADS, *_LIMITING, Tag.EVERY, Tag.SEASON)
    is_task = s.past(at, Tag.THE, Tag.PURPOSE) and not s.past(at, Tag.FOR)
    near = takewhile(lambda i: not s.past(i, Tag.TO), range(at + 1, at + _NEARBY + 2))
    limits = (
        s.past(i, Tag.SEASON, Tag.HOLIDAYS, Tag.WEEKDAYS, Tag.DAY_KIND, Tag.ONLY) for i in near
    )
    return repeats(parts) and bool(is_led) and not is_task and any(limits)


def _is_all_time(s: Scanner, start: int, end: int, any_case: bool = False) -> bool:
    """Whether a stretch has nothing but figures and words of the time language, in their case."""
    is_short_month = s.past(start, Tag.MONTH) and len(s[start].text) <= 3
    if end == start + 1 and (is_short_month or s.past(start, Tag.UNIT, Tag.FRACTION, Tag.TIMES)):
        return False  # Alone, these are plain words: "second", "half", "out", "ara".
    at, is_timely = start, any_case
    while at < end:
        token, tags = s[at], s.tags(at)
        is_name = s.past(at, Tag.WEEKDAY, Tag.WEEKDAYS, Tag.MERIDIEM)
        is_plain = any_case or is_name or token.written.islower()
        is_verb = Tag.PREDICATE in tags and not (any_case and Tag.OF in tags)
        if is_verb or (token.shape == "word" and not (tags and is_plain)):
            return False
        if token.shape == "symbol" and token.text not in "(),-~+":
            return False
        is_timely |= ":" in token.text or bool(s.past(at, *_TIME_WORDS, *_AFTER_A_NUMBER))
        at = max([at + 1, *s.past(at, *tags)])
    return is_timely


def _has_firm(grammar: Grammar, at: int, *names: str) -> bool:
    return any(
        match.binding is Binding.FIRM and "unannounced" not in match.parts
        for match in grammar.matches(at)
        if not match.parts.keys().isdisjoint(names)
    )


def _is_time_word(s: Scanner, at: int) -> bool:
    counted = (s.past(end, Tag.UNIT) for _value, end in (*s.number(at), *s.ordinal(at)))
    return bool(s.past(at, *_TIME_WORDS)) or any(counted)
