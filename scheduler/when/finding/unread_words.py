"""Refusals for words of time that cannot be read. They never become part of the message."""

from scheduler.errors import Invalid
from scheduler.i18n import _, quoted
from scheduler.recurrence import building
from scheduler.when.finding.plausibility import REACH_BEFORE, begins_unread_time, continues
from scheduler.when.finding.split import misspelt_day
from scheduler.when.grammar.notations import looks_like_cron, without_seconds
from scheduler.when.grammar.phrases import Grammar, Phrase
from scheduler.when.grammar.places import unknown_zone
from scheduler.when.grammar.scanner import Scanner
from scheduler.when.parts import Parts, is_complete, names_day, repeats
from scheduler.when.reading import NO_TIME, refusal
from scheduler.when.vocabulary import Tag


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
    for at in range(read, min(read + 3, s.size)):
        if misspelt_day(s, at):
            return _misspelling(s, at)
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
    if not names_day(phrase.parts) and s[at].written.islower() and misspelt_day(s, at):
        raise _misspelling(s, at)
    if s[at].written.islower() and _is_unfinished(s, at):
        raise refusal(_("Something is missing after {words}.", words=quoted(s[at].written)))
    if any(continues(grammar, phrase.parts, at) for grammar in grammars):
        raise _cannot_read(s.written(at, s.size), phrase.parts)


def check_around(grammars: list[Grammar], at: int, phrase: Phrase, parts: Parts) -> None:
    """Refuse if words beside a phrase inside a text look like more of the time in `parts`."""
    s = grammars[0].scanner
    for first in range(max(0, at - REACH_BEFORE), at):
        if any(begins_unread_time(grammar.scanner, first) for grammar in grammars):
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


def _is_unfinished(s: Scanner, at: int) -> bool:
    """Whether the whole text ends in a word that leads up to something: "tomorrow at"."""
    is_last = not s.text[s[at].end :].strip()
    return is_last and len(s[at].text) > 1 and bool(s.past(at, Tag.AT, Tag.FOR, Tag.FROM))


def _misspelling(s: Scanner, at: int) -> Invalid:
    typed, meant = quoted(s[at].written), quoted(misspelt_day(s, at) or "")
    return refusal(_("I don't know {word}. Did you mean {guess}?", word=typed, guess=meant))
