"""The time zones to offer as buttons, by a room's language."""

from scheduler.i18n import Wording, formats

_ZONES = {
    "en": "Europe/London Europe/Berlin Asia/Kolkata America/New_York America/Chicago "
    "America/Los_Angeles",
    "es": "Europe/Madrid America/Mexico_City America/Bogota America/Argentina/Buenos_Aires "
    "America/Santiago",
    "pt": "America/Sao_Paulo America/Manaus Europe/Lisbon",
    "fr": "Europe/Paris America/Toronto Africa/Abidjan",
    "de": "Europe/Berlin Europe/Vienna Europe/Zurich",
    "it": "Europe/Rome Europe/Zurich",
    "ru": "Europe/Moscow Asia/Yekaterinburg Asia/Novosibirsk Europe/Minsk Asia/Almaty",
    "id": "Asia/Jakarta Asia/Makassar Asia/Jayapura",
    "tr": "Europe/Istanbul Europe/Berlin",
    "uk": "Europe/Kyiv Europe/Warsaw Europe/Berlin",
    "pl": "Europe/Warsaw Europe/London",
    "nl": "Europe/Amsterdam Europe/Brussels",
}
_MOST = 6


def likely_zones(language: str, configured: str) -> list[tuple[Wording, str]]:
    """Each city's name with its zone. The operator's own zone comes first."""
    zones = _ZONES.get(language, _ZONES["en"]).split()
    if "/" in configured and not configured.startswith("Etc/"):
        zones.insert(0, configured)
    return [(formats.city(zone), zone) for zone in dict.fromkeys(zones)][:_MOST]
