"""What the bot says when it is added to a room, or can post there again."""

from collections.abc import Sequence
from dataclasses import replace

from bot.chat import Arrival, Response
from bot.conversation.hints import FIRST_SCHEDULE
from bot.conversation.replies import in_rows, say
from scheduler.content import Button
from scheduler.i18n import Hint, Wording, _, formats, joined, ngettext, pgettext
from scheduler.rooms import Room, Settings
from scheduler.service import Service

# The time zones to offer as buttons, by a room's language.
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


def _likely_zones(language: str, configured: str) -> list[tuple[Wording, str]]:
    """Each city's name with its zone. The operator's own zone comes first."""
    zones = _ZONES.get(language, _ZONES["en"]).split()
    if "/" in configured and not configured.startswith("Etc/"):
        zones.insert(0, configured)
    return [(formats.city(zone), zone) for zone in dict.fromkeys(zones)][:_MOST]


async def greet(service: Service, arrival: Arrival) -> Response | None:
    """None if there is nothing to say, or if the room is not allowed."""
    rooms = [arrival.room, *arrival.parents]
    if not service.policy.allows([each.id for each in rooms]):
        return None
    await service.rooms.meet(rooms, arrival.by)
    # The bot is added to a whole server, whichever of its channels shows the greeting.
    home = rooms[-1] if rooms[-1].kind == "server" else arrival.room
    if paused := await service.rooms.paused_by_closing(await service.rooms.family(home.id)):
        return _offer_to_resume(home, paused)
    if not arrival.is_new or home.kind == "dm":  # A private chat begins with /start.
        return None
    by = arrival.by.id if arrival.by else None
    settings = await service.rooms.settle_in(home.id, by, arrival.language)
    return _introduce(arrival, settings)


def _offer_to_resume(room: Room, paused: Sequence[int]) -> Response:
    again = _("I can post in {room} again.", room=room.name)
    if room.kind == "dm":
        again = _("I can write to you again.")
    waiting = ngettext(
        "{count} schedule is still paused: {ids}.",
        "{count} schedules are still paused: {ids}.",
        len(paused),
        ids=formats.ids(paused),
    )
    resume = Button(_("Resume all"), "/resume " + " ".join(map(str, paused)), style="primary")
    return say(joined(" ", [again, waiting]), buttons=[[resume]])


def _introduce(arrival: Arrival, settings: Settings) -> Response:
    room = arrival.room
    example = _("Try: {example}", example=FIRST_SCHEDULE)
    opening: str = joined(" ", [_("I post messages later, once or on a repeat."), example])
    question: str = _("Which time zone are you in?")
    zones = _likely_zones(settings.language, settings.zone)
    rows = in_rows([Button(city, f"/timezone {zone}") for city, zone in zones], 3)
    last_row = [
        Button(pgettext("a time zone", "Another…"), "/settings zone"),
        Button(joined(" ", ["🌐", _("Language")]), "/settings language"),
    ]
    if settings.zone_is_set:
        question = _("Time zone: {zone}.", zone=settings.zone)
        rows, last_row = [], [Button(_("Settings"), "/settings"), Button(_("Help"), "/help")]
    elif not arrival.abilities.buttons or len(zones) + 2 > arrival.abilities.buttons:
        question = joined(" ", [question, Hint("timezone", zones[0][1])])
        rows, last_row = [], last_row[1:]
    rows.append(last_row)
    if arrival.privately:
        opening = _(
            "I am now in {room}. To schedule its posts from here: {command}",
            room=room.name,
            command=Hint("use", room.id),
        )
        rows = [[replace(b, command=f"/in {room.id} {b.command}") for b in row] for row in rows]
        rows.append([Button(_("Run it from here"), f"/use {room.id}", style="primary")])
    return say(opening, question, buttons=rows)
