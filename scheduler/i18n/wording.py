"""A wording, which remembers how it was made, and the reader for whom it is written out."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Any, Concatenate, ParamSpec, Self

from scheduler.i18n import catalogues
from scheduler.text import Text

P = ParamSpec("P")

# A plain `str` or a `Text` is shown as it is to every reader. A `Wording` is also a `str`.
Words = str | Text
# Writes a command's name and arguments as they must be typed on one platform.
Speller = Callable[[str, Sequence[Text]], Text]
Writer = Callable[..., Words]

WRITERS: dict[str, Writer] = {}


class Wording(str):
    """English text, with the function and the arguments that write it for any other reader."""

    writer: Writer
    args: tuple[Any, ...]
    named: dict[str, Any]
    english: Text

    @classmethod
    def of(cls, writer: Writer, args: tuple[Any, ...], named: dict[str, Any]) -> Self:
        english = ENGLISH.text(writer(ENGLISH, *args, **named))
        self = str.__new__(cls, english.plain)
        self.writer, self.args, self.named, self.english = writer, args, named, english
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self


@dataclass(frozen=True, slots=True)
class Reader:
    """What the wording depends on: a language, a clock, and a platform's way to spell commands."""

    language: str = "en"
    twelve_hour: bool = False
    spell: Speller | None = None

    @classmethod
    def of(cls, language: str, twelve_hour: bool = False, spell: Speller | None = None) -> Self:
        """A language without a catalogue is read in English, its dates and lists included."""
        return cls(language if catalogues.exists(language) else "en", twelve_hour, spell)

    def text(self, words: Words) -> Text:
        if isinstance(words, Wording):
            if self == ENGLISH:
                return words.english
            return self.text(words.writer(self, *words.args, **words.named))
        return Text(words) if isinstance(words, str) else words

    def plain(self, words: Words) -> str:
        return self.text(words).plain


ENGLISH = Reader()


def deferred(writer: Callable[Concatenate[Reader, P], Words]) -> Callable[P, Wording]:
    """Turn a function that writes for a given reader into one that returns a `Wording`.

    A stored wording names the function, so each name is used once. If a function is renamed, the
    wordings that were stored with its old name are shown in English.
    """
    if WRITERS.setdefault(writer.__name__, writer) is not writer:
        raise ValueError(f"two deferred functions are called {writer.__name__}")

    @wraps(writer)
    def defer(*args: P.args, **named: P.kwargs) -> Wording:
        return Wording.of(writer, args, named)

    return defer


class Hint(Wording):
    """A command to suggest, such as `Hint("edit", 12, "time", _("tomorrow 9am"))`.

    Each argument is one whole value, even if it has several words, so that a platform with named
    options can give each its name. A bar that separates two values is an argument of its own.
    """

    def __new__(cls, name: str, *arguments: Words | int) -> Self:
        return cls.of(command, (name, *(each for each in arguments if each != "")), {})

    @property
    def name(self) -> str:
        return str(self.args[0])

    @property
    def arguments(self) -> tuple[Words | int, ...]:
        return self.args[1:]


def command(reader: Reader, name: str, *arguments: Words | int) -> Text:
    worded = [reader.text(str(each) if isinstance(each, int) else each) for each in arguments]
    if reader.spell:
        return reader.spell(name, worded)
    return Text.join(" ", [f"/{name}", *filter(None, worded)])


WRITERS[command.__name__] = command


def hints_in(value: object) -> Iterator[Hint]:
    """Every command that a wording suggests, however deep inside it."""
    if isinstance(value, Hint):
        yield value
    elif isinstance(value, Wording):
        yield from hints_in((value.args, value.named))
    elif isinstance(value, tuple | list | dict):
        for each in value.values() if isinstance(value, dict) else value:
            yield from hints_in(each)
