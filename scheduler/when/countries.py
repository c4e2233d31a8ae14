"""Countries by the names that people use when they leave out public holidays."""

from functools import cache

from scheduler.i18n import Reader, deferred
from scheduler.i18n.locales import locale_of
from scheduler.zones import countries, fold

_OTHER_NAMES = {
    "US": "usa, u s, america, american, federal, estados unidos, сша",
    "GB": "uk, united kingdom, britain, great britain, british",
    "GB-ENG": "england, english",
    "GB-SCT": "scotland, scottish",
    "GB-WLS": "wales, welsh",
    "IE": "irish",
    "CA": "canadian",
    "AU": "australian",
    "IN": "indian",
    "JP": "japanese",
    "KR": "korea, south korea, korean",
    "NL": "dutch, holland",
    "PL": "polish",
    "DE": "german, deutschland, deutsche, deutschen",
    "AT": "austrian, osterreich",
    "CH": "swiss, schweiz, suisse, svizzera",
    "FR": "french",
    "BE": "belgian, belgique",
    "ES": "spanish, espana",
    "MX": "mexican",
    "PT": "portuguese",
    "BR": "brazilian, brasil",
    "IT": "italian, italia",
    "RU": "russian, россии, рф",
}


def country_code(name: str) -> str | None:
    """The ISO 3166 code for a country's name, adjective or code."""
    return _codes().get(" ".join(fold(name).replace(".", " ").split()))


@deferred
def country_name(reader: Reader, code: str) -> str:
    if reader.language == "en":
        return countries()[code]
    return str(locale_of(reader.language).territories.get(code, code))


@cache
def _codes() -> dict[str, str]:
    codes = {fold(name): code for code, name in countries().items()}
    codes |= {code.lower(): code for code in ("US", "GB", "DE", "FR", "NZ")}
    return codes | {
        name: code for code, names in _OTHER_NAMES.items() for name in names.split(", ")
    }
