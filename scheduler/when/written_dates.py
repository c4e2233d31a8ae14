"""Month names that the room's vocabulary lacks, such as "5 März" in an English room."""

from functools import lru_cache

from scheduler.when.reading import LANGUAGES

# Any date will do as a probe, as long as its day cannot be taken for a month.
_DAY, _YEAR = 23, 2001


@lru_cache(maxsize=256)
def month_named(word: str) -> int | None:
    """The month that dateparser reads in one word, if it reads nothing else into it."""
    import dateparser  # Large, and most bots never need it.

    found = dateparser.parse(
        f"{_DAY} {word} {_YEAR}",
        languages=list(LANGUAGES),
        settings={"STRICT_PARSING": True, "PARSERS": ["absolute-time"], "TIMEZONE": "UTC"},
    )
    return found.month if found and (found.day, found.year) == (_DAY, _YEAR) else None
