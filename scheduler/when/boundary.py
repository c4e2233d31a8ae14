"""Where the time phrase ends and the message begins."""

import re
from typing import NamedTuple

from scheduler.when import leftovers
from scheduler.when.grammar.phrases import Grammar, Phrase
from scheduler.when.grammar.scanner import Scanner
from scheduler.when.parts import Hold, Match, Parts, names_day, names_time, repeats
from scheduler.when.reading import Context, Span, refusal
from scheduler.when.tokens import tokenize
from scheduler.when.vocabulary import Role, Vocabulary, vocabulary
from scheduler.when.written_dates import month_named

# Two bars are Discord's spoiler, and belong to the message.
_SEPARATOR = re.compile(r"(?<!\|)\|(?!\|)|[\n\r\u2028]")
_BEFORE_MESSAGE = re.compile(r"(?:[,:;.](?=\s|$)| +[-–—](?= ))?\s*(?:\|(?!\|)\s*)?")
_AFTER_MESSAGE = " \t\r\n|,:-–—"
# How far past the longest allowed phrase to look, to see that a phrase is too long.
_MARGIN = 40
_LONGEST_TRAILING = 24


class Split(NamedTuple):
    """One way to divide a text into a phrase and a message."""

    parts: Parts
    words: Vocabulary
    phrase: Span
    message: Span


def splits(text: str, context: Context) -> list[Split]:
    """The plausible divisions of a text: usually one, and two where the boundary is in doubt."""
    start = len(text) - len(text.lstrip())
    reach = min(len(text.rstrip()), start + context.limits.phrase_length + _MARGIN)
    separator = _SEPARATOR.search(text, start, reach)
    grammars = _grammars(text, (start, separator.start() if separator else reach), context)
    found = _leading(grammars) or _leading(_with_foreign_month(grammars))
    if found is None:
        if trailing := _trailing(text, context, grammars[0]):
            return [trailing]
        raise leftovers.unreadable(grammars)
    grammar, phrases = found
    s, longest = grammar.scanner, phrases[-1]
    check_length(s[longest.end - 1].end - start, context)
    if longest.end < s.size:
        leftovers.check_remainder(
            grammars, grammar, longest, barred=bool(separator and separator[0] == "|")
        )
    result = [_with_message(s, phrase) for phrase in phrases]
    if longest.end < s.size and not names_time(longest.parts):
        # "Weekly sync tomorrow at 9am" begins with a time only by accident.
        trailing = _trailing(text, context, None)
        if trailing and names_time(trailing.parts) and names_day(trailing.parts):
            result.append(trailing)
    return result


def whole(text: str, context: Context, given: Parts | None = None) -> Split:
    """The text as one phrase, which may continue the parts `given`."""
    span = (len(text) - len(text.lstrip()), len(text.rstrip()))
    check_length(span[1] - span[0], context)
    grammars = _grammars(text, span, context, repeating=given is not None)
    read = _whole(grammars, given) or _whole(_with_foreign_month(grammars), given)
    if read is None:
        raise leftovers.unreadable(grammars)
    return Split(read[1].parts, read[0].words, span, (span[1], span[1]))


def check_length(length: int, context: Context) -> None:
    if length > context.limits.phrase_length:
        raise refusal(f"A time phrase can have at most {context.limits.phrase_length} characters.")


def _grammars(text: str, span: Span, context: Context, *, repeating: bool = False) -> list[Grammar]:
    tokens = tokenize(text, *span)
    return [
        Grammar(Scanner(text, tokens, vocabulary(language)), repeating=repeating)
        for language in dict.fromkeys((context.language, "en"))
    ]


def _with_foreign_month(grammars: list[Grammar]) -> list[Grammar]:
    """The grammars again, if the text begins with a date whose month only dateparser knows."""
    s = grammars[0].scanner
    for start in s.maybe(0, Role.ON, Role.THE):
        at = start + 2 if s[start + 1].text == "." else start + 1
        is_unknown = s[at].shape == "word" and len(s[at].text) > 2 and not s.roles(at)
        goes_on = s[at + 1].shape == "figure" or s.past(at + 1, Role.AT, Role.COMMA)
        if (
            1 <= (s.digits(start) or 0) <= 31
            and is_unknown
            and goes_on
            and (month := month_named(s[at].written))
        ):
            for grammar in grammars:
                grammar.scanner.roles(at)[Role.MONTH] = [(month, at + 1)]
            return [Grammar(grammar.scanner) for grammar in grammars]
    return []


def _whole(grammars: list[Grammar], given: Parts | None) -> tuple[Scanner, Phrase] | None:
    for grammar in grammars:
        for phrase in grammar.phrases(0, given):
            if _is_at_end(grammar.scanner, phrase.end):
                return grammar.scanner, phrase
    return None


def _is_at_end(s: Scanner, at: int) -> bool:
    return at == s.size or (at == s.size - 1 and s[at].text in ".!")


def _leading(grammars: list[Grammar]) -> tuple[Grammar, list[Phrase]] | None:
    """The phrase that begins the text, after a shorter one if that is plausible too."""
    best: tuple[Grammar, list[Phrase]] | None = None
    for grammar in grammars:
        s = grammar.scanner
        phrases = [phrase for phrase in grammar.phrases(0) if _can_end(s, phrase)]
        if phrases and (best is None or phrases[0].end > best[1][0].end):
            best = grammar, phrases
            if phrases[0].end == s.size:
                return grammar, phrases[:1]
    return best and (best[0], _plausible(best[0].scanner, best[1]))


def _can_end(s: Scanner, phrase: Phrase) -> bool:
    """Whether a message could begin after this phrase."""
    following, hold = s[phrase.end], phrase.pieces[-1][1].hold
    if phrase.end == s.size:
        return True
    if following.attached and (following.shape != "symbol" or s[phrase.end + 1].attached):
        return False  # Monday's, 9am-ish, tomorrow.io
    if len(phrase.pieces) == 1 and not names_time(phrase.parts):
        is_noun = "day_part" in phrase.parts and "day" not in phrase.parts and phrase.end == 1
        if is_noun or hold is Hold.DOUBTFUL or s.past(phrase.end, Role.PREDICATE):
            return False  # Morning all; Sun is out; Friday is a holiday
    return hold > (Hold.LOOSE if following.written.islower() else Hold.WEAK)


def _plausible(s: Scanner, phrases: list[Phrase]) -> list[Phrase]:
    """The longest phrase, a shorter one instead of it, or both."""
    longest = phrases[0]
    shorter = {phrase.end: phrase for phrase in reversed(phrases) if phrase.end < longest.end}
    for (_, previous), (at, piece) in zip(longest.pieces, longest.pieces[1:], strict=False):
        before = shorter.get(previous.end)
        if before and (hold := _hold(s, before, at, piece, longest)) < Hold.FIRM:
            return [before, longest] if hold is Hold.DOUBTFUL else [before]
    if s.past(longest.end, Role.PREDICATE):  # in 2 hours 30 minutes left to vote
        for end in sorted(shorter, reverse=True):
            if names_time(shorter[end].parts):
                return [shorter[end], longest]
    return [longest]


def _hold(s: Scanner, before: Phrase, at: int, piece: Match, longest: Phrase) -> Hold:
    """How firmly a piece belongs to the phrase before it, and not to the message."""
    has_time = names_time(before.parts)
    if names_time(longest.parts) and not has_time:
        return Hold.FIRM
    is_last = piece.end == longest.end
    if is_last and piece.hold is Hold.DOUBTFUL:
        return Hold.DOUBTFUL
    if "zone" in piece.parts:
        return Hold.FIRM
    is_complete = has_time and names_day(before.parts)
    is_name = bool(s.past(at, Role.WEEKDAY, Role.SHORT_WEEKDAY, Role.WEEKDAYS, Role.MONTH))
    begins_sentence = _begins_sentence(s, at)
    runs_on = is_last and s[piece.end].written.islower()
    if piece.parts.keys() & {"on", "dates"} and is_complete and not s.past(at, Role.ON, Role.EVERY):
        pace = before.parts.get("pace")
        return Hold.DOUBTFUL if pace and pace.unit != "day" else Hold.WEAK  # daily 9am Monday mood
    if piece.parts.keys() == {"day_part"} and piece.end == at + 1:
        return (
            Hold.WEAK
            if begins_sentence or (has_time and runs_on and _is_settled(before))
            else Hold.FIRM
        )
    if begins_sentence and not is_name:
        if is_complete and not repeats(before.parts):
            return Hold.WEAK  # Monday 9am Weekly sync
        return (
            Hold.DOUBTFUL
            if runs_on or is_complete or repeats(piece.parts) or not is_last
            else Hold.FIRM
        )
    if runs_on and s.past(at, Role.REPEAT):
        return Hold.DOUBTFUL  # Monday 9am weekly sync
    return Hold.FIRM


def _begins_sentence(s: Scanner, at: int) -> bool:
    """Whether a capital marks this word out from the words before it."""
    earlier = [token.written for token in s.tokens[1:at] if token.shape == "word"]
    is_title_case = any(
        word.istitle() and word.lower() in ("at", "on", "in", "day") for word in earlier
    )
    return s[at].written.istitle() and not is_title_case


def _is_settled(phrase: Phrase) -> bool:
    return all(clock.meridiem or clock.hour > 12 for clock in phrase.parts.get("clocks", ()))


def _with_message(s: Scanner, phrase: Phrase) -> Split:
    end = s[phrase.end - 1].end
    gap = _BEFORE_MESSAGE.match(s.text, end)
    begin = gap.end() if gap else end
    message = (begin, max(begin, len(s.text.rstrip())))
    if s.text[message[0] : message[1]] == "!":
        message = (message[1], message[1])
    return Split(phrase.parts, s.words, (s[0].start, end), message)


def _trailing(text: str, context: Context, opening: Grammar | None) -> Split | None:
    """The phrase that ends the text: "Pizza tomorrow at 5pm"."""
    end = len(text.rstrip())
    start = max(text.rfind("\n", 0, end) + 1, end - context.limits.phrase_length)
    found: list[tuple[int, Grammar, Phrase]] = []
    for grammar in _grammars(text, (start, end), context):
        s = grammar.scanner
        for at in range(max(0, s.size - _LONGEST_TRAILING), s.size):
            if s[at].attached or not text[: s[at].start].strip():
                continue
            phrase = next((p for p in grammar.phrases(at) if _is_at_end(s, p.end)), None)
            if phrase and _stands_alone(s, at, phrase):
                found.append((at, grammar, phrase))
                break
    if not found:
        return None
    at, grammar, phrase = min(found, key=lambda candidate: candidate[0])
    s = grammar.scanner
    if opening and leftovers.precedes_badly(opening.scanner, s, at, phrase):
        return None
    message = text[: s[at].start].rstrip(_AFTER_MESSAGE)
    message_span = (len(message) - len(message.lstrip()), len(message))
    return Split(phrase.parts, s.words, (s[at].start, s[phrase.end - 1].end), message_span)


def _stands_alone(s: Scanner, at: int, phrase: Phrase) -> bool:
    """Whether the end of a text is surely a time, which "Happy Friday" and "Room 5" are not."""
    if "unannounced" in phrase.parts and not ("day" in phrase.parts and "clocks" in phrase.parts):
        return False
    if names_time(phrase.parts):
        return True
    is_firm = phrase.pieces[-1][1].hold is Hold.FIRM
    return is_firm and names_day(phrase.parts) and s[at].written.islower()
