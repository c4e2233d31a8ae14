"""The settings of a room: their names in chat, and how each is read and shown."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from bot.conversation.arguments import switch
from bot.conversation.setting_values import (
    read_clock,
    read_date_order,
    read_language,
    read_quiet_hours,
)
from bot.presentation import settings as shown
from bot.presentation.labels import on_off
from scheduler.i18n import _, pgettext
from scheduler.rooms import Settings
from scheduler.when import LANGUAGES
from scheduler.zones import find_zone


@dataclass(frozen=True, slots=True)
class Setting:
    name: str
    key: str  # The field of `Overrides`.
    label: str
    read: Callable[[str], Any]
    show: Callable[[Settings], str]
    picks: tuple[tuple[str, str], ...]  # Labels and values. The first is also the example.
    aliases: tuple[str, ...] = ()


_ON, _OFF = (pgettext("a button", "On"), "on"), (pgettext("a button", "Off"), "off")
_CITIES = ((_("Berlin"), "Berlin"), (_("London"), "London"), (_("New York"), "New York"))
SETTINGS = [
    Setting(
        "zone",
        "zone",
        _("Time zone"),
        find_zone,
        shown.show_zone,
        (*_CITIES, ("UTC", "UTC")),
        ("timezone",),
    ),
    Setting(
        "language",
        "language",
        _("Language"),
        read_language,
        shown.show_language,
        tuple((shown.LANGUAGE_NAMES[code][0], code) for code in LANGUAGES),
    ),
    Setting(
        "date-order",
        "date_order",
        _("Date order"),
        read_date_order,
        shown.show_date_order,
        ((_("Day first"), "dmy"), (_("Month first"), "mdy"), (_("Default"), "default")),
        ("dates", "order", "dateorder"),
    ),
    Setting(
        "clock",
        "clock",
        pgettext("a setting", "Clock"),
        read_clock,
        shown.show_clock,
        ((pgettext("a button", "12-hour"), "12"), (pgettext("a button", "24-hour"), "24")),
    ),
    Setting(
        "members-list",
        "members_may_list",
        _("Members may list"),
        switch,
        lambda settings: on_off(settings.members_may_list),
        (_ON, _OFF),
        ("members", "list", "members-may-list"),
    ),
    Setting(
        "tidy",
        "tidy",
        _("Tidy up commands"),
        switch,
        lambda settings: on_off(settings.tidy),
        (_ON, _OFF),
    ),
    Setting(
        "quiet-hours",
        "quiet_hours",
        _("Quiet hours"),
        read_quiet_hours,
        shown.show_quiet_hours,
        ((_("22:00 to 07:00"), "22:00-07:00"), _OFF),
        ("quiet",),
    ),
]
