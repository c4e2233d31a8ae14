"""Where in a text the time phrase is: at its start, further on, or all of it."""

import re

from scheduler.i18n import _, ngettext, quoted
from scheduler.when.finding import mentions, plausibility, unread_words
from scheduler.when.finding.mentions import Mention
from scheduler.when.finding.split import SEPARATOR, Source, Split
from scheduler.when.grammar import places
from scheduler.when.grammar.notations import looks_like_cron
from scheduler.when.grammar.phrases import Grammar, Phrase
from scheduler.when.grammar.scanner import Scanner
from scheduler.when.parts import Binding, Parts, is_complete
from scheduler.when.reading import LANGUAGES, Context, refusal
from scheduler.when.vocabulary import Tag, vocabulary
from scheduler.zones import zones_called

_QUOTED = re.compile(r'["“„«]([^"“”»\n]+)["“”»]')
# How far past the longest allowed phrase to look, to see that a phrase is too long.
_MARGIN = 40


def splits(source: Source) -> list[Split]:
    """The plausible divisions of a text: usually one, and more where it is in doubt."""
    if in_quotes := _in_quotes(source):
        return [in_quotes]
    (start, end), limits = source.trimmed, source.context.limits
    reach = min(end, start + limits.phrase_length + _MARGIN)
    separator = SEPARATOR.search(source.text, start, reach)
    grammars = source.grammars((start, separator.start() if separator else reach))
    barred = bool(separator and separator[0] == "|")
    leading = _leading(grammars, barred) or _leading(_with_foreign_month(grammars), barred)
    leading = leading or _hour_alone(source, grammars)
    if leading:
        is_prose = not barred and plausibility.may_be_prose(leading[0], leading[1][-1])
        closing = mentions.closing(source) if is_prose else []
        found = closing or _from_leading(source, grammars, *leading, barred)
    elif looks_like_cron(grammars[0].scanner):
        found = []  # The fields of a faulty cron line would be found as clocks and days.
    else:
        found = mentions.closing(source) or mentions.search(source)
    if not found:
        raise unread_words.unreadable(grammars)
    for split in found:
        _check_length(sum(stop - first for first, stop in split.phrase), source.context)
    is_unsure = unread_words.may_have_more(source, max(found, key=lambda each: each.phrase[-1][1]))
    return [split._replace(is_guess=True) for split in found] if is_unsure else found


def _hour_alone(source: Source, grammars: list[Grammar]) -> tuple[Scanner, list[Phrase]] | None:
    """A text that is an hour and nothing else, as the answer to "when?" may be: "7", "for six"."""
    for grammar in grammars:
        s = grammar.scanner
        is_all = 0 < s.size <= 2 and s[s.size - 1].end == source.trimmed[1]
        for match in grammar.matches(0) if is_all else ():
            clocks = match.parts.get("clocks") if match.end == s.size else None
            if clocks and clocks[0].hour <= 12 and not clocks[0].has_minutes:
                return s, [Phrase({"clocks": clocks}, ((0, match),))]
    return None


def _from_leading(
    source: Source, grammars: list[Grammar], s: Scanner, phrases: list[Phrase], barred: bool
) -> list[Split]:
    longest, grammars = phrases[-1], unread_words.judges(grammars, s)
    found = [_with_message(source, s, phrase) for phrase in phrases]
    if s.is_end(longest.end):
        return mentions.with_next_line(source, Mention(grammars, s, 0, longest)) or found
    _check_length(s[longest.end - 1].end - s[0].start, source.context)
    has_notice = any(s.past(at, Tag.REMIND) for at in range(longest.end + 1, s.size))
    may_go_on = has_notice or not is_complete(longest.parts)
    if may_go_on and not barred and unread_words.begins_prose(grammars, longest.end):
        others, is_plausible = mentions.beyond_leading(source, Mention(grammars, s, 0, longest))
        if others:
            return found + others if is_plausible else others
    unread_words.check_remainder(grammars, longest, barred=barred)
    return found


def whole(source: Source, continuing: Parts | None = None) -> Split:
    """The text as one phrase, which may continue the parts of another."""
    start, end = source.trimmed
    _check_length(end - start, source.context)
    grammars = source.grammars((start, end), repeating=continuing is not None)
    found = _to_the_end(grammars, continuing)
    found = found or _to_the_end(_with_foreign_month(grammars), continuing)
    if found is None:
        raise unread_words.unreadable(grammars)
    return Split(found[1].parts, found[0].words, ((start, end),), ((end, end),))


def _check_length(length: int, context: Context) -> None:
    if length > context.limits.phrase_length:
        raise refusal(
            ngettext(
                "A time phrase can have at most {count} character.",
                "A time phrase can have at most {count} characters.",
                context.limits.phrase_length,
            )
        )


def _with_foreign_month(grammars: list[Grammar]) -> list[Grammar]:
    """The grammars again, if the text begins with a date whose month is in another language."""
    s = grammars[0].scanner
    for start in s.maybe(0, Tag.ON, Tag.THE):
        at = start + 2 if s[start + 1].text == "." else start + 1
        is_day = 1 <= (s.digits(start) or 0) <= 31
        is_unknown = s[at].shape == "word" and len(s[at].text) > 2 and not s.tags(at)
        goes_on = s[at + 1].shape == "figure" or s.past(at + 1, Tag.AT, Tag.COMMA)
        languages = LANGUAGES if is_day and is_unknown and goes_on else ()
        meanings = (vocabulary(each).entries.get((s[at].text,), {}) for each in languages)
        for month in (each[Tag.MONTH] for each in meanings if Tag.MONTH in each):
            for grammar in grammars:
                grammar.scanner.learn(at, Tag.MONTH, month)
            return [Grammar(grammar.scanner) for grammar in grammars]
    return []


def _to_the_end(
    grammars: list[Grammar], continuing: Parts | None = None
) -> tuple[Scanner, Phrase] | None:
    for grammar in grammars:
        for phrase in grammar.phrases(0, continuing):
            if grammar.scanner.is_end(phrase.end):
                return grammar.scanner, phrase
    return None


def _in_quotes(source: Source) -> Split | None:
    """A phrase that is set off from its message by quotation marks."""
    start = source.trimmed[0]
    match = _QUOTED.match(source.text, start, start + source.context.limits.phrase_length + 2)
    if not (match and (found := _to_the_end(source.grammars(match.span(1))))):
        return None
    phrase = (match.span(),)
    return Split(found[1].parts, found[0].words, phrase, source.message_around(phrase))


def _leading(grammars: list[Grammar], barred: bool) -> tuple[Scanner, list[Phrase]] | None:
    """The phrase that begins the text, after a shorter one if that is plausible too."""
    candidates: list[tuple[Scanner, list[Phrase]]] = []
    for grammar in grammars:
        s = grammar.scanner
        # A capital among the last words may begin the message, so shorter phrases matter too.
        has_capital = any(
            plausibility.is_capital(s, s.size - back) for back in (1, 2) if back < s.size
        )
        found = grammar.phrases(0, every=has_capital)
        if phrases := [phrase for phrase in found if plausibility.can_end(s, phrase)]:
            candidates.append((s, phrases))
            if s.is_end(phrases[0].end) and phrases[0].last.binding is Binding.FIRM:
                break
    if not candidates:
        return None
    s, phrases = max(candidates, key=lambda each: _merit(each[1][0]))
    if not s.is_end(phrases[0].end):
        return s, plausibility.plausible(s, phrases)
    return s, phrases[:1] if barred else plausibility.plausible_to_the_end(s, phrases)


def _merit(phrase: Phrase) -> tuple[int, bool]:
    """The longest wins. Among equals the first language does, unless it is unsure of a zone."""
    return phrase.end, "zone" not in phrase.last.parts or phrase.last.binding is Binding.FIRM


def _with_message(source: Source, s: Scanner, phrase: Phrase) -> Split:
    offsets = ((s[0].start, s[phrase.end - 1].end),)
    notes = (note,) if (note := _unused_zone(s, phrase, source.context)) else ()
    return Split(phrase.parts, s.words, offsets, source.message_around(offsets), notes)


def _unused_zone(s: Scanner, phrase: Phrase, context: Context) -> str | None:
    """A note if the message begins with something that may have been meant as the clock's zone."""
    if "clocks" not in phrase.parts or "zone" in phrase.parts:
        return None
    if not (name := places.lookalike(s, phrase.end)) or context.zone in zones_called(name):
        return None
    if zones_called(name):
        # Translators: keep “{place} time” a phrase that the bot understands.
        return _(
            "I took {words} as part of the message. For a time zone, write “{place} time”.",
            words=quoted(name),
            place=name,
        )
    return _(
        "I took {words} as part of the message. For a time zone, write one like Europe/Paris.",
        words=quoted(name),
    )
