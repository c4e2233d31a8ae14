"""Which of the times that a text mentions is the one to post at.

Two mentions may be the halves of one time: "*at 4pm* for my appointment *tomorrow*". Where they are
two times, or could be, each reading is returned, and the user is asked.
"""

from itertools import pairwise

from scheduler.when import unread_words
from scheduler.when.grammar.joining import is_whole, join_parts
from scheduler.when.mentions import Mention, Use, find_mentions, has_article
from scheduler.when.parts import BOUNDS, Parts, is_complete, names_day, names_time, repeats
from scheduler.when.split import Source, Split
from scheduler.when.tags import Tag

# More readings than this would not fit on buttons.
_MOST_RIVALS = 3


def search(source: Source) -> list[Split]:
    """The readings of a text that does not begin with its time. There are none if it has none."""
    mentions = find_mentions(source, source.trimmed[0] + 1)
    sure = [each for each in mentions if each.use is Use.SURE]
    if (
        sure
        and sure[-1].at == 0
        and sure[-1].ends_line
        and sure[-1].offsets[1] >= source.trimmed[1] - 1
    ):
        return _splits(source, [sure[-1]])  # A bar or a line break sets it off.
    main = next(iter(sure or filter(_may_stand_alone, mentions)), None)
    if main is None:
        return _guesses(source, [each for each in mentions if _is_worth_asking(each)])
    group = _completed(main, mentions)
    last = mentions[-1]
    if last not in group and last.offsets[0] - main.offsets[1] in (1, 2) and _is_closing_time(last):
        # Stand-up in 5 minutes *every weekday at 9:55*
        return [_split(source, [last])._replace(is_guess=True)]
    for each in group:
        unread_words.check_around(each.grammars, each.at, each.phrase, _parts_of(group))
    found = _splits(source, group)
    if not _is_one_time(group):
        found = _splits(source, [main]) + found
    rivals = [each for each in sure if each not in group and _is_rival(each, group)]
    return found + [split for each in rivals[-_MOST_RIVALS:] for split in _splits(source, [each])]


def beyond_leading(source: Source, leading: Mention) -> tuple[list[Split], bool]:
    """Readings in which later words complete or replace a leading phrase that lacks something.

    The second value says whether the leading phrase by itself is plausible as well.
    """
    mentions = find_mentions(source, leading.offsets[1])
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
    last = mentions[-1] if mentions and not names_time(leading.parts) else None
    if last and last.use is Use.SURE and last.ends_line:
        is_second = has_purpose and last not in group and _is_rival(last, group)
        if is_complete(last.parts) or is_second:
            found += _splits(source, [last])
    return found, True


def _is_closing_time(mention: Mention) -> bool:
    is_led = mention.is_led_by(Tag.ON, Tag.EVERY)
    return is_led and mention.ends_line and is_complete(mention.parts)


def _is_worth_asking(mention: Mention) -> bool:
    """True for "lock up before *10pm*" and "*the 5th of May* trip", not "a day before *10pm*"."""
    s, lead = mention.scanner, mention.at - 1
    if mention.use is Use.DESCRIBING:
        return "day" in mention.parts and mention.parts["day"].month is not None
    is_counted = s.past(lead - 1, Tag.UNIT, Tag.EVERY)
    return mention.ends_line and bool(s.past(lead, Tag.BEFORE, Tag.AFTER)) and not is_counted


def _guesses(source: Source, mentions: list[Mention]) -> list[Split]:
    """The last of these as a time to ask about. Its words say more, so the message keeps them."""
    return [
        _split(source, [each])._replace(message=(source.trimmed,), is_guess=True)
        for each in mentions[-1:]
    ]


def _may_stand_alone(mention: Mention) -> bool:
    """Whether a describing mention is the time if there is no other: "about my 3pm meeting"."""
    s, at = mention.scanner, mention.at
    if mention.use is not Use.DESCRIBING:  # about *Friday's* party
        is_owner = mention.phrase.end == at + 2 and s[at + 1].text == "s"
        return is_owner and bool(s.past(at - 1, Tag.PURPOSE))
    is_definite = s.past(at - 1, Tag.DETERMINER, Tag.THE) or has_article(s, at)
    is_new = _is_introduced(mention) or not (is_definite or repeats(mention.parts))
    return names_time(mention.parts) or is_new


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
            return False  # They are on different lines.
        if any(s.past(i, Tag.CLAUSE) for i in range(earlier.phrase.end, later.at)):
            return False  # me *tomorrow* that the meeting is *at 3pm*
        if _is_for_a_day(later):
            return False  # me *at 4pm* to buy tickets *for Friday*
    return all(_surely_completes(each, group[0]) for each in group[1:])


def _surely_completes(mention: Mention, main: Mention) -> bool:
    if mention.parts.keys() <= BOUNDS | {
        "ahead"
    }:  # "For 2 weeks" is an end, and "for the week" may not be.
        counts = (mention.scanner.number(i) for i in range(mention.at, mention.phrase.end))
        return "lasting" not in mention.parts or any(counts)
    if not _is_introduced(mention):
        return mention.use is Use.SURE
    # "A weekly call on Monday" repeats, but "a weekly report tomorrow" may be written just once.
    day = main.parts.get("day")
    return not repeats(mention.parts) or day is None or day.is_weekday_alone


def _is_for_a_day(mention: Mention) -> bool:
    parts = mention.parts
    return (
        mention.is_led_by(Tag.FOR)
        and names_day(parts)
        and not (names_time(parts) or repeats(parts))
    )


def _is_rival(other: Mention, group: list[Mention]) -> bool:
    """Whether a further time could be the one that was meant."""
    if _is_for_a_day(other):
        return False
    # In "Ana on Friday at 11am that Ben comes on Sunday", the time stands where a reminder's does.
    is_settled = is_complete(_parts_of(group)) and group[0].is_followed_by(Tag.PURPOSE)
    return is_complete(other.parts) or not is_settled


def _splits(source: Source, group: list[Mention]) -> list[Split]:
    groups = [[each] for each in group[0].shorter] if len(group) == 1 else []
    return [_split(source, each) for each in (*groups, group)]


def _split(source: Source, group: list[Mention]) -> Split:
    phrase = tuple(sorted(each.offsets for each in group))
    return Split(_parts_of(group), group[0].scanner.words, phrase, source.message_around(phrase))
