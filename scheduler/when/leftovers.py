"""Words beside a phrase that look like more of it. They are an error, never part of the message."""

import difflib
from functools import cache

from scheduler.errors import Invalid
from scheduler.when.grammar.phrases import Grammar, Phrase
from scheduler.when.grammar.scanner import Scanner
from scheduler.when.parts import Hold, names_day, names_time, repeats
from scheduler.when.reading import quoted, refusal
from scheduler.when.vocabulary import Role, Vocabulary

_DAY_WORDS = (Role.RELATIVE_DAY, Role.WEEKDAY, Role.WEEKDAYS, Role.TODAY_PART, Role.MONTH)
_TIME_WORDS = (
    *_DAY_WORDS,
    Role.SHORT_WEEKDAY,
    Role.UNIT,
    Role.DAY_KIND,
    Role.NAMED_HOUR,
    Role.NAMED_DAY,
)
_LINKS = (Role.AND, Role.OR, Role.TO, Role.UNTIL, Role.THROUGH, Role.AFTER, Role.BEFORE)
_MODIFIERS = (Role.EVERY, Role.WHICH, Role.OTHER, Role.EXCEPT, Role.FROM, Role.BETWEEN)
_SMALL_WORDS = (Role.AT, Role.ON, Role.IN, Role.OF, Role.THE, Role.WITHIN, Role.FOR, Role.ABOUT)
_TYPO_LIKENESS = 0.82


def unreadable(grammars: list[Grammar]) -> Invalid:
    """The refusal for a text in which no whole phrase was found."""
    s = grammars[0].scanner
    if s.size == 0:
        return refusal("Say when to post.")
    if s[0].text == "cron":
        return refusal(
            "A cron line has five fields: minute, hour, day, month and weekday.", "cron 0 9 * * 1-5"
        )
    example = (
        "every Monday at 9am"
        if any(g.scanner.past(0, Role.EVERY) for g in grammars)
        else "tomorrow 9am"
    )
    read = max((phrase.end for grammar in grammars for phrase in grammar.phrases(0)[:1]), default=0)
    for at in range(read, min(read + 3, s.size)):
        if meant := _misspelt(s, at):
            return refusal(
                f"I don't know {quoted(s[at].written)}. Did you mean “{meant}”?", example
            )
    if 0 < read < s.size and not s[read].attached:
        rest = quoted(s.written(read, s.size))
        return refusal(f"I can't read {rest} as part of the time.", example)
    return refusal(f"I can't find a time in {quoted(s.written(0, s.size))}.", example)


def check_remainder(
    grammars: list[Grammar], used: Grammar, phrase: Phrase, *, barred: bool
) -> None:
    """Refuse if what follows the phrase on its line looks like more of the time.

    With `barred`, a "|" follows, which shows where the writer meant the time to end.
    """
    s, at = used.scanner, phrase.end
    is_complete = names_time(phrase.parts) and names_day(phrase.parts)
    if barred and not (is_complete and s[at].written[0].isupper()) and not _is_at_ease(s, at):
        raise unreadable(grammars)
    if not names_day(phrase.parts) and (meant := _misspelt(s, at)) and s[at].written.islower():
        raise refusal(f"I don't know {quoted(s[at].written)}. Did you mean “{meant}”?")
    if any(_continues(grammar, phrase) for grammar in grammars):
        raise refusal(
            f"I can't read {quoted(s.written(at, s.size))} as part of the time. "
            "If it is the message, put | before it.",
            "every Monday at 9am" if repeats(phrase.parts) else "tomorrow 9am",
        )


def precedes_badly(opening: Scanner, s: Scanner, at: int, phrase: Phrase) -> bool:
    """Whether the words before a phrase that ends a text look like an unread part of the time."""
    before = at - 2 if s.past(at - 1, Role.COMMA) else at - 1
    if s[before].text == "|" or before < 0:
        return False
    if opening.past(0, Role.EVERY) and opening[0].written.islower():
        return True
    if s.past(before, *_MODIFIERS, *_LINKS, Role.WITHIN, Role.AT, Role.AGO) or _misspelt(s, before):
        return True
    if names_day(phrase.parts):
        return bool(s.past(before, *_DAY_WORDS, Role.UNIT)) and s[before].written.islower()
    # A clock alone would be for today, while the text may well name another day.
    if s[before].shape == "figure" or s.ordinal(before - 1) or s.past(before - 1, *_MODIFIERS):
        return True
    return bool(s.past(before, *_TIME_WORDS)) or any(
        s.past(i, *_DAY_WORDS[:4], Role.EVERY) for i in range(at)
    )


def _is_at_ease(s: Scanner, at: int) -> bool:
    """Whether the remainder begins with a mention, an emoji or the like."""
    return s[at].shape == "symbol" and not s[at].attached


def _continues(grammar: Grammar, phrase: Phrase) -> bool:
    s, parts = grammar.scanner, phrase.parts
    at = phrase.end + 1 if s.past(phrase.end, Role.COMMA) else phrase.end
    token = s[at]
    if s.past(at, Role.DASH) and any(_is_firm(grammar, at + 1, "clocks")):
        return names_time(parts) and s[at].attached == s[at + 1].attached and "offset" not in parts
    if token.shape == "figure":
        return _figure_continues(grammar, phrase, at)
    if not token.written.islower():
        return False
    if repeats(parts) and s.past(at, Role.UNTIL, Role.EXCEPT, Role.THROUGH):
        return True
    for after in s.past(at, *_LINKS, *_MODIFIERS):
        if any(_is_firm(grammar, after, "clocks", "day", "on", "pace")):
            return True
        if s.past(at, Role.AND, Role.OR, Role.TO, Role.EVERY, Role.FROM) and _is_timely(
            s, after, strictly=True
        ):
            return True
    if names_time(parts) and names_day(parts):
        return bool(s.past(at, Role.AGO)) or (
            s.past(at, Role.AT) != [] and any(_is_firm(grammar, at, "clocks"))
        )
    # Something is missing from the phrase, and this may have been meant to supply it.
    led = s.maybe(at, *_SMALL_WORDS, *_MODIFIERS, *_LINKS)[0]
    if led > at:
        return _is_timely(s, led, strictly=not s.past(at, Role.AT, Role.ON)) or bool(
            _misspelt(s, led)
        )
    if (
        not names_time(parts)
        and any(_is_firm(grammar, at + 1, "clocks"))
        and not s.past(at + 1, Role.AT)
    ):
        return True
    return (
        bool(s.past(at, Role.AGO, Role.MERIDIEM, Role.HOUR_MARK, Role.OCLOCK, Role.UNIT))
        and len(token.text) > 1
    )


def _figure_continues(grammar: Grammar, phrase: Phrase, at: int) -> bool:
    s, parts = grammar.scanner, phrase.parts
    if names_time(parts):
        is_date = s[at].text.count("-") == 2 or s[at].text.count("/") == 2
        return not names_day(parts) and is_date
    if "offset" in parts and s.digits(at) is not None and not s[at + 1].attached:
        return False
    is_count = s.digits(at) is not None and s[at + 1].written.islower() and not s[at + 1].attached
    return not is_count and not s.ordinal(at) and not s.joins(at + 1, ",")


def _is_firm(grammar: Grammar, at: int, *names: str) -> list[bool]:
    return [
        match.hold is Hold.FIRM and "unannounced" not in match.parts
        for match in grammar.matches(at)
        if not match.parts.keys().isdisjoint(names)
    ]


def _is_timely(s: Scanner, at: int, *, strictly: bool) -> bool:
    """Whether a word of time stands here, or a number; `strictly`, only a number of some unit."""
    if s.past(at, *_TIME_WORDS):
        return True
    if not strictly:
        return s[at].shape == "figure" or bool(s.number(at))
    return any(s.past(end, Role.UNIT) for _, end in (*s.number(at), *s.ordinal(at)))


def _misspelt(s: Scanner, at: int) -> str | None:
    """The day word that an unknown word is probably a slip for."""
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
        if len(key) == 1 and len(key[0]) > 4 and not roles.keys().isdisjoint(_DAY_WORDS)
    ]
