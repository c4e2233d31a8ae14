"""Words beside a phrase that look like more of it. They are an error, never part of the message."""

import difflib
from functools import cache

from scheduler.errors import Invalid
from scheduler.when.grammar.notations import looks_like_cron
from scheduler.when.grammar.phrases import Grammar, Phrase
from scheduler.when.grammar.scanner import Scanner
from scheduler.when.parts import Hold, Parts, is_complete, names_day, names_time, repeats
from scheduler.when.reading import EXAMPLE, quoted, refusal
from scheduler.when.vocabulary import Role, Vocabulary

_DAY_WORDS = (Role.RELATIVE_DAY, Role.WEEKDAY, Role.WEEKDAYS, Role.TODAY_PART)
_TIME_WORDS = (
    *(*_DAY_WORDS, Role.MONTH, Role.SHORT_WEEKDAY, Role.DAY_KIND, Role.NAMED_DAY),
    *(Role.UNIT, Role.NAMED_HOUR, Role.FRACTION, Role.VAGUE),
)
_LINKS = (Role.AND, Role.OR, Role.TO, Role.UNTIL, Role.THROUGH, Role.AFTER, Role.BEFORE)
_MODIFIERS = (Role.EVERY, Role.EVERY_OTHER, Role.WHICH, Role.EXCEPT, Role.FROM, Role.BETWEEN)
_SMALL_WORDS = (Role.AT, Role.ON, Role.IN, Role.OF, Role.THE, Role.WITHIN, Role.FOR, Role.ABOUT)
_CLOCK_ENDINGS = (Role.MERIDIEM, Role.HOUR_MARK, Role.OCLOCK, Role.UNIT, Role.AGO)
# How many tokens away a clock still looks like the one that the phrase lacks.
_NEARBY = 4
_TYPO_LIKENESS = 0.82


def unreadable(grammars: list[Grammar]) -> Invalid:
    """The refusal for a text in which no whole phrase was found."""
    s = grammars[0].scanner
    if s.size == 0:
        return refusal("Say when to post.")
    if looks_like_cron(s):
        fields = "minute, hour, day, month and weekday"
        return refusal(
            f"A cron line is the word cron and five fields: {fields}.", "cron 0 9 * * 1-5"
        )
    example = _example(any(grammar.scanner.past(0, Role.EVERY) for grammar in grammars))
    read = max((phrase.end for grammar in grammars for phrase in grammar.phrases(0)), default=0)
    for at in range(read, min(read + 3, s.size)):
        if _misspelt(s, at):
            return _misspelling(s, at)
    if 0 < read < s.size and not s[read].attached:
        return refusal(
            f"I can't read {quoted(s.written(read, s.size))} as part of the time.", example
        )
    return refusal(f"I can't find a time in {quoted(s.written(0, s.size))}.", example)


def check_remainder(grammars: list[Grammar], phrase: Phrase, *, barred: bool) -> None:
    """Refuse if what follows the phrase on its line looks like more of the time.

    With `barred`, a "|" ends that line. The time was then meant to reach it, unless the phrase is
    complete and the bar belongs to a message that has clearly begun: "Monday 9am Red | Blue".
    """
    s, at = grammars[0].scanner, phrase.end
    if barred and not (is_complete(phrase.parts) and not s[at].written[0].islower()):
        raise unreadable(grammars)
    if not names_day(phrase.parts) and s[at].written.islower() and _misspelt(s, at):
        raise _misspelling(s, at)
    if any(_continues(grammar, phrase.parts, at) for grammar in grammars):
        rest = quoted(s.written(at, s.size))
        raise refusal(
            f"I can't read {rest} as part of the time. If it is the message, put | before it.",
            _example(repeats(phrase.parts)),
        )


def precedes(s: Scanner, at: int, phrase: Phrase) -> bool:
    """Whether the words before a phrase that ends a text look like an unread part of the time."""
    last = at - 2 if s.past(at - 1, Role.COMMA) else at - 1
    if last < 0 or s[last].text == "|":
        return False
    # A text that begins in the words of a time was meant to begin with one.
    first = 1 if s[0].shape == "figure" or s.past(0, Role.THE, Role.ONE) else 0
    if _is_all_time(s, 0, at) or (first < at and s.roles(first) and not s[first].written.istitle()):
        return True
    if s.past(last, *_MODIFIERS, *_LINKS, Role.WITHIN, Role.AT, Role.AGO) or _misspelt(s, last):
        return True
    if names_day(phrase.parts):
        return s[last].written.islower() and bool(
            s.past(last, *_DAY_WORDS, Role.MONTH)
            or (s.past(last, Role.UNIT) and s.number(last - 1))
        )
    # A clock alone would be for today, while the text may well name another day.
    if s[last].shape == "figure" or s.ordinal(last - 1) or s.past(last - 1, *_MODIFIERS):
        return True
    names_a_day = any(s.past(i, *_DAY_WORDS, Role.EVERY) or _is_date(s, i) for i in range(at))
    return names_a_day or bool(s.past(last, *_TIME_WORDS))


def _example(repeating: bool) -> str:
    return "every Monday at 9am" if repeating else EXAMPLE


def _continues(grammar: Grammar, parts: Parts, at: int) -> bool:
    s = grammar.scanner
    at = at + 1 if s.past(at, Role.COMMA) else at
    if "zone" not in parts and s[at + 1].text == "/" and _has_firm(grammar, at, "zone"):
        return True  # 9am PT/12pm ET
    if _is_all_time(s, at, s.size):
        return True
    if s[at].written[:1].isupper() and not s.past(at, Role.MONTH):
        return False
    if s.past(at, Role.DASH):  # 9am - 11am
        return "clocks" in parts and _has_firm(grammar, at + 1, "clocks")
    is_offset = s[at].text == "+" and s.digits(at + 1) is not None and s.is_end(at + 2)
    if is_offset or _extends(grammar, parts, at):
        return True
    if not names_time(parts) and _may_be_its_clock(grammar, parts, at):
        return True
    if not names_day(parts) and _may_be_its_day(grammar, at):
        return True
    if is_complete(parts) or not s[at].written.islower():
        return False
    # Something is missing from the phrase, and small words may be leading up to it.
    led = s.maybe(at, *_SMALL_WORDS, *_MODIFIERS, *_LINKS)[0]
    if led == at:
        return (
            s[at - 1].shape == "figure"
            and len(s[at].text) > 1
            and bool(s.past(at, *_CLOCK_ENDINGS))
        )
    is_number = bool(s.past(at, Role.AT, Role.ON)) and (s[led].shape == "figure" or s.number(led))
    return bool(is_number or _is_time_word(s, led) or _misspelt(s, led))


def _extends(grammar: Grammar, parts: Parts, at: int) -> bool:
    """Whether a second time is joined on: "… to 11am", "… or Monday", "… except blursdays"."""
    s = grammar.scanner
    if repeats(parts) and s.past(at, Role.UNTIL, Role.EXCEPT, Role.THROUGH):
        return True
    if s.past(at, Role.AGO) or (
        "clocks" in parts and s.past(at, Role.AT) and _has_firm(grammar, at, "clocks")
    ):
        return True
    if s.past(at, Role.AND) and s.past(at + 1, Role.DAY_PART):
        return True
    joins_anything = s.past(at, Role.AND, Role.OR, Role.TO, Role.EVERY, Role.FROM)
    return any(
        _has_firm(grammar, after, "clocks", "day", "on", "pace", "until")
        or (after in joins_anything and _is_time_word(s, after))
        for after in s.past(at, *_LINKS, *_MODIFIERS)
    )


def _may_be_its_clock(grammar: Grammar, parts: Parts, at: int) -> bool:
    s = grammar.scanner
    for near in range(at, min(at + _NEARBY, s.size)):
        if s[near].written.istitle() and not s.roles(near):
            break
        if _has_firm(grammar, near, "clocks") and not (
            s[at].shape == "word" and not s.roles(at) and s.past(near, Role.AT)
        ):
            return True
    if s[at].shape != "figure" or s.ordinal(at) or s.joins(at + 1, ","):
        return False
    is_spaced_number = s.digits(at) is not None and not s[at + 1].attached
    return not (is_spaced_number and ("offset" in parts or s[at + 1].written.islower()))


def _may_be_its_day(grammar: Grammar, at: int) -> bool:
    """Whether a date follows, or a lower-case text ends in a day: "at 5pm call mum tomorrow"."""
    s = grammar.scanner
    if _is_date(s, at):
        return True
    is_lower = all(
        token.written.islower() for token in s.tokens[at : s.size - 1] if token.shape == "word"
    )
    return is_lower and s[at].shape == "word" and bool(s.past(s.size - 1, *_DAY_WORDS))


def _is_date(s: Scanner, at: int) -> bool:
    if s[at].shape == "figure":
        return any(s[at].text.count(mark) == 2 for mark in "-/")
    return (
        bool(s.past(at, Role.MONTH))
        and "figure" in (s[at - 1].shape, s[at + 1].shape)
        and s.digits(at + 1) is not None
    )


def _is_all_time(s: Scanner, start: int, end: int) -> bool:
    """Whether a stretch has nothing but figures and lower-case words of the time language."""
    covered, has_time_word = start, False
    for at in range(start, end):
        roles = s.roles(at)
        is_plain = s[at].written.islower() or s.past(at, Role.WEEKDAY, Role.WEEKDAYS, Role.MERIDIEM)
        if s[at].shape == "word" and at >= covered and not (roles and is_plain):
            return False
        if (Role.PREDICATE in roles and at >= covered) or (
            s[at].shape == "symbol" and s[at].text not in "(),-"
        ):
            return False
        covered = max([covered, *s.past(at, *roles)])
        is_time_word = ":" in s[at].text or s.past(at, *_TIME_WORDS, Role.MERIDIEM, Role.TIMES)
        has_time_word = has_time_word or bool(is_time_word)
    return has_time_word


def _has_firm(grammar: Grammar, at: int, *names: str) -> bool:
    return any(
        match.hold is Hold.FIRM and "unannounced" not in match.parts
        for match in grammar.matches(at)
        if not match.parts.keys().isdisjoint(names)
    )


def _is_time_word(s: Scanner, at: int) -> bool:
    """Whether a word of time stands here, or a number of some unit."""
    ends = [end for _, end in (*s.number(at), *s.ordinal(at))]
    return bool(s.past(at, *_TIME_WORDS)) or any(s.past(end, Role.UNIT) for end in ends)


def _misspelling(s: Scanner, at: int) -> Invalid:
    return refusal(f"I don't know {quoted(s[at].written)}. Did you mean “{_misspelt(s, at)}”?")


def _misspelt(s: Scanner, at: int) -> str | None:
    """The day or month that an unknown word is probably a slip for."""
    token = s[at]
    if token.shape != "word" or len(token.text) < 5 or s.roles(at):
        return None
    known = [word for word in _day_words(s.words) if word[0] == token.text[0]]
    return next(iter(difflib.get_close_matches(token.text, known, 1, _TYPO_LIKENESS)), None)


@cache
def _day_words(words: Vocabulary) -> list[str]:
    return [
        key[0]
        for key, roles in words.entries.items()
        if len(key) == 1 and len(key[0]) > 4 and roles.keys() & {*_DAY_WORDS, Role.MONTH}
    ]
