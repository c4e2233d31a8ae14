"""Each language's conventions, as CLDR records them. Babel is imported at the first use."""

from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from babel import Locale


@cache
def locale_of(language: str) -> "Locale":
    from babel import Locale

    return Locale.parse(language)


def format_number(amount: int | float, language: str) -> str:
    if isinstance(amount, int) and 0 <= amount < 1_000:
        return str(amount)  # These have no separator in any language, and most amounts are small.
    from babel.numbers import format_decimal

    return format_decimal(amount, locale=locale_of(language))
