"""A room as one caller meets it: its settings, and what the caller may do there."""

from dataclasses import dataclass
from datetime import datetime

from scheduler.errors import Forbidden, Invalid
from scheduler.i18n import ENGLISH, Reader, _
from scheduler.limits import Limits
from scheduler.roles import Caller, Role
from scheduler.rooms import Room, Settings
from scheduler.schedule import Schedule, Status
from scheduler.when import Context

_WHO_CAN = {
    Role.AUTHOR: "Only moderators, and authors they name with /roles, can {}.",
    Role.MODERATOR: "Only moderators can {}.",
    Role.ADMIN: "Only the bot's admins can {}.",
}


@dataclass(frozen=True, slots=True)
class Place:
    """A room as one caller meets it.

    The `require` methods raise `Forbidden` with `refusal`, which is a whole marked sentence.
    Where only the API or the command line reads it, an English `action` such as "follow events"
    can be given instead.
    """

    room: Room
    parents: tuple[Room, ...]
    settings: Settings
    role: Role
    own_zone: str | None
    limits: Limits
    reader: Reader = ENGLISH  # how the bot's words are written for this room
    is_allowed: bool = True  # false outside `allowed_rooms`, where only admins have a place
    own_language: str | None = None
    is_private: bool = False  # only the caller reads the reply

    @property
    def zone(self) -> str:
        return self.own_zone or self.settings.zone

    @property
    def language(self) -> str:
        """The language that the caller is answered in, and so is likeliest to write in."""
        return (self.is_private and self.own_language) or self.settings.language

    @property
    def is_keeper(self) -> bool:
        """Whether the caller is a moderator here, or this is their own private chat."""
        return self.role >= (Role.AUTHOR if self.room.kind == "dm" else Role.MODERATOR)

    def context(self, now: datetime, zone: str | None = None) -> Context:
        """How the caller's time phrases are read here."""
        settings = self.settings
        others = {settings.language, self.own_language or self.language} - {self.language}
        return Context(
            now,
            zone or self.zone,
            self.language,
            settings.date_order,
            self.limits,
            other_languages=tuple(others),
        )

    def manages(self, caller: Caller, author: str) -> bool:
        return self.role >= Role.MODERATOR or (self.role >= Role.AUTHOR and caller.id == author)

    def require(self, role: Role, action: str = "do that", *, refusal: str = "") -> None:
        if self.role < role:
            raise forbidden(role, action, refusal)

    def require_keeper(self, action: str = "do that", *, refusal: str = "") -> None:
        if not self.is_keeper:
            raise forbidden(Role.MODERATOR, action, refusal)

    def require_allowed(self) -> None:
        """Outside `allowed_rooms`, admins can manage what is there but cannot add to it."""
        if not self.is_allowed:
            raise not_allowed()

    def require_scheduling(self) -> None:
        self.require_allowed()
        if self.role < Role.AUTHOR:
            raise Forbidden(
                _("Only moderators, and authors they name with /roles, can schedule here.")
            )

    def require_looking(self) -> None:
        if self.role < Role.AUTHOR and not self.settings.members_may_list:
            raise Forbidden(
                _(
                    "Only moderators, and authors they name with /roles, "
                    "can see what is scheduled here."
                )
            )


def require_takes_posts(room: Room) -> None:
    if room.kind == "server":
        raise Invalid(_("{room} takes no posts. Pick a room in it.", room=room.name), field="room")


def not_allowed() -> Forbidden:
    return Forbidden(_("This bot's operator has not allowed it to work here."))


def forbidden(needed: Role, action: str, refusal: str) -> Forbidden:
    return Forbidden(refusal or _WHO_CAN[needed].format(action))


def veil_private(caller: Caller, place: Place, schedule: Schedule) -> Schedule:
    """The schedule as the caller, and whoever reads their answer, may see it."""
    if not schedule.message.options.private or schedule.status is Status.COMPLETED:
        return schedule
    if caller.audience is None and place.manages(caller, schedule.author):
        return schedule
    return schedule.without_content()
