"""Finding every stretch of a text that can be read as a time, and choosing the one to post at.

Two mentions may be the halves of one time: "*at 4pm* for my appointment *tomorrow*". Where they are
two times, or could be, each reading is returned, and the user is asked.
"""

import re
from collections.abc import Iterator
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple
from unicodedata import category

from scheduler.when.finding import plausibility, unread_words
from scheduler.when.finding.split import SEPARATOR, Source, Split
from scheduler.when.grammar import lengths
from scheduler.when.grammar.phrases import Grammar, Phrase, is_whole, join_parts
from scheduler.when.grammar.scanner import Scanner
from scheduler.when.parts import (
    BOUNDS,
    Binding,
    Cadence,
    Parts,
    is_complete,
    names_day,
    names_time,
    repeats,
)
from scheduler.when.reading import Offsets
from scheduler.when.vocabulary import Tag

_QUOTATION = re.compile(r'"[^"\n]*"|[“„«][^“”»\n]*[“”»]|`[^`\n]*`')
# Every phrase has a figure or one of these within its first few words.
_ANCHORS = frozenset(
    (
        *(Tag.NUMBER, Tag.ORDINAL, Tag.UNIT, Tag.LENGTH, Tag.FRACTION, Tag.NAMED_HOUR),
        *(Tag.UNNUMBERED_HOUR, Tag.DAY_PART, Tag.DAY_PARTS, Tag.TODAY_PART, Tag.TOMORROW_PART),
        *(Tag.RELATIVE_DAY, Tag.WEEKDAY, Tag.SHORT_WEEKDAY, Tag.WEEKDAYS, Tag.DAY_KIND, Tag.MONTH),
        *(Tag.NAMED_DAY, Tag.REPEAT, Tag.N_TIMES, Tag.EDGE, Tag.HOLIDAYS, Tag.SAME_TIME),
        *(Tag.EVE, Tag.NEXT_PERIOD),
    )
)
_NOTATIONS = frozenset(("cron", "rrule", "freq", "dtstart", "<"))
_LONGEST_LEAD = 4
# A text with more possible beginnings than this is searched only in its last ones.
_MOST_STARTS = 40
_MOST_LINES = 40
_STEPS_A_START = 30
_REPEAT_WORDS = (
    *(Tag.EVERY, Tag.EVERY_OTHER, Tag.EVERY_AFTER, Tag.REPEAT, Tag.WEEKDAYS, Tag.DAY_PARTS),
    *(Tag.PER, Tag.THE_MONTH),
)
_NEED_NO_LEAD = (Tag.RELATIVE_DAY, Tag.TODAY_PART, Tag.EVERY, Tag.EVERY_OTHER, Tag.WHICH)
_OWNERS = (Tag.WEEKDAY, Tag.RELATIVE_DAY, Tag.TODAY_PART)
# Days that follow one of these belong with it: "*on* Mondays", "*2nd* Mondays".
_BEFORE_DAYS = (
    *(Tag.ON, Tag.THE, Tag.COMMA, Tag.DASH, Tag.TO, Tag.THROUGH, Tag.EXCEPT, Tag.ONLY),
    *(Tag.ORDINAL, Tag.ORDINAL_SUFFIX),
)
_LINKING_VERBS = ("is", "are", "be")
_OF_THE_TEXT = BOUNDS | {"day", "day_part", "period", "clocks", "unannounced", "range_end", "zone"}
# More readings than this would not fit on buttons.
_MOST_RIVALS = 3


class Use(Enum):
    # It says when: "call Ana *on Friday*".
    SURE = auto()
    # It describes a noun: "my *3pm* meeting", "the *weekly* report".
    DESCRIBING = auto()
    # It is no time by itself, but may complete one: "before *5pm*", "John *3:16*", "*until May*".
    DOUBTFUL = auto()


class Mention(NamedTuple):
    # The grammars that judge the words around it, and the scanner that read it.
    grammars: list[Grammar]
    scanner: Scanner
    at: int
    phrase: Phrase
    use: Use = Use.SURE
    # Other plausible readings of the same place, which take fewer of its words.
    shorter: tuple["Mention", ...] = ()

    @property
    def parts(self) -> Parts:
        return self.phrase.parts

    @property
    def offsets(self) -> Offsets:
        """Its stretch of the text, with a word such as "for" that would dangle without it."""
        s, first, end = self.scanner, self.labelled_at, self.phrase.end
        is_dangling = not (s.past(first, Tag.FOR, Tag.AT) or s.past(first - 1, Tag.UNIT))
        if first < self.at:
            end = max([end, *s.past(end, Tag.WHEN)])
        elif first in s.past(first - 1, Tag.FOR, Tag.AT) and is_dangling:
            first -= 1
        if all(s.past(i, Tag.THE, Tag.ON, Tag.IN) and s[i].written.islower() for i in range(first)):
            first = 0
        return s[first].start, s[end - 1].end

    @property
    def labelled_at(self) -> int:
        """Where it begins, with words that only point it out: "*When:* Friday", "*send* at 5pm"."""
        s, end = self.scanner, self.phrase.end
        last = self.at - 1 if s[self.at - 1].text == ":" else self.at
        is_closed = s[end].shape != "word" or s.past(end, Tag.WHEN) or last < self.at
        firsts = (i for i in range(max(0, last - 3), last) if last in s.past(i, Tag.WHEN))
        return next((i for i in firsts if is_closed and (i == 0 or _is_set_off(s, i))), self.at)

    @property
    def ends_line(self) -> bool:
        return self.scanner.is_end(self.scanner.past_text(self.phrase.end, ")"))

    def is_followed_by(self, *tags: Tag) -> bool:
        return any(grammar.scanner.past(self.phrase.end, *tags) for grammar in self.grammars)


def _find_mentions(source: Source, start: int = 0) -> list[Mention]:
    """The mentions from this offset on, in order and without overlap."""
    found: list[Mention] = []
    allowance = _MOST_STARTS
    for line in reversed(_lines(source)[-_MOST_LINES:]):
        if line[1] <= start or not allowance:
            break
        grammars = source.grammars(line)
        starts = _starts(source, grammars, max(start, line[0]), allowance)
        allowance -= len(starts)
        found[:0] = _in_line(grammars, starts)
    return found


def _lines(source: Source) -> list[Offsets]:
    begin, end = source.trimmed
    cuts = [match.start() for match in SEPARATOR.finditer(source.text, begin, end)]
    return list(zip([begin, *(cut + 1 for cut in cuts)], [*cuts, end], strict=True))


def _starts(source: Source, grammars: list[Grammar], offset: int, most: int) -> list[int]:
    """The last tokens at which a phrase could begin, outside quotation marks."""
    quotations = [match.span() for match in _QUOTATION.finditer(source.text)]
    s, since_anchor = grammars[0].scanner, _LONGEST_LEAD + 1
    starts: list[int] = []
    for at in reversed(range(s.size)):
        token = s[at]
        if token.start < offset or len(starts) == most:
            break
        tags = {tag for grammar in grammars for tag in grammar.scanner.tags(at)}
        is_anchor = token.shape == "figure" or token.text in _NOTATIONS or tags & _ANCHORS
        since_anchor = 0 if is_anchor else since_anchor + 1
        is_apart = not token.attached or s[at - 1].text in ("(", "*", "_")
        is_lead = tags or any(grammar.scanner.past(at, Tag.REMIND) for grammar in grammars)
        if since_anchor <= _LONGEST_LEAD and (is_lead or is_anchor) and is_apart:
            starts += [] if any(low < token.start < high for low, high in quotations) else [at]
    for grammar in grammars:
        grammar.scanner.allow(_STEPS_A_START * len(starts))
    return starts[::-1]


def _in_line(grammars: list[Grammar], starts: list[int]) -> list[Mention]:
    found: list[Mention] = []
    for at in starts:
        previous = found[-1] if found and at < found[-1].phrase.end else None
        is_settled = previous and previous.use is Use.SURE and "unannounced" not in previous.parts
        if is_settled:
            continue
        readings = (each for grammar in grammars for each in _read_at(grammars, grammar, at))
        if (mention := max(readings, key=lambda each: each.phrase.end, default=None)) is None:
            continue
        if previous is None:
            found.append(mention)
        elif mention.phrase.end > previous.phrase.end:  # a table for 4 *tomorrow at 7pm*
            found[-1] = mention
        elif previous.use is Use.SURE and "clocks" not in mention.parts:  # dinner for 2 *tonight*
            found[-1] = previous._replace(shorter=(*previous.shorter, mention))
    return found


def _read_at(grammars: list[Grammar], grammar: Grammar, at: int) -> Iterator[Mention]:
    s = grammar.scanner
    grammars = unread_words.judges(grammars, s)
    if s.past(at, Tag.PARTICLE) and s.past(at + 1, *_NEED_NO_LEAD):
        return  # turn the heating on *tomorrow*
    phrases = [
        phrase
        for phrase in grammar.phrases(at)
        if plausibility.can_end(s, phrase, in_sentence=True) and _is_meant(s, at, phrase)
    ]
    if phrases:
        *shorter, longest = (
            phrases[:1] if s.is_end(phrases[0].end) else plausibility.plausible(s, phrases)
        )
        others = tuple(Mention(grammars, s, at, phrase) for phrase in shorter)
        yield Mention(grammars, s, at, longest, _use(grammars, s, at, longest), others)
    elif s[at + 1].attached and s[at + 1].text == "s" and s.past(at, *_OWNERS):  # Friday's game
        for day in [each for each in grammar.phrases(at) if each.end == at + 1][:1]:
            owner = day._replace(pieces=((at, day.last._replace(end=at + 2)),))
            yield Mention(grammars, s, at, owner, Use.DOUBTFUL)
    elif s.past(at, Tag.REMIND):
        for notice in [each for each in lengths.ahead(s, at) if s.is_end(each.end)][:1]:
            yield Mention(grammars, s, at, Phrase(notice.parts, ((at, notice),)), Use.DOUBTFUL)
    elif s.past(at, Tag.UNTIL, Tag.FOR, Tag.FROM, Tag.EXCEPT):
        for bound in grammar.phrases(at, {"every": True})[:1]:
            parts = bound.parts.copy()
            del parts["every"]
            is_long = "lasting" not in parts or not parts["lasting"].seconds
            if parts.keys() == {"lasting", "start"} and s.past(at, Tag.FOR):
                # Without a repeat, "for a week from today" is a day and not an end.
                is_long &= any(s.past(i, Tag.EVERY, Tag.REPEAT, Tag.WEEKDAYS) for i in range(at))
            if parts.keys() <= BOUNDS and is_long and s.is_end(bound.end):
                yield Mention(grammars, s, at, bound._replace(parts=parts), Use.DOUBTFUL)


def _is_meant(s: Scanner, at: int, phrase: Phrase) -> bool:
    """Whether words inside a text can be a time, which "Room 5" and "Movie night" cannot."""
    parts, first = phrase.parts, phrase.pieces[0][1]
    is_said = any(s.past(i, *_REPEAT_WORDS) for i in range(at, phrase.end))
    is_implied = not parts.keys().isdisjoint(("cron", "rrule", "previous", "maybe_every", *BOUNDS))
    if repeats(parts) and not (is_said or is_implied) and s.past(at, Tag.FROM):
        return False  # moved from Monday to Friday 3pm
    if "unannounced" in first.parts and "clocks" in first.parts:
        return names_day(parts) and bool(s.past(at, Tag.FOR))  # an alarm for 7 tomorrow
    if "unannounced" in parts:
        return "day" in parts and "clocks" in parts
    if first.parts.keys() <= {"day_part", "zone", "every"} and not _is_led(s, at, first.end):
        return False
    if "clocks" in phrase.last.parts and plausibility.is_count(s, phrase):
        return False
    if len(phrase.pieces) == 1 and "day" in parts and parts["day"].is_number_alone:
        is_ordinal = any(s.ordinal(i) and s.digits(i) for i in range(at, phrase.end))
        return is_ordinal or (bool(s.past(at, Tag.ON)) and s[phrase.end - 1].shape == "word")
    return True


def _is_led(s: Scanner, at: int, end: int) -> bool:
    """Whether a part of the day has a word such as "in" or "at", and is not "the morning" news."""
    is_closed = s[end].shape != "word" or bool(s.tags(end))
    return end > at + 1 and is_closed and bool(s.past(at, Tag.IN, Tag.AT, Tag.ON, Tag.DAY_PARTS))


def _use(grammars: list[Grammar], s: Scanner, at: int, phrase: Phrase) -> Use:
    parts, following = phrase.parts, s[phrase.end]
    if any(unread_words.precedes(grammar.scanner, at, phrase) for grammar in grammars):
        return Use.DOUBTFUL
    is_one_word = phrase.end == at + 1
    if is_one_word and s[at].shape == "figure" and "clocks" in parts:
        is_plain = plausibility.has_half(parts) and (s.is_end(phrase.end) or ":" in s[at].text)
        if not is_plain and not s.past(at - 1, Tag.DETERMINER, Tag.ONE):
            return Use.DOUBTFUL
    has_noun = following.shape == "word" and not s.past(phrase.end, Tag.PURPOSE, Tag.JOINING)
    if not names_time(parts) and _is_name(s, at, phrase, has_noun=has_noun):
        return Use.DOUBTFUL
    is_determined = s.past(at - 1, Tag.DETERMINER, Tag.ONE, Tag.THE) or _has_article(s, at)
    is_adjective = is_one_word and s.past(at, Tag.WEEKDAY, Tag.REPEAT) and not s.tags(phrase.end)
    return Use.DESCRIBING if has_noun and (is_determined or is_adjective) else Use.SURE


def _has_article(s: Scanner, at: int) -> bool:
    """Whether a phrase begins with "the", and not with a word that also means "on" or "at"."""
    return bool(s.past(at, Tag.THE)) and not s.past(at, Tag.ON, Tag.AT)


def _is_name(s: Scanner, at: int, phrase: Phrase, *, has_noun: bool) -> bool:
    """Whether a day is part of a name or greeting: "Taco Tuesday", "happy new year", "the sun"."""
    if s.past(at - 1, Tag.GREETING) and s.past(at, Tag.WEEKDAY, Tag.NAMED_DAY, Tag.MONTH):
        return True
    if has_noun and phrase.end <= at + 2 and s.past(phrase.end - 1, Tag.SHORT_WEEKDAY):
        return True  # put on *sun* screen
    if phrase.end > at + 1 or s.past(at - 1, Tag.FOR, Tag.AT) or at == 0:
        return False
    if s.past(at, Tag.SHORT_WEEKDAY, Tag.NAMED_DAY) or phrase.last.binding is not Binding.FIRM:
        return True
    return at == 1 and s[0].written.istitle() and s[at].written.istitle()


def closing(source: Source) -> list[Split]:
    """The time that ends a text, if the text's own times do not compete with it.

    They do not if a bar, a line break or the end of a sentence sets it off, or if it is a whole
    repeat, as in "Rehearsal starts in 15 minutes *every Friday at 6:45pm*".
    """
    if (last := _closing_mention(source)) is None:
        return []
    s, is_whole_time = last.scanner, is_complete(last.parts)
    is_stated = s.past(last.at - 1, Tag.CLAUSE, Tag.PREDICATE, Tag.PURPOSE)
    is_repeat = repeats(last.parts) and last.use is Use.SURE and not is_stated
    is_alone = last.labelled_at == 0 and last.use is Use.SURE
    is_sure = is_alone or (is_whole_time and (is_repeat or _is_set_off(s, last.labelled_at)))
    return _splits(source, [last]) if is_sure else []


def _closing_mention(source: Source) -> Mention | None:
    """The longest phrase that ends the text, less the first words if they are the text's own."""
    line = _lines(source)[-1]
    grammars, found = source.grammars(line), None
    starts = _starts(source, grammars, max(line[0], source.trimmed[0] + 1), _MOST_STARTS)
    for at in starts:
        readings = (each for grammar in grammars for each in _read_at(grammars, grammar, at))
        rest = next((each for each in readings if each.ends_line), None)
        if found is None:
            found = rest
        elif rest and is_complete(rest.parts):
            found = _without_lead(found, rest)
    return found


def _without_lead(whole: Mention, rest: Mention) -> Mention:
    """A repeat with its own days and clock needs no more: "Bins go out tomorrow *daily at 7pm*"."""
    s, parts = rest.scanner, rest.parts
    lead = {name for at, piece in whole.phrase.pieces if at < rest.at for name in piece.parts}
    has_days = "on" in parts or "step" in parts or parts.get("cadence") == Cadence("day")
    is_own = repeats(parts) and has_days and not s.past(rest.at - 1, Tag.AND)
    is_bound = lead <= BOUNDS and not any(s.past(i, Tag.CLAUSE) for i in range(rest.at))
    if _is_set_off(s, rest.at) or (is_own and lead <= _OF_THE_TEXT and not is_bound):
        return rest
    is_linked = s.past(rest.at - 1, *_BEFORE_DAYS) or s.past(rest.at, Tag.ON, Tag.THE)
    is_new = s.past(rest.at, Tag.EVERY, Tag.WEEKDAYS) and not is_linked
    # Sale *until Friday* every day at 9am; Stretch *every hour* weekdays at 9am
    return whole._replace(shorter=(rest,)) if is_own and (is_new or is_bound) else whole


def _is_set_off(s: Scanner, at: int) -> bool:
    """Whether a sentence ends before this token, and not an abbreviation or an ordinal."""
    mark = s.text[s[at - 1].end - 1]
    is_name = 2 < len(s[at - 1].text) < 5 and s.past(at - 1, Tag.MONTH, Tag.AT, Tag.ON)
    is_short = is_name or s.past(at - 1, Tag.SHORT_WEEKDAY) or s.ordinal(at - 2)
    return mark in "!?…(" or category(mark) == "So" or (mark == "." and not is_short)


def search(source: Source) -> list[Split]:
    """The readings of a text that does not begin with its time. There are none if it has none."""
    mentions = _find_mentions(source, source.trimmed[0] + 1)
    sure = [each for each in mentions if each.use is Use.SURE]
    if not sure:
        # The words of a time that is only worth asking about say more, so the message keeps them.
        guesses = [_split(source, [each]) for each in mentions if _is_worth_asking(each)][-1:]
        return [each._replace(message=(source.trimmed,), is_guess=True) for each in guesses]
    main, s = sure[0], sure[0].scanner
    is_first = not any(map(str.isalnum, source.text[: main.offsets[0]]))
    if is_first and is_complete(main.parts):  # Only marks stand before it, so the rest is the text.
        mentions = sure = [main]
    group = _completed(main, mentions)
    # Read from the left, the text's own time may take words from the one that closes it.
    last = _closing_mention(source)
    if last and is_complete(last.parts) and main.offsets[0] < last.offsets[0] and last not in group:
        if _is_for_a_day(main):  # a table *for Saturday* in 20 minutes
            return [_split(source, [last])]
        return [_split(source, [each])._replace(is_guess=True) for each in (last, main)]
    for each in group:
        unread_words.check_around(each.grammars, each.at, each.phrase, _parts_of(group))
    found = _splits(source, group)
    has_words = main.at > 0 and s[0].shape != "symbol" and main.labelled_at == main.at
    is_start = s[main.phrase.end].written.istitle() and not s.words.capital_nouns
    if has_words and is_start:
        # The message seems to begin after it, so the words before it may be meant as the time's.
        if s[0].written.islower() and s.past(0, Tag.EVERY, Tag.CONDITION):
            return []  # every full moon
        found = [each._replace(is_guess=True) for each in found]
    if main.ends_line and s[main.at - 1].text in _LINKING_VERBS:
        # Without its time, "The vote is *on Friday at 7pm*" would be half a sentence.
        found = [each._replace(message=(source.trimmed,), is_guess=True) for each in found]
    if not _is_one_time(group):
        found = _splits(source, [main]) + found
    rivals = [each for each in sure if each not in group and _is_rival(each, group)]
    return found + [split for each in rivals[-_MOST_RIVALS:] for split in _splits(source, [each])]


def with_next_line(source: Source, leading: Mention) -> list[Split]:
    """Half a time with the half that fills the next line or field: "Fridays | 7pm | Quiz"."""
    end = leading.offsets[1]
    for other in [] if is_complete(leading.parts) else _find_mentions(source, end)[:1]:
        is_field = other.ends_line and not source.text[end : other.offsets[0]].strip("|\n ")
        has_text = other.offsets[1] < source.trimmed[1]
        if is_field and has_text and _combined(leading.parts, other.parts):
            return _splits(source, [leading, other])
    return []


def beyond_leading(source: Source, leading: Mention) -> tuple[list[Split], bool]:
    """Readings in which later words complete or replace a leading phrase that lacks something.

    The second value says whether the leading phrase by itself is plausible as well.
    """
    mentions = _find_mentions(source, leading.offsets[1])
    has_purpose, line_end = leading.is_followed_by(Tag.PURPOSE), leading.scanner.tokens[-1].end
    if is_complete(leading.parts):
        mentions = [each for each in mentions if "ahead" in each.parts]
    near = [each for each in mentions if each.offsets[1] <= line_end]
    if names_time(leading.parts) and not has_purpose:
        near = [each for each in near if each.ends_line and _may_complete(leading, each)]
    group = _completed(leading, near)
    found = _splits(source, group) if len(group) > 1 else []
    if found and has_purpose and _is_one_time(group):
        return found, False
    # In "9am class is cancelled tomorrow at 7am", the first clock may be the message's own.
    runs_on = leading.scanner[leading.phrase.end].written.islower() and not has_purpose
    last = mentions[-1] if mentions and (runs_on or not names_time(leading.parts)) else None
    if last and last.use is Use.SURE and last.ends_line:
        is_second = has_purpose and last not in group and _is_rival(last, group)
        if is_complete(last.parts) or is_second:
            found += _splits(source, [last])
    return found, True


def _is_worth_asking(mention: Mention) -> bool:
    """True for "my *3pm* meeting" and "lock up before *10pm*", not "a day before *10pm*"."""
    s, lead = mention.scanner, mention.at - 1
    is_bound = s.past(lead, Tag.BEFORE, Tag.AFTER) and not s.past(lead - 1, Tag.UNIT, Tag.EVERY)
    is_describing = mention.use is Use.DESCRIBING and names_time(mention.parts)
    return is_describing or (mention.ends_line and bool(is_bound))


def _is_introduced(mention: Mention) -> bool:
    return bool(mention.scanner.past(mention.at - 1, Tag.ONE))  # a *3pm* meeting


def _may_complete(first: Mention, last: Mention) -> bool:
    """True for "1pm Lunch Friday". In "8pm Voting ends on Friday", a sentence stays as it is."""
    s, between = first.scanner, range(first.phrase.end, last.at)
    words = [s[i].written for i in between if s[i].shape == "word"]
    if "ahead" in last.parts:
        return True
    if not words or s[first.phrase.end].shape == "figure":
        return False
    is_title = len(words) <= 2 and not any(s.past(i, Tag.CLAUSE) for i in between)
    return all(map(str.islower, words)) or (
        is_title and last.use is Use.SURE and not _is_for_a_day(last)
    )


def _completed(main: Mention, mentions: list[Mention]) -> list[Mention]:
    """The mention with those that give what it lacks, in the order of the text."""
    group = [main]
    for other in sorted(mentions, key=lambda each: each.use.value):
        is_adjective = other.use is Use.DESCRIBING and repeats(other.parts)
        if other is main or (is_adjective and not _is_introduced(other)):
            continue
        if _combined(_parts_of(group), other.parts) is not None:
            group.append(other)
    return group


def _parts_of(group: list[Mention]) -> Parts:
    parts = group[0].parts
    for other in group[1:]:
        parts = _combined(parts, other.parts) or parts
    return parts


def _combined(first: Parts, second: Parts) -> Parts | None:
    """Both as one time, if the second gives a clock, a day, a repeat or a bound that is lacking."""
    if "previous" in first or "previous" in second:
        return None
    adds_clock = names_time(second) and not names_time(first)
    adds_day = names_day(second) and not names_day(first)
    adds_part = "day_part" in second and not names_day(second) and not names_time(first)
    adds_repeat = "cadence" in second and "day" in first and not repeats(first)
    is_weekly = "cadence" in first and first["cadence"].unit == "week"
    adds_days = is_weekly and "day" in second and second["day"].weekday is not None
    adds_bound = "ahead" in second or (repeats(first) and second.keys() <= BOUNDS)
    if not (adds_clock or adds_day or adds_part or adds_repeat or adds_days or adds_bound):
        return None
    # A day comes before a repeat, as its start.
    parts = join_parts(second, first) if "day" in second else join_parts(first, second)
    return parts if parts is not None and is_whole(parts) else None


def _is_one_time(group: list[Mention]) -> bool:
    """Whether the mentions surely belong together, and none is a fact that the message states."""
    ordered = sorted(group, key=lambda each: each.offsets)
    for earlier, later in pairwise(ordered):
        s = later.scanner
        if earlier.scanner.tokens[0] != s.tokens[0]:
            # They are on different lines, which they must fill: "Date: …" and "Time: …".
            return all(each.labelled_at == 0 and each.ends_line for each in group)
        if any(s.past(i, Tag.CLAUSE) for i in range(earlier.phrase.end, later.at)):
            return False  # me *tomorrow* that the meeting is *at 3pm*
        if _is_for_a_day(later):
            return False  # me *at 4pm* to buy tickets *for Friday*
    return all(_surely_completes(each, group[0]) for each in group[1:])


def _surely_completes(mention: Mention, main: Mention) -> bool:
    # "For 2 weeks" is an end, and "for the week" may not be.
    if mention.parts.keys() <= BOUNDS | {"ahead"}:
        counts = (mention.scanner.number(i) for i in range(mention.at, mention.phrase.end))
        return "lasting" not in mention.parts or any(counts)
    if not _is_introduced(mention):
        return mention.use is Use.SURE
    # "A weekly call on Monday" repeats, but "a weekly report tomorrow" may be written just once.
    day = main.parts.get("day")
    return not repeats(mention.parts) or day is None or day.is_weekday_alone


def _is_for_a_day(mention: Mention) -> bool:
    s, at, parts = mention.scanner, mention.at, mention.parts
    is_led = at in s.past(at - 1, Tag.FOR) or bool(s.past(at, Tag.FOR))
    return is_led and names_day(parts) and not (names_time(parts) or repeats(parts))


def _is_rival(other: Mention, group: list[Mention]) -> bool:
    """Whether a further time could be the one that was meant."""
    if _is_for_a_day(other):
        return False
    # In "Ana on Friday at 11am that Ben comes on Sunday", the time stands where a reminder's does.
    is_settled = is_complete(_parts_of(group)) and group[0].is_followed_by(Tag.PURPOSE)
    return is_complete(other.parts) or not is_settled


def _splits(source: Source, group: list[Mention]) -> list[Split]:
    groups = [[each] for each in group[0].shorter] if len(group) == 1 else []
    if groups and groups[0][0].parts == group[0].parts and groups[0][0].at > group[0].at:
        # The first word adds nothing to the rule, so it may be the text's: "1 link *each* Sundays".
        return [_split(source, group)._replace(is_guess=True)]
    return [_split(source, each) for each in (*groups, group)]


def _split(source: Source, group: list[Mention]) -> Split:
    phrase = tuple(sorted(each.offsets for each in group))
    return Split(_parts_of(group), group[0].scanner.words, phrase, source.message_around(phrase))
