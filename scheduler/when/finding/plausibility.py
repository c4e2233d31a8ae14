"""Whether words were meant as a time or as the message, judging by them and their neighbours.

The longest phrase is usually right. The exceptions show in a capital letter ("Monday 9am Weekly
sync"), in a sentence that runs on ("5pm Friday is a holiday"), or in words that add little to a
phrase which is whole without them ("daily at 9am Monday motivation").
"""

from itertools import takewhile

from scheduler.when.grammar.lengths import UNITS
from scheduler.when.grammar.phrases import Phrase
from scheduler.when.grammar.scanner import Scanner
from scheduler.when.parts import (
    ENDS,
    Binding,
    Match,
    Parts,
    is_complete,
    names_time,
    repeats,
)
from scheduler.when.vocabulary import Tag

# Words that have a capital anywhere in a sentence.
NAMES = (Tag.WEEKDAY, Tag.SHORT_WEEKDAY, Tag.WEEKDAYS, Tag.MONTH, Tag.NAMED_DAY)
_NOUNS = (Tag.UNIT, Tag.HOUR_MARK, Tag.DAY_PART, Tag.WEEKDAY_PART, Tag.NAMED_HOUR, Tag.TIMES)
# A capital on one of these shows that the writer gives one to every word.
_SMALL_WORDS = (Tag.AT, Tag.ON, Tag.OF, Tag.AND)


def can_end(s: Scanner, phrase: Phrase, *, in_sentence: bool = False) -> bool:
    """Whether the text could end, or a message begin or go on, after this phrase."""
    following, binding = s[phrase.end], phrase.last.binding
    if s.is_end(phrase.end):
        return True
    attached = takewhile(lambda token: token.attached, s.tokens[phrase.end : phrase.end + 8])
    if any(token.shape != "symbol" for token in attached):
        return False  # Monday's, 9am-ish, tomorrow.io
    if len(phrase.pieces) == 1 and not _stands_by_itself(phrase.parts):
        is_noun = phrase.end == 1 and "day_part" in phrase.parts and "day" not in phrase.parts
        is_subject = s.past(phrase.end, Tag.PREDICATE) and not in_sentence
        if is_noun or is_subject or (binding is Binding.AMBIGUOUS and not in_sentence):
            return False  # Morning all; Sun is out; Friday is a holiday
    if s.past(phrase.end, Tag.PURPOSE) and "day" in phrase.last.parts:
        return binding > Binding.WEAK  # the 7th to pay the rent
    return binding > (Binding.CONDITIONAL if following.written.islower() else Binding.WEAK)


def plausible(s: Scanner, phrases: list[Phrase]) -> list[Phrase]:
    """Of the phrases that a message could follow: the longest, a shorter one instead, or both."""
    longest = phrases[0]
    # The first at each end is the likeliest, and the shortest comes first.
    shorter = {phrase.end: phrase for phrase in reversed(phrases) if phrase.end < longest.end}
    if longest.clauses:
        at, binding = longest.clauses[-1]
        earlier = [each for each in shorter.values() if each.end <= at]
        if binding is Binding.AMBIGUOUS and earlier:
            return [earlier[-1], longest]
        shorter = {end: each for end, each in shorter.items() if end > at and each.clauses}
    for before in shorter.values():
        if names_time(longest.parts) and not names_time(before.parts):
            continue
        if (binding := _binding(s, before, longest)) < Binding.FIRM:
            return [before, longest] if binding is Binding.AMBIGUOUS else [before]
    if _runs_into_sentence(s, longest):
        for before in reversed(shorter.values()):
            if _stands_by_itself(before.parts):
                return [before, longest]
    return [longest]


def plausible_to_the_end(s: Scanner, phrases: list[Phrase]) -> list[Phrase]:
    """The phrase that fills its line, unless its last word may be all or part of the message."""
    longest = phrases[0]
    if "zone" in longest.last.parts:
        without = [each for each in phrases if each.pieces == longest.pieces[:-1]]
        # 6pm Turkey
        return [*without, longest] if longest.last.binding is Binding.WEAK else [longest]
    is_part = longest.end in s.past(longest.end - 2, Tag.DAY_PART)  # Monday 1pm Lunch time
    last = longest.end - (2 if is_part else 1)
    before = next((each for each in phrases if each.end == last), None)
    is_name = "day" in longest.last.parts  # Christmas Day
    if before and not is_name and is_capital(s, last) and _needs_no_more(before.parts):
        # in 2 days Later
        return [before, longest] if s.past(last, Tag.REPEAT, Tag.N_TIMES) else [before]
    return [longest]


def is_count(s: Scanner, phrase: Phrase) -> bool:
    """Whether a closing clock is rather a number before its noun: "at 123 Main St"."""
    last = phrase.end - 1
    is_number = s.number(last) and not (s[last].attached or s[last].suffix)
    is_noun = s[phrase.end].shape == "word" and not s.past(phrase.end, Tag.PURPOSE, Tag.JOINING)
    return bool(is_number) and is_noun and len(phrase.pieces) == 1


def _runs_into_sentence(s: Scanner, phrase: Phrase) -> bool:
    """Whether the phrase's last words also make sense with the lower-case word that follows."""
    names, last = phrase.last.parts.keys(), phrase.end - 1
    if not s[phrase.end].written.islower():
        return False
    if "clocks" in names:  # a las 10 y 3 amigos
        follows_hour = s.past(last - 1, Tag.PLUS) or s.number(last - 1)
        return bool(follows_hour and s.number(last)) and not s[last].attached
    if names & {"start", "until", "lasting"}:  # every Monday 9am from Tuesday the gym is shut
        return bool(s.past(phrase.end, Tag.THE, Tag.ONLY, Tag.PREDICATE))
    if s.past(phrase.end, Tag.PREDICATE):  # 5pm Friday is a holiday
        return bool(names & {"day", "offset", "step", "on", "period"})
    if names & {"offset", "step"}:  # in 1 hour 15 minute break
        is_singular = len(s[last].text) == 1 or s[last].text in UNITS
        return is_singular and not s[last].attached and (s.digits(last - 1) or 0) > 1
    return "day" in names and s[last].text.count("/") == 1  # 8pm 24/7 support


def _stands_by_itself(parts: Parts) -> bool:
    return names_time(parts) or "offset" in parts


def _binding(s: Scanner, before: Phrase, longest: Phrase) -> Binding:
    """How firmly the words after `before` belong to `longest`, and not to the message."""
    at, piece = next((at, piece) for at, piece in longest.pieces if piece.end > before.end)
    if at >= before.end:
        return _binding_of_piece(s, before, at, piece, is_last=piece.end == longest.end)
    is_cut = _stands_by_itself(before.parts) and is_capital(s, before.end)
    if "zone" in piece.parts or not is_cut:
        return Binding.FIRM
    # 10:00 Am I late?
    return Binding.AMBIGUOUS if s.past(before.end, Tag.MERIDIEM) else Binding.WEAK


def _binding_of_piece(
    s: Scanner, before: Phrase, at: int, piece: Match, *, is_last: bool
) -> Binding:
    names, said = piece.parts.keys(), before.parts
    if "zone" not in names and is_capital(s, at) and "ahead" not in names:
        return _binding_of_capital(s, said, at, piece, is_last=is_last)
    runs_on = is_last and s[piece.end].written.islower() and not s.past(piece.end, Tag.PURPOSE)
    if names & ENDS and not repeats(said):  # Monday 6am for 6 weeks
        return Binding.AMBIGUOUS if runs_on else Binding.FIRM
    if is_last and piece.binding is Binding.AMBIGUOUS:
        return Binding.AMBIGUOUS
    if _was_enough(said) and names & {"on", "dates", "day"} and _is_lone_name(s, at, piece):
        needs_days = "offset" in said or ("cadence" in said and said["cadence"].unit != "day")
        return Binding.AMBIGUOUS if needs_days else Binding.WEAK  # daily at 9am Monday motivation
    return _binding_of_ending(s, said, at, piece) if is_last else Binding.FIRM


def _binding_of_capital(
    s: Scanner, said: Parts, at: int, piece: Match, *, is_last: bool
) -> Binding:
    is_bound = s.past(at, Tag.FROM, Tag.UNTIL, Tag.THROUGH, Tag.EXCEPT, Tag.FOR)
    if _was_enough(said) and not (is_bound and repeats(said) and ends_aside(s, piece.end)):
        return Binding.WEAK  # Monday 9am Weekly sync
    is_adjective = is_last and s.past(at, Tag.REPEAT) and s[piece.end].written.islower()
    if names_time(said) and (is_adjective or piece.parts.keys() == {"day_part"}):
        return Binding.WEAK  # 5pm Daily standup; 8pm Night shift
    stops = is_last and not s[piece.end].written.islower()
    if stops and s.past(at, Tag.RELATIVE_DAY, Tag.WHICH):
        return Binding.FIRM  # 9am Tomorrow Standup
    return Binding.AMBIGUOUS  # 5pm Tomorrow we ride


def _binding_of_ending(s: Scanner, said: Parts, at: int, piece: Match) -> Binding:
    names, runs_on = piece.parts.keys(), s[piece.end].written.islower()
    if runs_on and names == {"day_part"} and piece.end == at + 1 and has_half(said):
        return Binding.WEAK  # 9am morning everyone
    if s.past(at, Tag.REPEAT) and (runs_on or not s[at].written.islower()):
        is_dated = runs_on and "day" in said and not said["day"].is_weekday_alone
        return Binding.WEAK if is_dated else Binding.AMBIGUOUS  # Monday 9am weekly sync
    if runs_on and _was_enough(said) and names & {"period", "months"}:
        return Binding.AMBIGUOUS  # every Sunday 6pm this week in review
    if "clocks" in names and said.keys() == {"step"} and not s.past(at, Tag.AT):
        return Binding.AMBIGUOUS  # every 3 hours 12:30 bus
    return Binding.FIRM


def ends_aside(s: Scanner, at: int) -> bool:
    """Whether a new sentence begins here, so that the words before it did not begin one."""
    at = s.maybe(s.past_text(at, ":"), Tag.COMMA, Tag.DASH)[0]
    return s[at].written[:1].isupper() and not s.past(at, Tag.ZONE_WORD)


def _was_enough(parts: Parts) -> bool:
    return is_complete(parts) or "offset" in parts


def _needs_no_more(parts: Parts) -> bool:
    """Whether no further word could be needed to settle the time, as one is after "at 8"."""
    if "clocks" not in parts:
        return "offset" in parts or "step" in parts
    return is_complete(parts) and has_half(parts)


def is_capital(s: Scanner, at: int) -> bool:
    """Whether a capital letter marks this word as the first of a sentence."""
    if not s[at].written.istitle() or s.past(at, *NAMES):
        return False
    if s.words.capital_nouns and s.past(at, *_NOUNS):
        return False
    small = _SMALL_WORDS if s.words.capital_nouns else (*_SMALL_WORDS, Tag.UNIT)
    return not any(s[i].written.istitle() and s.past(i, *small) for i in range(1, at))


def _is_lone_name(s: Scanner, at: int, piece: Match) -> bool:
    """Whether days have no "on" or "every" to tie them to the phrase, and are not a range."""
    on = piece.parts.get("on")
    is_several = on is not None and len(on.weekdays) > 1 and not s.past(at, Tag.DAY_KIND)
    is_aside = s[at].text == "(" or (on and on.nth_weekdays and ends_aside(s, piece.end))
    return not (is_several or is_aside or s.past(at, Tag.ON, Tag.EVERY, Tag.FROM))


def has_half(parts: Parts) -> bool:
    """Whether the phrase has clocks that need no part of the day to settle them."""
    return "clocks" in parts and all(clock.meridiem or clock.hour > 12 for clock in parts["clocks"])


def may_be_prose(s: Scanner, leading: Phrase) -> bool:
    """Whether half a time may just be how a sentence opens: "*Friday* quiz is back"."""
    is_word = s[0].written.istitle() and not s.past(0, Tag.EVERY, Tag.AT, Tag.WITHIN)
    return is_word and not names_time(leading.parts) and not s.is_end(leading.end)
