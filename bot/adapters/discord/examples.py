"""The commands that a reply suggests, spelled with their options so that they can be pasted.

Discord sends no command that has loose words after it, so "/show 12" must read "/show id:12".
"""

import re
from datetime import datetime

from discord import AppCommandOptionType as Type

from bot.adapters.discord.options import OPTIONS, SUBCOMMANDS, Option, Options
from scheduler.errors import Invalid
from scheduler.text import Text
from scheduler.when import Context, read

# It begins a line or follows a lead-in, and runs to the line's end or to where the prose goes on.
_SUGGESTED = re.compile(
    r"(?:^|(?<=[:,] )|(?<= with ))/([a-z]+) (?!· )(.+?)(?=\.?$| · |, /|, with |, or )", re.MULTILINE
)
_ID = re.compile(r"#?[0-9]+|all")
_ROLE_FIRST = re.compile(r"(author|moderator|member) (.+)")


def with_options(text: Text, now: datetime) -> Text:
    for found in reversed(list(_SUGGESTED.finditer(text.plain))):
        if not _is_quoted(text, found.start()) and (line := spelled(found[1], found[2], now)):
            text = text.splice(*found.span(), Text(line).styled("code"))
    return text


def spelled(name: str, words: str, now: datetime) -> str:
    """Empty if the words do not fit the command's options, or name them already."""
    options = OPTIONS.get(name, ())
    if name == "roles" and (granted := _ROLE_FIRST.fullmatch(words)):
        return f"/roles grant who:{granted[2]} role:{granted[1]}"
    subcommand, _, rest = words.partition(" ")
    if subcommand in SUBCOMMANDS.get(name, {}):
        name, options, words = f"{name} {subcommand}", SUBCOMMANDS[name][subcommand][1], rest
    if any(words.startswith(f"{each.name}:") for each in options):
        return ""
    for each in options:  # a campaign's "| title: …"
        words = words.replace(f" | {each.name}: ", f" {each.name}:")
    values = _dealt(words, options, now)
    return " ".join([f"/{name}", *(f"{k}:{v}" for k, v in values.items())]) if values else ""


def _is_quoted(text: Text, at: int) -> bool:
    """A user's own words are behind a bar, or in a row that begins in bold."""
    line = text.plain.rfind("\n", 0, at) + 1
    return text.plain.startswith("│", line) or any(span.start == line for span in text.spans)


def _dealt(words: str, options: Options, now: datetime) -> dict[str, str]:
    """A switch takes its word, a text one word, and the last text all that is left."""
    texts = [each for each in options if _takes_text(each)]
    switches = {each.words: (each.name, "True") for each in options if each.type is Type.boolean}
    switches |= {choice: (each.name, choice) for each in options for choice in each.choices}
    values: dict[str, str] = {}
    while words:
        word, _, rest = words.partition(" ")
        if word in switches and switches[word][0] not in values:
            values.update([switches[word]])
        elif not texts or (texts[0].name == "id" and not _ID.fullmatch(word)):
            return {}
        else:
            option = texts.pop(0)
            if not texts:
                word, rest = words.removeprefix(option.words.partition("{")[0]), ""
            elif option.name == "when" or option.words.startswith("|"):
                word, rest = _parted(words, now)
            values[option.name] = word
        words = rest
    return values


def _takes_text(option: Option) -> bool:
    """Other options can be said in the words of these."""
    if option.choices or option.type in (Type.boolean, Type.attachment, Type.user):
        return False
    return not (option.field or option.leads) or option.name in ("when", "message")


def _parted(words: str, now: datetime) -> tuple[str, str]:
    first, bar, rest = words.partition(" | ")
    if bar:
        return first, rest
    try:
        reading = read(words, Context(now, "UTC"))
    except Invalid:
        return words, ""
    return words[slice(*reading.phrase_span)], reading.message
