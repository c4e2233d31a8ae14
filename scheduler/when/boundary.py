"""Where in a text the time phrase is: at its start, at its end, or all of it."""

import re
from typing import NamedTuple

from scheduler.i18n import _, ngettext, quoted
from scheduler.when import plausibility, unread_words
from scheduler.when.grammar import zone_names
from scheduler.when.grammar.phrases import Grammar, Phrase
from scheduler.when.grammar.scanner import Scanner
from scheduler.when.parts import Parts, is_complete, names_time
from scheduler.when.reading import Context, Offsets, refusal
from scheduler.when.tokens import tokenize
from scheduler.when.vocabulary import Tag, Vocabulary, vocabulary
from scheduler.when.written_dates import month_named
from scheduler.zones import zones_called

# Two bars are Discord's spoiler, and belong to the message.
_SEPARATOR = re.compile(r"(?<!\|)\|(?!\|)|[\n\r\u2028]")
_BEFORE_MESSAGE = re.compile(r"(?:[,:;.!](?=\s|$)| +[-–—](?= ))?\s*(?:\|(?!\|)\s*)?")
_AFTER_MESSAGE = re.compile(r"(?:,| [-–—]|(?<!\|)\|)\Z")
_QUOTED = re.compile(r'["“„«]([^"“”»\n]+)["“”»]')
# How far past the longest allowed phrase to look, to see that a phrase is too long.
_MARGIN = 40
# The most tokens that a phrase at the end of a text can have.
_LONGEST_TRAILING = 24


class Split(NamedTuple):
    """One way to divide a text into a phrase and a message."""

    parts: Parts
    words: Vocabulary
    phrase: Offsets
    message: Offsets
    notes: tuple[str, ...] = ()


def splits(text: str, context: Context) -> list[Split]:
    """The plausible divisions of a text: usually one, and two where the boundary is in doubt."""
    start, end = _trimmed(text)
    if in_quotes := _in_quotes(text, start, context):
        return [in_quotes]
    reach = min(end, start + context.limits.phrase_length + _MARGIN)
    separator = _SEPARATOR.search(text, start, reach)
    grammars = _grammars(text, (start, separator.start() if separator else reach), context)
    barred = bool(separator and separator[0] == "|")
    found = _leading(grammars, barred) or _leading(_with_foreign_month(grammars), barred)
    if found is None:
        if trailing := _trailing(text, context):
            return [trailing]
        raise unread_words.unreadable(grammars)
    s, phrases = found
    longest = phrases[-1]
    _check_length(s[longest.end - 1].end - start, context)
    result = [_with_message(s, phrase, context) for phrase in phrases]
    if s.is_end(longest.end):
        return result
    if not names_time(longest.parts):
        # "Weekly sync tomorrow at 9am" may begin with a time only by accident.
        trailing = _trailing(text, context)
        if trailing and is_complete(trailing.parts):
            return [*result, trailing]
    unread_words.check_remainder(grammars, longest, barred=barred)
    return result


def whole(text: str, context: Context, continuing: Parts | None = None) -> Split:
    """The text as one phrase, which may continue the parts `continuing`."""
    start, end = _trimmed(text)
    _check_length(end - start, context)
    grammars = _grammars(text, (start, end), context, repeating=continuing is not None)
    found = _to_the_end(grammars, 0, continuing) or _to_the_end(
        _with_foreign_month(grammars), 0, continuing
    )
    if found is None:
        raise unread_words.unreadable(grammars)
    return Split(found[1].parts, found[0].words, (start, end), (end, end))


def _trimmed(text: str) -> Offsets:
    end = len(text.rstrip())
    return min(len(text) - len(text.lstrip()), end), end


def _check_length(length: int, context: Context) -> None:
    if length > context.limits.phrase_length:
        raise refusal(
            ngettext(
                "A time phrase can have at most {count} character.",
                "A time phrase can have at most {count} characters.",
                context.limits.phrase_length,
            )
        )


def _grammars(
    text: str, span: Offsets, context: Context, *, repeating: bool = False
) -> list[Grammar]:
    """A grammar for the room's language, and one for English, over the same tokens."""
    vocabularies = [vocabulary(language) for language in dict.fromkeys((context.language, "en"))]
    tokens = vocabularies[0].unglued(tokenize(text, *span))
    return [Grammar(Scanner(text, tokens, words), repeating=repeating) for words in vocabularies]


def _with_foreign_month(grammars: list[Grammar]) -> list[Grammar]:
    """The grammars again, if the text begins with a date whose month only dateparser knows."""
    s = grammars[0].scanner
    for start in s.maybe(0, Tag.ON, Tag.THE):
        at = start + 2 if s[start + 1].text == "." else start + 1
        is_day = 1 <= (s.digits(start) or 0) <= 31
        is_unknown = s[at].shape == "word" and len(s[at].text) > 2 and not s.tags(at)
        goes_on = s[at + 1].shape == "figure" or s.past(at + 1, Tag.AT, Tag.COMMA)
        if is_day and is_unknown and goes_on and (month := month_named(s[at].written)):
            for grammar in grammars:
                grammar.scanner.learn(at, Tag.MONTH, month)
            return [Grammar(grammar.scanner) for grammar in grammars]
    return []


def _to_the_end(
    grammars: list[Grammar], at: int, continuing: Parts | None = None
) -> tuple[Scanner, Phrase] | None:
    for grammar in grammars:
        for phrase in grammar.phrases(at, continuing):
            if grammar.scanner.is_end(phrase.end):
                return grammar.scanner, phrase
    return None


def _in_quotes(text: str, start: int, context: Context) -> Split | None:
    """A phrase that is set off from its message by quotation marks."""
    match = _QUOTED.match(text, start, start + context.limits.phrase_length + 2)
    if not (match and (found := _to_the_end(_grammars(text, match.span(1), context), 0))):
        return None
    return Split(found[1].parts, found[0].words, match.span(), _message_after(text, match.end()))


def _leading(grammars: list[Grammar], barred: bool) -> tuple[Scanner, list[Phrase]] | None:
    """The phrase that begins the text, after a shorter one if that is plausible too."""
    best: tuple[Scanner, list[Phrase]] | None = None
    for grammar in grammars:
        s = grammar.scanner
        # A capital among the last words may begin the message, so shorter phrases matter too.
        has_capital = any(
            plausibility.is_capital(s, s.size - back) for back in (1, 2) if back < s.size
        )
        found = grammar.phrases(0, every=has_capital)
        phrases = [phrase for phrase in found if plausibility.can_end(s, phrase)]
        if phrases and s.is_end(phrases[0].end):
            return s, phrases[:1] if barred else plausibility.plausible_to_the_end(s, phrases)
        if phrases and (best is None or phrases[0].end > best[1][0].end):
            best = s, phrases
    return best and (best[0], plausibility.plausible(*best))


def _with_message(s: Scanner, phrase: Phrase, context: Context) -> Split:
    end = s[phrase.end - 1].end
    message = _message_after(s.text, end)
    notes = _unused_zone(s, phrase, context)
    return Split(phrase.parts, s.words, (s[0].start, end), message, notes)


def _unused_zone(s: Scanner, phrase: Phrase, context: Context) -> tuple[str, ...]:
    """A note if the message begins with something that may have been meant as the clock's zone."""
    if "clocks" not in phrase.parts or "zone" in phrase.parts:
        return ()
    if not (name := zone_names.lookalike(s, phrase.end)) or context.zone in zones_called(name):
        return ()
    if zones_called(name):
        # Translators: keep “{place} time” a phrase that the bot understands.
        return (
            _(
                "I took {words} as part of the message. For a time zone, write “{place} time”.",
                words=quoted(name),
                place=name,
            ),
        )
    return (
        _(
            "I took {words} as part of the message. For a time zone, write one like Europe/Paris.",
            words=quoted(name),
        ),
    )


def _message_after(text: str, phrase_end: int) -> Offsets:
    gap, end = _BEFORE_MESSAGE.match(text, phrase_end), _trimmed(text)[1]
    return min(gap.end() if gap else phrase_end, end), end


def _trailing(text: str, context: Context) -> Split | None:
    """The phrase that ends the text: "Pizza tomorrow at 5pm"."""
    begin, end = _trimmed(text)
    start = max(text.rfind("\n", 0, end) + 1, end - context.limits.phrase_length)
    grammars = _grammars(text, (start, end), context)
    tokens = grammars[0].scanner.tokens
    for at in range(max(0, len(tokens) - _LONGEST_TRAILING), len(tokens)):
        if tokens[at].start == begin or (tokens[at].attached and tokens[at - 1].text != "|"):
            continue
        if (found := _to_the_end(grammars, at)) and plausibility.stands_alone(
            found[0], at, found[1]
        ):
            s, phrase = found
            if any(unread_words.precedes(grammar.scanner, at, phrase) for grammar in grammars):
                return None
            message = _AFTER_MESSAGE.sub("", text[: s[at].start].rstrip()).rstrip()
            span = (s[at].start, s[phrase.end - 1].end)
            return Split(phrase.parts, s.words, span, (min(begin, len(message)), len(message)))
    return None
