"""Month names that the room's vocabulary lacks, such as "5 März" in an English room."""

from functools import cache, lru_cache

from scheduler.when.reading import LANGUAGES
from scheduler.when.tags import Tag
from scheduler.when.vocabulary import vocabulary
from scheduler.zones import fold

# Any date will do as a probe, as long as its day cannot be taken for a month.
_DAY, _YEAR = 23, 2001


@lru_cache(maxsize=256)
def month_named(word: str) -> int | None:
    """The month that dateparser reads in one word, if it reads nothing else into it."""
    if fold(word)[:3] not in _month_beginnings():
        return None
    import dateparser  # It is large, and most bots never need it.

    found = dateparser.parse(
        f"{_DAY} {word} {_YEAR}",
        languages=list(LANGUAGES),
        settings={"STRICT_PARSING": True, "PARSERS": ["absolute-time"], "TIMEZONE": "UTC"},
    )
    return found.month if found and (found.day, found.year) == (_DAY, _YEAR) else None


@cache
def _month_beginnings() -> frozenset[str]:
    """How month names begin, so that "3 people" does not load dateparser."""
    entries = (entry for language in LANGUAGES for entry in vocabulary(language).entries.items())
    return frozenset(key[0][:3] for key, tags in entries if Tag.MONTH in tags)
