"""The choices of an autocomplete list.

Discord's app often sends a choice's label in place of its value, for example after the user has
looked at another channel. So each label holds its value, in a place where it can be found again.
"""

from collections.abc import Sequence

from discord.app_commands import Choice

from bot.adapters.discord.messages import clipped
from bot.adapters.discord.options import Option
from bot.chat import Suggestion

MOST, LENGTH = 25, 100
_SEPARATOR = " · "


def to_choices(option: Option, suggestions: Sequence[Suggestion]) -> list[Choice[str]]:
    usable = [each for each in suggestions if each.value.strip()][:MOST]
    return [Choice(name=_label(option, each), value=each.value) for each in usable]


def value_of(option: Option, sent: str) -> str:
    """The value that was meant, whether the app sent it or its label."""
    if option.completes in (None, "webhook", "tag"):  # Their labels are their values.
        return sent
    if option.completes == "room":
        room = sent.rpartition(_SEPARATOR)[2]
        return room if ":" in room else sent
    return sent.partition(_SEPARATOR)[0]


def _label(option: Option, suggestion: Suggestion) -> str:
    value, detail = suggestion.value.strip(), suggestion.label.strip()
    space = LENGTH - len(value) - len(_SEPARATOR)
    if detail in ("", value) or space < 2:
        return value
    if option.completes == "room":  # A room's name says more to a reader than its id.
        return clipped(detail, space) + _SEPARATOR + value
    for repeated in (f"{value}{_SEPARATOR}", f"{value}: ", f"{value} ", f"#{value} "):
        if detail.startswith(repeated):
            detail = detail.removeprefix(repeated)
            break
    return value + _SEPARATOR + clipped(detail, space)
