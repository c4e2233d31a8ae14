"""Whether words were meant as a time or as the message, judging by them and their neighbours.

The longest phrase is usually right. The exceptions show in a capital letter ("Monday 9am Weekly
sync"), in a sentence that runs on ("5pm Friday is a holiday"), or in words that add little to a
phrase which is whole without them ("daily at 9am Monday motivation").
"""

from itertools import takewhile

from scheduler.when.finding.split import misspelt_day
from scheduler.when.grammar import lengths
from scheduler.when.grammar.dates import day_number
from scheduler.when.grammar.lengths import UNITS
from scheduler.when.grammar.phrases import Grammar, Phrase
from scheduler.when.grammar.scanner import Scanner
from scheduler.when.parts import (
    ENDS,
    Binding,
    Match,
    Parts,
    is_complete,
    names_day,
    names_time,
    repeats,
)
from scheduler.when.vocabulary import Tag

# Words that have a capital anywhere in a sentence.
_NAMES = (Tag.WEEKDAY, Tag.SHORT_WEEKDAY, Tag.WEEKDAYS, Tag.MONTH, Tag.NAMED_DAY)
_NOUNS = (Tag.UNIT, Tag.HOUR_MARK, Tag.DAY_PART, Tag.WEEKDAY_PART, Tag.NAMED_HOUR, Tag.TIMES)
# A capital on one of these shows that the writer gives one to every word.
_SMALL_WORDS = (Tag.AT, Tag.ON, Tag.OF, Tag.AND)
_DAY_WORDS = (Tag.RELATIVE_DAY, Tag.WEEKDAY, Tag.WEEKDAYS, Tag.TODAY_PART)
_TIME_WORDS = (
    *(*_DAY_WORDS, Tag.MONTH, Tag.SHORT_WEEKDAY, Tag.DAY_KIND, Tag.NAMED_DAY),
    *(Tag.UNIT, Tag.NAMED_HOUR, Tag.FRACTION, Tag.VAGUE),
)
_LINKS = (Tag.AND, Tag.OR, Tag.TO, Tag.UNTIL, Tag.THROUGH, Tag.AFTER, Tag.BEFORE)
_MODIFIERS = (Tag.EVERY, Tag.EVERY_OTHER, Tag.WHICH, Tag.EXCEPT, Tag.FROM, Tag.BETWEEN)
_LEADING_WORDS = (Tag.AT, Tag.ON, Tag.IN, Tag.OF, Tag.THE, Tag.WITHIN, Tag.FOR, Tag.ABOUT)
_QUALIFIERS = (Tag.AT, Tag.ON, Tag.IN, Tag.EVERY, Tag.EVERY_OTHER, Tag.CONDITION, Tag.VAGUE)
_CLOCK_ENDINGS = (Tag.MERIDIEM, Tag.HOUR_MARK, Tag.OCLOCK, Tag.UNIT, Tag.AGO)
_AFTER_A_NUMBER = (Tag.MERIDIEM, Tag.OCLOCK, Tag.TIMES)
_WITH_CAPITALS = frozenset((Tag.WEEKDAY, Tag.WEEKDAYS, Tag.MERIDIEM))
_RULE_WORDS = (
    *(*_TIME_WORDS, Tag.EVERY, Tag.EVERY_OTHER, Tag.REPEAT, Tag.PARITY, Tag.UNTIL, Tag.TIMES),
    *(Tag.EXCEPT, Tag.EXCEPT_AFTER, Tag.ZONE_WORD, Tag.ORDINAL_SUFFIX, Tag.HOLIDAYS, Tag.SEASON),
)
_LIMITING = (Tag.REPEATED, Tag.AFTER, Tag.BEFORE, Tag.CONDITION, Tag.ONLY, Tag.FROM, Tag.OR)
_LONGEST_ASIDE = 12
# How many tokens away a clock still looks like the one that the phrase lacks.
_NEARBY = 4
# How many tokens before a phrase are checked for more of the time.
REACH_BEFORE = 12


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
    if "ahead" in names:
        return piece.binding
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
    if _was_enough(said) and not (is_bound and repeats(said) and _ends_aside(s, piece.end)):
        return Binding.WEAK  # Monday 9am Weekly sync
    if piece.parts.keys() == {"day_part"} and names_time(said):
        return Binding.WEAK  # 8pm Night shift
    if is_last and names_time(said) and s.past(at, Tag.REPEAT) and s[piece.end].written.islower():
        return Binding.WEAK  # 5pm Daily standup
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


def _ends_aside(s: Scanner, at: int) -> bool:
    """Whether a new sentence begins here, so that the words before it did not begin one."""
    at = s.maybe(s.past_text(at, ":"), Tag.COMMA, Tag.DASH)[0]
    return s[at].written[:1].isupper() and not s.past(at, Tag.ZONE_WORD)


def has_stray_rule(s: Scanner, at: int) -> bool:
    """Whether words of a rule or a zone stand between a time and the start of its message."""
    at = s.maybe(s.past_text(at, ";"), Tag.COMMA, Tag.DASH)[0]
    reach = range(at + 1, min(at + _LONGEST_ASIDE, s.size))
    if s[at].text == "(":
        return any(s.past(i, *_RULE_WORDS) for i in takewhile(lambda i: s[i].text != ")", reach))
    words = takewhile(lambda i: s[i - 1].text not in ("!", "?", ",", ":"), reach)
    end = next((i for i in words if _ends_aside(s, i) and not s.past(i, *_NAMES)), None)
    if end is None or s.past(end - 1, Tag.ZONE_WORD):
        return end is not None and end <= at + 3  # server time Raid
    is_prose = s.past(at, Tag.PURPOSE) or s.past(end - 1, Tag.JOINING, *_LEADING_WORDS, *_LINKS)
    signs = (s.past(i, *_RULE_WORDS) for i in range(at, end) if len(s[i].text) > 1)
    return s[at].written.islower() and not is_prose and (bool(s.past(at, *_LIMITING)) or any(signs))


def _was_enough(parts: Parts) -> bool:
    return is_complete(parts) or "offset" in parts


def _needs_no_more(parts: Parts) -> bool:
    """Whether no further word could be needed to settle the time, as one is after "at 8"."""
    if "clocks" not in parts:
        return "offset" in parts or "step" in parts
    return is_complete(parts) and has_half(parts)


def is_capital(s: Scanner, at: int) -> bool:
    """Whether a capital letter marks this word as the first of a sentence."""
    if not s[at].written.istitle() or s.past(at, *_NAMES):
        return False
    if s.words.capital_nouns and s.past(at, *_NOUNS):
        return False
    small = _SMALL_WORDS if s.words.capital_nouns else (*_SMALL_WORDS, Tag.UNIT)
    return not any(s[i].written.istitle() and s.past(i, *small) for i in range(1, at))


def _is_lone_name(s: Scanner, at: int, piece: Match) -> bool:
    """Whether days have no "on" or "every" to tie them to the phrase, and are not a range."""
    on = piece.parts.get("on")
    is_several = on is not None and len(on.weekdays) > 1 and not s.past(at, Tag.DAY_KIND)
    is_aside = s[at].text == "(" or (on and on.nth_weekdays and _ends_aside(s, piece.end))
    return not (is_several or is_aside or s.past(at, Tag.ON, Tag.EVERY, Tag.FROM))


def has_half(parts: Parts) -> bool:
    """Whether the phrase has clocks that need no part of the day to settle them."""
    return "clocks" in parts and all(clock.meridiem or clock.hour > 12 for clock in parts["clocks"])


def may_be_prose(s: Scanner, leading: Phrase) -> bool:
    """Whether half a time may just be how a sentence opens: "*Friday* quiz is back"."""
    is_word = s[0].written.istitle() and not s.past(0, Tag.EVERY, Tag.AT, Tag.WITHIN)
    return is_word and not names_time(leading.parts) and not s.is_end(leading.end)


def begins_prose(grammars: list[Grammar], at: int) -> bool:
    """Whether a message begins here, and not more words of time that could not be read."""
    s = grammars[0].scanner
    at = s.past_text(at, ",", ":", "-")
    if s[at].shape == "figure":
        return s[at].text.isdigit() and len(s[at].text) < 3 and not s.tags(at + 1)
    scanners = [grammar.scanner for grammar in grammars]
    if len(s[at].text) == 2 and s[at].written.isupper() and s[at + 1].shape == "figure":
        return False  # April 21 2027 *BC* 8:05am
    if any(_is_time_word(each, at) and s[at].written.islower() for each in scanners):
        return False
    leads_on = (
        each[after].shape == "figure" or _is_time_word(each, after)
        for each in scanners
        for after in each.maybe(at, *_LEADING_WORDS, *_MODIFIERS, *_LINKS, Tag.ONE)[:-1]
    )
    return not any(leads_on)


def begins_unread_time(s: Scanner, at: int) -> bool:
    """*every few hours*; *an hour before* the meeting; at a *random* time"""
    if any(s.past(end, Tag.BEFORE, Tag.AFTER) for _value, end in lengths.length(s, at)):
        return True
    is_led = s.past(at, Tag.EVERY, Tag.AT) and s[at].written.islower()
    return bool(is_led) and any(s.past(i, Tag.VAGUE) for i in s.maybe(at + 1, Tag.ONE))


def precedes(s: Scanner, at: int, phrase: Phrase) -> bool:
    """Whether the words before a phrase inside a text look like an unread part of the time."""
    last = at - 2 if s.past(at - 1, Tag.COMMA) else at - 1
    if last < 0:
        return False
    if (at <= REACH_BEFORE and _is_all_time(s, 0, at)) or misspelt_day(s, last):
        return True
    if s.past(last, Tag.TO, Tag.AND, Tag.OR, Tag.OF):  # 10 to *4pm*, but not "move it to *Friday*"
        is_timely = s.past(last - 1, *_TIME_WORDS, *_CLOCK_ENDINGS, Tag.EDGE)
        return s[last - 1].shape == "figure" or bool(is_timely)
    if not s[last].written.islower():
        if s.past(last, Tag.MONTH, Tag.VAGUE) and not names_day(phrase.parts):
            # After a plain word it is a name: "call April *at 4pm*".
            return last == 0 or bool(s.past(last - 1, Tag.VAGUE, Tag.WHICH, Tag.IN, Tag.ON))
        is_in_date = last == 0 or bool(s.past(last - 1, Tag.ON, Tag.MONTH, Tag.EVERY))
        return s[last].shape == "figure" and is_in_date and not names_day(phrase.parts)
    if s.past(last, Tag.WHICH):  # It may be a pronoun: "do this *in an hour*".
        return bool(s.past(at, Tag.UNIT, Tag.WEEKDAY, Tag.MONTH))
    if s.past(last, *_MODIFIERS, *_LINKS, Tag.AGO):
        return not s.past(last, Tag.CLAUSE)  # the sale starts *at 6pm*
    # A clock alone would be for today, while the text may well name another day.
    is_next = any(which == "next" for which, _end in s.read(0, Tag.WHICH))
    is_unknown_day = last == 1 and (is_next or s.past(0, Tag.EVERY))  # next blursday *at 9am*
    return bool(is_unknown_day or s.ordinal(last - 1)) and not names_day(phrase.parts)


def continues(grammar: Grammar, parts: Parts, at: int) -> bool:
    s = grammar.scanner
    if s.past(at, Tag.WEEKDAY) and not names_time(parts) and s.ordinal(at - 1):
        return True  # the first *Tuesday after a Monday*
    at = at + 1 if s.past(at, Tag.COMMA) or s[at].text == ";" else at
    if s.is_end(at + 1) and s.past(at, Tag.UNIT, Tag.VAGUE) and names_time(parts):
        return False  # in 5 minutes soon
    is_offset = s[at].text == "+" and s.digits(at + 1) is not None and s.is_end(at + 2)  # 17:00 +2
    if _is_all_time(s, at, s.size) or (is_offset and "zone" not in parts):
        return True
    is_abbreviation = len(s[at].text) > 1 and s[at].written.isupper()
    if is_abbreviation and not names_time(parts) and _has_firm(grammar, at + 1, "clocks"):
        return True  # April 21 2027 *BC* 8:05am
    if s[at].written[:1].isupper() and not s.past(at, Tag.MONTH):
        return False  # A sentence has begun.
    if _qualifies(s, parts, at):
        return True
    return (
        _extends(grammar, parts, at)
        or (not names_time(parts) and _may_be_its_clock(grammar, parts, at))
        or (not names_day(parts) and _is_date(s, at))
        or (not is_complete(parts) and _leads_up_to_a_time(s, at))
    )


def _qualifies(s: Scanner, parts: Parts, at: int) -> bool:
    """Whether a small word leads on to a limit that cannot be kept: "… during the summer"."""
    at = s.past_text(at, "(")
    for after in s.past(at, Tag.REMIND):  # remind me the morning of
        asked = s.maybe(after, Tag.AT, Tag.THE)[0]
        if not s.past(after - 1, Tag.ONE) and (
            s.past(asked, Tag.DAY_PART)
            or _is_length(s, asked)
            or (asked > after and s[asked].shape == "figure")
        ):
            return True
    led = s.maybe(at, Tag.AT, Tag.ONE)[: -1 if names_time(parts) else None]
    is_vague = any(s.past(i, Tag.VAGUE) for i in led)
    is_since_done = s.past(at, Tag.AFTER, Tag.FROM, Tag.CONDITION) and any(
        s.past(i, Tag.DONE) for i in range(at, at + _NEARBY + 2)
    )
    if is_vague or is_since_done or not repeats(parts):
        return bool(is_vague or is_since_done)
    if s.past(at, Tag.FOR, Tag.FROM, Tag.BEFORE, Tag.AFTER, Tag.THROUGH):
        reach = takewhile(lambda i: not s[i].written.istitle(), range(at, at + _NEARBY + 2))
        return any(
            s.past(i, Tag.SEASON, Tag.HOLIDAYS) and not s[i + 1].written.islower() for i in reach
        )
    if not s.past(at, *_QUALIFIERS):
        return False
    for near in range(at, min(at + _NEARBY + 2, s.size)):
        if s.past(near, Tag.VAGUE, Tag.SEASON, Tag.HOLIDAYS, Tag.WEEKDAYS, Tag.DAY_KIND, Tag.MONTH):
            return True
        if s[near].written.istitle() or (
            near > at and s.past(near, Tag.PURPOSE) and not s.past(near, Tag.OF)
        ):
            return False
        if any(unit in ("day", "week", "month", "year") for unit, _end in s.read(near, Tag.UNIT)):
            return True
    return False


def _leads_up_to_a_time(s: Scanner, at: int) -> bool:
    """Whether small words lead to something timely that could not be read: "on the 45 of May"."""
    if not s[at].written.islower():
        return False
    led = s.maybe(at, *_LEADING_WORDS, *_MODIFIERS, *_LINKS)[0]
    if led == at:
        ends_a_clock = len(s[at].text) > 1 and s.past(at, *_CLOCK_ENDINGS)
        return bool(ends_a_clock) and s[at - 1].shape == "figure"
    is_number = s.past(at, Tag.AT, Tag.ON) and (s[led].shape == "figure" or day_number(s, led))
    is_unknown_day = s.past(at, Tag.ON) and s[led].text.endswith("day")  # on payday
    return bool(is_number or is_unknown_day or _is_time_word(s, led) or misspelt_day(s, led))


def _extends(grammar: Grammar, parts: Parts, at: int) -> bool:
    """Whether a second time is joined on: "… to 11am", "… or Monday", "… except blursdays"."""
    s = grammar.scanner
    is_bound = repeats(parts) and s.past(at, Tag.UNTIL, Tag.EXCEPT, Tag.THROUGH)
    is_second_clock = "clocks" in parts and s.past(at, Tag.AT) and _has_firm(grammar, at, "clocks")
    is_second_part = s.past(at, Tag.AND) and s.past(at + 1, Tag.DAY_PART)
    if is_bound or is_second_clock or is_second_part or s.past(at, Tag.AGO):
        return True
    for after in () if names_time(parts) else s.past(at, Tag.AFTER, Tag.BEFORE):
        if any(s[end].shape != "word" or s.past(end, Tag.PURPOSE) for _n, end in s.number(after)):
            return True  # today after 4
    joins_anything = s.past(at, Tag.AND, Tag.OR, Tag.TO, Tag.EVERY, Tag.FROM)
    return any(
        _has_firm(grammar, after, "clocks", "day", "on", "cadence", "until")
        or (after in joins_anything and _is_time_word(s, after))
        for after in s.past(at, *_LINKS, *_MODIFIERS)
    )


def _may_be_its_clock(grammar: Grammar, parts: Parts, at: int) -> bool:
    """Whether a clock comes soon, or a figure that is no count: "Jan 1 3000 at 9am", "9:300"."""
    s = grammar.scanner
    is_prose = s[at].shape == "word" and not s.tags(at)  # tomorrow meeting at 5pm
    # Words of the time language that could not be put together do not count as distance.
    unread = next((i for i in range(at, s.size) if s[i].shape == "word" and not s.tags(i)), s.size)
    for near in range(at, min(max(at + _NEARBY, unread), s.size)):
        if s[near].written.istitle() and not s.tags(near):
            break
        if _has_firm(grammar, near, "clocks") and not (is_prose and s.past(near, Tag.AT)):
            return True
    if s[at].shape != "figure" or s.ordinal(at) or s.joins(at + 1, ","):
        return False
    is_spaced_number = s.digits(at) is not None and not s[at + 1].attached
    return not (is_spaced_number and ("offset" in parts or s[at + 1].written.islower()))


def _is_date(s: Scanner, at: int) -> bool:
    if s[at].shape == "figure":
        return any(s[at].text.count(mark) == 2 for mark in "-/")
    return bool(s.past(at, Tag.MONTH)) and s.digits(at + 1) is not None


def _is_all_time(s: Scanner, start: int, end: int) -> bool:
    """Whether a stretch has nothing but figures and words of the time language, in its own case."""
    if end == start + 1 and s.past(start, Tag.UNIT, Tag.FRACTION, Tag.TIMES):
        return False  # With no number these are plain words: "second", "half".
    if end == start + 1 and s.past(start, Tag.MONTH) and len(s[start].text) <= 3:
        return False  # So are some short names of months: "out", "ara".
    at, is_timely = start, False
    while at < end:
        token, tags = s[at], s.tags(at)
        is_plain = token.written.islower() or tags & _WITH_CAPITALS
        if Tag.PREDICATE in tags or (token.shape == "word" and not (tags and is_plain)):
            return False
        if token.shape == "symbol" and token.text not in "(),-":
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
    return bool(s.past(at, *_TIME_WORDS)) or _is_length(s, at)


def _is_length(s: Scanner, at: int) -> bool:
    return any(s.past(end, Tag.UNIT) for _value, end in (*s.number(at), *s.ordinal(at)))
