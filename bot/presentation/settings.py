"""How the values of a room's settings are shown."""

from datetime import datetime

from bot.presentation.labels import on_off
from scheduler.i18n import Wording, _, formats, pgettext
from scheduler.rooms import Settings
from scheduler.zones import wall_time

# Each language's name in itself, which is how it is shown to every reader, and then in English.
LANGUAGE_NAMES = {
    "en": ("English", "English"),
    "es": ("Español", "Spanish"),
    "pt": ("Português", "Portuguese"),
    "fr": ("Français", "French"),
    "de": ("Deutsch", "German"),
    "it": ("Italiano", "Italian"),
    "ru": ("Русский", "Russian"),
    "id": ("Indonesia", "Indonesian"),
    "tr": ("Türkçe", "Turkish"),
    "uk": ("Українська", "Ukrainian"),
    "pl": ("Polski", "Polish"),
    "nl": ("Nederlands", "Dutch"),
}


def show_zone(settings: Settings) -> str:
    return settings.zone if settings.zone_is_set else _("{zone} (not set)", zone=settings.zone)


def show_zone_with_clock(zone: str, now: datetime) -> Wording:
    clock = formats.clock(wall_time(now, zone).time().replace(second=0, microsecond=0))
    return _("{zone}, where it is {time}", zone=zone, time=clock)


def show_language(settings: Settings) -> str:
    return LANGUAGE_NAMES[settings.language][0]


def show_date_order(settings: Settings) -> Wording:
    if settings.date_order == "mdy":
        return _("month first (3/4 is March 4)")
    if settings.date_order is None and settings.language == "en":
        return _("ask when in doubt")
    return _("day first (3/4 is 3 April)")


def show_clock(settings: Settings) -> Wording:
    if settings.clock == 12:
        return _("12-hour, for readers of English")
    return pgettext("a button", "24-hour")


def show_quiet_hours(settings: Settings) -> Wording:
    hours = settings.quiet_hours
    if hours.start == hours.end:
        return on_off(False)
    # Translators: two clock times.
    return _("{start} to {end}", start=formats.clock(hours.start), end=formats.clock(hours.end))
