"""The command to suggest when the time in a typed one was refused."""

from contextlib import suppress

from bot.conversation.arguments import BAR_OR_LINE
from bot.presentation.examples import TOMORROW, YOUR_TEXT
from scheduler.errors import Invalid
from scheduler.i18n import Hint
from scheduler.when import Context, read
from scheduler.when.vocabulary import vocabulary
from scheduler.zones import fold

_SHORT_MESSAGE = 80  # The most characters of a message that an example repeats.


def correct_command(
    name: str, text: str, error: Invalid, context: Context, needs_text: bool
) -> Hint:
    """The command with the example in place of its faulty time, if its message can be told."""
    phrase = error.example or TOMORROW
    if bar := BAR_OR_LINE.search(text):
        message = text[bar.end() :].strip()
    else:
        message = _after_time(text.split(), context)
        if _holds_the_fault(message, error, context):
            message = ""
    if 0 < len(message) <= _SHORT_MESSAGE:
        for arguments in ((phrase, message), (phrase, "|", message)):
            with suppress(Invalid):
                if read(" ".join(arguments), context).message == message:
                    return Hint(name, *arguments)
    return Hint(name, phrase, YOUR_TEXT if needs_text else "")


def _holds_the_fault(message: str, error: Invalid, context: Context) -> bool:
    """Whether the refused time stands later in the sentence, and so is still in `message`."""
    try:
        read(message, context)
    except Invalid as again:
        return again.message == error.message
    return False


def _after_time(words: list[str], context: Context) -> str:
    """What follows the opening words that look like a time. Empty if none do."""
    known = [vocabulary(language).entries for language in {context.language, "en"}]
    figures = [any(map(str.isdigit, word)) for word in words[:_SHORT_MESSAGE]]
    for at, word in enumerate(words[:_SHORT_MESSAGE]):
        is_time_word = any(figures[at : at + 2]) or any((fold(word),) in each for each in known)
        if not is_time_word or (word.istitle() and any(figures[:at]) and ":" in words[at - 1]):
            return " ".join(words[at:]) if at else ""
    return ""
