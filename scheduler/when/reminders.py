"""The words around a reminder's time and task: "remind me … to …, until done"."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from functools import cache
from typing import Literal

from scheduler.errors import Invalid
from scheduler.text import Text
from scheduler.when.parsing import read, read_duration, read_phrase
from scheduler.when.reading import Ambiguous, Context
from scheduler.when.vocabulary import load_words, vocabulary
from scheduler.zones import fold

Key = Literal[
    "verb", "opening", "please", "me", "here", "lead", "this", "repeat", "every", "until_done"
]

DEFAULT_PACE = timedelta(minutes=10)
_tables = cache(load_words)
_WORD = re.compile(r"[^\s,:;|.!?'’]+['’]?")
_SEPARATORS = " \t\n,:;"
_EDGE = 200  # These words are looked for within so many characters of a text's start or end.
_PACE_WORDS = 4  # The most words that the length in "every 1 hour 30 minutes" has.


@dataclass(frozen=True, slots=True)
class ReminderRequest:
    text: Text  # The time and the task, without the other words.
    for_room: bool = False
    until_done: timedelta | None = None
    names_pace: bool = False  # Whether `until_done` was stated, and is not the default.


def read_request(text: Text, language: str, *, is_reply: bool = False) -> ReminderRequest:
    """Take off the words that say who is reminded, and whether to repeat it."""
    text = _without_opening(text, language, "please", "opening", "verb")
    for_room = (rest := _after(text, language, "here")) is not None
    text = _without_opening(text, language, "me", "please") if rest is None else rest
    text = _without_closing(text, language, "please", "verb", "please")
    if is_reply:
        text = _without_closing(_without_opening(text, language, "this"), language, "this")
    for end in (len(text), *(word.end() for word in _WORD.finditer(text.plain[:_EDGE]))):
        if (before := _before(text[:end], language, "until_done")) is None:
            continue
        before, pace = _take_pace(before, language)
        if pace or end == len(text):  # Inside the task, "until done" alone is the task's own.
            before = _without_closing(before, language, "repeat")
            text = (before[: len(before.plain.rstrip(_SEPARATORS + "|"))] + text[end:]).strip()
            return ReminderRequest(text, for_room, pace or DEFAULT_PACE, names_pace=bool(pace))
    return ReminderRequest(text, for_room)


def read_task(message: Text, language: str) -> Text:
    """The task in what is left once the time is taken out: "me to call Ana" is "call Ana".

    A capital letter shows that a word begins the task, as in "To do list".
    """
    for key in ("verb", "me", "please", "lead"):
        if message.plain[:1].islower():
            message = _without_opening(message, language, key)
    return message


def part_at_task(text: Text, context: Context) -> Text:
    """Put a bar before the task if its first words would be taken for part of the time.

    "tomorrow to march with Ana" cannot be read, but "tomorrow | march with Ana" can.
    """
    try:
        reading = read(text.plain, context)
    except Ambiguous:
        return text
    except Invalid:
        for word in _WORD.finditer(text.plain[:_EDGE]):
            if task := _after(text[word.start() :], context.language, "lead"):
                time = text[: word.start()].strip()
                if is_time(time.plain, context):
                    return time + " | " + task
                break
        return _part_after_length(text, context)
    # In "1 hour 30 minutes take the cake out", the minutes are no part of the task.
    is_cut_short = reading.phrase_span[0] == 0 and reading.message[:1].isdigit()
    return _part_after_length(text, context) if is_cut_short else text


def _part_after_length(text: Text, context: Context) -> Text:
    """A delay opens "10 minutes check the oven", but not "2 days before Ana leaves"."""
    if not text.plain[:1].isdigit():
        return text
    known = [vocabulary(each).entries for each in (context.language, "en")]
    for word in list(_WORD.finditer(text.plain[:_EDGE]))[2 : _PACE_WORDS + 1]:
        if word[0].isalpha() and not any((fold(word[0]),) in each for each in known):
            length = text.plain[: word.start()].strip(_SEPARATORS)
            with suppress(Invalid):
                if read_duration(length) and is_time(length, context):
                    return f"{length} | " + text[word.start() :]
            break
    return text


def is_time(phrase: str, context: Context) -> bool:
    """Whether it is a time and nothing else, though perhaps an ambiguous one."""
    try:
        return bool(phrase and read_phrase(phrase, context))
    except Invalid as error:
        return isinstance(error, Ambiguous)


def is_request(text: Text, language: str) -> bool:
    """Whether a message without a command asks for a reminder in so many words."""
    text = _without_opening(text, language, "please")
    if any(_after(text, language, key) is not None for key in ("verb", "opening")):
        return True
    closes_with_verb = _before(text, language, "verb") is not None
    return closes_with_verb and _after(text, language, "me") is not None


def is_request_after_time(text: Text, context: Context) -> bool:
    """Whether it is like "in 20 minutes remind me to call Ana"."""
    for word in _WORD.finditer(text.plain[:_EDGE]):
        rest = _after(text[word.start() :], context.language, "verb")
        if rest and word[0].islower() and _after(rest, context.language, "me") is not None:
            return is_time(text.plain[: word.start()].strip(_SEPARATORS), context)
    return False


def _take_pace(text: Text, language: str) -> tuple[Text, timedelta | None]:
    """The text without a closing "every 10 minutes", and that length."""
    for word in reversed(_closing_words(text)[-_PACE_WORDS:]):
        before = _before(text[: word.start()], language, "every")
        length = text.plain[word.start() :].strip(_SEPARATORS)
        for written in (length, f"1 {length}") if before is not None else ():
            with suppress(Invalid):
                return before or Text(), read_duration(written)
    return text, None


def _without_opening(text: Text, language: str, *keys: Key) -> Text:
    for key in keys:
        if (rest := _after(text, language, key)) is not None:
            text = rest
    return text


def _without_closing(text: Text, language: str, *keys: Key) -> Text:
    for key in keys:
        text = _before(text, language, key) or text
    return text


def _after(text: Text, language: str, key: Key) -> Text | None:
    """What follows one of the key's phrases, if the text begins with one."""
    words = list(_WORD.finditer(text.plain[:_EDGE]))
    for phrase in _phrases(language, key):
        found = words[: len(phrase)]
        if _spelling(found) == phrase and found[0].start() == 0:
            rest = text[found[-1].end() :]
            return rest[len(rest) - len(rest.plain.lstrip(_SEPARATORS)) :]
    return None


def _before(text: Text, language: str, key: Key) -> Text | None:
    """What stands before one of the key's phrases, if the text ends with one."""
    words = _closing_words(text)
    for phrase in _phrases(language, key):
        found = words[-len(phrase) :]
        if _spelling(found) == phrase:
            return text[: len(text.plain[: found[0].start()].rstrip(_SEPARATORS))]
    return None


def _closing_words(text: Text) -> list[re.Match[str]]:
    return list(_WORD.finditer(text.plain, max(0, len(text) - _EDGE)))


def _spelling(words: list[re.Match[str]]) -> tuple[str, ...]:
    return tuple(fold(word[0].replace("’", "'")) for word in words)


@cache
def _phrases(language: str, key: Key) -> list[tuple[str, ...]]:
    """The language's and the English ones, longest first."""
    tables = _tables("reminders")
    written = ",".join(tables.get(each, {}).get(key, "") for each in (language, "en"))
    phrases = {_spelling(list(_WORD.finditer(phrase))) for phrase in written.split(",")}
    return sorted(filter(None, phrases), key=len, reverse=True)
