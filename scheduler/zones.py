"""Time zones: finding one by what people call it, and turning wall time into an instant.

A zone is stored by name: an IANA name such as "Europe/Berlin", or a fixed "UTC+05:30".
"""

import difflib
import re
import unicodedata
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from importlib import import_module
from importlib.resources import files
from typing import Any
from zoneinfo import ZoneInfo

from scheduler.errors import Invalid
from scheduler.i18n import _, formats

# An abbreviation stands for its region, so that "every day 9am EST" follows New York's summer time.
_ABBREVIATED = {
    "UTC": "utc gmt zulu",
    "America/New_York": "et est edt",
    "America/Chicago": "ct cst cdt",
    "America/Denver": "mt mst mdt",
    "America/Los_Angeles": "pt pst pdt",
    "America/Anchorage": "akst akdt",
    "America/Halifax": "ast adt",
    "America/St_Johns": "nst ndt",
    "America/Sao_Paulo": "brt",
    "America/Argentina/Buenos_Aires": "art",
    "America/Santiago": "clt",
    "Pacific/Honolulu": "hst",
    "Europe/London": "bst",
    "Europe/Dublin": "ist",
    "Europe/Lisbon": "wet west",
    "Europe/Berlin": "cet cest mez mesz",
    "Europe/Athens": "eet eest",
    "Europe/Istanbul": "trt tsi",
    "Europe/Moscow": "msk мск",
    "Africa/Lagos": "wat",
    "Africa/Maputo": "cat",
    "Africa/Nairobi": "eat",
    "Africa/Johannesburg": "sast",
    "Asia/Jerusalem": "ist idt",
    "Asia/Tehran": "irst",
    "Asia/Dubai": "gst",
    "Asia/Karachi": "pkt",
    "Asia/Kolkata": "ist",
    "Asia/Kathmandu": "npt",
    "Asia/Bangkok": "ict",
    "Asia/Jakarta": "wib",
    "Asia/Makassar": "wita",
    "Asia/Jayapura": "wit",
    "Asia/Singapore": "sgt",
    "Asia/Kuala_Lumpur": "myt",
    "Asia/Manila": "pht",
    "Asia/Hong_Kong": "hkt",
    "Asia/Seoul": "kst",
    "Asia/Tokyo": "jst",
    "Australia/Perth": "awst",
    "Australia/Adelaide": "acst acdt",
    "Australia/Sydney": "aet aest aedt",
    "Pacific/Auckland": "nzt nzst nzdt",
}

# Well-known places that have no zone of their own name.
_PLACES = {
    "UTC": "greenwich, universal, coordinated universal",
    "America/New_York": "eastern, us eastern, east coast, nyc, ny, new york city, boston, "
    "washington dc, philadelphia, atlanta, miami, orlando, nueva york, нью йорк",
    "America/Chicago": "central, us central, dallas, houston, austin, minneapolis, nashville",
    "America/Denver": "mountain, us mountain, salt lake city",
    "America/Los_Angeles": "pacific, us pacific, west coast, san francisco, seattle, san diego, "
    "las vegas, california",
    "America/Anchorage": "alaska",
    "America/Halifax": "atlantic",
    "America/Toronto": "ottawa, montreal, quebec",
    "America/Edmonton": "calgary",
    "America/Mexico_City": "mexico, cdmx, ciudad de mexico, guadalajara",
    "America/Argentina/Buenos_Aires": "argentina",
    "America/Santiago": "chile",
    "America/Bogota": "medellin",
    "America/Guayaquil": "quito",
    "America/Sao_Paulo": "brasilia, rio de janeiro, rio, belo horizonte",
    "Pacific/Honolulu": "hawaii",
    "Europe/London": "uk, british, england, scotland, manchester, edinburgh, glasgow, londres, "
    "londra, лондон",
    "Europe/Lisbon": "lisboa, porto, portugal",
    "Europe/Madrid": "barcelona, valencia, seville, sevilla, spain, espana, peninsular, "
    "peninsular espanola",
    "Europe/Paris": "lyon, marseille, parigi, париж",
    "Europe/Brussels": "bruxelles, antwerp",
    "Europe/Amsterdam": "rotterdam, the hague",
    "Europe/Berlin": "central european, german, deutschland, munich, munchen, hamburg, frankfurt, "
    "cologne, koln, stuttgart, берлин, mitteleuropaischer",
    "Europe/Zurich": "geneva, geneve, bern, basel",
    "Europe/Vienna": "wien",
    "Europe/Rome": "roma, milan, milano, naples, napoli, turin, torino, italia",
    "Europe/Warsaw": "krakow",
    "Europe/Athens": "eastern european",
    "Europe/Kyiv": "kiev, ukraine, киев, києвом, києву",
    "Europe/Istanbul": "ankara",
    "Europe/Moscow": "saint petersburg, st petersburg, москва, москве, московскому",
    "Africa/Johannesburg": "cape town, pretoria",
    "Africa/Lagos": "abuja",
    "Asia/Jerusalem": "tel aviv",
    "Asia/Dubai": "abu dhabi, uae",
    "Asia/Karachi": "islamabad, lahore",
    "Asia/Kolkata": "indian, mumbai, delhi, new delhi, bangalore, bengaluru, chennai, hyderabad, "
    "pune, calcutta",
    "Asia/Ho_Chi_Minh": "hanoi, saigon",
    "Asia/Shanghai": "china, beijing, shenzhen, guangzhou",
    "Asia/Seoul": "korea, south korea",
    "Asia/Tokyo": "osaka, kyoto",
    "Australia/Sydney": "australian eastern, canberra",
    "Pacific/Auckland": "new zealand, wellington",
}

_OFFSET = re.compile(r"(?:utc|gmt)? ?([+-]) ?(\d{1,2})(?::?([0-5]\d))?", re.IGNORECASE | re.ASCII)
_TIME_SUFFIX = re.compile(r"( standard| daylight| summer| mean)? time( ?zone)?$")
_WIDEST_OFFSET = timedelta(hours=14)
_EPOCH = datetime(1970, 1, 1)
_UTC_EPOCH = _EPOCH.replace(tzinfo=UTC)


class _PackagedZone(ZoneInfo):
    def __reduce__(self) -> tuple[Any, ...]:
        """A zone that was read from a file could otherwise be neither copied nor pickled."""
        return get_zone, (self.key,)


@lru_cache(maxsize=1024)
def get_zone(name: str) -> tzinfo:
    """The zone with this stored name."""
    if name == "UTC":
        return UTC
    if (offset := _offset(name)) is not None:
        return timezone(offset, name)
    if name not in _iana_names():
        raise Invalid(
            _("I don't know the time zone “{name}”.", name=name[:60]), field="zone", example="UTC"
        )
    # `ZoneInfo(name)` would prefer the host's files, which are often older than the package.
    with files("tzdata").joinpath("zoneinfo", *name.split("/")).open("rb") as file:
        return _PackagedZone.from_file(file, key=name)


def rules_version() -> str:
    """The release of the zone rules in use, such as "2026a"."""
    return str(import_module("tzdata").IANA_VERSION)


def localize(wall: datetime, zone: str) -> datetime:
    """The UTC instant at which the zone's clocks show `wall`.

    A time that a clock change skips moves forward by the gap, and one that it repeats is its first
    instant. Both follow from using the offset in force before the change, as `fold=0` does.
    """
    offset = get_zone(zone).utcoffset(wall.replace(fold=0) if wall.fold else wall)
    assert offset is not None
    return _UTC_EPOCH + (wall - _EPOCH - offset)


def wall_time(instant: datetime, zone: str) -> datetime:
    """What the zone's clocks show at `instant`, as a naive time."""
    local = instant.astimezone(get_zone(zone))
    return datetime.combine(local.date(), local.time())


def find_zone(text: str) -> str:
    """The stored name of the zone that a user means by a name, place, abbreviation or offset."""
    found = zones_called(text)
    if len(found) == 1:
        return found[0]
    shown = text.strip()[:60]
    if found:
        meanings = formats.listed(found, "or")
        message = _("“{name}” can mean {zones}.", name=shown, zones=meanings)
        raise Invalid(message, field="zone", example=found[0])
    if near := _near_misses(shown, 3):
        message = _(
            "I don't know the time zone “{name}”. Did you mean {zones}?",
            name=shown,
            zones=formats.listed(near, "or"),
        )
        raise Invalid(message, field="zone", example=near[0])
    message = _("I don't know the time zone “{name}”.", name=shown)
    raise Invalid(message, field="zone", example="Europe/Berlin")


def zones_called(text: str) -> tuple[str, ...]:
    """Every zone that goes by this name: none, one, or several as for "IST"."""
    if (offset := _offset(text.strip().replace("−", "-"))) is not None:
        return (offset_name(offset),)
    key = _TIME_SUFFIX.sub("", _key(text))
    return abbreviations().get(key) or _names().get(key, ())


def suggest_zones(prefix: str, limit: int) -> list[str]:
    """Stored names for a half-typed zone, the best first."""
    key = _key(prefix)
    if not key:
        return list(_ABBREVIATED)[:limit]
    starting = [zone for name, (zone,) in _names().items() if name.startswith(key)]
    containing = [zone for name, (zone,) in _names().items() if key in name]
    found = dict.fromkeys([*zones_called(prefix), *starting, *containing])
    return list(found)[:limit] or _near_misses(prefix, limit)


def offset_name(offset: timedelta) -> str:
    """The stored name of a fixed offset from UTC."""
    return timezone(offset).tzname(None)


def fold(text: str) -> str:
    """The text without case and accents, as names and words are compared."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@cache
def abbreviations() -> dict[str, tuple[str, ...]]:
    """The zones that each lower-case abbreviation can stand for."""
    zones: dict[str, tuple[str, ...]] = {}
    for zone, names in _ABBREVIATED.items():
        for name in names.split():
            zones[name] = (zone, *zones.get(name, ()))
    return zones


def countries() -> dict[str, str]:
    """English names of countries by ISO 3166 code."""
    return {row[0]: row[1] for row in _table("iso3166.tab")}


def country_of(zone: str) -> str | None:
    """The ISO 3166 code of the country that a zone lies in."""
    return next((code for code, _place, name, *_rest in _table("zone.tab") if name == zone), None)


def _offset(text: str) -> timedelta | None:
    if not (match := _OFFSET.fullmatch(text)):
        return None
    offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
    if offset > _WIDEST_OFFSET:
        return None
    return -offset if match[1] == "-" else offset


def _key(text: str) -> str:
    return " ".join(re.sub(r"[_.]|-(?!\d)", " ", fold(text)).split())


def _near_misses(text: str, limit: int) -> list[str]:
    names = difflib.get_close_matches(_key(text)[:60], _names(), n=max(limit, 1), cutoff=0.75)
    return list(dict.fromkeys(_names()[name][0] for name in names))[:limit]


@cache
def _iana_names() -> frozenset[str]:
    return frozenset(files("tzdata").joinpath("zones").read_text("utf-8").split()) - {"Factory"}


def _table(name: str) -> list[list[str]]:
    lines = files("tzdata").joinpath("zoneinfo").joinpath(name).read_text("utf-8").splitlines()
    return [line.split("\t") for line in lines if not line.startswith("#")]


@cache
def _names() -> dict[str, tuple[str]]:
    """Places, cities, one-zone countries and IANA names. The first to claim a key keeps it."""
    by_country: dict[str, list[str]] = {}
    for code, _place, zone, *_rest in _table("zone.tab"):
        by_country.setdefault(code, []).append(zone)
    by_country["DE"] = ["Europe/Berlin"]  # The second zone is one village, on the same time.
    pairs = [(place, zone) for zone, places in _PLACES.items() for place in places.split(", ")]
    pairs += [(zone.rpartition("/")[2], zone) for zones in by_country.values() for zone in zones]
    pairs += [
        (country, by_country[code][0])
        for code, country in countries().items()
        if len(by_country.get(code, ())) == 1
    ]
    pairs += [(zone, zone) for zone in sorted(_iana_names())]
    names: dict[str, tuple[str]] = {}
    for name, zone in pairs:
        names.setdefault(_key(name), (zone,))
    return names
