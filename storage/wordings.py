"""Words for people in two columns: their English, and what is needed to word them again."""

import json
from functools import lru_cache

from scheduler.i18n import Wording, stored


def pack_wording(words: str) -> str | None:
    return json.dumps(stored.to_data(words)) if isinstance(words, Wording) else None


@lru_cache(maxsize=256)  # The rows of one batch share their reasons.
def unpack_wording(english: str, packed: str | None) -> str:
    """The wording, or only its English if none was stored or it cannot be read."""
    try:
        return stored.from_data(json.loads(packed)) if packed else english
    except (ValueError, LookupError, TypeError):
        return english
