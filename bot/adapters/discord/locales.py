"""Discord's locales, and the bot's menu in each language that has a catalogue."""

from collections.abc import Iterator, Sequence

from discord import Locale

from bot.adapters.discord.messages import clipped
from bot.adapters.discord.rest import Json
from scheduler.i18n import Reader, catalogues

LENGTHS = {"name": 32, "description": 100}


def language_of(locale: Locale) -> str:
    return str(locale.value).partition("-")[0]


def localise(definitions: Sequence[Json]) -> None:
    """Add translations to the commands' marked texts, and cut every text to Discord's length.

    It reads each catalogue in turn and keeps none, so call it in a thread.
    """
    marked = [
        (part, "description" if "description" in part else "name") for part in _parts(definitions)
    ]
    for part, key in marked:
        part[f"{key}_localizations"] = {}
    for language in catalogues.available():
        locales = [each.value for each in Locale if language_of(each) == language]
        with catalogues.borrowed(language):
            reader = Reader.of(language)
            for part, key in marked:
                if (translated := reader.plain(part[key])) != part[key]:
                    shown = dict.fromkeys(locales, clipped(translated, LENGTHS[key]))
                    part[f"{key}_localizations"] |= shown
    for part, key in marked:
        part[key] = clipped(str(part[key]), LENGTHS[key])


def _parts(definitions: Sequence[Json]) -> Iterator[Json]:
    for each in definitions:
        yield each
        yield from _parts(each.get("options", ()))
