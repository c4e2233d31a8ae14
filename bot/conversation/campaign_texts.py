"""Reading a campaign's message: its texts, and the options that stand around them."""

import re

from bot.conversation.arguments import BAR, split
from scheduler.text import Text

_STAR = re.compile(r"(?<!\S)\*(?!\S)")
_OPTION = re.compile(
    r"(?P<name>title|target)\s*[:=]\s*(?P<value>.+)|(?P<flag>rotate|shuffle|free[- ]?form)",
    re.IGNORECASE,
)


def split_texts(message: Text) -> list[Text]:
    """Only an asterisk that stands alone separates texts, so `*bold*` is left as it is."""
    return split(message, _STAR)


def take_options(message: Text) -> tuple[Text, dict[str, str]]:
    """The message without the options before or after it, and those options by name."""
    options = {}
    for at_end in (True, False):
        while bars := list(BAR.finditer(message.plain)):
            bar = bars[-1] if at_end else bars[0]
            before, after = message[: bar.start()].strip(), message[bar.end() :].strip()
            found = _OPTION.fullmatch((after if at_end else before).plain)
            if found is None:
                break
            name = re.sub(r"\W", "", found["name"] or found["flag"]).casefold()
            options[name], message = found["value"] or "", before if at_end else after
    return message, options
